//! Biconjugate gradients (Fletcher, 1976).
//!
//! Residuals of D and of D' are kept biorthogonal by short recurrences. It needs the transpose and converges
//! irregularly; `bicgstab` has replaced it.

use super::space::{Space, Step, quotient};

/// Each step: a product with D, one with D', and two global sums. The shadows belong to D'.
pub async fn bicg(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut q, mut shadow_q, mut room] = space.pool().take_several()?;
    let mut rho = space.start_from(r).await?;
    let (mut p, mut shadow_p, mut shadow_r) =
        (space.pool().copy_of(r)?, space.pool().copy_of(r)?, space.pool().copy_of(r)?);
    loop {
        let z = space.apply(&p, &mut room, &mut q).await?;
        space.apply_transpose(&shadow_p, &mut shadow_q).await?;
        let a = quotient(rho, space.dot(&shadow_p, &q).await?, "(p~, D p)")?;
        let sums = space.team().update(
            [x, r, &mut shadow_r],
            [z, &q, &shadow_q],
            move |[x, r, shadow_r], [z, q, shadow_q]| {
                *x += a * z;
                *r -= a * q;
                *shadow_r -= a * shadow_q;
                [*shadow_r * *r, *r * *r]
            },
        );
        let [next, r_r] = space.summed(sums).await?;
        space.step(space.norms(r_r), x).await?;

        let beta = quotient(next, rho, "(r~, r)")?;
        space.team().add_to_multiple(&mut p, beta, r);
        space.team().add_to_multiple(&mut shadow_p, beta, &shadow_r);
        rho = next;
    }
}
