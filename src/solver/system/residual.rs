//! b - A x computed afresh, and its norm in the caller's units.

use super::System;
use crate::method::{Halt, Space, Step};

impl System<'_> {
    /// r = b - A x, with the caller's own A. Returns its norm.
    pub async fn residual(&mut self, x: &[f64], r: &mut [f64]) -> Step<f64> {
        let kept = match self.operator.explicit().filter(|_| self.norm.is_compensated) {
            Some(a) => {
                self.statistics.products += 1;
                a.compensated_excess(self.team, self.scaling.on_entries(), x, self.b, r)?;
                0.0
            }
            None => self.true_product(false, x, r).await.map(|()| 1.0)?,
        };
        self.subtract_from_b(kept, x, r).await
    }

    /// Has `residual` use compensated arithmetic from now on, if it can. Returns whether that is new.
    pub fn start_compensating(&mut self) -> bool {
        let has_entries = self.operator.explicit().is_some() && self.operator.copy().is_none();
        has_entries && !std::mem::replace(&mut self.norm.is_compensated, true)
    }

    /// The residual of a start. The copy of an operator will do for that, unless x seems to be the answer.
    pub async fn starting_residual(&mut self, x: &[f64], r: &mut [f64]) -> Step<f64> {
        if self.operator.has_exact_copy() {
            self.plain_product(false, x, r).await?;
            let norm = self.subtract_from_b(1.0, x, r).await?;
            if norm > self.stopping.target {
                return Ok(norm);
            }
        }
        self.residual(x, r).await
    }

    /// Turns r into `kept` b - r, and returns its norm.
    async fn subtract_from_b(&mut self, kept: f64, x: &[f64], r: &mut [f64]) -> Step<f64> {
        // 0 x is NaN where x is not finite, which a column of zeros would otherwise hide.
        let Some(weights) = self.norm.weights() else {
            let sums = self.team.update([r], [self.b, x], move |[r], [b, x]| {
                *r = kept * b - *r;
                [*r * *r + 0.0 * x]
            });
            let [square] = self.summed(sums).await?;
            let euclidean = self.norm_from(square, r).await?;
            return self.residual_norm(euclidean, r).await;
        };
        // The rounding in a huge row would swamp the others in the method's own sums.
        let sums = self.team.update([r], [self.b, x, weights], move |[r], [b, x, w]| {
            *r = if (kept * b - *r).abs() <= 2.0 * f64::EPSILON * b.abs() { 0.0 } else { kept * b - *r };
            [(w * *r) * (w * *r) + 0.0 * x]
        });
        let [square] = self.summed(sums).await?;
        self.residual_norm(square.sqrt(), r).await
    }

    /// The norm of v from (v, v), computed again with scaling if that may have left the range of numbers.
    pub async fn norm_from(&mut self, square: f64, v: &[f64]) -> Step<f64> {
        let scale = match square {
            f64::INFINITY => 2f64.powi(-600),
            ..1e-280 => 2f64.powi(600),
            _ => return Ok(square.sqrt()),
        };
        let sums = self.team.sums([v], move |[v]| [(scale * v) * (scale * v)]);
        Ok(self.summed(sums).await?[0].sqrt() / scale)
    }

    /// Enters the final residual in the statistics.
    pub fn report(&mut self, norm: f64) {
        self.statistics.residual = self.scaling.unscaled(norm);
        self.statistics.relative_residual = self.stopping.relative(norm);
        self.statistics.rounded_relative_residual = self.statistics.relative_residual;
    }

    /// Enters in the statistics the residual that x leaves once it is rounded to single precision.
    pub async fn report_rounded(&mut self, x: &[f64]) -> Step {
        let (mut rounded, mut r) = (self.pool.copy_of(x)?, self.pool.take()?);
        self.scaling.unscale_solution(self.team, &mut rounded);
        rounded.iter_mut().for_each(|x| *x = f64::from(*x as f32));
        self.scaling.scale_solution(self.team, &mut rounded);
        match self.residual(&rounded, &mut r).await {
            Err(Halt::Stopped) => Ok(()),
            norm => norm.map(|norm| self.statistics.rounded_relative_residual = self.stopping.relative(norm)),
        }
    }
}
