//! Conjugate gradients squared (Sonneveld, 1989).
//!
//! It squares BiCG's polynomial, and with it both the speed and the irregularity; `bicgstab` is smoother.

use super::space::{Space, Step, quotient};

/// Each step: two products, each with its solves, and two global sums.
pub async fn cgs(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut q, mut v, mut room] = space.pool().take_several()?;
    let mut rho = space.start_from(r).await?;
    let (shadow, mut u, mut p) =
        (space.pool().copy_of(r)?, space.pool().copy_of(r)?, space.pool().copy_of(r)?);
    loop {
        space.apply(&p, &mut room, &mut v).await?;
        let a = quotient(rho, space.dot(&shadow, &v).await?, "(r0, D p)")?;
        space.team().update([&mut q, &mut u], [&v], move |[q, u], [v]| {
            *q = *u - a * v;
            *u += *q;
            []
        });
        let z = space.apply(&u, &mut room, &mut v).await?;
        let sums = space.team().update([x, r], [z, &v, &shadow], move |[x, r], [z, v, shadow]| {
            *x += a * z;
            *r -= a * v;
            [shadow * *r, *r * *r]
        });
        let [next, r_r] = space.summed(sums).await?;
        space.step(space.norms(r_r), x).await?;

        let beta = quotient(next, rho, "(r0, r)")?;
        space.team().update([&mut u, &mut p], [r, &q], move |[u, p], [r, q]| {
            *u = r + beta * q;
            *p = *u + beta * (q + beta * *p);
            []
        });
        rho = next;
    }
}
