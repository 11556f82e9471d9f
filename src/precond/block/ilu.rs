//! Block ILU(0): incomplete LU whose entries are the blocks of cells. Block Jacobi is the same on the diagonal blocks alone.
//!
//! Each pivot is inverted with pivoting, so a zero on the diagonal does no harm, and neither do the units of the unknowns.

use crate::error::{Fault, Result};
use crate::kernel::{Blocks, Fill, Real, Rows, Team, lock, power_near, refill};
use crate::matrix::{Stored, sample, singular_block};
use crate::mode::Mode;
use crate::precond::factors::Factors;
use std::sync::Mutex;

pub struct BlockIlu<T> {
    factors: Blocks<T>,
    only_diagonal: bool,
    /// The factors are those of the matrix times this power of two.
    scale: f64,
    /// A vector in their precision, once for each thread that has solved at the same time as others.
    idle: Mutex<Vec<Vec<T>>>,
}

/// One over a power of two near the geometric mean of some rows' sizes.
fn typical_scale(a: &Rows) -> f64 {
    let sizes = || {
        sample(a.height(), 32)
            .map(|row| a.row(row).map(|entry| entry.1.abs()).sum::<f64>())
            .filter(|size| size.is_normal())
    };
    1.0 / power_near((sizes().map(f64::ln).sum::<f64>() / sizes().count() as f64).exp())
}

impl<T: Real> BlockIlu<T> {
    pub fn new(block: usize, only_diagonal: bool) -> Self {
        Self { factors: Blocks::new(block), only_diagonal, scale: 1.0, idle: Mutex::default() }
    }

    /// Copies the blocks of `a`, and lends them.
    pub fn load(&mut self, a: &Rows) -> Result<&Blocks<T>> {
        self.scale = typical_scale(a);
        self.factors.load(a, self.scale, self.only_diagonal)?;
        let mut work = lock(&self.idle).pop().unwrap_or_default();
        refill(&mut work, a.height(), T::zero())?;
        lock(&self.idle).push(work);
        Ok(&self.factors)
    }

    pub fn eliminate(&mut self, team: &Team) -> Result<(), Fault> {
        let singular = self.factors.factor(team, Fill::Pattern)?;
        singular.map_or(Ok(()), |cell| Err(singular_block("pivot", cell, self.factors.size())))
    }
}

impl<T: Real> Factors for BlockIlu<T> {
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        match a.with_rows(|a| self.load(a).map(|blocks| blocks.singular_cell(team)))? {
            Some(cell) => Err(singular_block("diagonal", cell, self.factors.size())),
            None => self.eliminate(team),
        }
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        self.solve_sized(team, team.survey(r).0, r, z)
    }

    fn solve_sized(&self, team: &Team, size: f64, r: &[f64], z: &mut [f64]) -> Result {
        // Scaling by a power of two brings r within the range of single precision.
        let (size, mut work) = (power_near(size), lock(&self.idle).pop().unwrap_or_default());
        if work.len() != r.len() {
            refill(&mut work, r.len(), T::zero())?;
        }
        team.convert(&mut work, 1.0 / size, r);
        self.factors.solve(team, &mut work);
        team.convert(z, self.scale * size, &work);
        lock(&self.idle).push(work);
        Ok(())
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
