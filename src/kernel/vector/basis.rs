//! Work on many vectors at once: projections, combinations, rotations and Gram matrices.

use crate::kernel::simd::{load, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// Rows of a Gram matrix's columns that are held at a time: a dozen columns of them fit the first cache.
pub const GRAM_BLOCK: usize = 256;

/// Elements that pass through all vectors of a basis together.
const STEP: usize = 16;

type FillBlock<'a> = dyn Fn(Range<usize>, &mut [&mut [f64]]) -> f64 + Sync + 'a;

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

    /// Sets two combinations of the same vectors, in one pass over those.
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll, and their sums stay in registers")]
    pub fn combine_twice(&self, [first, second]: [&mut [f64]; 2], weights: &[[f64; 2]], vectors: &[&[f64]]) {
        let len = first.len();
        assert!(second.len() == len && vectors.iter().all(|v| v.len() == len));
        let out = [Shared::new(first), Shared::new(second)];
        let part = |part: Range<usize>| {
            vectorized!(self.level, simd => {
                let (out, whole) = (out, part.end - part.len() % STEP);
                // SAFETY: the lengths were checked, and the part is this thread's.
                unsafe {
                    for i in (part.start..whole).step_by(STEP) {
                        let mut sums = [[f64x4::splat(simd, 0.0); STEP / 4]; 2];
                        for (v, weights) in vectors.iter().zip(weights) {
                            for at in 0..STEP / 4 {
                                let v = load(simd, v.as_ptr().add(i + 4 * at));
                                (sums[0][at], sums[1][at]) = (v.mul_add(weights[0], sums[0][at]), v.mul_add(weights[1], sums[1][at]));
                            }
                        }
                        for at in 0..STEP / 4 {
                            store(out[0].at(i + 4 * at), sums[0][at]);
                            store(out[1].at(i + 4 * at), sums[1][at]);
                        }
                    }
                    for (i, which) in (whole..part.end).flat_map(|i| [(i, 0), (i, 1)]) {
                        *out[which].at(i) = vectors.iter().zip(weights).map(|(v, weights)| v[i] * weights[which]).sum();
                    }
                }
            })
        };
        self.reduce(len, &part, &mut |()| ());
    }

    /// t = `factor` t; then for j from last to first, with `turns[j]` = (c, s) and q = `basis[j]`: (t, q) = (c q + s t, c t - s q).
    pub fn rotate_through<V: DerefMut<Target = [f64]>>(
        &self,
        t: &mut [f64],
        factor: f64,
        turns: &[(f64, f64)],
        basis: &mut [V],
    ) {
        assert!(turns.len() == basis.len() && basis.iter().all(|q| q.len() == t.len()));
        let (len, t, basis): (_, _, Vec<_>) =
            (t.len(), Shared::new(t), basis.iter_mut().map(|q| Shared::new(q)).collect());
        let part = |part: Range<usize>| {
            vectorized!(self.level, simd => {
                let (t, basis, whole) = (t, &basis[..], part.end - part.len() % STEP);
                // SAFETY: the lengths were checked, and the part is this thread's.
                unsafe {
                    for i in (part.start..whole).step_by(STEP) {
                        let mut carried = [f64x4::splat(simd, 0.0); STEP / 4];
                        for (at, carried) in carried.iter_mut().enumerate() {
                            *carried = load(simd, t.at(i + 4 * at)) * factor;
                        }
                        for (q, &(c, s)) in basis.iter().zip(turns).rev() {
                            for (at, t) in carried.iter_mut().enumerate() {
                                let old = load(simd, q.at(i + 4 * at));
                                store(q.at(i + 4 * at), t.mul_add(c, old * -s));
                                *t = t.mul_add(s, old * c);
                            }
                        }
                        for (at, carried) in carried.into_iter().enumerate() {
                            store(t.at(i + 4 * at), carried);
                        }
                    }
                    for i in whole..part.end {
                        *t.at(i) *= factor;
                        for (q, &(c, s)) in basis.iter().zip(turns).rev() {
                            (*t.at(i), *q.at(i)) = (c * *q.at(i) + s * *t.at(i), c * *t.at(i) - s * *q.at(i));
                        }
                    }
                }
            })
        };
        self.reduce(len, &part, &mut |()| ());
    }

    /// The inner products of `count` columns of length `len`, as a full matrix by rows.
    ///
    /// The columns need not exist whole: `fill(rows, columns)` is asked for `step` rows at a time, and returns their
    /// weight. With `partners`, the entry (i, j) for i >= j is the product of column i with partner j instead.
    pub fn gram(
        &self,
        [len, step]: [usize; 2],
        count: usize,
        fill: &FillBlock,
        partners: &[&[f64]],
    ) -> Vec<f64> {
        let padded = count.next_multiple_of(3);
        let part = |part: Range<usize>| {
            let (mut block, mut sums) =
                (vec![Column([0.0; GRAM_BLOCK]); padded], vec![[0.0; 4]; padded * padded]);
            for start in part.clone().step_by(step) {
                let rows = start..part.end.min(start + step);
                let mut columns: [&mut [f64]; MOST_COLUMNS] = std::array::from_fn(|_| &mut [][..]);
                columns
                    .iter_mut()
                    .zip(&mut block)
                    .for_each(|(column, Column(values))| *column = &mut values[..rows.len()]);
                let weight = fill(rows.clone(), &mut columns[..count]);
                let (columns, mut others) = (&columns[..padded], [&[][..]; MOST_COLUMNS]);
                for (j, other) in others[..padded].iter_mut().enumerate() {
                    *other = partners.get(j).map_or(&*columns[j], |partner| &partner[rows.clone()]);
                }
                vectorized!(self.level, simd => add_block(simd, columns, &others, weight, &mut sums));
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

/// Adds `weight` times the lower triangle of block' others to `sums`, in tiles of 3 x 3 that stay in registers.
#[inline(always)]
fn add_block<S: Simd>(simd: S, block: &[&mut [f64]], others: &[&[f64]], weight: f64, sums: &mut [[f64; 4]]) {
    let (count, len) = (block.len(), block[0].len());
    assert!(block.iter().zip(others).all(|(column, other)| column.len() == len && other.len() == len));
    for i in (0..count).step_by(3) {
        for j in (0..=i).step_by(3) {
            let (left, right) = (&block[i..i + 3], &others[j..j + 3]);
            let mut tile = [[f64x4::splat(simd, 0.0); 3]; 3];
            for row in (0..len / 4).map(|step| 4 * step) {
                for (a, tile) in left.iter().zip(&mut tile) {
                    for (b, sum) in right.iter().zip(tile) {
                        // SAFETY: the lengths were checked.
                        let (a, b) =
                            unsafe { (load(simd, a.as_ptr().add(row)), load(simd, b.as_ptr().add(row))) };
                        *sum = a.mul_add(b, *sum);
                    }
                }
            }
            for (p, tile) in tile.into_iter().enumerate() {
                for (q, sum) in tile.into_iter().enumerate() {
                    let total = &mut sums[(i + p) * count + j + q];
                    sum.mul_add(weight, f64x4::load_array(simd, *total)).store_array(total);
                }
            }
        }
    }
    for row in len / 4 * 4..len {
        (0..count).for_each(|i| {
            (0..=i).for_each(|j| sums[i * count + j][0] += weight * block[i][row] * others[j][row])
        });
    }
}
