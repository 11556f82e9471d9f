//! Products with a matrix stored by diagonals.

use crate::kernel::simd::vectorized;
use crate::kernel::threads::Team;
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

/// With more, the processor no longer reads ahead in all of them.
pub const MOST_DIAGONALS: usize = 13;

/// The entries `(i, i + offset)` of a matrix, indexed by their row `i`, or by their column.
#[derive(Clone, Copy)]
pub struct Diagonal<'a> {
    pub offset: isize,
    pub values: &'a [f64],
    pub is_by_column: bool,
}

impl Team {
    /// The elements `rows` of A x, or of A' x, for `V` vectors at once, on this thread.
    ///
    /// Traffic per row: the diagonals, and one x and one y for each vector.
    pub fn diagonal_product<const V: usize>(
        &self,
        a: &[Diagonal],
        transpose: bool,
        rows: Range<usize>,
        x: [&[f64]; V],
        mut y: [&mut [f64]; V],
    ) {
        let n = x[0].len() as isize;
        let (mut start, mut terms) = (rows.start as isize, [(x[0], 0); MOST_DIAGONALS]);
        // Rows go in stretches over which the same diagonals lie inside the matrix.
        while start < rows.end as isize {
            let mut end = rows.end as isize;
            let mut count = 0;
            for diagonal in a {
                let shift = if transpose { -diagonal.offset } else { diagonal.offset };
                let column = start + shift;
                if column < 0 {
                    end = end.min(-shift);
                } else if column < n {
                    end = end.min(n - shift);
                    let row = if transpose != diagonal.is_by_column { column } else { start };
                    terms[count] = (&diagonal.values[row as usize..], column as usize);
                    count += 1;
                }
            }
            let y = y.each_mut().map(|y| &mut y[start as usize - rows.start..end as usize - rows.start]);
            vectorized!(self.level, simd => match count {
                7 => sum_of_products(simd, &terms[..7], x, y),
                5 => sum_of_products(simd, &terms[..5], x, y),
                _ => sum_of_products(simd, &terms[..count], x, y),
            });
            start = end;
        }
    }
}

/// `y[i]` = the sum over the terms `(a, first)` of `a[i] x[first + i]`.
#[inline(always)]
fn sum_of_products<S: Simd, const V: usize>(
    simd: S,
    terms: &[(&[f64], usize)],
    x: [&[f64]; V],
    mut y: [&mut [f64]; V],
) {
    let len = y[0].len();
    assert!(terms.iter().all(|(a, first)| a.len() >= len && x.iter().all(|x| x.len() >= first + len)));
    if len < 8 {
        // Lane by lane through the same instructions, so that no bit depends on how rows were cut up.
        for (x, y) in x.iter().zip(y) {
            for (i, y) in y.iter_mut().enumerate() {
                let mut sum = f64x8::splat(simd, 0.0);
                for (a, first) in terms {
                    sum = f64x8::splat(simd, a[i]).mul_add(x[first + i], sum);
                }
                *y = sum[0];
            }
        }
        return;
    }
    for step in 0..len.div_ceil(8) {
        // The last step overlaps the one before it.
        let i = (8 * step).min(len - 8);
        let mut sums = [f64x8::splat(simd, 0.0); V];
        for (a, first) in terms {
            // SAFETY: i + 8 <= len, and the slices were checked to reach that far.
            unsafe {
                let a = f64x8::from_slice(simd, a.get_unchecked(i..i + 8));
                for (sum, x) in sums.iter_mut().zip(&x) {
                    *sum =
                        a.mul_add(f64x8::from_slice(simd, x.get_unchecked(first + i..first + i + 8)), *sum);
                }
            }
        }
        for (sum, y) in sums.iter().zip(&mut y) {
            sum.store_slice(&mut y[i..i + 8]);
        }
    }
}
