//! CGNE (Craig's method): conjugate gradients on D D'y = g, with x = x0 + P2^-1 D'y.
//!
//! Variants 4 to 6 of Dongarra, Leaf & Minkoff; Elman (1982), Algorithms 4.2 and 9.2.
//! It minimises |P2 e|, e being the error, and converges for any nonsingular A, at a rate set by cond(D).
//! The residual may rise on the way. When it crawls, try `bicgstab`.

use super::space::{Norms, Space, Step, quotient};

/// Each step: two products, each with its solves. `rho` is R = g - D D'y, the method's own residual.
pub async fn cgne(space: &mut impl Space, x: &mut [f64], r: &mut [f64], mut y: Option<&mut [f64]>) -> Step {
    let [mut rho, mut p, mut s, mut z, mut q, mut t] = space.pool().take_several()?;
    rho.copy_from_slice(r);
    let mut rho_rho = space.start_from(&mut rho).await?;
    p.copy_from_slice(&rho);
    loop {
        // s = D'p and t = D s, by way of z and q = A z, which move x and its residual.
        space.apply_transpose(&p, &mut s).await?;
        let z = space.right(&s, &mut z).await?;
        space.product(false, z, &mut q).await?;
        let t = space.left(&q, &mut t).await?;

        let a = quotient(rho_rho, space.dot(&s, &s).await?, "(D'p, D'p)")?;
        if let Some(y) = &mut y {
            space.team().add_multiple(y, a, &p);
        }
        let sums = space.team().update([x, r, &mut rho], [z, &q, t], move |[x, r, rho], [z, q, t]| {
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

/// x += P2^-1 D'y.
pub async fn add_image_of_y(space: &mut impl Space, y: &[f64], x: &mut [f64]) -> Step {
    let [mut s, mut z] = space.pool().take_several()?;
    space.apply_transpose(y, &mut s).await?;
    let z = space.right(&s, &mut z).await?;
    space.team().add_multiple(x, 1.0, z);
    Ok(())
}
