//! The start with the least error in the energy norm, for a symmetric definite A (Fischer, 1998).
//!
//! The step from the latest solution, whose residual is r, is V c with (V'A V) c = V'r. Only V'r must be that of the new
//! system. With V'A V from earlier matrices the step is wrong by the share by which those differ, and costs one product.

use super::images::Images;
use crate::kernel::{GRAM_BLOCK, Work};
use crate::method::{Space, Step};
use crate::solver::iterate::Iterate;
use crate::solver::state::{Energies, EnergyFit, Fit};
use crate::solver::system::System;

/// Two vectors that differ by less than this share of their size are equal but for rounding.
const SAME: f64 = 8.0 * f64::EPSILON;

/// Moves the iterate to the best combination of the `basis`, if that leaves less residual. `kept` is V'A V as earlier
/// solves have left it.
pub async fn least_energy(
    system: &mut System<'_>,
    (basis, kept): (&[&[f64]], &Energies),
    iterate: &mut Iterate<'_>,
) -> Step<Fit> {
    let (multiple, latest) = latest_solution(system, basis[0], iterate).await?;
    let [x0, r0] = latest.as_ref().map_or([&iterate.x, &iterate.r], |latest| latest.each_ref());
    let (team, mut products) = (system.team, vec![0.0; basis.len()]);
    team.project(basis, r0, &mut products);
    system.sum(&mut products).await?;

    let kept = kept.leading(basis.len());
    let is_kept = kept.as_ref().is_some_and(|kept| kept.are_trusted);
    let (mut energies, untrusted) = match kept {
        Some(kept) if is_kept => (kept, None),
        kept => (find_energies(system, basis).await?, kept),
    };
    let (mut coordinates, gained) = energies.fit(&products);
    let lost_if_kept =
        untrusted.map_or(0.0, |kept| gained - energies.gain_along(&kept.fit(&products).0, &products));

    let (mut step, mut image): (Work, Work) = (system.pool.zeros()?, system.pool.take()?);
    team.combine(&mut step, 1.0, &coordinates, basis);
    system.clear_gaps(&mut step);
    // (V c, r) = (c, V'A V c), so the best length also tells by what factor the matrix has changed.
    let length = normal_or_zero(gained / system.curvature(&step, &mut image).await?);
    if length != 0.0 {
        energies.scale(1.0 / length);
    }
    team.update([&mut step, &mut image], [x0, r0], move |[step, image], [x0, r0]| {
        (*step, *image) = (x0 + length * *step, r0 - length * *image);
        []
    });
    let (fitted, r, is_given) = (step, image, latest.is_none());
    drop(latest);
    coordinates.iter_mut().for_each(|weight| *weight *= length);
    coordinates[0] += multiple;

    blend(system, [&fitted, &r], !is_given, iterate).await?;
    Ok(Fit { fitted: Some(fitted), coordinates, energy_fit: Some(EnergyFit { energies, lost_if_kept, r }) })
}

/// The same with no basis: the best multiple of the iterate.
pub async fn best_multiple(system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
    let (zeros, b) = (system.pool.zeros()?, system.b);
    blend(system, [&zeros, b], true, iterate).await
}

fn normal_or_zero(value: f64) -> f64 {
    if value.is_normal() { value } else { 0.0 }
}

/// The factor that makes a solution of v, with that solution and its residual unless they are the iterate's.
async fn latest_solution(
    system: &mut System<'_>,
    v: &[f64],
    iterate: &Iterate<'_>,
) -> Step<(f64, Option<[Work; 2]>)> {
    let (team, b) = (system.team, system.b);
    let sums = team.sums([v, &iterate.x], |[v, x]| [v * v, v * x, x * x]);
    let [v_v, v_x, x_x] = system.summed(sums).await?;
    if v_x / v_v * v_x > (1.0 - 1e-12) * x_x {
        let factor = v_x / v_v;
        let sums = team.sums([v, &iterate.x], move |[v, x]| [(x - factor * v).powi(2)]);
        if system.summed(sums).await?[0] <= SAME * SAME * x_x {
            return Ok((factor, None));
        }
    }
    let [mut x, mut r] = system.pool.take_several()?;
    team.copy(&mut x, v);
    system.clear_gaps(&mut x);
    system.product(false, &x, &mut r).await?;
    let sums = team.sums([&x, &r, b], |[v, image, b]| [v * image, v * b]);
    let [curvature, v_b] = system.summed(sums).await?;
    let factor = normal_or_zero(v_b / curvature);
    team.update([&mut x, &mut r], [b], move |[x, r], [b]| {
        (*x, *r) = (factor * *x, b - factor * *r);
        []
    });
    Ok((factor, Some([x, r])))
}

/// Moves the iterate to `fitted`, whose residual is r; or if it `may_add` something, to the best point on the line between them.
async fn blend(
    system: &mut System<'_>,
    [fitted, r]: [&[f64]; 2],
    may_add: bool,
    iterate: &mut Iterate<'_>,
) -> Step {
    let (team, both) = (system.team, [fitted, r, &iterate.x, &iterate.r]);
    let mut share = 0.0;
    if may_add {
        let sums = team.sums(both, |[x, r, given, residual]| [(given - x) * r, (given - x) * (r - residual)]);
        let [slope, curvature] = system.summed(sums).await?;
        share = normal_or_zero(slope / curvature);
    }
    let [mut x, mut residual] = system.pool.take_several()?;
    let sums =
        team.update([&mut x, &mut residual], both, move |[x, r], [fitted, of_fitted, given, of_given]| {
            (*x, *r) = (fitted + share * (given - fitted), of_fitted + share * (of_given - of_fitted));
            [*r * *r + 0.0 * *x]
        });
    let [square] = system.summed(sums).await?;
    // Between two vectors that are nearly equal, the recurrence would enlarge the rounding of their residuals.
    match share.abs() > 1e3 {
        true => iterate.adopt_if_better(system, x).await,
        false => iterate.adopt_with_residual(system, x, (residual, square)).await,
    }
}

/// V'A V with the present matrix.
async fn find_energies(system: &mut System<'_>, basis: &[&[f64]]) -> Step<Energies> {
    let (team, images) = (system.team, Images::new(system, basis).await?);
    let fill = |rows, block: &mut [&mut [f64]]| {
        images.fill(team, rows, block);
        1.0
    };
    let mut gram = team.gram([system.b.len(), GRAM_BLOCK], basis.len(), &fill, basis);
    system.count_products(images.deferred());
    system.sum(&mut gram).await?;
    Ok(Energies { entries: gram, are_trusted: false })
}
