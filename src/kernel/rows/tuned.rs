//! What goes beside compressed rows to make their products quick, and to spare a second test of their symmetry.

use super::{Diagonals, Rows, Runs};
use crate::error::Result;
use crate::kernel::{Team, lock};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

#[derive(Default)]
pub(super) enum Second {
    #[default]
    None,
    Diagonals(Diagonals),
    Runs(Runs),
}

#[derive(Default)]
pub struct Tuned {
    pub(super) copy: Second,
    /// The size of the full blocks that the pattern consists of, if it does.
    block: Option<usize>,
    /// The answer of `is_symmetric` for the present values.
    symmetry: OnceLock<bool>,
    /// Room for that test.
    cursors: Mutex<Vec<u32>>,
}

impl Tuned {
    /// The best for the pattern of `a`, whose columns ascend.
    pub fn new(a: &Rows) -> Result<Self> {
        let block = Some(a.block_size()).filter(|size| *size > 1);
        let copy = match Diagonals::new(a)? {
            Some(diagonals) => Second::Diagonals(diagonals),
            None if block.is_some() => Second::None,
            None => Runs::new(a)?.map_or(Second::None, Second::Runs),
        };
        Ok(Self { copy, block, ..Self::default() })
    }

    pub fn block_size(&self) -> usize {
        self.block.unwrap_or(1)
    }

    pub fn copy_values(&mut self, a: &Rows) {
        self.symmetry.take();
        match &mut self.copy {
            Second::Diagonals(diagonals) => diagonals.copy_values(a),
            Second::Runs(runs) => runs.copy_values(a),
            Second::None => {}
        }
    }

    /// Whether A = A', but for rounding in single precision.
    pub fn is_symmetric(&self, a: &Rows) -> Result<bool> {
        if let Some(known) = self.symmetry.get() {
            return Ok(*known);
        }
        let is_mirrored = matches!(&self.copy, Second::Diagonals(diagonals) if diagonals.is_mirrored());
        let answer = is_mirrored || a.is_symmetric(&mut lock(&self.cursors))?;
        Ok(*self.symmetry.get_or_init(|| answer))
    }

    /// The elements `rows` of A x for up to four vectors, on this thread. They must start at a multiple of eight.
    pub fn products(&self, team: &Team, a: &Rows, rows: Range<usize>, x: &[&[f64]], y: &mut [&mut [f64]]) {
        if let (Second::None, [_, _, ..]) = (&self.copy, x) {
            return a.products(rows, x, y);
        }
        for (x, y) in x.iter().zip(y) {
            match &self.copy {
                Second::Diagonals(diagonals) => diagonals.product(team, false, rows.clone(), x, y),
                Second::Runs(runs) => runs.product(team, a, rows.clone(), x, y),
                Second::None if self.block.is_some() => {
                    a.block_product(team, self.block_size(), rows.clone(), x, y)
                }
                Second::None if a.has_short_rows() => a.short_product(team, rows.clone(), x, y),
                Second::None => a.product(rows.clone(), x, y),
            }
        }
    }

    /// z = (D + U)^-1 D (D + L)^-1 r.
    pub fn gauss_seidel(&self, team: &Team, a: &Rows, r: &[f64], z: &mut [f64]) {
        match &self.copy {
            Second::Diagonals(copy) => {
                let (diagonals, count) = copy.diagonals();
                team.gauss_seidel(&diagonals[..count], r, z);
            }
            Second::Runs(runs) => runs.gauss_seidel(team, a, r, z),
            Second::None => a.gauss_seidel(r, z),
        }
    }

    /// y = A' x.
    pub fn transposed_product(&self, team: &Team, a: &Rows, x: &[f64], y: &mut [f64]) {
        match &self.copy {
            Second::Diagonals(diagonals) => {
                team.fill(y, &|rows, y| diagonals.product(team, true, rows, x, y))
            }
            _ => a.transposed_product(x, y),
        }
    }
}
