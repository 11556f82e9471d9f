//! The passes of a multigrid cycle over a sliced level. The smoother is M = (E - C_l) E^-1 (E - C_u), as on a grid.

use super::{HEIGHT, SlicedLevel};
use crate::kernel::simd::{Scan, load, splat, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Real, Vectors};
use fearless_simd::prelude::*;
use std::ops::Range;

const LOWER: usize = 0;
const UPPER: usize = 1;

/// A level's arrays and vectors as addresses.
#[derive(Clone, Copy)]
struct Arrays<T, const RUNS: bool> {
    starts: [Shared<u32>; 2],
    targets: [Shared<u32>; 2],
    couplings: [Shared<T>; 2],
    sink: Shared<T>,
    inverse_pivots: Shared<T>,
    f: Shared<T>,
    z: Shared<T>,
    w: Shared<T>,
}

/// Each `unsafe` function here needs `place` to be the start of a vector in a block of the level.
impl<T: Real, const RUNS: bool> Arrays<T, RUNS> {
    fn new(level: &SlicedLevel<T>, Vectors { f, z, w }: &mut Vectors<T>) -> Self {
        assert!([&*f, z, w].iter().all(|vector| vector.len() == level.vector_len()));
        Self {
            starts: level.halves.each_ref().map(|half| Shared::reading(half.starts.as_ptr())),
            targets: level.halves.each_ref().map(|half| Shared::reading(half.targets.as_ptr())),
            couplings: level.couplings.each_ref().map(|half| Shared::reading(half.as_ptr())),
            sink: Shared::reading(level.sink.as_ptr()),
            inverse_pivots: Shared::reading(level.inverse_pivots.as_ptr()),
            f: Shared::new(f),
            z: Shared::new(z),
            w: Shared::new(w),
        }
    }

    #[inline(always)]
    unsafe fn columns(&self, half: usize, place: usize) -> Range<usize> {
        // SAFETY: there is a start for each slice, and one more.
        unsafe {
            *self.starts[half].at(place / HEIGHT) as usize..*self.starts[half].at(place / HEIGHT + 1) as usize
        }
    }

    #[inline(always)]
    unsafe fn coupling<S: Simd>(&self, simd: S, half: usize, column: usize, place: usize) -> T::Lanes<S> {
        // SAFETY: each column has `HEIGHT` couplings.
        unsafe { load(simd, self.couplings[half].at(column * HEIGHT + lane::<T>(place))) }
    }

    /// The values of v that a column points at.
    #[inline(always)]
    unsafe fn fetch<S: Simd>(
        &self,
        simd: S,
        half: usize,
        column: usize,
        place: usize,
        v: Shared<T>,
    ) -> T::Lanes<S> {
        // SAFETY: a target is a place, and a run that holds one ends in the empty slice beside its block at worst.
        unsafe {
            if RUNS {
                return load(simd, v.at(*self.targets[half].at(column) as usize + lane::<T>(place)));
            }
            let targets = self.targets[half].at(column * HEIGHT + lane::<T>(place));
            T::Lanes::from_fn(
                simd,
                #[inline(always)]
                |lane| *v.at(*targets.add(lane) as usize),
            )
        }
    }

    /// f - A z. Nothing may write the z that it reads meanwhile.
    #[inline(always)]
    unsafe fn residual<S: Simd>(&self, simd: S, place: usize) -> T::Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            let z = load(simd, self.z.at(place));
            let mut sums = [load(simd, self.f.at(place)), -load(simd, self.sink.at(place)) * z];
            for half in [LOWER, UPPER] {
                for column in self.columns(half, place) {
                    let difference = self.fetch(simd, half, column, place, self.z) - z;
                    sums[half] = self.coupling(simd, half, column, place).mul_add(difference, sums[half]);
                }
            }
            sums[LOWER] + sums[UPPER]
        }
    }

    /// The same just after z = M^-1 f, which has left the flux from later slices in w (after Eisenstat, 1981).
    #[inline(always)]
    unsafe fn first_residual<S: Simd>(&self, simd: S, place: usize) -> T::Lanes<S> {
        // SAFETY: the caller's promise.
        unsafe {
            let (z, upper) = (load(simd, self.z.at(place)), self.columns(UPPER, place).start);
            let mut sum = load(simd, self.f.at(place)) - load(simd, self.sink.at(place)) * z
                + load(simd, self.w.at(place));
            if RUNS {
                sum = self
                    .coupling(simd, UPPER, upper, place)
                    .mul_add(self.fetch(simd, UPPER, upper, place, self.z) - z, sum);
            }
            for column in self.columns(LOWER, place) {
                let difference = self.fetch(simd, LOWER, column, place, self.z) - z;
                sum = self.coupling(simd, LOWER, column, place).mul_add(difference, sum);
            }
            sum
        }
    }

    /// (E - C_l) z = f; or with `CORRECTING`, (E - C_l) w = f - A z. The blocks of earlier colours must be finished.
    #[inline(always)]
    unsafe fn forward<S: Simd, const CORRECTING: bool>(&self, simd: S, places: Range<usize>) {
        if CORRECTING && !RUNS {
            // SAFETY: the caller's promise.
            return unsafe { self.forward_in_place(simd, places) };
        }
        let (y, mut scan) =
            (if CORRECTING { self.w } else { self.z }, Scan::<T, S, false>::new(simd, T::zero()));
        for place in places.step_by(T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let mut b =
                    if CORRECTING { self.residual(simd, place) } else { load(simd, self.f.at(place)) };
                let (inverse, columns) =
                    (load(simd, self.inverse_pivots.at(place)), self.columns(LOWER, place));
                if RUNS {
                    // A run may reach into this vector, with couplings of zero, and must find nothing infinite there.
                    store(y.at(place), splat(simd, T::zero()));
                }
                for column in columns.start + usize::from(RUNS)..columns.end {
                    b = self
                        .coupling(simd, LOWER, column, place)
                        .mul_add(self.fetch(simd, LOWER, column, place, y), b);
                }
                b *= inverse;
                if RUNS {
                    b = scan.next(inverse * self.coupling(simd, LOWER, columns.start, place), b);
                }
                store(y.at(place), b);
            }
        }
    }

    /// The same correction with z += w at once. An earlier row's z then has its w in it, which saves a third of the fetching.
    #[inline(always)]
    unsafe fn forward_in_place<S: Simd>(&self, simd: S, places: Range<usize>) {
        for place in places.step_by(T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let w = self.residual(simd, place) * load(simd, self.inverse_pivots.at(place));
                store(self.w.at(place), w);
                store(self.z.at(place), load(simd, self.z.at(place)) + w);
            }
        }
    }

    /// (E - C_u) y = E y in place, with y = z and the flux from later slices left in w; or with `CORRECTING`, y = w and then z += w.
    /// The blocks of later colours must be finished.
    #[inline(always)]
    unsafe fn backward<S: Simd, const CORRECTING: bool>(&self, simd: S, places: Range<usize>) {
        let (y, mut scan) =
            (if CORRECTING { self.w } else { self.z }, Scan::<T, S, true>::new(simd, T::zero()));
        for place in (places.start / T::LANES..places.end / T::LANES).rev().map(|vector| vector * T::LANES) {
            // SAFETY: the caller's promise.
            unsafe {
                let (inverse, columns) =
                    (load(simd, self.inverse_pivots.at(place)), self.columns(UPPER, place));
                let [mut b, mut couplings] = [splat(simd, T::zero()); 2];
                // The nearest go last: they have only just been found.
                for column in (columns.start + usize::from(RUNS)..columns.end).rev() {
                    let coupling = self.coupling(simd, UPPER, column, place);
                    (b, couplings) = (
                        coupling.mul_add(self.fetch(simd, UPPER, column, place, y), b),
                        couplings + coupling,
                    );
                }
                let (change, pull) = (inverse * b, b);
                b = inverse.mul_add(b, load(simd, y.at(place)));
                if RUNS {
                    b = scan.next(inverse * self.coupling(simd, UPPER, columns.start, place), b);
                }
                store(y.at(place), b);
                if CORRECTING {
                    store(self.z.at(place), load(simd, self.z.at(place)) + if RUNS { b } else { change });
                } else {
                    store(self.w.at(place), (-couplings).mul_add(b, pull));
                }
            }
        }
    }
}

/// Which row of its slice a vector starts with.
#[inline(always)]
fn lane<T: Real>(place: usize) -> usize {
    if T::LANES == HEIGHT { 0 } else { place % HEIGHT }
}

type Block = (Range<usize>, u32);

impl Team {
    /// Hands the places of each of these blocks to one thread.
    fn each_block(&self, blocks: &[Block], visit: &(dyn Fn(Range<usize>) + Sync)) {
        let places = |(slices, _): &Block| slices.start * HEIGHT..slices.end * HEIGHT;
        // A row here is about twice the work of a grid's cell.
        let total: usize = blocks.iter().map(|block| places(block).len()).sum();
        self.run(if blocks.len() > 1 { 2 * total } else { 0 }, &|seat| {
            // A block goes to the thread in whose share its middle lies.
            let (share, mut before) = (seat.share(total), 0);
            for places in blocks.iter().map(places) {
                let middle = before + places.len() / 2;
                before += places.len();
                if share.contains(&middle) {
                    visit(places);
                }
            }
        });
    }

    /// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
    pub fn smooth_slices<T: Real, const CORRECTING: bool>(
        &self,
        level: &SlicedLevel<T>,
        vectors: &mut Vectors<T>,
    ) {
        match level.is_in_runs() {
            true => self.sweep_slices::<T, true, CORRECTING>(level, vectors),
            false => self.sweep_slices::<T, false, CORRECTING>(level, vectors),
        }
    }

    fn sweep_slices<T: Real, const RUNS: bool, const CORRECTING: bool>(
        &self,
        level: &SlicedLevel<T>,
        vectors: &mut Vectors<T>,
    ) {
        let (arrays, colors) =
            (Arrays::<T, RUNS>::new(level, vectors), level.places.blocks.chunk_by(|a, b| a.1 == b.1));
        for blocks in colors.clone() {
            // SAFETY: blocks of one colour do not touch, and the colours come in order.
            self.each_block(blocks, &|places| vectorized!(self.level, simd => unsafe { { arrays }.forward::<_, CORRECTING>(simd, places) }));
        }
        for blocks in colors.rev() {
            // SAFETY: as above.
            self.each_block(blocks, &|places| vectorized!(self.level, simd => unsafe { { arrays }.backward::<_, CORRECTING>(simd, places) }));
        }
    }

    /// w = f - A z. It is the `first` if z = M^-1 f and w are as the smoothing has left them, and then costs half.
    pub fn slices_residual<T: Real>(&self, level: &SlicedLevel<T>, vectors: &mut Vectors<T>, first: bool) {
        match level.is_in_runs() {
            true => self.store_residual(level, Arrays::<T, true>::new(level, vectors), first),
            false => self.store_residual(level, Arrays::<T, false>::new(level, vectors), first),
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
                        unsafe { store(arrays.w.at(place), if first { arrays.first_residual(simd, place) } else { arrays.residual(simd, place) }) };
                    }
                })
            }
        });
    }
}
