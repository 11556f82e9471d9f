//! What one solve does about the host's operator, and what is kept for the next.
//!
//! A solve is one or more passes, each from the caller's x. The first may be a trial: on the bare operator, or with an old
//! copy as preconditioner. If that is slow, the next has a new copy, or else an estimate of the diagonal.

use super::examine::{DIAGONAL_SAMPLES, estimate_diagonal, examine_inverse, examine_operator, test_product};
use crate::error::{Error, Result, Status};
use crate::kernel::Work;
use crate::matrix::probe::{Obstacle, Probed, Recovered, TestProduct};
use crate::method::{Halt, Space, Step};
use crate::solver::choice::{Examined, Problem};
use crate::solver::settings::{Probe, Settings};
use crate::solver::statistics::Statistics;
use crate::solver::system::{
    Copied, Inverse, InverseProperties, Properties, SOLVE_COST, Search, System, Trial, say,
};
use std::sync::Arc;

/// Rows that are more uneven than this are worth an estimate of the diagonal. Under `probe=no` they get one only beyond the
/// second number, where the iteration could hardly succeed without.
const UNEVEN: [f64; 2] = [10.0, 1e6];
/// With an outdated copy the host also computes the row sums, and the residuals of the caller's x and of the guess.
const OUTDATED_COST: usize = 3;
/// After a failure, probing is tried again once the plain iterations have lost so many times what it cost.
const RETRY: f64 = 20.0;

/// What is kept from solve to solve. None of it is saved.
#[derive(Default)]
pub struct OperatorState {
    order: usize,
    /// That of the latest test product.
    hash: Option<u64>,
    properties: Properties,
    inverse: Option<InverseProperties>,
    copy: Option<Recovered>,
    /// Whether the copy has the operator's present values, and whether the latest solve had one.
    is_current: bool,
    had_copy: bool,
    estimated_diagonal: Option<Arc<Work>>,
    /// The products that plain iterations have taken beyond a solve on a copy.
    credit: f64,
    /// The products of the solves with the operator's previous values, and with its present ones.
    spent: [usize; 2],
}

impl OperatorState {
    /// Has the next solve examine the caller's preconditioner again.
    pub fn forget_inverse(&mut self) {
        self.inverse = None;
    }
}

pub struct Session<'a> {
    settings: &'a Settings,
    state: &'a mut OperatorState,
    /// Whether the operator and the preconditioner have been examined.
    knows_operator: bool,
    knows_inverse: bool,
    may_probe: bool,
    /// Whether `auto` is left without any preconditioner, on all processes.
    is_bare: bool,
    /// Whether no process has a preconditioner other than a diagonal.
    has_plain_inverse: bool,
    /// It is kept only while a trial may need it.
    test: Option<Arc<TestProduct>>,
}

impl<'a> Session<'a> {
    /// Examines what the host has supplied, as far as the settings call for, and brings any copy up to date. Under a global
    /// sum, the other processes hear of this one's `readiness` first.
    pub async fn open(
        system: &mut System<'_>,
        (settings, state): (&'a Settings, &'a mut OperatorState),
        problem: &Problem<'_>,
        b: &[f64],
        readiness: Result,
    ) -> Step<Self> {
        let (chooses, is_operator) =
            (settings.iteration.is_none() && settings.probe != Probe::No, problem.is_operator());
        let is_callers = problem.given.as_ref().is_some_and(Inverse::is_callers);
        let mut votes = [
            is_operator
                && (chooses
                    || settings.probe == Probe::Yes
                    || system.stopping.has_error_tests && problem.facts().is_none()),
            problem.given.is_some() && (is_operator || is_callers) && chooses && !problem.is_distributed(),
            problem.given.is_none() && !is_operator,
            problem.given.is_some() || problem.diagonal.is_some() || !settings.leaves_all_to_auto(),
            state.inverse.is_none() || state.order != b.len(),
        ];
        if problem.shares_only_sums {
            readiness.or_else(|error| system.processes.raise(error.into()))?;
            votes = system.summed(votes.map(f64::from)).await?.map(|count| count > 0.0);
        } else {
            readiness?;
        }
        let [knows_operator, has_given, has_own, has_preconditioner, is_inverse_new] = votes;
        let knows_inverse = has_given && !has_own;
        if (knows_operator || knows_inverse) && state.order != b.len() {
            *state = OperatorState { order: b.len(), ..OperatorState::default() };
        }
        let (may_probe, is_bare) = (problem.may_be_probed(settings), !has_preconditioner && !has_own);
        let mut session = Self {
            settings,
            state,
            knows_operator,
            knows_inverse,
            may_probe,
            is_bare,
            has_plain_inverse: !has_given && !has_own,
            test: None,
        };
        if knows_operator {
            Box::pin(session.follow_operator(system)).await?;
        }
        if knows_inverse && is_inverse_new {
            system.adopt(Ok(problem.given.clone().unwrap_or(Inverse::None))).await?;
            let properties = &session.state.properties;
            let sizes = properties.sizes_if_hiding().filter(|_| knows_operator);
            session.state.inverse = Some(Box::pin(examine_inverse(system, b, sizes)).await?);
        }
        Ok(session)
    }

    async fn follow_operator(&mut self, system: &mut System<'_>) -> Step {
        let (test, hash) = test_product(system).await?;
        let has_changed = system.summed([f64::from(self.state.hash.take() != Some(hash))]).await? != [0.0];
        let (had_copy, state) = (self.state.copy.is_some(), &mut *self.state);
        self.test =
            Some(test.of_operator_with(state.properties.nonlinearity, state.properties.suits_cg).into());
        state.copy.take_if(|_| !self.may_probe);
        if has_changed {
            (state.is_current, state.estimated_diagonal, state.spent) = (false, None, [state.spent[1], 0]);
        }
        match state.copy {
            Some(_) if state.is_current => system.statistics.probe = "kept",
            Some(_) => {
                self.refresh(system, self.settings.requires_copy() || self.settings.always_refresh).await?
            }
            None if has_changed || had_copy => self.examine(system).await?,
            None => {}
        }
        if self.may_probe && self.state.copy.is_none() && self.settings.requires_copy() {
            let (mut search, mut prober) = (self.search(), system.prober(usize::MAX, self.settings.memory));
            let found = match search.cost(&mut prober).await {
                Ok(_) => search.recover(&mut prober).await,
                Err(obstacle) => Err(obstacle),
            };
            prober.finish()?;
            self.adopt(system.statistics, found)?;
        }
        self.state.hash = Some(hash);
        self.test.take_if(|_| !self.may_probe || self.state.copy.is_some() && self.state.is_current);
        Ok(())
    }

    async fn examine(&mut self, system: &mut System<'_>) -> Step {
        self.state.properties = Properties::default();
        let test = match self.test.take().and_then(Arc::into_inner) {
            Some(test) => test,
            None => test_product(system).await?.0,
        };
        let found = examine_operator(system, &test).await?;
        self.test = Some(test.of_operator_with(found.nonlinearity, found.suits_cg).into());
        self.state.properties = found;
        Ok(())
    }

    /// Gives the copy new values, unless that costs more products than the solves with these values are likely to, and
    /// the old ones are close. A copy whose pattern no longer fits is dropped.
    async fn refresh(&mut self, system: &mut System<'_>, is_required: bool) -> Step {
        let (mut copy, test) =
            (self.state.copy.take().expect("there is one"), self.test.as_ref().expect("it is kept"));
        let (mut prober, expected) =
            (system.prober(usize::MAX, usize::MAX), self.state.spent[0].max(self.state.spent[1]));
        let outcome: Probed<Option<bool>> = async {
            if !is_required
                && copy.colours()? > expected + OUTDATED_COST
                && copy.is_close(&mut prober, test).await?
            {
                return Ok(Some(false));
            }
            Ok(copy.refresh(&mut prober, test).await?.then_some(true))
        }
        .await;
        prober.finish()?;
        let Ok(Some(is_current)) = outcome else {
            self.report(format_args!("the copy no longer fits the operator, and is dropped"));
            drop(copy);
            return self.examine(system).await;
        };
        system.statistics.probe = if is_current { "refreshed" } else { "outdated" };
        if is_current {
            self.report(format_args!("new values, from {} products", system.statistics.probes));
        }
        (self.state.copy, self.state.is_current) = (Some(copy), is_current);
        Ok(())
    }

    fn search(&self) -> Search {
        let (test, is_required) = (self.test.clone().expect("it is kept"), self.settings.requires_copy());
        Search {
            test,
            maxiter: self.settings.maxiter,
            memory: self.settings.memory,
            is_required,
            sketch: None,
        }
    }

    /// Takes in the result of probing. A failure is an error only if the settings require the entries.
    fn adopt(&mut self, statistics: &mut Statistics, found: Probed<Recovered>) -> Result {
        let obstacle = match found {
            Ok(copy) => {
                self.report(format_args!("recovered {copy}, from {} products", statistics.probes));
                (self.state.copy, self.state.is_current, self.state.credit) = (Some(copy), true, 0.0);
                (self.state.properties.row_sizes, self.state.estimated_diagonal) = (None, None);
                statistics.probe = "recovered";
                return Ok(());
            }
            Err(obstacle) => obstacle,
        };
        (statistics.probe, self.may_probe) = (obstacle.name(), false);
        self.state.credit = -RETRY * statistics.probes as f64;
        self.report(format_args!("given up after {} products, because {obstacle}", statistics.probes));
        if !self.settings.requires_copy() {
            return Ok(());
        }
        let status =
            if matches!(obstacle, Obstacle::Memory(_)) { Status::Memory } else { Status::Preconditioner };
        let advice = "with probe=auto and no dump, the solver goes on without them";
        Err(Error::new(
            status,
            format!("the operator's entries were not recovered, because {obstacle}; {advice}"),
        ))
    }

    fn report(&self, what: std::fmt::Arguments) {
        if self.settings.verbose > 0 {
            say(format_args!("probing: {what}"));
        }
    }

    /// Whether the plan must be made again with what has been found.
    pub fn has_findings(&self) -> bool {
        self.knows_operator || self.knows_inverse
    }

    pub fn copy(&self) -> Option<&Recovered> {
        self.state.copy.as_ref().filter(|_| self.knows_operator)
    }

    fn copied(&self) -> Option<Copied<'_>> {
        let is_exact = |copy: &Recovered| self.state.is_current && copy.unresolved().is_empty();
        self.copy().map(|copy| Copied { matrix: &copy.matrix, gives_products: is_exact(copy) })
    }

    /// Whether the solve before had another list of choices, so that its place in that says nothing.
    pub fn has_new_list(&self) -> bool {
        self.knows_operator && self.state.had_copy != self.state.copy.is_some()
    }

    /// The `problem` with all that has been found.
    pub fn complete<'s>(&'s self, problem: &Problem<'s>) -> Problem<'s> {
        let inverse = match self.state.inverse.filter(|_| self.knows_inverse) {
            Some(inverse) => inverse,
            None => InverseProperties { varies: false, suits_cg: self.has_plain_inverse },
        };
        let is_examined = self.has_findings() && self.settings.probe != Probe::No;
        let operator_suits_cg = self.knows_operator && self.state.properties.suits_cg;
        let estimated = self.state.estimated_diagonal.clone().filter(|_| self.knows_operator && self.is_bare);
        Problem {
            copy: self.copied(),
            examined: is_examined.then_some(Examined { operator_suits_cg, inverse }),
            diagonal: problem.diagonal.clone().or(estimated),
            ..problem.clone()
        }
    }

    pub fn properties(&self) -> Option<&Properties> {
        self.knows_operator.then_some(&self.state.properties)
    }

    fn lacks_diagonal(&self) -> bool {
        let uneven = UNEVEN[usize::from(self.settings.probe == Probe::No)];
        self.is_bare
            && self.state.estimated_diagonal.is_none()
            && self.properties().is_some_and(|properties| properties.unevenness > uneven)
    }

    /// What may end the next pass early, if a slow one could be followed by a better one.
    pub fn trial(&self) -> Option<Trial> {
        let OperatorState { order, credit, is_current, .. } = *self.state;
        match self.copy() {
            Some(copy) => (!is_current).then(|| Trial::against(copy.known_colours(), order)),
            None if self.may_probe && (credit >= 0.0 || !self.lacks_diagonal()) => {
                Some(Trial::searching(self.search(), credit, self.lacks_diagonal()))
            }
            None => self.lacks_diagonal().then(|| Trial::against(DIAGONAL_SAMPLES as usize, usize::MAX / 2)),
        }
    }

    /// Takes note of a pass's `ending`, and of what its trial has `found`. Returns whether to make another.
    pub async fn prepares_another(
        &mut self,
        system: &mut System<'_>,
        ending: Result<Option<Status>, &Halt>,
        found: Option<Probed<Recovered>>,
    ) -> Step<bool> {
        let is_outdated = self.copy().is_some() && !self.state.is_current;
        if let Some(found) = found.filter(|found| !matches!(found, Err(Obstacle::Interrupted))) {
            self.adopt(system.statistics, found)?;
            self.test = None;
        }
        match ending {
            Err(Halt::Superseded) | Ok(Some(Status::Breakdown | Status::Stagnation | Status::Divergence))
                if is_outdated =>
            {
                self.refresh(system, true).await?
            }
            Err(Halt::Superseded) if self.copy().is_none() => {
                self.state.estimated_diagonal =
                    estimate_diagonal(system, self.state.properties.mean_size).await?.map(Arc::new);
                // If the estimate has failed, it is not made again.
                self.is_bare = self.state.estimated_diagonal.is_some();
            }
            Err(Halt::Superseded) => {}
            Err(Halt::Failed(error))
                if error.status() == Status::Memory
                    && self.copy().is_some()
                    && !self.settings.requires_copy() =>
            {
                self.state.copy = None;
                self.adopt(system.statistics, Err(Obstacle::Memory(error.clone())))?;
                self.examine(system).await?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Takes note of what the solve has cost, and whether it went well.
    pub fn close(self, statistics: &mut Statistics, went_well: bool) {
        if self.knows_operator {
            // The copy makes the history's products in one pass and on some rows only. The host would make them all.
            let is_fitted_on_copy = statistics.copy_products > 0 && statistics.method != "cg";
            let history = if is_fitted_on_copy { statistics.history } else { 0 };
            let products = statistics.products - statistics.probes + statistics.copy_products + history;
            statistics.recovered_entries = self.state.copy.as_ref().map_or(0, Recovered::entry_count);
            (self.state.had_copy, self.state.spent[1]) =
                (self.state.copy.is_some(), self.state.spent[1] + products);
            self.state.credit +=
                if self.state.had_copy { 0 } else { products.saturating_sub(SOLVE_COST) } as f64;
        }
        self.state.inverse.take_if(|_| !went_well);
    }
}
