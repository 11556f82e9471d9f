//! Operators whose products have errors beyond rounding, such as finite differences of a nonlinear function.

use super::System;
use crate::method::{Space, Step};

/// x is moved by this share of each element. That is far above the errors, and too little for curvature to count.
const STEP: f64 = 1e-3;

impl System<'_> {
    /// y = A x or A' x. The errors of a finite difference with a fixed step do not shrink with x, so x is first enlarged to
    /// the size of the largest vector that the host has been given in this attempt.
    pub(super) async fn enlarged_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        let [size] = self.summed([self.team.survey(x).0]).await?;
        self.operator.largest_input = self.operator.largest_input.max(size);
        let factor = Some((self.operator.largest_input / size).log2().floor().exp2())
            .filter(|factor| factor.is_normal());
        let mut enlarged = self.pool.take()?;
        self.team.set_multiple(&mut enlarged, factor.unwrap_or(1.0), x);
        self.true_product(transpose, &enlarged, y).await?;
        self.team.scale(y, 1.0 / factor.unwrap_or(1.0));
        Ok(())
    }

    /// The norm of the errors in b - A x, which is in `r`. They are what is left of a second difference at x (after
    /// Moré & Wild, 2011): three independent errors, with the weights 1, -2 and 1.
    pub async fn measure_noise(&mut self, x: &[f64], r: &[f64]) -> Step<f64> {
        let ([mut moved, mut image], mut difference) = (self.pool.take_several()?, self.pool.copy_of(r)?);
        for step in [STEP, -STEP] {
            self.team.fill_randomly(&mut moved, 0);
            self.team.update([&mut moved], [x], move |[moved], [x]| {
                *moved = x + step * *moved * x;
                []
            });
            self.statistics.probes += 1;
            self.true_product(false, &moved, &mut image).await?;
            self.team.update([&mut difference], [self.b, &image], |[difference], [b, image]| {
                *difference -= 0.5 * (b - image);
                []
            });
        }
        let [square] = match self.norm.weights() {
            Some(weights) => self.team.sums([&difference, weights], |[d, w]| [(w * d) * (w * d)]),
            None => [self.team.dot(&difference, &difference)],
        };
        let [square] = self.summed([square]).await?;
        Ok(self.in_chosen_norm(square.sqrt(), &difference).await? / 1.5f64.sqrt())
    }
}
