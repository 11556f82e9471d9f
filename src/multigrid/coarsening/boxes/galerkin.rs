//! The coarse grid's matrix: the Galerkin product for boxes, rescaled.

use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Merging, Pick, Real, Shape, Team, greater, push};
use crate::multigrid::level::LevelMatrix;
use crate::multigrid::parameters::boxes::{HALF_PAIR, HALF_PAIR_IF_SMALL, SMALL_LEVEL};
use std::ops::Range;

/// The factors on a face with 0, 1 or 2 merged pairs beside it: about 1, 2/3 and 1/2.
fn face_factors(coarse: Shape) -> [f64; 3] {
    let half_pair = if coarse.cells() > SMALL_LEVEL { HALF_PAIR } else { HALF_PAIR_IF_SMALL };
    [0.0, 1.0, 2.0].map(|pairs| 1.0 / (1.0 + pairs * half_pair))
}

pub fn fill<T: Real>(
    team: &Team,
    fine: &LevelMatrix<T>,
    merging: &[Merging; 3],
    coarse: &mut LevelMatrix<T>,
) -> Result {
    let (fine, fine_links) = (fine.grid().expect("only a grid is merged in boxes"), &fine.links);
    let (coarse, links) = coarse.as_grid(Shape(merging.each_ref().map(Merging::coarse_cells)))?;
    sum_couplings(team, fine, merging, coarse);
    rescale_faces(merging, coarse);
    coarse.is_symmetric = fine.is_symmetric;
    let parent = |at: usize| {
        let cell = fine.padded().coordinates(at);
        coarse.padded().index([0, 1, 2].map(|axis| merging[axis].parent(cell[axis])))
    };
    links.clear();
    let merged =
        fine_links.iter().map(|link| Entry { row: parent(link.row), column: parent(link.column), ..*link });
    merged.filter(|link| link.row != link.column).try_for_each(|link| push(links, link))?;
    sum_and_rescale_links(merging, coarse, links);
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
            // A sink far below the couplings is hardly changed by their resistance, and is skipped for speed.
            let is_comparable = |axis: usize| {
                is_merged[axis] & (*sink * T::rounded(20.0) > sides[axis].0[i] + sides[axis].1[i])
            };
            if *sink > T::zero() && is_comparable(0) | is_comparable(1) | is_comparable(2) {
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
/// A sink that is the same in all children, such as a time derivative's, is kept whole. One that lies on one side, such as a
/// wall's, must now be reached from the middle of the box, so the resistance of half the box comes in series with it.
fn sink_share<T: Real>(fine: &GridLevel<T>, children: [Range<usize>; 3]) -> f64 {
    let (mut total, mut imbalances) = (0.0, [0.0; 3]);
    let (padded, first) = (fine.padded(), children.each_ref().map(|children| children.start));
    for k in children[2].clone() {
        for j in children[1].clone() {
            let sinks = &fine.sink[padded.index([first[0], j, k])..][..children[0].len()];
            let (low, high): (f64, f64) = (sinks[0].into(), sinks.get(1).map_or(0.0, |sink| (*sink).into()));
            let signed = |is_first: bool| if is_first { low + high } else { -(low + high) };
            total += low.abs() + high.abs();
            imbalances = [
                imbalances[0] + low - high,
                imbalances[1] + signed(j == first[1]),
                imbalances[2] + signed(k == first[2]),
            ];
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
    for axis in (0..3).filter(|axis| children[*axis].len() == 2 && imbalances[*axis].abs() > 0.1 * total) {
        let (imbalance, across) = (imbalances[axis].abs() / total, across(axis));
        if across > 0.0 {
            (lost, resistance) =
                (lost.max(imbalance), resistance + HALF_PAIR * imbalance * imbalance * total / across);
        }
    }
    (1.0 - lost) + lost / (1.0 + resistance)
}

/// The symmetric part stays at least as large as the skew part, which keeps coarse matrices dominant.
#[inline(always)]
fn rescale<T: Real>(factor: T, forward: T, backward: T) -> (T, T) {
    let half = T::rounded(0.5);
    let (symmetric, skew) = (half * (forward + backward), half * (forward - backward));
    let (rescaled, least) = (factor * symmetric, skew.abs());
    let symmetric = greater(rescaled, least);
    (symmetric + skew, symmetric - skew)
}

fn rescale_faces<T: Real>(merging: &[Merging; 3], coarse: &mut GridLevel<T>) {
    let (padded, factors) = (coarse.padded(), face_factors(coarse.shape).map(T::rounded));
    // The pivots are not computed yet, so their array can hold each face's factor.
    let by_face = &mut coarse.inverse_pivots;
    for (axis, merging) in merging.iter().enumerate() {
        let stride = padded.strides()[axis];
        let block = stride * padded.0[axis];
        by_face[..block].fill(T::zero());
        for (face, slab) in by_face.chunks_mut(stride).take(merging.coarse_cells() - 1).enumerate() {
            slab.fill(factors[merging.children(face).len() + merging.children(face + 1).len() - 2]);
        }
        (block..padded.cells()).step_by(block).for_each(|start| by_face.copy_within(..block, start));
        for ((upper, lower), factor) in
            coarse.upper[axis].iter_mut().zip(&mut coarse.lower[axis][stride..]).zip(&by_face[..])
        {
            (*upper, *lower) = rescale(*factor, *upper, *lower);
        }
    }
}

fn sum_and_rescale_links<T: Real>(merging: &[Merging; 3], coarse: &GridLevel<T>, links: &mut Vec<Entry<T>>) {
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
            let factor = T::rounded(face_factors(coarse.shape)[pairs[0] + pairs[1]]);
            (links[forth].value, links[back].value) = rescale(factor, links[forth].value, links[back].value);
        }
    }
}
