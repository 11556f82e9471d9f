//! Generalized conjugate gradients (Concus & Golub, 1976; Widlund, 1978); Elman (1982), Algorithm 9.8.
//!
//! The preconditioner must be the symmetric part M of A, definite and solved accurately. Three terms then make
//! each residual M^-1-orthogonal to all before it. It is quick while the skew part is small beside M.

use super::space::{Norms, Space, Step, quotient};

/// Each step: one product, one solve and two global sums. dx and dr are the last step's changes.
pub async fn gcg(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let [mut room, mut image] = space.pool().take_several()?;
    let (mut dx, mut dr) = (space.pool().zeros()?, space.pool().zeros()?);
    space.start_from(r).await?;
    let (mut w, mut eta_before) = (1.0, None);
    loop {
        let v = space.apply(r, &mut room, &mut image).await?;
        let eta = space.dot(v, r).await?;
        if let Some(before) = eta_before {
            w = quotient(before * w, before * w + eta, "(r, M\\r)")?;
        }
        // x_new = x_old + w (v + x - x_old).
        space.team().update([&mut dx, &mut dr], [v, &image], move |[dx, dr], [v, image]| {
            *dx = w * v + (w - 1.0) * *dx;
            *dr = w * image + (w - 1.0) * *dr;
            []
        });
        let r_r = space.team().step_along(x, r, 1.0, &dx, &dr);
        let [r_r] = space.summed([r_r]).await?;
        space.step(Norms::plain(r_r.sqrt()), x).await?;
        eta_before = Some(eta);
    }
}
