//! Which cells to merge.
//!
//! Smoothing leaves an error that is smooth only along strong couplings. So two neighbouring slabs of cells are
//! merged only if the couplings between them are, on the whole, among those cells' strongest. Stretched cells
//! then merge along their short sides first, wherever in the grid they are, and merged cells avoid straddling
//! a plane jump of the coefficients.

use crate::error::Result;
use crate::kernel::{GridLevel, Merging, Real, Shape, Team, filled, greater, middle, padded};

/// A slab is judged by this many cells, squared.
const SAMPLES: usize = 4;
/// The mean strength below which two slabs stay apart, so long as the level shrinks enough without them.
const WEAK: f64 = 0.35;
/// The smoother nearly solves along an axis that alone is strong, so such an axis counts for less.
const LONE_AXIS: f64 = 0.6;

/// A value for each cell that a slab is judged by.
type Sampled<T> = [T; SAMPLES * SAMPLES];

/// What a cell's couplings are measured against: its strongest axis, at a discount if that has no rival.
#[inline(always)]
fn yardstick<T: Real>(a: T, b: T, c: T) -> T {
    greater(greater(greater(a, b), c) * T::rounded(LONE_AXIS), middle(a, b, c))
}

/// For each slab along `axis`, the mean strength of its couplings to the next: each over the larger
/// yardstick of its two cells.
#[inline(always)]
fn profile<T: Real>(level: &GridLevel<T>, axis: usize) -> Result<Vec<f64>> {
    let (extents, strides, sides) =
        (level.shape.0, level.padded().strides(), [(axis + 1) % 3, (axis + 2) % 3]);
    let counts = sides.map(|side| extents[side].min(SAMPLES));
    let offset = |at: usize, place: usize| {
        (2 * place + 1) * extents[sides[at]] / (2 * counts[at]) * strides[sides[at]]
    };
    let firsts: Vec<usize> =
        (0..counts[1]).flat_map(|q| (0..counts[0]).map(move |p| offset(0, p) + offset(1, q))).collect();

    let mut profile = filled(extents[axis], 1.0)?;
    let zeros: Sampled<T> = [T::zero(); _];
    let (mut forth, mut yardsticks) = (zeros, zeros);
    for slab in 0..extents[axis] {
        let (mut lower, mut upper, mut strengths, mut pairs) = ([zeros; 3], [zeros; 3], zeros, 0);
        for (found, array) in lower.iter_mut().chain(&mut upper).zip(level.lower.iter().chain(&level.upper)) {
            let array = &array[slab * strides[axis]..];
            found.iter_mut().zip(&firsts).for_each(|(found, first)| *found = array[*first]);
        }
        for (i, strength) in strengths.iter_mut().enumerate() {
            let along = |axis: usize| greater(lower[axis][i], upper[axis][i]);
            let own = yardstick(along(0), along(1), along(2));
            let is_pair = (own > T::zero()) & (yardsticks[i] > T::zero());
            let ratio = greater(forth[i], lower[axis][i]) / greater(own, yardsticks[i]);
            *strength = if is_pair { ratio.min(T::one()) } else { T::zero() };
            (pairs, forth[i], yardsticks[i]) = (pairs + u32::from(is_pair), upper[axis][i], own);
        }
        if pairs > 0 {
            profile[slab - 1] = strengths.into_iter().map(Into::<f64>::into).sum::<f64>() / f64::from(pairs);
        }
    }
    Ok(profile)
}

pub fn choose_merging<T: Real>(team: &Team, level: &GridLevel<T>) -> Result<[Merging; 3]> {
    let along = |axis: usize| {
        team.vectorize(
            #[inline(always)]
            || profile(level, axis),
        )
    };
    let profiles = [along(0)?, along(1)?, along(2)?];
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
