//! One solve, from top to bottom: survey and scale the system, set the target, guess, iterate, check, and remember.

use super::attempts::Attempts;
use super::choice::{Escalation, Plan, sweeps_suffice};
use super::convergence::{Ending, ErrorTests, FinalCheck, KnownFields};
use super::guess::{Start, USELESS, choose_start};
use super::iterate::Iterate;
use super::nullspace::{FloatingRegions, Projection};
use super::reuse::Reuse;
use super::settings::{Guess, Norm, Nullspace, Settings, Stop};
use super::sizes::Sizes;
use super::spectrum::estimate_spectrum;
use super::state::{Retained, RetainedY, USUAL_LENGTH, Update};
use super::survey::Survey;
use super::system::{Input, System};
use crate::error::Result;
use crate::kernel::Work;
use crate::method::{Halt, Space, Step};
use crate::mode::{Abilities, Side};

/// How a solve ended. There is an x unless the status is negative or the caller's x is the answer.
pub struct Outcome {
    pub x: Option<Work>,
    pub status: Result,
}

pub struct Solve<'a> {
    pub settings: &'a Settings,
    pub plan: &'a Plan,
    /// Whether to begin with the choice that worked last.
    pub resumes: bool,
    pub reuse: &'a mut Reuse,
    pub fields: &'a mut KnownFields,
    pub retained: &'a mut Retained,
}

impl Solve<'_> {
    /// Sets the decoupled rows aside, scales the rest, finds its floating regions, and solves it.
    pub async fn run(
        mut self,
        mut system: System<'_>,
        survey: &mut Survey,
        mut input: Input<'_>,
    ) -> Step<Outcome> {
        let (settings, pool) = (self.settings, system.pool);
        self.fields.set_block(self.plan.block);
        let decoupled = survey.look(&system, settings, self.plan.block, &input);
        let mut decoupled =
            decoupled.or_else(|halt| system.processes.raise(halt).map(|()| Default::default()))?;
        let mut sizes = Sizes::take(&mut system, &input, self.retained, decoupled.count()).await?;
        // The caller's x, if it must be written back even though only its decoupled rows change.
        let mut given = None;
        if sizes.has_decoupled_rows {
            let were_solved = Survey::set_aside(&mut system, &mut decoupled, &mut input).await?;
            given = (!were_solved).then(|| pool.copy_of(&input.x)).transpose()?;
            sizes = Sizes::take(&mut system, &input, self.retained, 0).await?;
        }

        let mut image = pool.take()?;
        sizes.scale(&mut system, &mut input, &mut image).await?;

        survey.find_closure(&mut system, settings, sizes.has_true_sizes).await?;
        system.statistics.floating_regions = survey.null.floating.len();
        let floating = match survey.null.floating[..] {
            [] => None,
            _ => Some(FloatingRegions::new(&mut system, &survey.null).await?),
        };

        let mut outcome = self.solve_scaled(system, &sizes, &input, image, floating).await?;
        outcome.x = outcome.x.or(given.filter(|_| outcome.status.is_ok()));
        outcome.x.iter_mut().for_each(|x| decoupled.write(x));
        Ok(outcome)
    }

    /// `r` comes as A x for the caller's x.
    async fn solve_scaled(
        &mut self,
        system: System<'_>,
        sizes: &Sizes,
        input: &Input<'_>,
        mut r: Work,
        mut floating: Option<FloatingRegions<'_>>,
    ) -> Step<Outcome> {
        // The system will borrow the projected b, so that must be declared first.
        let (settings, no_state, projection) = (self.settings, Retained::default(), &mut None);
        let mut system = system;
        let before = if sizes.state_fits { &*self.retained } else { &no_state };
        let escalation = Escalation::new(&self.plan.choices, if self.resumes { before.choice } else { 0 });
        let mut attempts = Attempts::new(settings, self.reuse, escalation, sizes.unknowns);
        attempts.describe(system.statistics);

        // The right-hand side and the target. With nullspace=project, the projected b replaces the caller's for good.
        let projects = settings.nullspace == Nullspace::Project;
        if let Some(floating) = &floating {
            *projection = Some(project(&mut system, floating, &input.b, projects).await?);
        }
        let projection = projection.as_ref();
        system.statistics.imbalance = projection.map_or(0.0, |projection| projection.share);
        system.b = projection.filter(|_| projects).map_or(&input.b, |projection| &projection.b);
        let mut norm = sizes.set_target(&mut system, settings, input, &mut r).await?;
        if system.operator.has_exact_copy() && norm <= system.stopping.target {
            norm = system.residual(&input.x, &mut r).await?;
        }
        let mut check = FinalCheck::new(&system, norm);
        if let Some(floating) = &mut floating {
            choose_means(&mut system, settings, floating, &input.x, [norm, sizes.entry]).await?;
        }
        system.floating = floating.as_ref();

        // A few sweeps cost less than the history would, unless the caller has asked for one.
        let mut history = settings.history.unwrap_or(USUAL_LENGTH);
        if let Some((sweeps, a)) = self.plan.sweeps.as_ref().zip(system.operator.matrix())
            && sweeps_suffice(&system, a, norm)?
        {
            attempts.open_with(sweeps, system.statistics);
            history = settings.history.unwrap_or(0);
        }

        if settings.spectrum > 0 {
            attempts.provide_preconditioner(&mut system, true).await?;
            estimate_spectrum(&mut system, settings.spectrum.min(sizes.unknowns)).await?;
        }
        if (sizes.b_is_zero() || projects && system.stopping.rhs_norm == 0.0)
            && settings.stop != Stop::Initial
        {
            return zero_solution(&mut system, projects).await;
        }
        let mut tests = system
            .stopping
            .has_error_tests
            .then(|| ErrorTests::new(self.fields, &system, settings.rtol, sizes.unknowns));
        if let Some(projection) = projection.filter(|projection| !projects && projection.share > 0.0) {
            norm = check.iterate_on(&mut system, projection, &mut r).await?;
        }

        // The guess and the iteration, unless the caller's x is the answer already.
        let mut iterate = Iterate::new(&system, &input.x, r, norm)?;
        let keeps_x = settings.may_keep_x()
            && accepts_given(&mut system, before, &mut attempts, tests.as_mut(), &mut iterate).await?;
        let (mut start, mut ending) = (Start::default(), Ending { has_new_x: false, ..Ending::CONVERGED });
        if !keeps_x {
            start =
                choose_start(&mut system, settings, (before, history), &mut attempts, &mut iterate).await?;
            if system.norm.weights().is_none() {
                system.statistics.starting_residual = system.scaling.unscaled(iterate.norm);
            }
            ending = attempts.run(&mut system, &mut iterate, tests.as_mut()).await?;
            start.fit.note_residual(system.team, Some(&iterate.r[..]).filter(|_| ending.halt.is_none()));
        }

        // The status, by the caller's own b and norm.
        match check.judge(&mut system, tests.as_mut(), &mut iterate, &mut ending).await {
            Err(Halt::Stopped) => ending.halt = Some(Halt::Stopped),
            judged => judged?,
        }
        let Iterate { mut x, y, .. } = iterate;
        if input.is_single && ending.has_new_x {
            system.report_rounded(&x).await?;
        }
        let status = check.status(&system, settings, &ending);

        // The state for the next solve.
        if keeps_x || ending.is_worth_keeping() {
            let solution = if ending.has_new_x { &x[..] } else { &input.x };
            let mut update = Update::from_solution(&mut system, history, before, solution, start.fit).await?;
            update.share_left = start.share_left;
            update.choice = (ending.halt.is_none() && !keeps_x).then(|| attempts.choice_index());
            if let Some((x0, y)) = start.x0.zip(y) {
                update.y = Some(RetainedY { x0, y, x: system.pool.copy_of(&x)?, scaling: system.scaling });
            }
            self.retained.apply(&system, settings, update, sizes.state_fits);
        }
        system.scaling.unscale_solution(system.team, &mut x);
        let is_usable = ending.has_new_x && (status.is_ok() || system.team.survey(&x).0.is_finite());
        Ok(Outcome { x: is_usable.then_some(x), status })
    }
}

/// The part of b that the floating regions allow, with the rest measured in the norm of the stopping rule.
async fn project(
    system: &mut System<'_>,
    floating: &FloatingRegions<'_>,
    b: &[f64],
    wholly: bool,
) -> Step<Projection> {
    let mut projection = Projection::new(system, floating, b, wholly).await?;
    if system.norm.kind() != Norm::Euclidean {
        let mut rest = system.pool.copy_of(b)?;
        system.team.add_multiple(&mut rest, -1.0, &projection.b);
        projection.imbalance.norm = system.in_chosen_norm(projection.imbalance.norm, &rest).await?;
    }
    Ok(projection)
}

/// Each floating region keeps the mean of the caller's x, whose residual has this `norm`. If that x is far off it may be
/// uninitialised, and a mean is then kept only if its rounding, times a typical `entry`, stays below the target.
async fn choose_means(
    system: &mut System<'_>,
    settings: &Settings,
    floating: &mut FloatingRegions<'_>,
    x: &[f64],
    [norm, entry]: [f64; 2],
) -> Step {
    floating.completes = settings.iteration.as_ref().is_none_or(|named| {
        settings.has_error_tests && named.side == Side::Right && named.needs() == Abilities::PLAIN
    });
    if settings.guess == Guess::Zero || settings.nullspace == Nullspace::Constant {
        return Ok(());
    }
    let is_meant = settings.nullspace == Nullspace::Project || norm <= USELESS * system.stopping.reference;
    let harmless = system.stopping.target / (f64::EPSILON * system.scaling.on_entries() * entry);
    floating.keep_means_of(system, x, if is_meant { f64::INFINITY } else { harmless }).await
}

/// The answer to b = 0. With `nullspace=project` each floating region keeps its mean.
async fn zero_solution(system: &mut System<'_>, projects: bool) -> Step<Outcome> {
    let mut x = system.pool.zeros()?;
    if let Some(floating) = system.floating.filter(|_| projects) {
        floating.set_means(system, &mut x).await?;
        system.scaling.unscale_solution(system.team, &mut x);
    }
    system.report(0.0);
    Ok(Outcome { x: Some(x), status: Ok(()) })
}

/// Whether the caller's x is the answer. If the error tests reject it, they have put weights into the norm.
async fn accepts_given(
    system: &mut System<'_>,
    before: &Retained,
    attempts: &mut Attempts<'_>,
    tests: Option<&mut ErrorTests<'_>>,
    iterate: &mut Iterate<'_>,
) -> Step<bool> {
    let passes = iterate.norm <= system.stopping.target;
    let Some(tests) = tests.filter(|_| passes) else { return Ok(passes) };
    let is_known = before.is_unchanged(system.statistics.rhs_norm, system.statistics.initial_residual);
    tests.has_passed_before = system.summed([f64::from(!is_known)]).await? == [0.0];
    if !tests.has_passed_before && iterate.norm > 0.0 {
        attempts.provide_for_tests(system).await?;
    }
    let passes = tests.accept(system, iterate.given, &mut iterate.r, &mut iterate.norm).await?;
    tests.has_passed_before = false;
    iterate.given_norm = iterate.norm;
    Ok(passes)
}
