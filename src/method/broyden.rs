//! Broyden's method (1965) for a linear system; Elman (1982), Algorithm 8.4.
//!
//! Q^-1 is improved by a rank-one term at each step, and barring breakdown is exact within 2N steps.
//! The residual may rise, and the scale of Q matters; `gcr` stores as much and is safer.

use super::space::{Norms, Space, Step, quotient};
use crate::kernel::Work;

/// Each step: one product, one solve, two more vectors, and a global sum for each stored term.
pub async fn broyden(space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step {
    let ([mut p, mut q], mut terms) = (space.pool().take_several()?, Vec::<(Work, Work, f64)>::new());
    space.start_from(r).await?;
    space.right_keeping(r, &mut p).await?;
    loop {
        space.product(false, &p, &mut q).await?;
        let r_r = space.team().step_along(x, r, 1.0, &p, &q);
        let [r_r] = space.summed([r_r]).await?;
        space.step(Norms::plain(r_r.sqrt()), x).await?;

        let [mut v, mut next] = space.pool().take_several()?;
        space.right_keeping(r, &mut v).await?;
        for (p_j, w_j, c_j) in &terms {
            let along = space.dot(p_j, &v).await?;
            space.team().add_multiple(&mut v, c_j * along, w_j);
        }
        let sums = space.team().sums([&p, &v], |[p, v]| [p * (p - v), p * v]);
        let [divisor, p_v] = space.summed(sums).await?;
        let c = quotient(1.0, divisor, "(p, p - v)")?;
        space.team().set_multiple(&mut next, 1.0 + c * p_v, &v);
        terms.push((std::mem::replace(&mut p, next), v, c));
    }
}
