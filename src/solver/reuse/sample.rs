//! A sample of the diagonal, which shows how much a matrix has changed since a set-up.

use crate::matrix::Stored;

#[derive(Default)]
pub struct Sample(Vec<f64>);

/// If the host has divided a row by its diagonal entry, the largest of the others stands in for that.
fn sizes(a: &Stored) -> impl Iterator<Item = f64> {
    let mut entries = Vec::new();
    a.sample_rows((8 + a.order() / 16).min(1000)).map(move |row| match a.diagonal(row) {
        diagonal if (diagonal.abs() - 1.0).abs() > 1e-6 => diagonal,
        _ => {
            a.read_row(row, &mut entries);
            entries.iter().filter(|entry| entry.0 != row).fold(0.0, |most, entry| entry.1.abs().max(most))
        }
    })
}

impl Sample {
    pub fn take(&mut self, a: &Stored) {
        self.0.clear();
        self.0.extend(sizes(a));
    }

    /// Whether some entry has changed its sign, or its size by more than this factor.
    pub fn has_changed(&self, a: &Stored, factor: f64) -> bool {
        self.0.iter().zip(sizes(a)).any(|(old, new)| {
            old.abs() > factor * new.abs() || new.abs() > factor * old.abs() || old * new < 0.0
        })
    }
}
