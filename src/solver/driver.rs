//! The one driver: what a solver holds, and the planning of each solve.

use super::choice::{Choice, Plan};
use super::course::{Course, Outcome};
use super::reuse::Reuse;
use super::settings::Settings;
use super::state::{Retained, USUAL_LENGTH};
use super::statistics::Statistics;
use super::stopping::StoppingTest;
use super::survey::Survey;
use super::system::{Hooks, Input, Inverse, Operand, System, say};
use crate::error::{Error, Result, Status, fail};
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
    pub retained: Retained,
    pub statistics: Statistics,
    /// The processes that it has solved with since it was last changed by itself, and how often.
    pub step: Option<(Network, u64)>,
}

impl Driver {
    pub fn clear_statistics(&mut self) {
        self.statistics = Statistics { simd: self.team.instruction_set(), ..Statistics::default() };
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
        let mut prepared = input.and_then(|input| self.prepare(operand, m).map(|()| input));
        if let Some(network) = network {
            prepared = network.agree(prepared);
        }
        let (input, readiness) = match prepared {
            Ok(input) => (input, Ok(())),
            Err(error) => {
                self.plan.forget();
                (Input::empty(), Err(error))
            }
        };
        let outcome = self.solve(operand, input, readiness).await.unwrap_or_else(|halt| {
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
        if outcome.status.is_ok() && self.statistics.escalations > 0 && self.plan.has_lost_symmetry(operand) {
            self.retained.choice = 0;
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
        if self.settings.options.has("dump") && !matches!(operand, Operand::Matrix(_)) {
            fail!(Option, "dump needs the matrix's entries, and reverse communication has none");
        }
        Ok(())
    }

    fn prepare(&mut self, operand: Operand, m: Option<Arc<Built>>) -> Result {
        self.check(operand)?;
        let is_spread = matches!(operand, Operand::Matrix(a) if a.border().is_some());
        let shares_only_sums = !is_spread && (self.hooks.sum.is_some() || self.settings.caller_sums);
        self.plan.follow(&self.settings, operand, m, shares_only_sums)?;
        let choices = &self.plan.choices;
        let first = &choices[self.retained.choice.min(choices.len() - 1)].iteration;
        let (has_copies, asks) = match operand {
            Operand::Matrix(a) => (!a.placement().is_identity(), a.stored().is_none()),
            _ => (true, true),
        };
        // x and r; the method's vectors, whose room the guess uses first; and what is retained.
        let history = self.settings.history.unwrap_or(USUAL_LENGTH);
        let working = first.method.vectors_for(first.k).max(if asks { history + 2 } else { 0 });
        let extra = usize::from(first.side != Side::Right) + if has_copies { 4 } else { 0 };
        let fitting = if history > 0 { 1 + usize::from(first.method.has_energy_norm()) } else { 0 };
        let retained = history + fitting + if first.method.retains_y() { 6 } else { 0 };
        let count = 2 + working + extra + retained;
        if let Operand::Matrix(a) = operand
            && let Some(stencil) = a.stored().and_then(Stored::stencil)
        {
            self.pool.stock_from(&stencil.arena, count.min(Stencil::WORK_VECTORS));
        }
        // If so much cannot be had at once, what is really needed may still be.
        let _ = self.pool.stock(count);
        Ok(())
    }

    async fn solve(&mut self, operand: Operand<'_>, input: Input<'_>, readiness: Result) -> Step<Outcome> {
        let Self { settings, team, pool, hooks, plan, reuse, survey, retained, statistics, .. } = self;
        let choices = &plan.choices;
        let system = System {
            team,
            pool,
            operand,
            inverse: Inverse::None,
            inverse_kind: [false; 2],
            side: Side::Right,
            solves_for_residuals: false,
            history: retained.history.basis.len(),
            exponents: [0; 2],
            b: &[],
            stopping: StoppingTest::default(),
            norm: settings.norm,
            norm_ratio: 1.0,
            is_guarded: settings.has_guards && hooks.test.is_none(),
            has_row_sizes: false,
            facts: choices.first().and_then(Choice::facts),
            weights: None,
            is_compensated: false,
            balance: None,
            hooks,
            statistics,
            caller_sums: settings.caller_sums && matches!(operand, Operand::Caller(_)),
            prints_steps: settings.verbose > 1,
            pending_halt: None,
            verdict: None,
        };
        Course { settings, choices, reuse, retained }.run(system, survey, input, readiness).await
    }
}
