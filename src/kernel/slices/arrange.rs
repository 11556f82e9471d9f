//! The columns of each slice, and the slot of each entry in them.

use super::{HEIGHT, NONE, SlicedLevel, UNUSED};
use crate::error::{Error, Result, fail};
use crate::kernel::rows::repeat_shifted;
use crate::kernel::{Real, Rows, filled, push, refill, reserve};
use std::ops::Range;

pub fn check_count(count: usize) -> Result {
    if count > i32::MAX as usize {
        fail!(Memory, "a level of the multigrid would hold more than {} values", i32::MAX);
    }
    Ok(())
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
    pub fn arrange(&mut self, a: &Rows) -> Result {
        let outcome = self.try_to_arrange(a);
        if outcome.is_err() {
            // The kernels must find nothing half made.
            self.slots.clear();
            self.places.blocks.clear();
        }
        outcome
    }

    fn try_to_arrange(&mut self, a: &Rows) -> Result {
        self.is_packed = false;
        self.places.choose(a)?;
        let (len, per_column) = (self.places.rows.len(), if self.is_in_runs() { 1 } else { HEIGHT });
        refill(&mut self.slots, a.values().len(), UNUSED)?;
        self.spilled.clear();
        for half in &mut self.halves {
            half.starts.clear();
            reserve(&mut half.starts, len / HEIGHT + 1)?;
            half.targets.clear();
            reserve(&mut half.targets, per_column * (1 + a.values().len() / 12))?;
            half.targets.resize(per_column, 0);
            half.starts.push(1);
        }
        // For runs: by a column's target, the latest slice that has had it, and its first slot there.
        let mut known = filled(if self.is_in_runs() { len } else { 0 }, [NONE; 2])?;
        for slice in 0..len / HEIGHT {
            if self.places.rows[slice * HEIGHT] != NONE {
                if self.is_in_runs() {
                    self.add_run(a, slice, &mut known)?
                } else {
                    self.add_indexed(a, slice)?
                }
            }
            self.halves
                .iter_mut()
                .for_each(|half| half.starts.push((half.targets.len() / per_column) as u32));
        }

        for (half, couplings) in self.halves.iter().zip(&mut self.couplings) {
            check_count(half.targets.len() / per_column * HEIGHT)?;
            couplings.refit(half.targets.len() / per_column * HEIGHT)?;
        }
        self.mirrors.refit(0)?;
        self.inverse_pivots.refit(len)?;
        self.sink.refit(len)
    }

    #[inline(never)]
    fn add_run(&mut self, a: &Rows, slice: usize, known: &mut [[u32; 2]]) -> Result {
        let (first, places, columns) = (slice * HEIGHT, &self.places, a.pattern().1);
        let mut open = |target: usize, known: &mut [[u32; 2]]| {
            let half = usize::from((places.turn(target), target) > (places.turn(first), first));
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

    #[inline(never)]
    fn add_indexed(&mut self, a: &Rows, slice: usize) -> Result {
        let (first, places, columns) = (slice * HEIGHT, &self.places, a.pattern().1);
        let rows = || places.rows[first..][..HEIGHT].iter().enumerate().filter(|row| *row.1 != NONE);
        let longest = rows().map(|(_, row)| a.span(*row as usize).len()).max().unwrap_or(0);
        let (starts, turn) = (self.halves.each_ref().map(|half| half.targets.len()), places.turn(first));
        for (half, start) in self.halves.iter_mut().zip(starts) {
            reserve(&mut half.targets, longest * HEIGHT)?;
            half.targets.resize(start + longest * HEIGHT, 0);
        }
        let block = &places.blocks.iter().find(|block| block.0.contains(&slice)).expect("it has rows").0;
        let block = block.start * HEIGHT..block.end * HEIGHT;
        let (mut ends, [lower, upper]) = (starts, self.halves.each_mut().map(|half| &mut half.targets[..]));
        for (lane, &row) in rows() {
            let (span, [mut below, mut above]) = (a.span(row as usize), starts.map(|start| start + lane));
            for (entry, (found, column)) in
                (span.start..).zip(self.slots[span.clone()].iter_mut().zip(&columns[span]))
            {
                // Written to both halves and kept in one, since which cannot be predicted.
                let place = places.of_row[*column as usize];
                let (is_lower, is_upper) = match block.contains(&(place as usize)) {
                    true => ((place as usize) < first, place as usize >= first + HEIGHT),
                    false => (places.turn(place as usize) < turn, places.turn(place as usize) > turn),
                };
                (lower[below], upper[above]) = (place * u32::from(is_lower), place * u32::from(is_upper));
                *found = slot(0, below) * u32::from(is_lower) + slot(1, above) * u32::from(is_upper);
                (below, above) =
                    (below + HEIGHT * usize::from(is_lower), above + HEIGHT * usize::from(is_upper));
                if (*found == UNUSED) & (*column != row) {
                    push(&mut self.spilled, (row as usize, entry))?;
                }
            }
            ends = [ends[0].max(below - lane), ends[1].max(above - lane)];
        }
        self.halves.iter_mut().zip(ends).for_each(|(half, end)| half.targets.truncate(end));
        Ok(())
    }
}
