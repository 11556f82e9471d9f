//! The course of one solve: survey and scale the system, choose the start, iterate until the guards agree, and report.

use super::choice::{Choice, Fallback, Iterate};
use super::guards::Guards;
use super::guess::{Start, USELESS, choose_start};
use super::reuse::Reuse;
use super::scaling::Sizes;
use super::settings::{Guess, Norm, Nullspace, Settings, Stop};
use super::singular::{Balance, Projection};
use super::spectrum::estimate_spectrum;
use super::state::{Retained, RetainedY, Update};
use super::stopping::Ending;
use super::survey::Survey;
use super::system::{Input, System};
use super::verdict::Goal;
use crate::error::Result;
use crate::kernel::Work;
use crate::method::{Halt, Space, Step};

/// Each round of the guards asks for all that is missing, so more than two are rare.
const MOST_ROUNDS: usize = 6;

/// How an attempt ended. There is an x unless the status is negative or the caller's x is the answer.
pub struct Outcome {
    pub x: Option<Work>,
    pub status: Result,
}

pub struct Course<'a> {
    pub settings: &'a Settings,
    pub choices: &'a [Choice],
    /// Whether to begin with the choice that worked last.
    pub resumes: bool,
    pub reuse: &'a mut Reuse,
    pub retained: &'a mut Retained,
}

impl Course<'_> {
    pub async fn run(
        mut self,
        mut system: System<'_>,
        survey: &mut Survey,
        mut input: Input<'_>,
    ) -> Step<Outcome> {
        let (settings, pool) = (self.settings, system.pool);
        let lone = survey.look(&system, settings, &input);
        let mut lone = lone.or_else(|halt| system.raise(halt).map(|()| Default::default()))?;
        let mut sizes = Sizes::take(&mut system, &input, self.retained, lone.count()).await?;
        let mut given = None;
        if sizes.has_lone {
            let were_solved = Survey::set_aside(&mut system, &mut lone, &mut input).await?;
            given = (!were_solved).then(|| pool.copy_of(&input.x)).transpose()?;
            sizes = Sizes::take(&mut system, &input, self.retained, 0).await?;
        }
        let mut image = pool.take()?;
        sizes.scale(&mut system, &mut input, &mut image).await?;
        survey.find_closure(&mut system, settings, sizes.has_true_sizes).await?;
        system.statistics.floating_regions = survey.null.floating.len();
        let balance = match survey.null.floating[..] {
            [] => None,
            _ => Some(Balance::new(&mut system, &survey.null).await?),
        };

        let mut outcome = self.solve(system, &sizes, &input, image, balance).await?;
        outcome.x = outcome.x.or(given.filter(|_| outcome.status.is_ok()));
        outcome.x.iter_mut().for_each(|x| lone.write(x));
        Ok(outcome)
    }

    /// Solves the scaled system. `r` comes as A x.
    async fn solve(
        &mut self,
        system: System<'_>,
        sizes: &Sizes,
        input: &Input<'_>,
        mut r: Work,
        mut balance: Option<Balance<'_>>,
    ) -> Step<Outcome> {
        let (settings, pool, nothing, projection);
        let mut system = system;
        (settings, pool, nothing) = (self.settings, system.pool, Retained::default());
        let before = if sizes.state_fits { &*self.retained } else { &nothing };
        let first = if self.resumes { before.choice } else { 0 };
        let mut fallback = Fallback::new(settings, self.reuse, self.choices, first, sizes.unknowns);
        fallback.describe(system.statistics);

        let projects = settings.nullspace == Nullspace::Project;
        projection = match &balance {
            Some(balance) => Some(project(&mut system, balance, &input.b, projects).await?),
            None => None,
        };
        system.statistics.imbalance = projection.as_ref().map_or(0.0, |projection| projection.share);
        system.b = projection.as_ref().filter(|_| projects).map_or(&input.b, |projection| &projection.b);
        let mut norm = sizes.set_target(&mut system, settings, input, &mut r).await?;
        if system.has_exact_copy() && norm <= system.stopping.target {
            norm = system.residual(&input.x, &mut r).await?;
        }
        let mut goal = Goal::new(&system, norm);
        if let Some(balance) = &mut balance {
            if settings.guess != Guess::Zero && settings.nullspace != Nullspace::Constant {
                // An x that is far off may be rubbish. Its means are kept unless their rounding would spoil the residual.
                let is_meant = projects || norm <= USELESS * system.stopping.reference;
                let harmless = system.stopping.target / (f64::EPSILON * system.unit() * sizes.entry);
                balance
                    .keep_means_of(&mut system, &input.x, if is_meant { f64::INFINITY } else { harmless })
                    .await?;
            }
            balance.deflates = settings.iteration.is_none() && settings.nullspace != Nullspace::Constant;
        }
        system.balance = balance.as_ref();
        if settings.spectrum > 0 {
            fallback.prepare(&mut system, true).await?;
            estimate_spectrum(&mut system, settings.spectrum.min(sizes.unknowns)).await?;
        }
        if (sizes.b_is_zero() || projects && system.stopping.rhs_norm == 0.0)
            && settings.stop != Stop::Initial
        {
            return zero_solution(&mut system, projects).await;
        }
        let mut guards = system.is_guarded.then(|| Guards::new(settings, &system, sizes.unknowns));
        if let Some(projection) = projection.as_ref().filter(|projection| !projects && projection.share > 0.0)
        {
            norm = goal.narrow(&mut system, projection, &mut r).await?;
        }

        let mut iterate = Iterate::new(&system, &input.x, r, norm)?;
        let is_answer = settings.may_keep_x()
            && given_will_do(&mut system, settings, before, guards.as_mut(), &mut iterate).await?;
        let (mut start, mut ending) = (Start::default(), Ending { has_new_x: false, ..Ending::CONVERGED });
        if !is_answer {
            start = choose_start(&mut system, settings, before, &mut fallback, &mut iterate).await?;
            if system.weights.is_none() {
                system.statistics.starting_residual = system.unscaled(iterate.norm);
            }
            let (from, spent) = (iterate.norm, system.work());
            ending = iterate_until_right(&mut system, &mut fallback, &mut iterate, guards.as_mut()).await?;
            start.appraisal.digit_cost = (system.work() - spent) / (from / iterate.norm).log10().max(0.5);
            start.appraisal.energy_fit.take_if(|_| ending.halt.is_some());
            start
                .appraisal
                .energy_fit
                .iter_mut()
                .for_each(|known| system.team.add_multiple(&mut known.r, -1.0, &iterate.r));
        }
        match goal.judge(&mut system, guards.as_ref(), &mut iterate, &mut ending).await {
            Err(Halt::Stopped) => ending.halt = Some(Halt::Stopped),
            judged => judged?,
        }
        let Iterate { mut x, y, .. } = iterate;
        if input.is_single && ending.has_new_x {
            system.report_rounded(&x).await?;
        }
        let status = goal.status(&system, settings, &ending);

        if is_answer || ending.is_worth_keeping() {
            let solution = if ending.has_new_x { &x[..] } else { &input.x };
            let mut update =
                Update::from_solution(&mut system, settings, before, solution, start.appraisal).await?;
            update.choice = (ending.halt.is_none() && !is_answer).then(|| fallback.current());
            if let Some((x0, y)) = start.x0.zip(y) {
                update.y = Some(RetainedY { x0, y, x: pool.copy_of(&x)?, exponents: system.exponents });
            }
            self.retained.apply(&system, settings, update, sizes.state_fits);
        }
        system.shift_solution(&mut x, 1);
        let is_usable = ending.has_new_x && (status.is_ok() || system.team.survey(&x).0.is_finite());
        Ok(Outcome { x: is_usable.then_some(x), status })
    }
}

/// The part of b that the floating regions allow, with the rest measured in the norm of the rule.
async fn project(
    system: &mut System<'_>,
    balance: &Balance<'_>,
    b: &[f64],
    wholly: bool,
) -> Step<Projection> {
    let mut projection = Projection::new(system, balance, b, wholly).await?;
    if system.norm != Norm::Euclidean {
        let mut rest = system.pool.copy_of(b)?;
        system.team.add_multiple(&mut rest, -1.0, &projection.b);
        projection.imbalance.norm = system.in_chosen_norm(projection.imbalance.norm, &rest).await?;
    }
    Ok(projection)
}

/// The answer to b = 0. With `nullspace=project` each floating region keeps its mean.
async fn zero_solution(system: &mut System<'_>, projects: bool) -> Step<Outcome> {
    let mut x = system.pool.zeros()?;
    if let Some(balance) = system.balance.filter(|_| projects) {
        balance.pin(system, &mut x).await?;
        system.shift_solution(&mut x, 1);
    }
    system.report(0.0);
    Ok(Outcome { x: Some(x), status: Ok(()) })
}

/// Whether the caller's x is the answer. If the guards object, the iterate's residual has a new norm.
async fn given_will_do(
    system: &mut System<'_>,
    settings: &Settings,
    before: &Retained,
    guards: Option<&mut Guards<'_>>,
    iterate: &mut Iterate<'_>,
) -> Step<bool> {
    let mut passes = iterate.norm <= system.stopping.target;
    if let Some(guards) = guards.filter(|_| Guards::may_decide(system, iterate.norm)) {
        let has_changed = before.has_changed(system.statistics.rhs_norm, system.statistics.initial_residual);
        let is_stale = !settings.names_tolerance() && system.summed([f64::from(has_changed)]).await? != [0.0];
        if passes || is_stale {
            passes &=
                guards.settle(system, iterate.given, &mut iterate.r, &mut iterate.norm, is_stale).await?;
            iterate.given_norm = iterate.norm;
        }
    }
    Ok(passes)
}

async fn iterate_until_right(
    system: &mut System<'_>,
    fallback: &mut Fallback<'_>,
    iterate: &mut Iterate<'_>,
    mut guards: Option<&mut Guards<'_>>,
) -> Step<Ending> {
    let mut ending = fallback.run(system, iterate).await?;
    for _ in 0..MOST_ROUNDS {
        let Some(guards) = guards.as_mut().filter(|_| ending.halt.is_none()) else { break };
        match guards.settle(system, &iterate.x, &mut iterate.r, &mut iterate.norm, false).await {
            Ok(true) => break,
            Ok(false) => {}
            Err(Halt::Stopped) => return Ok(Ending::by(Halt::Stopped)),
            Err(halt) => return Err(halt),
        }
        system.statistics.restarts += 1;
        iterate.start_again(system)?;
        ending = fallback.run(system, iterate).await?;
    }
    Ok(ending)
}
