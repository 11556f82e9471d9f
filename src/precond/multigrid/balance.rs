//! Undoing a scaling of the rows.
//!
//! Summing rows makes a good coarse equation only if they are balances of fluxes. A host that divides each row by
//! its cell's volume or by its diagonal hides that. Weights with w_i c_ij = w_j c_ji bring it back, if there are any.

use crate::error::Result;
use crate::kernel::{Buffer, Level, Real};

/// Weights that vary less than this do no harm; those that vary more than that are convection, or out of range.
const SPREAD: std::ops::Range<f64> = 100.0..1e14;
/// How closely the weights must fit every face.
const FIT: f64 = 0.01;

/// w_i over the weight of its lower neighbour along `axis`, if the two are coupled both ways.
fn ratio<T: Real>(level: &Level<T>, at: usize, axis: usize) -> Option<f64> {
    let back: f64 = level.lower[axis][at].into();
    let forth: f64 = level.upper[axis][at.checked_sub(level.padded().strides()[axis])?].into();
    (back > 0.0 && forth > 0.0).then(|| forth / back)
}

/// A cheap look along three lines through the grid, at how far the weights would range.
fn looks_scaled<T: Real>(level: &Level<T>) -> bool {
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
fn propagate<T: Real>(level: &Level<T>, weights: &mut [T]) -> Option<(f64, f64)> {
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
pub fn balance<T: Real>(level: &mut Level<T>, weights: &mut Option<Buffer<T>>) -> Result<bool> {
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
    Ok(true)
}

pub fn weigh<T: Real>(values: &mut [T], weights: &[T]) {
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= *weight);
}
