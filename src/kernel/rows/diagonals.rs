//! A second copy of a matrix whose entries fill a few diagonals, as a nine-point stencil on one block does.

use super::Rows;
use super::sweep::{DiagonalTriangle, suits_vectors};
use crate::error::Result;
use crate::kernel::stencil::MOST_DIAGONALS;
use crate::kernel::{Buffer, Diagonal, Team};
use std::ops::Range;
use std::sync::OnceLock;

pub struct Diagonals {
    /// Ascending. Each has an array of entries by row, which is zero where the matrix has none.
    offsets: Vec<isize>,
    arrays: Vec<Buffer>,
    order: usize,
    /// The answer of `is_mirrored` for the present values.
    mirrored: OnceLock<bool>,
}

fn offsets_in(a: &Rows, row: usize) -> impl Iterator<Item = isize> {
    a.columns[a.span(row)].iter().map(move |column| *column as isize - row as isize)
}

impl Diagonals {
    /// The pattern of a square matrix whose columns ascend, unless it would hold too many zeros.
    pub fn new(a: &Rows) -> Result<Option<Self>> {
        let (order, mut offsets) = (a.height(), Vec::new());
        let most = MOST_DIAGONALS.min(4 * a.values.len() / (3 * order.max(1)));
        // The middle rows come first: they most often have every offset.
        for row in (order / 2..order).chain(0..order / 2) {
            let columns = &a.columns[a.span(row)];
            let agrees =
                |all, (column, offset): (&u32, &isize)| all & (*column as isize - row as isize == *offset);
            if columns.len() == offsets.len() && columns.iter().zip(&offsets).fold(true, agrees) {
                continue;
            }
            let mut at = 0;
            for offset in offsets_in(a, row) {
                at += offsets[at..].iter().take_while(|known| **known < offset).count();
                if offsets.get(at) != Some(&offset) {
                    if offsets.len() == most {
                        return Ok(None);
                    }
                    offsets.insert(at, offset);
                }
            }
        }
        let arrays = Buffer::many(offsets.len(), order)?;
        Ok(Some(Self { offsets, arrays, order, mirrored: OnceLock::new() }))
    }

    /// Takes over the values of a matrix with the pattern that this was made for.
    pub fn copy_values(&mut self, a: &Rows) {
        assert_eq!(a.height(), self.order);
        self.mirrored.take();
        let mut row = 0;
        while row < self.order {
            // Rows that have the same offsets are a dense block to transpose.
            let (rows, span) = (row..self.order.min(row + 64), a.span(row));
            let (count, mut diagonals) = (span.len(), self.offsets.iter().zip(&mut self.arrays));
            let run = match count == self.offsets.len() {
                true => rows.take_while(|row| a.span(*row).len() == count).count(),
                false => a.run_length(rows),
            };
            let values = &a.values[span.start..][..run * count];
            for (at, offset) in offsets_in(a, row).enumerate() {
                let (_, array) = diagonals.find(|known| *known.0 == offset).expect("the pattern is the same");
                for (i, entry) in array[row..][..run].iter_mut().enumerate() {
                    // SAFETY: i is less than `run`, and `at` less than `count`.
                    *entry = unsafe { *values.get_unchecked(i * count + at) };
                }
            }
            row += run;
        }
    }

    /// Whether the matrix is exactly symmetric. Once that is known, products read only half of it.
    pub fn is_mirrored(&self) -> bool {
        let pairs =
            || (0..self.offsets.len().div_ceil(2)).map(|lower| (lower, self.offsets.len() - 1 - lower));
        let agree = |(lower, upper): (usize, usize)| {
            let (below, above) = (&self.arrays[lower][self.offsets[upper] as usize..], &self.arrays[upper]);
            let stretches = below.chunks(512).zip(above.chunks(512));
            stretches
                .into_iter()
                .all(|(below, above)| below.iter().zip(above).fold(true, |all, (a, b)| all & (a == b)))
        };
        *self.mirrored.get_or_init(|| {
            pairs().all(|(lower, upper)| self.offsets[lower] == -self.offsets[upper]) && pairs().all(agree)
        })
    }

    /// The diagonals, and how many there are.
    pub fn diagonals(&self) -> ([Diagonal<'_>; MOST_DIAGONALS], usize) {
        let (count, is_mirrored) = (self.offsets.len(), self.mirrored.get() == Some(&true));
        let mut diagonals = [Diagonal { offset: 0, values: &[], is_by_column: false }; MOST_DIAGONALS];
        for (at, &offset) in self.offsets.iter().enumerate() {
            let is_by_column = is_mirrored && offset < 0;
            let values = &self.arrays[if is_by_column { count - 1 - at } else { at }];
            diagonals[at] = Diagonal { offset, values, is_by_column };
        }
        (diagonals, count)
    }

    /// The elements `rows` of A x or A' x, on this thread.
    pub fn product(&self, team: &Team, transpose: bool, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        let (diagonals, count) = self.diagonals();
        team.diagonal_product(&diagonals[..count], transpose, rows, [x], [y]);
    }

    /// Whether this is a strict triangle in which only the nearest diagonal joins rows of one vector.
    pub fn suits_sweeps(&self) -> bool {
        self.offsets
            .first()
            .zip(self.offsets.last())
            .is_some_and(|(first, last)| first.signum() == last.signum())
            && self.offsets.iter().copied().all(suits_vectors)
    }

    /// Solves (I + self) y = `weight` * `rhs`, or the same with the transpose. No weight means 1, and no `rhs` y itself.
    pub fn sweep(
        &self,
        team: &Team,
        transposed: bool,
        weight: Option<&[f64]>,
        rhs: Option<&[f64]>,
        y: &mut [f64],
    ) {
        let (mut diagonals, count) = self.diagonals();
        for diagonal in diagonals.iter_mut().filter(|_| transposed) {
            (diagonal.offset, diagonal.is_by_column) = (-diagonal.offset, !diagonal.is_by_column);
        }
        team.diagonal_sweep(
            DiagonalTriangle { diagonals: &diagonals[..count], pivots: None },
            weight,
            rhs,
            y,
        );
    }
}
