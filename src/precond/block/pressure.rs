//! The pressure equation of CPR: W A C, where C puts a value into each cell's pressure and W combines its equations.
//!
//! A cell's weights are the pressure's row of the inverse of its diagonal block (quasi-IMPES). They remove the cell's other
//! unknowns from the sum of its equations. The largest is scaled to 1, which leaves the sum near to a balance of fluxes.

use crate::error::{Fault, Result};
use crate::kernel::{Blocks, Real, Rows, by_size, greater, inverse, push, refill, reserve};
use crate::matrix::{BLOCK_ROUNDING, Matrix, singular_block};
use crate::network::{Border, Crossing, Halo};

pub struct PressureSystem {
    block: usize,
    /// Which unknown of a cell is the pressure, from 0.
    field: usize,
    weights: Vec<f64>,
    /// A C for this process's cells: for each cell where its terms start, each term's cell, and its column of a block.
    starts: Vec<u32>,
    cells: Vec<u32>,
    columns: Vec<f64>,
    /// The entries of A C that point at other processes, and the exchange of the pressures that they multiply.
    crossings: Vec<Crossing>,
    halo: Option<Halo>,
}

impl PressureSystem {
    pub fn new(block: usize) -> Self {
        let (field, weights, starts, cells, columns, crossings) = Default::default();
        Self { block, field, weights, starts, cells, columns, crossings, halo: None }
    }

    /// Takes the weights and the pressure's columns from this process's rows, whose `pattern` of blocks is known.
    pub fn take<T: Real>(&mut self, a: &Rows, pattern: &Blocks<T>, field: usize) -> Result<(), Fault> {
        self.field = field;
        let (starts, cells) = pattern.pattern();
        for (own, given) in [(&mut self.starts, starts), (&mut self.cells, cells)] {
            refill(own, given.len(), 0).map(|()| own.copy_from_slice(given))?;
        }
        refill(&mut self.weights, a.height(), 0.0)?;
        refill(&mut self.columns, cells.len() * self.block, 0.0)?;
        by_size!(self.block, N, P => self.take_sized::<N>(a, pattern.is_filled_by(a)))
    }

    fn take_sized<const N: usize>(&mut self, a: &Rows, is_full: bool) -> Result<(), Fault> {
        for (cell, weights) in self.weights.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            let terms = self.starts[cell] as usize..self.starts[cell + 1] as usize;
            let (cells, columns) =
                (&self.cells[terms.clone()], &mut self.columns.as_chunks_mut::<N>().0[terms]);
            let (own, mut diagonal) =
                (cells.iter().filter(|other| (**other as usize) < cell).count(), [[0.0; N]; N]);
            for row in 0..N {
                if is_full {
                    let entries = a.values()[a.span(cell * N + row)].as_chunks::<N>().0;
                    columns
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(column, entries)| column[row] = entries[self.field]);
                    diagonal[row] = entries[own];
                    continue;
                }
                for (j, value) in a.row(cell * N + row) {
                    if j / N == cell {
                        diagonal[row][j % N] = value;
                    }
                    if j % N == self.field {
                        columns[cells.partition_point(|other| (*other as usize) < j / N)][row] = value;
                    }
                }
            }
            let found = inverse(diagonal, BLOCK_ROUNDING)
                .ok_or_else(|| singular_block("diagonal", cell, N))?[self.field];
            let largest = found.into_iter().map(f64::abs).fold(0.0, greater);
            *weights = found.map(|weight| weight / largest);
        }
        Ok(())
    }

    /// W A C as a matrix over the cells of all processes. Collective.
    pub fn matrix(&mut self, border: Option<&Border>) -> Result<Matrix> {
        let (block, count) = (self.block, self.starts.len() - 1);
        let first = match border {
            Some(border) => border.network().number(Ok(count))?[border.network().rank()],
            None => 0,
        };
        // Each ghost's cell among those of all processes; -1 unless it is a pressure.
        let number = |row: usize| if row % block == self.field { (first + row / block) as f64 } else { -1.0 };
        let ghosts = border.map(|border| border.halo.fetch(number)).transpose()?;
        let ghost =
            |entry: &Crossing| ghosts.as_ref().map_or(-1, |ghosts| ghosts[entry.ghost as usize] as i64);
        let mut listed = || {
            self.crossings.clear();
            let mut across =
                border.iter().flat_map(|border| &border.entries).filter(|entry| ghost(entry) >= 0);
            across.try_for_each(|entry| push(&mut self.crossings, *entry))?;
            self.halo =
                border.map(|border| border.halo.renumbered(|row| (row / block) as u32)).transpose()?;

            let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
            reserve(&mut columns, self.cells.len()).and_then(|()| reserve(&mut values, self.cells.len()))?;
            let mut across = self.crossings.iter().peekable();
            for (cell, weights) in self.weights.chunks(block).enumerate() {
                for term in self.starts[cell] as usize..self.starts[cell + 1] as usize {
                    push(&mut columns, first as i64 + i64::from(self.cells[term]))?;
                    push(
                        &mut values,
                        weights.iter().zip(&self.columns[term * block..]).map(|(w, a)| w * a).sum::<f64>(),
                    )?;
                }
                while let Some(entry) = across.next_if(|entry| entry.row as usize / block == cell) {
                    push(&mut columns, ghost(entry))?;
                    push(&mut values, self.weights[entry.row as usize] * entry.value)?;
                }
                push(&mut starts, columns.len() as i64)?;
            }
            Ok((starts, columns, values))
        };
        let listed = listed();
        drop(ghosts);
        let (starts, columns, values) = Border::agree(border, listed)?;
        match border {
            Some(border) => Matrix::from_csr_part(border.network(), &starts, &columns, &values, 0),
            None => Matrix::from_csr(&starts, &columns, &values, 0),
        }
    }

    /// `sums` = W r.
    pub fn combine(&self, r: &[f64], sums: &mut [f64]) {
        by_size!(self.block, N, P => {
            for (sum, (w, r)) in sums.iter_mut().zip(self.weights.as_chunks::<N>().0.iter().zip(r.as_chunks::<N>().0)) {
                *sum = (0..N).map(|row| w[row] * r[row]).sum();
            }
        })
    }

    /// `rest` = r - A C p. Collective.
    pub fn remainder(&self, r: &[f64], p: &[f64], rest: &mut [f64]) -> Result {
        by_size!(self.block, N, P => {
            let (columns, r) = (self.columns.as_chunks::<N>().0, r.as_chunks::<N>().0);
            for ((rest, r), ends) in rest.as_chunks_mut::<N>().0.iter_mut().zip(r).zip(self.starts.windows(2)) {
                let terms = ends[0] as usize..ends[1] as usize;
                *rest = columns[terms.clone()].iter().zip(&self.cells[terms]).fold(*r, |sum, (column, cell)| {
                    std::array::from_fn(|row| sum[row] - column[row] * p[*cell as usize])
                });
            }
        });
        if let Some(halo) = &self.halo {
            let ghosts = halo.fetch(|cell| p[cell])?;
            self.crossings
                .iter()
                .for_each(|entry| rest[entry.row as usize] -= entry.value * ghosts[entry.ghost as usize]);
        }
        Ok(())
    }

    /// z += C p.
    pub fn add_pressure(&self, p: &[f64], z: &mut [f64]) {
        z[self.field..].iter_mut().step_by(self.block).zip(p).for_each(|(z, p)| *z += p);
    }
}
