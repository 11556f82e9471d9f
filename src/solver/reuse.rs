//! Reuse of the solver's own preconditioner, and when to build it again. Counts of work decide, never the clock.

use crate::error::Result;
use crate::kernel::Team;
use crate::matrix::{Matrix, Stored};
use crate::precond::{Built, Recipe};
use std::sync::Arc;

/// Diagonal entries watched for a change so large that the old preconditioner is not worth a try.
const SAMPLES: usize = 61;
const LARGE_CHANGE: f64 = 0.3;

#[derive(Default)]
pub struct Reuse {
    built: Option<Arc<Built>>,
    /// The matrix that it was built from: its grid and some of its diagonal.
    grid: Option<[usize; 3]>,
    samples: Vec<f64>,
    /// Solves with it per digit gained, while it was fresh.
    fresh_rate: Option<f64>,
    /// Solves that it has taken since, beyond that rate.
    wasted: f64,
    /// Solves with it in the latest call.
    latest: f64,
}

fn sample(a: &Stored) -> impl Iterator<Item = f64> {
    a.sample_rows(SAMPLES).map(|row| a.diagonal(row))
}

impl Reuse {
    pub fn is_stale(&self, a: &Matrix) -> bool {
        self.built.as_ref().is_none_or(|built| built.version != *a.version())
    }

    fn is_worth_keeping(&self, built: &Built, recipe: &Recipe, a: &Matrix) -> bool {
        let cost = recipe.family.setup_cost;
        let is_near = |(new, old): (f64, &f64)| (new - old).abs() <= LARGE_CHANGE * old.abs();
        // Where a solve takes many times as long as a set-up, stale factors could lose more than they save.
        (self.wasted < cost && self.latest < 8.0 * cost)
            && built.has_unknowns_of(a)
            && self.grid == a.grid()
            && a.stored().is_some_and(|stored| sample(stored).zip(&self.samples).all(is_near))
    }

    /// The preconditioner for `a`, and whether it had to be built. With `insist` a stale one will not do.
    pub fn provide(
        &mut self,
        recipe: &Recipe,
        team: &Team,
        a: &Matrix,
        insist: bool,
    ) -> Result<(Arc<Built>, bool)> {
        if let Some(built) = &self.built
            && built.recipe.as_ref() == Some(recipe)
            && (!self.is_stale(a) || !insist && self.is_worth_keeping(built, recipe, a))
        {
            return Ok((built.clone(), false));
        }
        let built = Arc::new(Built::new(recipe, team, a, self.built.take().and_then(Arc::into_inner))?);
        let samples = a.stored().into_iter().flat_map(sample).collect();
        *self = Self { built: Some(built.clone()), grid: a.grid(), samples, ..*self };
        self.wasted = 0.0;
        Ok((built, true))
    }

    /// How many iterations a stale preconditioner gets for so many digits, before it is built again.
    pub fn allowance(&self, digits: f64) -> usize {
        4 + (1.5 * self.fresh_rate.unwrap_or(2.0) * digits.min(16.0)) as usize
    }

    /// Takes note of a call in which `solves` solves gained `digits` digits.
    pub fn review(&mut self, was_stale: bool, solves: usize, digits: f64) {
        self.latest = solves as f64;
        match self.fresh_rate {
            // Solves come whole, so up to one more than the rate says is no waste.
            Some(rate) if was_stale => self.wasted += (self.latest - 1.0 - rate * digits).max(0.0),
            _ if digits >= 1.0 => self.fresh_rate = Some(self.latest / digits),
            _ => {}
        }
    }
}
