//! BiCGSTAB(l) (Sleijpen & Fokkema, 1993): l BiCG steps, then the polynomial of degree l that leaves the least residual.
//!
//! That polynomial may have complex roots, so the method goes on where BiCGSTAB stalls: on eigenvalues near the
//! imaginary axis, as from central differences of strong convection. If it stalls too, try `gmres`.

use super::space::{Halt, Space, Step, quotient};
use crate::kernel::Work;

/// The state after j BiCG steps of a cycle.
pub struct Cycle {
    /// r[i] = D^i r[0] and u[i] = D^i u[0] for i <= j, where r[0] is the residual and u[0] the search direction.
    pub r: Vec<Work>,
    pub u: Vec<Work>,
    /// The latest step's length and its (shadow, r[j - 1]).
    pub alpha: f64,
    pub rho: f64,
}

struct Run<'a> {
    cycle: Cycle,
    shadow: &'a [f64],
    /// x is to change by P2^-1 of this.
    correction: Work,
    /// D is multiplied by this power of two, so that its powers stay in range.
    scale: f64,
}

/// Each step: two products, each with its solves, and two global sums. Every l-th step has two more sums.
pub async fn bicgstabl(space: &mut impl Space, x: &mut [f64], r: &mut [f64], l: usize) -> Step {
    space.start_from(r).await?;
    let cycle =
        Cycle { r: vec![space.pool().copy_of(r)?], u: vec![space.pool().zeros()?], alpha: 0.0, rho: 1.0 };
    resume(space, x, r, cycle, l).await
}

/// Goes on from a cycle of no more than one step, which has not been counted yet. Half a step of BiCGSTAB is such a step.
pub async fn resume(space: &mut impl Space, x: &mut [f64], shadow: &[f64], cycle: Cycle, l: usize) -> Step {
    let mut run = Run { cycle, shadow, correction: space.pool().zeros()?, scale: 1.0 };
    let outcome = run.iterate(space, x, l).await;
    if !matches!(outcome, Err(Halt::Failed(_) | Halt::NotFinite | Halt::Superseded)) {
        run.add_to(space, x).await?;
    }
    outcome
}

impl Run<'_> {
    async fn iterate(&mut self, space: &mut impl Space, x: &[f64], l: usize) -> Step {
        if self.cycle.r.len() == 1 {
            let rho = space.dot(self.shadow, &self.cycle.r[0]).await?;
            self.bicg_step(space, rho).await?;
        }
        self.choose_scale(space).await?;
        loop {
            let [mut square, mut rho] = self.inner_products(space).await?;
            if self.cycle.r.len() > l && !space.would_end(space.norms(square)) {
                self.minimise(space).await?;
                [square, rho] = self.inner_products(space).await?;
            }
            if space.advance(space.norms(square))? {
                let mut trial = space.pool().copy_of(x)?;
                self.add_to(space, &mut trial).await?;
                space.inspect(&trial).await?;
            }
            self.bicg_step(space, rho).await?;
        }
    }

    /// (r[0], r[0]) and (shadow, r[j]).
    async fn inner_products(&self, space: &mut impl Space) -> Step<[f64; 2]> {
        let r = &self.cycle.r;
        let sums = space
            .team()
            .sums([&r[0], &r[r.len() - 1], self.shadow], |[r, last, shadow]| [r * r, shadow * last]);
        space.summed(sums).await
    }

    async fn bicg_step(&mut self, space: &mut impl Space, rho: f64) -> Step {
        let Cycle { r, u, alpha, rho: rho_before } = &mut self.cycle;
        let beta = quotient(*alpha * rho, *rho_before, "(r0, D^j r)")?;
        u.iter_mut().zip(&*r).for_each(|(u, r)| space.team().add_to_multiple(u, -beta, r));
        append_power(space, u, self.scale).await?;
        (*alpha, *rho_before) =
            (quotient(rho, space.dot(self.shadow, &u[r.len()]).await?, "(r0, D^j u)")?, rho);
        space.team().add_multiple(&mut self.correction, self.scale * *alpha, &u[0]);
        r.iter_mut().zip(&u[1..]).for_each(|(r, next_u)| space.team().add_multiple(r, -*alpha, next_u));
        append_power(space, r, self.scale).await
    }

    /// Ends the cycle: r[0] -= sum gamma[i] r[i], with the gamma that leave the least of it.
    async fn minimise(&mut self, space: &mut impl Space) -> Step {
        let Cycle { r, u, rho, .. } = &mut self.cycle;
        let l = r.len() - 1;
        let mut normal = vec![0.0; l * (l + 1)];
        for (i, row) in (1..).zip(normal.chunks_mut(l + 1)) {
            space.team().project(&r[..=i], &r[i], &mut row[..=i]);
        }
        space.sum(&mut normal).await?;
        let gamma = least_squares(&normal, l);
        space.team().combine(&mut self.correction, self.scale, &gamma, &r[..l]);
        for powers in [r, u] {
            let higher = powers.split_off(1);
            space.team().combine(&mut powers[0], -1.0, &gamma, &higher);
        }
        *rho *= -gamma[l - 1];
        Ok(())
    }

    /// Scales D and the first step's results, if D is very large or very small.
    async fn choose_scale(&mut self, space: &mut impl Space) -> Step {
        let Cycle { r, u, alpha, .. } = &mut self.cycle;
        let sums = space.team().sums([&u[0], &u[1]], |[u, image]| [u.abs(), image.abs()]);
        let ratio = space.summed(sums).await.map(|[u, image]| u / image)?;
        self.scale = if ratio.is_normal() { (32.0 * (ratio.log2() / 32.0).round()).exp2() } else { 1.0 };
        [&mut r[1], &mut u[1]].into_iter().for_each(|image| space.team().scale(image, self.scale));
        *alpha /= self.scale;
        Ok(())
    }

    async fn add_to(&self, space: &mut impl Space, x: &mut [f64]) -> Step {
        let mut room = space.pool().take()?;
        let z = space.right(&self.correction, &mut room).await?;
        space.team().add_multiple(x, 1.0, z);
        Ok(())
    }
}

/// Appends `scale` D times the last of the `powers`.
async fn append_power(space: &mut impl Space, powers: &mut Vec<Work>, scale: f64) -> Step {
    let [mut room, mut image] = space.pool().take_several()?;
    space.apply(&powers[powers.len() - 1], &mut room, &mut image).await?;
    space.team().scale(&mut image, scale);
    powers.push(image);
    Ok(())
}

/// Solves the normal equations by L D L'. Row i - 1 of `normal` holds (r[i], r[0]) and then (r[i], r[j]) for 1 <= j <= i.
/// A vector that depends on those before it gets the coefficient zero.
fn least_squares(normal: &[f64], l: usize) -> Vec<f64> {
    let mut a: Vec<Vec<f64>> = normal.chunks(l + 1).map(|row| row[1..].to_vec()).collect();
    let mut gamma: Vec<f64> = normal.iter().step_by(l + 1).copied().collect();
    for j in 0..l {
        if a[j][j] <= f64::EPSILON * normal[j * (l + 2) + 1] {
            a[j][j] = f64::INFINITY;
        }
        for i in j + 1..l {
            let multiplier = a[i][j] / a[j][j];
            (j + 1..=i).for_each(|k| a[i][k] -= multiplier * a[k][j]);
            gamma[i] -= multiplier * gamma[j];
        }
    }
    for j in (0..l).rev() {
        gamma[j] = (gamma[j] - (j + 1..l).map(|i| a[i][j] * gamma[i]).sum::<f64>()) / a[j][j];
    }
    gamma
}
