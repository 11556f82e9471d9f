//! The sets of unknowns that nonzero entries join.

use super::Stored;
use crate::error::Result;
use crate::kernel::{NONE, filled, push, refill};
use std::ops::Range;

/// A row of zeros is a region of its own, whoever refers to it.
#[derive(Default)]
pub struct Regions {
    /// Stretches of rows, region by region, and where each region's start.
    stretches: Vec<Range<usize>>,
    starts: Vec<usize>,
    /// Unknowns that are coupled to nothing, and belong to no region. A diagonal matrix lists none.
    pub lone: Vec<usize>,
    pub empty_rows: Vec<usize>,
    /// The fingerprint of the nonzero entries that all this was found from.
    found_for: Option<u64>,
}

/// The first row of the region, as far as is known. Each step halves the path.
#[inline(always)]
fn first_of(earlier: &mut [u32], mut row: u32) -> u32 {
    while earlier[row as usize] != row {
        earlier[row as usize] = earlier[earlier[row as usize] as usize];
        row = earlier[row as usize];
    }
    row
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

    fn clear(&mut self) {
        self.found_for = None;
        self.stretches.clear();
        [&mut self.starts, &mut self.lone, &mut self.empty_rows].into_iter().for_each(Vec::clear);
    }

    /// One region of so many rows.
    pub fn set_whole(&mut self, order: usize) {
        self.clear();
        self.stretches.push(0..order);
        self.starts.extend([0, 1]);
    }

    /// Makes these the regions of `a`. They are kept for as long as its zeros stay where they are.
    pub fn follow(&mut self, a: &Stored) -> Result {
        if a.order() > 1 && a.each_row_reaches_back() {
            self.set_whole(a.order());
            return Ok(());
        }
        let fingerprint = Some(a.fingerprint_of_nonzeros());
        if self.found_for != fingerprint {
            self.clear();
            self.find(a)?;
            self.found_for = fingerprint;
        }
        Ok(())
    }

    fn find(&mut self, a: &Stored) -> Result {
        let (n, mut earlier) = (a.order(), filled(a.order(), NONE)?);
        (0..n).filter(|row| !a.is_empty_row(*row)).for_each(|row| earlier[row] = row as u32);
        let mut is_coupled = filled(n, false)?;
        a.each_link(
            #[inline(always)]
            |i, j| {
                (is_coupled[i], is_coupled[j]) = (true, true);
                let (p, q) = (earlier[i], earlier[j]);
                if p != q && p != NONE && q != NONE {
                    let (p, q) = (first_of(&mut earlier, p), first_of(&mut earlier, q));
                    let first = p.min(q);
                    (earlier[p.max(q) as usize], earlier[i]) = (first, first);
                }
            },
        );

        // Each row's entry becomes its region's number; those of earlier rows are that already.
        let (mut count, mut numbered) = (0, Vec::<(u32, Range<usize>)>::new());
        for row in 0..n {
            let region = match earlier[row] {
                NONE => push(&mut self.empty_rows, row).map(|()| count)?,
                _ if !is_coupled[row] => {
                    push(&mut self.lone, row)?;
                    continue;
                }
                before if before as usize == row => count,
                before => earlier[before as usize],
            };
            (earlier[row], count) = (region, count.max(region + 1));
            match numbered.last_mut() {
                Some((last, rows)) if (*last, rows.end) == (region, row) => rows.end += 1,
                _ => push(&mut numbered, (region, row..row + 1))?,
            }
        }
        if self.lone.len() == n {
            self.lone.clear();
        }
        numbered.sort_unstable_by_key(|(region, rows)| (*region, rows.start));
        refill(&mut self.starts, count as usize + 1, 0)?;
        for (region, rows) in numbered {
            push(&mut self.stretches, rows)?;
            self.starts[region as usize + 1] = self.stretches.len();
        }
        Ok(())
    }
}

/// Folds where `values` are zero into `hash`.
fn hash_zeros(hash: u64, values: &[f64]) -> u64 {
    values.chunks(64).fold(hash, |hash, values| {
        let has_zero = values.iter().fold(false, |any, value| any | (*value == 0.0));
        let zeros =
            values.iter().filter(|_| has_zero).fold(0, |bits, value| bits << 1 | u64::from(*value == 0.0));
        (hash.rotate_left(23) ^ zeros).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

impl Stored {
    /// Whether each row but the first refers to an earlier one. All are then one region.
    fn each_row_reaches_back(&self) -> bool {
        !self.is_empty_row(0)
            && match self {
                Self::Grid(a) => (0..).step_by(16).zip(a.lower[0].chunks(16)).all(|(start, values)| {
                    values.iter().fold(true, |all, value| all & (*value != 0.0))
                        || (start.max(1)..start + values.len())
                            .all(|row| a.lower.iter().any(|values| values[row] != 0.0))
                }),
                Self::General(a, _) => {
                    (1..a.height()).all(|i| a.row(i).next().is_some_and(|(j, value)| j < i && value != 0.0))
                }
            }
    }

    fn is_empty_row(&self, row: usize) -> bool {
        match self {
            Self::Grid(a) => {
                a.center[row] == 0.0
                    && a.lower.iter().chain(&a.upper).all(|values| values[row] == 0.0)
                    && a.wraps_in(row..row + 1).iter().all(|wrap| wrap.value == 0.0)
            }
            Self::General(a, _) => a.row(row).all(|entry| entry.1 == 0.0),
        }
    }

    fn fingerprint_of_nonzeros(&self) -> u64 {
        match self {
            Self::Grid(a) => {
                let words =
                    a.wraps.iter().filter(|wrap| wrap.value != 0.0).flat_map(|wrap| [wrap.row, wrap.column]);
                let start =
                    words.chain(a.shape.0).fold(1, |hash, word| hash_zeros(hash ^ word as u64, &[1.0]));
                let axes = ..a.dimensions();
                a.lower[axes]
                    .iter()
                    .chain(&a.upper[axes])
                    .chain([&a.center])
                    .fold(start, |hash, values| hash_zeros(hash, values))
            }
            Self::General(a, _) => hash_zeros(a.fingerprint(), a.values()),
        }
    }

    /// Calls `visit` at least once for each two unknowns that a nonzero entry joins.
    #[inline(always)]
    fn each_link(&self, mut visit: impl FnMut(usize, usize)) {
        match self {
            Self::Grid(a) => {
                for (axis, stride) in a.shape.strides().into_iter().enumerate().take(a.dimensions()) {
                    for (j, (back, forth)) in
                        a.lower[axis][stride..].iter().zip(&a.upper[axis][..]).enumerate()
                    {
                        if (*back != 0.0) | (*forth != 0.0) {
                            visit(j + stride, j);
                        }
                    }
                }
                a.wraps.iter().filter(|wrap| wrap.value != 0.0).for_each(|wrap| visit(wrap.row, wrap.column));
            }
            Self::General(a, _) => {
                for i in 0..a.height() {
                    a.row(i).filter(|(j, value)| *j != i && *value != 0.0).for_each(|(j, _)| visit(i, j));
                }
            }
        }
    }
}
