//! Piecewise-constant transfers for aggregates of cells, field by field.

use super::Transfer;
use crate::kernel::{Buffer, Real, Team, by_size};

#[derive(Default)]
pub struct CellTransfer {
    /// The unknowns in a cell.
    pub block: usize,
    /// Each cell's aggregate, or `NONE`.
    pub parents: Vec<u32>,
    /// P copies a coarse value times this.
    pub weight: f64,
}

impl<T: Real> Transfer<T> for CellTransfer {
    fn restrict(&self, _: &Team, fine: &Buffer<T>, coarse: &mut [T]) {
        coarse.fill(T::zero());
        by_size!(self.block, N, P => {
            let coarse = coarse.as_chunks_mut::<N>().0;
            for (values, parent) in fine.as_chunks::<N>().0.iter().zip(&self.parents) {
                coarse.get_mut(*parent as usize).into_iter().for_each(|sums| (0..N).for_each(|at| sums[at] += values[at]));
            }
        })
    }

    fn prolong(&self, _: &Team, coarse: &Buffer<T>, fine: &mut [T]) {
        let weight = T::rounded(self.weight);
        by_size!(self.block, N, P => {
            let coarse = coarse.as_chunks::<N>().0;
            for (values, parent) in fine.as_chunks_mut::<N>().0.iter_mut().zip(&self.parents) {
                coarse.get(*parent as usize).inspect(|found| (0..N).for_each(|at| values[at] += weight * found[at]));
            }
        })
    }
}
