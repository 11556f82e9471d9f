//! The start with the least residual, or the least error in the energy norm, under the new matrix, among combinations of given vectors.

use super::sample;
use crate::kernel::{GRAM_BLOCK, Work};
use crate::method::{Space, Step};
use crate::solver::system::System;
use std::ops::Range;

/// A column is left out once less than this share of its square lies outside the span of those before it.
const DEPENDENT: f64 = 1e-13;

pub struct Fit {
    pub start: Work,
    /// The weights that the history's vectors would have without x and the others.
    pub coordinates: Vec<f64>,
    /// Their combination.
    pub fitted: Work,
    /// Whether only some of the rows were fitted.
    pub is_sampled: bool,
}

/// Finds x plus the combination of x and `vectors` that leaves least of its residual r; or `by_energy`, for a symmetric
/// definite A, the one whose residual is orthogonal to them all (Fischer, 1998). The first `history` are the history's.
pub async fn least_residual(
    system: &mut System<'_>,
    (vectors, history): (&[&[f64]], usize),
    x: &[f64],
    r: &[f64],
    by_energy: bool,
) -> Step<Fit> {
    // The columns are A v for each vector, then A x = b - r, then r. A stored matrix makes them a block at
    // a time, so that all share one pass over its coefficients.
    let (stored, mut images) = (system.stored().filter(|_| system.exponents[1] == 0), Vec::new());
    for vector in vectors.iter().filter(|_| stored.is_none()) {
        let mut image = system.pool.take()?;
        system.product(false, vector, &mut image).await?;
        images.push(image);
    }
    let (team, b, mut start) = (system.team, system.b, system.pool.take()?);
    let weights = system.weights.as_ref().map(|weights| &weights.values);
    let by_energy = by_energy && weights.is_none();
    let is_sampled = stored.is_some() && !by_energy && weights.is_none() && sample::suits(r.len());
    let drawn = if is_sampled { sample::draw(r, &mut start) } else { Vec::new() };
    let fill = |rows: Range<usize>, block: &mut [&mut [f64]]| {
        let (rows, factor) = match drawn.get(rows.start / sample::BLOCK) {
            Some(&(first, factor)) => (first..first + sample::BLOCK, factor),
            None => (rows, 1.0),
        };
        let [products @ .., of_x, last] = block else { return 0.0 };
        match stored {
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
        factor * factor
    };
    let count = vectors.len() + 2;
    let partners = if by_energy { [vectors, &[x]].concat() } else { Vec::new() };
    let extent =
        if is_sampled { [drawn.len() * sample::BLOCK, sample::BLOCK] } else { [x.len(), GRAM_BLOCK] };
    let mut gram = team.gram(extent, count, &fill, &partners);
    system.statistics.products += ((vectors.len() - images.len()) * extent[0]).div_ceil(x.len().max(1));
    system.sum(&mut gram).await?;
    if gram.iter().step_by(count + 1).take(count - 1).sum::<f64>() < 0.0 {
        gram.iter_mut().for_each(|entry| *entry = -*entry);
    }

    let is_kept = eliminate(&mut gram, count);
    let weights = substitute(&gram, count, &is_kept, |row| row[count - 1]);
    let coordinates = substitute(&gram, count, &is_kept[..history], |row| row[count - 2] + row[count - 1]);
    let pair =
        |j: usize| [weights[j] + f64::from(j == vectors.len()), coordinates.get(j).copied().unwrap_or(0.0)];
    let (pairs, mut fitted): (Vec<_>, _) = ((0..weights.len()).map(pair).collect(), system.pool.take()?);
    team.combine_twice([&mut start, &mut fitted], &pairs, &[vectors, &[x]].concat());
    Ok(Fit { start, coordinates, fitted, is_sampled })
}

/// Makes the Gram matrix triangular, in the columns' order. Returns which of all but the last were not dependent.
fn eliminate(gram: &mut [f64], count: usize) -> Vec<bool> {
    let squares: Vec<f64> = gram.iter().step_by(count + 1).copied().collect();
    let column = |j: usize| {
        let pivot = gram[j * count + j];
        let is_kept = pivot.is_normal() && pivot > DEPENDENT * squares[j].abs();
        for i in (j + 1..count).filter(|_| is_kept) {
            let multiplier = gram[j * count + i] / pivot;
            (i..count).for_each(|k| gram[i * count + k] -= multiplier * gram[j * count + k]);
        }
        is_kept
    };
    (0..count - 1).map(column).collect()
}

/// The least-squares weights of the first columns for the one that `target` picks from a row. Dependent ones get zero.
fn substitute(triangle: &[f64], count: usize, is_kept: &[bool], target: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut weights = vec![0.0; is_kept.len()];
    for j in (0..is_kept.len()).rev().filter(|j| is_kept[*j]) {
        let row = &triangle[j * count..][..count];
        let known: f64 = (j + 1..is_kept.len()).map(|k| row[k] * weights[k]).sum();
        weights[j] = (target(row) - known) / row[j];
    }
    weights
}
