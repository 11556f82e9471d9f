//! Resistances in series, which weaken the couplings between aggregates.
//!
//! The Galerkin matrix has the sum of the couplings that cross each coarse face. That is right for convection, but too
//! stiff for diffusion, which must also pass through the aggregates on either side, as far as they reach behind that face.

use super::super::graph::RowSums;
use crate::error::Result;
use crate::kernel::{Rows, greater, lesser, refill};

/// The resistance from an aggregate's middle to a face, times its conductance from end to end.
const HALF_WAY: f64 = 0.7;
/// No coupling is weakened below this share. Above 1/2, a coarse correction cannot overshoot enough to grow.
const WEAKEST: f64 = 0.52;

/// From the middle of an aggregate to a face, given the sum of the couplings `within` it, both ways.
pub fn resistance(size: usize, within: f64) -> f64 {
    // A box of 2^d cells has its inner couplings in d directions.
    const DIRECTIONS: [f64; 9] = [0.0, 0.0, 1.0, 1.585, 2.0, 2.322, 2.585, 2.807, 3.0];
    HALF_WAY * 2.0 * DIRECTIONS[size] / within.max(f64::MIN_POSITIVE.sqrt())
}

/// How far an aggregate reaches behind a face that so many of its members touch: 0 for a flat one, and 1 for a box.
pub fn depth(touching: usize, size: usize) -> f64 {
    2.0 * (size - touching) as f64 / size as f64
}

/// What is left of a conductance, with a resistance in series that is `ratio` times its own.
pub fn weakening(ratio: f64) -> f64 {
    let left = 1.0 / (1.0 + ratio);
    greater(left, WEAKEST)
}

/// What two couplings lose if their symmetric part keeps only the share `left` of itself, though none falls below zero.
///
/// Those of the wrong sign, as finite elements have, get the most weakening. Else they would outweigh the others, and the
/// coarse matrix would not be definite.
#[inline(always)]
pub fn lost_in_series(forth: f64, back: f64, left: impl Fn(f64) -> f64) -> f64 {
    let symmetric = 0.5 * (forth + back);
    let wrong_sign = lesser(-lesser(-forth, -back), 0.0);
    (1.0 - WEAKEST) * wrong_sign
        - lesser(-lesser(symmetric * (1.0 - left(symmetric)), lesser(forth, back)), 0.0)
}

/// Weakens each coupling, and sets the diagonal. `in_series` comes with the resistance on each entry's own side.
pub fn weaken_faces(
    coarse: &mut Rows,
    sums: &mut RowSums,
    is_symmetric: bool,
    in_series: &mut [f32],
    cursors: &mut Vec<u32>,
) -> Result {
    sums.mirrors.clear();
    if !is_symmetric {
        coarse.find_mirrors(&mut sums.mirrors, cursors)?;
    }
    coarse.each_mirrored_pair(cursors, |entry, mirror| {
        let both = in_series[entry] + in_series[mirror];
        (in_series[entry], in_series[mirror]) = (both, both);
    })?;
    let lost = |value: f64, mirror: f64, resistance: f32| {
        lost_in_series(-value, -mirror, |symmetric| weakening(symmetric.abs() * f64::from(resistance)))
    };
    let entries = coarse.values_mut().iter_mut().zip(&*in_series);
    if is_symmetric {
        entries.for_each(|(value, resistance)| *value += lost(*value, *value, *resistance));
    } else {
        for ((value, resistance), mirror) in entries.zip(&mut sums.mirrors) {
            let lost = lost(*value, *mirror, *resistance);
            (*value, *mirror) = (*value + lost, *mirror + lost);
        }
    }
    refill(&mut sums.diagonals, coarse.height(), 0.0)?;
    sums.scale = 1.0;
    for (i, diagonal) in sums.diagonals.iter_mut().enumerate() {
        let (columns, values) = coarse.row_mut(i);
        let entries = columns.iter().zip(&*values);
        let (sum, at) = entries.fold((sums.sinks[i], 0), |(sum, at), (j, value)| {
            (sum - value, at + usize::from((*j as usize) < i))
        });
        (values[at], *diagonal) = (sum, sum);
    }
    Ok(())
}
