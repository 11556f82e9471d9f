//! The passes of a multigrid cycle over one level.
//!
//! With E the pivots and C_l, C_u the couplings, the smoother is M = (E - C_l) E^-1 (E - C_u).

use super::level::{Level, Merging};
use super::simd::{Scan, load, splat, store, vectorized};
use super::team::{Shared, Team};
use super::{Buffer, Real, Shape};
use fearless_simd::prelude::*;

/// A level's arrays and vectors as addresses. Its methods take the index of the first cell of a vector.
#[derive(Clone, Copy)]
struct Arrays<T> {
    padded: Shape,
    lower: [Shared<T>; 3],
    upper: [Shared<T>; 3],
    sink: Shared<T>,
    inverse_pivots: Shared<T>,
    f: Shared<T>,
    z: Shared<T>,
    w: Shared<T>,
}

/// The right-hand side, the iterate and a work vector of one level.
pub struct Vectors<T> {
    pub f: Buffer<T>,
    pub z: Buffer<T>,
    pub w: Buffer<T>,
}

/// How far off a line's four neighbours are: 0, the line itself, where there is none.
#[derive(Clone, Copy)]
struct Reach {
    below: [usize; 2],
    above: [usize; 2],
}

impl<T: Real> Arrays<T> {
    fn new(level: &Level<T>, vectors: &mut Vectors<T>) -> Self {
        level.check(&[&vectors.f, &vectors.z, &vectors.w]);
        let address = |array: &Buffer<T>| Shared::reading(array.origin());
        Self {
            padded: level.padded(),
            lower: level.lower.each_ref().map(address),
            upper: level.upper.each_ref().map(address),
            sink: address(&level.sink),
            inverse_pivots: address(&level.inverse_pivots),
            f: address(&vectors.f),
            z: address(&vectors.z),
            w: address(&vectors.w),
        }
    }

    #[inline(always)]
    fn reach(&self, j: usize, k: usize) -> Reach {
        let ([_, line, plane], [_, lines, planes]) = (self.padded.strides(), self.padded.0);
        let or_none = |exists: bool, stride: usize| if exists { stride } else { 0 };
        Reach { below: [or_none(j > 0, line), or_none(k > 0, plane)], above: [or_none(j + 1 < lines, line), or_none(k + 1 < planes, plane)] }
    }

    /// f - A z.
    ///
    /// # Safety
    /// Nothing may write z meanwhile. Along the line z is read one place beyond, at worst in the buffer's guard.
    #[inline(always)]
    unsafe fn residual<S: Simd>(&self, simd: S, cell: usize, reach: Reach) -> T::Lanes<S> {
        // SAFETY: the vector lies in a line, and `reach` leads only to lines that exist.
        unsafe {
            let z = load(simd, self.z.at(cell));
            let mut r = load(simd, self.f.at(cell)) - load(simd, self.sink.at(cell)) * z;
            let mut s = load(simd, self.lower[0].at(cell)) * (load(simd, self.z.at(cell).sub(1)) - z);
            r = load(simd, self.upper[0].at(cell)).mul_add(load(simd, self.z.at(cell + 1)) - z, r);
            for axis in 1..3 {
                s = load(simd, self.lower[axis].at(cell)).mul_add(load(simd, self.z.at(cell - reach.below[axis - 1])) - z, s);
                r = load(simd, self.upper[axis].at(cell)).mul_add(load(simd, self.z.at(cell + reach.above[axis - 1])) - z, r);
            }
            r + s
        }
    }

    /// One line of (E - C_l) y = f, with y = z; or with `CORRECTING`, of (E - C_l) w = f - A z.
    ///
    /// # Safety
    /// The line must be this thread's, and the two below it finished.
    #[inline(always)]
    unsafe fn forward<S: Simd, const CORRECTING: bool>(&self, simd: S, j: usize, k: usize) {
        let (start, reach) = (self.padded.index([0, j, k]), self.reach(j, k));
        let y = if CORRECTING { self.w } else { self.z };
        let mut scan = Scan::<T, S, false>::new(simd, T::zero());
        for step in 0..self.padded.0[0] / T::LANES {
            let cell = start + step * T::LANES;
            // SAFETY: the caller's promise; a neighbouring line is read only where it exists.
            unsafe {
                let mut b = if CORRECTING { self.residual(simd, cell, reach) } else { load(simd, self.f.at(cell)) };
                for axis in [2, 1] {
                    if reach.below[axis - 1] > 0 {
                        b = load(simd, self.lower[axis].at(cell)).mul_add(load(simd, y.at(cell - reach.below[axis - 1])), b);
                    }
                }
                let inverse = load(simd, self.inverse_pivots.at(cell));
                store(y.at(cell), scan.next(inverse * load(simd, self.lower[0].at(cell)), inverse * b));
            }
        }
    }

    /// One line of (E - C_u) y = E y in place, with y = z; or with `CORRECTING`, y = w and then z += w.
    ///
    /// # Safety
    /// The line must be this thread's, and the two above it finished.
    #[inline(always)]
    unsafe fn backward<S: Simd, const CORRECTING: bool>(&self, simd: S, j: usize, k: usize) {
        let (start, reach) = (self.padded.index([0, j, k]), self.reach(j, k));
        let y = if CORRECTING { self.w } else { self.z };
        let mut scan = Scan::<T, S, true>::new(simd, T::zero());
        for step in (0..self.padded.0[0] / T::LANES).rev() {
            let cell = start + step * T::LANES;
            // SAFETY: the caller's promise; a neighbouring line is read only where it exists.
            unsafe {
                let (inverse, mut b) = (load(simd, self.inverse_pivots.at(cell)), load(simd, y.at(cell)));
                for axis in [2, 1] {
                    if reach.above[axis - 1] > 0 {
                        let coupling = inverse * load(simd, self.upper[axis].at(cell));
                        b = coupling.mul_add(load(simd, y.at(cell + reach.above[axis - 1])), b);
                    }
                }
                let found = scan.next(inverse * load(simd, self.upper[0].at(cell)), b);
                store(y.at(cell), found);
                if CORRECTING {
                    store(self.z.at(cell), load(simd, self.z.at(cell)) + found);
                }
            }
        }
    }
}

impl Team {
    /// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
    pub fn smooth<T: Real, const CORRECTING: bool>(&self, level: &Level<T>, vectors: &mut Vectors<T>) {
        let (arrays, [_, lines, planes]) = (Arrays::new(level, vectors), level.shape.0);
        let work = if planes > 1 { level.shape.cells() } else { 0 };
        self.run(work, &|seat| {
            vectorized!(self.level, simd => {
                let arrays = arrays;
                // SAFETY: the wavefront keeps the order that the sweep needs. z is written only if it is not read.
                seat.wavefront::<false>(lines, planes, #[inline(always)] |j, k| unsafe { arrays.forward::<_, CORRECTING>(simd, j, k) })
            })
        });
        self.run(work, &|seat| {
            vectorized!(self.level, simd => {
                let arrays = arrays;
                // SAFETY: the wavefront keeps the order that the sweep needs.
                seat.wavefront::<true>(lines, planes, #[inline(always)] |j, k| unsafe { arrays.backward::<_, CORRECTING>(simd, j, k) })
            })
        });
    }

    /// `coarse` = the sums of f - A z over merged cells.
    pub fn restrict_residual<T: Real>(&self, level: &Level<T>, vectors: &mut Vectors<T>, merging: &[Merging; 3], coarse: &mut [T]) {
        let (arrays, coarse_shape) = (Arrays::new(level, vectors), coarse_shape(level, merging, coarse));
        let (coarse, [coarse_len, lines, planes]) = (Shared::new(coarse), coarse_shape.0);
        self.run(level.shape.cells(), &|seat| {
            vectorized!(self.level, simd => {
                let (arrays, len) = (arrays, arrays.padded.0[0]);
                // SAFETY: z is only read. A coarse line and its first fine line of w belong to one thread.
                seat.each_line(lines, planes, #[inline(always)] |coarse_j, coarse_k| unsafe {
                    let (js, ks) = (merging[1].children(coarse_j), merging[2].children(coarse_k));
                    let first = arrays.padded.index([0, js.start, ks.start]);
                    for k in ks {
                        for j in js.clone() {
                            let (start, reach) = (arrays.padded.index([0, j, k]), arrays.reach(j, k));
                            for step in 0..len / T::LANES {
                                let (sum, r) = (arrays.w.at(first + step * T::LANES), arrays.residual(simd, start + step * T::LANES, reach));
                                store(sum, if start == first { r } else { r + load(simd, sum) });
                            }
                        }
                    }
                    let start = coarse_shape.index([0, coarse_j, coarse_k]);
                    add_pairs(simd, &merging[0], arrays.w.part(first..first + len), coarse.part(start..start + coarse_len));
                })
            })
        });
    }

    /// z += the value in `coarse` of each cell's parent.
    pub fn prolong<T: Real>(&self, level: &Level<T>, vectors: &mut Vectors<T>, merging: &[Merging; 3], coarse: &[T]) {
        let (arrays, coarse_shape) = (Arrays::new(level, vectors), coarse_shape(level, merging, coarse));
        let [coarse_len, lines, planes] = coarse_shape.0;
        self.run(level.shape.cells(), &|seat| {
            vectorized!(self.level, simd => {
                let (arrays, len) = (arrays, arrays.padded.0[0]);
                // SAFETY: the fine lines of a coarse line belong to one thread.
                seat.each_line(lines, planes, #[inline(always)] |coarse_j, coarse_k| unsafe {
                    let (js, ks) = (merging[1].children(coarse_j), merging[2].children(coarse_k));
                    let first = arrays.padded.index([0, js.start, ks.start]);
                    let parents = &coarse[coarse_shape.index([0, coarse_j, coarse_k])..][..coarse_len];
                    repeat_pairs(simd, &merging[0], parents, arrays.w.part(first..first + len));
                    for k in ks {
                        for j in js.clone() {
                            for step in 0..len / T::LANES {
                                let z = arrays.z.at(arrays.padded.index([step * T::LANES, j, k]));
                                store(z, load(simd, z) + load(simd, arrays.w.at(first + step * T::LANES)));
                            }
                        }
                    }
                })
            })
        });
    }
}

/// The padded shape of the next level, checked against the merging and the vector that is to have it.
fn coarse_shape<T: Real>(level: &Level<T>, merging: &[Merging; 3], coarse: &[T]) -> Shape {
    let shape = super::level::padded::<T>(Shape(merging.each_ref().map(Merging::coarse_cells)));
    assert!(merging.each_ref().map(Merging::fine_cells) == level.shape.0 && coarse.len() == shape.cells());
    shape
}

/// Restriction along a line. The padding of `fine` must be zero.
#[inline(always)]
fn add_pairs<T: Real, S: Simd>(simd: S, merging: &Merging, fine: &[T], coarse: &mut [T]) {
    if merging.is_pairs() {
        for (fine, coarse) in fine.chunks(2 * T::LANES).zip(coarse.chunks_exact_mut(T::LANES)) {
            let (first, second) = fine.split_at(T::LANES);
            let first = T::Lanes::from_slice(simd, first);
            let second = if second.is_empty() { splat(simd, T::zero()) } else { T::Lanes::from_slice(simd, second) };
            (first.unzip_low(second) + first.unzip_high(second)).store_slice(coarse);
        }
    } else if merging.coarse_cells() == merging.fine_cells() {
        coarse.copy_from_slice(fine);
    } else {
        for (at, sum) in coarse[..merging.coarse_cells()].iter_mut().enumerate() {
            let children = merging.children(at);
            *sum = fine[children.start] + if children.len() == 2 { fine[children.start + 1] } else { T::zero() };
        }
    }
}

/// Prolongation along a line. What lands in the padding is coupled to nothing.
#[inline(always)]
fn repeat_pairs<T: Real, S: Simd>(simd: S, merging: &Merging, coarse: &[T], fine: &mut [T]) {
    if merging.is_pairs() {
        for (fine, coarse) in fine.chunks_mut(2 * T::LANES).zip(coarse.chunks_exact(T::LANES)) {
            let (parents, (first, second)) = (T::Lanes::from_slice(simd, coarse), fine.split_at_mut(T::LANES));
            parents.zip_low(parents).store_slice(first);
            if !second.is_empty() {
                parents.zip_high(parents).store_slice(second);
            }
        }
    } else if merging.coarse_cells() == merging.fine_cells() {
        fine.copy_from_slice(coarse);
    } else {
        for (at, parent) in coarse[..merging.coarse_cells()].iter().enumerate() {
            let children = merging.children(at);
            (fine[children.start], fine[children.end - 1]) = (*parent, *parent);
        }
    }
}
