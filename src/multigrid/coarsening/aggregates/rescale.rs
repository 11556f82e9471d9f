//! The rescaling of the Galerkin product for aggregates; `resistance.rs` has the reason.

use crate::error::Result;
use crate::kernel::{Rows, refill};
use crate::multigrid::coarsening::resistance::{reduction, series_factor};
use crate::multigrid::level::RowSums;
use crate::multigrid::parameters::aggregates::HALF_WAY;

/// The resistance from the middle of an aggregate to a face, given the sum of c_ij over all its members i and j.
pub fn resistance(size: usize, within: f64) -> f64 {
    // A box of 2^d cells has its inner couplings in d directions.
    const DIRECTIONS: [f64; 9] = [0.0, 0.0, 1.0, 1.585, 2.0, 2.322, 2.585, 2.807, 3.0];
    HALF_WAY * 2.0 * DIRECTIONS[size] / within.max(f64::MIN_POSITIVE.sqrt())
}

/// Rescales each coupling, and sets the diagonal. `in_series` comes with the resistance on each entry's own side.
pub fn rescale_couplings(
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
        reduction(-value, -mirror, |symmetric| series_factor(symmetric.abs() * f64::from(resistance)))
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
