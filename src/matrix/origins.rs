//! Which of a caller's entries belongs in each place of a grid's seven arrays.

use crate::error::Result;
use crate::kernel::{Real, Team, push};

/// Marks a place that the caller gives no value for.
pub const ABSENT: u32 = u32::MAX;

/// Rows whose entries each lie `step` further on in the caller's list than those of the row before.
#[derive(Clone, Copy)]
struct Stretch {
    start: u32,
    end: u32,
    step: u32,
    first: [u32; 7],
}

#[inline(always)]
fn further(origins: [u32; 7], by: u32) -> [u32; 7] {
    origins.map(|origin| origin.saturating_add(by))
}

impl Stretch {
    fn at(&self, row: u32) -> [u32; 7] {
        further(self.first, (row - self.start).saturating_mul(self.step))
    }
}

/// A grid line is most often three stretches: its ends, and all between.
#[derive(Default)]
pub struct Origins(Vec<Stretch>);

impl Origins {
    /// Adds the next row. Those ahead of the first and beyond the last stay as they are.
    pub fn push(&mut self, row: usize, origins: [u32; 7]) -> Result {
        if let Some(last) = self.0.last_mut() {
            let step =
                if last.end == last.start + 1 { origins[0].saturating_sub(last.first[0]) } else { last.step };
            if (Stretch { step, ..*last }).at(last.end) == origins {
                (last.step, last.end) = (step, last.end + 1);
                return Ok(());
            }
        }
        push(&mut self.0, Stretch { start: row as u32, end: row as u32 + 1, step: 0, first: origins })
    }

    /// Adds `len` rows like those that lie `distance` before them, with their entries `by` further on.
    #[inline]
    pub fn repeat(&mut self, [len, distance, by]: [usize; 3]) -> Result {
        let (count, [len, distance, by]) = (self.0.len(), [len, distance, by].map(|number| number as u32));
        let last = &mut self.0[count - 1];
        if distance == 1 && (last.step == by || last.end == last.start + 1) {
            (last.step, last.end) = (by, last.end + 1);
            return Ok(());
        }
        let (from, to) = (last.end - distance, last.end - distance + len);
        for at in self.0.partition_point(|stretch| stretch.end <= from)
            ..self.0.partition_point(|stretch| stretch.start < to)
        {
            let (stretch, start) = (self.0[at], self.0[at].start.max(from));
            let (end, first) = (stretch.end.min(to) + distance, further(stretch.at(start), by));
            push(&mut self.0, Stretch { start: start + distance, end, first, ..stretch })?;
        }
        Ok(())
    }

    /// Sets the first `USED` of the arrays.
    pub fn gather<T: Real, const USED: usize>(&self, team: &Team, values: &[T], arrays: [&mut [f64]; 7]) {
        team.fill_several(arrays, |rows, parts| {
            let (from, mut parts) = (
                self.0.partition_point(|stretch| stretch.end as usize <= rows.start),
                parts.map(|part| &mut part[..rows.len()]),
            );
            for stretch in self.0[from..].iter().take_while(|stretch| (stretch.start as usize) < rows.end) {
                let (start, end) =
                    (rows.start.max(stretch.start as usize), rows.end.min(stretch.end as usize));
                let (origins, mut by) = (stretch.at(start as u32), 0);
                for at in start - rows.start..end - rows.start {
                    for (part, origin) in parts.iter_mut().zip(origins).take(USED) {
                        part[at] = values.get(origin as usize + by).map_or(0.0, |value| (*value).into());
                    }
                    by += stretch.step as usize;
                }
            }
        });
    }

    pub fn row_of(&self, entry: usize) -> Option<usize> {
        let holds = |stretch: &Stretch| {
            (stretch.start..stretch.end).find(|row| stretch.at(*row).contains(&(entry as u32)))
        };
        self.0.iter().find_map(holds).map(|row| row as usize)
    }
}
