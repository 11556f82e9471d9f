//! The pivots of a sliced level's DILU factorization.
//!
//! They are found in double precision whatever the level's: the last pivot of a line that is weakly coupled to others is a
//! small difference, into which the rounding of the whole line goes.

use super::columns::{Columns, LOWER, UPPER, widened};
use super::{HEIGHT, SlicedLevel};
use crate::error::Result;
use crate::kernel::simd::vectorized;
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Real, refill};
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

/// A pivot's floor is the lesser of `safe_share` a_ii and `wrong_sign_weight` times the size of its row's negative
/// couplings. If those come from convection, it is also at least the 1-norm of either triangle's part of the row.
#[derive(Clone, Copy)]
pub struct PivotRule {
    pub damping: f64,
    pub safe_share: f64,
    pub wrong_sign_weight: f64,
    pub is_convective: bool,
}

#[derive(Clone, Copy)]
struct Elimination<'a, T, const RUNS: bool> {
    rule: PivotRule,
    a: Columns<'a, T, RUNS>,
    mirrors: Columns<'a, T, RUNS>,
    sink: Shared<'a, T>,
    /// For each row that is done, 1/E; for the others, the part of their diagonal that the level does not store.
    inverse: Shared<'a, f64>,
    /// For each row that is done, `damping` times its later couplings, over E.
    passed: Shared<'a, f64>,
    rounded_inverse: Shared<'a, T>,
}

impl<T: Real, const RUNS: bool> Elimination<'_, T, RUNS> {
    /// # Safety
    /// The places must be a block of the level and this thread's, and the blocks of earlier colours finished.
    #[inline(always)]
    unsafe fn run<S: Simd>(&self, simd: S, places: Range<usize>) {
        let (Self { rule, a, .. }, zero) = (self, f64x8::splat(simd, 0.0));
        let (mut inverse_before, mut later_before) = (0.0, 0.0);
        for place in places.step_by(HEIGHT) {
            // SAFETY: the caller's promise.
            unsafe {
                let [mut earlier, mut later, mut wrong_sign, mut eliminated, mut heavier] = [zero; 5];
                for (half, sum) in [(LOWER, &mut earlier), (UPPER, &mut later)] {
                    let before = wrong_sign;
                    for column in a.all(half, place) {
                        let coupling = a.wide_coupling(simd, half, column);
                        (*sum, wrong_sign) = (*sum + coupling, wrong_sign - coupling.min(zero));
                    }
                    heavier = heavier.max(*sum + (wrong_sign - before) * 2.0);
                }
                let couplings = earlier + later + widened(simd, self.inverse.at(place));
                let (diagonal, size) =
                    (couplings + widened(simd, self.sink.at(place)), couplings + wrong_sign * 2.0);
                let floor = (diagonal * rule.safe_share).min(wrong_sign * rule.wrong_sign_weight);
                let floor = if rule.is_convective {
                    wrong_sign.simd_gt(zero).select(floor.max(heavier), floor)
                } else {
                    floor
                };

                let (previous, others) = a.split(LOWER, place);
                for column in others {
                    let mirror = self.mirrors.wide_coupling(simd, LOWER, column) * (1.0 + rule.damping);
                    let share = mirror.mul_add(
                        a.wide_fetch(simd, LOWER, column, self.inverse),
                        -a.wide_fetch(simd, LOWER, column, self.passed),
                    );
                    eliminated = a.wide_coupling(simd, LOWER, column).mul_add(share, eliminated);
                }
                let (base, later) = (diagonal - eliminated, later * rule.damping);

                // In a run each row waits for the one before it.
                let (coupling, mirror) = match RUNS {
                    true => (
                        a.wide_coupling(simd, LOWER, previous),
                        self.mirrors.wide_coupling(simd, LOWER, previous),
                    ),
                    false => (zero, zero),
                };
                let mut inverses = [0.0; HEIGHT];
                for (at, inverse) in inverses.iter_mut().enumerate() {
                    let fill = coupling[at] * ((1.0 + rule.damping) * mirror[at] - later_before);
                    let pivot = if RUNS { base[at] - fill * inverse_before } else { base[at] };
                    let pivot = if pivot > floor[at] { pivot } else { floor[at] };
                    let rounding = Into::<f64>::into(T::epsilon()) * size[at];
                    // A pivot that is lost to rounding is replaced by its row's 1-norm.
                    let pivot = if pivot > 8.0 * rounding { pivot } else { size[at] };
                    *inverse = if pivot > 0.0 { 1.0 / pivot } else { 0.0 };
                    (inverse_before, later_before) = (*inverse, later[at]);
                }
                let inverse = f64x8::load_array(simd, inverses);
                inverse.store_slice(self.inverse.part(place..place + HEIGHT));
                (later * inverse).store_slice(self.passed.part(place..place + HEIGHT));
                (place..)
                    .zip(inverses)
                    .for_each(|(place, inverse)| *self.rounded_inverse.at(place) = T::rounded(inverse));
            }
        }
    }
}

impl Team {
    /// E_i = a_ii - the sum over earlier neighbours p of c_ip (c_pi - `damping` * the other later couplings of p)/E_p.
    ///
    /// `outside(places, by_place)` sets what a_ii has beyond the level's own sink and couplings, where that is not zero.
    pub fn factor_slices<T: Real>(
        &self,
        level: &mut SlicedLevel<T>,
        outside: impl FnOnce(&[u32], &mut [f64]),
        rule: PivotRule,
        room: &mut Vec<f64>,
    ) -> Result {
        refill(room, 2 * level.vector_len(), 0.0)?;
        let (inverse, passed) = room.split_at_mut(level.vector_len());
        outside(level.places(), inverse);
        match level.is_in_runs() {
            true => self.eliminate::<T, true>(level, rule, [inverse, passed]),
            false => self.eliminate::<T, false>(level, rule, [inverse, passed]),
        }
        Ok(())
    }

    fn eliminate<T: Real, const RUNS: bool>(
        &self,
        level: &mut SlicedLevel<T>,
        rule: PivotRule,
        room: [&mut [f64]; 2],
    ) {
        let SlicedLevel { places, halves, couplings: [lower, upper], sink, inverse_pivots, mirrors, .. } =
            level;
        let [inverse, passed] = room.map(Shared::new);
        let elimination = Elimination::<T, RUNS> {
            rule,
            a: Columns::new(halves, [lower, upper]),
            mirrors: Columns::new(halves, [if mirrors.is_empty() { lower } else { mirrors }, upper]),
            sink: Shared::reading(sink),
            inverse,
            passed,
            rounded_inverse: Shared::new(inverse_pivots),
        };
        self.each_block::<false>(places, &|places| {
            // SAFETY: blocks of one colour do not touch, and the colours come in order.
            vectorized!(self.level, simd => unsafe { { elimination }.run(simd, places) })
        });
    }
}
