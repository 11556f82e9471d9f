//! Products with a matrix stored by diagonals.

use super::simd::vectorized;
use super::team::Team;
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

/// The entries `(i, i + offset)` of a matrix, indexed by their row `i`.
#[derive(Clone, Copy)]
pub struct Diagonal<'a> {
    pub offset: isize,
    pub values: &'a [f64],
}

impl Team {
    /// The elements `rows` of A x, or of A' x, on this thread. A has at most seven diagonals.
    ///
    /// Traffic per row: the diagonals, one x and one y.
    pub fn diagonal_product(
        &self,
        a: &[Diagonal],
        transpose: bool,
        rows: Range<usize>,
        x: &[f64],
        y: &mut [f64],
    ) {
        let n = x.len() as isize;
        let mut start = rows.start as isize;
        // Rows go in stretches over which the same diagonals lie inside the matrix.
        while start < rows.end as isize {
            let mut end = rows.end as isize;
            let (mut terms, mut count) = ([(x, x); 7], 0);
            for diagonal in a {
                let shift = if transpose { -diagonal.offset } else { diagonal.offset };
                let column = start + shift;
                if column < 0 {
                    end = end.min(-shift);
                } else if column < n {
                    end = end.min(n - shift);
                    let row = if transpose { column } else { start };
                    terms[count] = (&diagonal.values[row as usize..], &x[column as usize..]);
                    count += 1;
                }
            }
            let y = &mut y[start as usize - rows.start..end as usize - rows.start];
            vectorized!(self.level, simd => match count {
                7 => sum_of_products(simd, &terms, y),
                6 => sum_of_products(simd, &terms[..6], y),
                5 => sum_of_products(simd, &terms[..5], y),
                _ => sum_of_products(simd, &terms[..count], y),
            });
            start = end;
        }
    }
}

/// `y[i]` = the sum over the terms of `a[i] x[i]`.
#[inline(always)]
fn sum_of_products<S: Simd>(simd: S, terms: &[(&[f64], &[f64])], y: &mut [f64]) {
    let len = y.len();
    assert!(terms.iter().all(|(a, x)| a.len() >= len && x.len() >= len));
    if len < 8 {
        // Lane by lane through the same instructions, so that no bit depends on how rows were cut up.
        for (i, y) in y.iter_mut().enumerate() {
            let mut sum = f64x8::splat(simd, 0.0);
            for (a, x) in terms {
                sum = f64x8::splat(simd, a[i]).mul_add(x[i], sum);
            }
            *y = sum[0];
        }
        return;
    }
    for step in 0..len.div_ceil(8) {
        // The last step overlaps the one before it.
        let i = (8 * step).min(len - 8);
        let mut sum = f64x8::splat(simd, 0.0);
        for (a, x) in terms {
            // SAFETY: i + 8 <= len, and both slices were checked to be that long.
            let (a, x) = unsafe { (a.get_unchecked(i..i + 8), x.get_unchecked(i..i + 8)) };
            sum = f64x8::from_slice(simd, a).mul_add(f64x8::from_slice(simd, x), sum);
        }
        sum.store_slice(&mut y[i..i + 8]);
    }
}
