//! Systems with several unknowns in each cell: how many, and which of them behave like a pressure.

use super::{Matrix, Stored, sample};
use crate::error::{Fault, Result, fail, position};
use crate::kernel::{MOST_BLOCK, by_size, inverse};
use crate::network::Crossing;

/// A pivot within a diagonal block that has cancelled to this share of its terms is taken for zero.
pub const BLOCK_ROUNDING: f64 = 4.0 * f64::EPSILON;

pub fn check_divides(block: usize, order: usize) -> Result {
    if !order.is_multiple_of(block) {
        fail!(
            Option,
            "block={block} does not divide the {order} unknowns; each cell must have that many, numbered together"
        );
    }
    Ok(())
}

/// The fault of a cell whose `kind` of block, "diagonal" or "pivot", has no inverse.
pub fn singular_block(kind: &str, cell: usize, block: usize) -> Fault {
    let cell_name = position("cell", cell);
    Fault::InRow(
        cell * block,
        format!("the {kind} block of {cell_name} is singular; check block={block}, or try precond=auto"),
    )
}

/// Adds a cell's diffusivities to the sums, unless its diagonal block is singular. Returns whether it has added them.
fn add_diffusivities<const N: usize>(a: &Stored, cell: usize, sums: &mut [f64]) -> bool {
    let [mut own, mut others] = [[[0.0; N]; N]; 2];
    for row in 0..N {
        own[row][row] = a.diagonal(cell * N + row);
        for (j, value) in a.couplings(cell * N + row) {
            (if j / N == cell { &mut own } else { &mut others })[row][j % N] += value;
        }
    }
    let share =
        |found: [[f64; N]; N], field: usize| -(0..N).map(|k| found[field][k] * others[k][field]).sum::<f64>();
    inverse(own, BLOCK_ROUNDING)
        .map(|found| (0..N).for_each(|field| sums[field] += share(found, field).clamp(0.0, 1.0)))
        .is_some()
}

/// For each field f, the mean of -sum_J (A_II^-1 A_IJ)_ff over a sample of this process's inner cells I; last, their number.
///
/// It is near 1 for a field that spreads like a pressure, and near 0 for one that stays in its cell. No change of units affects it.
pub fn diffusivity_sums(a: &Stored, crossings: &[Crossing], block: usize) -> [f64; MOST_BLOCK + 1] {
    let is_inner =
        |cell: &usize| (0..block).all(|row| Crossing::in_row(crossings, cell * block + row).is_empty());
    let mut sums = [0.0; MOST_BLOCK + 1];
    for cell in sample(a.order() / block, 100).filter(is_inner) {
        sums[MOST_BLOCK] += f64::from(by_size!(block, N, P => add_diffusivities::<N>(a, cell, &mut sums)));
    }
    sums
}

impl Matrix {
    /// For each unknown of a cell, whether its rows refer to the other unknowns of some cell on their own process. Collective.
    pub(super) fn driven_fields(&self, block: usize) -> Result<Vec<bool>> {
        let a = self.stored().expect("the entries are stored");
        let is_driven = |field: usize| {
            field < block
                && (field..a.order())
                    .step_by(block)
                    .any(|row| a.couplings(row).any(|(j, _)| j % block != field))
        };
        let votes: [f64; MOST_BLOCK] =
            self.summed(std::array::from_fn(|field| f64::from(is_driven(field))))?;
        Ok(votes[..block].iter().map(|votes| *votes > 0.0).collect())
    }

    /// The unknowns in a cell: as `named`, or as the matrix was created, or as its pattern shows. Collective.
    ///
    /// It is 1 unless every process stores whole cells of that size.
    pub(crate) fn block_size(&self, named: Option<usize>) -> Result<usize> {
        self.agree(named.map_or(Ok(()), |block| check_divides(block, self.order())))?;
        let found = if let Some(Stored::General(_, tuned)) = self.stored() { tuned.block_size() } else { 1 };
        let block = named.or(self.block).unwrap_or(found);
        let mut ends = self
            .placement
            .runs
            .iter()
            .flat_map(|run| [run.ours, run.theirs, run.len])
            .chain([self.placement.order]);
        let own = if ends.all(|end| end.is_multiple_of(block)) { block as f64 } else { 1.0 };
        // The sizes are equal exactly when their variance is zero.
        let [count, sum, squares] = self.summed([1.0, own, own * own])?;
        Ok(if count * squares == sum * sum { own as usize } else { 1 })
    }
}
