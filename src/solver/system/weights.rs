//! Weights on the rows, under which a small residual means a right x however the rows are scaled.

use super::System;
use crate::kernel::Work;
use crate::method::{Norms, Space, Step};

/// While there are weights, every norm of a residual is that of W r.
pub struct Weights {
    pub values: Work,
    /// Whether the method sees W A and W M. Otherwise it runs as ever, and W r is computed now and then.
    pub are_in_operator: bool,
    /// The norm of b and the reference, without them.
    plain: [f64; 2],
}

impl System<'_> {
    /// What the caller's entries are multiplied by in this system.
    pub fn unit(&self) -> f64 {
        2f64.powi(-self.exponents[1])
    }

    /// The sizes of the rows: from the matrix, or from the matrix of its preconditioner, or as products have shown them.
    pub fn row_sizes(&self) -> Step<Option<Work>> {
        if !self.has_row_sizes {
            return Ok(None);
        }
        let mut sizes = self.pool.take()?;
        match (self.matrix().filter(|a| a.stored().is_some()), self.sizes_without_entries()) {
            (Some(a), _) => a.row_sizes(self.team, &mut sizes),
            (None, Some(known)) => self.team.copy(&mut sizes, known),
            (None, None) => {}
        }
        self.team.scale(&mut sizes, self.unit());
        Ok(Some(sizes))
    }

    pub fn sizes_without_entries(&self) -> Option<&[f64]> {
        self.facts
            .map(|facts| &facts.sizes[..])
            .or(self.properties.and_then(|known| known.row_sizes.as_deref()))
    }

    /// Sets the least weights w >= 1 for which |W r| <= the target implies |r / `sizes`| <= `wanted`.
    pub async fn weigh(&mut self, mut sizes: Work, wanted: f64) -> Step {
        self.drop_weights();
        let factor = self.stopping.target / (self.norm_ratio * wanted);
        let sums = self.team.update([&mut sizes], [self.b], move |[w], [b]| {
            *w = (factor / *w).clamp(1.0, f64::MAX);
            [(*w * b) * (*w * b)]
        });
        let ([square], plain) = (self.summed(sums).await?, [self.stopping.rhs_norm, self.stopping.reference]);
        self.weights = Some(Weights { values: sizes, are_in_operator: false, plain });
        let rhs_norm = self.in_chosen_norm(square.sqrt(), self.b).await?;
        (self.stopping.rhs_norm, self.stopping.reference) = (rhs_norm, rhs_norm.max(plain[1]));
        Ok(())
    }

    /// Returns whether there were any.
    pub fn drop_weights(&mut self) -> bool {
        let dropped = self.weights.take();
        dropped.inspect(|weights| [self.stopping.rhs_norm, self.stopping.reference] = weights.plain).is_some()
    }

    /// Puts any weights into the operator and on r, for a run of a method; or with None, takes them out again.
    pub fn weigh_operator(&mut self, r: Option<&mut [f64]>) {
        self.weights.iter_mut().for_each(|weights| weights.are_in_operator = r.is_some());
        r.into_iter().for_each(|r| self.apply_weights::<false>(r));
    }

    pub(super) fn has_weighted_operator(&self) -> bool {
        self.weights.as_ref().is_some_and(|weights| weights.are_in_operator)
    }

    /// v = W v, or with `INVERSE` W^-1 v, if the operator has weights.
    pub(super) fn apply_weights<const INVERSE: bool>(&self, v: &mut [f64]) {
        if let Some(weights) = self.weights.as_ref().filter(|weights| weights.are_in_operator) {
            self.team.update([v], [&weights.values], |[v], [w]| {
                *v = if INVERSE { *v / w } else { *v * w };
                []
            });
        }
    }

    /// A method that does not see the weights knows nothing of the norm that counts.
    pub(super) fn judged(&self, norms: Norms) -> Norms {
        Norms {
            plain: norms
                .plain
                .filter(|_| self.weights.is_none() || self.has_weighted_operator())
                .map(|plain| self.norm_ratio * plain),
            ..norms
        }
    }
}
