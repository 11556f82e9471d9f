//! The stationary iteration x += Q\r: Jacobi's method, Gauss-Seidel's, or plain multigrid, by the preconditioner.
//!
//! It converges only if the eigenvalues of D lie within 1 of 1. Any Krylov method does better.

use super::space::{Space, Step};

/// Each step: one product with its solves, and one global sum.
pub async fn richardson(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut z, mut q] = space.pool().take_several()?;
    space.start_from(r).await?;
    loop {
        space.apply_keeping(r, &mut z, &mut q).await?;
        let r_r = space.team().step_along(x, r, 1.0, &z, &q);
        let [r_r] = space.summed([r_r]).await?;
        space.step(space.norms(r_r), x).await?;
    }
}
