//! Coarsening by merging the cells of a grid in boxes.
//!
//! Restriction sums and prolongation copies, so the Galerkin matrix is again a seven-point stencil: a coarse
//! face has the sum of the couplings that cross it. That is right for convection, but twice too stiff for
//! diffusion, which acts over twice the distance. So the symmetric part is weakened.

mod merge;
mod quality;

pub use merge::choose_merging;
pub use quality::{MOST_BAD, test_boxes};

use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Merging, Pick, Real, Team, greater, push};
use std::ops::Range;

/// The resistance of half a merged pair, over that between its two cells' centres. In theory 1/2.
pub const HALF_PAIR: f64 = 0.46;

/// The weakening of a face with 0, 1 or 2 merged pairs beside it, on a level of so many cells.
///
/// In theory it is 1, 2/3 and 1/2. A little more keeps the coarse correction from overshooting, which matters
/// most on the last levels, where features of the coefficients are no longer resolved.
fn weakening(cells: usize) -> [f64; 3] {
    let half_pair = if cells > 100 { HALF_PAIR } else { 0.36 };
    [0.0, 1.0, 2.0].map(|pairs| 1.0 / (1.0 + pairs * half_pair))
}

/// Each level comes with its links.
pub fn coarsen<T: Real>(
    team: &Team,
    (fine, fine_links): (&GridLevel<T>, &[Entry<T>]),
    merging: &[Merging; 3],
    (coarse, links): (&mut GridLevel<T>, &mut Vec<Entry<T>>),
) -> Result {
    sum_couplings(team, fine, merging, coarse);
    weaken_faces(merging, coarse);
    coarse.is_symmetric = fine.is_symmetric;
    let parent = |at: usize| {
        let cell = fine.padded().coordinates(at);
        coarse.padded().index([0, 1, 2].map(|axis| merging[axis].parent(cell[axis])))
    };
    links.clear();
    let merged =
        fine_links.iter().map(|link| Entry { row: parent(link.row), column: parent(link.column), ..*link });
    merged.filter(|link| link.row != link.column).try_for_each(|link| push(links, link))?;
    sum_and_weaken_links(merging, coarse, links);
    Ok(())
}

fn sum_couplings<T: Real>(
    team: &Team,
    fine: &GridLevel<T>,
    merging: &[Merging; 3],
    coarse: &mut GridLevel<T>,
) {
    for axis in 0..3 {
        let only = |side| [0, 1, 2].map(|along| if along == axis { side } else { Pick::Both });
        team.restrict(merging, only(Pick::Lower), &fine.lower[axis], &mut coarse.lower[axis]);
        team.restrict(merging, only(Pick::Upper), &fine.upper[axis], &mut coarse.upper[axis]);
    }
    team.restrict(merging, [Pick::Both; 3], &fine.sink, &mut coarse.sink);
    let (padded, len) = (coarse.padded(), coarse.shape.0[0]);
    let is_merged = merging.each_ref().map(|merging| merging.coarse_cells() < merging.fine_cells());
    team.fill_lines(padded, [&mut coarse.sink], |j, k, [sinks]| {
        let line = padded.index([0, j, k])..padded.index([len, j, k]);
        let sides =
            [0, 1, 2].map(|axis| (&coarse.lower[axis][line.clone()], &coarse.upper[axis][line.clone()]));
        for (i, sink) in sinks[..len].iter_mut().enumerate() {
            // A sink far weaker than the couplings loses next to nothing by being in series with them.
            let rivals = |axis: usize| {
                is_merged[axis] & (*sink * T::rounded(20.0) > sides[axis].0[i] + sides[axis].1[i])
            };
            if *sink > T::zero() && rivals(0) | rivals(1) | rivals(2) {
                *sink *= T::rounded(sink_share(
                    fine,
                    [merging[0].children(i), merging[1].children(j), merging[2].children(k)],
                ));
            }
        }
    });
}

/// The share of its children's sinks that a coarse cell keeps.
///
/// A sink spread evenly, such as a time derivative's, stays whole. One that lies to one side, such as a wall's,
/// is now reached from the middle of the cell: the coupling across the cell comes in series with it.
fn sink_share<T: Real>(fine: &GridLevel<T>, children: [Range<usize>; 3]) -> f64 {
    let (mut total, mut leans) = (0.0, [0.0; 3]);
    let (padded, first) = (fine.padded(), children.each_ref().map(|children| children.start));
    for k in children[2].clone() {
        for j in children[1].clone() {
            let sinks = &fine.sink[padded.index([first[0], j, k])..][..children[0].len()];
            let (low, high): (f64, f64) = (sinks[0].into(), sinks.get(1).map_or(0.0, |sink| (*sink).into()));
            let leaning = |is_first: bool| if is_first { low + high } else { -(low + high) };
            total += low.abs() + high.abs();
            leans =
                [leans[0] + low - high, leans[1] + leaning(j == first[1]), leans[2] + leaning(k == first[2])];
        }
    }
    let across = |axis: usize| {
        let [one, other] = [(axis + 1) % 3, (axis + 2) % 3];
        let (start, strides, mut sum) = (padded.index(first), padded.strides(), T::zero());
        for p in 0..children[one].len() {
            for q in 0..children[other].len() {
                let at = start + p * strides[one] + q * strides[other];
                sum += fine.upper[axis][at] + fine.lower[axis][at + strides[axis]];
            }
        }
        0.5 * Into::<f64>::into(sum)
    };
    let (mut lost, mut resistance) = (0.0f64, 0.0);
    for axis in (0..3).filter(|axis| children[*axis].len() == 2 && leans[*axis].abs() > 0.1 * total) {
        let (lean, across) = (leans[axis].abs() / total, across(axis));
        if across > 0.0 {
            (lost, resistance) = (lost.max(lean), resistance + HALF_PAIR * lean * lean * total / across);
        }
    }
    (1.0 - lost) + lost / (1.0 + resistance)
}

/// The symmetric part stays at least as large as the skew part, which keeps coarse matrices dominant.
#[inline(always)]
fn weaken<T: Real>(factor: T, forward: T, backward: T) -> (T, T) {
    let half = T::rounded(0.5);
    let (symmetric, skew) = (half * (forward + backward), half * (forward - backward));
    let (weakened, least) = (factor * symmetric, skew.abs());
    let symmetric = greater(weakened, least);
    (symmetric + skew, symmetric - skew)
}

fn weaken_faces<T: Real>(merging: &[Merging; 3], coarse: &mut GridLevel<T>) {
    let (padded, factors) = (coarse.padded(), weakening(coarse.shape.cells()).map(T::rounded));
    // The pivots are not computed yet, so their array can hold each face's factor.
    let face_factors = &mut coarse.inverse_pivots;
    for (axis, merging) in merging.iter().enumerate() {
        let stride = padded.strides()[axis];
        let block = stride * padded.0[axis];
        face_factors[..block].fill(T::zero());
        for (face, slab) in face_factors.chunks_mut(stride).take(merging.coarse_cells() - 1).enumerate() {
            slab.fill(factors[merging.children(face).len() + merging.children(face + 1).len() - 2]);
        }
        (block..padded.cells()).step_by(block).for_each(|start| face_factors.copy_within(..block, start));
        for ((upper, lower), factor) in
            coarse.upper[axis].iter_mut().zip(&mut coarse.lower[axis][stride..]).zip(&face_factors[..])
        {
            (*upper, *lower) = weaken(*factor, *upper, *lower);
        }
    }
}

fn sum_and_weaken_links<T: Real>(merging: &[Merging; 3], coarse: &GridLevel<T>, links: &mut Vec<Entry<T>>) {
    let ends = |link: &Entry<T>| (link.row, link.column);
    links.sort_unstable_by_key(|link| (ends(link), Into::<f64>::into(link.value).to_bits()));
    links.dedup_by(|again, kept| {
        let is_same = ends(again) == ends(kept);
        kept.value += if is_same { again.value } else { T::zero() };
        is_same
    });
    for forth in 0..links.len() {
        let (row, column) = ends(&links[forth]);
        if let (true, Ok(back)) = (row < column, links.binary_search_by_key(&(column, row), ends)) {
            let cells = [row, column].map(|at| coarse.padded().coordinates(at));
            let axis = (0..3).find(|axis| cells[0][*axis] != cells[1][*axis]).unwrap_or(0);
            let pairs = cells.map(|cell| merging[axis].children(cell[axis]).len() - 1);
            let factor = T::rounded(weakening(coarse.shape.cells())[pairs[0] + pairs[1]]);
            (links[forth].value, links[back].value) = weaken(factor, links[forth].value, links[back].value);
        }
    }
}

/// Adds just enough diffusion that no coupling is negative: central differences become upwind ones.
pub fn upwind<T: Real>(level: &mut GridLevel<T>) {
    for axis in 0..3 {
        let stride = level.padded().strides()[axis];
        for (upper, lower) in level.upper[axis].iter_mut().zip(&mut level.lower[axis][stride..]) {
            (*upper, *lower) = weaken(T::one(), *upper, *lower);
        }
    }
}
