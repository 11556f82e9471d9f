//! A matrix whose entries we hold, in either storage.

use super::Stencil;
use crate::error::{Error, Result};
use crate::kernel::{Entry, Rows, Team, Tuned, is_near};
use std::ops::Range;

/// The entries of a square matrix, in our own numbering of the unknowns.
pub enum Stored {
    Grid(Stencil),
    /// Columns ascend within a row, and none is repeated.
    General(Rows, Tuned),
}

impl Stored {
    pub fn plain(rows: Rows) -> Self {
        Self::General(rows, Tuned::default())
    }

    pub fn order(&self) -> usize {
        match self {
            Self::Grid(stencil) => stencil.shape.cells(),
            Self::General(rows, _) => rows.height(),
        }
    }

    pub fn stencil(&self) -> Option<&Stencil> {
        if let Self::Grid(stencil) = self { Some(stencil) } else { None }
    }

    /// y = A x, or A' x.
    pub fn product(&self, team: &Team, transpose: bool, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Grid(stencil) => team.fill(y, &|rows, y| stencil.product(team, transpose, rows, [x], [y])),
            Self::General(matrix, tuned) if transpose => tuned.transposed_product(team, matrix, x, y),
            Self::General(..) => team.fill(y, &|rows, y| self.partial_products(team, rows, &[x], &mut [y])),
        }
    }

    /// The elements `rows` of A x for each of some vectors, on this thread.
    pub fn partial_products(&self, team: &Team, rows: Range<usize>, x: &[&[f64]], y: &mut [&mut [f64]]) {
        for (x, y) in x.chunks(4).zip(y.chunks_mut(4)) {
            match (self, x, y) {
                (Self::Grid(a), &[p, q, r, s], [t, u, v, w]) => {
                    a.product(team, false, rows.clone(), [p, q, r, s], [t, u, v, w])
                }
                (Self::Grid(a), &[p, q, r], [t, u, v]) => {
                    a.product(team, false, rows.clone(), [p, q, r], [t, u, v])
                }
                (Self::Grid(a), x, y) => {
                    x.iter().zip(y).for_each(|(x, y)| a.product(team, false, rows.clone(), [x], [y]))
                }
                (Self::General(a, tuned), x, y) => tuned.products(team, a, rows.clone(), x, y),
            }
        }
    }

    /// One symmetric Gauss-Seidel sweep for A z = r, from zero. A stencil's wraps are left out.
    pub fn gauss_seidel(&self, team: &Team, r: &[f64], z: &mut [f64]) {
        match self {
            Self::Grid(a) => team.gauss_seidel(&a.diagonals()[..2 * a.dimensions() + 1], r, z),
            Self::General(a, tuned) => tuned.gauss_seidel(team, a, r, z),
        }
    }

    /// Replaces `entries` by the columns and values of a row, ascending.
    pub fn read_row(&self, row: usize, entries: &mut Vec<(usize, f64)>) {
        entries.clear();
        match self {
            Self::Grid(stencil) => stencil.append_row(row, entries),
            Self::General(matrix, _) => entries.extend(matrix.row(row)),
        }
    }

    /// The nonzero entries of a row that lie off the diagonal, with their columns, in no particular order.
    #[inline]
    pub fn couplings(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (grid, rows) = match self {
            Self::Grid(a) => (Some(a), None),
            Self::General(a, _) => (None, Some(a.row(row))),
        };
        let on_grid = grid.into_iter().flat_map(move |a| {
            let sides = a.shape.strides().into_iter().enumerate().flat_map(move |(axis, stride)| {
                [(row.wrapping_sub(stride), a.lower[axis][row]), (row + stride, a.upper[axis][row])]
            });
            sides.chain(a.wraps_in(row..row + 1).iter().map(|wrap| (wrap.column, wrap.value)))
        });
        on_grid
            .chain(rows.into_iter().flatten())
            .filter(move |&(column, value)| column != row && value != 0.0)
    }

    pub fn diagonal(&self, row: usize) -> f64 {
        match self {
            Self::Grid(stencil) => stencil.center[row],
            Self::General(matrix, _) => matrix.entry(row, row),
        }
    }

    pub fn entry_count(&self) -> usize {
        let mut entries = Vec::new();
        (0..self.order()).fold(0, |count, row| {
            self.read_row(row, &mut entries);
            count + entries.len()
        })
    }

    /// Some rows, for judging the whole. The golden ratio spreads them over every axis of a grid.
    pub fn sample_rows(&self, count: usize) -> impl Iterator<Item = usize> {
        sample(self.order(), count)
    }

    /// Whether A = A', but for rounding in single precision.
    pub fn is_symmetric(&self) -> bool {
        // A few rows most often show that it is not.
        if !self.are_symmetric(self.sample_rows(8)) {
            return false;
        }
        if let Some(a) = self.stencil() {
            let mirror = |wrap: &Entry| {
                a.wraps_in(wrap.column..wrap.column + 1).iter().find(|back| back.column == wrap.row)
            };
            if (a.is_mirrored() || a.faces_agree(is_near))
                && a.wraps.iter().all(|wrap| is_near(wrap.value, mirror(wrap).map_or(0.0, |back| back.value)))
            {
                return true;
            }
        }
        if let Self::General(a, tuned) = self
            && let Ok(answer) = tuned.is_symmetric(a)
        {
            return answer;
        }
        self.are_symmetric(0..self.order())
    }

    /// The same of these rows and their columns.
    pub fn are_symmetric(&self, mut rows: impl Iterator<Item = usize>) -> bool {
        if let Some(a) = self.stencil().filter(|a| a.wraps.is_empty()) {
            let (strides, n) = (a.shape.strides(), self.order());
            let agrees = |axis: usize, first: usize| {
                first >= n - strides[axis]
                    || is_near(a.upper[axis][first], a.lower[axis][first + strides[axis]])
            };
            return rows.all(|row| {
                (0..3).all(|axis| agrees(axis, row) && agrees(axis, row.wrapping_sub(strides[axis])))
            });
        }
        let mut entries = Vec::new();
        rows.all(|row| {
            self.read_row(row, &mut entries);
            entries.iter().all(|&(column, value)| is_near(value, self.entry(column, row)))
        })
    }

    /// Whether the entries of a large matrix lie this `share` of its order from the diagonal, on average.
    pub fn is_scattered(&self, share: f64) -> bool {
        let (mut entries, mut distance, mut count) = (Vec::new(), 0, 0);
        for row in self.sample_rows(200) {
            self.read_row(row, &mut entries);
            distance += entries.iter().map(|entry| entry.0.abs_diff(row)).sum::<usize>();
            count += entries.iter().filter(|entry| entry.0 != row).count();
        }
        self.order() > 1000 && distance as f64 > share * (count * self.order()) as f64
    }

    /// Whether the symmetric part is a multiple of I, but for rounding in single precision.
    pub fn is_skew_but_for_a_shift(&self) -> bool {
        let (mut entries, shift) = (Vec::new(), self.diagonal(0));
        (0..self.order()).all(|row| {
            self.read_row(row, &mut entries);
            entries.iter().all(|&(column, value)| {
                let wanted = if column == row { shift } else { -self.entry(column, row) };
                (value - wanted).abs() <= 1e-6 * shift.abs()
            })
        })
    }

    pub fn entry(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Grid(stencil) => stencil.entry(row, column),
            Self::General(matrix, _) => matrix.entry(row, column),
        }
    }

    /// Lends the matrix in compressed rows, which are a copy if it is stored otherwise.
    pub fn with_rows<T, E: From<Error>>(&self, work: impl FnOnce(&Rows) -> Result<T, E>) -> Result<T, E> {
        if let Self::General(rows, _) = self { work(rows) } else { work(&self.to_rows()?) }
    }

    /// A copy in compressed rows.
    pub fn to_rows(&self) -> Result<Rows> {
        let (mut rows, mut entries) = (Rows::new(self.order()), Vec::new());
        for row in 0..self.order() {
            self.read_row(row, &mut entries);
            entries.iter().try_for_each(|&(column, value)| rows.push(column, value))?;
            rows.end_row()?;
        }
        Ok(rows)
    }
}

/// `count` indices below `len`, or all if there are no more.
pub fn sample(len: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..len.min(count)).map(move |at| {
        if len <= count {
            at
        } else {
            ((u64::from((at as u32).wrapping_mul(0x9e37_79b9)) * len as u64) >> 32) as usize
        }
    })
}
