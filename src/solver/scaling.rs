//! The opening of a solve: the sizes of b, x and A, the scaling that they call for, and the target.

use super::intake::{Input, shift};
use super::retained::Retained;
use super::settings::{Settings, Stop};
use super::system::System;
use crate::method::{Space, Step};

/// The sums with which every attempt opens.
pub struct Census {
    /// The sums of the magnitudes of b and of x.
    sizes: [f64; 2],
    pub unknowns: usize,
    /// Whether all processes hold a retained state of one outline, for systems of their present sizes.
    pub state_fits: bool,
}

/// The power of two to divide by, for values of about this size: 0 unless it is beyond 1e38 either way.
fn exponent_for(size: f64) -> i32 {
    if size > 0.0 { ((size.log2() / 256.0).round() * 256.0).clamp(-1000.0, 1000.0) as i32 } else { 0 }
}

impl Census {
    pub async fn take(system: &mut System<'_>, input: &Input<'_>, retained: &Retained) -> Step<Self> {
        let (misfit, outline) =
            (f64::from(retained.order != Some(system.pool.vector_len())), retained.outline());
        let own =
            [input.sizes[0], input.sizes[1], input.unknowns as f64, misfit, 1.0, outline, outline * outline];
        let [b, x, unknowns, misfits, processes, outlines, squares] = system.summed(own).await?;
        // The outlines are equal exactly when their variance is zero.
        let state_fits = misfits == 0.0 && processes * squares == outlines * outlines;
        Ok(Self { sizes: [b, x], unknowns: unknowns as usize, state_fits })
    }

    pub fn b_is_zero(&self) -> bool {
        self.sizes[0] == 0.0
    }

    fn x_is_zero(&self) -> bool {
        self.sizes[1] == 0.0
    }

    /// Sets the system's exponents and scales the input by them. Leaves A x in `image`, unless x is zero.
    pub async fn scale(&self, system: &mut System<'_>, input: &mut Input<'_>, image: &mut [f64]) -> Step {
        let (team, pool) = (system.team, system.pool);
        let stored = system.matrix().filter(|a| a.stored().is_some() && !system.is_distributed());
        let (probe, size) =
            if self.x_is_zero() { (&input.b, self.sizes[0]) } else { (&input.x, self.sizes[1]) };
        let probe_exponent = exponent_for(size);
        if stored.is_none() || !self.x_is_zero() {
            if probe_exponent == 0 {
                system.product(false, probe, image).await?;
            } else {
                let mut moderate = pool.copy_of(probe)?;
                shift(team, &mut moderate, -probe_exponent);
                system.product(false, &moderate, image).await?;
            }
        }
        // Without entries to look at, the size of A is judged by that one product.
        let a = exponent_for(match stored {
            Some(a) => a.typical_entry(),
            None => system.summed([team.survey(image).0]).await?[0] / (size * 2f64.powi(-probe_exponent)),
        });
        let b = if self.b_is_zero() {
            (a + probe_exponent).clamp(-1000, 1000)
        } else {
            exponent_for(self.sizes[0])
        };
        system.exponents = [b, a];
        input.b.shift(team, pool, -b)?;
        input.x.shift(team, pool, a - b)?;
        shift(team, image, probe_exponent - b);
        Ok(())
    }

    /// Turns `r` from A x into b - A x and sets the gauge's target. Returns the norm of r.
    pub async fn set_target(
        &self,
        system: &mut System<'_>,
        settings: &Settings,
        input: &Input<'_>,
        r: &mut [f64],
    ) -> Step<f64> {
        let x_is_zero = self.x_is_zero();
        let sums = system.team.update([r], [system.b, &input.x], move |[r], [b, x]| {
            *r = b - if x_is_zero { 0.0 } else { *r };
            [b * b, *r * *r + 0.0 * x]
        });
        let [b_b, r_r] = system.summed(sums).await?;
        let (rhs, initial) = (b_b.sqrt(), system.norm_from(r_r, r).await?);
        let initial = if initial.is_nan() { f64::INFINITY } else { initial };
        let gauge = &mut system.gauge;
        gauge.rhs_norm = rhs;
        gauge.reference = match input.reference {
            Some(given) => given * 2f64.powi(-system.exponents[0]),
            None if settings.stop == Stop::Initial && initial.is_finite() => initial,
            None => rhs,
        };
        gauge.floor = (settings.atol * 2f64.powi(-system.exponents[0])).min(f64::MAX);
        gauge.target = (settings.rtol * gauge.reference).max(gauge.floor).min(f64::MAX);
        system.statistics.rhs_norm = system.unscaled(rhs);
        system.statistics.initial_residual = system.unscaled(initial);
        system.statistics.starting_residual = system.unscaled(initial);
        system.report(initial);
        Ok(initial)
    }
}
