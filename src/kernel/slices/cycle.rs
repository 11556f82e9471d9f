//! The passes of a multigrid cycle over a sliced level. The smoother is M = (E - C_l) E^-1 (E - C_u), as on a grid.

use super::columns::{Columns, LOWER, UPPER};
use super::{HEIGHT, SlicedLevel};
use crate::kernel::simd::{Scan, load, splat, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Real, Vectors};
use fearless_simd::prelude::*;
use std::ops::Range;

/// A level's arrays and vectors as addresses.
#[derive(Clone, Copy)]
struct Arrays<'a, T, const RUNS: bool> {
    a: Columns<'a, T, RUNS>,
    sink: Shared<'a, T>,
    inverse_pivots: Shared<'a, T>,
    f: Shared<'a, T>,
    z: Shared<'a, T>,
    w: Shared<'a, T>,
}

/// Each `unsafe` function here needs `place` to be the start of a vector in a block of the level.
impl<'a, T: Real, const RUNS: bool> Arrays<'a, T, RUNS> {
    fn new(level: &'a SlicedLevel<T>, Vectors { f, z, w }: &'a mut Vectors<T>) -> Self {
        assert!([&*f, z, w].iter().all(|vector| vector.len() == level.vector_len()));
        Self {
            a: Columns::new(&level.halves, [&level.couplings[LOWER], &level.couplings[UPPER]]),
            sink: Shared::reading(&level.sink),
            inverse_pivots: Shared::reading(&level.inverse_pivots),
            f: Shared::reading(f),
            z: Shared::new(z),
            w: Shared::new(w),
        }
    }

    /// `sum` plus the fluxes c_ij (z_j - z_i) of these columns.
    #[inline(always)]
    unsafe fn add_fluxes<S: Simd>(
        &self,
        simd: S,
        mut sum: T::Lanes<S>,
        (half, columns): (usize, Range<usize>),
        place: usize,
    ) -> T::Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            let z = load(simd, self.z.at(place));
            for column in columns {
                let difference = self.a.fetch(simd, half, column, place, self.z) - z;
                sum = self.a.coupling(simd, half, column, place).mul_add(difference, sum);
            }
            sum
        }
    }

    /// f - A z. Nothing may write the z that it reads meanwhile.
    #[inline(always)]
    unsafe fn residual<S: Simd>(&self, simd: S, place: usize) -> T::Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            let drained = -load(simd, self.sink.at(place)) * load(simd, self.z.at(place));
            self.add_fluxes(simd, load(simd, self.f.at(place)), (LOWER, self.a.all(LOWER, place)), place)
                + self.add_fluxes(simd, drained, (UPPER, self.a.all(UPPER, place)), place)
        }
    }

    /// The same just after z = M^-1 f, which has left the flux from later slices in w (after Eisenstat, 1981).
    #[inline(always)]
    unsafe fn first_residual<S: Simd>(&self, simd: S, place: usize) -> T::Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            let (next, others) = self.a.split(UPPER, place);
            let sum = load(simd, self.f.at(place))
                - load(simd, self.sink.at(place)) * load(simd, self.z.at(place))
                + load(simd, self.w.at(place));
            let sum = self.add_fluxes(simd, sum, (UPPER, next..others.start), place);
            self.add_fluxes(simd, sum, (LOWER, self.a.all(LOWER, place)), place)
        }
    }

    /// (E - C_l) z = f; or with `CORRECTING`, (E - C_l) w = f - A z. The blocks of earlier colours must be finished.
    #[inline(always)]
    unsafe fn forward<S: Simd, const CORRECTING: bool>(&self, simd: S, places: Range<usize>) {
        let (a, y, mut scan) =
            (&self.a, if CORRECTING { self.w } else { self.z }, Scan::<T, S, false>::new(simd, T::zero()));
        for place in places.step_by(T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let mut b =
                    if CORRECTING { self.residual(simd, place) } else { load(simd, self.f.at(place)) };
                let (inverse, (previous, others)) =
                    (load(simd, self.inverse_pivots.at(place)), a.split(LOWER, place));
                if RUNS {
                    // A column may reach into this vector, with couplings of zero, and must find nothing infinite there.
                    store(y.at(place), splat(simd, T::zero()));
                }
                for column in others {
                    b = a
                        .coupling(simd, LOWER, column, place)
                        .mul_add(a.fetch(simd, LOWER, column, place, y), b);
                }
                b *= inverse;
                if RUNS {
                    b = scan.next(inverse * a.coupling(simd, LOWER, previous, place), b);
                }
                store(y.at(place), b);
            }
        }
    }

    /// (E - C_u) y = E y in place, with y = z and the flux from later slices left in w; or with `CORRECTING`, y = w and
    /// then z += w. The blocks of later colours must be finished.
    #[inline(always)]
    unsafe fn backward<S: Simd, const CORRECTING: bool>(&self, simd: S, places: Range<usize>) {
        let (a, y, mut scan) =
            (&self.a, if CORRECTING { self.w } else { self.z }, Scan::<T, S, true>::new(simd, T::zero()));
        for place in (places.start / T::LANES..places.end / T::LANES).rev().map(|vector| vector * T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let (inverse, given) = (load(simd, self.inverse_pivots.at(place)), load(simd, y.at(place)));
                let ((next, others), [mut pull, mut couplings]) =
                    (a.split(UPPER, place), [splat(simd, T::zero()); 2]);
                // The nearest go last: they have only just been found.
                for column in others.rev() {
                    let coupling = a.coupling(simd, UPPER, column, place);
                    pull = coupling.mul_add(a.fetch(simd, UPPER, column, place, y), pull);
                    couplings += coupling;
                }
                let mut found = inverse.mul_add(pull, given);
                if RUNS {
                    found = scan.next(inverse * a.coupling(simd, UPPER, next, place), found);
                }
                store(y.at(place), found);
                if CORRECTING {
                    store(self.z.at(place), load(simd, self.z.at(place)) + found);
                } else {
                    store(self.w.at(place), (-couplings).mul_add(found, pull));
                }
            }
        }
    }
}

impl Team {
    /// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
    pub fn smooth_slices<T: Real, const CORRECTING: bool>(
        &self,
        level: &SlicedLevel<T>,
        vectors: &mut Vectors<T>,
    ) {
        match level.is_in_runs() {
            true => self.sweep_slices::<T, true, CORRECTING>(level, Arrays::new(level, vectors)),
            false => self.sweep_slices::<T, false, CORRECTING>(level, Arrays::new(level, vectors)),
        }
    }

    fn sweep_slices<T: Real, const RUNS: bool, const CORRECTING: bool>(
        &self,
        level: &SlicedLevel<T>,
        arrays: Arrays<T, RUNS>,
    ) {
        self.each_block::<false>(&level.places, &|places| {
            // SAFETY: blocks of one colour do not touch, and the colours come in order.
            vectorized!(self.level, simd => unsafe { { arrays }.forward::<_, CORRECTING>(simd, places) })
        });
        self.each_block::<true>(&level.places, &|places| {
            // SAFETY: as above.
            vectorized!(self.level, simd => unsafe { { arrays }.backward::<_, CORRECTING>(simd, places) })
        });
    }

    /// w = f - A z. The `first` after z = M^-1 f finds the upper fluxes in w, and so costs half.
    pub fn slices_residual<T: Real>(&self, level: &SlicedLevel<T>, vectors: &mut Vectors<T>, first: bool) {
        match level.is_in_runs() {
            true => self.store_residual::<T, true>(level, Arrays::new(level, vectors), first),
            false => self.store_residual::<T, false>(level, Arrays::new(level, vectors), first),
        }
    }

    fn store_residual<T: Real, const RUNS: bool>(
        &self,
        level: &SlicedLevel<T>,
        arrays: Arrays<T, RUNS>,
        first: bool,
    ) {
        // Rows wait for no others here, so each block is shared out. A row is about four times the work of a grid's cell.
        self.run(4 * level.vector_len(), &|seat| {
            for (slices, _) in &level.places.blocks {
                let share = seat.share(slices.len());
                vectorized!(self.level, simd => {
                    let arrays = arrays;
                    for place in ((slices.start + share.start) * HEIGHT..(slices.start + share.end) * HEIGHT).step_by(T::LANES) {
                        // SAFETY: the slices are this thread's, and only w is written.
                        unsafe {
                            let residual = match first {
                                true => arrays.first_residual(simd, place),
                                false => arrays.residual(simd, place),
                            };
                            store(arrays.w.at(place), residual);
                        }
                    }
                })
            }
        });
    }
}
