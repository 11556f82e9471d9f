//! The permutation that makes the product of the diagonal entries largest (Olschowka & Neumaier, 1996).
//!
//! It is an assignment problem with costs -log|a_ij|, solved by shortest augmenting paths. The dual variables
//! scale the matrix so that the matched entries have magnitude 1 and no other has more.

use crate::error::Result;
use crate::kernel::{Rows, collected, filled};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const NONE: u32 = u32::MAX;

pub struct Matching {
    /// The row matched to each column.
    pub row_of: Vec<u32>,
    /// The duals: cost_ij - u_i - v_j is never negative, and zero on matched entries.
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    column_of: Vec<u32>,
}

/// The state of Dijkstra's search, of which only what a search touched is reset.
struct Search {
    distance: Vec<f64>,
    came_from: Vec<u32>,
    touched: Vec<usize>,
    settled: Vec<usize>,
    /// Distances are not negative, so their bits sort as they do.
    frontier: BinaryHeap<Reverse<(u64, usize)>>,
}

fn costs(rows: &Rows, row: usize) -> impl Iterator<Item = (usize, f64)> {
    rows.row(row).filter(|entry| entry.1 != 0.0).map(|(column, value)| (column, -value.abs().ln()))
}

impl Matching {
    /// Where no matching is complete, the matrix is singular; the rows left over take the free columns.
    pub fn new(rows: &Rows) -> Result<Self> {
        let n = rows.height();
        let least = |row| costs(rows, row).map(|entry| entry.1).reduce(f64::min).unwrap_or(0.0);
        let (u, mut v) = (collected((0..n).map(least))?, filled(n, f64::INFINITY)?);
        (0..n).for_each(|row| {
            costs(rows, row).for_each(|(column, cost)| v[column] = v[column].min(cost - u[row]))
        });
        v.iter_mut().filter(|v| v.is_infinite()).for_each(|v| *v = 0.0);
        let mut matching = Self { row_of: filled(n, NONE)?, column_of: filled(n, NONE)?, u, v };
        for row in 0..n {
            let is_free_and_tight = |&(column, cost): &(usize, f64)| {
                matching.row_of[column] == NONE && cost - matching.u[row] <= matching.v[column]
            };
            if let Some((column, _)) =
                costs(rows, row).filter(is_free_and_tight).min_by_key(|entry| entry.0 != row)
            {
                (matching.row_of[column], matching.column_of[row]) = (row as u32, column as u32);
            }
        }
        let (distance, came_from) = (filled(n, f64::INFINITY)?, filled(n, NONE)?);
        let mut search = Search {
            distance,
            came_from,
            touched: Vec::new(),
            settled: Vec::new(),
            frontier: BinaryHeap::new(),
        };
        for row in 0..n {
            if matching.column_of[row] == NONE {
                matching.augment(rows, row, &mut search);
            }
        }
        let mut unmatched = (0..n as u32).filter(|row| matching.column_of[*row as usize] == NONE);
        matching
            .row_of
            .iter_mut()
            .filter(|row| **row == NONE)
            .for_each(|row| *row = unmatched.next().unwrap_or(0));
        Ok(matching)
    }

    /// Matches `root` along the cheapest alternating path to a free column, if there is one.
    fn augment(&mut self, rows: &Rows, root: usize, search: &mut Search) {
        let Search { distance, came_from, touched, settled, frontier } = search;
        let (mut row, mut so_far, mut end) = (root, 0.0, None);
        loop {
            for (column, cost) in costs(rows, row) {
                let through = so_far + (cost - self.u[row] - self.v[column]).max(0.0);
                if through < distance[column] && end.is_none_or(|end| through < distance[end]) {
                    touched.push(column);
                    (distance[column], came_from[column]) = (through, row as u32);
                    if self.row_of[column] == NONE {
                        end = Some(column)
                    } else {
                        frontier.push(Reverse((through.to_bits(), column)))
                    }
                }
            }
            let nearest = std::iter::from_fn(|| frontier.pop())
                .map(|Reverse(next)| next)
                .find(|&(bits, column)| bits == distance[column].to_bits());
            match nearest.filter(|(_, column)| end.is_none_or(|end| distance[*column] < distance[end])) {
                Some((_, column)) => {
                    settled.push(column);
                    (row, so_far) = (self.row_of[column] as usize, distance[column]);
                }
                None => break,
            }
        }
        match end {
            Some(mut column) => {
                let length = distance[column];
                self.u[root] += length;
                for &passed in settled.iter() {
                    self.u[self.row_of[passed] as usize] += length - distance[passed];
                    self.v[passed] -= length - distance[passed];
                }
                while column != NONE as usize {
                    self.row_of[column] = came_from[column];
                    column = std::mem::replace(&mut self.column_of[came_from[column] as usize], column as u32)
                        as usize;
                }
                touched.iter().for_each(|column| distance[*column] = f64::INFINITY);
            }
            // No later path can lead through these columns either, so they are shut.
            None => touched.iter().for_each(|column| distance[*column] = 0.0),
        }
        touched.clear();
        settled.clear();
        frontier.clear();
    }
}
