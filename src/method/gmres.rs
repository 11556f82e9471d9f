//! GMRES(k) (Saad & Schultz, 1986): the least |P1^-1 r| over a Krylov space, restarted every k steps.
//!
//! It cannot break down on a nonsingular matrix, but a short cycle can stall; then raise k.

use super::arnoldi::Arnoldi;
use super::hessenberg::Hessenberg;
use super::space::{Halt, Space, Step};
use crate::kernel::Work;

struct Cycle {
    arnoldi: Arnoldi,
    h: Hessenberg,
    /// z_j = P2^-1 v_j, kept only if solving for their combination afresh would give another result.
    solved: Vec<Work>,
}

/// Each step: one product with its solves, and two passes over the basis.
pub async fn gmres(space: &mut impl Space, x: &mut [f64], r: &mut [f64], k: usize) -> Step {
    let mut norm = space.start_from(r).await?.sqrt();
    loop {
        let mut cycle =
            Cycle { arnoldi: Arnoldi::new(space, r, norm)?, h: Hessenberg::new(norm), solved: Vec::new() };
        let outcome = cycle.run(space, x, k).await;
        if !matches!(outcome, Err(Halt::Failed(_) | Halt::NotFinite)) {
            cycle.add_to(space, x).await?;
        }
        outcome?;
        r.fill(0.0);
        let square = space.team().combine(r, 1.0, &cycle.h.residual(), &cycle.arnoldi.basis);
        norm = space.summed([square]).await?[0].sqrt();
    }
}

impl Cycle {
    async fn run(&mut self, space: &mut impl Space, x: &[f64], k: usize) -> Step {
        for _ in 0..k {
            let [mut z, mut w] = space.pool().take_several()?;
            space.apply(self.arnoldi.newest(), &mut z, &mut w).await?;
            if space.is_inexact() && space.factors().1.is_some() {
                self.solved.push(z);
            }
            let column = self.arnoldi.extend(space, w, k).await?;
            if !column.iter().all(|h| h.is_finite()) {
                return Err(Halt::NotFinite);
            }
            if !self.h.push(&column) {
                return Err(Halt::Breakdown("the last pivot of the Hessenberg matrix"));
            }
            if space.advance(space.norms(self.h.least_residual().powi(2)))? {
                let mut trial = space.pool().copy_of(x)?;
                self.add_to(space, &mut trial).await?;
                space.inspect(&trial).await?;
            }
            if column[column.len() - 1] == 0.0 {
                return Err(Halt::Check);
            }
        }
        Ok(())
    }

    /// x += P2^-1 V y.
    async fn add_to(&self, space: &mut impl Space, x: &mut [f64]) -> Step {
        let y = self.h.minimizer();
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
