//! Where each row goes: blocks that threads can sweep at once, and within them slices.

use super::schedule::{Block, Schedule};
use super::{HEIGHT, NONE};
use crate::error::Result;
use crate::kernel::{Rows, refill};
use std::ops::Range;

/// A smaller matrix is one block.
const LEAST_FOR_BLOCKS: usize = 48_000;
/// A column of indices costs about so many columns of a run.
const COST_OF_INDICES: usize = 3;

/// An empty slice lies before and after each block, so that no vector that is read reaches into two blocks.
#[derive(Default)]
pub struct Places {
    pub is_runs: bool,
    pub of_row: Vec<u32>,
    /// The row at each place, or `NONE`.
    pub rows: Vec<u32>,
    /// The slices of each block, with its colour, in the order of the colours. Blocks of one colour do not touch.
    pub blocks: Vec<(Range<usize>, u32)>,
    /// The order in which the sweeps come to the slices. The empty one before a block goes with it.
    pub turns: Vec<u32>,
}

/// Whether some slices, in the rows' own order, have few offsets from the diagonal, and few within themselves.
fn comes_in_runs(a: &Rows) -> bool {
    let (slices, mut offsets) = (a.height() / HEIGHT, [0; 256]);
    let (mut distinct, mut longest, mut within) = (0, 0, 0);
    let samples = slices.min(32);
    for first in (0..samples).map(|at| (2 * at + 1) * slices / (2 * samples) * HEIGHT) {
        let (rows, mut count) = (first..first + HEIGHT, 0);
        for (row, (column, _)) in rows.clone().flat_map(|row| a.row(row).map(move |entry| (row, entry))) {
            within += usize::from(rows.contains(&column) && row.abs_diff(column) > 1);
            if count < offsets.len() && !offsets[..count].contains(&column.wrapping_sub(row)) {
                (offsets[count], count) = (column.wrapping_sub(row), count + 1);
            }
        }
        (distinct, longest) =
            (distinct + count, longest + rows.map(|row| a.span(row).len()).max().unwrap_or(0));
    }
    samples > 0 && distinct <= COST_OF_INDICES * longest && 4 * within <= samples
}

/// Blocks of nearly equal size. Their number is a multiple of four, so that two colours share out evenly.
#[derive(Clone, Copy)]
struct Cut {
    count: usize,
    /// Blocks for each slice, times 2^32.
    density: u64,
}

impl Cut {
    fn new(order: usize) -> Self {
        let count =
            if order < LEAST_FOR_BLOCKS { 1 } else { 4 * (order >> 16).clamp(1, 4).max(order >> 19).min(16) };
        Self { count, density: (((count as u64) << 32) / order.div_ceil(HEIGHT).max(1) as u64).max(1) }
    }

    fn block_of(self, row: u32) -> u64 {
        (u64::from(row) / HEIGHT as u64 * self.density) >> 32
    }

    fn rows(self, block: usize, order: usize) -> Range<usize> {
        let start = |block: usize| order.min(((block as u64) << 32).div_ceil(self.density) as usize * HEIGHT);
        start(block)..start(block + 1)
    }
}

/// The colour of each block, such that none touches one of its own.
fn colors(a: &Rows, cut: Cut) -> [u32; 64] {
    let (mut touched, mut colors, (starts, columns)) = ([0u64; 64], [0; 64], a.pattern());
    for block in (0..cut.count).filter(|_| cut.count > 1) {
        let rows = cut.rows(block, a.height());
        let entries = starts[rows.start] as usize..starts[rows.end] as usize;
        touched[block] = columns[entries].iter().fold(0, |set, column| set | 1 << cut.block_of(*column));
        let touches = |other: &usize| (touched[block] >> other | touched[*other] >> block) & 1 == 1;
        colors[block] =
            (0..block).filter(touches).fold(0u64, |set, other| set | 1 << colors[other]).trailing_ones();
    }
    colors
}

impl Places {
    pub fn choose(&mut self, a: &Rows, schedule: Schedule) -> Result {
        let n = a.height();
        let cut = Cut::new(n);
        let count = cut.count.min(n);
        let colors = colors(a, cut);

        self.is_runs = comes_in_runs(a);
        refill(&mut self.of_row, n, 0)?;
        self.blocks.clear();
        let mut first = 1;
        for (block, &color) in colors[..count].iter().enumerate() {
            let rows = cut.rows(block, n);
            let slices = if self.is_runs {
                self.of_row[rows.clone()]
                    .iter_mut()
                    .zip(first * HEIGHT..)
                    .for_each(|(place, at)| *place = at as u32);
                rows.len().div_ceil(HEIGHT)
            } else {
                Block { a, rows, is_late: color > 0 }.place(schedule, first, &mut self.of_row)?
            };
            self.blocks.push((first..first + slices, color));
            first += slices + 1;
        }
        self.blocks.sort_by_key(|block| block.1);
        super::arrange::values_in(first)?;
        refill(&mut self.turns, first, 0)?;
        let in_turn = self.blocks.iter().flat_map(|(slices, _)| slices.start - 1..slices.end);
        (0..).zip(in_turn).for_each(|(turn, slice)| self.turns[slice] = turn);
        refill(&mut self.rows, first * HEIGHT, NONE)?;
        (0..).zip(&self.of_row).for_each(|(row, place)| self.rows[*place as usize] = row);
        Ok(())
    }

    /// Where a place stands in the order of the sweeps.
    #[inline(always)]
    pub fn turn(&self, place: usize) -> usize {
        self.turns[place / HEIGHT] as usize * HEIGHT + place % HEIGHT
    }
}
