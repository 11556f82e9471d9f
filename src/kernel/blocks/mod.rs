//! A matrix of small dense blocks in block compressed rows, for systems with several unknowns in each cell.
//!
//! A block is stored by columns, each padded to a whole vector. The loops are compiled for each size of block.

mod dense;
mod factor;
#[cfg(test)]
mod reference;
mod sweep;

pub use dense::inverse;
pub use factor::Fill;

use super::{NONE, Real, Rows, filled, push, refill};
use crate::error::Result;
use std::ops::Range;

/// The most unknowns in a cell.
pub const MOST_BLOCK: usize = 8;

/// Evaluates `$body` with the constants `$n`, the size of a block, and `$p`, the padded length of its columns.
macro_rules! by_size {
    ($size:expr, $n:ident, $p:ident => $body:expr) => {
        by_size!(@ $size, $n, $p, $body, 1 1, 2 2, 3 4, 4 4, 5 8, 6 8, 7 8, 8 8)
    };
    (@ $size:expr, $n:ident, $p:ident, $body:expr, $($rows:literal $padded:literal),+) => {
        match $size {
            $($rows => {
                const $n: usize = $rows;
                #[allow(dead_code, reason = "not every loop needs it")]
                const $p: usize = $padded;
                $body
            })+
            _ => unreachable!("the size of a block was checked"),
        }
    };
}
pub(crate) use by_size;

/// Every block row has its diagonal block, and its columns ascend.
pub struct Blocks<T> {
    size: usize,
    starts: Vec<u32>,
    /// The index of each row's diagonal block.
    diagonals: Vec<u32>,
    columns: Vec<u32>,
    /// Where each block lies among the values. Those below the diagonal come first, so that each triangular solve reads one stream.
    places: Vec<u32>,
    values: Vec<T>,
    /// E^-1 of the factorization M = (E + L) E^-1 (E + U), a block for each cell.
    inverse_pivots: Vec<T>,
    /// The fingerprint of the compressed rows whose pattern this has.
    made_for: Option<u64>,
}

impl<T: Real> Blocks<T> {
    pub fn new(size: usize) -> Self {
        assert!((1..=MOST_BLOCK).contains(&size));
        let (diagonals, columns, values, inverse_pivots, places) = Default::default();
        Self { size, starts: vec![0], diagonals, columns, places, values, inverse_pivots, made_for: None }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn cells(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where each block row starts, and the blocks' columns.
    pub fn pattern(&self) -> (&[u32], &[u32]) {
        (&self.starts, &self.columns)
    }

    /// The values in a stored block.
    fn stride(&self) -> usize {
        self.size * self.size.next_power_of_two()
    }

    /// The indices of a cell's blocks.
    #[inline(always)]
    pub fn span(&self, cell: usize) -> Range<usize> {
        self.starts[cell] as usize..self.starts[cell + 1] as usize
    }

    #[inline(always)]
    pub fn column(&self, block: usize) -> usize {
        self.columns[block] as usize
    }

    #[inline(always)]
    fn index(&self, block: usize, [row, column]: [usize; 2]) -> usize {
        self.places[block] as usize * self.stride() + column * self.size.next_power_of_two() + row
    }

    #[inline(always)]
    pub fn entry(&self, block: usize, at: [usize; 2]) -> f64 {
        self.values[self.index(block, at)].into()
    }

    fn restart(&mut self) {
        self.made_for = None;
        self.starts.truncate(1);
        self.diagonals.clear();
        self.columns.clear();
    }

    /// Adds a block row with the diagonal block and these `columns`, which may repeat. `seen` has the latest row of each column.
    fn push_row(&mut self, columns: impl Iterator<Item = usize>, seen: &mut [u32]) -> Result {
        let (own, first) = (self.cells() as u32, self.columns.len());
        for column in columns.chain([own as usize]) {
            if std::mem::replace(&mut seen[column], own) != own {
                push(&mut self.columns, column as u32)?;
            }
        }
        self.columns[first..].sort_unstable();
        push(
            &mut self.diagonals,
            (first + self.columns[first..].partition_point(|column| *column < own)) as u32,
        )?;
        push(&mut self.starts, self.columns.len() as u32)
    }

    /// Gives each block its place, with the value zero.
    fn place_blocks(&mut self) -> Result {
        refill(&mut self.places, self.columns.len(), 0)?;
        let mut next = [0, self.diagonals.iter().zip(&self.starts).map(|(own, start)| own - start).sum()];
        for (ends, own) in self.starts.windows(2).zip(&self.diagonals) {
            for block in ends[0]..ends[1] {
                let next = &mut next[usize::from(block >= *own)];
                (self.places[block as usize], *next) = (*next, *next + 1);
            }
        }
        self.clear_values()
    }

    /// Whether these rows, which it was loaded from, fill all its blocks.
    pub fn is_filled_by(&self, a: &Rows) -> bool {
        a.values().len() == self.columns.len() * self.size * self.size
    }

    fn clear_values(&mut self) -> Result {
        let len = self.columns.len() * self.stride();
        refill(&mut self.values, len, T::zero())
    }

    /// Makes this `scale` times `a`, whose order is a multiple of the size. With `only_diagonal` the other blocks are left out.
    pub fn load(&mut self, a: &Rows, scale: f64, only_diagonal: bool) -> Result {
        by_size!(self.size, N, P => self.load_sized::<N, P>(a, scale, only_diagonal))
    }

    #[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
    fn load_sized<const N: usize, const P: usize>(
        &mut self,
        a: &Rows,
        scale: f64,
        only_diagonal: bool,
    ) -> Result {
        let (cells, pattern, (starts, columns)) = (a.height() / N, Some(a.fingerprint()), a.pattern());
        let mut slots = filled(cells, NONE)?;
        if self.made_for != pattern {
            self.restart();
            for cell in 0..cells {
                let entries = if only_diagonal {
                    0..0
                } else {
                    starts[cell * N] as usize..starts[cell * N + N] as usize
                };
                self.push_row(columns[entries].iter().map(|column| *column as usize / N), &mut slots)?;
            }
            self.place_blocks()?;
            self.made_for = pattern;
        } else if only_diagonal || !self.is_filled_by(a) {
            self.clear_values()?;
        }
        let is_full = !only_diagonal && self.is_filled_by(a);
        let blocks = self.values.as_chunks_mut::<P>().0.as_chunks_mut::<N>().0;
        if is_full {
            for (cell, ends) in self.starts.windows(2).enumerate() {
                let rows: [&[[f64; N]]; N] =
                    std::array::from_fn(|row| a.values()[a.span(cell * N + row)].as_chunks().0);
                for (at, place) in self.places[ends[0] as usize..ends[1] as usize].iter().enumerate() {
                    let block = &mut blocks[*place as usize];
                    (0..N).for_each(|row| {
                        (0..N)
                            .for_each(|column| block[column][row] = T::rounded(scale * rows[row][at][column]))
                    });
                }
            }
            return Ok(());
        }
        for (cell, ends) in self.starts.windows(2).enumerate() {
            (ends[0]..ends[1])
                .for_each(|block| slots[self.columns[block as usize] as usize] = self.places[block as usize]);
            for row in 0..N {
                for (j, value) in a.row(cell * N + row).filter(|(j, _)| !only_diagonal || j / N == cell) {
                    blocks[slots[j / N] as usize][j % N][row] = T::rounded(scale * value);
                }
            }
        }
        Ok(())
    }

    /// Makes this the Galerkin product of `fine`, for aggregates of cells with these `members`. A cell's parent is its aggregate,
    /// or any larger number if it has none; `NONE` pads the members.
    ///
    /// Each diagonal entry is enlarged by the rounding of its terms, so that a closed domain leaves no singular block.
    pub fn sum_from<const M: usize>(&mut self, fine: &Self, members: &[[u32; M]], parents: &[u32]) -> Result {
        let (count, stride) = (members.len(), self.stride());
        let cells = |own: usize| members[own].iter().filter(|cell| **cell != NONE).map(|cell| *cell as usize);
        let terms = |own: usize| {
            let all = cells(own)
                .flat_map(|cell| fine.span(cell))
                .map(|block| (block, parents[fine.column(block)] as usize));
            all.filter(|(_, parent)| *parent < count)
        };
        let mut slots = filled(count, NONE)?;
        self.restart();
        let mut columns = Vec::new();
        for own in 0..count {
            columns.clear();
            terms(own).for_each(|term| columns.push(term.1));
            self.push_row(columns.iter().copied(), &mut slots)?;
        }
        self.place_blocks()?;
        for own in 0..count {
            self.span(own).for_each(|block| slots[self.column(block)] = self.places[block]);
            terms(own).for_each(|(block, parent)| {
                let sums = &mut self.values[slots[parent] as usize * stride..][..stride];
                sums.iter_mut()
                    .zip(&fine.values[fine.places[block] as usize * stride..])
                    .for_each(|(sum, value)| *sum += *value);
            });
            for field in 0..self.size {
                let size: f64 =
                    cells(own).map(|cell| fine.entry(fine.diagonals[cell] as usize, [field; 2])).sum();
                let at = self.index(self.diagonals[own] as usize, [field; 2]);
                self.values[at] += T::epsilon() * T::rounded(8.0 * size);
            }
        }
        Ok(())
    }

    /// Makes `rows` a copy of this matrix.
    pub fn copy_to(&self, rows: &mut Rows) -> Result {
        let n = self.size;
        rows.restart(self.cells() * n);
        for row in 0..self.cells() * n {
            for (block, column) in
                self.span(row / n).flat_map(|block| (0..n).map(move |column| (block, column)))
            {
                rows.push(self.column(block) * n + column, self.entry(block, [row % n, column]))?;
            }
            rows.end_row()?;
        }
        Ok(())
    }
}
