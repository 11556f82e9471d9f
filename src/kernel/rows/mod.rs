//! Compressed-row storage, with its products and triangular solves.

mod cells;
mod diagonals;
mod gauss_seidel;
mod pattern;
#[cfg(test)]
mod reference;
mod runs;
mod sweep;
mod tuned;

pub use diagonals::Diagonals;
pub use pattern::{is_near, mix, repeat_shifted};
pub use runs::Runs;
pub use tuned::Tuned;

use crate::error::{Result, fail};
use crate::kernel::memory::{collected, filled, push, reserve};
use crate::kernel::simd::{inlined, prefetch, vectorized};
use crate::kernel::{Team, greater};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};
use std::ops::Range;

/// A product asks for its entries so many before their turn.
const AHEAD: usize = 256;

/// By the length of a row, the bits of its first eight values that belong to it.
const MASKS: [[u64; 8]; 9] = {
    let (mut masks, mut at) = ([[0; 8]; 9], 0);
    while at < 72 {
        (masks[at / 8][at % 8], at) = (if at % 8 < at / 8 { u64::MAX } else { 0 }, at + 1);
    }
    masks
};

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

    /// Calls `visit` with each row's place among these, its sum and its largest magnitude. The values are taken eight at
    /// a time and masked, since the end of a loop over each would be mispredicted.
    #[inline]
    pub fn summarise(&self, team: &Team, rows: Range<usize>, mut visit: impl FnMut(usize, f64, f64)) {
        vectorized!(team.level, simd => {
            for (place, ends) in self.starts[rows.start..=rows.end].windows(2).enumerate() {
                let (mut at, end) = (ends[0] as usize, ends[1] as usize);
                let [mut sums, mut peaks] = [f64x8::splat(simd, 0.0); 2];
                while at < end {
                    let values = match self.values[at..].first_chunk() {
                        Some(values) => *values,
                        None => std::array::from_fn(|lane| self.values.get(at + lane).copied().unwrap_or(0.0)),
                    };
                    let mask = u64x8::load_array(simd, MASKS[(end - at).min(8)]);
                    let own = f64x8::from_bytes(f64x8::load_array(simd, values).to_bytes() & mask.to_bytes());
                    (sums, peaks, at) = (sums + own, peaks.max(own.abs()), at + 8);
                }
                let ((low, high), (least, most)) = (sums.split(), peaks.split());
                let ((low, high), (least, most)) = ((low + high).split(), least.max(most).split());
                let (sum, peak) = (low + high, least.max(most));
                visit(place, sum[0] + sum[1], greater(peak[0], peak[1]));
            }
        })
    }

    /// Asks for the beginning of a row that is soon due, if there is such a row.
    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        let start = self.starts[row.min(self.height())] as usize;
        prefetch(&self.columns, start);
        prefetch(&self.values, start);
        prefetch(&self.values, start + 7);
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

    /// `x[j]` = `join(x[j], a_ij)` for each entry of row i.
    #[inline(always)]
    pub fn scatter_row(&self, i: usize, x: &mut [f64], join: impl Fn(f64, f64) -> f64) {
        assert!(x.len() >= self.width);
        for (j, value) in self.row(i) {
            // SAFETY: the second invariant.
            let x = unsafe { x.get_unchecked_mut(j) };
            *x = join(*x, value);
        }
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

    /// Where a row whose columns ascend has its diagonal entry, or would have it.
    #[inline]
    pub fn diagonal_index(&self, row: usize) -> usize {
        self.starts[row] as usize
            + self.columns[self.span(row)].partition_point(|column| (*column as usize) < row)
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

    /// The elements `rows` of A x.
    pub fn product(&self, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        assert!(x.len() >= self.width && y.len() == rows.len());
        // SAFETY: x was checked.
        rows.zip(y).for_each(|(row, y)| *y = 0.0 - unsafe { Self::remainder(0.0, self.row(row), x) });
    }

    /// Whether the rows are about as long as those of a mesh of hexahedra.
    pub fn has_short_rows(&self) -> bool {
        (4 * self.height()..9 * self.height()).contains(&self.values.len())
    }

    /// The same as `product` for such rows. It takes seven entries at once, and masks those that are the next row's:
    /// the end of a loop over each row would be mispredicted.
    pub fn short_product(&self, team: &Team, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        assert!(x.len() >= self.width && y.len() == rows.len());
        // The last rows have too few entries after them.
        let is_last = |start: &&u32| **start as usize + 8 > self.columns.len();
        let inner = rows.len() - self.starts[rows.clone()].iter().rev().take_while(is_last).count();
        let (y, last) = y.split_at_mut(inner);
        self.product(rows.start + inner..rows.end, x, last);
        vectorized!(team.level, simd => {
            let (columns, values, x) = (&self.columns[..], &self.values[..], x);
            for (ends, y) in self.starts[rows.start..].windows(2).zip(y) {
                let (start, end) = (ends[0] as usize, ends[1] as usize);
                prefetch(values, start + AHEAD);
                prefetch(columns, start + AHEAD);
                // SAFETY: both invariants, and x and `inner` were checked.
                unsafe {
                    let of = inlined(#[inline(always)] |entry: usize| *x.get_unchecked(*columns.get_unchecked(entry) as usize));
                    let found = f64x8::from_fn(simd, #[inline(always)] |at| if at < 7 { of(start + at) } else { 0.0 });
                    let terms = found * f64x8::from_slice(simd, values.get_unchecked(start..start + 8));
                    let mask = u64x8::load_array(simd, MASKS[(end - start).min(7)]);
                    let (low, high) = f64x8::from_bytes(terms.to_bytes() & mask.to_bytes()).split();
                    let (low, high) = (low + high).split();
                    *y = (start + 7..end).fold((low + high)[0] + (low + high)[1], |sum, entry| sum + values.get_unchecked(entry) * of(entry));
                }
            }
        })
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
