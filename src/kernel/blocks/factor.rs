//! Block incomplete LU without fill: M = (E + L) E^-1 (E + U), with pivoting inside each block of E.

use super::dense::{Block, blocks, inverse, subtract, times};
use super::{Blocks, by_size};
use crate::error::Result;
use crate::kernel::{Real, Team, refill};

/// Which blocks the elimination changes.
#[derive(Clone, Copy, PartialEq)]
pub enum Fill {
    /// Only the pivots, so that the matrix itself stays (block DILU).
    Pivots,
    /// All that the pattern has (block ILU(0)). The two are the same if no three cells are all neighbours, as on a grid.
    Pattern,
}

#[inline(always)]
fn inverted<T: Real, const N: usize, const P: usize>(block: &Block<T, N, P>) -> Option<Block<T, N, P>> {
    // Read by rows, the columns are the transpose, and so are those of its inverse.
    let (mut transposed, mut result) = ([[0.0; N]; N], [[T::zero(); P]; N]);
    (0..N * N).for_each(|at| transposed[at / N][at % N] = block[at / N][at % N].into());
    let found = inverse(transposed, 4.0 * Into::<f64>::into(T::epsilon()))?;
    (0..N * N).for_each(|at| result[at / N][at % N] = T::rounded(found[at / N][at % N]));
    Some(result)
}

impl<T: Real> Blocks<T> {
    /// Returns the first cell whose pivot is singular, if there is one. Such a pivot gets the inverse zero.
    pub fn factor(&mut self, team: &Team, fill: Fill) -> Result<Option<usize>> {
        let len = self.cells() * self.stride();
        refill(&mut self.inverse_pivots, len, T::zero())?;
        Ok(by_size!(self.size, N, P => team.vectorize(
            #[inline(always)]
            || self.eliminate::<N, P>(fill),
        )))
    }

    /// The first cell whose diagonal block is singular in this precision.
    pub fn singular_cell(&self, team: &Team) -> Option<usize> {
        by_size!(self.size, N, P => team.vectorize(
            #[inline(always)]
            || self.diagonals.iter().position(|own| inverted::<T, N, P>(&blocks(&self.values)[self.places[*own as usize] as usize]).is_none()),
        ))
    }

    /// A_ij -= A_ik E_k^-1 A_kj for each earlier neighbour k of i.
    #[inline(always)]
    fn eliminate<const N: usize, const P: usize>(&mut self, fill: Fill) -> Option<usize> {
        let Self { starts, diagonals, columns, values, inverse_pivots, places, .. } = self;
        let [a, inverses] =
            [values, inverse_pivots].map(|values| values.as_chunks_mut::<P>().0.as_chunks_mut::<N>().0);
        let mut singular = None;
        let place = |block: usize| places[block] as usize;
        for i in 0..diagonals.len() {
            let [start, own, end] = [starts[i], diagonals[i], starts[i + 1]].map(|block| block as usize);
            let mut pivot = a[place(own)];
            for ik in start..own {
                let k = columns[ik] as usize;
                let mut multiplier = inverses[k];
                multiplier.iter_mut().for_each(|column| *column = times(&a[place(ik)], column));
                let mut ij = ik + 1;
                for kj in diagonals[k] as usize + 1..starts[k + 1] as usize {
                    ij += columns[ij..end].iter().take_while(|j| **j < columns[kj]).count();
                    if ij < end && columns[ij] == columns[kj] && (ij == own || fill == Fill::Pattern) {
                        let (upper, changed) =
                            (a[place(kj)], if ij == own { &mut pivot } else { &mut a[place(ij)] });
                        (0..N).for_each(|column| subtract(&mut changed[column], &multiplier, &upper[column]));
                    }
                }
            }
            match inverted(&pivot) {
                Some(found) => inverses[i] = found,
                None => singular = singular.or(Some(i)),
            }
        }
        singular
    }
}
