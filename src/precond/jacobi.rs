//! Jacobi: M is the diagonal of A. As a split, L = I.

use super::factors::Factors;
use crate::error::{Fault, Result};
use crate::kernel::{Buffer, Team};
use crate::matrix::Stored;
use crate::mode::Mode;

/// The inverse of the diagonal.
pub struct Jacobi(pub Buffer);

/// 1 over a row's diagonal entry.
pub fn inverse_diagonal(a: &Stored, row: usize) -> Result<f64, Fault> {
    match a.diagonal(row) {
        entry if entry.is_normal() => Ok(1.0 / entry),
        _ => Err(Fault::InRow(row, "the diagonal entry is zero; try precond=auto".into())),
    }
}

impl Factors for Jacobi {
    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        self.0
            .iter_mut()
            .enumerate()
            .try_for_each(|(row, inverse)| inverse_diagonal(a, row).map(|found| *inverse = found))
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        if matches!(mode, Mode::Lower | Mode::LowerTransposed) {
            team.copy(z, r);
        } else {
            team.update([z], [r, &self.0], |[z], [r, inverse]| {
                *z = r * inverse;
                []
            });
        }
        Ok(())
    }
}
