//! One process's part of a matrix: a block over its own unknowns, stored like any matrix, and a border with the others.

use super::indices::{Pattern, check_base, count_entries};
use super::layout::{self, Place};
use super::listed::Listing;
use super::placement::Run;
use super::{Body, Matrix, Stencil, Stored};
use crate::error::{Result, fail};
use crate::kernel::{Real, Shape, push};
use crate::network::{Border, Crossing, Foreign, Network};

impl Matrix {
    /// This process's rows of a matrix whose processes hold consecutive rows, in the order of their ranks. It may hold none.
    ///
    /// The columns are those of the whole matrix. Every call with such a matrix is collective, and gives all the same status.
    pub fn from_csr_part<T: Real>(
        network: &Network,
        row_start: &[i64],
        columns: &[i64],
        values: &[T],
        base: i32,
    ) -> Result<Self> {
        if network.ranks() == 1 {
            return Self::from_csr(row_start, columns, values, base);
        }
        let (base, n) = (check_base(base), row_start.len().saturating_sub(1));
        let checked = base.clone().and_then(|base| {
            let count = if n == 0 { 0 } else { count_entries("row_start", row_start, base as i32)? };
            if columns.len() != count {
                fail!(Argument, "columns has {} elements, but row_start counts {count}", columns.len());
            }
            Ok(n)
        });
        let (firsts, base) = (network.number(checked)?, base?);
        let (first, total) = (firsts[network.rank()], firsts[network.ranks()]);
        let arranged = || {
            if total == 0 {
                fail!(Argument, "no process has any rows");
            }
            let whole = Pattern::rows_of_whole(row_start, columns, base, first, total);
            let (listing, stored, lead) = Listing::arrange_part(&whole, first..first + n)?;
            let (mut foreign, mut origins) = (Vec::new(), Vec::new());
            whole.each_outside(first..first + n, |entry, row, column| {
                let rank = firsts.partition_point(|first| *first <= column) - 1;
                push(&mut origins, entry as u32)?;
                push(
                    &mut foreign,
                    Foreign {
                        row: (row - first + lead) as u32,
                        rank: rank as i32,
                        index: (column - firsts[rank]) as u32,
                    },
                )
            })?;
            Ok((listing.with_foreign(origins), stored, lead, foreign))
        };
        let (listing, stored, lead, foreign) = network.agree(arranged())?;
        let order = stored.order();
        let mut matrix = Self::new(Body::Listed(listing, stored), order);
        matrix.placement.declared = n;
        matrix.placement.runs =
            (n > 0).then_some(Run { ours: lead, theirs: 0, len: n }).into_iter().collect();
        matrix.border = Some(Border::new(network, &foreign, lead)?);
        matrix.update_values(values).map(|()| matrix)
    }

    /// This process's box of a grid of `whole` cells: `extents` cells from the cell `first` on, counted from 0.
    ///
    /// The boxes must fill the grid, and may be empty. `arrays` and `layout` are as for [`Matrix::from_stencil`]; `periodic`
    /// and `boundary` speak of the whole grid. Every call with such a matrix is collective, and gives all the same status.
    pub fn from_stencil_part<T: Real>(
        network: &Network,
        [whole, first, extents]: [[usize; 3]; 3],
        arrays: [&[T]; 7],
        layout: &str,
    ) -> Result<Self> {
        let own: [f64; 9] = std::array::from_fn(|at| [first, extents, whole][at / 3][at % 3] as f64);
        let triple = |all: &[f64; 9], which: usize| [0, 1, 2].map(|axis| all[3 * which + axis] as usize);
        let all = network.collect(Ok(own))?;
        let place = Place {
            whole,
            rank: network.rank(),
            boxes: all.iter().map(|all| [triple(all, 0), triple(all, 1)]).collect(),
        };
        let laid_out = || {
            if all.iter().any(|all| triple(all, 2) != whole) {
                fail!(Argument, "the processes do not agree on the extents of the whole grid");
            }
            let (map, foreign) = layout::part_of_cells(&place, layout)?;
            Ok((
                Stencil::zeros(if extents.contains(&0) {
                    Shape([1; 3])
                } else {
                    layout::squeezed(extents)?
                })?,
                map,
                foreign,
            ))
        };
        let (stencil, map, foreign) = network.agree(laid_out())?;
        let border = (network.ranks() > 1).then(|| Border::new(network, &foreign, 0)).transpose()?;
        Self::from_cells(map, stencil, arrays, border)
    }

    /// Such a box takes arrays of any length, as they may have ghost cells.
    pub(super) fn is_empty_box(&self) -> bool {
        self.order() == 0 && matches!(self.body, Body::Cells(..))
    }

    /// Whether other processes hold some of its rows.
    pub(crate) fn is_distributed(&self) -> bool {
        self.border.is_some()
    }

    pub(crate) fn border(&self) -> Option<&Border> {
        self.border.as_ref()
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        self.border().map(Border::network)
    }

    pub(crate) fn crossings(&self) -> &[Crossing] {
        self.border().map_or(&[], |border| &border.entries)
    }

    /// Makes one process's failure that of all who share this matrix.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        Border::agree(self.border(), outcome)
    }

    /// Adds the values over all who share this matrix.
    pub(crate) fn summed<const K: usize>(&self, values: [f64; K]) -> Result<[f64; K]> {
        self.network().map_or(Ok(values), |network| network.summed(Ok(values)))
    }

    /// Whether the border is symmetric, and on every process the block too as far as `block_is` can tell.
    pub(crate) fn is_symmetric_by(&self, block_is: impl FnOnce(&Stored) -> bool) -> Result<bool> {
        let mut is_symmetric = true;
        if let Some(border @ Border { entries, .. }) = self.border() {
            border.each_mirror(
                |at| entries[at].value,
                |at, mirror| is_symmetric &= crate::kernel::is_near(entries[at].value, mirror),
            )?;
        }
        Ok(self.summed([f64::from(!(is_symmetric && self.stored().is_some_and(block_is)))])? == [0.0])
    }

    /// Whether some process has entries that point at another's blocked cells.
    pub(crate) fn has_known_across(&self) -> bool {
        self.border().is_some_and(|border| border.has_known)
    }

    /// `ours` += `sign` times those entries' products with the caller's `x`.
    pub(crate) fn add_known_across<T: Real>(&self, sign: f64, x: &[T], ours: &mut [f64]) -> Result {
        match (&self.body, self.border().filter(|border| border.has_known)) {
            (Body::Cells(map, _), Some(border)) => {
                border.add_known(sign, |row| x[map.their_index(row)].into(), ours)
            }
            _ => Ok(()),
        }
    }
}
