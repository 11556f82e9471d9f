//! Residuals as if in twice the precision (Ogita, Rump & Oishi, 2005).

use super::Diagonal;
use crate::kernel::simd::vectorized;
use crate::kernel::threads::Team;
use std::ops::Range;

/// Rows whose errors are kept at a time.
const STRETCH: usize = 256;

/// `sum` += a x, and `error` += what rounding takes from the product and the sum.
#[inline(always)]
fn add_product(sum: &mut f64, error: &mut f64, a: f64, x: f64) {
    let product = a * x;
    let next = *sum + product;
    let taken = next - *sum;
    *error += a.mul_add(x, -product) + ((*sum - (next - taken)) + (product - taken));
    *sum = next;
}

impl Team {
    /// The sum of the products of some pairs, less b.
    #[inline]
    pub fn compensated_excess(&self, pairs: impl Iterator<Item = (f64, f64)> + Clone, b: f64) -> f64 {
        vectorized!(self.level, _ => {
            let (mut sum, mut error) = (-b, 0.0);
            for (a, x) in pairs.clone() {
                add_product(&mut sum, &mut error, a, x);
            }
            sum + error
        })
    }

    /// The elements `rows` of `scale` A x - b, on this thread. The scale is a power of two.
    pub fn compensated_diagonal_excess(
        &self,
        (scale, a): (f64, &[Diagonal]),
        rows: Range<usize>,
        x: &[f64],
        b: &[f64],
        y: &mut [f64],
    ) {
        vectorized!(self.level, _ => for (start, sums) in rows.clone().step_by(STRETCH).zip(y.chunks_mut(STRETCH)) {
            let mut errors = [0.0; STRETCH];
            sums.iter_mut().zip(&b[start..]).for_each(|(sum, b)| *sum = -b);
            for Diagonal { offset, values, is_by_column } in a {
                let skipped = (-offset - start as isize).clamp(0, sums.len() as isize) as usize;
                let column = (start + skipped).saturating_add_signed(*offset).min(x.len());
                let values = &values[if *is_by_column { column } else { start + skipped }..];
                for ((sum, error), (a, x)) in sums[skipped..].iter_mut().zip(&mut errors[skipped..]).zip(values.iter().zip(&x[column..])) {
                    add_product(sum, error, scale * a, *x);
                }
            }
            sums.iter_mut().zip(errors).for_each(|(sum, error)| *sum += error);
        })
    }
}
