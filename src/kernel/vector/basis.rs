//! Work on many vectors at once: projections, combinations, rotations and Gram matrices.

use crate::kernel::simd::{load, vectorized};
use crate::kernel::threads::Team;
use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// Rows of a Gram matrix's columns that are held at a time: a dozen columns of them fit the first cache.
const GRAM_BLOCK: usize = 256;

type FillBlock<'a> = dyn Fn(Range<usize>, &mut [&mut [f64]]) + Sync + 'a;

/// The most columns of a Gram matrix.
const MOST_COLUMNS: usize = 36;

impl Team {
    /// `dots[j]` = (`basis[j]`, w). Four vectors share each pass over w.
    pub fn project<V: Deref<Target = [f64]>>(&self, basis: &[V], w: &[f64], dots: &mut [f64]) {
        for (basis, dots) in basis.chunks(4).zip(dots.chunks_mut(4)) {
            let v = |j: usize| basis.get(j).map_or(w, |v| v);
            let sums = self.sums([w, v(0), v(1), v(2), v(3)], |[w, a, b, c, d]| [w * a, w * b, w * c, w * d]);
            dots[..basis.len()].copy_from_slice(&sums[..basis.len()]);
        }
    }

    /// w += `sign` times the sum of `weights[j] basis[j]`. Returns (w, w), if there is a basis.
    pub fn combine<V: Deref<Target = [f64]>>(
        &self,
        w: &mut [f64],
        sign: f64,
        weights: &[f64],
        basis: &[V],
    ) -> f64 {
        let mut square = 0.0;
        for (basis, weights) in basis.chunks(4).zip(weights.chunks(4)) {
            let v = |j: usize| &basis.get(j).unwrap_or(&basis[0])[..];
            let h = [0, 1, 2, 3].map(|j| if j < basis.len() { sign * weights[j] } else { 0.0 });
            [square] = self.update([w], [v(0), v(1), v(2), v(3)], move |[w], [a, b, c, d]| {
                *w += (h[0] * a + h[1] * b) + (h[2] * c + h[3] * d);
                [*w * *w]
            });
        }
        square
    }

    /// For j from last to first, with `turns[j]` = (c, s): (t, `basis[j]`) = (c q + s t, c t - s q), q being `basis[j]`.
    pub fn rotate_through<V: DerefMut<Target = [f64]>>(
        &self,
        t: &mut [f64],
        turns: &[(f64, f64)],
        basis: &mut [V],
    ) {
        #[inline(always)]
        fn turn((c, s): (f64, f64), t: &mut f64, q: &mut f64) {
            (*t, *q) = (c * *q + s * *t, c * *t - s * *q);
        }
        for (basis, turns) in basis.rchunks_mut(3).zip(turns.rchunks(3)) {
            if let ([p, q, r], &[first, second, third]) = (&mut *basis, turns) {
                self.update([t, p, q, r], [], move |[t, p, q, r], []| {
                    turn(third, t, r);
                    turn(second, t, q);
                    turn(first, t, p);
                    []
                });
                continue;
            }
            for (q, &only) in basis.iter_mut().zip(turns).rev() {
                self.update([t, q], [], move |[t, q], []| {
                    turn(only, t, q);
                    []
                });
            }
        }
    }

    /// The inner products of `count` columns of length `len`, as a full matrix by rows.
    ///
    /// The columns need not exist whole: `fill(rows, columns)` is asked for a block of rows at a time.
    /// With `partners`, the entry (i, j) for i >= j is the product of column i with partner j instead.
    pub fn gram(&self, len: usize, count: usize, fill: &FillBlock, partners: &[&[f64]]) -> Vec<f64> {
        let padded = count.next_multiple_of(3);
        let part = |part: Range<usize>| {
            let mut block = vec![Column([0.0; GRAM_BLOCK]); padded];
            let mut others = vec![Column([0.0; GRAM_BLOCK]); if partners.is_empty() { 0 } else { padded }];
            let mut sums = vec![[0.0; 4]; padded * padded];
            for start in part.clone().step_by(GRAM_BLOCK) {
                let rows = start..part.end.min(start + GRAM_BLOCK);
                let mut columns: [&mut [f64]; MOST_COLUMNS] = std::array::from_fn(|_| &mut [][..]);
                for (column, Column(values)) in columns.iter_mut().zip(&mut block) {
                    values[rows.len()..].fill(0.0);
                    *column = &mut values[..rows.len()];
                }
                for (partner, Column(values)) in partners.iter().zip(&mut others) {
                    values[..rows.len()].copy_from_slice(&partner[rows.clone()]);
                }
                fill(rows, &mut columns[..count]);
                let others = if partners.is_empty() { &block } else { &others };
                vectorized!(self.level, simd => add_block(simd, &block, others, &mut sums));
            }
            sums
        };
        let mut gram = vec![0.0; count * count];
        self.reduce(len, &part, &mut |sums: Vec<[f64; 4]>| {
            for (index, entry) in gram.iter_mut().enumerate() {
                let (i, j) = (index / count, index % count);
                *entry += sums[i.max(j) * padded + i.min(j)].iter().sum::<f64>();
            }
        });
        gram
    }
}

#[derive(Clone)]
#[repr(align(64))]
struct Column([f64; GRAM_BLOCK]);

/// Adds the lower triangle of block' others to `sums`, in tiles of 3 x 3 that stay in registers.
#[inline(always)]
fn add_block<S: Simd>(simd: S, block: &[Column], others: &[Column], sums: &mut [[f64; 4]]) {
    let count = block.len();
    for i in (0..count).step_by(3) {
        for j in (0..=i).step_by(3) {
            let (left, right) = (&block[i..i + 3], &others[j..j + 3]);
            let mut tile = [[f64x4::splat(simd, 0.0); 3]; 3];
            for row in (0..GRAM_BLOCK).step_by(4) {
                for (a, tile) in left.iter().zip(&mut tile) {
                    for (b, sum) in right.iter().zip(tile) {
                        // SAFETY: GRAM_BLOCK is a multiple of four.
                        let (a, b) =
                            unsafe { (load(simd, a.0.as_ptr().add(row)), load(simd, b.0.as_ptr().add(row))) };
                        *sum = a.mul_add(b, *sum);
                    }
                }
            }
            for (p, tile) in tile.into_iter().enumerate() {
                for (q, sum) in tile.into_iter().enumerate() {
                    let total = &mut sums[(i + p) * count + j + q];
                    (f64x4::load_array(simd, *total) + sum).store_array(total);
                }
            }
        }
    }
}
