//! Rescaling of coarse couplings, by resistances in series.
//!
//! With piecewise-constant transfers, the Galerkin product R A P gives a coarse face the sum of the couplings that cross it.
//! That is right for convection. For diffusion it is too large, because the flux must also pass from the middle of each
//! aggregate to the face. So that resistance is put in series with the symmetric part of the coupling. On a uniform grid
//! this is the usual over-correction by a factor near 2.

use crate::kernel::{greater, lesser};
use crate::multigrid::parameters::aggregates::LEAST_FACTOR;

/// A resistance in series with a face: a `share` of the face's own resistance, or an `absolute` one. The other is zero.
#[derive(Clone, Copy, Default)]
pub struct Resistance {
    pub share: f64,
    pub absolute: f64,
}

impl Resistance {
    /// Both in one number for a message, told apart by the sign.
    pub fn packed(self) -> f64 {
        self.absolute - self.share
    }

    pub fn unpacked(value: f64) -> Self {
        Self { share: (-value).max(0.0), absolute: value.max(0.0) }
    }

    /// This resistance over that of a face with this conductance.
    pub fn ratio(self, conductance: f64) -> f64 {
        self.share + self.absolute * conductance.abs()
    }
}

/// How far an aggregate of this `size` reaches behind a face that so many of its members touch: 0 if it is flat, 1 for a box.
pub fn reach(touching: usize, size: usize) -> f64 {
    2.0 * (size - touching) as f64 / size as f64
}

/// The factor on a conductance that has a resistance of `ratio` times its own in series.
pub fn series_factor(ratio: f64) -> f64 {
    greater(1.0 / (1.0 + ratio), LEAST_FACTOR)
}

/// What to subtract from c_ij and c_ji so that their symmetric part s becomes `factor(s)` s. Neither falls below zero.
///
/// Negative couplings, as finite elements have, get the least factor. Otherwise they could outweigh the rescaled positive
/// ones, and the coarse matrix would not be definite.
#[inline(always)]
pub fn reduction(forth: f64, back: f64, factor: impl Fn(f64) -> f64) -> f64 {
    let symmetric = 0.5 * (forth + back);
    let wrong_sign = lesser(-lesser(-forth, -back), 0.0);
    (1.0 - LEAST_FACTOR) * wrong_sign
        - lesser(-lesser(symmetric * (1.0 - factor(symmetric)), lesser(forth, back)), 0.0)
}
