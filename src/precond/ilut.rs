//! Threshold incomplete LU with pivoting (Saad, 1994): it keeps the large entries, wherever they fall.

use super::direct::Budget;
use super::factors::Factors;
use super::triangles::{Ldu, Triangles};
use crate::error::{Fault, Result};
use crate::kernel::{Pool, Team, collected, filled};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Columns change places when the diagonal entry is less than this share of the largest to its right.
const PIVOT_SHARE: f64 = 0.1;

pub struct Ilut {
    /// Of A with its columns permuted.
    ldu: Ldu,
    /// The column of A at each place, and the place of each column.
    column_at: Vec<usize>,
    place_of: Vec<usize>,
    drop: f64,
    fill: usize,
    budget: Budget,
    /// The row being eliminated, by A's columns, and which of them it holds.
    work: Vec<f64>,
    is_held: Vec<bool>,
    pool: Pool,
}

/// Keeps the `count` entries of largest `size`.
fn keep_largest<T>(entries: &mut Vec<T>, count: usize, size: impl Fn(&T) -> f64) {
    if entries.len() > count {
        entries.select_nth_unstable_by(count, |a, b| size(b).total_cmp(&size(a)));
        entries.truncate(count);
    }
}

impl Ilut {
    pub fn new(options: &Options, a: &Stored) -> Result<Self> {
        let n = a.order();
        Ok(Self {
            ldu: Ldu::new(a, false)?,
            column_at: collected(0..n)?,
            place_of: collected(0..n)?,
            drop: options.real("drop").unwrap_or(1e-4),
            fill: options.count("fill").unwrap_or(20),
            budget: Budget::new(options),
            work: filled(n, 0.0)?,
            is_held: filled(n, false)?,
            pool: Pool::new(n),
        })
    }
}

impl Factors for Ilut {
    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        let Self { ldu, column_at, place_of, work, is_held, .. } = self;
        let Ldu { triangles: Triangles::General { lower, upper }, inverse_pivots: inverse, .. } = ldu else {
            unreachable!("it was made in compressed rows")
        };
        lower.clear();
        upper.clear();
        (0..a.order()).for_each(|i| (column_at[i], place_of[i]) = (i, i));
        let (mut entries, mut left, mut right, mut waiting) =
            (Vec::new(), Vec::new(), Vec::new(), BinaryHeap::new());
        for i in 0..a.order() {
            a.read_row(i, &mut entries);
            let size = entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most));
            let (least, most_entries) = (self.drop * size, self.fill.saturating_add(entries.len() / 2));
            let mut add = |column: usize, value: f64, work: &mut [f64], waiting: &mut BinaryHeap<_>| {
                work[column] += value;
                if !std::mem::replace(&mut is_held[column], true) {
                    if place_of[column] < i {
                        waiting.push(Reverse(place_of[column]))
                    } else {
                        right.push(column)
                    }
                }
            };
            entries.iter().for_each(|&(column, value)| add(column, value, work, &mut waiting));
            left.clear();
            while let Some(Reverse(t)) = waiting.pop() {
                let w = work[column_at[t]];
                left.push((t, w));
                if w.abs() > least {
                    upper.row(t).for_each(|(column, u)| add(column, -w * u, work, &mut waiting));
                }
            }

            let largest = right.iter().copied().max_by(|p, q| work[*p].abs().total_cmp(&work[*q].abs()));
            if let Some(column) =
                largest.filter(|column| work[column_at[i]].abs() < PIVOT_SHARE * work[*column].abs())
            {
                let (displaced, place) = (column_at[i], place_of[column]);
                column_at.swap(i, place);
                place_of.swap(column, displaced);
            }
            // With nothing left to pivot on, the matrix is singular or too much was dropped.
            let pivot = Some(work[column_at[i]]).filter(|pivot| pivot.abs() > 1e-14 * size).unwrap_or(size);
            if !pivot.is_finite() {
                return Err(Fault::InRow(i, "the pivot overflowed; try matching=yes equilibrate=yes".into()));
            }
            inverse[i] = if pivot.is_normal() { 1.0 / pivot } else { 1.0 };

            entries.clear();
            entries.extend(
                right.iter().map(|column| (*column, work[*column])).filter(|entry| entry.0 != column_at[i]),
            );
            for column in right.drain(..).chain(left.iter().map(|entry| column_at[entry.0])) {
                (work[column], is_held[column]) = (0.0, false);
            }
            for part in [&mut left, &mut entries] {
                part.retain(|entry| entry.1.abs() > least);
                keep_largest(part, most_entries, |entry| entry.1.abs());
                part.sort_unstable_by_key(|entry| entry.0);
            }
            left.iter().try_for_each(|&(t, w)| lower.push(t, w * inverse[t]))?;
            entries.iter().try_for_each(|&(column, value)| upper.push(column, value * inverse[i]))?;
            lower.end_row()?;
            upper.end_row()?;
            self.budget.check(12.0 * (lower.values().len() + upper.values().len()) as f64)?;
        }
        upper.rename_columns(place_of);
        Ok(())
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let mut by_place = self.pool.take()?;
        match mode {
            Mode::Lower | Mode::LowerTransposed => self.ldu.solve(team, mode, r, z),
            Mode::Whole | Mode::Upper => {
                self.ldu.solve(team, mode, r, &mut by_place);
                z.iter_mut().zip(&self.place_of).for_each(|(z, place)| *z = by_place[*place]);
            }
            Mode::WholeTransposed | Mode::UpperTransposed => {
                by_place.iter_mut().zip(&self.column_at).for_each(|(value, column)| *value = r[*column]);
                self.ldu.solve(team, mode, &by_place, z);
            }
        }
        Ok(())
    }
}
