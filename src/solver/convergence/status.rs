//! The final status. The iteration may have run with row weights or with a projected b, but the caller's own system decides.

use super::{Ending, ErrorTests};
use crate::error::Result;
use crate::method::{Halt, Space, Step};
use crate::solver::iterate::Iterate;
use crate::solver::nullspace::Projection;
use crate::solver::settings::{Norm, Settings};
use crate::solver::system::System;

/// Rounding in the large rows, or a projection, which changes all rows equally, may make the small rows miss their test by this
/// factor.
const SLACK: f64 = 1e3;

pub struct FinalCheck<'a> {
    b: &'a [f64],
    target: f64,
    /// The norm of the caller's residual.
    initial: f64,
    projection: Option<&'a Projection>,
    is_inconsistent: bool,
}

impl<'a> FinalCheck<'a> {
    pub fn new(system: &System<'a>, initial: f64) -> Self {
        Self {
            b: system.b,
            target: system.stopping.target,
            initial,
            projection: None,
            is_inconsistent: false,
        }
    }

    /// Replaces the system's b by the projected one, for the iteration only. Brings r up to date, and returns its norm.
    pub async fn iterate_on(
        &mut self,
        system: &mut System<'a>,
        projection: &'a Projection,
        r: &mut [f64],
    ) -> Step<f64> {
        let sums = system.team.update([r], [self.b, &projection.b], |[r], [given, b]| {
            *r = (*r - given) + b;
            [b * b, *r * *r]
        });
        let [b_b, r_r] = system.summed(sums).await?;
        let is_orthogonal = system.norm.kind() == Norm::Euclidean
            && system.floating.is_some_and(|floating| floating.is_orthogonal());
        (system.b, self.projection) = (&projection.b, Some(projection));
        (system.stopping.rhs_norm, system.stopping.target) = (
            system.in_chosen_norm(b_b.sqrt(), &projection.b).await?,
            projection.target_within(self.target, is_orthogonal),
        );
        system.residual_norm(if r_r.is_nan() { f64::INFINITY } else { r_r.sqrt() }, r).await
    }

    /// Reports the plain residual for the caller's b, and corrects the ending by it.
    pub async fn judge(
        &mut self,
        system: &mut System<'a>,
        tests: Option<&mut ErrorTests<'_>>,
        iterate: &mut Iterate<'_>,
        ending: &mut Ending,
    ) -> Step {
        let (was_weighted, mut norm) = (system.drop_weights(), iterate.norm);
        (system.b, system.stopping.target) = (self.b, self.target);
        let is_stopped = matches!(ending.halt, Some(Halt::Stopped));
        if (was_weighted || self.projection.is_some()) && !is_stopped {
            let x = if ending.has_new_x { &iterate.x[..] } else { iterate.given };
            norm = system.residual(x, &mut iterate.r).await?;
            let shortfall = match tests.filter(|_| norm <= self.target) {
                Some(tests) => tests.shortfall(system, x, &iterate.r).await?,
                None => 0.0,
            };
            match (&ending.halt, self.projection) {
                (None, Some(_)) => self.is_inconsistent = norm > self.target || shortfall > SLACK,
                (None, None) if norm > self.target => {
                    (ending.halt, ending.is_at_rounding_level) = (Some(Halt::Stagnation), true)
                }
                (Some(_), _)
                    if norm <= self.target
                        && shortfall <= if ending.is_at_rounding_level { SLACK } else { 1.0 } =>
                {
                    ending.halt = None
                }
                (halt, _) if norm <= self.target && (halt.is_some() || shortfall > 2.0) => {
                    ending.halt.get_or_insert(Halt::Stagnation);
                    let advice = "that is small only beside the largest rows or unknowns, and x may be wrong in others; use \
                                  method=auto precond=auto with a larger maxiter";
                    ending.advice = Some(advice.into());
                }
                (Some(_), Some(projection)) => {
                    self.is_inconsistent =
                        projection.imbalance.norm > self.target && norm <= 1.01 * projection.imbalance.norm
                }
                _ => {}
            }
            let must_be_better = self.is_inconsistent || !matches!(ending.halt, None | Some(Halt::Limit));
            if must_be_better && norm > self.initial * (1.0 + 1e-12) {
                (ending.has_new_x, norm) = (false, self.initial);
            }
        }
        if let Some(floating) = system.floating.filter(|_| ending.is_at_rounding_level) {
            let offset = floating.offset();
            if offset != 0.0 && ending.halt.is_some() {
                let offset = offset * 2f64.powi(system.scaling.b - system.scaling.a);
                ending.advice = Some(format!(
                    "x has an offset of {offset:.3e} in a closed region, whose rounding counts in the residual; subtract \
                     it from x, use nullspace=constant, or raise rtol"
                ));
            }
        }
        if ending.is_at_rounding_level && system.stopping.noise.is_some() {
            let level = 10f64.powf(system.stopping.relative(norm).log10().round());
            ending.advice = Some(format!(
                "the operator is not linear to better than about {level:.0e}, as with a finite difference or a product in \
                 single precision; raise rtol above that"
            ));
        }
        system.report(norm);
        Ok(())
    }

    pub fn status(&self, system: &System, settings: &Settings, ending: &Ending) -> Result {
        let Some(projection) = self.projection.filter(|_| self.is_inconsistent) else {
            return ending.status(system.statistics, settings);
        };
        let place = system
            .operator
            .matrix()
            .filter(|_| system.operator.stored().is_some())
            .map(|a| a.place_of(projection.imbalance.row));
        Err(projection.refusal(place, system.scaling.unscaled(1.0)))
    }
}
