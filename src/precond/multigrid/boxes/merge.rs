//! Which cells to merge.
//!
//! Smoothing leaves an error that is smooth only along strong couplings. So two neighbouring slabs of cells are
//! merged only if the couplings between them are, on the whole, among those cells' strongest. Stretched cells
//! then merge along their short sides first, wherever in the grid they are, and merged cells avoid straddling
//! a plane jump of the coefficients.

use crate::error::Result;
use crate::kernel::{GridLevel, Merging, Real, Shape, filled, padded};

/// A slab is judged by this many cells, squared.
const SAMPLES: usize = 4;
/// The mean strength below which two slabs stay apart, so long as the level shrinks enough without them.
const WEAK: f64 = 0.35;
/// The smoother nearly solves along an axis that alone is strong, so such an axis counts for less.
const LONE_AXIS: f64 = 0.6;

/// What a cell's couplings are measured against: its strongest axis, at a discount if that has no rival.
fn yardstick<T: Real>(level: &GridLevel<T>, at: usize) -> T {
    let larger = |a: T, b: T| if a > b { a } else { b };
    let smaller = |a: T, b: T| if a > b { b } else { a };
    let [a, b, c] = [0, 1, 2].map(|axis| larger(level.lower[axis][at], level.upper[axis][at]));
    let (first, second) = (larger(larger(a, b), c), larger(smaller(a, b), smaller(larger(a, b), c)));
    larger(first * T::rounded(LONE_AXIS), second)
}

/// For each slab along `axis`, the mean strength of its couplings to the next: each over the larger
/// yardstick of its two cells.
fn profile<T: Real>(level: &GridLevel<T>, axis: usize) -> Result<Vec<f64>> {
    let (extents, sides) = (level.shape.0, [(axis + 1) % 3, (axis + 2) % 3]);
    let counts = sides.map(|side| extents[side].min(SAMPLES));
    let mut profile = filled(extents[axis], (0.0, 0.0))?;
    for sample in 0..counts[0] * counts[1] {
        let mut cell = [0; 3];
        for (at, place) in [sample % counts[0], sample / counts[0]].into_iter().enumerate() {
            cell[sides[at]] = (2 * place + 1) * extents[sides[at]] / (2 * counts[at]);
        }
        let (mut here, stride) = (level.padded().index(cell), level.padded().strides()[axis]);
        let mut here_most = yardstick(level, here);
        for (sum, cells) in &mut profile[..extents[axis] - 1] {
            let (next, next_most) = (here + stride, yardstick(level, here + stride));
            if here_most > T::zero() && next_most > T::zero() {
                let across = level.upper[axis][here].max(level.lower[axis][next]);
                (*sum, *cells) =
                    (*sum + Into::<f64>::into(across / here_most.max(next_most)).min(1.0), *cells + 1.0);
            }
            (here, here_most) = (next, next_most);
        }
    }
    Ok(profile.into_iter().map(|(sum, cells)| if cells > 0.0 { sum / cells } else { 1.0 }).collect())
}

pub fn choose_merging<T: Real>(level: &GridLevel<T>) -> Result<[Merging; 3]> {
    let profiles = [profile(level, 0)?, profile(level, 1)?, profile(level, 2)?];
    let mut weak = WEAK;
    loop {
        let along = |axis: usize| {
            Merging::new(level.shape.0[axis], |slab| weak == 0.0 || profiles[axis][slab] >= weak)
        };
        let merging = [along(0)?, along(1)?, along(2)?];
        let coarse = Shape(merging.each_ref().map(Merging::coarse_cells));
        // A large level that hardly shrinks costs more than it brings; a small one costs next to nothing.
        let has_shrunk = match level.padded().cells() {
            cells @ 1000.. => 3 * padded::<T>(coarse).cells() <= 2 * cells,
            _ => 4 * coarse.cells() <= 3 * level.shape.cells(),
        };
        if has_shrunk || weak == 0.0 {
            return Ok(merging);
        }
        weak = if weak > 1e-6 { weak / 2.0 } else { 0.0 };
    }
}
