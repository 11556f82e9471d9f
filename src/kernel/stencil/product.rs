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
        y: [&mut [f64]; V],
    ) {
        vectorized!(self.level, simd => product_by_stretches(simd, a, transpose, rows, x, y))
    }
}

/// Rows go in stretches over which the same diagonals lie inside the matrix.
#[inline(always)]
fn product_by_stretches<S: Simd, const V: usize>(
    simd: S,
    a: &[Diagonal],
    transpose: bool,
    rows: Range<usize>,
    x: [&[f64]; V],
    mut y: [&mut [f64]; V],
) {
    let n = x[0].len();
    assert!(a.len() <= MOST_DIAGONALS && a.iter().all(|diagonal| diagonal.values.len() >= n));
    assert!(rows.end <= n && x.iter().all(|x| x.len() == n));
    let (mut start, mut terms) = (rows.start, [(std::ptr::null(), 0); MOST_DIAGONALS]);
    while start < rows.end {
        let (mut len, mut count) = (rows.end - start, 0);
        for diagonal in a {
            let column =
                start.wrapping_add_signed(if transpose { -diagonal.offset } else { diagonal.offset });
            if column < n {
                let row = if transpose != diagonal.is_by_column { column } else { start };
                terms[count] = (diagonal.values.as_ptr().wrapping_add(row), column);
                (len, count) = (len.min(n - column), count + 1);
            } else {
                // A column before the first has wrapped around.
                len = len.min(column.wrapping_neg());
            }
        }
        let y = y.each_mut().map(|y| &mut y[start - rows.start..][..len]);
        // SAFETY: over this stretch every term's row and column are less than n.
        unsafe {
            match count {
                7 => sum_of_products(simd, &terms[..7], x, y),
                5 => sum_of_products(simd, &terms[..5], x, y),
                _ => sum_of_products(simd, &terms[..count], x, y),
            }
        }
        start += len;
    }
}

/// `y[i]` = the sum over the terms `(a, first)` of `a[i] x[first + i]`.
///
/// # Safety
/// All of those must exist.
#[inline(always)]
unsafe fn sum_of_products<S: Simd, const V: usize>(
    simd: S,
    terms: &[(*const f64, usize)],
    x: [&[f64]; V],
    mut y: [&mut [f64]; V],
) {
    let len = y[0].len();
    if len < 8 {
        // Lane by lane through the same instructions, so that no bit depends on how rows were cut up.
        for (x, y) in x.iter().zip(y) {
            for (i, y) in y.iter_mut().enumerate() {
                let mut sum = f64x8::splat(simd, 0.0);
                for (a, first) in terms {
                    // SAFETY: the caller's promise.
                    sum = unsafe { f64x8::splat(simd, *a.add(i)).mul_add(*x.get_unchecked(first + i), sum) };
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
            // SAFETY: the caller's promise, as i + 8 <= len.
            unsafe {
                let a = f64x8::from_slice(simd, std::slice::from_raw_parts(a.add(i), 8));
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
