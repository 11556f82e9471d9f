//! A watch on the diagonal, for a change so large that the old preconditioner is not worth a try.

use crate::kernel::reserve;
use crate::matrix::Stored;

/// The longer a solve is beside a set-up, the more a vain try loses. By that ratio: how many rows are sampled, and the
/// factor by which one may change. Beyond the last ratio there is no try.
const LIMITS: [(f64, usize, f64); 3] = [(1.0, 61, JUMP), (1.7, 61, 1.35), (8.0, MOST_SAMPLES, 1.15)];
const JUMP: f64 = 2.5;
const MOST_SAMPLES: usize = 1000;

#[derive(Default)]
pub struct Watch {
    /// The sizes of some rows of the matrix that was noted last, and during an alert those of all.
    sampled: Vec<f64>,
    all: Vec<f64>,
}

/// Where a host has divided a row by its diagonal entry, the largest of the others stands in for that.
fn sizes(a: &Stored, rows: impl Iterator<Item = usize>) -> impl Iterator<Item = f64> {
    let mut entries = Vec::new();
    rows.map(move |row| match a.diagonal(row) {
        diagonal if (diagonal.abs() - 1.0).abs() > 1e-6 => diagonal,
        _ => {
            a.read_row(row, &mut entries);
            entries.iter().filter(|entry| entry.0 != row).fold(0.0, |most, entry| entry.1.abs().max(most))
        }
    })
}

fn sample(a: &Stored) -> impl Iterator<Item = f64> {
    sizes(a, a.sample_rows(MOST_SAMPLES.min(8 + a.order() / 16)))
}

/// Whether each of the `old` sizes is within this factor of the new one.
fn are_within(factor: f64, old: &[f64], new: impl Iterator<Item = f64>) -> bool {
    let is_near = |(old, new): (&f64, f64)| {
        (old.abs() <= factor * new.abs()) & (new.abs() <= factor * old.abs()) & ((*old < 0.0) == (new < 0.0))
    };
    old.iter().zip(new).all(is_near)
}

impl Watch {
    /// Takes note of the matrix that a preconditioner has been built from. Without memory for all rows, the sample must do.
    pub fn note(&mut self, a: &Stored, is_alert: bool) {
        self.sampled.clear();
        self.sampled.extend(sample(a));
        self.all.clear();
        if is_alert && reserve(&mut self.all, a.order()).is_ok() {
            self.all.extend(sizes(a, 0..a.order()));
        }
    }

    /// Whether any row has, if all were noted.
    pub fn has_jumped(&self, a: &Stored) -> bool {
        !are_within(JUMP, &self.all, sizes(a, 0..a.order()))
    }

    /// Whether the sample has changed little, for solves that cost `ratio` set-ups.
    pub fn is_worth_a_try(&self, a: &Stored, ratio: f64) -> bool {
        let limit = LIMITS.iter().find(|limit| ratio <= limit.0);
        limit.is_some_and(|&(_, count, factor)| are_within(factor, &self.sampled, sample(a).take(count)))
    }
}
