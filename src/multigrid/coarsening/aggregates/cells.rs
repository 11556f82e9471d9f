//! Aggregation for a matrix of blocks. Whole cells are merged, and each unknown of a cell keeps its own coarse unknown.
//!
//! The cells are paired as the unknowns of a scalar matrix would be. A block's size is the sum over the fields of |a_ij| within
//! that field, each in units of its mean. All strong couplings count alike, which gives regular boxes and a sparse coarse
//! matrix wherever the coefficients allow. The coarse matrix is the Galerkin product.

use super::accumulator::Accumulator;
use super::pairs::{Pairing, Pairs};
use crate::error::Result;
use crate::kernel::{Blocks, MOST_BLOCK, MOST_MEMBERS, NONE, Real, Rows, collected, filled, greater, lesser};
use crate::matrix::sample;
use crate::multigrid::coarsening::{Coarsening, Outcome, Request, at_depth};
use crate::multigrid::level::{LevelMatrix, RowGraph, RowSums, Setup};
use crate::multigrid::parameters::cells::{CONVECTION, OVER_CORRECTION, THETA};
use crate::multigrid::transfer::{CellTransfer, Transfer};

#[derive(Default)]
pub struct CellAggregation {
    /// By depth.
    levels: Vec<(Pairs, CellTransfer)>,
}

/// The size of each block off the diagonal.
fn sizes<T: Real>(a: &Blocks<T>) -> Result<Rows> {
    let mut totals = [f64::MIN_POSITIVE; MOST_BLOCK];
    for cell in sample(a.cells(), 200) {
        for block in a.span(cell).filter(|block| a.column(*block) != cell) {
            (0..a.size()).for_each(|field| totals[field] += a.entry(block, [field; 2]).abs());
        }
    }
    let units = totals.map(|total| if total > f64::MIN_POSITIVE { 1.0 / total } else { 0.0 });
    let mut rows = Rows::with_room(a.cells(), a.pattern().1.len())?;
    for cell in 0..a.cells() {
        for (block, other) in a.span(cell).map(|block| (block, a.column(block))) {
            let size =
                (0..a.size()).map(|field| a.entry(block, [field; 2]).abs() * units[field]).sum::<f64>();
            rows.push(other, if other == cell { 0.0 } else { size })?;
        }
        rows.end_row()?;
    }
    Ok(rows)
}

/// The scalar matrix over the cells.
fn strengths<T: Real>(a: &Blocks<T>) -> Result<(Rows, RowSums)> {
    let (mut rows, mut mirrors, mut largest) = (sizes(a)?, Vec::new(), filled(a.cells(), 0.0)?);
    rows.find_mirrors(&mut mirrors, &mut Vec::new())?;
    for (cell, largest) in largest.iter_mut().enumerate() {
        for (mirror, size) in mirrors[rows.span(cell)].iter().zip(rows.row_mut(cell).1) {
            *size = lesser(*size, *mirror) + CONVECTION * greater(*size, *mirror);
            *largest = greater(*largest, *size);
        }
    }
    let mut sums = RowSums {
        scale: 1.0,
        sinks: filled(a.cells(), 0.0)?,
        diagonals: filled(a.cells(), 0.0)?,
        ..RowSums::default()
    };
    for (cell, diagonal) in sums.diagonals.iter_mut().enumerate() {
        let (others, values) = rows.row_mut(cell);
        for (other, value) in others.iter().zip(values.iter_mut()).filter(|entry| *entry.1 > 0.0) {
            *value = -lesser(1.0, *value / (THETA * greater(largest[cell], largest[*other as usize])));
            *diagonal -= *value;
        }
        values[others.partition_point(|other| (*other as usize) < cell)] = *diagonal;
    }
    Ok((rows, sums))
}

impl<T: Real> Coarsening<T> for CellAggregation {
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        request: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>> {
        let (a, (pairs, transfer)) =
            (fine.blocks().expect("the level has blocks"), at_depth(&mut self.levels, setup.depth));
        let is_unchanged = request.may_keep && pairs.parents.len() == a.cells();
        if !is_unchanged {
            let (rows, sums) = strengths(a)?;
            Pairing::new(&mut Accumulator::default())
                .aggregate(&RowGraph { rows: &rows, sums: &sums }, pairs)?;
            let parents = collected((0..a.cells()).map(|cell| pairs.parent(cell)))?;
            *transfer = CellTransfer { block: a.size(), parents, weight: OVER_CORRECTION };
        }
        if !fine.is_distributed && !pairs.are_worth_a_level() {
            return Ok(None);
        }
        coarse.as_blocks(pairs.members.len() * a.size()).sum_from(a, &pairs.members, &pairs.parents)?;
        Ok(Some(Outcome { is_unchanged, wants_w_cycle: true, held_back: 0 }))
    }

    fn transfer(&self, depth: usize) -> &dyn Transfer<T> {
        &self.levels[depth].1
    }

    fn rescales(&self) -> bool {
        false
    }

    fn parent(&self, depth: usize, row: usize) -> (u32, usize) {
        let CellTransfer { block, parents, .. } = &self.levels[depth].1;
        let parent = parents[row / block];
        (if parent == NONE { NONE } else { parent * *block as u32 + (row % block) as u32 }, MOST_MEMBERS)
    }
}
