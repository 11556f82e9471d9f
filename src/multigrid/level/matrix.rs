//! A level's matrix, in the storage that suits it.

use super::graph::{GridGraph, RowGraph, RowSums};
use super::interface::{Coupling, Interface};
use crate::error::Result;
use crate::kernel::{
    Blocks, Entry, GridLevel, NONE, Real, Rows, Schedule, Shape, SlicedLevel, collected, push, refill,
};
use crate::multigrid::parameters::coarse::MOST_DENSE;
use crate::multigrid::parameters::hierarchy::LONG_ROW;

pub enum Storage<T> {
    /// Seven diagonals (DIA).
    Grid(GridLevel<T>),
    /// Sliced ELLPACK (SELL), with the fingerprint of the pattern that it is arranged for and the schedule.
    Sliced(Box<SlicedLevel<T>>, Option<(u64, Schedule)>),
    /// Block compressed rows. They hold the entries themselves, and not the difference form.
    Blocks(Blocks<T>),
    /// Only the compressed rows, which are few enough to be solved directly.
    Plain,
}

pub struct LevelMatrix<T> {
    pub storage: Storage<T>,
    /// The unknowns in a cell, if it is to be stored in blocks.
    pub block: Option<usize>,
    /// The couplings that the storage cannot hold, such as those around a periodic axis, by ascending place.
    pub links: Vec<Entry<T>>,
    /// The matrix in compressed rows, unless this is a grid or has borrowed the caller's.
    pub rows: Rows,
    pub sums: RowSums,
    /// This process's unknowns.
    pub order: usize,
    /// Whether other processes hold some of the level. It then gets an interface.
    pub is_distributed: bool,
    pub interface: Option<Interface>,
    /// Whether the latest set-up has given the rows new places in the vectors.
    pub has_moved: bool,
}

/// The matrix as a set-up reads it. `with_graph!` runs code on either kind.
pub enum LevelGraph<'a, T> {
    Grid(GridGraph<'a, T>),
    Rows(RowGraph<'a>),
}

impl<T: Real> LevelMatrix<T> {
    pub fn empty(block: Option<usize>) -> Self {
        Self {
            block,
            storage: Storage::Plain,
            links: Vec::new(),
            rows: Rows::new(0),
            sums: RowSums::default(),
            order: 0,
            is_distributed: false,
            interface: None,
            has_moved: true,
        }
    }

    pub fn grid(&self) -> Option<&GridLevel<T>> {
        if let Storage::Grid(grid) = &self.storage { Some(grid) } else { None }
    }

    pub fn blocks(&self) -> Option<&Blocks<T>> {
        if let Storage::Blocks(blocks) = &self.storage { Some(blocks) } else { None }
    }

    /// The flux through a coupling with another process, for the level's iterate z.
    #[inline]
    pub fn flux(&self, coupling: &Coupling, ghosts: &[f64], z: &[T]) -> T {
        coupling
            .flux(ghosts, if self.block.is_some() { T::zero() } else { z[self.place(coupling.row as usize)] })
    }

    pub fn graph<'a>(
        &'a self,
        borrowed: Option<&'a Rows>,
        link_starts: &'a mut Vec<u32>,
    ) -> Result<LevelGraph<'a, T>> {
        Ok(match self.grid() {
            Some(grid) => {
                LevelGraph::Grid(GridGraph::new(grid, &self.links, &self.sums.across, link_starts)?)
            }
            None => LevelGraph::Rows(RowGraph { rows: borrowed.unwrap_or(&self.rows), sums: &self.sums }),
        })
    }

    pub fn vector_len(&self) -> usize {
        match &self.storage {
            Storage::Grid(grid) => grid.padded().cells(),
            Storage::Sliced(slices, _) => slices.vector_len(),
            Storage::Blocks(_) | Storage::Plain => self.order,
        }
    }

    /// Where each row of the graph lies in the vectors; empty if they lie in order.
    pub fn places(&self) -> &[u32] {
        if let Storage::Sliced(slices, _) = &self.storage { slices.places() } else { &[] }
    }

    #[inline]
    pub fn place(&self, row: usize) -> usize {
        self.places().get(row).map_or(row, |place| *place as usize)
    }

    /// The couplings with other processes.
    pub fn couplings(&self) -> &[Coupling] {
        self.interface.as_ref().map_or(&[], |interface| &interface.couplings)
    }

    /// Prepares for new rows, which have no interface yet.
    pub fn start_anew(&mut self, is_distributed: bool) {
        (self.is_distributed, self.interface) = (is_distributed, None);
        self.sums.across.clear();
    }

    pub fn set_interface(&mut self, interface: Interface) -> Result {
        let rows = self.grid().map_or(self.order, |grid| grid.sink.len());
        refill(&mut self.sums.across, rows, 0.0)?;
        for coupling in &interface.couplings {
            self.sums.across[coupling.row as usize] += coupling.value.abs() as f32;
        }
        self.interface = Some(interface);
        Ok(())
    }

    /// For a coupling with an unknown that is held at zero.
    pub fn add_to_sink(&mut self, row: usize, coupling: f64) {
        match &mut self.storage {
            Storage::Grid(grid) => grid.sink[row] += T::rounded(coupling),
            Storage::Blocks(_) => {}
            _ => self.sums.sinks[row] += coupling,
        }
    }

    /// Counts a new coupling in the diagonal of the compressed rows. A grid stores no diagonal, and blocks have it already.
    pub fn add_to_diagonal(&mut self, row: usize, coupling: f64) {
        if self.grid().is_none() && self.block.is_none() {
            self.sums.diagonals[row] += coupling;
            let (columns, values) = self.rows.row_mut(row);
            values[columns.partition_point(|column| (*column as usize) < row)] += coupling;
        }
    }

    /// Makes this a grid of this shape, unless it is one already. The caller fills the grid and the links.
    pub fn as_grid(&mut self, shape: Shape) -> Result<(&mut GridLevel<T>, &mut Vec<Entry<T>>)> {
        self.has_moved = self.grid().is_none_or(|grid| grid.shape != shape);
        if self.has_moved {
            (self.storage, self.order) = (Storage::Grid(GridLevel::zeros(shape)?), shape.cells());
        }
        let Storage::Grid(grid) = &mut self.storage else { unreachable!("it was just made one") };
        Ok((grid, &mut self.links))
    }

    /// Makes this a matrix of blocks with so many unknowns, which the caller fills.
    pub fn as_blocks(&mut self, order: usize) -> &mut Blocks<T> {
        (self.has_moved, self.order) = (self.order != order, order);
        if self.blocks().is_none() {
            self.storage = Storage::Blocks(Blocks::new(self.block.expect("the hierarchy has blocks")));
        }
        let Storage::Blocks(blocks) = &mut self.storage else { unreachable!("it was just made so") };
        blocks
    }

    /// Copies any blocks into compressed rows in difference form, so that the level has a graph.
    pub fn expand_blocks(&mut self) -> Result {
        let Storage::Blocks(blocks) = &self.storage else { return Ok(()) };
        blocks.copy_to(&mut self.rows)?;
        let mut sinks =
            collected((0..self.order).map(|i| self.rows.row(i).map(|entry| entry.1).sum::<f64>()))?;
        self.couplings().iter().for_each(|coupling| sinks[coupling.row as usize] -= coupling.value);
        (self.sums.scale, self.sums.sinks) = (1.0, sinks);
        // A row with a zero there would be taken for padding.
        refill(&mut self.sums.diagonals, self.order, 1.0)
    }

    /// Copies the couplings of its own rows, or of these `borrowed` ones, into slices or blocks.
    pub fn store_rows(&mut self, borrowed: Option<&Rows>, is_finest: bool) -> Result {
        if self.block.is_some() {
            let rows = std::mem::replace(&mut self.rows, Rows::new(0));
            return self.as_blocks(rows.height()).load(&rows, 1.0, false);
        }
        let (rows, RowSums { mirrors, scale, .. }) = (borrowed.unwrap_or(&self.rows), &self.sums);
        self.has_moved = self.order != rows.height() || !matches!(self.storage, Storage::Plain);
        self.order = rows.height();
        self.links.clear();
        if self.order <= MOST_DENSE && !self.is_distributed {
            self.storage = Storage::Plain;
            return Ok(());
        }
        if !matches!(self.storage, Storage::Sliced(..)) {
            self.storage = Storage::Sliced(Box::new(SlicedLevel::empty()?), None);
        }
        let Storage::Sliced(slices, arranged_for) = &mut self.storage else {
            unreachable!("it was just made so")
        };
        // Convection, and chains of short rows, are smoothed best in the rows' own order.
        let schedule = match (mirrors.is_empty(), !is_finest && rows.values().len() > LONG_ROW * self.order) {
            (false, _) => Schedule::OneSided,
            (true, false) => Schedule::InOrder,
            (true, true) => Schedule::Colors,
        };
        let pattern = Some((rows.fingerprint(), schedule));
        self.has_moved = arranged_for.take() != pattern;
        if self.has_moved {
            slices.arrange(rows, schedule)?;
        }
        *arranged_for = pattern;
        slices.fill(rows, mirrors, -scale)?;
        for &(row, entry) in slices.spilled() {
            let [row, column] =
                [row, rows.pattern().1[entry] as usize].map(|row| slices.places()[row] as usize);
            push(&mut self.links, Entry { row, column, value: T::rounded(-scale * rows.values()[entry]) })?;
        }
        Ok(())
    }

    /// Frees the map by which new values in the same pattern would be copied into the slices.
    pub fn free_slots(&mut self) {
        if let Storage::Sliced(slices, arranged_for) = &mut self.storage {
            slices.free_slots();
            *arranged_for = None;
        }
    }

    /// Copies the sinks into the slices. It comes last, because the interface adds to them.
    pub fn store_sinks(&mut self) {
        if let Storage::Sliced(slices, _) = &mut self.storage {
            let (rows, sinks, _) = slices.diagonals_mut();
            for (sink, &row) in sinks.iter_mut().zip(rows).filter(|place| *place.1 != NONE) {
                *sink = T::rounded(self.sums.sinks[row as usize]);
            }
        }
    }
}
