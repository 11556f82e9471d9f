//! A level of the hierarchy: its storage, and what ties it to the next.

use super::aggregates::Aggregates;
use super::band::{Band, MOST_DENSE};
use super::collapse::Collapse;
use super::graph::{RowGraph, RowSums};
use super::interface::{Coupling, Gathering, Interface};
use crate::error::Result;
use crate::kernel::{
    Arena, Entry, GridLevel, Merging, Real, Rows, Shape, SlicedLevel, Vectors, Waves, push, refill,
};

/// A coarse level with more entries a row smooths as well by colours as in order.
const DENSE_ROW: usize = 9;

#[expect(clippy::large_enum_variant, reason = "there are only a few levels")]
pub enum Storage<T> {
    Grid(GridLevel<T>),
    /// With the fingerprint of the pattern that it is arranged for, and how.
    Sliced(Box<SlicedLevel<T>>, Option<(u64, Waves)>),
    /// A few compressed rows, which are solved exactly.
    Plain,
}

#[derive(Clone, PartialEq)]
pub enum Coarsening {
    /// This is the last level, which is only smoothed.
    None,
    /// This is the last level, which is solved by its `band`.
    Exact,
    Boxes([Merging; 3]),
    Aggregates,
    /// The next level has the same unknowns, on a seven-point grid of this shape.
    Collapsed(Shape),
    /// The next level has the same rows, on fewer processes.
    Gathered,
}

pub struct Level<T> {
    pub storage: Storage<T>,
    /// Couplings that the storage does not hold, such as those around a periodic axis, by ascending place.
    pub links: Vec<Entry<T>>,
    /// The matrix, unless this is a grid. The finest level may borrow its rows instead.
    pub rows: Rows,
    pub sums: RowSums,
    pub coarsening: Coarsening,
    pub aggregates: Aggregates,
    pub collapse: Collapse,
    pub band: Band,
    /// Whether other processes hold some of this level; its couplings with those; and how it goes to fewer.
    pub is_spread: bool,
    pub interface: Option<Interface>,
    pub gathering: Option<Gathering>,
    /// Whether the processes make an exchange between the smoother's sweeps.
    pub joins_sweeps: bool,
    /// The unknowns of this level, and how often each visit of the level before comes here.
    pub order: usize,
    pub visits: usize,
    /// Whether its rows have new places, which the transfers must follow.
    pub has_moved: bool,
    /// Vectors that were cut from a new grid's allocation.
    pub spare: Option<Vectors<T>>,
    /// Where a new grid is to lie, as far as it fits.
    pub arena: Arena,
}

impl<T: Real> Level<T> {
    pub fn empty() -> Self {
        let (links, sums, aggregates, collapse, band) = Default::default();
        let (storage, coarsening) = (Storage::Plain, Coarsening::None);
        Self {
            storage,
            links,
            rows: Rows::new(0),
            sums,
            coarsening,
            aggregates,
            collapse,
            band,
            is_spread: false,
            interface: None,
            gathering: None,
            joins_sweeps: false,
            order: 0,
            visits: 1,
            has_moved: true,
            spare: None,
            arena: Arena::default(),
        }
    }

    pub fn vector_len(&self) -> usize {
        match &self.storage {
            Storage::Grid(grid) => grid.padded().cells(),
            Storage::Sliced(slices, _) => slices.vector_len(),
            Storage::Plain => self.order,
        }
    }

    /// Where each row lies in the vectors; empty if they lie in order.
    pub fn places(&self) -> &[u32] {
        if let Storage::Sliced(slices, _) = &self.storage { slices.places() } else { &[] }
    }

    #[inline]
    pub fn place(&self, row: usize) -> usize {
        self.places().get(row).map_or(row, |place| *place as usize)
    }

    pub fn couplings(&self) -> &[Coupling] {
        self.interface.as_ref().map_or(&[], |interface| &interface.couplings)
    }

    /// Readies it for new rows, which as yet are coupled to no other process.
    pub fn start_anew(&mut self, is_spread: bool) {
        (self.is_spread, self.interface, self.joins_sweeps) = (is_spread, None, false);
        self.sums.across.clear();
    }

    pub fn set_interface(&mut self, interface: Interface) -> Result {
        let rows = if let Storage::Grid(grid) = &self.storage { grid.sink.len() } else { self.order };
        refill(&mut self.sums.across, rows, 0.0)?;
        interface
            .couplings
            .iter()
            .for_each(|coupling| self.sums.across[coupling.row as usize] += coupling.value.abs() as f32);
        self.interface = Some(interface);
        Ok(())
    }

    /// Turns a coupling of this row into a part of its sink.
    pub fn drain(&mut self, row: usize, coupling: f64) {
        match &mut self.storage {
            Storage::Grid(grid) => grid.sink[row] += T::rounded(coupling),
            _ => self.sums.sinks[row] += coupling,
        }
    }

    /// Counts a new coupling in the diagonal of its own compressed rows. A grid's diagonal is a sum that is not stored.
    pub fn add_to_diagonal(&mut self, row: usize, coupling: f64) {
        if !matches!(self.storage, Storage::Grid(_)) {
            self.sums.diagonals[row] += coupling;
            let (columns, values) = self.rows.row_mut(row);
            values[columns.partition_point(|column| (*column as usize) < row)] += coupling;
        }
    }

    /// Makes this a grid of this shape, unless it is one already.
    pub fn as_grid(&mut self, shape: Shape) -> Result<(&mut GridLevel<T>, &mut Vec<Entry<T>>)> {
        self.has_moved = !matches!(&self.storage, Storage::Grid(grid) if grid.shape == shape);
        if self.has_moved {
            let (grid, [f, z, w]) = GridLevel::zeros(shape, &self.arena)?;
            (self.storage, self.order, self.spare) =
                (Storage::Grid(grid), shape.cells(), Some(Vectors { f, z, w }));
        }
        let Storage::Grid(grid) = &mut self.storage else { unreachable!("it was just made one") };
        Ok((grid, &mut self.links))
    }

    /// Stores the matrix that its own rows, or these `borrowed` ones, hold.
    pub fn store_rows(&mut self, borrowed: Option<&Rows>) -> Result {
        let a = RowGraph { rows: borrowed.unwrap_or(&self.rows), sums: &self.sums };
        self.has_moved = self.order != a.rows.height() || !matches!(self.storage, Storage::Plain);
        (self.order, self.spare) = (a.rows.height(), None);
        self.links.clear();
        match (&self.storage, self.order <= MOST_DENSE && !self.is_spread) {
            (Storage::Plain, true) | (Storage::Sliced(..), false) => {}
            (_, true) => self.storage = Storage::Plain,
            (_, false) => self.storage = Storage::Sliced(Box::new(SlicedLevel::empty()?), None),
        }
        match &mut self.storage {
            Storage::Sliced(slices, arranged_for) => {
                // Convection needs the rows' own order, and so do the chains among short rows.
                let is_coarse_and_dense =
                    !self.aggregates.is_finest && a.rows.values().len() > DENSE_ROW * self.order;
                let waves = match (a.sums.mirrors.is_empty(), is_coarse_and_dense) {
                    (false, _) => Waves::OneSided,
                    (true, false) => Waves::InOrder,
                    (true, true) => Waves::Colors,
                };
                let pattern = Some((a.rows.fingerprint(), waves));
                self.has_moved = arranged_for.take() != pattern;
                if self.has_moved {
                    slices.arrange(a.rows, waves)?;
                }
                *arranged_for = pattern;
                slices.fill(a.rows, &a.sums.mirrors, -a.sums.scale)?;
                for &(row, entry) in slices.spilled() {
                    let [row, column] =
                        [row, a.rows.pattern().1[entry] as usize].map(|row| slices.places()[row] as usize);
                    push(
                        &mut self.links,
                        Entry { row, column, value: T::rounded(-a.sums.scale * a.rows.values()[entry]) },
                    )?;
                }
            }
            Storage::Plain => {}
            Storage::Grid(_) => unreachable!("it was just replaced"),
        }
        Ok(())
    }
}
