//! The Galerkin product P'A P, a row at a time: first that row of P'A, and then its product with P.

use super::interpolation::Prolongation;
use crate::error::Result;
use crate::kernel::{Rows, filled, refill};
use crate::multigrid::level::{Graph, RowSums};

/// A sparse row that is being summed.
struct SparseRow {
    /// By column. All are zero, and none is listed, between rows.
    values: Vec<f64>,
    is_listed: Vec<bool>,
    columns: Vec<u32>,
    count: usize,
}

impl SparseRow {
    fn new(width: usize) -> Result<Self> {
        Ok(Self {
            values: filled(width, 0.0)?,
            is_listed: filled(width, false)?,
            columns: filled(width + 1, 0)?,
            count: 0,
        })
    }

    /// Whether the column is new cannot be predicted, so there is no branch.
    #[inline(always)]
    fn add(&mut self, column: usize, value: f64) {
        self.columns[self.count] = column as u32;
        self.count += usize::from(!std::mem::replace(&mut self.is_listed[column], true));
        self.values[column] += value;
    }

    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        self.columns[..std::mem::take(&mut self.count)].iter().map(|column| {
            self.is_listed[*column as usize] = false;
            (*column as usize, std::mem::take(&mut self.values[*column as usize]))
        })
    }
}

/// The sinks are P'A P 1 in difference form, so that those of a closed domain stay exactly zero. They set the diagonal.
#[inline(never)]
pub fn product(a: &impl Graph, p: &Prolongation, coarse: &mut Rows, sums: &mut RowSums) -> Result {
    let (Prolongation { rows: p, deficits }, restriction) = (p, p.rows.transposed()?);
    let count = restriction.height();
    let (mut restricted, mut row) = (SparseRow::new(a.order())?, SparseRow::new(count)?);
    coarse.restart(count);
    refill(&mut sums.sinks, count, 0.0)?;
    refill(&mut sums.diagonals, count, 0.0)?;
    sums.scale = 1.0;
    for own in 0..count {
        let mut sink = 0.0;
        for (i, weight) in restriction.row(own) {
            let (mut couplings, mut drained, factor) = (0.0, 0.0, weight * a.unit());
            a.each::<false>(i, |j, value| {
                let coupling = if j == i { 0.0 } else { factor * value };
                restricted.add(j, -coupling);
                (couplings, drained) =
                    (couplings + coupling, drained + coupling * (deficits[j] - deficits[i]));
            });
            restricted.add(i, weight * a.sink(i) + couplings);
            sink += weight * a.sink(i) * (1.0 - deficits[i]) + drained;
        }
        row.add(own, 0.0);
        for (j, value) in restricted.drain() {
            for (column, weight) in p.row(j) {
                row.add(column, value * weight);
            }
        }
        row.values[own] = 0.0;
        let columns = &mut row.columns[..row.count];
        columns.sort_unstable();
        let diagonal = columns.iter().fold(sink, |sum, column| sum - row.values[*column as usize]);
        (row.values[own], sums.diagonals[own], sums.sinks[own]) = (diagonal, diagonal, sink);
        row.drain().try_for_each(|(column, value)| coarse.push(column, value))?;
        coarse.end_row()?;
    }
    Ok(())
}
