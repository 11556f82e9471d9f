//! Arithmetic with one small block.

use crate::kernel::{Real, greater};

/// By columns, each padded with zeros.
pub type Block<T, const N: usize, const P: usize> = [[T; P]; N];

/// The values as blocks.
#[inline(always)]
pub fn blocks<T, const N: usize, const P: usize>(values: &[T]) -> &[Block<T, N, P>] {
    values.as_chunks().0.as_chunks().0
}

/// A x. The columns are summed in pairs, which shortens the wait for the result.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
pub fn times<T: Real, const N: usize, const P: usize>(a: &Block<T, N, P>, x: &[T]) -> [T; P] {
    let mut sums = [[T::zero(); P]; 2];
    for column in 0..N {
        for row in 0..P {
            let term = a[column][row] * x[column];
            sums[column % 2][row] = if column < 2 { term } else { sums[column % 2][row] + term };
        }
    }
    for row in 0..P {
        sums[0][row] += sums[1][row];
    }
    sums[0]
}

/// `sum` -= A x.
#[inline(always)]
pub fn subtract<T: Real, const N: usize, const P: usize>(sum: &mut [T; P], a: &Block<T, N, P>, x: &[T]) {
    let product = times(a, x);
    for row in 0..P {
        sum[row] -= product[row];
    }
}

/// The inverse of a matrix that is given by rows, by Gauss-Jordan elimination with partial pivoting.
///
/// None if it is singular: if some pivot has cancelled to the share `rounding` of its terms. No change of units affects that.
#[inline(always)]
pub fn inverse<const N: usize>(mut a: [[f64; N]; N], rounding: f64) -> Option<[[f64; N]; N]> {
    let mut terms = a.map(|row| row.map(f64::abs));
    let mut found: [[f64; N]; N] =
        std::array::from_fn(|row| std::array::from_fn(|column| f64::from(row == column)));
    // Rows compete for the pivot by their share of their largest entry.
    let mut scales = terms.map(|row| 1.0 / row.into_iter().fold(f64::MIN_POSITIVE, greater));
    for k in 0..N {
        let size = |row: usize| {
            if a[row][k].abs() > rounding * terms[row][k] { scales[row] * a[row][k].abs() } else { 0.0 }
        };
        let best = (k + 1..N).fold(k, |best, row| if size(row) > size(best) { row } else { best });
        if size(best) == 0.0 {
            return None;
        }
        if best != k {
            [&mut a, &mut terms, &mut found].into_iter().for_each(|rows| rows.swap(k, best));
            scales.swap(k, best);
        }
        let reciprocal = 1.0 / a[k][k];
        for column in 0..N {
            (a[k][column], found[k][column]) = (a[k][column] * reciprocal, found[k][column] * reciprocal);
        }
        for row in (0..N).filter(|row| *row != k) {
            let factor = a[row][k];
            for column in 0..N {
                terms[row][column] += (factor * a[k][column]).abs();
                a[row][column] -= factor * a[k][column];
                found[row][column] -= factor * found[k][column];
            }
        }
    }
    found.as_flattened().iter().all(|value| value.is_finite()).then_some(found)
}
