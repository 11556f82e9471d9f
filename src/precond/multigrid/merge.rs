//! Which cells to merge.
//!
//! Smoothing leaves an error that is smooth only along strong couplings. So two neighbouring slabs of cells are
//! merged only if the couplings between them are, on the whole, among those cells' strongest. Stretched cells
//! then merge along their short sides first, wherever in the grid they are, and merged cells avoid straddling
//! a plane jump of the coefficients.

use crate::error::Result;
use crate::kernel::{Level, Merging, Real, Shape, filled, padded};

/// A slab is judged by this many cells, squared.
const SAMPLES: usize = 4;
/// The mean strength below which two slabs stay apart, so long as the level shrinks enough without them.
const WEAK: f64 = 0.35;

/// The coupling between a cell and the next along `axis`, over the strongest that either has.
fn strength<T: Real>(level: &Level<T>, cell: [usize; 3], axis: usize) -> Option<f64> {
    let here = level.padded().index(cell);
    let next = here + level.padded().strides()[axis];
    let largest = |at: usize| level.lower.iter().chain(&level.upper).fold(0.0, |most, c| Into::<f64>::into(c[at]).max(most));
    let (here_most, next_most) = (largest(here), largest(next));
    let across = Into::<f64>::into(level.upper[axis][here]).max(level.lower[axis][next].into());
    (here_most > 0.0 && next_most > 0.0).then(|| across.max(0.0) / here_most.max(next_most))
}

/// The mean strength between each slab along `axis` and the next.
fn profile<T: Real>(level: &Level<T>, axis: usize) -> Result<Vec<f64>> {
    let (extents, sides) = (level.shape.0, [(axis + 1) % 3, (axis + 2) % 3]);
    let counts = sides.map(|side| extents[side].min(SAMPLES));
    let mut profile = filled(extents[axis], (0.0, 0.0))?;
    for sample in 0..counts[0] * counts[1] {
        let mut cell = [0; 3];
        for (at, place) in [sample % counts[0], sample / counts[0]].into_iter().enumerate() {
            cell[sides[at]] = (2 * place + 1) * extents[sides[at]] / (2 * counts[at]);
        }
        for (slab, (sum, cells)) in profile[..extents[axis] - 1].iter_mut().enumerate() {
            cell[axis] = slab;
            strength(level, cell, axis).inspect(|strength| (*sum, *cells) = (*sum + strength, *cells + 1.0));
        }
    }
    Ok(profile.into_iter().map(|(sum, cells)| if cells > 0.0 { sum / cells } else { 1.0 }).collect())
}

pub fn choose_merging<T: Real>(level: &Level<T>) -> Result<[Merging; 3]> {
    let profiles = [profile(level, 0)?, profile(level, 1)?, profile(level, 2)?];
    let mut weak = WEAK;
    loop {
        let along = |axis: usize| Merging::new(level.shape.0[axis], |slab| weak == 0.0 || profiles[axis][slab] >= weak);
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
