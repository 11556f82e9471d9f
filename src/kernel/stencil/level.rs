//! One level of a multigrid cycle as the kernels see it, and a way to fill such arrays line by line.

use crate::error::Result;
use crate::kernel::simd::vectorized;
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Buffer, Real, Shape};
use std::ops::Range;

/// A seven-point matrix in difference form, (A z)_i = sink_i z_i + the sum over neighbours of c_ij (z_i - z_j),
/// with the pivots of its DILU factorization.
///
/// The sink is the row sum, so that A times a constant is right however the couplings c are rounded. Lines are padded to whole
/// vectors. Padding, like any cell that is left out of the cycle, holds zeros throughout.
pub struct GridLevel<T> {
    pub shape: Shape,
    pub lower: [Buffer<T>; 3],
    pub upper: [Buffer<T>; 3],
    pub sink: Buffer<T>,
    pub inverse_pivots: Buffer<T>,
    /// Whether c_ij = c_ji, so that a cycle need not read the lower couplings.
    pub is_symmetric: bool,
}

/// `shape` with its lines padded.
pub fn padded<T: Real>(Shape([n1, n2, n3]): Shape) -> Shape {
    Shape([n1.next_multiple_of(T::LANES), n2, n3])
}

impl<T: Real> GridLevel<T> {
    pub fn zeros(shape: Shape) -> Result<Self> {
        let [l1, l2, l3, u1, u2, u3, sink, inverse_pivots] = Buffer::array(padded::<T>(shape).cells())?;
        Ok(Self {
            shape,
            lower: [l1, l2, l3],
            upper: [u1, u2, u3],
            sink,
            inverse_pivots,
            is_symmetric: false,
        })
    }

    #[inline(always)]
    pub fn padded(&self) -> Shape {
        padded::<T>(self.shape)
    }

    /// Where line `(j, k)` lies in the arrays.
    #[inline(always)]
    pub fn line(&self, j: usize, k: usize) -> Range<usize> {
        let start = self.padded().index([0, j, k]);
        start..start + self.padded().0[0]
    }

    /// The sink, then lower1, upper1, lower2, upper2, lower3 and upper3.
    pub fn coefficients_mut(&mut self) -> [&mut [T]; 7] {
        let ([l1, l2, l3], [u1, u2, u3]) = (&mut self.lower, &mut self.upper);
        [&mut self.sink, l1, u1, l2, u2, l3, u3]
    }

    /// Panics unless the level's arrays and `vectors` have the length that its shape says.
    pub(super) fn check(&self, vectors: &[&Buffer<T>]) {
        let own = self.lower.iter().chain(&self.upper).chain([&self.sink, &self.inverse_pivots]);
        assert!(own.chain(vectors.iter().copied()).all(|array| array.len() == self.padded().cells()));
    }
}

/// How the cells along one axis are merged, singly or in pairs, into those of the next level.
#[derive(Clone, Default, PartialEq)]
pub struct Merging {
    /// Each coarse cell's first fine cell, then the number of fine cells.
    starts: Vec<usize>,
    /// Whether all go in pairs, but for an odd one at the end.
    is_pairs: bool,
}

impl Merging {
    /// Merges cell i with the next wherever `joins(i)` says so and i is still single.
    pub fn new(cells: usize, joins: impl Fn(usize) -> bool) -> Result<Self> {
        let (mut starts, mut next) = (vec![0], 0);
        while next < cells {
            next += if next + 1 < cells && joins(next) { 2 } else { 1 };
            crate::kernel::push(&mut starts, next)?;
        }
        let is_pairs = starts.iter().enumerate().all(|(coarse, start)| *start == cells.min(2 * coarse));
        Ok(Self { starts, is_pairs })
    }

    #[inline(always)]
    pub fn fine_cells(&self) -> usize {
        self.starts[self.coarse_cells()]
    }

    #[inline(always)]
    pub fn coarse_cells(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn is_pairs(&self) -> bool {
        self.is_pairs
    }

    #[inline(always)]
    pub fn children(&self, coarse: usize) -> Range<usize> {
        self.starts[coarse]..self.starts[coarse + 1]
    }

    #[inline]
    pub fn parent(&self, fine: usize) -> usize {
        if self.is_pairs { fine / 2 } else { self.starts.partition_point(|start| *start <= fine) - 1 }
    }
}

impl Team {
    /// Has `fill` write each line `(j, k)` of some arrays of this shape.
    ///
    /// An `#[inline(always)]` closure is compiled with the best vector instructions.
    #[inline]
    pub fn fill_lines<T: Send, const W: usize>(
        &self,
        shape: Shape,
        arrays: [&mut [T]; W],
        fill: impl Fn(usize, usize, [&mut [T]; W]) + Sync,
    ) {
        assert!(arrays.iter().all(|array| array.len() == shape.cells()));
        let ([len, lines, planes], arrays) = (shape.0, arrays.map(Shared::new));
        self.run(shape.cells(), &|seat| {
            vectorized!(self.level, _ => seat.each_line(lines, planes, #[inline(always)] |j, k| {
                let start = shape.index([0, j, k]);
                // SAFETY: the line lies in every array, and is given to this thread alone.
                fill(j, k, arrays.map(|array| unsafe { array.part(start..start + len) }));
            }))
        });
    }
}
