//! Weights on the rows, under which a small residual means a right x however the rows are scaled.

use super::System;
use super::norm::Weights;
use crate::kernel::Work;
use crate::method::{Space, Step};

impl System<'_> {
    /// The sizes of the rows in the system's units, if every process knows its own.
    pub fn row_sizes(&self) -> Step<Option<Work>> {
        if !self.norm.has_row_sizes {
            return Ok(None);
        }
        let mut sizes = self.pool.take()?;
        match (self.operator.matrix().filter(|a| a.stored().is_some()), self.operator.sizes_without_entries())
        {
            (Some(a), _) => a.row_sizes(self.team, &mut sizes),
            (None, Some(known)) => self.team.copy(&mut sizes, known),
            (None, None) => {}
        }
        self.team.scale(&mut sizes, self.scaling.on_entries());
        Ok(Some(sizes))
    }

    /// Sets the least weights w >= 1 for which |W r| <= the target implies |r / `sizes`| <= `wanted`.
    pub async fn weigh(&mut self, mut sizes: Work, wanted: f64) -> Step {
        self.drop_weights();
        let factor = self.stopping.target / (self.norm.ratio * wanted);
        let sums = self.team.update([&mut sizes], [self.b], move |[w], [b]| {
            *w = (factor / *w).clamp(1.0, f64::MAX);
            [(*w * b) * (*w * b)]
        });
        let ([square], plain) = (self.summed(sums).await?, [self.stopping.rhs_norm, self.stopping.reference]);
        self.norm.weights = Some(Weights { values: sizes, are_in_operator: false, plain });
        let rhs_norm = self.in_chosen_norm(square.sqrt(), self.b).await?;
        (self.stopping.rhs_norm, self.stopping.reference) = (rhs_norm, rhs_norm.max(plain[1]));
        Ok(())
    }

    /// Returns whether there were any.
    pub fn drop_weights(&mut self) -> bool {
        let dropped = self.norm.weights.take();
        dropped.inspect(|weights| [self.stopping.rhs_norm, self.stopping.reference] = weights.plain).is_some()
    }
}
