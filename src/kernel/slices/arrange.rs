//! The columns of each slice, and the slot of each entry in them.

use super::{HEIGHT, NONE, Schedule, SlicedLevel, UNUSED};
use crate::error::{Error, Result, fail};
use crate::kernel::rows::repeat_shifted;
use crate::kernel::{Real, Rows, collected, filled, push, refill, reserve};
use std::hint::select_unpredictable;
use std::ops::Range;

/// From a row's slot in one column to that in the next.
const STEP: u32 = 2 * HEIGHT as u32;

/// The values in so many columns, if a slot can name them all.
pub fn values_in(columns: usize) -> Result<usize> {
    let count = columns * HEIGHT;
    if count > i32::MAX as usize {
        fail!(Memory, "a level of the multigrid would hold more than {} values", i32::MAX);
    }
    Ok(count)
}

fn slot(half: usize, index: usize) -> u32 {
    (2 * index + half) as u32
}

/// Gives slots to a row's entries for as long as the slice has their columns already. Returns how many it gave.
#[inline(always)]
fn known_slots(
    columns: &[u32],
    places: &[u32],
    known: &[[u32; 2]],
    [slice, lane]: [usize; 2],
    slots: &mut [u32],
) -> usize {
    for (at, (column, slot)) in columns.iter().zip(slots).enumerate() {
        let [latest, first] = known[places[*column as usize] as usize - lane];
        if latest != slice as u32 {
            return at;
        }
        *slot = first + 2 * lane as u32;
    }
    columns.len()
}

impl<T: Real> SlicedLevel<T> {
    /// Makes this a level of zeros with the pattern of `a`, in the memory at hand.
    pub fn arrange(&mut self, a: &Rows, schedule: Schedule) -> Result {
        let outcome = self.try_to_arrange(a, schedule);
        if outcome.is_err() {
            // The kernels must find nothing half made.
            self.slots.clear();
            self.places.blocks.clear();
        }
        outcome
    }

    fn try_to_arrange(&mut self, a: &Rows, schedule: Schedule) -> Result {
        self.places.choose(a, schedule)?;
        let len = self.places.rows.len();
        refill(&mut self.slots, a.values().len(), UNUSED)?;
        self.spilled.clear();
        for half in &mut self.halves {
            half.starts.clear();
            reserve(&mut half.starts, len / HEIGHT + 1)?;
            half.starts.push(1);
        }
        if self.is_in_runs() {
            self.add_runs(a)?
        } else {
            self.add_indexed(a)?
        }

        for (half, couplings) in self.halves.iter().zip(&mut self.couplings) {
            couplings.refit(values_in(half.starts[len / HEIGHT] as usize)?)?;
        }
        self.mirrors.refit(0)?;
        self.inverse_pivots.refit(len)?;
        self.sink.refit(len)
    }

    fn add_runs(&mut self, a: &Rows) -> Result {
        for half in &mut self.halves {
            refill(&mut half.targets, 1, 0)?;
            reserve(&mut half.targets, a.values().len() / 12)?;
        }
        // By a column's target, the latest slice that has had it, and its first slot there.
        let mut known = filled(self.places.rows.len(), [NONE; 2])?;
        for slice in 0..self.places.turns.len() {
            if self.places.rows[slice * HEIGHT] != NONE {
                self.add_run(a, slice, &mut known)?;
            }
            self.halves.iter_mut().for_each(|half| half.starts.push(half.targets.len() as u32));
        }
        Ok(())
    }

    #[inline(never)]
    fn add_run(&mut self, a: &Rows, slice: usize, known: &mut [[u32; 2]]) -> Result {
        let (first, places, columns) = (slice * HEIGHT, &self.places, a.pattern().1);
        let mut open = |target: usize, known: &mut [[u32; 2]]| {
            let half = usize::from(places.turn(target) > places.turn(first));
            let targets = &mut self.halves[half].targets;
            // A column this near points into the slice for some rows, so each of its entries must be looked at.
            let is_near = (2..HEIGHT).contains(&target.abs_diff(first));
            if known[target][0] != !(slice as u32) {
                known[target] = [
                    if is_near { !(slice as u32) } else { slice as u32 },
                    slot(half, targets.len() * HEIGHT),
                ];
                push(targets, target as u32)?;
            }
            Ok::<_, Error>(known[target][1])
        };
        open(first - 1, known)?;
        open(first + 1, known)?;
        known[first] = [slice as u32, UNUSED];
        let rows = &places.rows[first..][..HEIGHT];
        let (count, mut lane) = (rows.iter().take_while(|row| **row != NONE).count(), 0);
        while lane < count {
            let row = rows[lane];
            let span = a.span(row as usize);
            let Range { start: mut entry, end } = span;
            loop {
                entry += known_slots(
                    &columns[entry..end],
                    &places.of_row,
                    known,
                    [slice, lane],
                    &mut self.slots[entry..end],
                );
                let Some(column) = columns[..end].get(entry) else { break };
                let place = places.of_row[*column as usize] as usize;
                if place / HEIGHT == slice {
                    push(&mut self.spilled, (row as usize, entry))?;
                } else {
                    self.slots[entry] = open(place - lane, known)? + 2 * lane as u32;
                }
                entry += 1;
            }
            // The rows that follow with the same offsets have the same columns, unless an entry passes an end of a block
            // or points into the slice.
            let run = a.run_length(row as usize..row as usize + count - lane);
            let is_even = |column: &u32| {
                let [own, last] = [0, run - 1].map(|later| places.of_row[*column as usize + later] as usize);
                own + run - 1 == last && !(2..HEIGHT).contains(&(own - lane).abs_diff(first))
            };
            let run = if run > 1 && columns[span.clone()].iter().all(is_even) { run } else { 1 };
            repeat_shifted(&mut self.slots[span.start..][..run * span.len()], span.len(), 2);
            lane += run;
        }
        Ok(())
    }

    /// Each slice gets as many columns in each half as its rows need. They are taken in their own order, which is that of memory.
    #[inline(never)]
    fn add_indexed(&mut self, a: &Rows) -> Result {
        let (Self { places, halves, slots, spilled, .. }, columns) = (self, a.pattern().1);
        let (of_row, count) = (&places.of_row[..], places.turns.len());
        let turns = collected(of_row.iter().map(|place| places.turns[*place as usize / HEIGHT]))?;
        let (turns, slots) = (&turns[..of_row.len()], &mut slots[..]);
        for half in &mut *halves {
            half.starts.resize(count + 1, 0);
        }
        for (row, &place) in of_row.iter().enumerate() {
            let (own, slice) = (turns[row], place as usize / HEIGHT);
            let counts = columns[a.span(row)]
                .iter()
                .map(|column| turns[*column as usize])
                .fold([0; 2], |[lower, upper], other| {
                    [lower + u32::from(other < own), upper + u32::from(other > own)]
                });
            for (half, count) in halves.iter_mut().zip(counts) {
                half.starts[slice + 1] = half.starts[slice + 1].max(count);
            }
        }
        for half in &mut *halves {
            (0..count).for_each(|slice| half.starts[slice + 1] += half.starts[slice]);
            refill(&mut half.targets, values_in(half.starts[count] as usize)?, 0)?;
        }

        let [lower, upper] = halves;
        let targets = [lower.targets.as_mut_ptr(), upper.targets.as_mut_ptr()];
        for (row, &place) in of_row.iter().enumerate() {
            let (own, slice, lane) = (turns[row], place as usize / HEIGHT, place as usize % HEIGHT);
            let [mut below, mut above] = [(0, &lower.starts), (1, &upper.starts)]
                .map(|(half, starts)| slot(half, starts[slice] as usize * HEIGHT + lane));
            let (span, mut within) = (a.span(row), 0);
            for (found, &column) in slots[span.clone()].iter_mut().zip(&columns[span.clone()]) {
                // Which half it is cannot be predicted, so there is no branch.
                let (is_lower, is_upper) = (turns[column as usize] < own, turns[column as usize] > own);
                let slot =
                    select_unpredictable(is_lower, below, select_unpredictable(is_upper, above, UNUSED));
                // SAFETY: the row's entries in each half were counted above.
                unsafe { *targets[usize::from(is_upper)].add(slot as usize >> 1) = of_row[column as usize] };
                (below, above) = (below + STEP * u32::from(is_lower), above + STEP * u32::from(is_upper));
                (*found, within) = (slot, within + u32::from((slot == UNUSED) & (column as usize != row)));
            }
            if within > 0 {
                let is_spilled = |entry: &usize| slots[*entry] == UNUSED && columns[*entry] as usize != row;
                span.filter(is_spilled).try_for_each(|entry| push(spilled, (row, entry)))?;
            }
        }
        spilled.sort_unstable_by_key(|&(row, entry)| (of_row[row], entry));
        Ok(())
    }
}
