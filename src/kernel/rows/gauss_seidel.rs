//! One symmetric Gauss-Seidel sweep from zero, on a matrix as it is stored: z = (D + U)^-1 D (D + L)^-1 r.
//!
//! It has no set-up. A zero on the diagonal gives a z that is not finite.

use super::sweep::DiagonalTriangle;
use super::{AHEAD, Rows, Runs};
use crate::kernel::simd::{Scan, prefetch, vectorized};
use crate::kernel::stencil::MOST_DIAGONALS;
use crate::kernel::{Diagonal, Team};
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

impl Team {
    /// For a matrix that is stored by diagonals.
    pub fn gauss_seidel(&self, a: &[Diagonal], r: &[f64], z: &mut [f64]) {
        let Some(main) = a.iter().find(|diagonal| diagonal.offset == 0) else { return z.fill(f64::NAN) };
        let mut sorted = [*main; MOST_DIAGONALS];
        let sorted = &mut sorted[..a.len()];
        sorted.copy_from_slice(a);
        sorted.sort_unstable_by_key(|diagonal| diagonal.offset);
        let (middle, pivots) = (sorted.partition_point(|diagonal| diagonal.offset < 0), Some(main.values));
        self.diagonal_sweep(DiagonalTriangle { diagonals: &sorted[..middle], pivots }, None, Some(r), z);
        self.diagonal_sweep(DiagonalTriangle { diagonals: &sorted[middle + 1..], pivots }, pivots, None, z);
    }
}

impl Rows {
    pub fn gauss_seidel(&self, r: &[f64], z: &mut [f64]) {
        self.relax::<false>(0..self.height(), r, z);
        self.relax::<true>(0..self.height(), r, z);
    }

    /// z_i = (r_i - (L z)_i) / a_ii for these rows; or with `BACK`, z_i -= (U z)_i / a_ii from the last to the first.
    #[inline(always)]
    fn relax<const BACK: bool>(&self, mut rows: Range<usize>, r: &[f64], z: &mut [f64]) {
        assert!(z.len() == self.width && r.len() == z.len());
        while let Some(i) = if BACK { rows.next_back() } else { rows.next() } {
            let (mut entries, mut sum, mut diagonal) = (self.row(i), if BACK { 0.0 } else { r[i] }, 0.0);
            let ahead = if BACK { self.span(i).start.wrapping_sub(AHEAD) } else { self.span(i).end + AHEAD };
            prefetch(&self.values, ahead);
            prefetch(&self.columns, ahead);
            while let Some((j, value)) = if BACK { entries.next_back() } else { entries.next() } {
                if if BACK { j <= i } else { j >= i } {
                    diagonal = if j == i { value } else { 0.0 };
                    break;
                }
                // SAFETY: a column is less than the width.
                sum -= value * unsafe { z.get_unchecked(j) };
            }
            // The division does not wait for z.
            z[i] = sum * (1.0 / diagonal) + if BACK { z[i] } else { 0.0 };
        }
    }
}

impl Runs {
    pub fn gauss_seidel(&self, team: &Team, a: &Rows, r: &[f64], z: &mut [f64]) {
        assert!(z.len() == a.width && r.len() == z.len());
        vectorized!(team.level, simd => {
            self.relax::<_, false>(simd, a, r, z);
            self.relax::<_, true>(simd, a, r, z);
        })
    }

    /// As for compressed rows, to which the slices that do not suit vectors are left.
    #[inline(always)]
    fn relax<S: Simd, const BACK: bool>(&self, simd: S, a: &Rows, r: &[f64], z: &mut [f64]) {
        let (mut slices, zero) = (0..z.len().div_ceil(Self::HEIGHT), f64x8::splat(simd, 0.0));
        let mut scan = Scan::<f64, S, BACK>::new(simd, 0.0);
        while let Some(slice) = if BACK { slices.next_back() } else { slices.next() } {
            let rows = slice * Self::HEIGHT..z.len().min((slice + 1) * Self::HEIGHT);
            let (targets, values) = self.slice(slice);
            // How far the sweep has left a column's entries behind.
            let distance = |target: u32| (rows.start as isize - target as isize) * if BACK { -1 } else { 1 };
            let ([mut diagonal, mut next, mut sum], mut suits) = ([zero; 3], !targets.is_empty());
            for (&target, values) in targets.iter().zip(values) {
                let values = f64x8::load_array(simd, *values);
                match distance(target) {
                    ..0 => {}
                    0 => diagonal = values,
                    1 => next = values,
                    2..8 => suits = false,
                    _ => {
                        sum = values
                            .mul_add(f64x8::from_slice(simd, &z[target as usize..][..Self::HEIGHT]), sum)
                    }
                }
            }
            if !suits {
                a.relax::<BACK>(rows.clone(), r, z);
                scan = Scan::new(simd, z[if BACK { rows.start } else { rows.end - 1 }]);
                continue;
            }
            let (inverse, given) = (f64x8::splat(simd, 1.0) / diagonal, if BACK { &*z } else { r });
            let given = f64x8::from_slice(simd, &given[rows.clone()]);
            let found = if BACK { given - sum * inverse } else { (given - sum) * inverse };
            let ((a_low, a_high), (low, high)) = ((-next * inverse).split(), found.split());
            let found = if BACK {
                let high = scan.next(a_high, high);
                scan.next(a_low, low).combine(high)
            } else {
                scan.next(a_low, low).combine(scan.next(a_high, high))
            };
            found.store_slice(&mut z[rows]);
        }
    }
}
