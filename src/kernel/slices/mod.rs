//! A multigrid level of any pattern, in sliced ELLPACK (SELL) storage: slices of eight rows, stored column by column.
//!
//! A slice has one of two forms. If consecutive rows share their offsets from the diagonal, as along the lines of a block
//! of cells, the level is "in runs": a column has one offset, as in diagonal storage (DIA), and multiplies eight
//! consecutive values. Otherwise each entry has its own index, and the rows are reordered so that no two of a slice are
//! coupled; see `schedule.rs`. A row's position in the level's vectors is called its place.

mod arrange;
mod columns;
mod cycle;
mod pivots;
mod places;
#[cfg(test)]
mod reference;
mod schedule;

pub use pivots::PivotRule;
pub use schedule::Schedule;

use super::{Buffer, Real, Rows};
use crate::error::Result;
use places::Places;
use std::ops::Range;

/// The rows of a slice.
const HEIGHT: usize = 8;

/// No row, or no aggregate.
pub const NONE: u32 = u32::MAX;

/// The slot of entries that the kernels do not use. It lies in a column that belongs to no slice.
const UNUSED: u32 = 0;

/// The columns that point at earlier slices, or those that point at later ones.
#[derive(Default)]
struct Half {
    /// Each slice's first column, and then their number.
    starts: Vec<u32>,
    /// For runs, the place that a column's first row points at; else those of all eight rows.
    ///
    /// In runs a slice's first column joins each row to the one before, or after.
    targets: Vec<u32>,
}

/// A matrix in difference form, like a `GridLevel`. Places that hold no row hold zeros throughout.
pub struct SlicedLevel<T> {
    places: Places,
    halves: [Half; 2],
    /// For each entry of the matrix, twice its index in the couplings, plus 1 for the upper half.
    slots: Vec<u32>,
    /// The rows and indices of entries that join two rows of one slice, which the kernels leave to their caller.
    spilled: Vec<(usize, usize)>,
    couplings: [Buffer<T>; 2],
    sink: Buffer<T>,
    inverse_pivots: Buffer<T>,
    /// For the factorization: c_ji in the slot of each lower c_ij, unless they are the same.
    mirrors: Buffer<T>,
}

impl<T: Real> SlicedLevel<T> {
    pub fn empty() -> Result<Self> {
        let ([lower, upper, sink, inverse_pivots, mirrors], (places, halves, slots, spilled)) =
            (Buffer::array(0)?, Default::default());
        Ok(Self { places, halves, slots, spilled, couplings: [lower, upper], sink, inverse_pivots, mirrors })
    }

    /// The length of the level's vectors.
    pub fn vector_len(&self) -> usize {
        self.sink.len()
    }

    pub fn is_in_runs(&self) -> bool {
        self.places.is_runs
    }

    /// Where each row lies in the level's vectors.
    pub fn places(&self) -> &[u32] {
        &self.places.of_row
    }

    /// For runs: the places of each block of consecutive rows, and its first row.
    pub fn stretches(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        self.places.blocks.iter().map(|(slices, _)| {
            let rows = &self.places.rows[slices.start * HEIGHT..slices.end * HEIGHT];
            let len = rows.iter().rposition(|row| *row != NONE).map_or(0, |last| last + 1);
            (slices.start * HEIGHT..slices.start * HEIGHT + len, rows[0] as usize)
        })
    }

    pub fn spilled(&self) -> &[(usize, usize)] {
        &self.spilled
    }

    /// The row at each place, or `NONE`; then by place the sinks and the inverse pivots.
    pub fn diagonals_mut(&mut self) -> (&[u32], &mut [T], &mut [T]) {
        (&self.places.rows, &mut self.sink, &mut self.inverse_pivots)
    }

    /// After this it must be arranged again before it is filled.
    pub fn free_slots(&mut self) {
        self.slots = Vec::new();
    }

    /// Sets the couplings to `factor` times the entries of a matrix with the pattern that was arranged.
    /// `mirrors` has a_ji beside each a_ij, or is empty if the matrix is symmetric.
    pub fn fill(&mut self, a: &Rows, mirrors: &[f64], factor: f64) -> Result {
        assert_eq!(a.values().len(), self.slots.len());
        let halves = self.couplings.each_mut().map(|half| half.as_mut_ptr());
        for (&slot, value) in self.slots.iter().zip(a.values()) {
            // SAFETY: `arrange` made each half long enough for its slots.
            unsafe { *halves[slot as usize & 1].add(slot as usize >> 1) = T::rounded(factor * value) };
        }
        self.mirrors.refit(if mirrors.is_empty() { 0 } else { self.couplings[0].len() })?;
        for (&slot, value) in self.slots.iter().zip(mirrors) {
            self.mirrors[if slot & 1 == 0 { slot } else { UNUSED } as usize >> 1] =
                T::rounded(factor * value);
        }
        Ok(())
    }
}
