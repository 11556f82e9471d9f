//! The pivots of a sliced level's incomplete factorization.

use super::columns::{Columns, LOWER, UPPER};
use super::{HEIGHT, SlicedLevel};
use crate::kernel::Real;
use crate::kernel::simd::{load, splat, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use fearless_simd::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct PivotRule<T> {
    /// The share of the dropped fill that is added.
    pub damping: T,
    /// A pivot is kept above this share of its diagonal entry, or if that is less, above so many times its row's
    /// negative couplings, which count as no less than the last share of the diagonal entry.
    pub safe_share: T,
    pub wrong_sign_weight: T,
    pub usual_wrong_sign: T,
}

#[derive(Clone, Copy)]
struct Elimination<T, const RUNS: bool> {
    rule: PivotRule<T>,
    a: Columns<T, RUNS>,
    mirrors: Columns<T, RUNS>,
    sink: Shared<T>,
    inverse: Shared<T>,
    /// For each row that is done, `damping` times its later couplings, over its pivot.
    passed: Shared<T>,
}

impl<T: Real, const RUNS: bool> Elimination<T, RUNS> {
    /// # Safety
    /// The places must be a block of the level and this thread's, and the blocks of earlier colours finished.
    #[inline(always)]
    unsafe fn run<S: Simd>(&self, simd: S, places: Range<usize>) {
        let (Self { rule, a, .. }, zero) = (self, splat(simd, T::zero()));
        let (whole, least) = (T::one() + rule.damping, T::rounded(8.0) * T::epsilon());
        let (mut inverse_before, mut later_before) = (T::zero(), T::zero());
        for place in places.step_by(T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let [mut earlier, mut later, mut wrong_sign, mut eliminated] = [zero; 4];
                for (half, sum) in [(LOWER, &mut earlier), (UPPER, &mut later)] {
                    for column in a.all(half, place) {
                        let coupling = a.coupling(simd, half, column, place);
                        (*sum, wrong_sign) = (*sum + coupling, wrong_sign - coupling.min(zero));
                    }
                }
                let outside = load(simd, self.inverse.at(place));
                let diagonal = (earlier + later) + (load(simd, self.sink.at(place)) + outside);
                let size = (earlier + later) + (wrong_sign + wrong_sign) + outside;
                let floor = (diagonal * rule.safe_share)
                    .min(wrong_sign.max(diagonal * rule.usual_wrong_sign) * rule.wrong_sign_weight);

                store(self.passed.at(place), zero);
                let (first, others) = a.split(LOWER, place);
                for column in others {
                    let mirror = self.mirrors.coupling(simd, LOWER, column, place) * whole;
                    let share = mirror.mul_add(
                        a.fetch(simd, LOWER, column, place, self.inverse),
                        -a.fetch(simd, LOWER, column, place, self.passed),
                    );
                    eliminated = a.coupling(simd, LOWER, column, place).mul_add(share, eliminated);
                }
                let (base, later) = (diagonal - eliminated, later * rule.damping);

                // One that is lost to rounding, as the last of a singular line is, gives way to the size of its row.
                if RUNS {
                    let mirror = self.mirrors.coupling(simd, LOWER, first, place) * whole;
                    let (coupling, mut inverses) =
                        (a.coupling(simd, LOWER, first, place), [T::zero(); HEIGHT]);
                    for (at, inverse) in inverses[..T::LANES].iter_mut().enumerate() {
                        let pivot = base[at] - coupling[at] * ((mirror[at] - later_before) * inverse_before);
                        let is_plain = pivot > floor[at].max(least * size[at]);
                        *inverse = if is_plain { pivot.recip() } else { replace(floor[at], least, size[at]) };
                        (inverse_before, later_before) = (*inverse, later[at]);
                    }
                    store(self.inverse.at(place), load(simd, inverses.as_ptr()));
                } else {
                    let pivot = base.max(floor);
                    let pivot = pivot.simd_gt(size * least).select(pivot, size);
                    store(
                        self.inverse.at(place),
                        pivot.simd_gt(zero).select(splat(simd, T::one()) / pivot, zero),
                    );
                }
                store(self.passed.at(place), later * load(simd, self.inverse.at(place)));
            }
        }
    }
}

/// The inverse of a pivot that was not above its floor, or was lost.
#[inline(always)]
fn replace<T: Real>(floor: T, least: T, size: T) -> T {
    let pivot = if floor > least * size { floor } else { size };
    if pivot > T::zero() { pivot.recip() } else { T::zero() }
}

impl Team {
    /// E_i = a_ii - the sum over earlier neighbours p of c_ip (c_pi - `damping` * the other later couplings of p)/E_p.
    ///
    /// The inverse pivots come as what the diagonal has beyond the level's own sinks and couplings.
    pub fn factor_slices<T: Real>(&self, level: &mut SlicedLevel<T>, rule: PivotRule<T>) {
        match level.is_in_runs() {
            true => self.eliminate::<T, true>(level, rule),
            false => self.eliminate::<T, false>(level, rule),
        }
    }

    fn eliminate<T: Real, const RUNS: bool>(&self, level: &mut SlicedLevel<T>, rule: PivotRule<T>) {
        let a = Columns::<T, RUNS>::new(level);
        let elimination = Elimination {
            rule,
            a,
            mirrors: if level.mirrors.is_empty() { a } else { a.with_lower(&level.mirrors) },
            sink: Shared::reading(level.sink.as_ptr()),
            inverse: Shared::new(&mut level.inverse_pivots),
            passed: Shared::new(&mut level.passed),
        };
        // SAFETY: blocks of one colour do not touch, and the colours come in order.
        self.each_block::<T, false>(
            level,
            &|places| vectorized!(self.level, simd => unsafe { { elimination }.run(simd, places) }),
        );
    }
}
