//! BiCGSTAB (van der Vorst, 1992): a BiCG step, then a step of least residual.
//!
//! The usual first choice: short recurrences and no transpose. It minimises nothing, and can stall where
//! D has eigenvalues near the imaginary axis; then try `bicgstabl`.

use super::bicgstabl::{Cycle, resume};
use super::space::{Space, Step, quotient};

/// Each step shrinks rho beside its terms by the cosine between s and D s (Sleijpen & van der Vorst, 1995). Once the product
/// of the cosines is this small, rho has lost half its digits.
const HALF_THE_DIGITS: f64 = 1e-8;

/// Each step: two products, each with its solves, and two global sums.
///
/// The norms of s and of the new r, and the next rho, are expanded in inner products that are already
/// at hand. That saves two sums, and lets one pass make the new x, r and p.
///
/// With an `l` above 1 it goes on as BiCGSTAB(l), without a restart, once it struggles.
pub async fn bicgstab(space: &mut impl Space, x: &mut [f64], r: &mut [f64], l: usize) -> Step {
    let [mut shadow, mut p, mut v, mut t, mut room] = space.pool().take_several()?;
    space.start_from(r).await?;
    space.team().copy(&mut shadow, r);
    space.team().copy(&mut p, r);
    let mut cosines = 1.0;
    loop {
        let z = space.apply(&p, &mut room, &mut v).await?;
        let sums = space
            .team()
            .sums([&shadow, r, &v], |[shadow, r, v]| [shadow * r, shadow * v, r * r, r * v, v * v]);
        let [rho, shadow_v, r_r, r_v, v_v] = space.summed(sums).await?;
        let alpha = quotient(rho, shadow_v, "(r0, D p)")?;
        // From here r holds s = r - alpha v.
        space.team().update([x, r], [z, &v], move |[x, r], [z, v]| {
            *x += alpha * z;
            *r -= alpha * v;
            []
        });
        let halfway = space.norms((r_r - alpha * (2.0 * r_v - alpha * v_v)).abs());
        if space.would_end(halfway) {
            space.step(halfway, x).await?;
        }

        // Where P2 is the identity z is s itself, which the pass below overwrites.
        let z = space.apply(r, &mut room, &mut t).await?;
        let z_is_s = std::ptr::eq(z, r);
        let sums = space
            .team()
            .sums([&shadow, r, &t], |[shadow, s, t]| [shadow * s, shadow * t, s * s, s * t, t * t]);
        let [shadow_s, shadow_t, s_s, s_t, t_t] = space.summed(sums).await?;
        let omega = quotient(s_t, t_t, "(D s, D s)")?;
        cosines *= s_t.abs() / (s_s.sqrt() * t_t.sqrt());
        if l > 1 && cosines < HALF_THE_DIGITS {
            space.team().copy(&mut room, r);
            space.go_on_as("bicgstabl");
            return Box::pin(resume(
                space,
                x,
                &shadow,
                Cycle { r: vec![room, t], u: vec![p, v], alpha, rho },
                l,
            ))
            .await;
        }
        let beta = quotient(alpha * (shadow_s - omega * shadow_t), rho * omega, "(r0, r) (D s, s)");
        let b = *beta.as_ref().unwrap_or(&0.0);
        let finish = move |[x, r, p]: &mut [f64; 3], z: f64, t: f64, v: f64| {
            *x += omega * z;
            *r -= omega * t;
            *p = *r + b * (*p - omega * v);
            []
        };
        if z_is_s {
            space.team().update([x, r, &mut p], [&t, &v], move |state, [t, v]| finish(state, state[1], t, v));
        } else {
            space
                .team()
                .update([x, r, &mut p], [&room, &t, &v], move |state, [z, t, v]| finish(state, z, t, v));
        }
        space.step(space.norms((s_s - omega * s_t).abs()), x).await?;
        beta?;
    }
}
