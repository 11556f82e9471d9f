//! The option `spectrum`: estimates of the preconditioned matrix's extreme eigenvalues.

use super::system::{Inverse, System};
use crate::kernel::Work;
use crate::method::{Space, Step, arnoldi_values, lanczos_values};
use crate::mode::Side;

/// A repeatable vector with a part along every eigenvector.
fn rough_vector(system: &System) -> Step<Work> {
    let (mut v, mut state) = (system.pool.take()?, 1u64);
    for value in v.iter_mut() {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        *value = (state >> 11) as f64 / (1u64 << 53) as f64 - 0.4;
    }
    system.operator.matrix().inspect(|a| a.placement().each_gap(|gap| v[gap].fill(0.0)));
    Ok(v)
}

/// The spectrum is the same on every side. The system must have its preconditioner.
pub async fn estimate_spectrum(system: &mut System<'_>, steps: usize) -> Step {
    let side = std::mem::replace(&mut system.preconditioner.side, Side::Right);
    let is_ours = match system.preconditioner.inverse() {
        Inverse::Built(built) => built.recipe.as_ref().is_some_and(|recipe| recipe.keeps_symmetry()),
        inverse => matches!(inverse, Inverse::None),
    };
    let is_symmetric = is_ours
        && !system.is_distributed()
        && system.operator.matrix().and_then(|a| a.stored()).is_some_and(|a| a.is_symmetric());
    let symmetric_values =
        if is_symmetric { lanczos_values(system, rough_vector(system)?, steps).await? } else { None };
    let values = match symmetric_values {
        Some(values) => values,
        None => arnoldi_values(system, rough_vector(system)?, steps).await?,
    };
    system.preconditioner.side = side;

    let (scale, statistics) = (system.scale_of_spectrum(), &mut *system.statistics);
    let range = |part: fn(&faer::c64) -> f64| {
        values
            .iter()
            .map(|value| part(value) / scale)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), part| (part.min(least), part.max(most)))
    };
    if !values.is_empty() {
        (statistics.eigenvalue_min, statistics.eigenvalue_max) = range(|value| value.re);
        statistics.eigenvalue_imaginary = range(|value| value.im).1;
        let (least, most) = range(|value| value.norm());
        statistics.condition = most / least;
    }
    Ok(())
}
