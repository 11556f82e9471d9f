//! The norm in which residuals are judged. Recurrences carry Euclidean norms, which a ratio turns into estimates of the others.

use super::System;
use crate::kernel::{Team, Work, peak};
use crate::method::{Norms, Space, Step};
use crate::solver::settings::Norm;

pub struct ResidualNorm {
    kind: Norm,
    /// This norm over the Euclidean one, for the residual that was computed last.
    pub ratio: f64,
    /// Whether b - A x is computed in compensated arithmetic.
    pub(super) is_compensated: bool,
    /// Whether every process knows the sizes of its rows, from which weights are made.
    pub has_row_sizes: bool,
    pub(super) weights: Option<Weights>,
}

/// While there are weights, every norm of a residual is that of W r.
pub(super) struct Weights {
    pub values: Work,
    /// Whether the method sees W A and W M. Otherwise it runs without them, and W r is computed now and then.
    pub are_in_operator: bool,
    /// The norm of b and the reference, without them.
    pub plain: [f64; 2],
}

impl ResidualNorm {
    pub(super) fn new(kind: Norm) -> Self {
        Self { kind, ratio: 1.0, is_compensated: false, has_row_sizes: false, weights: None }
    }

    pub fn kind(&self) -> Norm {
        self.kind
    }

    pub fn is_compensated(&self) -> bool {
        self.is_compensated
    }

    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_ref().map(|weights| &weights.values[..])
    }

    pub(super) fn put_weights_in_operator(&mut self, are_in_operator: bool) {
        self.weights.iter_mut().for_each(|weights| weights.are_in_operator = are_in_operator);
    }

    pub(super) fn has_weighted_operator(&self) -> bool {
        self.weights.as_ref().is_some_and(|weights| weights.are_in_operator)
    }

    /// v = W v, or with `INVERSE` W^-1 v, if the operator has weights.
    pub(super) fn apply_weights<const INVERSE: bool>(&self, team: &Team, v: &mut [f64]) {
        if let Some(weights) = self.weights().filter(|_| self.has_weighted_operator()) {
            team.update([v], [weights], |[v], [w]| {
                *v = if INVERSE { *v / w } else { *v * w };
                []
            });
        }
    }

    /// A recurrence's norms as estimates of this one. A method that does not see the weights has no such estimate.
    pub(super) fn judged(&self, norms: Norms) -> Norms {
        let is_known = self.weights.is_none() || self.has_weighted_operator();
        Norms { plain: norms.plain.filter(|_| is_known).map(|plain| self.ratio * plain), ..norms }
    }
}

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
        if self.norm.kind() == Norm::Euclidean || !euclidean.is_finite() {
            return Ok(euclidean);
        }
        let own = self.norm.kind.of(self.team, v, self.norm.weights());
        if self.norm.kind() == Norm::Max {
            self.largest(own).await
        } else {
            self.summed([own]).await.map(|[sum]| sum)
        }
    }

    /// The same of a residual, which also sets the ratio for later estimates.
    pub async fn residual_norm(&mut self, euclidean: f64, r: &[f64]) -> Step<f64> {
        let norm = self.in_chosen_norm(euclidean, r).await?;
        self.norm.ratio = if (norm / euclidean).is_normal() { norm / euclidean } else { 1.0 };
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
