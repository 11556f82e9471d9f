//! The residual and the triangular solves of a matrix of blocks. Vectors hold the unknowns cell by cell.

use super::dense::{Block, blocks, times};
use super::{Blocks, by_size};
use crate::kernel::{Real, Team};
use std::ops::Range;

/// The matrix with its sizes as constants. Its indices were checked when its pattern was made.
#[derive(Clone, Copy)]
struct Unrolled<'a, T, const N: usize, const P: usize> {
    a: &'a Blocks<T>,
    values: &'a [Block<T, N, P>],
    inverse_pivots: &'a [Block<T, N, P>],
}

impl<'a, T: Real, const N: usize, const P: usize> Unrolled<'a, T, N, P> {
    fn new(a: &'a Blocks<T>, lengths: &[usize]) -> Self {
        assert!(lengths.iter().all(|len| *len == N * a.cells()));
        assert!(a.places.len() == a.columns.len() && a.values.len() == N * P * a.columns.len());
        Self { a, values: blocks(&a.values), inverse_pivots: blocks(&a.inverse_pivots) }
    }

    /// A cell's blocks below the diagonal, and its others. Each part lies together among the values.
    #[inline(always)]
    fn parts(self, i: usize) -> [Range<usize>; 2] {
        let (whole, own) = (self.a.span(i), self.a.diagonals[i] as usize);
        [whole.start..own, own..whole.end]
    }

    /// The sum of the products with x of these parts of a block row.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
    fn product<const K: usize>(self, parts: [Range<usize>; K], x: &[[T; N]]) -> [T; P] {
        let mut sums = [[T::zero(); P]; N];
        for part in parts {
            let first = self.a.places.get(part.start).map_or(0, |place| *place as usize);
            for (place, at) in (first..).zip(part) {
                // SAFETY: a part's places are consecutive, each column is a cell, and `new` has checked the lengths.
                let (block, x) = unsafe {
                    (
                        self.values.get_unchecked(place),
                        x.get_unchecked(*self.a.columns.get_unchecked(at) as usize),
                    )
                };
                for column in 0..N {
                    for row in 0..P {
                        sums[column][row] += block[column][row] * x[column];
                    }
                }
            }
        }
        for column in 1..N {
            for row in 0..P {
                sums[0][row] += sums[column][row];
            }
        }
        sums[0]
    }

    #[inline(always)]
    fn remainder<const K: usize>(self, f: &[T; N], parts: [Range<usize>; K], x: &[[T; N]]) -> [T; P] {
        let mut rest = self.product(parts, x);
        (0..N).for_each(|row| rest[row] = f[row] - rest[row]);
        rest
    }

    /// Cell i of E^-1 U x.
    #[inline(always)]
    fn upper_term(self, i: usize, x: &[[T; N]]) -> [T; P] {
        let [_, mut upper] = self.parts(i);
        upper.start += 1;
        times(&self.inverse_pivots[i], &self.product([upper], x))
    }

    /// z = (E + L)^-1 z, and then z = (E + U)^-1 E z.
    #[inline(always)]
    fn solve(self, z: &mut [[T; N]]) {
        for i in 0..z.len() {
            let [lower, _] = self.parts(i);
            let found = times(&self.inverse_pivots[i], &self.remainder(&z[i], [lower], z));
            z[i].copy_from_slice(&found[..N]);
        }
        for i in (0..z.len()).rev() {
            let change = self.upper_term(i, z);
            (0..N).for_each(|row| z[i][row] -= change[row]);
        }
    }

    /// The same solves for w, with f - A z on the right, and z += w. Adding as the forward solve goes supplies its terms L w.
    #[inline(always)]
    fn smooth(self, f: &[[T; N]], z: &mut [[T; N]], w: &mut [[T; N]]) {
        for i in 0..z.len() {
            let [lower, rest] = self.parts(i);
            let change = times(&self.inverse_pivots[i], &self.remainder(&f[i], [rest, lower], z));
            w[i].copy_from_slice(&change[..N]);
            (0..N).for_each(|row| z[i][row] += change[row]);
        }
        for i in (0..z.len()).rev() {
            let change = self.upper_term(i, w);
            (0..N).for_each(|row| w[i][row] -= change[row]);
            (0..N).for_each(|row| z[i][row] -= change[row]);
        }
    }
}

impl<T: Real> Blocks<T> {
    /// w = f - A z.
    pub fn residual(&self, team: &Team, f: &[T], z: &[T], w: &mut [T]) {
        by_size!(self.size, N, P => {
            let a = Unrolled::<T, N, P>::new(self, &[f.len(), z.len(), w.len()]);
            let (f, z) = (f.as_chunks::<N>().0, z.as_chunks::<N>().0);
            team.fill(w.as_chunks_mut::<N>().0, &|cells, w| team.vectorize(
                #[inline(always)]
                || for (cell, w) in cells.zip(w) {
                    w.copy_from_slice(&a.remainder(&f[cell], a.parts(cell), z)[..N]);
                },
            ))
        })
    }

    /// z = M^-1 z, on this thread.
    pub fn solve(&self, team: &Team, z: &mut [T]) {
        by_size!(self.size, N, P => team.vectorize(
            #[inline(always)]
            || Unrolled::<T, N, P>::new(self, &[z.len()]).solve(z.as_chunks_mut().0),
        ))
    }

    /// z += M^-1 (f - A z), on this thread, for factors that have changed only the pivots. w is for work.
    pub fn smooth(&self, team: &Team, f: &[T], z: &mut [T], w: &mut [T]) {
        by_size!(self.size, N, P => team.vectorize(
            #[inline(always)]
            || Unrolled::<T, N, P>::new(self, &[f.len(), z.len(), w.len()]).smooth(f.as_chunks().0, z.as_chunks_mut().0, w.as_chunks_mut().0),
        ))
    }
}
