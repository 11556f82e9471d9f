//! CGNR: conjugate gradients on D'D y = D'g, with x = P2^-1 y.
//!
//! Variants 1 to 3 of Dongarra, Leaf & Minkoff; Elman (1982), Algorithms 4.1 and 9.1.
//! It minimises |P1^-1 r| and converges for any nonsingular A, at a rate set by cond(D) and not its root.
//! When it crawls, try `bicgstab`.

use super::space::{Norms, Space, Step, quotient};

/// Each step: two products, each with its solves. `rho` is R = D'(g - D y), the method's own residual.
pub async fn cgnr(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut rho, mut p, mut z, mut q, mut s, mut t] = space.pool().take_several()?;
    let g = space.left(r, &mut s).await?;
    space.apply_transpose(g, &mut rho).await?;
    let mut rho_rho = space.dot(&rho, &rho).await?;
    space.start(rho_rho.sqrt())?;
    p.copy_from_slice(&rho);
    loop {
        // s = D p, by way of z and q = A z, which move x and its residual.
        let z = space.right(&p, &mut z).await?;
        space.product(false, z, &mut q).await?;
        let s = space.left(&q, &mut s).await?;
        space.apply_transpose(s, &mut t).await?;

        let a = quotient(rho_rho, space.dot(s, s).await?, "(D p, D p)")?;
        let sums = space.team().update([x, r, &mut rho], [z, &q, &t], move |[x, r, rho], [z, q, t]| {
            *x += a * z;
            *r -= a * q;
            *rho -= a * t;
            [*rho * *rho, *r * *r]
        });
        let [next, r_r] = space.summed(sums).await?;
        space.step(Norms { own: next.sqrt(), plain: Some(r_r.sqrt()) }, x).await?;

        space.team().add_to_multiple(&mut p, quotient(next, rho_rho, "(R, R)")?, &rho);
        rho_rho = next;
    }
}
