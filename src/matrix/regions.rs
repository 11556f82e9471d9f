//! The sets of unknowns that nonzero entries join.

use super::pieces::root;
use super::{Stencil, Stored};
use crate::error::Result;
use crate::kernel::{NONE, Rows, filled, mix, push, refill};
use std::ops::Range;

/// A row with nonzero entries that point at another process, or such a column: its number, and the sums of both.
pub type Tie = (usize, [f64; 2]);

/// A row of zeros is a region of its own, whoever refers to it.
#[derive(Default)]
pub struct Regions {
    /// Stretches of rows, region by region, and where each region's start.
    stretches: Vec<Range<usize>>,
    starts: Vec<usize>,
    /// Unknowns that are coupled to nothing, and belong to no region. A diagonal matrix lists none.
    pub decoupled: Vec<usize>,
    pub empty_rows: Vec<usize>,
    /// For compressed rows, the fingerprint of the nonzero entries that all this was found from.
    found_for: Option<u64>,
    forest: Forest,
}

/// Disjoint sets of nodes. A node is a row, or on a grid a stretch of rows that are joined along their line.
#[derive(Default)]
struct Forest {
    /// Each node's first row, and then the order; empty if each is one row.
    starts: Vec<u32>,
    /// An earlier node of the same region, or the node itself; `NONE` for a row of zeros.
    earlier: Vec<u32>,
    is_coupled: Vec<bool>,
    numbered: Vec<(u32, Range<usize>)>,
}

impl Forest {
    fn rows(&self, node: usize) -> Range<usize> {
        self.starts.get(node..node + 2).map_or(node..node + 1, |ends| ends[0] as usize..ends[1] as usize)
    }

    fn plant(&mut self, a: &Stored, count: usize) -> Result {
        refill(&mut self.earlier, count, NONE)?;
        refill(&mut self.is_coupled, count, false)?;
        for node in 0..count {
            let rows = self.rows(node);
            self.is_coupled[node] = rows.len() > 1;
            if !a.is_empty_row(rows.start) {
                self.earlier[node] = node as u32;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn join(&mut self, i: usize, j: usize) {
        (self.is_coupled[i], self.is_coupled[j]) = (true, true);
        let (p, q) = (self.earlier[i], self.earlier[j]);
        if p != q && p != NONE && q != NONE {
            let [p, q] = [p, q].map(|node| root(&mut self.earlier, node as usize) as u32);
            (self.earlier[p.max(q) as usize], self.earlier[i]) = (p.min(q), p.min(q));
        }
    }

    fn grow_on_rows(&mut self, stored: &Stored, a: &Rows) -> Result {
        self.starts.clear();
        self.plant(stored, a.height())?;
        for i in 0..a.height() {
            a.row(i).filter(|(j, value)| *j != i && *value != 0.0).for_each(|(j, _)| self.join(i, j));
        }
        Ok(())
    }

    fn grow_on_grid(&mut self, stored: &Stored, a: &Stencil) -> Result {
        self.starts.clear();
        let mut is_after_empty_row = true;
        for (start, values) in (0..).step_by(8).zip(a.lower[0].chunks(8)) {
            if is_after_empty_row || values.iter().fold(false, |any, value| any | (*value == 0.0)) {
                for (row, value) in (start..).zip(values) {
                    if *value == 0.0 || is_after_empty_row {
                        push(&mut self.starts, row as u32)?;
                        is_after_empty_row = stored.is_empty_row(row);
                    }
                }
            }
        }
        push(&mut self.starts, a.shape.cells() as u32)?;
        self.plant(stored, self.starts.len() - 1)?;

        // In a symmetric matrix the lower entries tell all, and the nodes of a line have none between them.
        let is_mirrored = a.is_mirrored();
        for (axis, stride) in
            a.shape.strides().into_iter().enumerate().take(a.dimensions()).skip(is_mirrored.into())
        {
            // Each node i meets the nodes j that lie a stride behind it.
            let (lower, upper, mut i, mut j) = (&a.lower[axis], &a.upper[axis], 0, 0);
            while i < self.earlier.len() {
                let (own, behind) = (self.rows(i), self.rows(j));
                let mut face = own.start.max(behind.start + stride)..own.end.min(behind.end + stride);
                if i != j && face.any(|row| lower[row] != 0.0 || !is_mirrored && upper[row - stride] != 0.0) {
                    self.join(i, j);
                }
                if own.end <= behind.end + stride { i += 1 } else { j += 1 }
            }
        }
        for wrap in a.wraps.iter().filter(|wrap| wrap.value != 0.0) {
            let [i, j] = [wrap.row, wrap.column]
                .map(|row| self.starts.partition_point(|start| *start as usize <= row) - 1);
            self.join(i, j);
        }
        Ok(())
    }
}

impl Regions {
    pub fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn stretches(&self, region: usize) -> &[Range<usize>] {
        &self.stretches[self.starts[region]..self.starts[region + 1]]
    }

    pub fn rows(&self, region: usize) -> impl DoubleEndedIterator<Item = usize> {
        self.stretches(region).iter().cloned().flatten()
    }

    /// Each row's region, or `NONE`.
    pub fn of_rows(&self, order: usize) -> Result<Vec<u32>> {
        let mut numbers = filled(order, NONE)?;
        for region in 0..self.count() {
            self.stretches(region).iter().for_each(|rows| numbers[rows.clone()].fill(region as u32));
        }
        self.empty_rows.iter().for_each(|row| numbers[*row] = NONE);
        Ok(numbers)
    }

    fn clear(&mut self) {
        self.found_for = None;
        self.stretches.clear();
        [&mut self.starts, &mut self.decoupled, &mut self.empty_rows].into_iter().for_each(Vec::clear);
    }

    /// One region of so many rows.
    pub fn set_whole(&mut self, order: usize) {
        self.clear();
        self.stretches.push(0..order);
        self.starts.extend([0, 1]);
    }

    /// Makes these ascending `rows` the only region. The decoupled rows stay.
    pub fn set_rows(&mut self, rows: impl Iterator<Item = usize>) -> Result {
        self.found_for = None;
        self.stretches.clear();
        for row in rows {
            match self.stretches.last_mut() {
                Some(last) if last.end == row => last.end += 1,
                _ => push(&mut self.stretches, row..row + 1)?,
            }
        }
        refill(&mut self.starts, 2, 0).map(|()| self.starts[1] = self.stretches.len())
    }

    /// Makes these the regions of `a`. Those of compressed rows are kept for as long as the zeros stay where they are.
    pub fn follow(&mut self, stored: &Stored, ties: &[Tie]) -> Result {
        if stored.each_row_reaches_back() {
            self.set_whole(stored.order());
            return Ok(());
        }
        match stored {
            Stored::Grid(a) => {
                self.forest.grow_on_grid(stored, a).and_then(|()| self.gather(stored.order(), ties))
            }
            Stored::General(a, _) => {
                let fingerprint = Some(hash_zeros(
                    ties.iter().fold(a.fingerprint(), |hash, tie| mix(hash, tie.0 as u64)),
                    a.values(),
                ));
                if self.found_for != fingerprint {
                    self.forest.grow_on_rows(stored, a).and_then(|()| self.gather(a.height(), ties))?;
                    (self.found_for, self.forest) = (fingerprint, Forest::default());
                }
                Ok(())
            }
        }
    }

    fn gather(&mut self, order: usize, ties: &[Tie]) -> Result {
        self.clear();
        let (forest, mut count) = (&mut self.forest, 0);
        forest.numbered.clear();
        // Each node's entry becomes its region's number; those of earlier nodes are that already.
        for node in 0..forest.earlier.len() {
            let rows = forest.rows(node);
            let region = match forest.earlier[node] {
                NONE => push(&mut self.empty_rows, rows.start).map(|()| count)?,
                _ if !forest.is_coupled[node]
                    && ties.binary_search_by_key(&rows.start, |tie| tie.0).is_err() =>
                {
                    push(&mut self.decoupled, rows.start)?;
                    continue;
                }
                before if before as usize == node => count,
                before => forest.earlier[before as usize],
            };
            (forest.earlier[node], count) = (region, count.max(region + 1));
            match forest.numbered.last_mut() {
                Some((last, before)) if (*last, before.end) == (region, rows.start) => before.end = rows.end,
                _ => push(&mut forest.numbered, (region, rows))?,
            }
        }
        if self.decoupled.len() == order {
            self.decoupled.clear();
        }
        self.list(count as usize)
    }

    /// Makes these the `count` regions of the forest's numbered stretches.
    fn list(&mut self, count: usize) -> Result {
        self.forest.numbered.sort_unstable_by_key(|(region, rows)| (*region, rows.start));
        refill(&mut self.starts, count + 1, 0)?;
        for (region, rows) in self.forest.numbered.drain(..) {
            push(&mut self.stretches, rows)?;
            self.starts[region as usize + 1] += 1;
        }
        (0..count).for_each(|region| self.starts[region + 1] += self.starts[region]);
        Ok(())
    }

    /// Joins the regions into `count` new ones, some of which may be empty, and drops those that get no `number`.
    pub fn regroup(&mut self, count: usize, number: impl Fn(usize) -> Option<usize>) -> Result {
        self.found_for = None;
        self.forest.numbered.clear();
        for (old, new) in (0..self.count()).filter_map(|old| Some((old, number(old)?))) {
            for rows in &self.stretches[self.starts[old]..self.starts[old + 1]] {
                push(&mut self.forest.numbered, (new as u32, rows.clone()))?;
            }
        }
        self.stretches.clear();
        self.list(count)
    }
}

/// Folds where `values` are zero into `hash`.
fn hash_zeros(hash: u64, values: &[f64]) -> u64 {
    values.chunks(64).fold(hash, |hash, values| {
        let has_zero = values.iter().fold(false, |any, value| any | (*value == 0.0));
        let zeros =
            values.iter().filter(|_| has_zero).fold(0, |bits, value| bits << 1 | u64::from(*value == 0.0));
        mix(hash, zeros)
    })
}

impl Stored {
    /// Whether each row but the first plainly refers to an earlier one. All are then one region.
    fn each_row_reaches_back(&self) -> bool {
        !self.is_empty_row(0)
            && match self {
                Self::Grid(a) => {
                    (0..).step_by(a.shape.0[0]).zip(a.lower[0].chunks(a.shape.0[0])).all(|(start, line)| {
                        line[1..].iter().fold(true, |all, value| all & (*value != 0.0))
                            && (start == 0 || a.lower[1][start] != 0.0 || a.lower[2][start] != 0.0)
                    })
                }
                Self::General(a, _) => {
                    (1..a.height()).all(|i| a.row(i).next().is_some_and(|(j, value)| j < i && value != 0.0))
                }
            }
    }

    #[inline]
    fn is_empty_row(&self, row: usize) -> bool {
        match self {
            Self::Grid(a) => a.is_empty_row(row),
            Self::General(a, _) => a.row(row).all(|entry| entry.1 == 0.0),
        }
    }
}
