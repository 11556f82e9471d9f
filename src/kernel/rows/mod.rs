//! Compressed-row storage, with its products and triangular solves.

mod diagonals;
mod pattern;
mod runs;
mod tuned;
#[cfg(test)]
mod twins;

pub use diagonals::Diagonals;
pub use pattern::{is_near, mix};
pub use runs::Runs;
pub use tuned::Tuned;

use crate::error::{Result, fail};
use crate::kernel::memory::{collected, filled, push, reserve};
use std::ops::Range;

/// A sparse matrix, built row by row.
///
/// The loops below rest on two invariants: `starts` rises to at most the number of entries, and every
/// column is less than `width`.
pub struct Rows {
    width: usize,
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Rows {
    /// No rows yet, and `width` columns.
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// The same, with room for as many rows and for so many entries.
    pub fn with_room(width: usize, entries: usize) -> Result<Self> {
        let mut rows = Self::new(width);
        reserve(&mut rows.starts, width)?;
        reserve(&mut rows.columns, entries)?;
        reserve(&mut rows.values, entries).map(|()| rows)
    }

    /// Takes over finished arrays.
    pub fn from_parts(width: usize, starts: Vec<u32>, columns: Vec<u32>, values: Vec<f64>) -> Self {
        assert!(starts.is_sorted() && starts.last().is_some_and(|end| *end as usize == columns.len()));
        assert!(
            values.len() == columns.len()
                && columns.iter().copied().max().is_none_or(|column| (column as usize) < width)
        );
        Self { width, starts, columns, values }
    }

    /// Removes all rows and keeps the memory.
    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.columns.clear();
        self.values.clear();
    }

    /// The same, for another number of columns.
    pub fn restart(&mut self, width: usize) {
        self.clear();
        self.width = width;
    }

    /// Adds an entry to the row being built.
    #[inline(always)]
    pub fn push(&mut self, column: usize, value: f64) -> Result {
        assert!(column < self.width);
        reserve(&mut self.values, 1)?;
        push(&mut self.columns, column as u32)?;
        self.values.push(value);
        Ok(())
    }

    /// Adds a whole row with these columns, and the value that `value` gives for each.
    #[inline]
    pub fn push_row(&mut self, columns: &[u32], mut value: impl FnMut(usize) -> f64) -> Result {
        assert!(columns.iter().all(|column| (*column as usize) < self.width));
        reserve(&mut self.values, columns.len())?;
        reserve(&mut self.columns, columns.len())?;
        for &column in columns {
            self.columns.push(column);
            self.values.push(value(column as usize));
        }
        self.end_row()
    }

    #[inline]
    pub fn end_row(&mut self) -> Result {
        push(&mut self.starts, Self::end_at(self.columns.len())?)
    }

    #[inline]
    fn end_at(entries: usize) -> Result<u32> {
        match u32::try_from(entries) {
            Ok(end) => Ok(end),
            Err(_) => fail!(Memory, "a sparse matrix or factor would hold more than {} entries", u32::MAX),
        }
    }

    pub fn rename_columns(&mut self, new: &[usize]) {
        assert!(new.iter().all(|column| *column < self.width));
        self.columns.iter_mut().for_each(|column| *column = new[*column as usize] as u32);
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The row starts and the columns.
    pub fn pattern(&self) -> (&[u32], &[u32]) {
        (&self.starts, &self.columns)
    }

    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The columns and values of a row.
    #[inline(always)]
    pub fn row(
        &self,
        row: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator + Clone {
        let span = self.span(row);
        // SAFETY: the first invariant.
        let (columns, values) =
            unsafe { (self.columns.get_unchecked(span.clone()), self.values.get_unchecked(span)) };
        columns.iter().zip(values).map(|(column, value)| (*column as usize, *value))
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> (&[u32], &mut [f64]) {
        let span = self.span(row);
        (&self.columns[span.clone()], &mut self.values[span])
    }

    /// The columns of the row must ascend.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let span = self.span(row);
        if span.len() <= 8 {
            return self.row(row).find(|entry| entry.0 == column).map_or(0.0, |entry| entry.1);
        }
        self.columns[span.clone()]
            .binary_search(&(column as u32))
            .map_or(0.0, |at| self.values[span.start + at])
    }

    /// `scale` times the sum of two matrices of one size, with the columns of each row ascending.
    pub fn plus(&self, other: &Self, scale: f64) -> Result<Self> {
        let (mut sum, mut entries) = (Self::new(self.width), Vec::new());
        for row in 0..self.height() {
            entries.clear();
            entries.extend(self.row(row).chain(other.row(row)));
            entries.sort_by_key(|entry| entry.0);
            for same in entries.chunk_by(|a, b| a.0 == b.0) {
                sum.push(same[0].0, same.iter().map(|entry| scale * entry.1).sum())?;
            }
            sum.end_row()?;
        }
        Ok(sum)
    }

    /// The transpose, with the columns of each row ascending.
    pub fn transposed(&self) -> Result<Self> {
        let mut starts = filled(self.width + 1, 0u32)?;
        self.columns.iter().for_each(|column| starts[*column as usize + 1] += 1);
        (0..self.width).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = collected(starts.iter().copied())?;
        let (mut columns, mut values) = (filled(self.columns.len(), 0)?, filled(self.columns.len(), 0.0)?);
        for row in 0..self.height() {
            for (column, value) in self.row(row) {
                (columns[next[column] as usize], values[next[column] as usize]) = (row as u32, value);
                next[column] += 1;
            }
        }
        Ok(Self::from_parts(self.height(), starts, columns, values))
    }

    /// `start` less the products of `entries` with x, in their order.
    ///
    /// # Safety
    /// The entries must be of this matrix, and x at least `width` long.
    #[inline(always)]
    unsafe fn remainder(start: f64, entries: impl Iterator<Item = (usize, f64)>, x: &[f64]) -> f64 {
        // SAFETY: the second invariant.
        entries.fold(start, |sum, (column, value)| sum - value * unsafe { x.get_unchecked(column) })
    }

    /// Whether the lengths of rows keep changing, so that a loop over each would be mispredicted.
    fn is_ragged(&self) -> bool {
        let changes =
            self.starts[self.height() / 2..].windows(3).take(32).filter(|s| s[2] - s[1] != s[1] - s[0]);
        changes.count() > 10
    }

    /// The elements `rows` of A x.
    pub fn product(&self, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        assert!(x.len() >= self.width && y.len() == rows.len());
        let is_ragged = self.is_ragged();
        for (row, y) in rows.zip(y) {
            let Range { start, end } = self.span(row);
            let padded = start..start + (end - start).next_multiple_of(8);
            *y = match (self.columns.get(padded.clone()), self.values.get(padded)) {
                // Eight entries at a time, with the products of those beyond the row masked.
                (Some(columns), Some(values)) if is_ragged => {
                    const MASKS: [u64; 16] = [!0, !0, !0, !0, !0, !0, !0, !0, 0, 0, 0, 0, 0, 0, 0, 0];
                    let (mut sum, mut left) = (0.0, end - start);
                    for (columns, values) in columns.as_chunks::<8>().0.iter().zip(values.as_chunks::<8>().0)
                    {
                        let masks = &MASKS[8 - left.min(8)..][..8];
                        // SAFETY: the second invariant, and x was checked.
                        let product =
                            |at: usize| values[at] * unsafe { x.get_unchecked(columns[at] as usize) };
                        let term = |at: usize| f64::from_bits(product(at).to_bits() & masks[at]);
                        sum += ((term(0) + term(2)) + (term(4) + term(6)))
                            + ((term(1) + term(3)) + (term(5) + term(7)));
                        left = left.saturating_sub(8);
                    }
                    sum
                }
                // SAFETY: x was checked.
                _ => 0.0 - unsafe { Self::remainder(0.0, self.row(row), x) },
            };
        }
    }

    /// The same for up to four vectors, which share the reading of each row.
    pub fn products(&self, rows: Range<usize>, x: &[&[f64]], y: &mut [&mut [f64]]) {
        assert!(x.iter().all(|x| x.len() >= self.width));
        let x: [&[f64]; 4] = std::array::from_fn(|at| x[at.min(x.len() - 1)]);
        for (at, row) in rows.enumerate() {
            let mut sums = [0.0; 4];
            for (column, value) in self.row(row) {
                // SAFETY: the second invariant, and each x was checked.
                (0..4).for_each(|v| sums[v] += value * unsafe { x[v].get_unchecked(column) });
            }
            y.iter_mut().zip(sums).for_each(|(y, sum)| y[at] = sum);
        }
    }

    /// y = A' x.
    pub fn transposed_product(&self, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for (row, x) in x.iter().enumerate() {
            self.row(row).for_each(|(column, value)| y[column] += value * x);
        }
    }

    /// Solves (I + self) y = `rhs` for a strictly lower matrix. No `rhs` means y itself.
    pub fn solve_lower(&self, rhs: Option<&[f64]>, y: &mut [f64]) {
        assert!(y.len() >= self.width);
        for row in 0..self.height() {
            let start = rhs.map_or(y[row], |rhs| rhs[row]);
            // SAFETY: y was checked.
            y[row] = unsafe { Self::remainder(start, self.row(row), y) };
        }
    }

    /// Solves (I + self) y = `weight` * y in place, for a strictly upper matrix.
    pub fn solve_upper(&self, weight: Option<&[f64]>, y: &mut [f64]) {
        assert!(y.len() >= self.width);
        for row in (0..self.height()).rev() {
            let start = weight.map_or(y[row], |weight| weight[row] * y[row]);
            // The nearest column goes last: its y has only just been found.
            // SAFETY: y was checked.
            y[row] = unsafe { Self::remainder(start, self.row(row).rev(), y) };
        }
    }

    /// Solves (I + self)' y = y in place, taking `rows` upward for an upper matrix and downward for a lower.
    pub fn solve_transposed(&self, rows: impl Iterator<Item = usize>, y: &mut [f64]) {
        for row in rows {
            let found = y[row];
            self.row(row).for_each(|(column, value)| y[column] -= value * found);
        }
    }
}
