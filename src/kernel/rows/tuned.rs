//! What goes beside compressed rows to make their products quick.

use super::{Diagonals, Rows, Runs};
use crate::error::Result;
use crate::kernel::Team;
use std::ops::Range;

pub enum Tuned {
    Plain,
    Diagonals(Diagonals),
    Runs(Runs),
}

impl Tuned {
    /// The best for the pattern of `a`, whose columns ascend.
    pub fn new(a: &Rows) -> Result<Self> {
        if let Some(diagonals) = Diagonals::new(a)? {
            return Ok(Self::Diagonals(diagonals));
        }
        Ok(Runs::new(a)?.map_or(Self::Plain, Self::Runs))
    }

    pub fn copy_values(&mut self, a: &Rows) {
        match self {
            Self::Diagonals(diagonals) => diagonals.copy_values(a),
            Self::Runs(runs) => runs.copy_values(a),
            Self::Plain => {}
        }
    }

    /// Whether the matrix is known at a glance to be symmetric.
    pub fn is_mirrored(&self) -> bool {
        matches!(self, Self::Diagonals(diagonals) if diagonals.is_mirrored())
    }

    /// The elements `rows` of A x, on this thread. They must start at a multiple of eight.
    pub fn product(&self, team: &Team, a: &Rows, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Diagonals(diagonals) => diagonals.product(team, false, rows, x, y),
            Self::Runs(runs) => runs.product(team, a, rows, x, y),
            Self::Plain => a.product(rows, x, y),
        }
    }

    /// y = A' x.
    pub fn transposed_product(&self, team: &Team, a: &Rows, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Diagonals(diagonals) => team.fill(y, &|rows, y| diagonals.product(team, true, rows, x, y)),
            _ => a.transposed_product(x, y),
        }
    }
}
