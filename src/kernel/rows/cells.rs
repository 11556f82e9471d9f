//! Compressed rows that consist of full blocks. The rows of a cell then share their columns, and their reads of x.

use super::Rows;
use crate::kernel::blocks::by_size;
use crate::kernel::{MOST_BLOCK, Team};
use std::ops::Range;

impl Rows {
    /// The largest size of full blocks that the pattern consists of; 1 if there is none. The columns must ascend.
    pub fn block_size(&self) -> usize {
        let is_full = |size: usize, cell: usize| {
            let first = &self.columns[self.span(cell * size)];
            let is_block = |columns: &[u32]| {
                (columns[0] as usize).is_multiple_of(size)
                    && columns[size - 1] == columns[0] + size as u32 - 1
            };
            !first.is_empty()
                && first.len().is_multiple_of(size)
                && first.chunks(size).all(is_block)
                && (1..size).all(|row| self.columns[self.span(cell * size + row)] == *first)
        };
        let fits = |size: &usize| {
            self.height().is_multiple_of(*size) && (0..self.height() / size).all(|cell| is_full(*size, cell))
        };
        (2..=MOST_BLOCK).rev().find(fits).unwrap_or(1)
    }

    /// The elements `rows` of A x, for full blocks of this size.
    pub fn block_product(&self, team: &Team, size: usize, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        by_size!(size, N, P => team.vectorize(
            #[inline(always)]
            || {
                for first in (rows.start / N * N..rows.end).step_by(N) {
                    let sums = self.cell_product::<N>(first, x);
                    if first >= rows.start && first + N <= rows.end {
                        y[first - rows.start..][..N].copy_from_slice(&sums);
                    } else {
                        (first..).zip(sums).filter(|(row, _)| rows.contains(row)).for_each(|(row, sum)| y[row - rows.start] = sum);
                    }
                }
            },
        ))
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
    fn cell_product<const N: usize>(&self, first: usize, x: &[f64]) -> [f64; N] {
        let span = self.span(first);
        let (count, values) =
            (span.len() / N, self.values[span.start..][..N * span.len()].as_chunks::<N>().0);
        let mut sums = [[0.0; N]; N];
        for (block, columns) in self.columns[span].as_chunks::<N>().0.iter().enumerate() {
            let x = &x[columns[0] as usize..][..N];
            for row in 0..N {
                // SAFETY: there are N rows of `count` blocks each.
                let values = unsafe { values.get_unchecked(row * count + block) };
                for column in 0..N {
                    sums[row][column] += values[column] * x[column];
                }
            }
        }
        sums.map(|sums| sums.into_iter().sum())
    }
}
