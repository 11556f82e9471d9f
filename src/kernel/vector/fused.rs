//! Vector updates and inner products in one pass over memory.

use crate::kernel::simd::{Real, splat, vectorized};
use crate::kernel::threads::{Shared, Team};
use fearless_simd::prelude::*;
use std::ops::Range;
use std::sync::atomic::{Ordering, compiler_fence};

const STEP: usize = 8;
const PIECE: usize = 1024;

impl Team {
    /// Applies `formula` at each index to the elements of `changed` and `read`, and sums what it returns.
    ///
    /// The formula is written for scalars; it is inlined into a loop that the compiler vectorises.
    #[inline]
    pub fn update<const W: usize, const R: usize, const K: usize>(
        &self,
        changed: [&mut [f64]; W],
        read: [&[f64]; R],
        formula: impl Fn(&mut [f64; W], [f64; R]) -> [f64; K] + Sync + Copy,
    ) -> [f64; K] {
        let mut lengths = changed.iter().map(|v| v.len()).chain(read.iter().map(|v| v.len()));
        let len = lengths.next().unwrap_or(0);
        assert!(lengths.all(|other| other == len), "vectors of different lengths");
        let (changed, read) = (changed.map(Shared::new), read.map(Shared::reading));
        let mut total = [0.0; K];
        self.reduce(
            len,
            // SAFETY: every vector holds `len` elements, and the parts are disjoint ranges of `0..len`.
            &|part| vectorized!(self.level, _ => unsafe { update_part(changed, read, part.clone(), formula) }),
            &mut |sums: [f64; K]| (0..K).for_each(|k| total[k] += sums[k]),
        );
        total
    }

    /// The sums over all indices of what `formula` returns.
    #[inline]
    pub fn sums<const R: usize, const K: usize>(
        &self,
        read: [&[f64]; R],
        formula: impl Fn([f64; R]) -> [f64; K] + Sync + Copy,
    ) -> [f64; K] {
        self.update([], read, move |[], values| formula(values))
    }

    /// The sum of squares of each vector, over the same few thousand elements, or one cache line in 31 if those are more.
    pub fn sampled_squares<const R: usize>(&self, vectors: [&[f64]; R]) -> [f64; R] {
        vectors.map(|v| {
            let (lines, rest) = v.as_chunks::<8>();
            let sampled = lines.iter().step_by((lines.len() / 128).min(31) | 1);
            let squares =
                |sums: [f64; 8], line: &[f64; 8]| std::array::from_fn(|at| sums[at] + line[at] * line[at]);
            let lanes = self.vectorize(
                #[inline(always)]
                || sampled.fold([0.0; 8], squares),
            );
            lanes.iter().sum::<f64>() + rest.iter().map(|v| v * v).sum::<f64>()
        })
    }

    pub fn dot(&self, u: &[f64], v: &[f64]) -> f64 {
        self.sums([u, v], |[u, v]| [u * v])[0]
    }

    /// Does as `fill`, and returns (y, x), for which each piece is read while it is in cache.
    pub fn fill_and_dot(
        &self,
        y: &mut [f64],
        x: &[f64],
        fill: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
    ) -> f64 {
        assert_eq!(y.len(), x.len());
        let (y, mut total) = (Shared::new(y), 0.0);
        // SAFETY: the pieces are disjoint ranges of both vectors.
        let piece = |piece: Range<usize>| unsafe {
            fill(piece.clone(), y.part(piece.clone()));
            vectorized!(self.level, _ => update_part([], [y, Shared::reading(x)], piece, |[], [y, x]| [y * x])[0])
        };
        let part = |part: Range<usize>| {
            part.clone().step_by(PIECE).map(|start| piece(start..part.end.min(start + PIECE))).sum()
        };
        self.reduce(x.len(), &part, &mut |sum: f64| total += sum);
        total
    }

    /// y += a x.
    pub fn add_multiple(&self, y: &mut [f64], a: f64, x: &[f64]) {
        self.update([y], [x], move |[y], [x]| {
            *y += a * x;
            []
        });
    }

    /// x += a p and r -= a q. Returns (r, r).
    pub fn step_along(&self, x: &mut [f64], r: &mut [f64], a: f64, p: &[f64], q: &[f64]) -> f64 {
        self.update([x, r], [p, q], move |[x, r], [p, q]| {
            *x += a * p;
            *r -= a * q;
            [*r * *r]
        })[0]
    }

    /// y = x + b y.
    pub fn add_to_multiple(&self, y: &mut [f64], b: f64, x: &[f64]) {
        self.update([y], [x], move |[y], [x]| {
            *y = x + b * *y;
            []
        });
    }

    /// y = a x.
    pub fn set_multiple(&self, y: &mut [f64], a: f64, x: &[f64]) {
        self.update([y], [x], move |[y], [x]| {
            *y = a * x;
            []
        });
    }

    /// y = a y.
    pub fn scale(&self, y: &mut [f64], a: f64) {
        if a != 1.0 {
            self.update([y], [], move |[y], []| {
                *y *= a;
                []
            });
        }
    }

    /// The sum of the magnitudes, which is finite only if every value is; and whether any is zero.
    pub fn survey<T: Real>(&self, values: &[T]) -> (f64, bool) {
        let (mut size, mut has_zero) = (0.0, false);
        let part =
            |part: Range<usize>| vectorized!(self.level, simd => survey_part(simd, &values[part.clone()]));
        self.reduce(values.len(), &part, &mut |(sum, zero)| {
            (size, has_zero) = (size + sum, has_zero || zero)
        });
        (size, has_zero)
    }

    /// `to` = `sign` times `from`, in the precision of `to`.
    pub fn convert<T: Real, U: Real>(&self, to: &mut [T], sign: f64, from: &[U]) {
        assert_eq!(to.len(), from.len());
        let convert = |to: &mut [T], from: &[U]| vectorized!(self.level, _ => to.iter_mut().zip(from).for_each(|(to, from)| *to = T::rounded(sign * Into::<f64>::into(*from))));
        if self.threads() == 1 {
            convert(to, from)
        } else {
            self.fill(to, &|range, to| convert(to, &from[range]))
        }
    }

    /// Fills v with repeatable numbers of either sign, whose magnitudes are spread over [1, 2).
    pub fn fill_randomly(&self, v: &mut [f64], seed: u32) {
        let element = move |index: u32| {
            let bits =
                index.wrapping_add(seed.wrapping_mul(0x632b_e5ab)).wrapping_add(1).wrapping_mul(0x9e37_79b1);
            let bits = (bits ^ bits >> 15).wrapping_mul(0x85eb_ca77);
            let bits = u64::from((bits ^ bits >> 13).wrapping_mul(0xc2b2_ae3d));
            f64::from_bits(1f64.to_bits() | bits >> 31 << 63 | bits << 33 >> 12)
        };
        self.fill(v, &|range, v| {
            vectorized!(self.level, _ => for (at, v) in v.iter_mut().enumerate() {
                *v = element((range.start + at) as u32);
            })
        });
    }

    pub fn copy(&self, to: &mut [f64], from: &[f64]) {
        assert_eq!(to.len(), from.len());
        self.fill(to, &|range, to| to.copy_from_slice(&from[range]));
    }
}

#[inline(always)]
fn survey_part<T: Real, S: Simd>(simd: S, values: &[T]) -> (f64, bool) {
    let (mut sums, mut least) = ([splat(simd, T::zero()); 4], splat(simd, T::one()));
    let steps = values.chunks_exact(4 * T::LANES);
    let rest = steps.remainder();
    for step in steps {
        for (sum, lanes) in sums.iter_mut().zip(step.chunks_exact(T::LANES)) {
            let size = T::Lanes::from_slice(simd, lanes).abs();
            (*sum, least) = (*sum + size, least.min(size));
        }
    }
    let whole: f64 = ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum().into();
    let size = rest.iter().fold(whole, |sum, value| sum + Into::<f64>::into(*value).abs());
    (size, least.reduce_min().is_zero() || rest.contains(&T::zero()))
}

/// # Safety
/// `part` must lie in every vector, and no other thread may use that part of `changed`.
#[inline(always)]
unsafe fn update_part<const W: usize, const R: usize, const K: usize>(
    changed: [Shared<f64>; W],
    read: [Shared<f64>; R],
    part: Range<usize>,
    formula: impl Fn(&mut [f64; W], [f64; R]) -> [f64; K] + Copy,
) -> [f64; K] {
    let (mut sums, mut tail) = ([[0.0; STEP]; K], [[0.0; 1]; K]);
    let whole = part.end - part.len() % STEP;
    // SAFETY: each step lies in `part`.
    unsafe {
        for index in (part.start..whole).step_by(STEP) {
            step(changed, read, index, &mut sums, formula);
            if K == 0 {
                // Or the compiler may vectorise across the steps, which under AVX-512 means gathering and scattering.
                compiler_fence(Ordering::SeqCst);
            }
        }
        for index in whole..part.end {
            step(changed, read, index, &mut tail, formula);
        }
    }
    // Seen from here, the sums' last use would lead the compiler to vectorise across them and not along them.
    let sums = std::hint::black_box(sums);
    std::array::from_fn(|k| sums[k].iter().sum::<f64>() + tail[k][0])
}

/// `N` elements: all loads, then the formula, then all stores, so that aliasing cannot hinder vectorising.
///
/// # Safety
/// As for `update_part`, with the part `index..index + N`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "counted loops unroll where iterator adapters may stay calls")]
unsafe fn step<const N: usize, const W: usize, const R: usize, const K: usize>(
    changed: [Shared<f64>; W],
    read: [Shared<f64>; R],
    index: usize,
    sums: &mut [[f64; N]; K],
    formula: impl Fn(&mut [f64; W], [f64; R]) -> [f64; K],
) {
    let mut results = [[0.0; W]; N];
    for lane in 0..N {
        let mut inputs = [0.0; R];
        for v in 0..W {
            // SAFETY: the caller's promise.
            results[lane][v] = unsafe { *changed[v].at(index + lane) };
        }
        for v in 0..R {
            // SAFETY: the caller's promise.
            inputs[v] = unsafe { *read[v].at(index + lane) };
        }
        let terms = formula(&mut results[lane], inputs);
        for k in 0..K {
            sums[k][lane] += terms[k];
        }
    }
    for v in 0..W {
        for lane in 0..N {
            // SAFETY: the caller's promise.
            unsafe { *changed[v].at(index + lane) = results[lane][v] };
        }
    }
}
