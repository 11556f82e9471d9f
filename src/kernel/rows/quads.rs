//! Short sparse rows, padded to fours. A loop over rows of irregular length spends its time on mispredicted
//! branches; a triangle of a diffusion matrix has one four in nearly every row.

use crate::error::Result;
use crate::kernel::memory::push;

#[derive(Clone, Copy)]
struct Quad {
    columns: [u32; 4],
    values: [f64; 4],
}

/// Every column is at most `width`, which is that of the padding. A vector has a zero there.
#[derive(Default)]
pub struct Quads {
    width: usize,
    quads: Vec<Quad>,
    ends: Vec<u32>,
}

impl Quads {
    /// Removes all rows and keeps the memory.
    pub fn restart(&mut self, width: usize) {
        self.width = width;
        self.quads.clear();
        self.ends.clear();
        self.ends.push(0);
    }

    pub fn push_row(&mut self, entries: impl Iterator<Item = (usize, f64)>) -> Result {
        let empty = Quad { columns: [self.width as u32; 4], values: [0.0; 4] };
        let (mut quad, mut used) = (empty, 0);
        for (column, value) in entries {
            assert!(column < self.width);
            if used == 4 {
                push(&mut self.quads, quad)?;
                (quad, used) = (empty, 0);
            }
            (quad.columns[used], quad.values[used]) = (column as u32, value);
            used += 1;
        }
        push(&mut self.quads, quad)?;
        push(&mut self.ends, self.quads.len() as u32)
    }

    /// The product of a row with x.
    #[inline(always)]
    pub fn dot(&self, row: usize, x: &[f64]) -> f64 {
        assert!(x.len() > self.width);
        let part = |quad: &Quad| {
            // SAFETY: no column exceeds `width`.
            let term = |at: usize| quad.values[at] * unsafe { x.get_unchecked(quad.columns[at] as usize) };
            (term(0) + term(1)) + (term(2) + term(3))
        };
        let quads = &self.quads[self.ends[row] as usize..self.ends[row + 1] as usize];
        quads[1..].iter().fold(part(&quads[0]), |sum, quad| sum + part(quad))
    }
}
