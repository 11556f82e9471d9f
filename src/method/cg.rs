//! Conjugate gradients (Hestenes & Stiefel, 1952); Elman (1982), Algorithm 3.1.
//!
//! For symmetric definite A and Q. It minimises the A-norm of the error. Otherwise use `bicgstab`.

use super::space::{Halt, Norms, Space, Step, quotient};

/// Each step: one product, one solve and two global sums.
pub async fn cg(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut p, mut q, mut room] = space.pool().take_several()?;
    space.start_from(r).await?;
    p.copy_from_slice(space.right(r, &mut room).await?);
    let mut rho = space.dot(r, &p).await?;
    let mut curvature_before = 0.0;
    loop {
        let curvature = space.curvature(&p, &mut q).await?;
        let a = quotient(
            rho,
            keep_sign(curvature, curvature_before, "(p, A p), so A is not definite,")?,
            "(p, A p)",
        )?;
        let r_r = space.team().step_along(x, r, a, &p, &q);
        let own = Norms::plain(r_r.sqrt());
        // On one process the last step is known before its solve.
        if !space.is_distributed() && space.would_end(own) {
            return space.step(own, x).await;
        }

        let z = space.right(r, &mut room).await?;
        let sums = [space.team().dot(r, z), r_r];
        let [s, r_r] = space.summed(sums).await?;
        space.step(Norms::plain(r_r.sqrt()), x).await?;

        let beta =
            quotient(keep_sign(s, rho, "(r, z), so the preconditioner is not definite,")?, rho, "(r, z)")?;
        space.team().add_to_multiple(&mut p, beta, z);
        (rho, curvature_before) = (s, curvature);
    }
}

/// A quadratic form that changes sign has passed through zero.
fn keep_sign(value: f64, before: f64, name: &'static str) -> Step<f64> {
    if before != 0.0 && (value < 0.0) != (before < 0.0) { Err(Halt::Breakdown(name)) } else { Ok(value) }
}
