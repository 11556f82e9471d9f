//! CGNR and CGNE split by a symmetric positive definite Q, of which no factors are needed.
//!
//! Elman (1982), Algorithms 9.3 and 9.4. CGNR minimises (r, Q\r), and CGNE minimises (e, Q e).

use super::space::{Norms, Space, Step, quotient};

/// Each step: two products and two solves. t = Q\r, and g = Q p.
pub async fn normal_spd(space: &mut impl Space, x: &mut [f64], r: &mut [f64], is_cgne: bool) -> Step {
    let [mut t, mut s, mut q, mut room] = space.pool().take_several()?;
    let (mut p, mut g) = (space.pool().zeros()?, space.pool().zeros()?);
    space.start_from(r).await?;
    t.copy_from_slice(space.right(r, &mut room).await?);
    let mut rho_before = None;
    loop {
        space.product(true, &t, &mut s).await?;
        let z = space.right(&s, &mut room).await?;
        let rho = if is_cgne { space.dot(r, &t).await? } else { space.dot(&s, z).await? };
        let beta = rho_before.map_or(Ok(0.0), |before| quotient(rho, before, "rho"))?;
        space.team().add_to_multiple(&mut p, beta, z);
        space.team().add_to_multiple(&mut g, beta, &s);

        space.product(false, &p, &mut q).await?;
        let u = space.right(&q, &mut room).await?;
        let divisor = if is_cgne { space.dot(&p, &g).await? } else { space.dot(&q, u).await? };
        let a = quotient(rho, divisor, "the length of the direction")?;
        space.team().add_multiple(&mut t, -a, u);
        let r_r = space.team().step_along(x, r, a, &p, &q);
        let [r_r] = space.summed([r_r]).await?;
        space.step(Norms::plain(r_r.sqrt()), x).await?;
        rho_before = Some(rho);
    }
}
