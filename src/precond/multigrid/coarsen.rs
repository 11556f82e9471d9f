//! The matrix of the next level.
//!
//! Restriction sums and prolongation copies, so the Galerkin matrix is again a seven-point stencil: a coarse
//! face has the sum of the couplings that cross it. That is right for convection, but twice too stiff for
//! diffusion, which acts over twice the distance. So the symmetric part is weakened.

use super::tier::{Tier, Wrap};
use crate::error::Result;
use crate::kernel::{Level, Merging, Real, Team, inlined, push};
use std::ops::Range;

/// Cells of a coarse line that are summed at a time.
const STRETCH: usize = 32;

/// The resistance of half a merged pair, over that between its two cells' centres. In theory 1/2.
const HALF_PAIR: f64 = 0.46;

/// The weakening of a face with 0, 1 or 2 merged pairs beside it, on a level of so many cells.
///
/// In theory it is 1, 2/3 and 1/2. A little more keeps the coarse correction from overshooting, which matters
/// most on the last levels, where features of the coefficients are no longer resolved.
fn weakening(cells: usize) -> [f64; 3] {
    let half_pair = if cells > 100 { HALF_PAIR } else { 0.36 };
    [0.0, 1.0, 2.0].map(|pairs| 1.0 / (1.0 + pairs * half_pair))
}

pub fn coarsen<T: Real>(team: &Team, fine: &Tier<T>, coarse: &mut Tier<T>) -> Result {
    sum_couplings(team, &fine.level, &fine.merging, &mut coarse.level);
    weaken_faces(&fine.merging, &mut coarse.level);
    coarsen_wraps(fine, coarse)
}

fn sum_couplings<T: Real>(team: &Team, fine: &Level<T>, merging: &[Merging; 3], coarse: &mut Level<T>) {
    let (job, len) = ((coarse.padded(), fine.shape.cells()), coarse.shape.0[0]);
    team.fill_lines(job, coarse.coefficients_mut(), || (), #[inline(always)] |(), j, k, [sink, l1, u1, l2, u2, l3, u3]| {
        let (js, ks) = (merging[1].children(j), merging[2].children(k));
        let (first, last) = (|range: &Range<usize>| range.start..range.start + 1, |range: &Range<usize>| range.end - 1..range.end);
        for start in (0..len).step_by(STRETCH) {
            let cells = start..len.min(start + STRETCH);
            let span = merging[0].children(start).start..merging[0].children(cells.end - 1).end;
            // Along the line both children count, or only the one on the lower or upper `side`.
            let add = inlined(#[inline(always)] |values: &[T], js: Range<usize>, ks: Range<usize>, side: Option<bool>, out: &mut [T]| {
                let mut sums = [T::zero(); 2 * STRETCH];
                for k in ks {
                    for j in js.clone() {
                        let line = &values[fine.line(j, k)][span.clone()];
                        sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += *value);
                    }
                }
                for (at, out) in cells.clone().zip(&mut out[cells.clone()]) {
                    let children = merging[0].children(at);
                    let (low, high) = (sums[children.start - span.start], sums[children.end - 1 - span.start]);
                    *out = match side {
                        Some(true) => high,
                        None if children.len() == 2 => low + high,
                        _ => low,
                    };
                }
            });
            add(&fine.sink, js.clone(), ks.clone(), None, sink);
            add(&fine.lower[0], js.clone(), ks.clone(), Some(false), l1);
            add(&fine.upper[0], js.clone(), ks.clone(), Some(true), u1);
            add(&fine.lower[1], first(&js), ks.clone(), None, l2);
            add(&fine.upper[1], last(&js), ks.clone(), None, u2);
            add(&fine.lower[2], js.clone(), first(&ks), None, l3);
            add(&fine.upper[2], js.clone(), last(&ks), None, u3);
        }
        for (i, sink) in sink[..len].iter_mut().enumerate().filter(|(_, sink)| **sink > T::zero()) {
            *sink = *sink * T::rounded(sink_share(fine, [merging[0].children(i), js.clone(), ks.clone()]));
        }
    });
}

/// The share of its children's sinks that a coarse cell keeps.
///
/// A sink spread evenly, such as a time derivative's, stays whole. One that lies to one side, such as a wall's,
/// is now reached from the middle of the cell: the coupling across the cell comes in series with it.
fn sink_share<T: Real>(fine: &Level<T>, children: [Range<usize>; 3]) -> f64 {
    let (mut total, mut leans, mut across) = (0.0, [0.0; 3], [0.0; 3]);
    for k in children[2].clone() {
        for j in children[1].clone() {
            for i in children[0].clone() {
                let at = fine.padded().index([i, j, k]);
                let sink: f64 = fine.sink[at].into();
                total += sink.abs();
                for (axis, place) in [i, j, k].into_iter().enumerate() {
                    let is_first = place == children[axis].start;
                    leans[axis] += if is_first { sink } else { -sink };
                    across[axis] += 0.5 * Into::<f64>::into(if is_first { fine.upper[axis][at] } else { fine.lower[axis][at] });
                }
            }
        }
    }
    let (mut lost, mut resistance) = (0.0f64, 0.0);
    for axis in (0..3).filter(|axis| children[*axis].len() == 2 && across[*axis] > 0.0) {
        let lean = leans[axis].abs() / total;
        resistance += HALF_PAIR * lean * lean * total / across[axis];
        lost = lost.max(lean);
    }
    (1.0 - lost) + lost / (1.0 + resistance)
}

/// The symmetric part stays at least as large as the skew part, which keeps coarse matrices dominant.
#[inline(always)]
fn weaken<T: Real>(factor: T, forward: T, backward: T) -> (T, T) {
    let half = T::rounded(0.5);
    let (symmetric, skew) = (half * (forward + backward), half * (forward - backward));
    let (weakened, least) = (factor * symmetric, skew.abs());
    let symmetric = if weakened > least { weakened } else { least };
    (symmetric + skew, symmetric - skew)
}

fn weaken_faces<T: Real>(merging: &[Merging; 3], coarse: &mut Level<T>) {
    let (padded, factors) = (coarse.padded(), weakening(coarse.shape.cells()).map(T::rounded));
    for axis in 0..3 {
        let (stride, extent) = (padded.strides()[axis], coarse.shape.0[axis]);
        let factor = |face: usize| factors[merging[axis].children(face).len() + merging[axis].children(face + 1).len() - 2];
        let block = stride * padded.0[axis];
        for (upper, lower) in coarse.upper[axis].chunks_mut(block).zip(coarse.lower[axis].chunks_mut(block)) {
            let faces = upper.chunks_mut(stride).zip(lower[stride..].chunks_mut(stride)).take(extent - 1);
            for (face, (upper, lower)) in faces.enumerate() {
                let factor = factor(face);
                upper.iter_mut().zip(lower).for_each(|(upper, lower)| (*upper, *lower) = weaken(factor, *upper, *lower));
            }
        }
    }
}

fn coarsen_wraps<T: Real>(fine: &Tier<T>, coarse: &mut Tier<T>) -> Result {
    let parent = |cell: [usize; 3]| [0, 1, 2].map(|axis| fine.merging[axis].parent(cell[axis]));
    let wraps = &mut coarse.wraps;
    wraps.clear();
    for wrap in &fine.wraps {
        let merged = Wrap { cell: parent(wrap.cell), other: parent(wrap.other), ..*wrap };
        if merged.cell != merged.other {
            push(wraps, merged)?;
        }
    }
    // The two directions of a face come to lie side by side.
    let face = |wrap: &Wrap| (wrap.cell.min(wrap.other), wrap.cell.max(wrap.other));
    wraps.sort_unstable_by(|a, b| (face(a), a.cell).cmp(&(face(b), b.cell)).then(a.coupling.total_cmp(&b.coupling)));
    wraps.dedup_by(|again, kept| {
        let is_same = (again.cell, again.other) == (kept.cell, kept.other);
        kept.coupling += if is_same { again.coupling } else { 0.0 };
        is_same
    });
    for pair in wraps.chunk_by_mut(|a, b| face(a) == face(b)) {
        if let [forward, backward] = pair {
            let axis = (0..3).find(|axis| forward.cell[*axis] != forward.other[*axis]).unwrap_or(0);
            let pairs = [forward.cell, forward.other].map(|cell| fine.merging[axis].children(cell[axis]).len() - 1);
            (forward.coupling, backward.coupling) = weaken(weakening(coarse.level.shape.cells())[pairs[0] + pairs[1]], forward.coupling, backward.coupling);
        }
    }
    Ok(())
}

/// Adds just enough diffusion that no coupling is negative: central differences become upwind ones.
pub fn upwind<T: Real>(level: &mut Level<T>) {
    for axis in 0..3 {
        let stride = level.padded().strides()[axis];
        for (upper, lower) in level.upper[axis].iter_mut().zip(&mut level.lower[axis][stride..]) {
            (*upper, *lower) = weaken(T::one(), *upper, *lower);
        }
    }
}
