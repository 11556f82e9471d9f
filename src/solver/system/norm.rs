//! The norm of the stopping rule. Recurrences carry Euclidean norms, which a ratio turns into estimates of the others.

use super::System;
use crate::kernel::{Team, peak};
use crate::method::{Space, Step};
use crate::solver::settings::Norm;

impl Norm {
    /// The sum or the largest of the magnitudes of W v, on this process.
    pub fn of(self, team: &Team, v: &[f64], weights: Option<&[f64]>) -> f64 {
        match (self, weights) {
            (Self::Max, None) => {
                let (steps, rest) = v.as_chunks::<8>();
                let lanes =
                    steps.iter().fold([0.0; 8], |most, v| std::array::from_fn(|at| peak(most[at], v[at])));
                lanes.iter().chain(rest).copied().fold(0.0, peak)
            }
            (Self::Max, Some(weights)) => v.iter().zip(weights).map(|(v, w)| v * w).fold(0.0, peak),
            (_, None) => team.survey(v).0,
            (_, Some(weights)) => team.sums([v, weights], |[v, w]| [(v * w).abs()])[0],
        }
    }
}

impl System<'_> {
    /// The norm of W v that the rule names, given its Euclidean one.
    pub async fn in_chosen_norm(&mut self, euclidean: f64, v: &[f64]) -> Step<f64> {
        if self.norm == Norm::Euclidean || !euclidean.is_finite() {
            return Ok(euclidean);
        }
        let own = self.norm.of(self.team, v, self.weights.as_ref().map(|weights| &weights.values[..]));
        if self.norm == Norm::Max {
            self.largest(own).await
        } else {
            self.summed([own]).await.map(|[sum]| sum)
        }
    }

    /// The same of a residual, whose shape later estimates take for granted.
    pub async fn residual_norm(&mut self, euclidean: f64, r: &[f64]) -> Step<f64> {
        let norm = self.in_chosen_norm(euclidean, r).await?;
        self.norm_ratio = if (norm / euclidean).is_normal() { norm / euclidean } else { 1.0 };
        Ok(norm)
    }

    /// The largest of all processes' values, rounded up to six digits. Sums find it a byte at a time.
    async fn largest(&mut self, own: f64) -> Step<f64> {
        if !self.is_distributed() {
            return Ok(own);
        }
        let (own, mut most) = (own.to_bits().div_ceil(1 << 32), 0);
        for shift in [24, 16, 8, 0] {
            let mut counts = vec![0.0; 256];
            counts[(own >> shift) as usize % 256] = f64::from(own >> shift >> 8 == most);
            self.sum(&mut counts).await?;
            most = most << 8 | counts.iter().rposition(|count| *count != 0.0).unwrap_or(0) as u64;
        }
        Ok(f64::from_bits(most << 32))
    }
}
