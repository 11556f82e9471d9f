//! The start with the least residual under the new matrix, among combinations of given vectors.

use super::images::Images;
use super::sample;
use crate::kernel::GRAM_BLOCK;
use crate::method::{Space, Step};
use crate::solver::gram::LeastSquares;
use crate::solver::iterate::Iterate;
use crate::solver::state::Fit;
use crate::solver::system::System;
use std::ops::Range;

/// Adds to the iterate the combination of itself and `vectors` that leaves least of its residual. The first `history`
/// are the history's.
pub async fn least_residual(
    system: &mut System<'_>,
    (vectors, history): (&[&[f64]], usize),
    iterate: &mut Iterate<'_>,
) -> Step<Fit> {
    // The columns are A v for each vector, then A x = b - r, then r.
    let (images, x, r) = (Images::new(system, vectors).await?, &iterate.x[..], &iterate.r[..]);
    let (team, b, mut start) = (system.team, system.b, system.pool.take()?);
    let weights = system.norm.weights();
    let is_sampled = matches!(images, Images::Deferred(..)) && weights.is_none() && sample::suits(r.len());
    let drawn = if is_sampled { sample::draw(r, &mut start) } else { Vec::new() };
    let fill = |rows: Range<usize>, block: &mut [&mut [f64]]| {
        let (rows, factor) = match drawn.get(rows.start / sample::BLOCK) {
            Some(&(first, factor)) => (first..first + sample::BLOCK, factor),
            None => (rows, 1.0),
        };
        let [products @ .., of_x, last] = block else { return 0.0 };
        images.fill(team, rows.clone(), products);
        last.copy_from_slice(&r[rows.clone()]);
        of_x.iter_mut().zip(b[rows.clone()].iter().zip(&**last)).for_each(|(out, (b, r))| *out = b - r);
        for (column, weights) in block.iter_mut().zip(weights.iter().cycle()) {
            column.iter_mut().zip(&weights[rows.clone()]).for_each(|(value, weight)| *value *= weight);
        }
        factor * factor
    };
    let count = vectors.len() + 2;
    let extent =
        if is_sampled { [drawn.len() * sample::BLOCK, sample::BLOCK] } else { [x.len(), GRAM_BLOCK] };
    let mut gram = team.gram(extent, count, &fill, &[]);
    system.count_products((images.deferred() * extent[0]).div_ceil(x.len().max(1)));
    system.sum(&mut gram).await?;

    let fit = LeastSquares::new(gram, count);
    let (weights, coordinates) = (fit.weights(count - 1, 1), fit.weights(history, 2));
    let pair =
        |j: usize| [weights[j] + f64::from(j == vectors.len()), coordinates.get(j).copied().unwrap_or(0.0)];
    let (pairs, mut fitted): (Vec<_>, _) = ((0..weights.len()).map(pair).collect(), system.pool.take()?);
    team.combine_twice([&mut start, &mut fitted], &pairs, &[vectors, &[x]].concat());
    drop(images);
    system.clear_gaps(&mut start);
    iterate.adopt_if_better(system, start).await?;
    Ok(Fit { fitted: Some(fitted), coordinates, energy_fit: None })
}
