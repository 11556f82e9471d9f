//! The one driver: what a solver holds, and the planning of each solve.

mod check;
mod distributed;

use super::choice::{Plan, Problem};
use super::convergence::KnownFields;
use super::operator::{Diagonal, OperatorState, Session};
use super::reuse::Reuse;
use super::settings::{Probe, Settings, Wanted};
use super::solve::{Outcome, Solve};
use super::state::{Retained, USUAL_LENGTH};
use super::statistics::Statistics;
use super::survey::Survey;
use super::system::{Context, Hooks, Input, Inverse, Operand, say};
use crate::error::{Error, Result, Status, fail, position};
use crate::kernel::{Pool, Team};
use crate::matrix::Matrix;
use crate::method::{Halt, Step};
use crate::mode::Side;
use crate::network::{Network, Peers};
use crate::precond::Built;
use std::pin::Pin;
use std::sync::Arc;

/// Everything that a solver holds between calls.
pub struct Driver {
    pub settings: Settings,
    /// The option string that was applied most recently.
    pub latest_options: String,
    pub team: Team,
    pub pool: Pool,
    pub hooks: Hooks,
    pub plan: Plan,
    pub reuse: Reuse,
    pub survey: Survey,
    pub fields: KnownFields,
    pub operator: OperatorState,
    /// The diagonal of an operator, if the host has passed it in.
    pub diagonal: Option<Diagonal>,
    pub retained: Retained,
    pub statistics: Statistics,
    /// The network of its latest solves, and their number since this process last changed the solver on its own.
    pub agreed: Option<(Network, u64)>,
}

impl Driver {
    pub fn clear_statistics(&mut self) {
        self.statistics = Statistics::new(self.team.instruction_set());
    }

    /// One solve. `input` may be an error, which other processes must hear of too.
    ///
    /// Boxed here, the state machine is compiled once and not for each way of calling.
    #[inline(never)]
    pub fn solve<'a>(
        &'a mut self,
        operand: Operand<'a>,
        m: Option<Arc<Built>>,
        input: Result<Input<'a>>,
    ) -> Pin<Box<dyn Future<Output = Outcome> + Send + 'a>> {
        // `Box::pin` would copy all of its kilobytes.
        let machine = Box::write(Box::new_uninit(), self.plan_and_solve(operand, m, input));
        Box::into_pin(machine as Box<_>)
    }

    async fn plan_and_solve(
        &mut self,
        operand: Operand<'_>,
        m: Option<Arc<Built>>,
        input: Result<Input<'_>>,
    ) -> Outcome {
        self.clear_statistics();
        let network = operand.matrix().and_then(Matrix::network);
        let traffic = network.map(Network::traffic);
        let problem = self.problem(operand, m);
        let prepared = input.and_then(|input| self.prepare(&problem).map(|()| input));
        let (input, readiness) = match Peers::of(network).agree(prepared) {
            Ok(input) => (input, Ok(())),
            Err(error) => (Input::empty(), Err(error)),
        };
        let outcome = self.make_passes(&problem, &input, readiness).await.unwrap_or_else(|halt| {
            let error = match halt {
                Halt::Failed(error) => error,
                _ => Error::new(Status::Stopped, "the solve was stopped before its first iteration"),
            };
            Outcome { x: None, status: Err(error) }
        });
        if let Some((now, before)) = network.map(Network::traffic).zip(traffic) {
            [self.statistics.sums, self.statistics.messages, self.statistics.bytes_sent] =
                [0, 1, 2].map(|at| now[at] - before[at]);
        }
        self.plan.review(self.statistics.precond_solves);
        if !self.plan.is_kept() || outcome.status.is_err() || self.statistics.escalations > 0 {
            self.plan.forget();
        }
        if self.settings.verbose > 0 {
            let Statistics { choice, iterations, relative_residual, .. } = &self.statistics;
            let outcome_text = outcome.status.as_ref().map_or_else(Error::to_string, |()| "converged".into());
            say(format_args!(
                "{choice}: {iterations} iterations, relative residual {relative_residual:.3e}: {outcome_text}"
            ));
        }
        outcome
    }

    fn problem<'a>(&self, operand: Operand<'a>, m: Option<Arc<Built>>) -> Problem<'a> {
        let asks_caller = self.settings.precond == Wanted::Caller && matches!(operand, Operand::Caller(_));
        let is_distributed = operand.matrix().is_some_and(|a| a.is_distributed());
        Problem {
            operand,
            given: m.map(Inverse::Built).or(asks_caller.then_some(Inverse::Caller)),
            diagonal: self
                .diagonal
                .as_ref()
                .filter(|_| operand.is_operator())
                .map(|known| known.inverse.clone()),
            copy: None,
            examined: None,
            shares_only_sums: !is_distributed && (self.hooks.sum.is_some() || self.settings.caller_sums),
        }
    }

    fn prepare(&mut self, problem: &Problem) -> Result {
        self.check(problem.operand)?;
        if problem.is_operator() {
            self.check_operator(problem)?;
        }
        // What needs an operator's entries is planned once they are there.
        if !(problem.may_be_probed(&self.settings)
            && (self.settings.probe == Probe::Yes || self.plan.is_kept()))
        {
            self.plan.follow(&self.settings, problem)?;
            stock_vectors(&self.pool, &self.settings, problem, &self.plan, self.retained.choice);
        }
        Ok(())
    }

    /// A stored matrix takes one pass. An operator may take another, if probing has given it a better preconditioner.
    async fn make_passes(
        &mut self,
        supplied: &Problem<'_>,
        input: &Input<'_>,
        readiness: Result,
    ) -> Step<Outcome> {
        let Self {
            settings,
            team,
            pool,
            hooks,
            plan,
            reuse,
            survey,
            fields,
            operator,
            retained,
            statistics,
            ..
        } = self;
        let mut context = Context { settings, team, pool, hooks, statistics };
        let mut session = Session::open(
            &mut context.system(supplied.operator()),
            (settings, operator),
            supplied,
            &input.b,
            readiness,
        )
        .await?;
        if let Some((path, copy)) = settings.options.text("dump").zip(session.copy()) {
            if let Some(row) = copy.unresolved().first() {
                fail!(
                    Option,
                    "dump needs all entries, and probing could not recover {}, which has too many",
                    position("row", *row as usize)
                );
            }
            crate::io::dump(path, &copy.matrix, &input.b, &input.x)?;
        }
        loop {
            let (problem, mut trial) = (session.complete(supplied), session.trial());
            let resumes = !session.has_new_list() || retained.is_loaded;
            if session.has_findings() {
                plan.follow(settings, &problem)?;
                stock_vectors(pool, settings, &problem, plan, if resumes { retained.choice } else { 0 });
            }
            let mut system =
                context.system(problem.operator().examined(session.properties(), trial.as_mut()));
            system.processes.reserve_for_guess(retained.history.basis.len());
            let solve = Solve { settings, plan, resumes, reuse, fields, retained };
            let outcome = solve.run(system, survey, input.lend()).await;
            let ending = outcome.as_ref().map(|outcome| outcome.status.as_ref().err().map(Error::status));
            let (has_converged, has_escalated) =
                (matches!(ending, Ok(None)), context.statistics.escalations > 0);
            if has_converged && has_escalated && plan.has_lost_symmetry(&problem) {
                retained.choice = 0;
            }
            drop(problem);
            let found = trial.and_then(|trial| trial.found);
            if !session.has_findings()
                || !Box::pin(session.prepares_another(
                    &mut context.system(supplied.operator()),
                    ending,
                    found,
                ))
                .await?
            {
                session.close(context.statistics, has_converged && !has_escalated);
                return outcome;
            }
        }
    }
}

/// Allocates at once the work vectors that the plan's `first` choice is likely to need.
fn stock_vectors(pool: &Pool, settings: &Settings, problem: &Problem, plan: &Plan, first: usize) {
    let first = &plan.choices[first.min(plan.choices.len() - 1)].iteration;
    let has_copies = problem.operand.matrix().is_none_or(|a| !a.placement().is_identity());
    // x and r; the method's vectors, whose room the guess uses first; and what is retained.
    let history = settings.history.unwrap_or(USUAL_LENGTH);
    let images =
        if problem.multiplier().is_operator() && !problem.may_be_probed(settings) { history + 2 } else { 0 };
    let working = first.method.vectors_for(first.k).max(images);
    let extra = usize::from(first.side != Side::Right) + if has_copies { 4 } else { 0 };
    let fitting = if history > 0 { 1 + usize::from(first.method.has_energy_norm()) } else { 0 };
    let retained = history + fitting + if first.method.retains_y() { 6 } else { 0 };
    let count = 2 + working + extra + retained;
    // If so much cannot be had at once, what is really needed may still be.
    let _ = pool.stock(count);
}
