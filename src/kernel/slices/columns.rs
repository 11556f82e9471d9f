//! A sliced level's couplings as the kernels read them, and the threads' shares of its blocks.

use super::{HEIGHT, SlicedLevel};
use crate::kernel::Real;
use crate::kernel::simd::load;
use crate::kernel::threads::{Shared, Team};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u32x8};
use std::ops::Range;

pub const LOWER: usize = 0;
pub const UPPER: usize = 1;

/// How a column names its targets: as a run from one place, by an index for each, or within the couplings' words.
pub const RUNS: u8 = 0;
pub const INDEXED: u8 = 1;
pub const PACKED: u8 = 2;
/// The bits of such a word that hold the coupling.
pub const COUPLING: u32 = 0xffff_0000;

/// Evaluates `$body` with the level's form as the constant `$form`.
macro_rules! in_form {
    ($level:expr, $form:ident => $body:expr) => {{
        use $crate::kernel::slices::columns::{INDEXED, PACKED, RUNS};
        if $level.is_in_runs() {
            const $form: u8 = RUNS;
            $body
        } else if const { size_of::<T>() == 4 } && $level.is_packed {
            const $form: u8 = PACKED;
            $body
        } else {
            const $form: u8 = INDEXED;
            $body
        }
    }};
}
pub(super) use in_form;

/// The arrays of both halves as addresses.
#[derive(Clone, Copy)]
pub struct Columns<T, const FORM: u8> {
    starts: [Shared<u32>; 2],
    targets: [Shared<u32>; 2],
    couplings: [Shared<T>; 2],
}

/// Each `unsafe` function here needs `place` to be the start of a vector in a block of the level, and `column` one of its own.
impl<T: Real, const FORM: u8> Columns<T, FORM> {
    pub fn new(level: &SlicedLevel<T>) -> Self {
        Self {
            starts: level.halves.each_ref().map(|half| Shared::reading(half.starts.as_ptr())),
            targets: level.halves.each_ref().map(|half| Shared::reading(half.targets.as_ptr())),
            couplings: level.couplings.each_ref().map(|half| Shared::reading(half.as_ptr())),
        }
    }

    /// The same with other values in the lower half.
    pub fn with_lower(self, values: &[T]) -> Self {
        Self { couplings: [Shared::reading(values.as_ptr()), self.couplings[UPPER]], ..self }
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
        (all.start, all.start + usize::from(FORM == RUNS)..all.end)
    }

    #[inline(always)]
    pub unsafe fn coupling<S: Simd>(&self, simd: S, half: usize, column: usize, place: usize) -> T::Lanes<S> {
        // SAFETY: each column has `HEIGHT` couplings.
        let words = unsafe { load(simd, self.couplings[half].at(column * HEIGHT + lane::<T>(place))) };
        match FORM {
            PACKED => Bytes::from_bytes(words.to_bytes() & u32x8::splat(simd, COUPLING).to_bytes()),
            _ => words,
        }
    }

    /// The place that one row of a column points at, unless the level is in runs.
    #[inline(always)]
    unsafe fn target(&self, half: usize, index: usize, place: usize) -> usize {
        // SAFETY: each column has `HEIGHT` couplings and targets.
        unsafe {
            let low =
                self.couplings[half].at(index).cast::<i16>().add(usize::from(cfg!(target_endian = "big")));
            match FORM {
                // Volatile, or the compiler would pick it out of the vector of couplings, which is slower.
                PACKED => place.wrapping_add_signed(low.read_volatile().into()),
                _ => *self.targets[half].at(index) as usize,
            }
        }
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
            if FORM == RUNS {
                return load(simd, v.at(*self.targets[half].at(column) as usize + lane::<T>(place)));
            }
            let first = column * HEIGHT + lane::<T>(place);
            T::Lanes::from_fn(
                simd,
                #[inline(always)]
                |lane| *v.at(self.target(half, first + lane, place)),
            )
        }
    }

    /// The couplings of a whole slice, in double precision.
    #[inline(always)]
    pub unsafe fn wide_coupling<S: Simd>(&self, simd: S, half: usize, column: usize) -> f64x8<S> {
        // SAFETY: as for `coupling`.
        unsafe {
            match FORM {
                PACKED => widened(simd, self.coupling(simd, half, column, 0).as_slice().as_ptr()),
                _ => widened(simd, self.couplings[half].at(column * HEIGHT)),
            }
        }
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
            if FORM == RUNS {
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
    pub(super) fn each_block<T, const BACK: bool>(
        &self,
        level: &SlicedLevel<T>,
        visit: &(dyn Fn(Range<usize>) + Sync),
    ) {
        let places = |(slices, _): &(Range<usize>, u32)| slices.start * HEIGHT..slices.end * HEIGHT;
        let mut colors = level.places.blocks.chunk_by(|a, b| a.1 == b.1);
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
