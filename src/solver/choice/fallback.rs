//! Runs of a method, each checked against b - A x, with one choice after another.

use super::iterate::Iterate;
use super::{Choice, Source};
use crate::error::{Error, Status};
use crate::method::{Halt, Space, Step};
use crate::solver::reuse::Reuse;
use crate::solver::settings::{Nullspace, Settings, Stop};
use crate::solver::statistics::Statistics;
use crate::solver::stopping::{Ending, Rule};
use crate::solver::system::{Inverse, System, say};

/// Runs in a row that may fail to halve the residual although their recurrence claimed to.
const MOST_FUTILE_RUNS: usize = 4;

pub struct Fallback<'a> {
    settings: &'a Settings,
    reuse: &'a mut Reuse,
    choices: &'a [Choice],
    current: usize,
    unknowns: usize,
    refusal: Option<Error>,
}

impl<'a> Fallback<'a> {
    pub fn new(
        settings: &'a Settings,
        reuse: &'a mut Reuse,
        choices: &'a [Choice],
        first: usize,
        unknowns: usize,
    ) -> Self {
        Self {
            settings,
            reuse,
            choices,
            current: if first < choices.len() { first } else { 0 },
            unknowns,
            refusal: None,
        }
    }

    pub fn current(&self) -> usize {
        self.current
    }

    /// Whether the method takes A to be symmetric and definite.
    pub fn has_energy_norm(&self) -> bool {
        self.choices[self.current].iteration.method.has_energy_norm()
    }

    pub fn describe(&self, statistics: &mut Statistics) {
        let choice = &self.choices[self.current];
        (statistics.method, statistics.precond) = (choice.iteration.method.name, choice.precond_name());
        choice.describe().clone_into(&mut statistics.choice);
    }

    /// Gives the system the current choice's side and preconditioner. Returns whether a new one could be better.
    pub async fn prepare(&mut self, system: &mut System<'_>, insist_on_fresh: bool) -> Step<bool> {
        let choice = &self.choices[self.current];
        // A preconditioner's memory can be used again only if nobody else holds it.
        (system.side, system.inverse) = (choice.iteration.side, Inverse::None);
        // Processes that share only a sum would not agree on when a set-up pays.
        let insist = insist_on_fresh
            || self.settings.always_refresh
            || system.is_distributed() && system.explicit().is_none();
        let (inverse, is_old) = match (&choice.source, system.matrix()) {
            (Source::Own(recipe), Some(a)) => {
                let provided = self.reuse.provide(recipe, system.team, a, insist);
                system.statistics.setups += usize::from(matches!(provided, Ok((_, true))));
                (provided.map(|(built, _)| Inverse::Built(built)), self.reuse.could_be_better(a))
            }
            (Source::Ready(inverse), _) => (Ok(inverse.clone()), false),
            (Source::Own(_), None) => unreachable!("there is no such choice without a matrix"),
        };
        system.adopt(inverse).await.map(|()| is_old)
    }

    /// Iterates until convergence, or until every choice has failed.
    pub async fn run(&mut self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step<Ending> {
        let may_have_drifted =
            system.balance.is_some() && (system.statistics.history > 0 || iterate.norm != iterate.given_norm);
        if self.settings.nullspace == Nullspace::Constant || may_have_drifted || system.exponents != [0; 2] {
            self.verify(system, iterate).await?;
        }
        if self.passes(system, iterate.norm) {
            return Ok(Ending::CONVERGED);
        }
        // The choice that worked last goes first. If all are slow, the one that got furthest runs on with the full budget.
        let (first, count) = (self.current, self.choices.len());
        let (mut outcome, mut furthest) = (None, None::<(usize, f64)>);
        for tried in 0..count + usize::from(count > 1) {
            match furthest {
                _ if tried < count => self.current = (first + tried) % count,
                Some((choice, _)) => self.current = choice,
                None => break,
            }
            if (1..count).contains(&tried) && self.is_needless(first) {
                continue;
            }
            self.refusal.take_if(|_| self.choices[self.current].is_exact());
            if tried > 0 {
                system.statistics.escalations += 1;
                self.return_to_best(system, iterate).await?;
            }
            let from = iterate.norm;
            let result = self.run_choice(system, iterate, tried == count || count == 1).await;
            let cause = match &result {
                Ok(ending) if !self.can_be_bettered(system, ending) => {
                    return result.map(|ending| self.conclude(iterate, ending));
                }
                Ok(ending) => {
                    let share = iterate.norm / from;
                    if matches!(ending.halt, Some(Halt::Stagnation))
                        && furthest.is_none_or(|(_, least)| share < least)
                    {
                        furthest = Some((self.current, share));
                    }
                    let (what, iterations) = (
                        ending.describe().map(|words| words.1).unwrap_or_default(),
                        system.stopping.iterations,
                    );
                    format!(
                        "{what} after {iterations} iterations, at a relative residual of {:.3e}",
                        system.stopping.relative(iterate.norm)
                    )
                }
                Err(Halt::Failed(error))
                    if matches!(error.status(), Status::Preconditioner | Status::Memory) =>
                {
                    if self.choices[self.current].is_exact() {
                        self.refusal = Some(error.clone());
                    }
                    format!("could not run: {error}")
                }
                Err(_) => return result,
            };
            if self.settings.verbose > 0 && count > 1 {
                say(format_args!("{} is left: it {cause}", self.choices[self.current].describe()));
            }
            let is_singular = self.has_met_singularity(system, &result);
            outcome = if result.is_ok() { Some(result) } else { outcome.or(Some(result)) };
            if is_singular && matches!(outcome, Some(Ok(_))) {
                break;
            }
        }
        Ok(self.conclude(iterate, outcome.expect("there is a choice")?))
    }

    /// Once exact factors have had their try, a larger limit for them is of no use, and nor is their stand-in.
    fn is_needless(&self, first: usize) -> bool {
        let choice = &self.choices[self.current];
        choice.only_without_exact_factors
            && self.choices.get(first..self.current).is_some_and(|tried| tried.iter().any(Choice::is_exact))
            && self.refusal.as_ref().is_none_or(|error| error.status() != Status::Memory)
    }

    fn passes(&self, system: &System, norm: f64) -> bool {
        self.settings.stop != Stop::Internal && norm <= system.stopping.target
    }

    fn can_be_bettered(&self, system: &System, ending: &Ending) -> bool {
        let is_final =
            matches!(ending.halt, None | Some(Halt::Limit | Halt::Stopped)) || ending.is_at_rounding_level;
        !is_final && system.stopping.iterations < self.settings.maxiter
    }

    /// Whether exact factors have shown the matrix to be singular, where no floating region accounts for that.
    fn has_met_singularity(&mut self, system: &System, outcome: &Step<Ending>) -> bool {
        if !self.choices[self.current].is_exact()
            || system.is_distributed()
            || system.balance.is_some()
            || self.settings.nullspace != Nullspace::None
        {
            return false;
        }
        if outcome.is_ok() {
            let cause = "even exact factors do not solve the system, so the matrix is singular to working precision, or rounding in its largest rows swamps b";
            self.refusal = Some(Error::new(Status::Preconditioner, cause));
        }
        self.refusal.as_ref().is_some_and(|error| error.status() == Status::Preconditioner)
    }

    fn conclude(&mut self, iterate: &mut Iterate, mut ending: Ending) -> Ending {
        ending.refusal = self.refusal.take();
        let keeps_last = matches!(ending.halt, None | Some(Halt::Limit | Halt::Stopped));
        if !(keeps_last && iterate.norm.is_finite()) {
            ending.has_new_x &= iterate.give_way_to_best();
        }
        ending
    }

    async fn return_to_best(&mut self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
        iterate.copy_best(system);
        self.verify(system, iterate).await
    }

    /// Puts x in the form that the caller would get, and computes its residual afresh.
    async fn verify(&self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
        let x = &mut iterate.x;
        if let Some(balance) = system.balance {
            balance.pin(system, x).await?;
        }
        if self.settings.nullspace == Nullspace::Constant {
            let [sum] = system.summed(system.team.sums([x], |[x]| [x])).await?;
            x.iter_mut().for_each(|x| *x -= sum / self.unknowns as f64);
            system.clear_gaps(x);
        }
        // Scaled to the caller's units and back, x overflows or underflows as the caller's copy will.
        system.shift_solution(x, 1);
        system.shift_solution(x, -1);
        iterate.norm = system.residual(x, &mut iterate.r).await?;
        Ok(())
    }

    /// One choice, tried again with a fresh preconditioner if an old one is slow or fails.
    async fn run_choice(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
        is_last: bool,
    ) -> Step<Ending> {
        let mut insist_on_fresh = false;
        loop {
            let is_old = self.prepare(system, insist_on_fresh).await?;
            self.describe(system.statistics);
            let (from, solves) = (iterate.norm, system.statistics.precond_solves);
            let stopping = &mut system.stopping;
            let allowance =
                if is_old { self.reuse.allowance((from / stopping.target).log10()) } else { usize::MAX };
            stopping.limit = self.settings.maxiter.min(stopping.iterations.saturating_add(allowance));
            stopping.budget = self.choices[self.current].budget(is_last, self.unknowns);

            let ending = self.run_with_restarts(system, iterate).await?;
            let is_final = matches!(ending.halt, None | Some(Halt::Stopped)) || ending.is_at_rounding_level;
            let solves = system.statistics.precond_solves - solves;
            if !is_old || is_final || system.stopping.iterations >= self.settings.maxiter {
                let digits = (from / iterate.norm).log10();
                system.matrix().inspect(|a| self.reuse.review(a, solves, digits));
                return Ok(ending);
            }
            self.reuse.review_vain_try(solves as f64);
            insist_on_fresh = true;
            system.statistics.restarts += 1;
            self.return_to_best(system, iterate).await?;
        }
    }

    async fn run_with_restarts(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
    ) -> Step<Ending> {
        let iteration = &self.choices[self.current].iteration;
        if self.settings.stop == Stop::Internal {
            system.stopping.rule = Rule::Probe;
            let mut b = system.pool.copy_of(system.b)?;
            if let halt @ (Halt::Failed(_) | Halt::Stopped) =
                iteration.run(system, &mut iterate.x, &mut b, None).await
            {
                return Err(halt);
            }
            let reference = system.stopping.own;
            system.stopping.rule =
                Rule::Own { target: (self.settings.rtol * reference).max(system.stopping.floor), reference };
        }
        system.stopping.carries_inexact_solves = system.is_inexact() && iteration.carries_solved_residual();
        let (mut least, mut futile_runs, mut drifted) = (iterate.norm, 0, false);
        loop {
            let from = iterate.norm;
            system.stopping.begin_run(from, drifted);
            let takes_weights = self.choices[self.current].takes_weights() && system.is_preconditioned();
            system.weigh_operator(Some(&mut *iterate.r).filter(|_| takes_weights));
            system.solves_for_residuals = iteration.solves_for_residuals();
            let halt = iteration.run(system, &mut iterate.x, &mut iterate.r, iterate.y.as_deref_mut()).await;
            system.solves_for_residuals = false;
            system.weigh_operator(None);
            if let Halt::Failed(_) | Halt::Superseded = halt {
                return Err(halt);
            }
            let claimed = system.stopping.estimate;
            match self.verify(system, iterate).await {
                Err(Halt::Stopped) => {
                    iterate.norm = claimed;
                    return Ok(Ending::by(Halt::Stopped));
                }
                verified => verified?,
            }
            let norm = iterate.norm;
            if self.passes(system, norm) || matches!(halt, Halt::Met) && norm.is_finite() {
                return Ok(Ending::CONVERGED);
            }
            iterate.keep_if_best(system)?;
            let has_gained = norm < 0.5 * least;
            (least, futile_runs) = (least.min(norm), if has_gained { 0 } else { futile_runs + 1 });
            if system.stopping.noise.is_some()
                && norm.is_finite()
                && !matches!(halt, Halt::Limit | Halt::Stopped)
            {
                let noise = match system.measure_noise(&iterate.x, &iterate.r).await {
                    Err(Halt::Stopped) => return Ok(Ending::by(Halt::Stopped)),
                    measured => *system.stopping.noise.insert(measured?),
                };
                let is_hopeless = system.stopping.target < 0.5 * noise || futile_runs >= MOST_FUTILE_RUNS;
                if is_hopeless && least <= noise * if has_gained { 3.0 } else { 10.0 } {
                    return Ok(Ending { is_at_rounding_level: true, ..Ending::by(Halt::Stagnation) });
                }
            }
            match halt {
                _ if !norm.is_finite() => return Ok(Ending::by(Halt::NotFinite)),
                Halt::Check if futile_runs < MOST_FUTILE_RUNS => {
                    drifted = norm > 2.0 * claimed || !has_gained
                }
                Halt::Breakdown(_) if has_gained => {}
                Halt::Check | Halt::Stagnation | Halt::Breakdown(_)
                    if iterate.is_at_rounding_level(system, &halt)? =>
                {
                    return Ok(Ending { is_at_rounding_level: true, ..Ending::by(Halt::Stagnation) });
                }
                // A recurrence that stalls after coming so far has drifted, as it does if Q is not quite linear.
                Halt::Stagnation if system.stopping.budget.grows && norm < 1e-5 * from => drifted = true,
                halt => return Ok(Ending::by(halt)),
            }
            system.statistics.restarts += 1;
        }
    }
}
