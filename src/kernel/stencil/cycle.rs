//! The passes of a multigrid cycle over one level.
//!
//! With E the pivots and C_l, C_u the couplings, the DILU smoother is M = (E - C_l) E^-1 (E - C_u).

use super::level::{GridLevel, Merging};
use super::transfer::{Pick, Transfer};
use crate::kernel::simd::{Scan, load, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Buffer, Real, Shape};
use fearless_simd::prelude::*;
use std::ops::Range;

/// About so many cells of a plane have their residual formed at a time, and restricted while in cache.
const BAND: usize = 2048;

/// The right-hand side, the iterate and a work vector of one level.
pub struct Vectors<T> {
    pub f: Buffer<T>,
    pub z: Buffer<T>,
    pub w: Buffer<T>,
}

/// A level's arrays and vectors as addresses.
#[derive(Clone, Copy)]
struct Arrays<'a, T> {
    padded: Shape,
    /// For a symmetric level these are the lower neighbours' upper couplings, which saves three arrays' traffic.
    lower: [Shared<'a, T>; 3],
    /// The lower couplings proper, for cells that have no lower neighbour.
    own_lower: [Shared<'a, T>; 3],
    upper: [Shared<'a, T>; 3],
    sink: Shared<'a, T>,
    inverse_pivots: Shared<'a, T>,
    f: Shared<'a, T>,
    z: Shared<'a, T>,
    w: Shared<'a, T>,
}

impl<'a, T: Real> Arrays<'a, T> {
    fn new(level: &'a GridLevel<T>, Vectors { f, z, w }: &'a mut Vectors<T>) -> Self {
        level.check(&[f, z, w]);
        let [own_lower, upper] =
            [&level.lower, &level.upper].map(|side| side.each_ref().map(Shared::reading_with_guards));
        let mirrored = |axis: usize| upper[axis].shifted(-(level.padded().strides()[axis] as isize));
        Self {
            padded: level.padded(),
            lower: if level.is_symmetric { [0, 1, 2].map(mirrored) } else { own_lower },
            own_lower,
            upper,
            sink: Shared::reading(&level.sink),
            inverse_pivots: Shared::reading(&level.inverse_pivots),
            f: Shared::reading(f),
            z: Shared::with_guards(z),
            w: Shared::with_guards(w),
        }
    }

    /// w = f - A z on these lines of plane k, in one flat loop: a coupling that points out of the box is zero.
    ///
    /// # Safety
    /// Those lines of w must be this thread's, and nothing may write z meanwhile.
    #[inline(always)]
    unsafe fn residual<S: Simd>(&self, simd: S, lines: Range<usize>, k: usize) {
        let ([_, line, plane], cells) = (self.padded.strides(), self.padded.cells());
        let (mut start, end) = (self.padded.index([0, lines.start, k]), self.padded.index([0, lines.end, k]));
        while start < end {
            // Where a neighbour would lie outside the arrays, the cell itself stands in for it.
            let stop = if start < line {
                line
            } else if start < cells - line {
                end.min(cells - line)
            } else {
                end
            };
            let below =
                [1, line, plane].map(|stride| if stride == 1 || start >= stride { stride } else { 0 });
            let above =
                [1, line, plane].map(|stride| if stride == 1 || stop + stride <= cells { stride } else { 0 });
            let lower =
                [0, 1, 2].map(|axis| if below[axis] > 0 { self.lower[axis] } else { self.own_lower[axis] });
            for cell in (start..stop).step_by(T::LANES) {
                // SAFETY: all lies in the arrays, but for one place beyond z or before a coupling, which is in the buffer's guard.
                unsafe {
                    let z = load(simd, self.z.at(cell));
                    let (mut r, mut s) = (load(simd, self.f.at(cell)), -load(simd, self.sink.at(cell)) * z);
                    for axis in 0..3 {
                        r = load(simd, lower[axis].at(cell))
                            .mul_add(load(simd, self.z.at(cell).sub(below[axis])) - z, r);
                        s = load(simd, self.upper[axis].at(cell))
                            .mul_add(load(simd, self.z.at(cell + above[axis])) - z, s);
                    }
                    store(self.w.at(cell), r + s);
                }
            }
            start = stop;
        }
    }

    /// One line of (E - C_l) y = `rhs`.
    ///
    /// # Safety
    /// The line of y must be this thread's, and the two below it finished.
    #[inline(always)]
    unsafe fn forward<S: Simd>(&self, simd: S, rhs: Shared<T>, y: Shared<T>, j: usize, k: usize) {
        let (start, [_, line, plane]) = (self.padded.index([0, j, k]), self.padded.strides());
        let mut scan = Scan::<T, S, false>::new(simd, T::zero());
        for step in 0..line / T::LANES {
            let cell = start + step * T::LANES;
            // SAFETY: the caller's promise; a neighbouring line is read only where it exists.
            unsafe {
                let (inverse, mut b) = (load(simd, self.inverse_pivots.at(cell)), load(simd, rhs.at(cell)));
                if k > 0 {
                    b = load(simd, self.lower[2].at(cell)).mul_add(load(simd, y.at(cell - plane)), b);
                }
                b *= inverse;
                if j > 0 {
                    b = (inverse * load(simd, self.lower[1].at(cell)))
                        .mul_add(load(simd, y.at(cell - line)), b);
                }
                store(y.at(cell), scan.next(inverse * load(simd, self.lower[0].at(cell)), b));
            }
        }
    }

    /// One line of (E - C_u) y = E y in place, with y = z; or with `CORRECTING`, y = w and then z += w.
    ///
    /// # Safety
    /// The line must be this thread's, and the two above it finished.
    #[inline(always)]
    unsafe fn backward<S: Simd, const CORRECTING: bool>(&self, simd: S, j: usize, k: usize) {
        let (start, [_, line, plane]) = (self.padded.index([0, j, k]), self.padded.strides());
        let y = if CORRECTING { self.w } else { self.z };
        let mut scan = Scan::<T, S, true>::new(simd, T::zero());
        for step in (0..line / T::LANES).rev() {
            let cell = start + step * T::LANES;
            // SAFETY: the caller's promise; a neighbouring line is read only where it exists.
            unsafe {
                let (inverse, mut b) = (load(simd, self.inverse_pivots.at(cell)), load(simd, y.at(cell)));
                if k + 1 < self.padded.0[2] {
                    b = (inverse * load(simd, self.upper[2].at(cell)))
                        .mul_add(load(simd, y.at(cell + plane)), b);
                }
                if j + 1 < self.padded.0[1] {
                    b = (inverse * load(simd, self.upper[1].at(cell)))
                        .mul_add(load(simd, y.at(cell + line)), b);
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
    /// The first half of z = M^-1 f, which leaves its result in z; or with `CORRECTING`, of z += M^-1 (f - A z), in w.
    pub fn smooth_forward<T: Real, const CORRECTING: bool>(
        &self,
        level: &GridLevel<T>,
        vectors: &mut Vectors<T>,
    ) {
        let arrays = Arrays::new(level, vectors);
        self.run_wavefront(level.shape, &|seat| {
            vectorized!(self.level, simd => {
                let arrays = arrays;
                let (rhs, y) = if CORRECTING { (arrays.w, arrays.w) } else { (arrays.f, arrays.z) };
                seat.wavefront::<false>(
                    level.shape,
                    // SAFETY: these lines are this thread's, and while correcting only w is written.
                    #[inline(always)] |lines, k| if CORRECTING { unsafe { arrays.residual(simd, lines, k) } },
                    // SAFETY: the wavefront keeps the order that the sweep needs.
                    #[inline(always)] |j, k| unsafe { arrays.forward(simd, rhs, y, j, k) },
                )
            })
        });
    }

    /// The second half.
    pub fn smooth_backward<T: Real, const CORRECTING: bool>(
        &self,
        level: &GridLevel<T>,
        vectors: &mut Vectors<T>,
    ) {
        let arrays = Arrays::new(level, vectors);
        self.run_wavefront(level.shape, &|seat| {
            vectorized!(self.level, simd => {
                let arrays = arrays;
                // SAFETY: the wavefront keeps the order that the sweep needs.
                seat.wavefront::<true>(level.shape, |_, _| (), #[inline(always)] |j, k| unsafe { arrays.backward::<_, CORRECTING>(simd, j, k) })
            })
        });
    }

    /// w = f - A z.
    pub fn grid_residual<T: Real>(&self, level: &GridLevel<T>, vectors: &mut Vectors<T>) {
        let (arrays, [_, lines, planes]) = (Arrays::new(level, vectors), level.shape.0);
        self.run(level.shape.cells(), &|seat| {
            vectorized!(self.level, simd => {
                let (arrays, lines) = (arrays, seat.share(lines));
                for k in 0..planes {
                    // SAFETY: these lines are this thread's, and only w is written.
                    unsafe { arrays.residual(simd, lines.clone(), k) };
                }
            })
        });
    }

    /// `coarse` = the sums of f - A z over merged cells.
    pub fn restrict_residual<T: Real>(
        &self,
        level: &GridLevel<T>,
        vectors: &mut Vectors<T>,
        merging: &[Merging; 3],
        coarse: &mut [T],
    ) {
        let (arrays, coarse_len) = (Arrays::new(level, vectors), coarse.len());
        let transfer =
            Transfer::new(merging, (arrays.w, arrays.padded.cells()), (Shared::new(coarse), coarse_len));
        assert!(transfer.fine_shape == arrays.padded);
        let ([_, lines, planes], band) = (transfer.coarse_shape.0, BAND.div_ceil(2 * level.shape.0[0]));
        self.run(level.shape.cells(), &|seat| {
            vectorized!(self.level, simd => {
                let (arrays, transfer) = (arrays, transfer);
                // SAFETY: z is only read. A band of coarse lines, with its fine lines of w, goes to one thread.
                seat.each_line(lines.div_ceil(band), planes, #[inline(always)] |which, k| unsafe {
                    let js = which * band..lines.min((which + 1) * band);
                    for fine_k in merging[2].children(k) {
                        arrays.residual(simd, merging[1].children(js.start).start..merging[1].children(js.end - 1).end, fine_k);
                    }
                    for j in js {
                        transfer.restrict_line(simd, [Pick::Both; 3], j, k);
                    }
                })
            })
        });
    }
}
