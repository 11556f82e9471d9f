//! What a few columns show of an operator's structure, and what it will cost to recover.

use super::{Obstacle, Operator, Probed, TestProduct, peeling};
use crate::kernel::Shape;
use std::collections::BTreeSet;

/// A column with more entries than this, or than half the order, is dense. Up to the last order none counts as such.
const LONGEST_COLUMN: usize = 256;
const SMALL_ORDER: usize = 20;
const MOST_SAMPLES: usize = 12;
/// The diagonals are taken to be complete once so many columns in a row have added none.
const CONFIRMATIONS: usize = 2;

pub enum Structure {
    /// Three, five or seven points on a box.
    Grid(Shape),
    /// Entries only at these offsets from the diagonal, which are distinct modulo the period.
    Diagonals {
        offsets: Vec<isize>,
        period: usize,
    },
    Irregular,
}

pub struct Sketch {
    order: usize,
    /// How far from the diagonal the sampled columns have entries.
    distances: BTreeSet<usize>,
    longest_column: usize,
}

impl Sketch {
    /// Samples columns until they show the structure.
    pub async fn new(operator: &mut impl Operator) -> Probed<Self> {
        let order = operator.pool().vector_len();
        let (mut sketch, mut confirmations) =
            (Self { order, distances: BTreeSet::new(), longest_column: 0 }, 0);
        // Multiples of the golden ratio spread over every axis of a grid.
        for column in crate::matrix::sample(order, MOST_SAMPLES + 1).skip(1) {
            let before = sketch.distances.len();
            let is_coupled = sketch.add_column(operator, column).await? > 1;
            confirmations =
                if sketch.distances.len() > before { 0 } else { confirmations + usize::from(is_coupled) };
            let is_whole_box = sketch.distances.len() == 3 && sketch.shape().is_some();
            if is_whole_box || sketch.is_dense() || !sketch.is_regular() || confirmations == CONFIRMATIONS {
                break;
            }
        }
        Ok(sketch)
    }

    /// Samples the columns of some `wrong` rows. Returns whether those show more diagonals, and nothing irregular.
    pub(super) async fn extend(&mut self, operator: &mut impl Operator, wrong: &[u32]) -> Probed<bool> {
        let before = self.distances.len();
        // A diagonal that is worth its products crosses many rows.
        if wrong.len() * wrong.len() >= self.order {
            for at in crate::matrix::sample(wrong.len(), 3) {
                self.add_column(operator, wrong[at] as usize).await?;
            }
        }
        Ok(self.distances.len() > before && self.is_regular())
    }

    /// Returns how many entries it has.
    async fn add_column(&mut self, operator: &mut impl Operator, column: usize) -> Probed<usize> {
        let (mut unit, mut image, mut count) = (operator.pool().zeros()?, operator.pool().take()?, 0);
        unit[column] = 1.0;
        operator.apply(&unit, &mut image).await?;
        for (row, value) in image.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            if !value.is_finite() {
                return Err(Obstacle::NotFinite);
            }
            count += 1;
            self.distances.extend((row != column && count <= LONGEST_COLUMN).then(|| row.abs_diff(column)));
        }
        self.longest_column = self.longest_column.max(count);
        Ok(count)
    }

    pub(super) fn longest_column(&self) -> usize {
        self.longest_column
    }

    pub fn is_dense(&self) -> bool {
        self.order > SMALL_ORDER && self.longest_column > LONGEST_COLUMN.min(self.order / 2)
    }

    /// Whether the columns share their diagonals. Boundaries, and several unknowns in a cell, leave each with about half.
    fn is_regular(&self) -> bool {
        self.distances.len() <= self.longest_column
    }

    /// The box whose neighbours lie at these distances.
    fn shape(&self) -> Option<Shape> {
        let n = self.order;
        let [line, plane] = match self.distances.iter().copied().collect::<Vec<_>>()[..] {
            [] | [1] => [n, n],
            [1, line] => [line, n],
            [1, line, plane] => [line, plane],
            _ => return None,
        };
        (plane.is_multiple_of(line) && n.is_multiple_of(plane))
            .then(|| Shape([line, plane / line, n / plane]))
    }

    pub(super) fn structure(&self) -> Structure {
        if let Some(shape) = self.shape().filter(|_| !self.is_dense()) {
            return Structure::Grid(shape);
        }
        let n = self.order;
        let by_peeling = peeling::cost(n, self.longest_column);
        let signed = |distance: &usize| [-(*distance as isize), *distance as isize];
        let offsets: BTreeSet<isize> = self.distances.iter().flat_map(signed).chain([0]).collect();
        let separates = |period: &usize| {
            let remainders = offsets.iter().map(|offset| offset.rem_euclid(*period as isize));
            remainders.collect::<BTreeSet<_>>().len() == offsets.len()
        };
        let periods =
            offsets.len()..if self.is_regular() && !self.is_dense() { by_peeling.min(n) } else { 0 };
        match periods.into_iter().find(separates) {
            Some(period) => Structure::Diagonals { offsets: offsets.into_iter().collect(), period },
            // Column by column.
            None if n <= by_peeling || self.is_dense() => {
                Structure::Diagonals { offsets: (1 - n as isize..n as isize).collect(), period: n }
            }
            None => Structure::Irregular,
        }
    }

    /// About how many products the recovery will take.
    pub fn cost(&self, test: &TestProduct) -> Probed<usize> {
        match self.structure() {
            Structure::Grid(_) => Ok(2 * self.distances.len() + 1),
            Structure::Diagonals { period, .. } => Ok(period),
            Structure::Irregular if !peeling::can_read_codes(test) => Err(Obstacle::Nonlinear),
            Structure::Irregular => Ok(peeling::cost(self.order, self.longest_column)),
        }
    }
}
