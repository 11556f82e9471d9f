//! Scattered rows in slices that keep the sweeps' order, and need little padding.
//!
//! A row's wave is the one after those of its earlier neighbours (Anderson & Saad, 1989). The rows of a wave do not
//! touch, so they may be sorted by their numbers of earlier and later neighbours before they are cut into slices.

use super::HEIGHT;
use crate::error::Result;
use crate::kernel::{Rows, filled};
use std::ops::Range;

/// No row comes before one that is so many rows earlier, so that neighbours stay near each other.
const WINDOW: usize = 6000;

/// Orders rows by their earlier neighbours, and then by their later ones, up and down in turn.
fn kind(earlier: usize, later: usize) -> u8 {
    let (earlier, later) = (earlier.min(15) as u8, later.min(15) as u8);
    16 * earlier + if earlier % 2 == 0 { later } else { 15 - later }
}

/// Turns counts into the starts of their groups, each at a multiple of `unit`. Returns the end of the last.
fn lay_out(counts: &mut [u32], first: usize, unit: usize) -> usize {
    counts.iter_mut().fold(first, |start, count| {
        start + (std::mem::replace(count, start as u32) as usize).next_multiple_of(unit)
    })
}

/// Gives a block's `rows` their `places`, from the `first` slice on. Returns how many slices they take.
///
/// If the block `is_late`, its neighbours in other blocks count as earlier ones.
pub fn place_in_waves(
    a: &Rows,
    rows: Range<usize>,
    is_late: bool,
    first: usize,
    places: &mut [u32],
) -> Result<usize> {
    let (waves, mut kinds, mut by_kind) = (&mut places[rows.clone()], filled(rows.len(), 0)?, [0; 256]);
    let mut sizes = filled(rows.len() + 2, 0)?;
    // Waves count from 1, and rows that have none yet have 0.
    let (mut floor, mut last, columns) = (0, 0, a.pattern().1);
    for (own, row) in rows.clone().enumerate() {
        floor = floor.max(waves.get(own.wrapping_sub(WINDOW)).copied().unwrap_or(0));
        let (neighbors, mut after, mut earlier) = (&columns[a.span(row)], floor.max(1) - 1, 0);
        for column in neighbors {
            let wave = waves.get((*column as usize).wrapping_sub(rows.start)).copied();
            after = after.max(wave.unwrap_or(0));
            earlier += usize::from(wave.map_or(is_late, |wave| wave > 0));
        }
        (waves[own], kinds[own]) = (after + 1, kind(earlier, neighbors.len() - earlier));
        sizes[after as usize + 1] += 1;
        by_kind[usize::from(kinds[own])] += 1;
        last = last.max(after as usize + 1);
    }

    let mut order = filled(rows.len(), 0)?;
    lay_out(&mut by_kind, 0, 1);
    for (own, kind) in (0..).zip(kinds) {
        order[by_kind[usize::from(kind)] as usize] = own;
        by_kind[usize::from(kind)] += 1;
    }
    let end = lay_out(&mut sizes[..=last], first * HEIGHT, HEIGHT);
    for own in order.into_iter().map(|own: u32| own as usize) {
        let next = &mut sizes[waves[own] as usize];
        (waves[own], *next) = (*next, next.wrapping_add(1));
    }
    Ok(end / HEIGHT - first)
}
