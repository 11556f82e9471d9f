//! A second copy of a matrix whose rows come in runs with the same offsets from the diagonal, for quick products.
//!
//! Blocks of cells, boxes with pipes or wells, and stencils of 9, 19 or 27 points are such matrices.

use super::{Rows, repeat_shifted};
use crate::error::Result;
use crate::kernel::simd::vectorized;
use crate::kernel::{Buffer, Team, filled, push, reserve};
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use std::ops::Range;

const HEIGHT: usize = 8;
/// The most offsets in a slice. One with more, or that would read past an end of x, is left to the compressed rows.
const MOST_OFFSETS: usize = 128;

/// Slices of eight rows. Each column of a slice holds the entries with one offset.
pub struct Runs {
    /// Each slice's first column, and then their number.
    starts: Vec<u32>,
    /// The index in x that a column's first row points at. Eight values can be read from there.
    targets: Vec<u32>,
    values: Buffer,
    /// For each entry, its index among the values of its slice.
    slots: Vec<u16>,
    width: usize,
}

/// Lists a slice's targets, and gives each entry its slot. Returns how many there are, unless the slice does not suit.
///
/// `known` holds, by target, its index in the list when it was last there.
fn find_targets(
    a: &Rows,
    first: usize,
    known: &mut [u8],
    targets: &mut [u32; 256],
    slots: &mut [u16],
) -> Option<usize> {
    let (mut count, mut rest, mut lane) = (0, slots, 0);
    while lane < HEIGHT {
        let (columns, run) = (&a.columns[a.span(first + lane)], a.run_length(first + lane..first + HEIGHT));
        let slots;
        (slots, rest) = rest.split_at_mut(run * columns.len());
        for (column, slot) in columns.iter().zip(&mut *slots) {
            let target = column.wrapping_sub(lane as u32);
            let at = known.get_mut(target as usize)?;
            if usize::from(*at) >= count || targets[usize::from(*at)] != target {
                (count < MOST_OFFSETS).then_some(())?;
                (targets[count], *at, count) = (target, count as u8, count + 1);
            }
            *slot = (usize::from(*at) * HEIGHT + lane) as u16;
        }
        repeat_shifted(slots, columns.len(), 1);
        lane += run;
    }
    Some(count)
}

impl Runs {
    pub(super) const HEIGHT: usize = HEIGHT;

    /// The pattern of `a`, unless it would hold too many zeros to be worth its memory.
    pub fn new(a: &Rows) -> Result<Option<Self>> {
        let (slices, entries) = (a.height() / HEIGHT, a.values.len());
        let Some(last) = a.width.checked_sub(HEIGHT).filter(|_| slices >= 4) else { return Ok(None) };
        let (mut known, mut found, mut slots) = (filled(last + 1, 0)?, [0; 256], Vec::new());
        let span = |slice: usize| a.starts[slice * HEIGHT] as usize..a.starts[(slice + 1) * HEIGHT] as usize;
        let (mut stored, mut used) = (0, 0);
        for slice in (0..slices.min(64)).map(|at| (2 * at + 1) * slices / (2 * slices.min(64))) {
            let mut slots = filled(span(slice).len(), 0)?;
            let count = find_targets(a, slice * HEIGHT, &mut known, &mut found, &mut slots);
            (stored, used) =
                (stored + count.map_or(2 * slots.len(), |count| count * HEIGHT), used + slots.len());
        }
        if 4 * stored > 5 * used {
            return Ok(None);
        }
        crate::kernel::refill(&mut slots, entries, 0)?;
        let (mut starts, mut targets) = (vec![0], Vec::new());
        reserve(&mut targets, entries / 6)?;
        for slice in 0..slices {
            let count =
                find_targets(a, slice * HEIGHT, &mut known, &mut found, &mut slots[span(slice)]).unwrap_or(0);
            reserve(&mut targets, count)?;
            targets.extend(&found[..count]);
            push(&mut starts, targets.len() as u32)?;
        }
        Ok(Some(Self {
            starts,
            values: Buffer::zeros(targets.len() * HEIGHT)?,
            targets,
            slots,
            width: a.width,
        }))
    }

    #[inline(always)]
    fn columns(&self, slice: usize) -> Range<usize> {
        self.starts.get(slice..slice + 2).map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
    }

    /// The targets and values of a slice's columns; none if it is left to the compressed rows.
    #[inline(always)]
    pub(super) fn slice(&self, slice: usize) -> (&[u32], &[[f64; HEIGHT]]) {
        (&self.targets[self.columns(slice)], &self.values.as_chunks().0[self.columns(slice)])
    }

    /// Takes over the values of the matrix that this was made for.
    pub fn copy_values(&mut self, a: &Rows) {
        for slice in 0..self.starts.len() - 1 {
            let (columns, span) = (
                self.columns(slice),
                a.starts[slice * HEIGHT] as usize..a.starts[(slice + 1) * HEIGHT] as usize,
            );
            if !columns.is_empty() {
                let values = &mut self.values[columns.start * HEIGHT..columns.end * HEIGHT];
                self.slots[span.clone()]
                    .iter()
                    .zip(&a.values[span])
                    .for_each(|(slot, value)| values[usize::from(*slot)] = *value);
            }
        }
    }

    /// The elements `rows` of A x, on this thread. They must start with a slice.
    pub fn product(&self, team: &Team, a: &Rows, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        assert!(rows.start.is_multiple_of(HEIGHT) && x.len() >= self.width && y.len() == rows.len());
        vectorized!(team.level, simd => {
            for (slice, y) in (rows.start / HEIGHT..).zip(y.chunks_mut(HEIGHT)) {
                let columns = self.columns(slice);
                if columns.is_empty() || y.len() < HEIGHT {
                    a.product(slice * HEIGHT..slice * HEIGHT + y.len(), x, y);
                    continue;
                }
                let (values, mut sum) = (&self.values[columns.start * HEIGHT..columns.end * HEIGHT], f64x8::splat(simd, 0.0));
                for (values, &target) in values.chunks_exact(HEIGHT).zip(&self.targets[columns]) {
                    // SAFETY: a target is at least eight short of the width.
                    let x = unsafe { x.get_unchecked(target as usize..target as usize + HEIGHT) };
                    sum = f64x8::from_slice(simd, values).mul_add(f64x8::from_slice(simd, x), sum);
                }
                sum.store_slice(y);
            }
        })
    }
}
