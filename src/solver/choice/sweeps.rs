//! The cheapest choice: steps of least residual along symmetric Gauss-Seidel sweeps on the matrix as it is stored.
//!
//! It serves under-relaxed equations at loose tolerances, for which a set-up or an initial guess would cost more than the solve.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::network::Crossing;
use crate::solver::system::System;

/// The tightest tolerance that counts as loose. Beyond it the history gains more than it costs.
const LOOSE: f64 = 1e-3;
/// The sweeps are chosen if so many would meet the target. With the steps of least residual, about half as many do.
pub const MOST_SWEEPS: usize = 8;

/// Whether the sweeps suit a residual of this norm. Collective.
///
/// If the other entries of each row add up to the share rho of its diagonal, and half lie on each side of it, a symmetric sweep
/// reduces the error by (rho / (2 - rho))^2. A sample of rows must have a rho that is small enough.
pub fn sweeps_suffice(system: &System, a: &Matrix, norm: f64) -> Result<bool> {
    let (target, Some(stored)) = (system.stopping.target, a.stored()) else { return Ok(false) };
    if target < LOOSE * system.stopping.reference {
        return Ok(false);
    }
    let rate = (target / norm).min(0.5).powf(0.5 / MOST_SWEEPS as f64);
    let (most, mut counts) = (2.0 * rate / (1.0 + rate), [0.0; 2]);
    for row in stored.sample_rows(64) {
        let across = Crossing::in_row(a.crossings(), row).iter().map(|entry| entry.value);
        let others: f64 = stored.couplings(row).map(|entry| entry.1).chain(across).map(f64::abs).sum();
        counts[0] += f64::from(others > 0.0);
        if others > most * stored.diagonal(row).abs() {
            counts[1] = 1.0;
            break;
        }
    }
    a.summed(counts).map(|[coupled, heavy]| coupled > 0.0 && heavy == 0.0)
}
