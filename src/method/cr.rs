//! Conjugate residuals (Stiefel, 1955); Elman (1982), Algorithm 3.3.
//!
//! For symmetric A and definite Q. It minimises (r, Q\r), and can break down if A is indefinite; then use `gmres`.

use super::space::{Norms, Space, Step, quotient};

/// Each step: one product, one solve and two global sums.
pub async fn cr(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut z, mut p, mut q, mut w, mut room] = space.pool().take_several()?;
    space.start_from(r).await?;
    z.copy_from_slice(space.right(r, &mut room).await?);
    p.copy_from_slice(&z);
    space.product(false, &z, &mut q).await?;
    let mut rho = space.dot(&z, &q).await?;
    loop {
        let t = space.right(&q, &mut room).await?;
        let a = quotient(rho, space.dot(&q, t).await?, "(A p, Q\\A p)")?;
        space.team().step_along(x, r, a, &p, &q);
        space.team().add_multiple(&mut z, -a, t);

        space.product(false, &z, &mut w).await?;
        let sums = space.team().sums([r, &z, &w], |[r, z, w]| [z * w, r * r]);
        let [s, r_r] = space.summed(sums).await?;
        space.step(Norms::plain(r_r.sqrt()), x).await?;

        let beta = quotient(s, rho, "(z, A z)")?;
        space.team().add_to_multiple(&mut p, beta, &z);
        space.team().add_to_multiple(&mut q, beta, &w);
        rho = s;
    }
}
