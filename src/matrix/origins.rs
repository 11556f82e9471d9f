//! Which of a caller's entries belongs in each place of a grid's seven arrays.

use crate::error::Result;
use crate::kernel::{Real, Team, push};
use std::ops::Range;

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

/// Rows that are like those `distance` before them, which are listed, with their entries `by` further on.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
    distance: u32,
    by: u32,
}

/// A grid line is most often like an earlier one. Else it is listed, as a rule in three stretches: its ends, and all between.
#[derive(Default)]
pub struct Origins {
    listed: Vec<Stretch>,
    spans: Vec<Span>,
}

impl Origins {
    /// Adds the next row. Those ahead of the first and beyond the last stay as they are.
    pub fn push(&mut self, row: usize, origins: [u32; 7]) -> Result {
        let row = row as u32;
        self.add(Span { start: row, end: row + 1, distance: 0, by: 0 })?;
        if let Some(last) = self.listed.last_mut().filter(|last| last.end == row) {
            let step =
                if last.end == last.start + 1 { origins[0].saturating_sub(last.first[0]) } else { last.step };
            if (Stretch { step, ..*last }).at(row) == origins {
                (last.step, last.end) = (step, row + 1);
                return Ok(());
            }
        }
        push(&mut self.listed, Stretch { start: row, end: row + 1, step: 0, first: origins })
    }

    #[inline]
    fn add(&mut self, span: Span) -> Result {
        match self.spans.last_mut() {
            Some(last) if (last.distance, last.by) == (span.distance, span.by) => last.end = span.end,
            _ => push(&mut self.spans, span)?,
        }
        Ok(())
    }

    /// Adds `len` rows like those that lie `distance` before them, with their entries `by` further on.
    #[inline]
    pub fn repeat(&mut self, [len, distance, by]: [usize; 3]) -> Result {
        let ([len, distance, by], next) =
            ([len, distance, by].map(|number| number as u32), self.spans[self.spans.len() - 1].end);
        if let Some(last) = self.listed.last().filter(|last| distance == 1 && last.end == next) {
            return self.push(next as usize, further(last.at(next - 1), by));
        }
        let (from, to) = (next - distance, next - distance + len);
        for at in self.spans.partition_point(|span| span.end <= from)
            ..self.spans.partition_point(|span| span.start < to)
        {
            let span = self.spans[at];
            let (start, end) = (span.start.max(from) + distance, span.end.min(to) + distance);
            self.add(Span { start, end, distance: span.distance + distance, by: span.by + by })?;
        }
        Ok(())
    }

    /// Visits these rows in order, each with origins and how much further on its own lie. `ABSENT` stays beyond the list.
    #[inline(always)]
    fn each_row(&self, rows: Range<u32>, mut visit: impl FnMut(usize, [u32; 7], usize)) {
        let spans = &self.spans[self.spans.partition_point(|span| span.end <= rows.start)..];
        for &Span { start, end, distance, by } in spans.iter().take_while(|span| span.start < rows.end) {
            let (from, to) = (start.max(rows.start) - distance, end.min(rows.end) - distance);
            let listed = &self.listed[self.listed.partition_point(|stretch| stretch.end <= from)..];
            for &Stretch { start, end, step, first } in listed.iter().take_while(|stretch| stretch.start < to)
            {
                for row in start.max(from) as usize..end.min(to) as usize {
                    visit(
                        row + distance as usize,
                        first,
                        by as usize + (row - start as usize) * step as usize,
                    );
                }
            }
        }
    }

    /// Sets the first `USED` of the arrays.
    pub fn gather<T: Real, const USED: usize>(&self, team: &Team, values: &[T], arrays: [&mut [f64]; 7]) {
        team.fill_several(arrays, |rows, parts| {
            let mut parts = parts.map(|part| &mut part[..rows.len()]);
            self.each_row(
                rows.start as u32..rows.end as u32,
                #[inline(always)]
                |row, origins, by| {
                    for (part, origin) in parts.iter_mut().zip(origins).take(USED) {
                        part[row - rows.start] =
                            values.get(origin as usize + by).map_or(0.0, |value| (*value).into());
                    }
                },
            );
        });
    }

    pub fn row_of(&self, entry: usize) -> Option<usize> {
        let mut found = None;
        self.each_row(0..u32::MAX, |row, origins, by| {
            found = found.or(origins.iter().any(|origin| *origin as usize + by == entry).then_some(row))
        });
        found
    }
}
