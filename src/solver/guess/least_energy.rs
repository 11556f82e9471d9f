//! The start with the least error in the energy norm, for a symmetric definite A (Fischer, 1998).
//!
//! The step from x is V c, with (V'A V) c = V'r and V the increments of earlier solves. Only V'r must be that of the new
//! system. With V'A V from earlier matrices the step is wrong by the share by which those differ, and costs one product.

use super::images::Images;
use crate::kernel::{GRAM_BLOCK, Work};
use crate::method::{Space, Step};
use crate::solver::choice::Iterate;
use crate::solver::state::{Appraisal, Energies, Increment};
use crate::solver::system::System;

/// What a vector of the history costs a solve, in products: if its energies are found anew, and if they are kept.
const VECTOR_COSTS: [f64; 2] = [2.0, 1.0];

/// For an x whose residual is larger than b. It stays if it is only rough; else its best multiple replaces it, or zero.
pub async fn rescale(system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
    let sums = system.team.sums([&iterate.x, system.b, &iterate.r], |[x, b, r]| [x * b, x * (b - r)]);
    let [x_b, x_ax] = system.summed(sums).await?;
    let factor = x_b / x_ax;
    if (0.5..2.0).contains(&factor) {
        return Ok(());
    }
    if factor.is_normal() {
        let mut x = system.pool.take()?;
        system.team.convert(&mut x, factor, &iterate.x);
        iterate.adopt_if_better(system, x).await?;
    }
    // Rubbish in x would pass into the increment.
    if iterate.norm > 0.9 * system.stopping.rhs_norm {
        iterate.set_to_zero(system);
    }
    Ok(())
}

/// Moves the iterate along V c, if that leaves less residual. `kept` is V'A V as earlier solves have left it.
pub async fn least_energy(
    system: &mut System<'_>,
    (basis, kept): (&[&[f64]], &Energies),
    iterate: &mut Iterate<'_>,
) -> Step<Appraisal> {
    let (team, mut products) = (system.team, vec![0.0; basis.len()]);
    team.project(basis, &iterate.r, &mut products);
    system.sum(&mut products).await?;
    let kept = kept.leading(basis.len());
    let is_kept = kept.as_ref().is_some_and(|kept| kept.are_trusted);
    let (mut energies, rival) = match kept {
        Some(kept) if is_kept => (kept, None),
        kept => (find_energies(system, basis).await?, kept),
    };
    let (mut coordinates, gained) = energies.fit(&products);
    let lost_if_kept = rival.map(|kept| gained - energies.gain_along(&kept.fit(&products).0, &products));

    let (mut start, mut r): (Work, Work) = (system.pool.zeros()?, system.pool.take()?);
    team.combine(&mut start, 1.0, &coordinates, basis);
    system.clear_gaps(&mut start);
    // (V c, r) = (c, V'A V c), so the best length also tells by what factor the matrix has changed.
    let length = Some(gained / system.curvature(&start, &mut r).await?).filter(|length| length.is_normal());
    length.inspect(|length| energies.scale(1.0 / length));
    let length = length.unwrap_or(0.0);
    coordinates.iter_mut().for_each(|weight| *weight *= length);
    let sums = team.update([&mut start, &mut r], [&iterate.x, &iterate.r], move |[step, image], [x, r]| {
        (*step, *image) = (x + length * *step, r - length * *image);
        [*image * *image + 0.0 * *step]
    });
    let [square] = system.summed(sums).await?;
    iterate.copy_if_better(system, &start, (&r, square)).await?;
    Ok(Appraisal {
        fitted: Some(start),
        coordinates,
        vector_cost: VECTOR_COSTS[usize::from(is_kept)],
        increment: Some(Increment { energies, lost_if_kept: lost_if_kept.unwrap_or(0.0), r }),
        ..Appraisal::default()
    })
}

/// V'A V with the present matrix.
async fn find_energies(system: &mut System<'_>, basis: &[&[f64]]) -> Step<Energies> {
    let (team, images) = (system.team, Images::new(system, basis).await?);
    let fill = |rows, block: &mut [&mut [f64]]| {
        images.fill(team, rows, block);
        1.0
    };
    let mut gram = team.gram([system.b.len(), GRAM_BLOCK], basis.len(), &fill, basis);
    system.statistics.products += images.deferred();
    system.sum(&mut gram).await?;
    Ok(Energies { entries: gram, are_trusted: false })
}
