//! When the solver sets its own preconditioner up again. Counts of work decide, never the clock.
//!
//! After a set-up, the solver measures how many preconditioner solves a digit takes: the rate. When the matrix changes, the old
//! preconditioner is kept until the solves that it has needed beyond that rate add up to the cost of a set-up. In any one call it
//! gets at most 4 + 1.5 x rate x digits iterations, and is then rebuilt. After such a failure, or a call that alone loses the cost
//! of a set-up, it is also rebuilt at the next k changes that a sample of the diagonal shows. k starts at 2 and grows fourfold with
//! each failure in a row, up to 128. A cheap set-up is made sooner: if it costs less than 2/3 of the last call, whenever a sampled
//! entry has changed by 15 %; and if less than 1/8, at every update.
//!
//! Under `stop=auto`, a multigrid or exact factors also estimate the error. They are rebuilt in full once any coupling or row sum has
//! changed by a factor of about 500, since the estimate could then be too low by that factor.

mod sample;

use crate::error::Result;
use crate::kernel::Team;
use crate::matrix::{Magnitudes, Matrix, Stored, Version};
use crate::multigrid::Renewal;
use crate::precond::{Built, Nature, Recipe};
use sample::Sample;
use std::mem::replace;
use std::sync::Arc;

const ALLOWANCE: f64 = 1.5;
const CHEAP_SETUP: f64 = 2.0 / 3.0;
const LARGE_CHANGE: f64 = 1.15;
const NEGLIGIBLE_SETUP: f64 = 0.125;
const FIRST_BACK_OFF: usize = 2;
const BACK_OFF_GROWTH: usize = 4;
const MOST_BACK_OFF: usize = 128;
/// The first digits come cheapest, and a host may solve loosely for the first correctors of a step. So among this many
/// calls after a set-up, one that gains a digit more than those before sets the rate.
const MEASURED_CALLS: usize = 3;
/// The least solves per digit that are allowed for, if more digits are wanted than the rate was measured over.
const USUAL_RATE: f64 = 2.0;

#[derive(Default)]
pub struct Reuse {
    built: Option<Arc<Built>>,
    /// Of the matrix that it was built from: the grid, or else the fingerprint of the pattern.
    grid: Option<[usize; 3]>,
    pattern: Option<u64>,
    is_from_full_setup: bool,
    sample: Sample,
    /// Of the matrix of the latest full set-up, if M^-1 r is to estimate errors.
    magnitudes: Option<Magnitudes>,
    /// The latest matrix that they have been compared with.
    compared_with: Version,
    account: Account,
    /// The rate before the latest set-up, which stands in until a new one is measured.
    earlier_rate: Option<f64>,
    /// The latest k, and how many of its set-ups are left.
    back_off: usize,
    forced_setups: usize,
}

/// What has happened since the latest set-up. Work is counted in solves with the preconditioner.
#[derive(Default)]
struct Account {
    setup_cost: f64,
    calls: usize,
    /// The solves per digit, and the digits gained by the call that showed them.
    rate: Option<f64>,
    digits: f64,
    lost: f64,
    latest_solves: f64,
}

fn pattern_of(a: &Matrix) -> Option<u64> {
    if let Some(Stored::General(rows, _)) = a.stored() { Some(rows.fingerprint()) } else { None }
}

impl Reuse {
    fn is_stale(&self, a: &Matrix) -> bool {
        self.built.as_ref().is_none_or(|built| built.version != *a.version())
    }

    /// Whether a full set-up for `a` might give a better preconditioner.
    pub fn could_be_better(&self, a: &Matrix) -> bool {
        self.is_stale(a) || !self.is_from_full_setup
    }

    /// The set-up that is due for `a`, which has been updated. If processes differ, the most thorough wins. Collective.
    fn due_setup(&mut self, team: &Team, a: &Matrix, estimates_errors: bool) -> Result<Option<Renewal>> {
        let Account { setup_cost, lost, latest_solves, .. } = self.account;
        let is_alike = |built: &Arc<Built>| {
            built.has_unknowns_of(a)
                && self.grid == a.grid()
                && (built.version.is_of_matrix(a.version()) || self.pattern == pattern_of(a))
        };
        let has_other_structure = !self.built.as_ref().is_some_and(is_alike);
        let has_changed = |factor: f64| a.stored().is_none_or(|a| self.sample.has_changed(a, factor));
        let is_forced = self.forced_setups > 0 && has_changed(1.0);
        let pays = lost >= setup_cost
            || setup_cost < NEGLIGIBLE_SETUP * latest_solves
            || setup_cost < CHEAP_SETUP * latest_solves && has_changed(LARGE_CHANGE);
        let is_new = replace(&mut self.compared_with, a.version().clone()) != *a.version();
        let has_large_change = estimates_errors
            && is_new
            && !(has_other_structure || is_forced)
            && self.magnitudes.as_ref().is_none_or(|old| old.differ_from(team, a));
        self.forced_setups -= usize::from(is_forced);
        Ok(match a.summed([has_other_structure || is_forced || has_large_change, pays].map(f64::from))? {
            [0.0, 0.0] => None,
            [0.0, _] => Some(Renewal::AsNeeded),
            _ => Some(Renewal::Everything),
        })
    }

    /// The preconditioner for `a`, and whether that took a set-up. With `insist` only one made wholly for `a` will do.
    pub fn provide(
        &mut self,
        recipe: &Recipe,
        team: &Team,
        a: &Matrix,
        insist: bool,
        has_error_tests: bool,
    ) -> Result<(Arc<Built>, bool)> {
        let estimates_errors =
            has_error_tests && matches!(recipe.family.nature, Nature::Multilevel | Nature::Exact);
        let renewal = match self.built.as_ref().filter(|built| built.recipe.as_ref() == Some(recipe)) {
            None => Some(Renewal::Everything),
            Some(_) if insist => self.could_be_better(a).then_some(Renewal::Everything),
            Some(_) if self.is_stale(a) => self.due_setup(team, a, estimates_errors)?,
            Some(_) => None,
        };
        let Some(renewal) = renewal else {
            let built = self.built.as_mut().expect("it is kept");
            Arc::get_mut(built).into_iter().for_each(|built| built.adapt_to(a));
            return Ok((built.clone(), false));
        };
        let old = self.built.take().and_then(Arc::into_inner);
        let built = Arc::new(Built::renewed(old, renewal, recipe, team, a)?);
        self.is_from_full_setup =
            renewal == Renewal::Everything || recipe.family.nature != Nature::Multilevel;
        if self.is_from_full_setup {
            // Without memory for them, every change counts as large.
            let mut magnitudes = self.magnitudes.take().unwrap_or_default();
            self.magnitudes = (estimates_errors && magnitudes.take(team, a).is_ok()).then_some(magnitudes);
        }
        self.earlier_rate = self.account.rate.or(self.earlier_rate);
        self.account = Account { setup_cost: built.setup_cost(recipe.family), ..Account::default() };
        a.stored().inspect(|a| self.sample.take(a));
        (self.built, self.grid, self.pattern) = (Some(built.clone()), a.grid(), pattern_of(a));
        Ok((built, true))
    }

    /// The iteration limit for an outdated preconditioner that is to gain so many digits.
    pub fn allowance(&self, digits: f64) -> usize {
        let measured = self.account.rate.or(self.earlier_rate).unwrap_or(USUAL_RATE);
        let rate = if digits >= self.account.digits + 1.0 { measured.max(USUAL_RATE) } else { measured };
        4 + (ALLOWANCE * rate * digits.min(16.0)) as usize
    }

    /// Takes note that the old preconditioner has failed, or has used up its allowance.
    pub fn record_failure(&mut self) {
        self.back_off = (BACK_OFF_GROWTH * self.back_off).clamp(FIRST_BACK_OFF, MOST_BACK_OFF);
        self.forced_setups = self.back_off;
    }

    /// Takes note of a call in which so many `solves` gained so many `digits` on `a`.
    pub fn record_call(&mut self, a: &Matrix, solves: usize, digits: f64) {
        let (is_stale, account, solves) = (self.is_stale(a), &mut self.account, solves as f64);
        (account.calls, account.latest_solves) = (account.calls + 1, solves);
        let may_measure = !is_stale || account.calls <= MEASURED_CALLS || account.rate.is_none();
        if may_measure && (account.digits + 1.0..f64::INFINITY).contains(&digits) {
            (account.rate, account.digits) = (Some(solves / digits), digits);
        } else if let Some(rate) = account.rate.filter(|_| is_stale) {
            // Solves come whole, so one more than the rate predicts is no loss.
            let lost = (solves - 1.0 - rate * digits).max(0.0);
            account.lost += lost;
            if lost >= account.setup_cost { self.record_failure() } else { self.back_off = 0 }
        }
    }
}
