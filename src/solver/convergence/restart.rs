//! Whether to restart a method whose true residual has not met the target.
//!
//! A recurred residual drifts from the true one. A restart from the true residual cures that, and most breakdowns too.

use super::Ending;
use crate::method::{Halt, Step};
use crate::solver::iterate::Iterate;
use crate::solver::system::System;

/// So many restarts in a row may fail to halve the residual.
const MOST_FUTILE: usize = 4;

/// The restarts of one method with one preconditioner.
#[derive(Default)]
pub struct Restarts {
    /// The least true residual so far.
    least: f64,
    futile: usize,
    /// Whether the latest run claimed a much smaller residual than it had.
    pub has_drifted: bool,
}

impl Restarts {
    pub fn from_residual(norm: f64) -> Self {
        Self { least: norm, ..Self::default() }
    }

    /// For a run that began at the norm `from`, ended by `halt`, and `claimed` a norm: how the method ends, or None to restart.
    pub async fn judge(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
        halt: Halt,
        [from, claimed]: [f64; 2],
    ) -> Step<Option<Ending>> {
        let (norm, has_gained) = (iterate.norm, iterate.norm < 0.5 * self.least);
        (self.least, self.futile) = (self.least.min(norm), if has_gained { 0 } else { self.futile + 1 });
        if !norm.is_finite() {
            return Ok(Some(Ending::by(Halt::NotFinite)));
        }
        if system.stopping.noise.is_some() && !matches!(halt, Halt::Limit | Halt::Stopped) {
            let noise = match system.measure_noise(&iterate.x, &iterate.r).await {
                Err(Halt::Stopped) => return Ok(Some(Ending::by(Halt::Stopped))),
                measured => *system.stopping.noise.insert(measured?),
            };
            let is_hopeless = system.stopping.target < 0.5 * noise || self.futile >= MOST_FUTILE;
            if is_hopeless && self.least <= noise * if has_gained { 3.0 } else { 10.0 } {
                return Ok(Some(Ending::AT_ROUNDING_LEVEL));
            }
        }
        match halt {
            Halt::Check if self.futile < MOST_FUTILE => {
                self.has_drifted = norm > 2.0 * claimed || !has_gained
            }
            Halt::Breakdown(_) if has_gained => {}
            Halt::Check | Halt::Stagnation | Halt::Breakdown(_)
                if iterate.is_at_rounding_level(system, &halt)? =>
            {
                if !(system.stopping.has_error_tests && system.start_compensating()) {
                    return Ok(Some(Ending::AT_ROUNDING_LEVEL));
                }
                // A target that is near may yet be met with a residual that has no rounding of its own.
                self.futile = MOST_FUTILE - 2;
                iterate.norm = system.residual(&iterate.x, &mut iterate.r).await?;
            }
            // A recurrence that stalls after gaining five digits has drifted, as it does if M is not exactly linear.
            Halt::Stagnation if system.stopping.budget.is_last && norm < 1e-5 * from => {
                self.has_drifted = true
            }
            halt => return Ok(Some(Ending::by(halt))),
        }
        Ok(None)
    }
}
