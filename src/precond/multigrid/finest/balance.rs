//! Undoing a scaling of the rows.
//!
//! Summing rows makes a good coarse equation only if they are balances of fluxes. A host that divides each row by
//! its cell's volume or by its diagonal hides that. Weights with w_i c_ij = w_j c_ji bring it back, if there are any.

use crate::error::Result;
use crate::kernel::{Buffer, Entry, GridLevel, Real, Rows, refill};
use crate::precond::multigrid::graph::RowSums;

/// Weights that vary less than this do no harm; those that vary more than that are convection, or out of range.
const SPREAD: std::ops::Range<f64> = 100.0..1e14;
/// How closely the weights must fit every face.
const FIT: f64 = 0.01;

/// w_i over the weight of its lower neighbour along `axis`, if the two are coupled both ways.
fn ratio<T: Real>(level: &GridLevel<T>, at: usize, axis: usize) -> Option<f64> {
    let back: f64 = level.lower[axis][at].into();
    let forth: f64 = level.upper[axis][at.checked_sub(level.padded().strides()[axis])?].into();
    (back > 0.0 && forth > 0.0).then(|| forth / back)
}

/// A cheap look along three lines through the grid, at how far the weights would range.
fn looks_scaled<T: Real>(level: &GridLevel<T>) -> bool {
    let spread_along = |axis: usize| {
        let (mut cell, mut weight, mut least, mut most) =
            (level.shape.0.map(|extent| extent / 2), 1.0, 1.0f64, 1.0f64);
        for place in 1..level.shape.0[axis] {
            cell[axis] = place;
            weight *= ratio(level, level.padded().index(cell), axis).unwrap_or(1.0);
            (least, most) = (least.min(weight), most.max(weight));
        }
        most / least
    };
    (0..3).map(spread_along).product::<f64>() > SPREAD.start
}

/// Finds the weights, each from a cell's lower neighbours. Returns the least and the largest, unless they do not fit.
fn propagate<T: Real>(level: &GridLevel<T>, weights: &mut [T]) -> Option<(f64, f64)> {
    let (strides, mut least, mut most) = (level.padded().strides(), 1.0f64, 1.0f64);
    for at in 0..weights.len() {
        let mut wanted = (0..3).filter_map(|axis| {
            Some(ratio(level, at, axis)? * Into::<f64>::into(weights[at - strides[axis]]))
        });
        let weight = wanted.next().unwrap_or(1.0);
        (least, most) = (least.min(weight), most.max(weight));
        if wanted.any(|other| (other / weight - 1.0).abs() > FIT) || most / least > SPREAD.end {
            return None;
        }
        weights[at] = T::rounded(weight);
    }
    Some((least, most))
}

/// Multiplies the level's rows by weights that make it symmetric. Returns whether it did; `weights` then holds them.
pub fn balance_grid<T: Real>(
    level: &mut GridLevel<T>,
    links: &mut [Entry<T>],
    weights: &mut Option<Buffer<T>>,
) -> Result<bool> {
    if !looks_scaled(level) {
        return Ok(false);
    }
    // The pivots are not computed yet, so their array can hold a trial that most often fails at once.
    let mut trial = std::mem::replace(&mut level.inverse_pivots, Buffer::zeros(0)?);
    let range = propagate(level, &mut trial);
    level.inverse_pivots = trial;
    let Some((least, most)) = range else { return Ok(false) };
    let weights = match weights {
        Some(weights) => weights,
        None => weights.insert(Buffer::zeros(level.padded().cells())?),
    };
    let middle = T::rounded((least * most).sqrt());
    weights.iter_mut().zip(level.inverse_pivots.iter()).for_each(|(weight, trial)| *weight = *trial / middle);
    level.coefficients_mut().into_iter().for_each(|values| weigh(values, weights));
    links.iter_mut().for_each(|link| link.value *= weights[link.row]);
    Ok(true)
}

pub fn weigh<T: Real>(values: &mut [T], weights: &[T]) {
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= *weight);
}

/// Finds such weights for compressed rows, breadth first. Returns whether they fit and matter; if not, there are none.
pub fn weights_for_rows(
    a: &Rows,
    sums: &RowSums,
    weights: &mut Vec<f64>,
    queue: &mut Vec<u32>,
) -> Result<bool> {
    if sums.mirrors.is_empty() {
        return Ok(false);
    }
    refill(weights, a.height(), 0.0)?;
    refill(queue, a.height(), 0)?;
    let (mut found, mut seed, mut least, mut most) = (0, 0, 1.0f64, 1.0f64);
    for next in 0..a.height() {
        if next == found {
            seed += weights[seed..].iter().position(|weight| *weight == 0.0).expect("a row is left");
            (queue[found], weights[seed], found) = (seed as u32, 1.0, found + 1);
        }
        let i = queue[next] as usize;
        for ((j, forth), back) in a
            .row(i)
            .zip(&sums.mirrors[a.span(i)])
            .filter(|((j, forth), back)| *j != i && *forth != 0.0 && **back != 0.0)
        {
            let wanted = weights[i] * (forth / back).abs();
            (least, most) = (least.min(wanted), most.max(wanted));
            if weights[j] != 0.0 && (wanted / weights[j] - 1.0).abs() > FIT || most / least > SPREAD.end {
                weights.clear();
                return Ok(false);
            }
            if weights[j] == 0.0 {
                (queue[found], weights[j], found) = (j as u32, wanted, found + 1);
            }
        }
    }
    weights.truncate(if most / least > SPREAD.start { a.height() } else { 0 });
    weights.iter_mut().for_each(|weight| *weight /= (least * most).sqrt());
    Ok(!weights.is_empty())
}
