//! The pivots of a grid's DILU factorization: incomplete LU that changes only the diagonal.

use super::level::GridLevel;
use crate::kernel::simd::{inlined, load, splat, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Buffer, Real, Shape};
use fearless_simd::prelude::*;

/// Cells of a line that are taken at a time.
const STRETCH: usize = 64;

/// The arrays of a level that the factorization reads.
struct Coefficients<'a, T> {
    padded: Shape,
    lower: &'a [Buffer<T>; 3],
    upper: &'a [Buffer<T>; 3],
    sink: &'a Buffer<T>,
}

impl Team {
    /// E_i = a_ii - the sum over lower neighbours p of c_ip (c_pi - `damping` * the other upper couplings of p)/E_p.
    ///
    /// A pivot that is lost to rounding, such as the last one of a singular line, is replaced by its row's 1-norm. In a row
    /// with a negative coupling, a pivot is raised to the 1-norm of either triangle's part, which keeps the solves stable.
    pub fn factor_level<T: Real>(&self, level: &mut GridLevel<T>, damping: f64) {
        level.check(&[]);
        let (padded, GridLevel { shape, lower, upper, sink, inverse_pivots, .. }) = (level.padded(), level);
        let (level, inverse) = (&Coefficients { padded, lower, upper, sink }, Shared::new(inverse_pivots));
        self.run_wavefront(*shape, &|seat| {
            vectorized!(self.level, simd => {
                // SAFETY: a line comes after the two that it reads.
                seat.wavefront::<false>(*shape, |_, _| (), #[inline(always)] |j, k| unsafe { factor_line(simd, level, inverse, T::rounded(damping), j, k) })
            })
        });
    }
}

/// Two terms of the recurrence below, back in range. Inlined, its division would lie in the recurrence's path.
#[cold]
#[inline(never)]
fn start_anew(before: f64, p: f64, least: f64) -> (f64, f64) {
    (1.0, if p > least * before { p / before } else { 1.0 })
}

/// With the slower axes eliminated, E_i = base_i - g_i/E_{i-1} is left. Put E_i = base_i p_i/p_{i-1}: then
/// p_i = p_{i-1} - gamma_i p_{i-2}, a recurrence that waits for no division.
///
/// # Safety
/// The line of `inverse` must be this thread's, and the two below it finished.
#[inline(always)]
unsafe fn factor_line<T: Real, S: Simd>(
    simd: S,
    level: &Coefficients<T>,
    inverse: Shared<T>,
    damping: T,
    j: usize,
    k: usize,
) {
    let (line, strides) =
        (level.padded.index([0, j, k])..level.padded.index([0, j + 1, k]), level.padded.strides());
    let least: f64 = 8.0 * Into::<f64>::into(T::epsilon());
    let (zero, one) = (splat(simd, T::zero()), splat(simd, T::one()));
    let (mut inverse_bases, mut gammas) = ([T::zero(); STRETCH + 1], [T::zero(); STRETCH]);
    let mut floors = [T::zero(); STRETCH];
    let (mut p, mut before) = (1.0, 1.0);
    for start in line.clone().step_by(STRETCH) {
        let len = STRETCH.min(line.end - start);
        // SAFETY: each vector lies in the line, a neighbouring line is read only where it exists, and along
        // the line the couplings are read one place before it, at worst in the buffer's guard.
        unsafe {
            let at = inlined(
                #[inline(always)]
                |array: &Buffer<T>, cell: usize, back: usize| load(simd, array.origin().add(cell).sub(back)),
            );
            let passed_on = inlined(
                #[inline(always)]
                |axis: usize, cell: usize| {
                    let others = at(&level.upper[(axis + 1) % 3], cell, strides[axis])
                        + at(&level.upper[(axis + 2) % 3], cell, strides[axis]);
                    at(&level.upper[axis], cell, strides[axis]) - others * damping
                },
            );
            for step in (0..len).step_by(T::LANES) {
                let cell = start + step;
                let mut base = at(level.sink, cell, 0);
                let [mut earlier, mut later, mut least_coupling] = [zero; 3];
                for axis in 0..3 {
                    let (lower, upper) = (at(&level.lower[axis], cell, 0), at(&level.upper[axis], cell, 0));
                    (base, earlier, later) =
                        (base + (lower + upper), earlier + lower.abs(), later + upper.abs());
                    least_coupling = least_coupling.min(lower.min(upper));
                }
                let size = at(level.sink, cell, 0).abs() + (earlier + later);
                store(
                    floors.as_mut_ptr().add(step),
                    least_coupling.simd_lt(zero).select(earlier.max(later), zero),
                );
                for (axis, exists) in [(1, j > 0), (2, k > 0)] {
                    if exists {
                        base -= at(&level.lower[axis], cell, 0)
                            * load(simd, inverse.at(cell - strides[axis]))
                            * passed_on(axis, cell);
                    }
                }
                let base = base.simd_gt(size * T::rounded(least)).select(base, size);
                store(inverse_bases.as_mut_ptr().add(step + 1), base.simd_gt(zero).select(one / base, zero));
            }
            for step in (0..len).step_by(T::LANES) {
                let (own, previous) = (
                    load(simd, inverse_bases.as_ptr().add(step + 1)),
                    load(simd, inverse_bases.as_ptr().add(step)),
                );
                store(
                    gammas.as_mut_ptr().add(step),
                    (at(&level.lower[0], start + step, 0) * own) * (passed_on(0, start + step) * previous),
                );
            }
            for gamma in &mut gammas[..len] {
                let next = p - Into::<f64>::into(*gamma) * before;
                (before, p) = (p, next);
                if !(next > least * before && (1e-100..1e100).contains(&next)) {
                    (before, p) = start_anew(before, next, least);
                }
                *gamma = T::rounded(before / p);
            }
            for step in (0..len).step_by(T::LANES) {
                let found =
                    load(simd, inverse_bases.as_ptr().add(step + 1)) * load(simd, gammas.as_ptr().add(step));
                store(
                    inverse.at(start + step),
                    found / (found * load(simd, floors.as_ptr().add(step))).max(one),
                );
            }
        }
        inverse_bases[0] = inverse_bases[len];
    }
}
