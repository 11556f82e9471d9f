//! Reuse of the solver's own preconditioner, and when to build it again. Counts of work decide, never the clock.

mod alert;
mod watch;

use crate::error::Result;
use crate::kernel::Team;
use crate::matrix::Matrix;
use crate::precond::{Built, Nature, Recipe, Renewal};
use alert::Alert;
use std::sync::Arc;
use watch::Watch;

/// Choosing a multigrid's aggregates costs about so many times as much as summing new values over them.
const COST_OF_CHOOSING: f64 = 3.0;
/// The first digits come cheapest, so calls that gain at least so many have rates of their own.
const TIGHT: f64 = 3.0;
/// A host may give the matrix again for each corrector of a step. So many calls after a set-up may still show its rate.
const CORRECTORS: usize = 3;

/// Solves with a preconditioner per digit gained: while it was last up to date, and when it was last renewed in full.
#[derive(Clone, Copy, Default)]
struct Rates {
    current: Option<f64>,
    when_new: Option<f64>,
}

#[derive(Default)]
pub struct Reuse {
    built: Option<Arc<Built>>,
    /// Whether it was last renewed in full.
    is_new: bool,
    /// The matrix that it was built from: its grid and its diagonal.
    grid: Option<[usize; 3]>,
    watch: Watch,
    alert: Alert,
    /// The loose calls and the tight ones since it was built, and the rates of each kind.
    calls: [usize; 2],
    rates: [Rates; 2],
    /// Solves that it has taken since, beyond each of the rates.
    lost_to_values: f64,
    lost_to_aggregates: f64,
    /// Solves with it in the latest call, and those that new values cost.
    latest: f64,
    cost: f64,
}

impl Reuse {
    fn is_stale(&self, a: &Matrix) -> bool {
        self.built.as_ref().is_none_or(|built| built.version != *a.version())
    }

    /// Whether a full set-up for `a` might give a better preconditioner.
    pub fn could_be_better(&self, a: &Matrix) -> bool {
        self.is_stale(a) || !self.is_new
    }

    /// What it pays to make again for `a`, which has been updated.
    fn renewal(&mut self, recipe: &Recipe, a: &Matrix) -> Option<Renewal> {
        if !self.built.as_ref().is_some_and(|built| built.has_unknowns_of(a))
            || self.grid != a.grid()
            || self.lost_to_aggregates > COST_OF_CHOOSING * recipe.family.setup_cost
        {
            return Some(Renewal::Everything);
        }
        let Some(a) = a.stored() else { return Some(Renewal::AsNeeded) };
        if self.alert.spends_a_setup(|| self.watch.has_jumped(a)) {
            Some(Renewal::Everything)
        } else if self.watch.is_worth_a_try(a, self.latest / self.cost) {
            (self.lost_to_values >= self.cost).then_some(Renewal::Values)
        } else {
            Some(Renewal::AsNeeded)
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
            Some(_) if self.is_stale(a) => {
                // Among several processes, the one that would renew most decides.
                let (own, kinds) =
                    (self.renewal(recipe, a), [Renewal::Everything, Renewal::AsNeeded, Renewal::Values]);
                kinds
                    .into_iter()
                    .zip(a.summed(kinds.map(|kind| f64::from(own == Some(kind))))?)
                    .find(|(_, count)| *count > 0.0)
                    .map(|found| found.0)
            }
            Some(_) => None,
            None => Some(Renewal::Everything),
        };
        let Some(renewal) = renewal else {
            let built = self.built.as_mut().expect("it is kept");
            Arc::get_mut(built).into_iter().for_each(|built| built.patch(a));
            return Ok((built.clone(), false));
        };
        let built =
            Arc::new(Built::renewed(self.built.take().and_then(Arc::into_inner), renewal, recipe, team, a)?);
        self.is_new = renewal == Renewal::Everything || recipe.family.nature != Nature::Multilevel;
        (self.cost, self.calls) = (built.setup_cost(recipe.family), [0; 2]);
        a.stored().inspect(|a| self.watch.note(a, self.alert.is_on()));
        (self.built, self.grid, self.lost_to_values) = (Some(built.clone()), a.grid(), 0.0);
        if self.is_new {
            self.lost_to_aggregates = 0.0;
        }
        Ok((built, true))
    }

    /// How many iterations a preconditioner that could be better gets for so many digits, before it is built again.
    pub fn allowance(&self, digits: f64) -> usize {
        let rate = self.rates[usize::from(digits >= TIGHT)].current;
        4 + (1.5 * rate.unwrap_or(2.0) * digits.min(16.0)) as usize
    }

    /// Takes note that it has failed, used up its allowance or been far too slow, at the cost of so many solves.
    pub fn review_vain_try(&mut self, lost: f64) {
        let recipe = self.built.as_ref().and_then(|built| built.recipe.as_ref());
        if recipe.is_some_and(|recipe| recipe.family.nature == Nature::Multilevel) {
            self.alert.raise(lost / self.cost);
        }
    }

    /// Takes note of a call in which `solves` solves gained `digits` digits on `a`.
    pub fn review(&mut self, a: &Matrix, solves: usize, digits: f64) {
        self.latest = solves as f64;
        // Solves come whole, so up to one more than a rate says is no loss.
        let lost = |rate: f64| (solves as f64 - 1.0 - rate * digits).max(0.0);
        let kind = usize::from(digits >= TIGHT);
        let is_up_to_date = !self.is_stale(a) || self.calls[kind] == 0 && self.calls[1 - kind] < CORRECTORS;
        self.calls[kind] += 1;
        match self.rates[kind].current {
            Some(rate) if !is_up_to_date => {
                self.lost_to_values += lost(rate);
                if lost(rate) >= self.cost {
                    self.review_vain_try(lost(rate));
                }
            }
            _ if digits >= 1.0 => self.rates[kind].current = Some(self.latest / digits),
            _ => {}
        }
        let Rates { current, when_new } = &mut self.rates[kind];
        match (*current, *when_new) {
            (Some(rate), Some(when_new)) if !self.is_new => {
                self.lost_to_aggregates += lost(when_new).min((rate - when_new).max(0.0) * digits)
            }
            _ => *when_new = *current,
        }
        // A tight call's rates are safe ones for a loose call.
        let [loose, tight] = &mut self.rates;
        if loose.current.is_none() {
            *loose = *tight;
        }
    }
}
