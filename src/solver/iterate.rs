//! The iterate that the attempts of a solve hand on, and the best x that they have seen.

use crate::error::Result;
use crate::kernel::Work;
use crate::method::{Halt, Step};
use crate::solver::system::System;

pub struct Iterate<'a> {
    pub x: Work,
    /// b - A x and its norm.
    pub r: Work,
    pub norm: f64,
    pub y: Option<Work>,
    /// The caller's x, and the norm of its residual.
    pub given: &'a [f64],
    pub given_norm: f64,
    /// The best x found at the end of a run that did not converge, with the norm of its residual.
    best: Option<(Work, f64)>,
}

impl<'a> Iterate<'a> {
    /// `r` is the residual of the `given` x. The iterate's own x is yet to be set.
    pub fn new(system: &System, given: &'a [f64], r: Work, norm: f64) -> Result<Self> {
        Ok(Self { x: system.pool.take()?, r, norm, y: None, given, given_norm: norm, best: None })
    }

    pub fn set_to_zero(&mut self, system: &System) {
        self.x.fill(0.0);
        system.team.copy(&mut self.r, system.b);
        self.norm = system.stopping.rhs_norm;
    }

    pub async fn adopt_if_better(&mut self, system: &mut System<'_>, x: Work) -> Step {
        let (mut r, ratio) = (system.pool.take()?, system.norm.ratio);
        let norm = system.starting_residual(&x, &mut r).await?;
        if norm < self.norm {
            (self.x, self.r, self.norm) = (x, r, norm);
        } else {
            system.norm.ratio = ratio;
        }
        Ok(())
    }

    /// The same for an x whose residual and its square come from a recurrence. One that would pass is checked.
    pub async fn adopt_with_residual(
        &mut self,
        system: &mut System<'_>,
        x: Work,
        (r, square): (Work, f64),
    ) -> Step {
        let (ratio, euclidean) = (system.norm.ratio, system.norm_from(square, &r).await?);
        let norm = system.residual_norm(euclidean, &r).await?;
        if norm > system.stopping.target && norm < self.norm {
            (self.x, self.r, self.norm) = (x, r, norm);
            return Ok(());
        }
        system.norm.ratio = ratio;
        drop(r);
        if norm <= system.stopping.target { self.adopt_if_better(system, x).await } else { Ok(()) }
    }

    fn best(&self) -> (&[f64], f64) {
        self.best.as_ref().map_or((self.given, self.given_norm), |(x, norm)| (x, *norm))
    }

    pub fn keep_if_best(&mut self, system: &System) -> Result {
        if self.norm < self.best().1 {
            let mut best = self.best.take().map_or_else(|| system.pool.take(), |best| Ok(best.0))?;
            best.copy_from_slice(&self.x);
            self.best = Some((best, self.norm));
        }
        Ok(())
    }

    /// Takes x as the best so far, because new weights have made the earlier norms meaningless.
    pub fn start_again(&mut self, system: &System) -> Result {
        (self.best, self.given_norm) = (Some((system.pool.copy_of(&self.x)?, self.norm)), f64::INFINITY);
        Ok(())
    }

    /// Sets x, but not r, to the best seen, or to zero if that is better.
    pub fn copy_best(&mut self, system: &System) {
        match &self.best {
            Some((best, _)) => self.x.copy_from_slice(best),
            None if self.given_norm < system.stopping.rhs_norm => self.x.copy_from_slice(self.given),
            None => self.x.fill(0.0),
        }
    }

    /// After a failure. Returns false if the best is the caller's x, which is then not copied.
    pub fn take_best(&mut self) -> bool {
        self.norm = self.best().1;
        self.best.take().map(|(x, _)| self.x = x).is_some()
    }

    /// Whether the least residual is within a few roundings of the terms that make it up.
    pub fn is_at_rounding_level(&self, system: &System, halt: &Halt) -> Result<bool> {
        let (x, norm) = self.best();
        let is_small = norm < 1e-3 * system.stopping.reference;
        let (unit, weights) = (system.scaling.on_entries(), system.norm.weights());
        let weight = |row: usize| weights.map_or(unit, |weights| unit * weights[row]);
        Ok(match system.operator.explicit() {
            Some(a) => {
                is_small && norm <= 4.0 * f64::EPSILON * system.norm.ratio * a.norm_of_terms(x, weight)?
            }
            // Without entries, the only sign is a recurrence that keeps claiming a smaller residual than the true one.
            None => is_small && matches!(halt, Halt::Check) || norm < 1e-15 * system.stopping.reference,
        })
    }
}
