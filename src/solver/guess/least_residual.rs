//! The start with the least residual, or the least error in the energy norm, under the new matrix, among combinations of given vectors.

use crate::kernel::Work;
use crate::method::{Space, Step};
use crate::solver::system::System;
use std::ops::Range;

/// A column is left out once less than this share of its square lies outside the span of those before it.
const DEPENDENT: f64 = 1e-13;

/// Returns x plus the combination of x and `vectors` that leaves least of its residual r; or `by_energy`, for a symmetric
/// definite A, the one whose residual is orthogonal to them all (Fischer, 1998).
pub async fn least_residual(
    system: &mut System<'_>,
    vectors: &[&[f64]],
    x: &[f64],
    r: &[f64],
    by_energy: bool,
) -> Step<Work> {
    // The columns are A v for each vector, then A x = b - r, then r. A stored matrix makes them a block at
    // a time, so that all share one pass over its coefficients.
    let is_stored = system.matrix().is_some_and(|a| a.stored().is_some()) && system.exponents[1] == 0;
    let mut images = Vec::new();
    for vector in vectors.iter().filter(|_| !is_stored) {
        let mut image = system.pool.take()?;
        system.product(false, vector, &mut image).await?;
        images.push(image);
    }
    system.statistics.products += vectors.len() - images.len();
    let (team, b, stored) = (system.team, system.b, system.matrix().and_then(|a| a.stored()));
    let weights = system.weights.as_ref().map(|weights| &weights.values);
    let fill = |rows: Range<usize>, block: &mut [&mut [f64]]| {
        let [products @ .., of_x, last] = block else { return };
        match stored.filter(|_| is_stored) {
            Some(a) => a.partial_products(team, rows.clone(), vectors, products),
            None => products
                .iter_mut()
                .zip(&images)
                .for_each(|(out, image)| out.copy_from_slice(&image[rows.clone()])),
        }
        last.copy_from_slice(&r[rows.clone()]);
        of_x.iter_mut().zip(b[rows.clone()].iter().zip(&**last)).for_each(|(out, (b, r))| *out = b - r);
        for (column, weights) in block.iter_mut().zip(weights.iter().cycle()) {
            column.iter_mut().zip(&weights[rows.clone()]).for_each(|(value, weight)| *value *= weight);
        }
    };
    let count = vectors.len() + 2;
    let partners = if by_energy && weights.is_none() { [vectors, &[x]].concat() } else { Vec::new() };
    let mut gram = team.gram(x.len(), count, &fill, &partners);
    system.sum(&mut gram).await?;
    if gram.iter().step_by(count + 1).sum::<f64>() < 0.0 {
        gram.iter_mut().for_each(|entry| *entry = -*entry);
    }

    let weights = solve_normal_equations(&mut gram, count);
    let mut start = system.pool.take()?;
    team.set_multiple(&mut start, 1.0 + weights[vectors.len()], x);
    team.combine(&mut start, 1.0, &weights, vectors);
    Ok(start)
}

/// The least-squares weights of the first `count - 1` columns for the last, from the Gram matrix of all.
///
/// Elimination goes in the columns' order and passes over dependent ones, which get weight zero.
fn solve_normal_equations(gram: &mut [f64], count: usize) -> Vec<f64> {
    let squares: Vec<f64> = gram.iter().step_by(count + 1).copied().collect();
    let mut kept = Vec::new();
    for j in 0..count - 1 {
        let pivot = gram[j * count + j];
        if pivot.is_normal() && pivot > DEPENDENT * squares[j] {
            kept.push(j);
            for i in j + 1..count {
                let multiplier = gram[j * count + i] / pivot;
                (i..count).for_each(|k| gram[i * count + k] -= multiplier * gram[j * count + k]);
            }
        }
    }
    let mut weights = vec![0.0; count - 1];
    for &j in kept.iter().rev() {
        let row = &gram[j * count..][..count];
        let known: f64 = (j + 1..count - 1).map(|k| row[k] * weights[k]).sum();
        weights[j] = (row[count - 1] - known) / row[j];
    }
    weights
}
