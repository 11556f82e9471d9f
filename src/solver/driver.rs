//! The one driver: what a solver holds, and the planning of each solve.

use super::choice::{Plan, Problem};
use super::course::{Course, Outcome};
use super::operator::{Diagonal, OperatorState, Session};
use super::reuse::Reuse;
use super::settings::{Probe, Settings, Wanted};
use super::state::{Retained, USUAL_LENGTH};
use super::statistics::Statistics;
use super::stopping::StoppingTest;
use super::survey::Survey;
use super::system::{Hooks, Input, Inverse, Operand, System, say};
use crate::error::{Error, Result, Status, fail, position};
use crate::kernel::{Pool, Real, Team};
use crate::matrix::{Matrix, Stencil, Stored};
use crate::method::{Halt, Step};
use crate::mode::Side;
use crate::network::Network;
use crate::precond::Built;
use std::pin::Pin;
use std::sync::Arc;

/// Everything that a solver holds between calls.
pub struct Driver {
    pub settings: Settings,
    /// The text that changed them last.
    pub latest_options: String,
    pub team: Team,
    pub pool: Pool,
    pub hooks: Hooks,
    pub plan: Plan,
    pub reuse: Reuse,
    pub survey: Survey,
    pub operator: OperatorState,
    /// The diagonal of an operator, if the host has passed it in.
    pub diagonal: Option<Diagonal>,
    pub retained: Retained,
    pub statistics: Statistics,
    /// The processes that it has solved with since it was last changed by itself, and how often.
    pub step: Option<(Network, u64)>,
}

impl Driver {
    pub fn clear_statistics(&mut self) {
        self.statistics = Statistics::new(self.team.instruction_set());
    }

    /// Has all processes agree that their input will do, and moves the terms of each other's blocked cells into b.
    pub fn bring_across<'a, T: Real>(
        &mut self,
        a: &Matrix,
        input: Result<Input<'a>>,
        x: &[T],
    ) -> Result<Input<'a>> {
        self.clear_statistics();
        let checked = input.and_then(|mut input| {
            self.check(Operand::Matrix(a))?;
            if a.has_known_across() {
                input.b.owned(&self.pool)?;
            }
            Ok(input)
        });
        self.fall_in_step(
            a.network().expect("the matrix is spread"),
            checked.as_ref().map(drop).map_err(Clone::clone),
        )?;
        let mut input = checked?;
        if a.has_known_across() {
            a.add_known_across(-1.0, x, input.b.owned(&self.pool)?)?;
            input.sizes[0] = self.team.survey(&input.b).0;
            let message = "x is not finite in another process's blocked cell, at which an entry points";
            a.agree(if input.b.iter().all(|b| b.is_finite()) {
                Ok(())
            } else {
                Err(Error::new(Status::NotFinite, message))
            })?;
        }
        Ok(input)
    }

    /// Has all processes agree that they are ready and have the same options. Unless all have come the same way with
    /// this network, they drop what they found together. Collective.
    fn fall_in_step(&mut self, network: &Network, readiness: Result) -> Result {
        let solves = self.step.as_ref().filter(|step| step.0 == *network).map_or(0, |step| step.1);
        let hashes = [self.settings.fingerprint(), solves.wrapping_mul(0x9e37_79b9_7f4a_7c15)];
        let [have_same_options, are_in_step] = network.compare(readiness.map(|()| hashes))?;
        if !have_same_options {
            fail!(
                Option,
                "the processes' solvers have different options; only threads, simd, verbose and dump may differ"
            );
        }
        if solves == 0 || !are_in_step {
            (self.plan, self.reuse) = Default::default();
            self.survey.forget();
        }
        self.step = Some((network.clone(), if are_in_step { solves + 1 } else { 1 }));
        Ok(())
    }

    /// One solve. `input` may be an error, which other processes must hear of too.
    ///
    /// Boxed here, the state machine is compiled once and not for each way of calling.
    #[inline(never)]
    pub fn attempt<'a>(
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
        let network = if let Operand::Matrix(a) = operand { a.network() } else { None };
        let traffic = network.map(Network::traffic);
        let problem = self.problem(operand, m);
        let mut prepared = input.and_then(|input| self.prepare(&problem).map(|()| input));
        if let Some(network) = network {
            prepared = network.agree(prepared);
        }
        let (input, readiness) = match prepared {
            Ok(input) => (input, Ok(())),
            Err(error) => (Input::empty(), Err(error)),
        };
        let outcome = self.solve(&problem, &input, readiness).await.unwrap_or_else(|halt| {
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
            let verdict = outcome.status.as_ref().map_or_else(Error::to_string, |()| "converged".into());
            say(format_args!(
                "{choice}: {iterations} iterations, relative residual {relative_residual:.3e}: {verdict}"
            ));
        }
        outcome
    }

    /// Refuses what this process can tell by itself will not do.
    fn check(&self, operand: Operand) -> Result {
        let order = self.pool.vector_len();
        if let Some(saved) = self.retained.order.filter(|saved| self.retained.is_loaded && *saved != order) {
            fail!(
                File,
                "the loaded state is of a system with {saved} unknowns, and this has {order}; reset the solver"
            );
        }
        let is_distributed = self.hooks.sum.is_some()
            || self.settings.caller_sums
            || matches!(operand, Operand::Matrix(a) if a.border().is_some());
        let is_plain =
            !matches!(operand, Operand::Matrix(a) if !a.placement().is_identity()) && !self.settings.reduces;
        if self.hooks.test.is_some() && (!is_plain || is_distributed) {
            fail!(
                Option,
                "a stopping test that sees x cannot be combined with a layout, reduce=red-black or a global sum"
            );
        }
        Ok(())
    }

    fn problem<'a>(&self, operand: Operand<'a>, m: Option<Arc<Built>>) -> Problem<'a> {
        let asks_caller = self.settings.precond == Wanted::Caller && matches!(operand, Operand::Caller(_));
        let is_spread = operand.matrix().is_some_and(|a| a.border().is_some());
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
            shares_only_sums: !is_spread && (self.hooks.sum.is_some() || self.settings.caller_sums),
        }
    }

    /// Refuses what cannot be done with an operator.
    fn check_operator(&self, problem: &Problem) -> Result {
        let (settings, order) = (&self.settings, self.pool.vector_len());
        if settings.probe == Probe::Yes && problem.shares_only_sums {
            fail!(
                Option,
                "probe=yes does not go with a global sum; give each process its part of a stored matrix, or use probe=auto"
            );
        }
        if settings.options.has("dump") && !problem.may_be_probed(settings) {
            fail!(
                Option,
                "dump needs the matrix's entries, and an operator has none; on one process, say probe=yes to recover them"
            );
        }
        let Some(Diagonal { inverse, first_zero }) = &self.diagonal else { return Ok(()) };
        if inverse.len() != order {
            fail!(
                Argument,
                "the diagonal that was set has length {}, but the operator has order {order}",
                inverse.len()
            );
        }
        match (first_zero, &settings.precond) {
            (Some(row), Wanted::Named(recipe))
                if recipe.family.name == "jacobi" && problem.given.is_none() =>
            {
                let message = format!(
                    "precond=jacobi failed in {}: the diagonal entry is zero; try precond=auto",
                    position("row", *row)
                );
                Err(Error::new(Status::Preconditioner, message).in_row(*row))
            }
            _ => Ok(()),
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

    /// One attempt, or with an operator perhaps several.
    async fn solve(&mut self, supplied: &Problem<'_>, input: &Input<'_>, readiness: Result) -> Step<Outcome> {
        let Self { settings, team, pool, hooks, plan, reuse, survey, operator, retained, statistics, .. } =
            self;
        let mut host = Host { settings, team, pool, hooks, statistics };
        let mut session =
            Session::open(&mut host.system(supplied), (settings, operator), supplied, &input.b, readiness)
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
            let system = System {
                properties: session.properties(),
                trial: trial.as_mut(),
                history: retained.history.basis.len(),
                ..host.system(&problem)
            };
            let course = Course { settings, choices: &plan.choices, resumes, reuse, retained };
            let outcome = course.run(system, survey, input.lend()).await;
            let ending = outcome.as_ref().map(|outcome| outcome.status.as_ref().err().map(Error::status));
            let (has_converged, has_escalated) =
                (matches!(ending, Ok(None)), host.statistics.escalations > 0);
            if has_converged && has_escalated && plan.has_lost_symmetry(&problem) {
                retained.choice = 0;
            }
            drop(problem);
            let found = trial.and_then(|trial| trial.found);
            if !session.has_findings()
                || !Box::pin(session.prepares_another(&mut host.system(supplied), ending, found)).await?
            {
                session.close(host.statistics, has_converged && !has_escalated);
                return outcome;
            }
        }
    }
}

/// The parts of a driver that every phase of a solve uses.
struct Host<'a> {
    settings: &'a Settings,
    team: &'a Team,
    pool: &'a Pool,
    hooks: &'a mut Hooks,
    statistics: &'a mut Statistics,
}

impl Host<'_> {
    fn system<'a>(&'a mut self, problem: &'a Problem) -> System<'a> {
        let Self { settings, team, pool, hooks, statistics } = self;
        System {
            team,
            pool,
            operand: problem.operand,
            copy: problem.copy,
            properties: None,
            trial: None,
            largest_input: 0.0,
            inverse: Inverse::None,
            inverse_kind: [false; 2],
            side: Side::Right,
            solves_for_residuals: false,
            history: 0,
            exponents: [0; 2],
            b: &[],
            stopping: StoppingTest::after(statistics.iterations),
            norm: settings.norm,
            norm_ratio: 1.0,
            is_guarded: settings.has_guards && hooks.test.is_none(),
            has_row_sizes: false,
            facts: problem.facts(),
            weights: None,
            is_compensated: false,
            balance: None,
            hooks,
            statistics,
            caller_sums: settings.caller_sums && matches!(problem.operand, Operand::Caller(_)),
            prints_steps: settings.verbose > 1,
            pending_halt: None,
            verdict: None,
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
    if let Some(stencil) = problem.entries().and_then(Matrix::stored).and_then(Stored::stencil) {
        pool.stock_from(&stencil.arena, count.min(Stencil::WORK_VECTORS));
    }
    // If so much cannot be had at once, what is really needed may still be.
    let _ = pool.stock(count);
}
