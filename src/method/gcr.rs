//! The residual minimisers: GCR, GCR(k), Orthomin(k), MR, Orthodir and Orthodir(k).
//!
//! Elman (1982), chapters 5 and 6, Algorithms 9.5 and 9.6. Each makes a direction p whose image q = P1^-1 A p is
//! orthogonal to the stored ones, and steps to the least residual along it. They differ in which pairs they
//! store, and in where a direction starts. If the symmetric part of D is definite, none but Orthodir(k) can stall.

use super::space::{Norms, Space, Step, quotient};
use crate::kernel::Work;
use crate::mode::Side;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// All pairs, dropped after every k + 1 steps.
    Gcr,
    /// The latest k pairs.
    Orthomin,
    /// The latest k pairs, each started from the last q and not from the residual.
    Orthodir,
}

/// A direction that loses this much of its square to the stored ones is orthogonalised again.
const HEAVY_CANCELLATION: f64 = 1e-2;

/// The stored pairs, oldest first.
#[derive(Default)]
pub struct Directions {
    p: Vec<Work>,
    q: Vec<Work>,
    /// t = Q\q under the SPD split, where the inner product is (u, Q\v). Otherwise none: t is q itself.
    t: Vec<Work>,
    /// (q, t).
    pub squares: Vec<f64>,
}

/// What orthogonalising left of a new direction.
pub struct Pair {
    p: Work,
    q: Work,
    /// The multiple of each stored q that was taken from it.
    pub coefficients: Vec<f64>,
}

impl Directions {
    fn t(&self) -> &[Work] {
        if self.t.is_empty() { &self.q } else { &self.t }
    }

    fn keep_latest(&mut self, count: usize) {
        let surplus = self.q.len().saturating_sub(count);
        for list in [&mut self.p, &mut self.q, &mut self.t] {
            list.drain(..surplus.min(list.len()));
        }
        self.squares.drain(..surplus);
    }

    /// p = P2^-1 v, or under the SPD split v itself; and q = P1^-1 A p, made orthogonal to the stored ones.
    pub async fn pair_from(&self, space: &mut impl Space, v: &[f64]) -> Step<Pair> {
        let [mut p, mut q] = space.pool().take_several()?;
        if is_spd_split(space) {
            space.team().copy(&mut p, v);
            space.left_product(&p, &mut q).await?;
        } else {
            space.apply_keeping(v, &mut p, &mut q).await?;
        }
        let mut coefficients = vec![0.0; self.q.len()];
        for _ in 0..2 * usize::from(!self.q.is_empty()) {
            let mut c = vec![0.0; self.q.len()];
            space.team().project(self.t(), &q, &mut c);
            space.sum(&mut c).await?;
            c.iter_mut().zip(&self.squares).for_each(|(c, square)| *c /= square);
            let left = space.team().combine(&mut q, -1.0, &c, &self.q);
            coefficients.iter_mut().zip(&c).for_each(|(total, c)| *total += c);
            // Errors in a short list leave with the pairs that carry them.
            let taken: f64 = c.iter().zip(&self.squares).map(|(c, square)| c * c * square.abs()).sum();
            if self.q.len() <= 10
                || !self.t.is_empty()
                || space.summed([left]).await?[0] > HEAVY_CANCELLATION * taken
            {
                break;
            }
        }
        space.team().combine(&mut p, -1.0, &coefficients, &self.p);
        Ok(Pair { p, q, coefficients })
    }

    /// Steps along a pair and stores it. Returns the step's length, once the step is counted.
    pub async fn descend(
        &mut self,
        space: &mut impl Space,
        pair: Pair,
        x: &mut [f64],
        r: &mut [f64],
        z: Option<&mut [f64]>,
    ) -> Step<f64> {
        let Pair { p, q, .. } = pair;
        let mut room = z.is_some().then(|| space.pool().take()).transpose()?;
        let t = match &mut room {
            Some(room) => space.right(&q, room).await?,
            None => &q,
        };
        let sums = space.team().sums([r, &q, t], |[r, q, t]| [r * t, q * t]);
        let [r_t, q_t] = space.summed(sums).await?;
        let a = quotient(r_t, q_t, "the new direction")?;
        let r_r = space.team().step_along(x, r, a, &p, &q);
        let norms = match z {
            Some(z) => {
                let sums = space.team().update([z], [t, r], move |[z], [t, r]| {
                    *z -= a * t;
                    [*z * r]
                });
                let [r_z, r_r] = space.summed([sums[0], r_r]).await?;
                Norms { own: r_z.abs().sqrt(), plain: Some(r_r.sqrt()) }
            }
            None => space.summed([r_r]).await.map(|[r_r]| space.norms(r_r))?,
        };
        self.p.push(p);
        self.q.push(q);
        self.t.extend(room);
        self.squares.push(q_t);
        space.step(norms, x).await.map(|()| a)
    }
}

fn is_spd_split(space: &impl Space) -> bool {
    space.side() == Side::Spd && space.is_preconditioned()
}

/// Each step: one product with its solves, and three passes over the stored pairs. z = Q\r under the SPD split.
pub async fn gcr(space: &mut impl Space, x: &mut [f64], r: &mut [f64], variant: Variant, k: usize) -> Step {
    let mut z = is_spd_split(space).then(|| space.pool().take()).transpose()?;
    match &mut z {
        Some(z) => {
            space.right(r, z).await?;
            let r_z = space.dot(r, z).await?;
            space.start(r_z.abs().sqrt())?;
        }
        None => drop(space.start_from(r).await?),
    }
    let mut stored = Directions::default();
    loop {
        let pair = match (stored.t().last(), stored.squares.last()) {
            (Some(last), Some(square)) if variant == Variant::Orthodir => {
                // Unscaled, these would grow like the powers of D.
                let mut unit = space.pool().take()?;
                space.team().set_multiple(&mut unit, 1.0 / square.abs().sqrt(), last);
                stored.pair_from(space, &unit).await?
            }
            _ => stored.pair_from(space, z.as_deref().unwrap_or(r)).await?,
        };
        stored.descend(space, pair, x, r, z.as_deref_mut()).await?;
        if stored.q.len() > k {
            stored.keep_latest(if variant == Variant::Gcr { 0 } else { k });
        }
    }
}
