//! The sizes of b, x and A, the scaling that they call for, and the target.

use super::settings::{Settings, Stop};
use super::state::Retained;
use super::system::{Input, Scaling, System, shift};
use crate::method::{Space, Step};

/// The sums with which every solve opens.
pub struct Sizes {
    /// The 1-norms of b and of x.
    norms: [f64; 2],
    /// The magnitude of a typical entry, if that is known.
    pub entry: f64,
    pub unknowns: usize,
    /// Whether all processes hold retained states of one signature, for systems of their present sizes.
    pub state_fits: bool,
    /// Whether all processes have the sizes of their rows from entries, and not as estimates.
    pub has_true_sizes: bool,
    /// Whether some process has unknowns that seem to be coupled to nothing.
    pub has_decoupled_rows: bool,
}

/// The power of two to divide by, for values of about this size: 0 unless it is beyond 1e38 either way.
fn exponent_for(size: f64) -> i32 {
    if size > 0.0 { ((size.log2() / 256.0).round() * 256.0).clamp(-1000.0, 1000.0) as i32 } else { 0 }
}

impl Sizes {
    pub async fn take(
        system: &mut System<'_>,
        input: &Input<'_>,
        retained: &Retained,
        decoupled: usize,
    ) -> Step<Self> {
        let has_entries = system.operator.matrix().is_some_and(|a| a.stored().is_some());
        let lacks_sizes =
            !has_entries && system.operator.sizes_without_entries().is_none() && input.unknowns > 0;
        let (misfit, signature) =
            (f64::from(retained.order != Some(system.pool.vector_len())), retained.signature());
        let estimated = system
            .operator
            .properties()
            .filter(|_| system.operator.copy().is_none())
            .map(|known| known.mean_size);
        let entry = estimated.or(system.operator.matrix().map(|a| a.typical_entry())).unwrap_or(0.0);
        let own = [
            input.sizes[0],
            input.sizes[1],
            input.unknowns as f64,
            misfit,
            1.0,
            signature,
            signature * signature,
            decoupled as f64,
            f64::from(lacks_sizes),
            f64::from(!has_entries && system.operator.facts().is_none() && input.unknowns > 0),
            if input.unknowns > 0 { entry } else { 0.0 },
        ];
        let [
            b,
            x,
            unknowns,
            misfits,
            processes,
            signatures,
            squares,
            decoupled,
            lacking,
            estimating,
            entries,
        ] = system.summed(own).await?;
        system.norm.has_row_sizes = lacking == 0.0;
        // The signatures are equal exactly when their variance is zero.
        let state_fits = misfits == 0.0 && processes * squares == signatures * signatures;
        Ok(Self {
            norms: [b, x],
            entry: entries / processes,
            unknowns: unknowns as usize,
            state_fits,
            has_true_sizes: estimating == 0.0,
            has_decoupled_rows: decoupled > 0.0,
        })
    }

    pub fn b_is_zero(&self) -> bool {
        self.norms[0] == 0.0
    }

    fn x_is_zero(&self) -> bool {
        self.norms[1] == 0.0
    }

    /// Sets the system's exponents and scales the input by them. Leaves A x in `image`, unless x is zero.
    pub async fn scale(&self, system: &mut System<'_>, input: &mut Input<'_>, image: &mut [f64]) -> Step {
        let (team, pool) = (system.team, system.pool);
        let is_sized = system.operator.explicit().is_some()
            || system.operator.properties().is_some_and(|known| known.mean_size > 0.0);
        let (probe, size) =
            if self.x_is_zero() { (&input.b, self.norms[0]) } else { (&input.x, self.norms[1]) };
        let probe_exponent = exponent_for(size);
        if !is_sized || !self.x_is_zero() {
            if probe_exponent == 0 && system.operator.has_exact_copy() {
                system.plain_product(false, probe, image).await?;
            } else if probe_exponent == 0 {
                system.true_product(false, probe, image).await?;
            } else {
                let mut moderate = pool.copy_of(probe)?;
                shift(team, &mut moderate, -probe_exponent);
                system.true_product(false, &moderate, image).await?;
            }
        }
        // Without entries to look at, the size of A is judged by that one product.
        let a = exponent_for(match is_sized {
            true => self.entry,
            false => system.summed([team.survey(image).0]).await?[0] / (size * 2f64.powi(-probe_exponent)),
        });
        let b = if self.b_is_zero() {
            (a + probe_exponent).clamp(-1000, 1000)
        } else {
            exponent_for(self.norms[0])
        };
        system.scaling = Scaling { b, a };
        input.b.shift(team, pool, -b)?;
        input.x.shift(team, pool, a - b)?;
        shift(team, image, probe_exponent - b);
        Ok(())
    }

    /// Turns `r` from A x into b - A x and sets the target of the stopping test. Returns the norm of r.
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
        let (rhs, initial) =
            (system.in_chosen_norm(b_b.sqrt(), system.b).await?, system.norm_from(r_r, r).await?);
        let initial = system.residual_norm(initial, r).await?;
        let initial = if initial.is_nan() { f64::INFINITY } else { initial };
        let stopping = &mut system.stopping;
        stopping.rhs_norm = rhs;
        stopping.noise = system.operator.noise().map(|noise| noise * system.scaling.on_entries());
        stopping.reference = match input.reference {
            Some(given) => system.scaling.scaled(given),
            None if settings.stop == Stop::Initial && initial.is_finite() => initial,
            None => rhs,
        };
        stopping.floor = system.scaling.scaled(settings.atol).min(f64::MAX);
        stopping.target = (settings.rtol * stopping.reference).max(stopping.floor).min(f64::MAX);
        system.statistics.rhs_norm = system.scaling.unscaled(rhs);
        system.statistics.initial_residual = system.scaling.unscaled(initial);
        system.statistics.starting_residual = system.scaling.unscaled(initial);
        system.report(initial);
        Ok(initial)
    }
}
