//! The axes along which cells are merged.
//!
//! After smoothing, the error is smooth only along strong couplings. So two neighbouring planes of cells (slabs) are merged
//! only if the couplings between them are, on average, among those cells' strongest. Stretched cells then merge across their
//! short sides first, and boxes do not straddle a plane jump of the coefficients.

use crate::error::Result;
use crate::kernel::{GridLevel, Merging, Real, Shape, Team, filled, greater, middle, padded};
use crate::multigrid::parameters::boxes::{SINGLE_AXIS, WEAK};

/// A slab is judged by this many cells, squared.
const SAMPLES: usize = 4;

/// A value for each cell that a slab is judged by.
type Sampled<T> = [T; SAMPLES * SAMPLES];

/// What a cell's couplings are measured against: its strongest axis, discounted if the others are much weaker.
#[inline(always)]
fn reference<T: Real>(a: T, b: T, c: T) -> T {
    greater(greater(greater(a, b), c) * T::rounded(SINGLE_AXIS), middle(a, b, c))
}

/// For each slab along `axis`, the mean strength of its couplings to the next: each over the larger
/// reference of its two cells.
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
    let (mut forth, mut references) = (zeros, zeros);
    for slab in 0..extents[axis] {
        let (mut lower, mut upper, mut strengths, mut pairs) = ([zeros; 3], [zeros; 3], zeros, 0);
        for (found, array) in lower.iter_mut().chain(&mut upper).zip(level.lower.iter().chain(&level.upper)) {
            let array = &array[slab * strides[axis]..];
            found.iter_mut().zip(&firsts).for_each(|(found, first)| *found = array[*first]);
        }
        for (i, strength) in strengths.iter_mut().enumerate() {
            let along = |axis: usize| greater(lower[axis][i], upper[axis][i]);
            let own = reference(along(0), along(1), along(2));
            let is_pair = (own > T::zero()) & (references[i] > T::zero());
            let ratio = greater(forth[i], lower[axis][i]) / greater(own, references[i]);
            *strength = if is_pair { ratio.min(T::one()) } else { T::zero() };
            (pairs, forth[i], references[i]) = (pairs + u32::from(is_pair), upper[axis][i], own);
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
        // The bound is lowered until the level shrinks enough. A small level may shrink less, as it costs little.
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
