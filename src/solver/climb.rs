//! Runs of a method, each checked against b - A x, on one rung of the ladder after another.

use super::ending::Ending;
use super::gauge::Rule;
use super::keeper::Keeper;
use super::ladder::{Rung, Source};
use super::settings::{Settings, Stop};
use super::statistics::Statistics;
use super::system::{Inverse, System};
use crate::error::{Error, Status};
use crate::kernel::Work;
use crate::method::{Halt, Space, Step};

/// Runs in a row that may fail to halve the residual although their recurrence claimed to.
const MOST_STRIKES: usize = 4;

pub struct Iterate<'a> {
    pub x: Work,
    /// b - A x and its norm.
    pub r: Work,
    pub norm: f64,
    pub y: Option<Work>,
    /// The caller's x, and the norm of its residual.
    pub given: &'a [f64],
    pub given_norm: f64,
}

impl Iterate<'_> {
    pub fn set_to_zero(&mut self, system: &System) {
        self.x.fill(0.0);
        system.team.copy(&mut self.r, system.b);
        self.norm = system.gauge.rhs_norm;
    }

    pub async fn adopt_if_better(&mut self, system: &mut System<'_>, x: Work) -> Step {
        let mut r = system.pool.take()?;
        let norm = system.residual(&x, &mut r).await?;
        if norm < self.norm {
            (self.x, self.r, self.norm) = (x, r, norm);
        }
        Ok(())
    }
}

pub struct Climb<'a> {
    settings: &'a Settings,
    keeper: &'a mut Keeper,
    rungs: &'a [Rung],
    current: usize,
    unknowns: usize,
    /// The best x found at the end of a run that did not converge, with the norm of its residual.
    best: Option<(Work, f64)>,
    refusal: Option<Error>,
}

impl<'a> Climb<'a> {
    pub fn new(
        settings: &'a Settings,
        keeper: &'a mut Keeper,
        rungs: &'a [Rung],
        first: usize,
        unknowns: usize,
    ) -> Self {
        Self {
            settings,
            keeper,
            rungs,
            current: if first < rungs.len() { first } else { 0 },
            unknowns,
            best: None,
            refusal: None,
        }
    }

    pub fn rung(&self) -> usize {
        self.current
    }

    pub fn describe(&self, statistics: &mut Statistics) {
        let rung = &self.rungs[self.current];
        (statistics.method, statistics.precond) = (rung.iteration.method.name, rung.precond_name());
        statistics.choice = rung.describe();
    }

    /// Gives the system the current rung's side and preconditioner. Returns whether that is a stale one.
    pub async fn equip(&mut self, system: &mut System<'_>, insist_on_fresh: bool) -> Step<bool> {
        let rung = &self.rungs[self.current];
        // The keeper can reuse a preconditioner's memory only if nobody else holds it.
        (system.side, system.inverse) = (rung.iteration.side, Inverse::None);
        // Processes would not agree on when a set-up pays.
        let insist = insist_on_fresh || self.settings.always_refresh || system.is_distributed();
        let (inverse, is_stale) = match (&rung.source, system.matrix()) {
            (Source::Own(recipe), Some(a)) => {
                let provided = self.keeper.provide(recipe, system.team, a, insist);
                system.statistics.setups += usize::from(matches!(provided, Ok((_, true))));
                (provided.map(|(built, _)| Inverse::Built(built)), self.keeper.is_stale(a))
            }
            (Source::Ready(inverse), _) => (Ok(inverse.clone()), false),
            (Source::Own(_), None) => unreachable!("the ladder has no such rung without a matrix"),
        };
        system.adopt(inverse).await.map(|()| is_stale)
    }

    /// Iterates until convergence, or until every rung has failed.
    pub async fn run(&mut self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step<Ending> {
        if self.settings.has_nullspace || system.exponents != [0; 2] {
            self.verify(system, iterate).await?;
        }
        if self.passes(system, iterate.norm) {
            return Ok(Ending::CONVERGED);
        }
        // The rung that worked last goes first. If all are slow, the one that got furthest runs on with full patience.
        let (first, count) = (self.current, self.rungs.len());
        let (mut outcome, mut furthest) = (None, None::<(usize, f64)>);
        for tried in 0..count + usize::from(count > 1) {
            match furthest {
                _ if tried < count => self.current = (first + tried) % count,
                Some((rung, _)) => self.current = rung,
                None => break,
            }
            if (1..count).contains(&tried) && self.is_needless(first) {
                continue;
            }
            self.refusal.take_if(|_| self.rungs[self.current].is_direct());
            if tried > 0 {
                system.statistics.escalations += 1;
                self.return_to_best(system, iterate).await?;
            }
            let from = iterate.norm;
            match self.run_rung(system, iterate, tried == count || count == 1).await {
                Ok(ending) if !self.can_be_bettered(system, &ending) || self.is_inconsistent(system)? => {
                    return Ok(self.conclude(iterate, ending));
                }
                Ok(ending) => {
                    let share = iterate.norm / from;
                    if matches!(ending.halt, Some(Halt::Stagnation))
                        && furthest.is_none_or(|(_, least)| share < least)
                    {
                        furthest = Some((self.current, share));
                    }
                    outcome = Some(Ok(ending));
                }
                Err(Halt::Failed(error))
                    if matches!(error.status(), Status::Preconditioner | Status::Memory) =>
                {
                    if self.rungs[self.current].is_direct() {
                        self.refusal = Some(error.clone());
                    }
                    outcome = outcome.or(Some(Err(Halt::Failed(error))));
                }
                Err(halt) => return Err(halt),
            }
        }
        Ok(self.conclude(iterate, outcome.expect("a ladder has a rung")?))
    }

    /// Once exact factors have had their try, a larger limit for them is of no use, and nor is their stand-in.
    fn is_needless(&self, first: usize) -> bool {
        let rung = &self.rungs[self.current];
        (rung.is_direct() || rung.stands_in_for_direct())
            && self.rungs.get(first..self.current).is_some_and(|tried| tried.iter().any(Rung::is_direct))
            && self.refusal.as_ref().is_none_or(|error| error.status() != Status::Memory)
    }

    fn passes(&self, system: &System, norm: f64) -> bool {
        self.settings.stop != Stop::Internal && norm <= system.gauge.target
    }

    fn can_be_bettered(&self, system: &System, ending: &Ending) -> bool {
        let is_final =
            matches!(ending.halt, None | Some(Halt::Limit | Halt::Stopped)) || ending.is_at_rounding_level;
        !is_final && system.gauge.iterations < self.settings.maxiter
    }

    /// Whether no x can pass: if the columns sum to zero too, every residual has the mean of b.
    fn is_inconsistent(&self, system: &System) -> Step<bool> {
        let stored = system.matrix().and_then(|a| a.stored());
        let Some(a) = stored.filter(|_| self.settings.has_nullspace && !system.is_distributed()) else {
            return Ok(false);
        };
        let [mut ones, mut sums] = system.pool.take_several()?;
        ones.fill(1.0);
        system.clear_gaps(&mut ones);
        a.product(system.team, true, &ones, &mut sums);
        let least = system.b.iter().sum::<f64>().abs() / (self.unknowns as f64).sqrt();
        let rounding = 8.0 * f64::EPSILON * a.norm_of_terms(&ones, 1.0);
        Ok(least > system.gauge.target && sums.iter().fold(0.0, |norm, sum| sum.hypot(norm)) <= rounding)
    }

    /// After a failure the iterate gives way to the best x seen, which may be the caller's.
    fn conclude(&mut self, iterate: &mut Iterate, mut ending: Ending) -> Ending {
        ending.refusal = self.refusal.take();
        let keeps_last = matches!(ending.halt, None | Some(Halt::Limit | Halt::Stopped));
        if !(keeps_last && iterate.norm.is_finite()) {
            match self.best.take() {
                Some((x, norm)) => (iterate.x, iterate.norm) = (x, norm),
                None => (ending.has_new_x, iterate.norm) = (false, iterate.given_norm),
            }
        }
        ending
    }

    async fn return_to_best(&mut self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
        match &self.best {
            Some((best, _)) => iterate.x.copy_from_slice(best),
            None if iterate.given_norm < system.gauge.rhs_norm => iterate.x.copy_from_slice(iterate.given),
            None => iterate.x.fill(0.0),
        }
        self.verify(system, iterate).await
    }

    /// Puts x in the form that the caller would get, and computes its residual afresh.
    async fn verify(&self, system: &mut System<'_>, iterate: &mut Iterate<'_>) -> Step {
        let x = &mut iterate.x;
        if self.settings.has_nullspace {
            let [sum] = system.summed(system.team.sums([x], |[x]| [x])).await?;
            x.iter_mut().for_each(|x| *x -= sum / self.unknowns as f64);
            system.clear_gaps(x);
        }
        // The way there and back loses what the caller's units cannot hold.
        system.shift_solution(x, 1);
        system.shift_solution(x, -1);
        iterate.norm = system.residual(x, &mut iterate.r).await?;
        Ok(())
    }

    /// One rung, tried again with a fresh preconditioner if a stale one is slow or fails.
    async fn run_rung(
        &mut self,
        system: &mut System<'_>,
        iterate: &mut Iterate<'_>,
        is_last: bool,
    ) -> Step<Ending> {
        let mut insist_on_fresh = false;
        loop {
            let is_stale = self.equip(system, insist_on_fresh).await?;
            self.describe(system.statistics);
            let (from, solves) = (iterate.norm, system.statistics.precond_solves);
            let (is_distributed, gauge) = (system.is_distributed(), &mut system.gauge);
            let allowance =
                if is_stale { self.keeper.allowance((from / gauge.target).log10()) } else { usize::MAX };
            gauge.limit = self.settings.maxiter.min(gauge.iterations.saturating_add(allowance));
            gauge.patience = self.rungs[self.current].patience(is_last, is_distributed, self.unknowns);

            let ending = self.run_with_restarts(system, iterate).await?;
            let is_final = matches!(ending.halt, None | Some(Halt::Stopped)) || ending.is_at_rounding_level;
            if !is_stale || is_final || system.gauge.iterations >= self.settings.maxiter {
                self.keeper.review(
                    is_stale,
                    system.statistics.precond_solves - solves,
                    (from / iterate.norm).log10(),
                );
                return Ok(ending);
            }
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
        let iteration = &self.rungs[self.current].iteration;
        if self.settings.stop == Stop::Internal {
            system.gauge.rule = Rule::Probe;
            let mut b = system.pool.copy_of(system.b)?;
            if let halt @ (Halt::Failed(_) | Halt::Stopped) =
                iteration.run(system, &mut iterate.x, &mut b, None).await
            {
                return Err(halt);
            }
            let reference = system.gauge.own;
            system.gauge.rule =
                Rule::Own { target: (self.settings.rtol * reference).max(system.gauge.floor), reference };
        }
        system.gauge.is_coarse = system.is_inexact() && iteration.carries_solved_residual();
        let (mut least, mut strikes, mut drifted) = (iterate.norm, 0, false);
        loop {
            let from = iterate.norm;
            system.gauge.begin_run(from, drifted);
            let halt = iteration.run(system, &mut iterate.x, &mut iterate.r, iterate.y.as_deref_mut()).await;
            if let Halt::Failed(_) = halt {
                return Err(halt);
            }
            let claimed = system.gauge.estimate;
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
            if norm < self.best.as_ref().map_or(iterate.given_norm, |best| best.1) {
                let mut best = self.best.take().map_or_else(|| system.pool.take(), |best| Ok(best.0))?;
                best.copy_from_slice(&iterate.x);
                self.best = Some((best, norm));
            }
            let has_gained = norm < 0.5 * least;
            (least, strikes) = (least.min(norm), if has_gained { 0 } else { strikes + 1 });
            match halt {
                _ if !norm.is_finite() => return Ok(Ending::by(Halt::NotFinite)),
                Halt::Check if strikes < MOST_STRIKES => drifted = norm > 2.0 * claimed || !has_gained,
                Halt::Breakdown(_) if has_gained => {}
                Halt::Check | Halt::Stagnation | Halt::Breakdown(_)
                    if self.is_at_rounding_level(system, iterate, &halt) =>
                {
                    return Ok(Ending { is_at_rounding_level: true, ..Ending::by(Halt::Stagnation) });
                }
                // A recurrence that stalls after coming so far has drifted, as it does if Q is not quite linear.
                Halt::Stagnation if system.gauge.patience.grows && norm < 1e-5 * from => drifted = true,
                halt => return Ok(Ending::by(halt)),
            }
            system.statistics.restarts += 1;
        }
    }

    /// Whether the least residual is within a few roundings of the terms that make it up.
    fn is_at_rounding_level(&self, system: &System, iterate: &Iterate, halt: &Halt) -> bool {
        let (x, norm) =
            self.best.as_ref().map_or((iterate.given, iterate.given_norm), |(x, norm)| (&x[..], *norm));
        let is_small = norm < 1e-3 * system.gauge.reference;
        match system.matrix().and_then(|a| a.stored()).filter(|_| !system.is_distributed()) {
            Some(a) => {
                is_small && norm <= 4.0 * f64::EPSILON * a.norm_of_terms(x, 2f64.powi(-system.exponents[1]))
            }
            // All that can be seen of it then is a recurrence that keeps claiming more than is true.
            None => is_small && matches!(halt, Halt::Check) || norm < 1e-15 * system.gauge.reference,
        }
    }
}
