//! The recurrence y_i = d_i f_i + c_i1 y_(i-1) + ... + c_iw y_(i-w) of a banded triangle, several rows at a time.
//!
//! Each row of a block has the rows before it in the block put in. It then needs only the block's f and the blocks
//! of y before it, so a block is a few small products, and no row waits for its neighbor.

use crate::error::Result;
use crate::kernel::simd::vectorized;
use crate::kernel::{Team, refill};
use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use std::array::from_fn;

const BLOCK: usize = 4;

/// A square of the triangle, by columns.
type Tile = [[f64; BLOCK]; BLOCK];

#[derive(Default)]
pub struct Substitution {
    /// For each block, the tiles that multiply the `reach` blocks before it, and then the one for its f.
    tiles: Vec<Tile>,
    reach: usize,
}

impl Substitution {
    /// So many values as whole blocks.
    pub const fn padded(len: usize) -> usize {
        len.next_multiple_of(BLOCK)
    }

    /// Takes each row's d, and its c from the farthest to the nearest.
    pub fn set<C: Iterator<Item = f64>>(
        &mut self,
        width: usize,
        mut rows: impl ExactSizeIterator<Item = (f64, C)>,
    ) -> Result {
        self.reach = width.div_ceil(BLOCK);
        refill(&mut self.tiles, rows.len().div_ceil(BLOCK) * (self.reach + 1), Tile::default())?;
        for tiles in self.tiles.chunks_exact_mut(self.reach + 1) {
            let mut diagonal = Tile::default();
            for (row, (d, c)) in (0..BLOCK).zip(&mut rows) {
                let columns = &mut tiles.as_flattened_mut()[Self::padded(width) - width + row..];
                columns.iter_mut().zip(c).for_each(|(column, c)| column[row] = c);
                diagonal[row][row] = d;
            }
            let within = std::mem::replace(&mut tiles[self.reach], diagonal);
            for column in tiles.as_flattened_mut() {
                let put_in =
                    |column: [f64; BLOCK], k: usize| from_fn(|row| column[row] + within[k][row] * column[k]);
                *column = (0..BLOCK - 1).fold(*column, put_in);
            }
        }
        Ok(())
    }
}

impl Team {
    /// Turns f into y. Before it stand as many zeros as the band is wide, and both are padded.
    pub fn substitute(&self, &Substitution { ref tiles, reach }: &Substitution, y: &mut [f64]) {
        let y = y.as_chunks_mut::<BLOCK>().0;
        vectorized!(self.level, simd => for (block, tiles) in tiles.chunks_exact(reach + 1).enumerate() {
            let y = &mut y[block..][..=reach];
            let known = add_product(f64x4::splat(simd, 0.0), (&tiles[reach], &y[reach]));
            // The nearest terms go last: they have only just been found.
            y[reach] = tiles.iter().zip(&y[..reach]).fold(known, add_product).to_array();
        })
    }
}

#[inline(always)]
fn add_product<S: Simd>(mut sum: f64x4<S>, (tile, x): (&Tile, &[f64; BLOCK])) -> f64x4<S> {
    for (column, x) in tile.iter().zip(x) {
        sum = f64x4::load_array(sum.simd, *column).mul_add(*x, sum);
    }
    sum
}
