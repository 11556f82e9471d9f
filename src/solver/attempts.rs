//! The one loop over attempts. An attempt is one run of a method, after which b - A x is computed afresh.

use super::choice::{Choice, Escalation, Source};
use super::convergence::{Ending, ErrorTests, Restarts};
use super::iterate::Iterate;
use super::reuse::Reuse;
use super::settings::{Nullspace, Settings, Stop};
use super::statistics::Statistics;
use super::system::{Inverse, Rule, System, say};
use crate::error::{Error, Status};
use crate::matrix::Stored;
use crate::method::{Halt, Space, Step};

/// How often the error tests may reject an x. They ask for all that is missing at once, so more than twice is rare.
const MOST_REJECTIONS: usize = 6;

/// How the next attempt differs from the one before.
enum Next {
    /// It is the first for this target.
    Begin,
    /// The same method and preconditioner go on from the true residual.
    Restart,
    /// The same method starts from the best x, with the preconditioner rebuilt for the present matrix.
    Rebuild,
    /// The next choice of method and preconditioner starts from the best x.
    Escalate,
    /// There is none.
    Finish(Ending),
}

pub struct Attempts<'a> {
    settings: &'a Settings,
    reuse: &'a mut Reuse,
    escalation: Escalation<'a>,
    unknowns: usize,
    /// The norm of the residual when the current choice started.
    choice_norm: f64,
    /// That norm and the count of solves when the preconditioner came into use.
    start: (f64, usize),
    /// Whether that is from an earlier matrix, or has kept its coarsening from one.
    may_be_outdated: bool,
    restarts: Restarts,
    /// How often the error tests have rejected an x.
    rejections: usize,
    /// What to report if no choice succeeds: a lack of memory, or else the latest ending, or else the first error.
    failure: Option<Step<Ending>>,
}

impl<'a> Attempts<'a> {
    pub fn new(
        settings: &'a Settings,
        reuse: &'a mut Reuse,
        escalation: Escalation<'a>,
        unknowns: usize,
    ) -> Self {
        let (choice_norm, start, may_be_outdated, restarts, rejections, failure) = Default::default();
        Self {
            settings,
            reuse,
            escalation,
            unknowns,
            choice_norm,
            start,
            may_be_outdated,
            restarts,
            rejections,
            failure,
        }
    }

    /// Has this choice go ahead of the list.
    pub fn open_with(&mut self, choice: &'a Choice, statistics: &mut Statistics) {
        self.escalation.opening = Some(choice);
        self.describe(statistics);
    }

    /// Iterates until x meets the target and passes the error `tests`, or until every choice has failed.
    pub async fn run(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
        mut tests: Option<&mut ErrorTests<'_>>,
    ) -> Step<Ending> {
        let mut next = self.begin(system, iterate).await?;
        loop {
            next = match (next, tests.as_mut()) {
                (Next::Finish(ending), Some(tests))
                    if ending.halt.is_none() && self.rejections < MOST_REJECTIONS =>
                {
                    self.provide_for_tests(system).await?;
                    match tests.accept(system, &iterate.x, &mut iterate.r, &mut iterate.norm).await {
                        Ok(true) => return Ok(ending),
                        Ok(false) => self.rejections += 1,
                        Err(Halt::Stopped) => return Ok(Ending::by(Halt::Stopped)),
                        Err(halt) => return Err(halt),
                    }
                    // The tests have put weights into the norm, so that the residual now exceeds the target.
                    system.statistics.restarts += 1;
                    iterate.start_again(system)?;
                    self.begin(system, iterate).await?
                }
                (Next::Finish(ending), _) => return Ok(ending),
                (next, _) => match self.attempt(next, system, iterate).await.transpose() {
                    None => Next::Restart,
                    Some(Ok(ending)) if self.calls_for_rebuild(system, &ending) => Next::Rebuild,
                    Some(result) => self.leave_choice(system, iterate, result)?,
                },
            };
        }
    }

    async fn begin(&mut self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step<Next> {
        self.escalation.start_again();
        self.failure = None;
        // A guess may have moved the mean of a floating region.
        let is_guessed = system.statistics.history > 0 || iterate.norm != iterate.given_norm;
        let floating =
            system.floating.filter(|_| is_guessed || self.settings.nullspace == Nullspace::Constant);
        if let Some(floating) = floating {
            let scales = [system.scaling.on_entries(), system.stopping.target];
            floating.hold_means(system, &mut iterate.x, &iterate.r, scales).await?;
        }
        if self.settings.nullspace == Nullspace::Constant || floating.is_some() || !system.scaling.is_none() {
            self.verify(system, iterate).await?;
        }
        Ok(if self.meets_target(system, iterate) { Next::Finish(Ending::CONVERGED) } else { Next::Begin })
    }

    /// Runs the method once. Returns how it has ended, or None if it is to be restarted.
    async fn attempt(
        &mut self,
        next: Next,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
    ) -> Step<Option<Ending>> {
        system.statistics.restarts += usize::from(matches!(next, Next::Restart | Next::Rebuild));
        system.statistics.escalations += usize::from(matches!(next, Next::Escalate));
        if let Next::Rebuild = next {
            self.reuse.record_failure();
        }
        if let Next::Rebuild | Next::Escalate = next {
            iterate.copy_best(system);
            self.verify(system, iterate).await?;
        }
        if let Next::Begin | Next::Escalate = next {
            self.choice_norm = iterate.norm;
        }
        if !matches!(next, Next::Restart) {
            self.start_method(system, iterate, matches!(next, Next::Rebuild)).await?;
        }

        if let Some(floating) = system.floating.filter(|_| system.stopping.iterations > 0) {
            floating.balance(system, &mut iterate.r).await?;
        }
        let (choice, from) = (self.choice(), iterate.norm);
        system.stopping.begin_run(from, self.restarts.has_drifted);
        let Iterate { x, r, y, .. } = iterate;
        // Near rounding, the correction is summed apart and added once. The run must then not look at b - A x.
        let carries_norm = choice.takes_weights()
            || choice.iteration.solves_for_residuals() && system.norm.weights().is_none();
        let is_apart = system.norm.is_compensated() && system.stopping.has_error_tests && carries_norm;
        let mut correction = is_apart.then(|| system.pool.zeros()).transpose()?;
        let unknown = correction.as_deref_mut().unwrap_or(x);
        let halt = system.run(&choice.iteration, choice.takes_weights(), unknown, r, y.as_deref_mut()).await;
        if let Halt::Failed(_) | Halt::Superseded = halt {
            return Err(halt);
        }
        if let Some(mut correction) = correction {
            if let Some(floating) = system.floating {
                floating.remove_means(system, &mut correction).await?;
            }
            system.team.add_multiple(x, 1.0, &correction);
        }

        let claimed = system.stopping.estimate;
        match self.verify(system, iterate).await {
            Err(Halt::Stopped) => {
                iterate.norm = claimed;
                return Ok(Some(Ending::by(Halt::Stopped)));
            }
            verified => verified?,
        }
        let is_met = matches!(halt, Halt::Met) || matches!(halt, Halt::Check) && system.stopping.is_refining;
        if self.meets_target(system, iterate) || is_met && iterate.norm.is_finite() {
            return Ok(Some(Ending::CONVERGED));
        }
        iterate.keep_if_best(system)?;
        self.restarts.judge(system, iterate, halt, [from, claimed]).await
    }

    /// Provides the current choice's preconditioner, and sets the limits of its runs.
    async fn start_method(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
        must_rebuild: bool,
    ) -> Step {
        self.may_be_outdated = self.provide_preconditioner(system, must_rebuild).await?;
        self.describe(system.statistics);
        (self.start, self.restarts) =
            ((iterate.norm, system.statistics.precond_solves), Restarts::from_residual(iterate.norm));

        let (choice, is_inexact) = (self.choice(), system.is_inexact());
        let stopping = &mut system.stopping;
        let digits = (iterate.norm / stopping.target).log10();
        let allowance = if self.may_be_outdated { self.reuse.allowance(digits) } else { usize::MAX };
        stopping.limit = self.settings.maxiter.min(stopping.iterations.saturating_add(allowance));
        stopping.budget = choice.budget(self.escalation.is_last(), self.unknowns);
        stopping.carries_inexact_solves = is_inexact && choice.iteration.carries_solved_residual();
        if self.settings.stop == Stop::Internal {
            // The reference is the method's own residual for x = 0, which only the method can compute.
            stopping.rule = Rule::ReportOnly;
            let mut b = system.pool.copy_of(system.b)?;
            if let halt @ (Halt::Failed(_) | Halt::Stopped) =
                choice.iteration.run(system, &mut iterate.x, &mut b, None).await
            {
                return Err(halt);
            }
            let reference = system.stopping.own;
            let target = (self.settings.rtol * reference).max(system.stopping.floor);
            system.stopping.rule = Rule::Own { target, reference };
        }
        Ok(())
    }

    /// Gives the system the current choice's preconditioner. Returns whether a new one could be better.
    pub async fn provide_preconditioner(
        &mut self,
        system: &mut System<'_>,
        must_rebuild: bool,
    ) -> Step<bool> {
        let choice = self.choice();
        // A set-up can use the old preconditioner's memory only if the system has let go of it.
        system.preconditioner.release(choice.iteration.side);
        // Processes that share only a sum would not agree on when a set-up pays.
        let insist = must_rebuild || self.settings.always_refresh || system.operator.shares_only_sums();
        let (inverse, may_be_outdated) = match (&choice.source, system.operator.matrix()) {
            (Source::Own(recipe), Some(a)) => {
                let provided =
                    self.reuse.provide(recipe, system.team, a, insist, system.stopping.has_error_tests);
                system.statistics.setups += usize::from(matches!(provided, Ok((_, true))));
                (provided.map(|(built, _)| Inverse::Built(built)), self.reuse.could_be_better(a))
            }
            (Source::Ready(inverse), _) => (Ok(inverse.clone()), false),
            (Source::Own(_), None) => unreachable!("there is no such choice without a matrix"),
        };
        system.adopt(inverse).await.map(|()| may_be_outdated)
    }

    /// The same for the error tests, if no method has run. They can do without one that cannot be built.
    pub async fn provide_for_tests(&mut self, system: &mut System<'_>) -> Step {
        if system.is_preconditioned() {
            return Ok(());
        }
        match self.provide_preconditioner(system, false).await {
            Err(Halt::Failed(error)) if matches!(error.status(), Status::Preconditioner | Status::Memory) => {
                Ok(())
            }
            provided => provided.map(drop),
        }
    }

    fn calls_for_rebuild(&self, system: &System, ending: &Ending) -> bool {
        self.may_be_outdated && !ending.is_final() && system.stopping.iterations < self.settings.maxiter
    }

    /// After the current choice has ended or could not run: finishes, or goes on to the next.
    fn leave_choice(&mut self, system: &System, iterate: &mut Iterate, result: Step<Ending>) -> Step<Next> {
        let (choice, iterations) = (self.choice(), system.stopping.iterations);
        let cause = match &result {
            Ok(ending) => {
                let (solves, digits) =
                    (system.statistics.precond_solves - self.start.1, (self.start.0 / iterate.norm).log10());
                // The short runs that the error tests add say little of the preconditioner.
                let counts = self.escalation.opening.is_none() && (self.rejections == 0 || self.start.1 <= 1);
                if let Some(a) = system.operator.matrix().filter(|_| counts) {
                    self.reuse.record_call(a, solves, digits);
                }
                if ending.is_final()
                    || matches!(ending.halt, Some(Halt::Limit))
                    || iterations >= self.settings.maxiter
                {
                    return result.map(|ending| self.finish(iterate, ending));
                }
                if let Some(Halt::Stagnation) = ending.halt {
                    self.escalation.record_stagnation(iterate.norm / self.choice_norm);
                }
                let (what, relative) = (
                    ending.describe().map(|words| words.1).unwrap_or_default(),
                    system.stopping.relative(iterate.norm),
                );
                format!("{what} after {iterations} iterations, at a relative residual of {relative:.3e}")
            }
            Err(Halt::Failed(error)) if matches!(error.status(), Status::Preconditioner | Status::Memory) => {
                if choice.is_exact() {
                    self.escalation.refusal = Some(error.clone());
                }
                format!("could not run: {error}")
            }
            Err(_) => return result.map(Next::Finish),
        };
        if self.settings.verbose > 0 && self.escalation.has_alternatives() {
            say(format_args!("{} is given up: it {cause}", choice.describe()));
        }
        if let Some(a) =
            system.operator.explicit().filter(|_| choice.iteration.method.needs_symmetric_matrix())
        {
            self.escalation.lacks_symmetry = !a.is_symmetric_by(Stored::is_symmetric)?;
        }
        let is_singular = self.shows_singularity(system, result.is_ok());
        // Processes hear only the status of each other's errors.
        let lacks_memory = |result: &Step<Ending>| {
            matches!(result, Err(Halt::Failed(error))
                if error.status() == Status::Memory && (system.is_distributed() || !error.is_over_budget()))
        };
        let failure = match self.failure.take() {
            Some(earlier) if lacks_memory(&earlier) || result.is_err() && !lacks_memory(&result) => earlier,
            _ => result,
        };
        if !(is_singular && failure.is_ok()) && self.escalation.advance() {
            self.failure = Some(failure);
            return Ok(Next::Escalate);
        }
        failure.map(|ending| self.finish(iterate, ending))
    }

    /// Whether the current choice has exact factors, and their failure shows a singularity that no floating region explains.
    fn shows_singularity(&mut self, system: &System, has_run: bool) -> bool {
        let is_explained = system.floating.is_some() || self.settings.nullspace != Nullspace::None;
        if !self.choice().is_exact() || system.is_distributed() || is_explained {
            return false;
        }
        if has_run {
            let cause = "even exact factors do not solve the system, so the matrix is singular to working precision, or \
                         rounding in its largest rows swamps b";
            self.escalation.refusal = Some(Error::new(Status::Preconditioner, cause));
        }
        self.escalation.refusal.as_ref().is_some_and(|error| error.status() == Status::Preconditioner)
    }

    /// After a failure, the caller gets the best x that was seen and not the last.
    fn finish(&mut self, iterate: &mut Iterate, mut ending: Ending) -> Next {
        ending.refusal = self.escalation.refusal.take();
        let keeps_last = matches!(ending.halt, None | Some(Halt::Limit | Halt::Stopped));
        if !(keeps_last && iterate.norm.is_finite()) {
            ending.has_new_x &= iterate.take_best();
        }
        Next::Finish(ending)
    }

    /// Puts x in the form that the caller would get, and computes its residual afresh.
    async fn verify(&self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
        let x = &mut iterate.x;
        if let Some(floating) = system.floating {
            floating.set_means(system, x).await?;
        }
        if self.settings.nullspace == Nullspace::Constant
            && !system.floating.is_some_and(|floating| floating.has_rounded() && floating.completes)
        {
            let [sum] = system.summed(system.team.sums([x], |[x]| [x])).await?;
            x.iter_mut().for_each(|x| *x -= sum / self.unknowns as f64);
            system.clear_gaps(x);
        }
        // Scaled to the caller's units and back, x overflows or underflows as the caller's copy will.
        system.scaling.unscale_solution(system.team, x);
        system.scaling.scale_solution(system.team, x);
        iterate.norm = system.residual(x, &mut iterate.r).await?;
        Ok(())
    }

    fn meets_target(&self, system: &System, iterate: &Iterate) -> bool {
        self.settings.stop != Stop::Internal && iterate.norm <= system.stopping.target
    }

    pub fn choice(&self) -> &'a Choice {
        self.escalation.choice()
    }

    /// The current choice's place in the list.
    pub fn choice_index(&self) -> usize {
        self.escalation.index()
    }

    pub fn describe(&self, statistics: &mut Statistics) {
        let choice = self.choice();
        (statistics.method, statistics.precond) = (choice.iteration.method.name, choice.precond_name());
        choice.describe().clone_into(&mut statistics.choice);
    }
}
