//! A watch on the diagonal, for a change so large that the old preconditioner is not worth a try.
//!
//! A sample of rows is enough where the coefficients drift. It can miss a sharp interface that has crossed a few cells,
//! which spoils a multigrid. So after a try has been in vain there is an alert, during which every row is watched.

use crate::kernel::reserve;
use crate::matrix::Stored;

/// The longer a solve is beside a set-up, the more a vain try loses. By that ratio: how many rows are sampled, and the
/// factor by which one may change. Beyond the last ratio there is no try.
const LIMITS: [(f64, usize, f64); 3] = [(1.0, 61, JUMP), (1.7, 61, 1.35), (8.0, MOST_SAMPLES, 1.15)];
const JUMP: f64 = 2.5;
const MOST_SAMPLES: usize = 1000;
/// An alert lasts for so many updates of the matrix.
const ALERT: usize = 100;

pub enum Change {
    Small,
    Large,
    /// During an alert, some row has jumped.
    Sharp,
}

#[derive(Default)]
pub struct Watch {
    /// The sizes of some rows of the matrix that was noted last, and during an alert those of all.
    sampled: Vec<f64>,
    all: Vec<f64>,
    /// The updates that are left of an alert.
    left: usize,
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
    pub fn note(&mut self, a: &Stored) {
        self.sampled.clear();
        self.sampled.extend(sample(a));
        self.all.clear();
        if self.left > 0 && reserve(&mut self.all, a.order()).is_ok() {
            self.all.extend(sizes(a, 0..a.order()));
        }
    }

    pub fn start_alert(&mut self) {
        self.left = ALERT;
    }

    /// How a matrix differs from the one that was noted, for solves that cost `ratio` set-ups.
    pub fn change(&mut self, a: &Stored, ratio: f64) -> Change {
        self.left = self.left.saturating_sub(1);
        if self.left > 0 && !are_within(JUMP, &self.all, sizes(a, 0..a.order())) {
            return Change::Sharp;
        }
        match LIMITS.iter().find(|limit| ratio <= limit.0) {
            Some(&(_, count, factor)) if are_within(factor, &self.sampled, sample(a).take(count)) => {
                Change::Small
            }
            _ => Change::Large,
        }
    }
}
