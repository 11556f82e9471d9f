//! Reuse of the solver's own preconditioner, and when to build it again. Counts of work decide, never the clock.

use crate::error::Result;
use crate::kernel::Team;
use crate::matrix::{Matrix, Stored};
use crate::precond::{Built, Nature, Recipe, Renewal};
use std::sync::Arc;

/// Some diagonal entries are watched for a change so large that the old preconditioner is not worth a try. The longer a solve
/// is beside a set-up, the more a vain try loses. By that ratio: how many are watched, and the factor by which one may change.
/// Beyond the last ratio there is no try.
const WATCHES: [(f64, usize, f64); 3] = [(1.0, 61, 2.5), (1.7, 61, 1.35), (8.0, MOST_SAMPLES, 1.15)];
const MOST_SAMPLES: usize = 1000;

/// Choosing a multigrid's aggregates costs about so many times as much as summing new values over them.
const COST_OF_CHOOSING: f64 = 3.0;

#[derive(Default)]
pub struct Reuse {
    built: Option<Arc<Built>>,
    /// Whether it was last renewed in full.
    is_new: bool,
    /// The matrix that it was built from: its grid and some of its diagonal.
    grid: Option<[usize; 3]>,
    samples: Vec<f64>,
    /// Solves with it per digit gained: while it was last up to date, and when it was last renewed in full.
    rate: Option<f64>,
    rate_when_new: Option<f64>,
    /// Solves that it has taken since, beyond each of those rates.
    lost_to_values: f64,
    lost_to_aggregates: f64,
    /// Solves with it in the latest call.
    latest: f64,
}

/// Where a host has divided a row by its diagonal entry, the largest of the others is watched in its place.
fn sample(a: &Stored) -> impl Iterator<Item = f64> {
    let mut entries = Vec::new();
    a.sample_rows(MOST_SAMPLES.min(8 + a.order() / 16)).map(move |row| match a.diagonal(row) {
        diagonal if (diagonal.abs() - 1.0).abs() > 1e-6 => diagonal,
        _ => {
            a.read_row(row, &mut entries);
            entries.iter().filter(|entry| entry.0 != row).fold(0.0, |most, entry| entry.1.abs().max(most))
        }
    })
}

impl Reuse {
    fn is_stale(&self, a: &Matrix) -> bool {
        self.built.as_ref().is_none_or(|built| built.version != *a.version())
    }

    /// Whether a full set-up for `a` might give a better preconditioner.
    pub fn could_be_better(&self, a: &Matrix) -> bool {
        self.is_stale(a) || !self.is_new
    }

    /// What it pays to make again for `a`, which has changed.
    fn renewal(&self, built: &Built, recipe: &Recipe, a: &Matrix) -> Option<Renewal> {
        let cost = built.setup_cost(recipe.family);
        let looks_alike = |&(_, count, factor): &(f64, usize, f64)| {
            let is_near =
                |(new, old): (f64, &f64)| new == *old || (1.0 / factor..=factor).contains(&(new / old));
            a.stored().is_some_and(|a| sample(a).zip(&self.samples).take(count).all(is_near))
        };
        if !built.has_unknowns_of(a)
            || self.grid != a.grid()
            || self.lost_to_aggregates > COST_OF_CHOOSING * recipe.family.setup_cost
        {
            Some(Renewal::Everything)
        } else if !WATCHES.iter().find(|watch| self.latest <= watch.0 * cost).is_some_and(looks_alike) {
            Some(Renewal::AsNeeded)
        } else {
            (self.lost_to_values >= cost).then_some(Renewal::Values)
        }
    }

    /// The preconditioner for `a`, and whether it had to be built. With `insist` only a new one will do.
    pub fn provide(
        &mut self,
        recipe: &Recipe,
        team: &Team,
        a: &Matrix,
        insist: bool,
    ) -> Result<(Arc<Built>, bool)> {
        let renewal = match self.built.as_ref().filter(|built| built.recipe.as_ref() == Some(recipe)) {
            Some(_) if insist => self.could_be_better(a).then_some(Renewal::Everything),
            Some(built) if self.is_stale(a) => {
                // Among several processes, the one that would renew most decides.
                let (own, kinds) = (
                    self.renewal(built, recipe, a),
                    [Renewal::Everything, Renewal::AsNeeded, Renewal::Values],
                );
                kinds
                    .into_iter()
                    .zip(a.summed(kinds.map(|kind| f64::from(own == Some(kind))))?)
                    .find(|(_, count)| *count > 0.0)
                    .map(|found| found.0)
            }
            Some(_) => None,
            None => Some(Renewal::Everything),
        };
        let Some(renewal) = renewal else { return Ok((self.built.clone().expect("it is kept"), false)) };
        let built =
            Arc::new(Built::renewed(self.built.take().and_then(Arc::into_inner), renewal, recipe, team, a)?);
        self.is_new = renewal == Renewal::Everything || recipe.family.nature != Nature::Multilevel;
        self.samples.clear();
        self.samples.extend(a.stored().into_iter().flat_map(sample));
        (self.built, self.grid, self.lost_to_values) = (Some(built.clone()), a.grid(), 0.0);
        if self.is_new {
            self.lost_to_aggregates = 0.0;
        }
        Ok((built, true))
    }

    /// How many iterations a preconditioner that could be better gets for so many digits, before it is built again.
    pub fn allowance(&self, digits: f64) -> usize {
        4 + (1.5 * self.rate.unwrap_or(2.0) * digits.min(16.0)) as usize
    }

    /// Takes note of a call in which `solves` solves gained `digits` digits on `a`.
    pub fn review(&mut self, a: &Matrix, solves: usize, digits: f64) {
        self.latest = solves as f64;
        // Solves come whole, so up to one more than a rate says is no loss.
        let lost = |rate: f64| (solves as f64 - 1.0 - rate * digits).max(0.0);
        match self.rate {
            Some(rate) if self.is_stale(a) => self.lost_to_values += lost(rate),
            _ if digits >= 1.0 => self.rate = Some(self.latest / digits),
            _ => {}
        }
        match (self.rate, self.rate_when_new) {
            (Some(rate), Some(when_new)) if !self.is_new => {
                self.lost_to_aggregates += lost(when_new).min((rate - when_new).max(0.0) * digits)
            }
            _ => self.rate_when_new = self.rate,
        }
    }
}
