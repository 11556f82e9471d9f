//! Discrete upwinding (Kuzmin & Turek, 2002) of faces whose two couplings have opposite signs, as central differences give.
//!
//! The diffusion d = max(0, -c_ij, -c_ji), added to both, would make them nonnegative. A share of it is added. That changes no
//! row sum and no column sum.

use super::RowSums;
use crate::kernel::{GridLevel, Real, Rows, lesser};

/// What is added to both couplings of a face.
#[inline(always)]
pub fn diffusion<T: Real>(share: f64, forth: T, back: T) -> T {
    let is_downwind = (forth < T::zero()) != (back < T::zero());
    if is_downwind { T::rounded(-share) * lesser(forth, back) } else { T::zero() }
}

pub fn upwind_grid<T: Real>(share: f64, level: &mut GridLevel<T>) {
    for (axis, stride) in level.padded().strides().into_iter().enumerate() {
        for (upper, lower) in level.upper[axis].iter_mut().zip(&mut level.lower[axis][stride..]) {
            let added = diffusion(share, *upper, *lower);
            (*upper, *lower) = (*upper + added, *lower + added);
        }
    }
}

/// The rows must be scaled already, and have their mirrors.
pub fn upwind_rows(share: f64, a: &mut Rows, sums: &mut RowSums) {
    for (i, diagonal) in sums.diagonals.iter_mut().enumerate() {
        let (mirrors, (columns, values)) = (&mut sums.mirrors[a.span(i)], a.row_mut(i));
        let own = columns.iter().position(|j| *j as usize == i);
        for (at, (value, mirror)) in values.iter_mut().zip(mirrors).enumerate() {
            let added = if own == Some(at) { 0.0 } else { diffusion(share, -*value, -*mirror) };
            (*value, *mirror, *diagonal) = (*value - added, *mirror - added, *diagonal + added);
        }
        own.into_iter().for_each(|at| values[at] = *diagonal);
    }
}
