//! Which entries an incomplete factorization keeps.

use crate::error::{Result, fail};
use crate::kernel::{Rows, Shape, filled, push};
use crate::matrix::Stored;
use crate::options::Options;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(PartialEq)]
pub enum Fill {
    /// The pattern of A, with its whole diagonal.
    None,
    /// Also whole diagonals at these distances from the main one.
    Stripes(Shape, Vec<usize>),
    /// Also fill up to this level: A's entries have level 0, and a product of two has their sum plus one.
    Levels(u8),
}

impl Fill {
    pub fn new(options: &Options, a: &Stored) -> Result<Self> {
        let [inner, outer, levels] = ["inner", "outer", "levels"].map(|key| options.count(key).unwrap_or(0));
        if inner + outer == 0 {
            return Ok(if levels == 0 { Self::None } else { Self::Levels(levels as u8) });
        }
        let Some(stencil) = a.stencil() else {
            fail!(
                Option,
                "inner and outer stripes need a five- or seven-point grid; for this matrix use levels=1"
            );
        };
        let [_, line, plane] = stencil.shape.strides();
        let inward =
            |from: usize, count: usize| (1..=from).rev().take(if from < a.order() { count + 1 } else { 0 });
        let mut distances: Vec<usize> =
            inward(1, 0).chain(inward(line, inner)).chain(inward(plane, outer)).collect();
        distances.sort_unstable();
        distances.dedup();
        Ok(Self::Stripes(stencil.shape, distances))
    }

    pub fn fits(&self, a: &Stored) -> bool {
        !matches!(self, Self::Stripes(shape, _) if a.stencil().is_none_or(|stencil| stencil.shape != *shape))
    }
}

const OUTSIDE: u8 = u8::MAX;

/// The columns kept in one row after another.
pub struct RowPattern {
    columns: Vec<usize>,
    /// For each column, its level in this row or `OUTSIDE`.
    level: Vec<u8>,
    /// The level of each entry of U so far, under `Fill::Levels`.
    upper_levels: Vec<u8>,
    waiting: BinaryHeap<Reverse<usize>>,
}

impl RowPattern {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            columns: Vec::new(),
            level: filled(n, OUTSIDE)?,
            upper_levels: Vec::new(),
            waiting: BinaryHeap::new(),
        })
    }

    pub fn restart(&mut self) {
        self.upper_levels.clear();
        self.waiting.clear();
    }

    /// Ascending.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().copied()
    }

    pub fn holds(&self, column: usize) -> bool {
        self.level[column] != OUTSIDE
    }

    /// Returns whether the column is new to the row.
    fn add(&mut self, column: usize, level: u8) -> bool {
        let is_new = !self.holds(column);
        self.columns.extend(is_new.then_some(column));
        self.level[column] = self.level[column].min(level);
        is_new
    }

    /// Moves to row `i`, given A's entries there and the rows of U above.
    pub fn choose(&mut self, fill: &Fill, i: usize, entries: &[(usize, f64)], upper: &Rows) -> Result {
        self.columns.drain(..).for_each(|column| self.level[column] = OUTSIDE);
        for column in entries.iter().map(|entry| entry.0).chain([i]) {
            self.add(column, 0);
        }
        match fill {
            Fill::None => {}
            Fill::Stripes(shape, distances) => {
                let either_side =
                    distances.iter().flat_map(|distance| [i.wrapping_sub(*distance), i + distance]);
                for column in either_side.filter(|column| *column < shape.cells()) {
                    self.add(column, 0);
                }
            }
            Fill::Levels(most) => self.add_levels(*most, i, upper),
        }
        self.columns.sort_unstable();
        if let Fill::Levels(_) = fill {
            self.columns
                .iter()
                .filter(|j| **j > i)
                .try_for_each(|j| push(&mut self.upper_levels, self.level[*j]))?;
        }
        Ok(())
    }

    fn add_levels(&mut self, most: u8, i: usize, upper: &Rows) {
        self.waiting.extend(self.columns.iter().filter(|t| **t < i).map(|t| Reverse(*t)));
        while let Some(Reverse(t)) = self.waiting.pop() {
            for (at, (j, _)) in upper.span(t).zip(upper.row(t)) {
                let level = self.level[t] + self.upper_levels[at] + 1;
                if level <= most && self.add(j, level) && j < i {
                    self.waiting.push(Reverse(j));
                }
            }
        }
    }
}
