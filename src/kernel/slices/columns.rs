//! A sliced level's couplings as the kernels read them, and the threads' shares of its blocks.

use super::places::Places;
use super::{HEIGHT, Half};
use crate::kernel::Real;
use crate::kernel::simd::load;
use crate::kernel::threads::{Shared, Team};
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

pub const LOWER: usize = 0;
pub const UPPER: usize = 1;

/// The arrays of both halves as addresses, for a level that is in `RUNS` or has an index for each entry.
#[derive(Clone, Copy)]
pub struct Columns<'a, T, const RUNS: bool> {
    starts: [Shared<'a, u32>; 2],
    targets: [Shared<'a, u32>; 2],
    couplings: [Shared<'a, T>; 2],
}

/// Each `unsafe` function here needs `place` to be the start of a vector in a block of the level, and `column` one of its own.
impl<'a, T: Real, const RUNS: bool> Columns<'a, T, RUNS> {
    pub fn new(halves: &'a [Half; 2], couplings: [&'a [T]; 2]) -> Self {
        Self {
            starts: halves.each_ref().map(|half| Shared::reading(&half.starts)),
            targets: halves.each_ref().map(|half| Shared::reading(&half.targets)),
            couplings: couplings.map(Shared::reading),
        }
    }

    #[inline(always)]
    pub unsafe fn all(&self, half: usize, place: usize) -> Range<usize> {
        // SAFETY: there is a start for each slice, and one more.
        unsafe {
            *self.starts[half].at(place / HEIGHT) as usize..*self.starts[half].at(place / HEIGHT + 1) as usize
        }
    }

    /// In runs, the column that joins each row to the next in line; and the others.
    #[inline(always)]
    pub unsafe fn split(&self, half: usize, place: usize) -> (usize, Range<usize>) {
        // SAFETY: the caller's promise.
        let all = unsafe { self.all(half, place) };
        (all.start, all.start + usize::from(RUNS)..all.end)
    }

    #[inline(always)]
    pub unsafe fn coupling<S: Simd>(&self, simd: S, half: usize, column: usize, place: usize) -> T::Lanes<S> {
        // SAFETY: each column has `HEIGHT` couplings.
        unsafe { load(simd, self.couplings[half].at(column * HEIGHT + lane::<T>(place))) }
    }

    /// The values of v that a column points at.
    #[inline(always)]
    pub unsafe fn fetch<S: Simd>(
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
            let first = column * HEIGHT + lane::<T>(place);
            T::Lanes::from_fn(
                simd,
                #[inline(always)]
                |lane| *v.at(*self.targets[half].at(first + lane) as usize),
            )
        }
    }

    /// The couplings of a whole slice, in double precision.
    #[inline(always)]
    pub unsafe fn wide_coupling<S: Simd>(&self, simd: S, half: usize, column: usize) -> f64x8<S> {
        // SAFETY: as for `coupling`.
        unsafe { widened(simd, self.couplings[half].at(column * HEIGHT)) }
    }

    /// What `fetch` gives, for a whole slice.
    #[inline(always)]
    pub unsafe fn wide_fetch<S: Simd>(
        &self,
        simd: S,
        half: usize,
        column: usize,
        v: Shared<f64>,
    ) -> f64x8<S> {
        // SAFETY: as for `fetch`.
        unsafe {
            if RUNS {
                return widened(simd, v.at(*self.targets[half].at(column) as usize));
            }
            f64x8::from_fn(
                simd,
                #[inline(always)]
                |lane| *v.at(*self.targets[half].at(column * HEIGHT + lane) as usize),
            )
        }
    }
}

/// # Safety
/// `HEIGHT` values must be readable at `from`.
#[inline(always)]
pub unsafe fn widened<T: Real, S: Simd>(simd: S, from: *const T) -> f64x8<S> {
    // SAFETY: the caller's promise.
    f64x8::from_fn(
        simd,
        #[inline(always)]
        |lane| unsafe { *from.add(lane) }.into(),
    )
}

/// Which row of its slice a vector starts with.
#[inline(always)]
fn lane<T: Real>(place: usize) -> usize {
    if T::LANES == HEIGHT { 0 } else { place % HEIGHT }
}

impl Team {
    /// Hands the places of each block to one thread, colour by colour; with `BACK`, from the last colour to the first.
    pub(super) fn each_block<const BACK: bool>(
        &self,
        layout: &Places,
        visit: &(dyn Fn(Range<usize>) + Sync),
    ) {
        let places = |(slices, _): &(Range<usize>, u32)| slices.start * HEIGHT..slices.end * HEIGHT;
        let mut colors = layout.blocks.chunk_by(|a, b| a.1 == b.1);
        while let Some(blocks) = if BACK { colors.next_back() } else { colors.next() } {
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
    }
}
