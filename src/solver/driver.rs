//! The one driver: it scales the system, chooses the start, runs the choices in turn and updates the retained state.

use super::choice::{Choice, choices};
use super::choice::{Fallback, Iterate};
use super::guess::choose_start;
use super::reuse::Reuse;
use super::scaling::Sizes;
use super::settings::{Settings, Stop};
use super::spectrum::estimate_spectrum;
use super::state::{Retained, RetainedY, Update};
use super::statistics::Statistics;
use super::stopping::StoppingTest;
use super::system::Input;
use super::system::{Hooks, Inverse, Operand, System, say};
use crate::error::{Error, Result, Status, fail};
use crate::kernel::{Pool, Team, Work};
use crate::method::{Halt, Step};
use crate::mode::Side;
use crate::precond::Built;
use std::sync::Arc;

/// Everything that a solver holds between calls.
pub struct Driver {
    pub settings: Settings,
    pub team: Team,
    pub pool: Pool,
    pub hooks: Hooks,
    pub reuse: Reuse,
    pub retained: Retained,
    pub statistics: Statistics,
}

/// How an attempt ended. There is an x unless the status is negative or the caller's x is the answer.
pub struct Outcome {
    pub x: Option<Work>,
    pub status: Result,
}

impl Driver {
    pub fn clear_statistics(&mut self) {
        self.statistics = Statistics { simd: self.team.instruction_set(), ..Statistics::default() };
    }

    /// One solve. `input` may be an error, which other processes must hear of too.
    pub async fn attempt(
        &mut self,
        operand: Operand<'_>,
        m: Option<Arc<Built>>,
        input: Result<Input<'_>>,
    ) -> Outcome {
        self.clear_statistics();
        let plan = input.and_then(|input| Ok((input, self.plan(operand, m)?)));
        let (input, choices, readiness) = match plan {
            Ok((input, choices)) => (input, choices, Ok(())),
            Err(error) => (Input::empty(), Vec::new(), Err(error)),
        };
        let outcome = self.solve(operand, input, &choices, readiness).await.unwrap_or_else(|halt| {
            let error = match halt {
                Halt::Failed(error) => error,
                _ => Error::new(Status::Stopped, "the solve was stopped before its first iteration"),
            };
            Outcome { x: None, status: Err(error) }
        });
        if self.settings.verbose > 0 {
            let Statistics { choice, iterations, relative_residual, .. } = &self.statistics;
            let verdict = outcome.status.as_ref().map_or_else(Error::to_string, |()| "converged".into());
            say(format_args!(
                "{choice}: {iterations} iterations, relative residual {relative_residual:.3e}: {verdict}"
            ));
        }
        outcome
    }

    fn plan(&mut self, operand: Operand, m: Option<Arc<Built>>) -> Result<Vec<Choice>> {
        let order = self.pool.vector_len();
        if let Some(saved) = self.retained.order.filter(|saved| self.retained.is_loaded && *saved != order) {
            fail!(
                File,
                "the loaded state is of a system with {saved} unknowns, and this has {order}; reset the solver"
            );
        }
        let is_distributed = self.hooks.sum.is_some() || self.settings.caller_sums;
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
        let choices = choices(&self.settings, operand, m, is_distributed)?;
        let first = &choices[self.retained.choice.min(choices.len() - 1)].iteration;
        let (has_copies, asks) = match operand {
            Operand::Matrix(a) => (!a.placement().is_identity(), a.stored().is_none()),
            _ => (true, true),
        };
        // x, r and the best x; the method's vectors, whose room the guess uses first; and what is retained.
        let working = first.method.vectors_for(first.k).max(if asks { self.settings.history + 2 } else { 0 });
        let extra = usize::from(first.side != Side::Right) + if has_copies { 4 } else { 0 };
        let retained = self.settings.history + if first.method.retains_y() { 6 } else { 0 };
        // If so much cannot be had at once, what is really needed may still be.
        let _ = self.pool.stock(3 + working + extra + retained);
        Ok(choices)
    }

    async fn solve(
        &mut self,
        operand: Operand<'_>,
        mut input: Input<'_>,
        choices: &[Choice],
        readiness: Result,
    ) -> Step<Outcome> {
        let Self { settings, team, pool, hooks, reuse, retained, statistics } = self;
        let mut system = System {
            team,
            pool,
            operand,
            inverse: Inverse::None,
            inverse_kind: [false; 2],
            side: Side::Right,
            exponents: [0; 2],
            b: &[],
            stopping: StoppingTest::default(),
            hooks,
            statistics,
            caller_sums: settings.caller_sums && matches!(operand, Operand::Caller(_)),
            prints_steps: settings.verbose > 1,
            pending_halt: None,
            verdict: None,
        };
        readiness.or_else(|error| system.raise(error.into()))?;
        let sizes = Sizes::take(&mut system, &input, retained).await?;
        let nothing = Retained::default();
        let before = if sizes.state_fits { &*retained } else { &nothing };
        let mut fallback = Fallback::new(settings, reuse, choices, before.choice, sizes.unknowns);
        fallback.describe(system.statistics);

        let mut r = pool.take()?;
        sizes.scale(&mut system, &mut input, &mut r).await?;
        system.b = &input.b;
        let initial = sizes.set_target(&mut system, settings, &input, &mut r).await?;
        if settings.spectrum > 0 {
            fallback.prepare(&mut system, true).await?;
            estimate_spectrum(&mut system, settings.spectrum.min(sizes.unknowns)).await?;
        }
        if sizes.b_is_zero() && settings.stop != Stop::Initial {
            system.report(0.0);
            return Ok(Outcome { x: Some(pool.zeros()?), status: Ok(()) });
        }
        if settings.may_keep_x() && initial <= system.stopping.target {
            system.report(initial);
            let update = Update::from_solution(&mut system, settings, before, &input.x).await?;
            retained.apply(&system, settings, update, sizes.state_fits);
            return Ok(Outcome { x: None, status: Ok(()) });
        }

        let mut iterate =
            Iterate { x: pool.take()?, r, norm: initial, y: None, given: &input.x, given_norm: initial };
        let start = choose_start(&mut system, settings, before, &mut fallback, &mut iterate).await?;
        system.statistics.starting_residual = system.unscaled(iterate.norm);
        let ending = fallback.run(&mut system, &mut iterate).await?;
        let Iterate { mut x, r, norm, y, .. } = iterate;
        drop(r);
        system.report(norm);
        if input.is_single && ending.has_new_x {
            system.report_rounded(&x).await?;
        }
        let status = ending.status(system.statistics, settings);

        if ending.is_worth_keeping() {
            let mut update = Update::from_solution(&mut system, settings, before, &x).await?;
            (update.gain, update.choice) = (start.gain, status.is_ok().then(|| fallback.current()));
            if let Some((x0, y)) = start.x0.zip(y) {
                update.y = Some(RetainedY { x0, y, x: pool.copy_of(&x)?, exponents: system.exponents });
            }
            retained.apply(&system, settings, update, sizes.state_fits);
        }
        system.shift_solution(&mut x, 1);
        let is_usable = status.is_ok() || ending.has_new_x && team.survey(&x).0.is_finite();
        Ok(Outcome { x: is_usable.then_some(x), status })
    }
}
