//! Triangular solves on a grid, plain and transposed.

use crate::kernel::simd::{Scan, load, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Buffer, Real, Shape};
use fearless_simd::prelude::*;
use std::ops::Range;

/// A box with lines this short and so few cells is swept as one long line, cell by cell.
const TINY: (usize, usize) = (7, 1000);

/// The matrix I - C, where C couples each cell to one neighbour along each axis.
///
/// `couplings[axis][cell]` is an entry of that cell's row, and zero where the neighbour is outside the box.
#[derive(Clone, Copy)]
pub struct Triangle<'a> {
    pub shape: Shape,
    pub couplings: &'a [Buffer; 3],
    /// Whether the neighbours come after the cell.
    pub upper: bool,
    pub transposed: bool,
}

#[derive(Clone, Copy)]
struct Sweep<'a> {
    shape: Shape,
    /// Shifted for a transposed solve, so that the index is always that of the cell being found.
    couplings: [Shared<'a, f64>; 3],
    rhs: Shared<'a, f64>,
    weight: Option<Shared<'a, f64>>,
    y: Shared<'a, f64>,
}

impl Team {
    /// Solves `triangle` y = `weight` * `rhs`. No weight means 1, and no `rhs` means y itself.
    ///
    /// Traffic per cell: three couplings, the weight, the right-hand side and y.
    pub fn sweep(&self, triangle: Triangle, weight: Option<&[f64]>, rhs: Option<&[f64]>, y: &mut [f64]) {
        let Triangle { shape, couplings, upper, transposed } = triangle;
        let arrays = couplings.iter().map(|c| &c[..]).chain(weight).chain(rhs).chain([&*y]);
        assert!(arrays.into_iter().all(|array| array.len() == shape.cells()));
        let back = upper != transposed;
        let shifted = |axis: usize| {
            let stride = if transposed { shape.strides()[axis] as isize } else { 0 };
            Shared::reading_with_guards(&couplings[axis]).shifted(if back { stride } else { -stride })
        };
        let y = Shared::new(y);
        let sweep = Sweep {
            shape,
            couplings: [0, 1, 2].map(shifted),
            rhs: rhs.map_or(y, Shared::reading),
            weight: weight.map(Shared::reading),
            y,
        };
        if back { self.sweep_lines::<true>(sweep) } else { self.sweep_lines::<false>(sweep) }
    }

    fn sweep_lines<const BACK: bool>(&self, sweep: Sweep) {
        if sweep.shape.0[0] <= TINY.0 && sweep.shape.cells() <= TINY.1 {
            // SAFETY: the lengths were checked.
            return unsafe { sweep.as_one_line::<BACK>() };
        }
        self.run_wavefront(sweep.shape, &|seat| {
            vectorized!(self.level, simd => {
                let sweep = sweep;
                // SAFETY: the lengths were checked, and the wavefront gives each line to one thread, after
                // the two lines that it reads.
                seat.wavefront::<BACK>(sweep.shape, |_, _| (), #[inline(always)] |j, k| unsafe { sweep.line::<_, BACK>(simd, j, k) })
            })
        });
    }
}

impl Sweep<'_> {
    /// The two slower axes are plain vector work; what is left along the line is a scan.
    ///
    /// # Safety
    /// The line must be this thread's, and its two neighbours finished. Along the line a shifted coupling
    /// is read one place outside its buffer, where the guard holds zero.
    #[inline(always)]
    unsafe fn line<S: Simd, const BACK: bool>(&self, simd: S, j: usize, k: usize) {
        let [len, lines, planes] = self.shape.0;
        let [along, across_lines, across_planes] = self.couplings;
        let start = self.shape.index([0, j, k]);
        let (has_line, has_plane) = if BACK { (j + 1 < lines, k + 1 < planes) } else { (j > 0, k > 0) };
        let before = |cell: usize, stride: usize| self.y.at(if BACK { cell + stride } else { cell - stride });
        let whole = len - len % f64::LANES;
        let mut scan = Scan::<f64, S, BACK>::new(simd, 0.0);
        // SAFETY: every cell lies in the line, and a neighbour is read only where it exists.
        unsafe {
            for step in (0..whole).step_by(f64::LANES) {
                let cell = start + if BACK { len - f64::LANES - step } else { step };
                let mut b = load(simd, self.rhs.at(cell));
                if let Some(weight) = self.weight {
                    b *= load(simd, weight.at(cell));
                }
                if has_plane {
                    b = load(simd, across_planes.at(cell)).mul_add(load(simd, before(cell, len * lines)), b);
                }
                if has_line {
                    b = load(simd, across_lines.at(cell)).mul_add(load(simd, before(cell, len)), b);
                }
                store(self.y.at(cell), scan.next(load(simd, along.at(cell)), b));
            }
            let first = start + if BACK { 0 } else { whole };
            self.one_by_one::<BACK>(first..first + len - whole, has_line, has_plane, scan.latest());
        }
    }

    /// The couplings from the end of one line or plane to the next are zero, and need no test.
    ///
    /// # Safety
    /// All cells must be this thread's.
    unsafe fn as_one_line<const BACK: bool>(&self) {
        let ([_, line, plane], all) = (self.shape.strides(), self.shape.cells());
        let cells = |from: usize, to: usize| if BACK { all - to..all - from } else { from..to };
        // SAFETY: a neighbour is read only once its stride has been passed.
        unsafe {
            let latest = self.one_by_one::<BACK>(cells(0, line), false, false, 0.0);
            let latest = self.one_by_one::<BACK>(cells(line, plane), true, false, latest);
            self.one_by_one::<BACK>(cells(plane, all), true, true, latest);
        }
    }

    /// Goes on from the `latest` y, and returns its own last.
    ///
    /// # Safety
    /// The cells must be this thread's, and the neighbours that they are said to have exist.
    #[inline(always)]
    unsafe fn one_by_one<const BACK: bool>(
        &self,
        cells: Range<usize>,
        has_line: bool,
        has_plane: bool,
        latest: f64,
    ) -> f64 {
        let (Self { couplings: [along, across_lines, across_planes], rhs, weight, y, .. }, [_, line, plane]) =
            (*self, self.shape.strides());
        // SAFETY: the caller's promise.
        let find = |latest: f64, cell: usize| unsafe {
            let before = |stride: usize| *y.at(if BACK { cell + stride } else { cell - stride });
            let mut b = *rhs.at(cell);
            if let Some(weight) = weight {
                b *= *weight.at(cell);
            }
            if has_plane {
                b += *across_planes.at(cell) * before(plane);
            }
            if has_line {
                b += *across_lines.at(cell) * before(line);
            }
            let found = b + *along.at(cell) * latest;
            *y.at(cell) = found;
            found
        };
        if BACK { cells.rfold(latest, find) } else { cells.fold(latest, find) }
    }
}
