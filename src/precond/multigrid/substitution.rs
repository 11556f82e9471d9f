//! The recurrence y_i = d_i f_i + c_i1 y_(i-1) + ... + c_iw y_(i-w) of a banded triangle, several rows at a time.
//!
//! Each row of a block has the rows before it in the block put in. It then needs only the block's f and the w values
//! before the block, so the block is one small product, and no row waits for its neighbor.

use crate::error::Result;
use crate::kernel::refill;

pub const BLOCK: usize = 4;

#[derive(Default)]
pub struct Substitution {
    /// For each block, the columns that multiply the `width` values before it, and then those for its f.
    columns: Vec<[f64; BLOCK]>,
    width: usize,
}

impl Substitution {
    /// Takes each row's d, and its c from the farthest to the nearest.
    pub fn set<C: Iterator<Item = f64>>(
        &mut self,
        width: usize,
        mut rows: impl ExactSizeIterator<Item = (f64, C)>,
    ) -> Result {
        self.width = width;
        refill(&mut self.columns, rows.len().div_ceil(BLOCK) * (width + BLOCK), [0.0; BLOCK])?;
        for block in self.columns.chunks_exact_mut(width + BLOCK) {
            let mut diagonal = [0.0; BLOCK];
            for (lane, (d, c)) in (0..BLOCK).zip(&mut rows) {
                diagonal[lane] = d;
                block[lane..].iter_mut().zip(c).for_each(|(column, c)| column[lane] = c);
            }
            let within: [[f64; BLOCK]; BLOCK] = std::array::from_fn(|lane| {
                let own = std::array::from_fn(|row| if row == lane { diagonal[lane] } else { 0.0 });
                std::mem::replace(&mut block[width + lane], own)
            });
            for column in block {
                for lane in 0..BLOCK {
                    (lane + 1..BLOCK).for_each(|row| column[row] += within[lane][row] * column[lane]);
                }
            }
        }
        Ok(())
    }

    /// Turns f into y. Before it stand `width` zeros, and after it enough to fill the last block.
    pub fn apply(&self, y: &mut [f64]) {
        let add = |sum: [f64; BLOCK], (column, y): (&[f64; BLOCK], &f64)| {
            std::array::from_fn(|row| sum[row] + column[row] * y)
        };
        for (block, columns) in self.columns.chunks_exact(self.width + BLOCK).enumerate() {
            let (before, own) = y[block * BLOCK..][..self.width + BLOCK].split_at_mut(self.width);
            // The nearest terms go last: they have only just been found.
            let known = columns[self.width..].iter().zip(&*own).fold([0.0; BLOCK], add);
            own.copy_from_slice(&columns.iter().zip(&*before).fold(known, add));
        }
    }
}
