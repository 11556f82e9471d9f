//! LSGCR and Axel(k) (Axelsson, 1980); Elman (1982), Algorithm 6.1.
//!
//! A new pair (p, q) is made orthogonal to the last one only. The residual is then minimised over all pairs, or
//! the latest k, through an orthogonal factorization of their q. Orthomin(k) does about as well for less work.

use super::arnoldi::orthogonalize;
use super::nested::Turns;
use super::space::{Halt, Space, Step};
use crate::kernel::Work;

/// The q are kept as a nested orthonormal basis, so its first vector is the last q; the p follow them.
pub async fn axel(space: &mut impl Space, x: &mut [f64], r: &mut [f64], k: usize) -> Step {
    let (mut ps, mut qs) = (Vec::<Work>::new(), Vec::<Work>::new());
    space.start_from(r).await?;
    loop {
        let [mut p, mut q] = space.pool().take_several()?;
        space.apply_keeping(r, &mut p, &mut q).await?;
        let mut h = vec![0.0; qs.len()];
        let mut square = space.dot(&q, &q).await?;
        let least = square * f64::EPSILON.powi(2);
        for _ in 0..2 * usize::from(!qs.is_empty()) {
            square = orthogonalize(space, &qs, &mut q, &mut h).await?;
        }
        if square <= least {
            return Err(Halt::Breakdown("the new direction"));
        }
        space.team().combine(&mut p, -1.0, &h, &ps);
        // Without its part along the last q, this is the new q in the basis and the remainder.
        h.iter_mut().take(1).for_each(|along_last| *along_last = 0.0);
        let turns = Turns::new(&h, square.sqrt());
        turns.insert(space.team(), p, &mut ps, k);
        turns.insert(space.team(), q, &mut qs, k);

        let mut y = vec![0.0; qs.len()];
        let r_r = orthogonalize(space, &qs, r, &mut y).await?;
        space.team().combine(x, 1.0, &y, &ps);
        space.step(space.norms(r_r), x).await?;
    }
}
