//! GMRES(k) (Saad & Schultz, 1986), its flexible form (Saad, 1993), and FOM and IOM(k) (Saad, 1981; Elman, 1982, chapter 7).
//!
//! All run Arnoldi's process and form x at the end. GMRES takes the least |P1^-1 r| and restarts every k steps:
//! it cannot break down, but a short cycle can stall; then raise k. FOM makes r orthogonal to the basis, and
//! IOM(k) does the same with a basis that is orthogonalised against the latest k vectors only.
//! Flexible GMRES keeps each z_j = P2^-1 v_j and forms x from those, so the preconditioner may differ from step to step.

use super::arnoldi::Arnoldi;
use super::hessenberg::{Hessenberg, Projection};
use super::space::{Halt, Space, Step};
use crate::kernel::Work;

#[derive(Clone, Copy)]
pub struct Variant {
    projection: Projection,
    /// How many of the latest vectors a new one is orthogonalised against.
    window: usize,
    /// The steps between restarts.
    length: usize,
    is_flexible: bool,
}

impl Variant {
    pub fn gmres(k: usize, is_flexible: bool) -> Self {
        Self { projection: Projection::LeastResidual, window: k, length: k, is_flexible }
    }

    pub fn iom(k: usize, length: usize) -> Self {
        Self { projection: Projection::Galerkin, window: k, length, is_flexible: false }
    }
}

pub struct Cycle {
    variant: Variant,
    arnoldi: Arnoldi,
    h: Hessenberg,
    /// The columns of H as Arnoldi's process gave them.
    columns: Vec<Vec<f64>>,
    /// z_j = P2^-1 v_j, kept only if solving for their combination afresh would give another result.
    solved: Vec<Work>,
}

/// Each step: one product with its solves, and two passes over the window of vectors.
pub async fn gmres(space: &mut impl Space, x: &mut [f64], r: &mut [f64], variant: Variant) -> Step {
    let mut norm = space.start_from(r).await?.sqrt();
    loop {
        Cycle::run(space, x, r, norm, variant).await?;
        norm = space.dot(r, r).await?.sqrt();
    }
}

impl Cycle {
    /// Takes one cycle's steps from r, of this `norm`, and updates x and r. Returns the columns of H.
    pub async fn run(
        space: &mut impl Space,
        x: &mut [f64],
        r: &mut [f64],
        norm: f64,
        variant: Variant,
    ) -> Step<Vec<Vec<f64>>> {
        let (arnoldi, h) = (Arnoldi::new(space, r, norm)?, Hessenberg::new(norm, variant.projection));
        let mut cycle = Self { variant, arnoldi, h, columns: Vec::new(), solved: Vec::new() };
        let mut outcome = Ok(());
        while outcome.is_ok() && cycle.columns.len() < variant.length {
            outcome = cycle.step(space, x).await;
        }
        if !matches!(outcome, Err(Halt::Failed(_) | Halt::NotFinite)) {
            cycle.add_to(space, x).await?;
        }
        outcome?;
        r.fill(0.0);
        space.team().combine(r, 1.0, &cycle.h.residual(), &cycle.arnoldi.basis);
        Ok(cycle.columns)
    }

    async fn step(&mut self, space: &mut impl Space, x: &[f64]) -> Step {
        let [mut z, mut w] = space.pool().take_several()?;
        space.apply(self.arnoldi.newest(), &mut z, &mut w).await?;
        if (self.variant.is_flexible || space.is_inexact()) && space.factors().1.is_some() {
            self.solved.push(z);
        }
        let column = self.arnoldi.extend(space, w, self.variant.window).await?;
        if !column.iter().all(|h| h.is_finite()) {
            return Err(Halt::NotFinite);
        }
        if !self.h.push(&column) {
            return Err(Halt::Breakdown("the last pivot of the Hessenberg matrix"));
        }
        let is_invariant = column[column.len() - 1] == 0.0;
        self.columns.push(column);
        if space.advance(space.norms(self.h.residual_norm().powi(2)))? {
            let mut trial = space.pool().copy_of(x)?;
            self.add_to(space, &mut trial).await?;
            space.inspect(&trial).await?;
        }
        if is_invariant { Err(Halt::Check) } else { Ok(()) }
    }

    /// x += P2^-1 V y.
    async fn add_to(&self, space: &mut impl Space, x: &mut [f64]) -> Step {
        let y = self.h.solution();
        if !self.solved.is_empty() {
            space.team().combine(x, 1.0, &y, &self.solved[..y.len()]);
            return Ok(());
        }
        let (mut sum, mut room) = (space.pool().zeros()?, space.pool().take()?);
        space.team().combine(&mut sum, 1.0, &y, &self.arnoldi.basis[..y.len()]);
        let z = space.right(&sum, &mut room).await?;
        space.team().add_multiple(x, 1.0, z);
        Ok(())
    }
}
