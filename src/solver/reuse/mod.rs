//! When the solver sets its own preconditioner up again. Counts of work decide, never the clock.
//!
//! After a set-up, the solves per digit gained are measured: that is the rate. When the matrix changes, the old
//! preconditioner is kept until the solves that it has needed beyond that rate add up to the cost of a set-up. It gets one
//! and a half times the iterations that the rate predicts. If those are not enough, it is rebuilt within the call, and also
//! at the next k changes of the matrix; k starts at 2 and grows fourfold with each failure in a row. A set-up that is cheap
//! beside a call does not wait for a loss: below two thirds of a call it is made when a sample of the diagonal has changed by 15 %, and
//! below an eighth at any change.

mod sample;

use crate::error::Result;
use crate::kernel::Team;
use crate::matrix::Matrix;
use crate::multigrid::Renewal;
use crate::precond::{Built, Nature, Recipe};
use sample::Sample;
use std::sync::Arc;

const ALLOWANCE: f64 = 1.5;
const CHEAP_SETUP: f64 = 2.0 / 3.0;
const LARGE_CHANGE: f64 = 1.15;
const NEGLIGIBLE_SETUP: f64 = 0.125;
/// The first k, its growth, and its limit.
const BACK_OFF: [usize; 3] = [2, 4, 128];
/// The first digits come cheapest, and a host may solve loosely for the first correctors of a step. So among this many
/// calls after a set-up, one that gains a digit more than those before sets the rate.
const MEASURED_CALLS: usize = 3;
/// The least solves per digit that are allowed for, if more digits are wanted than the rate was measured over.
const USUAL_RATE: f64 = 2.0;

#[derive(Default)]
pub struct Reuse {
    built: Option<Arc<Built>>,
    /// The grid of the matrix that it was built from, and whether all of it was chosen for that matrix.
    grid: Option<[usize; 3]>,
    is_whole: bool,
    sample: Sample,
    account: Account,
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

impl Reuse {
    fn is_stale(&self, a: &Matrix) -> bool {
        self.built.as_ref().is_none_or(|built| built.version != *a.version())
    }

    /// Whether a full set-up for `a` might give a better preconditioner.
    pub fn could_be_better(&self, a: &Matrix) -> bool {
        self.is_stale(a) || !self.is_whole
    }

    /// The set-up that is due for `a`, which has been updated. Among several processes the largest is taken. Collective.
    fn due_setup(&mut self, a: &Matrix) -> Result<Option<Renewal>> {
        let Account { setup_cost, lost, latest_solves, .. } = self.account;
        let has_other_unknowns =
            !self.built.as_ref().is_some_and(|built| built.has_unknowns_of(a)) || self.grid != a.grid();
        let has_changed = |factor: f64| a.stored().is_none_or(|a| self.sample.has_changed(a, factor));
        let is_forced = self.forced_setups > 0 && has_changed(1.0);
        let pays = lost >= setup_cost
            || setup_cost < NEGLIGIBLE_SETUP * latest_solves
            || setup_cost < CHEAP_SETUP * latest_solves && has_changed(LARGE_CHANGE);
        self.forced_setups -= usize::from(is_forced);
        Ok(match a.summed([has_other_unknowns || is_forced, pays].map(f64::from))? {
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
    ) -> Result<(Arc<Built>, bool)> {
        let renewal = match self.built.as_ref().filter(|built| built.recipe.as_ref() == Some(recipe)) {
            None => Some(Renewal::Everything),
            Some(_) if insist => self.could_be_better(a).then_some(Renewal::Everything),
            Some(_) if self.is_stale(a) => self.due_setup(a)?,
            Some(_) => None,
        };
        let Some(renewal) = renewal else {
            let built = self.built.as_mut().expect("it is kept");
            Arc::get_mut(built).into_iter().for_each(|built| built.adapt_to(a));
            return Ok((built.clone(), false));
        };
        let old = self.built.take().and_then(Arc::into_inner);
        let built = Arc::new(Built::renewed(old, renewal, recipe, team, a)?);
        self.is_whole = renewal == Renewal::Everything || recipe.family.nature != Nature::Multilevel;
        self.account = Account { setup_cost: built.setup_cost(recipe.family), ..Account::default() };
        a.stored().inspect(|a| self.sample.take(a));
        (self.built, self.grid) = (Some(built.clone()), a.grid());
        Ok((built, true))
    }

    /// The iterations that a preconditioner which could be better gets for so many digits.
    pub fn allowance(&self, digits: f64) -> usize {
        let measured = self.account.rate.unwrap_or(USUAL_RATE);
        let rate = if digits >= self.account.digits + 1.0 { measured.max(USUAL_RATE) } else { measured };
        4 + (ALLOWANCE * rate * digits.min(16.0)) as usize
    }

    /// Takes note that the old preconditioner has failed, or has used up its allowance.
    pub fn record_failure(&mut self) {
        let [first, growth, most] = BACK_OFF;
        self.back_off = (growth * self.back_off).clamp(first, most);
        self.forced_setups = self.back_off;
    }

    /// Takes note of a call in which so many `solves` gained so many `digits` on `a`.
    pub fn record_call(&mut self, a: &Matrix, solves: usize, digits: f64) {
        let (is_stale, account, solves) = (self.is_stale(a), &mut self.account, solves as f64);
        (account.calls, account.latest_solves) = (account.calls + 1, solves);
        let may_measure = !is_stale || account.calls <= MEASURED_CALLS || account.rate.is_none();
        if may_measure && digits >= account.digits + 1.0 {
            (account.rate, account.digits) = (Some(solves / digits), digits);
        } else if let Some(rate) = account.rate.filter(|_| is_stale) {
            // Solves come whole, so one more than the rate predicts is no loss.
            let lost = (solves - 1.0 - rate * digits).max(0.0);
            account.lost += lost;
            if lost >= account.setup_cost { self.record_failure() } else { self.back_off = 0 }
        }
    }
}
