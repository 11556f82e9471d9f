//! The initial guess.

mod images;
mod least_energy;
mod least_residual;
mod sample;

use crate::kernel::Work;
use crate::method::{Step, add_image_of_y};
use crate::solver::attempts::Attempts;
use crate::solver::iterate::Iterate;
use crate::solver::settings::{Guess, Settings};
use crate::solver::state::{Fit, Retained, RetainedY};
use crate::solver::system::System;
use least_energy::{best_multiple, least_energy};
use least_residual::least_residual;

/// An x whose residual is this many times larger than b can only add rounding errors to a combination.
pub const USELESS: f64 = 1e3;

#[derive(Default)]
pub struct Start {
    pub fit: Fit,
    /// The share of the caller's residual that the guess left, if it had two solutions or more to work with.
    pub share_left: Option<f64>,
    /// For variants 4 to 6: x = x0 + P2^-1 D'y, with the iterate's y.
    pub x0: Option<Work>,
}

/// Sets the iterate, which comes with the residual of the caller's x, to the start that the settings ask for. It may use
/// `length` vectors of the history.
pub async fn choose_start(
    system: &mut System<'_>,
    settings: &Settings,
    (before, length): (&Retained, usize),
    attempts: &mut Attempts<'_>,
    iterate: &mut Iterate<'_>,
) -> Step<Start> {
    let retains_y = settings.iteration.as_ref().is_some_and(|iteration| iteration.method.retains_y());
    let held = before.y.as_ref().filter(|held| retains_y && held.scaling == system.scaling);
    let mut start = Start::default();
    match (settings.guess, held) {
        (Guess::Y, Some(held)) => return resume_y(system, attempts, held, iterate).await,
        (Guess::X, _) if iterate.norm < 1e100 * system.stopping.reference => {
            system.team.copy(&mut iterate.x, iterate.given)
        }
        (Guess::Auto, _) => {
            if iterate.norm <= USELESS * system.stopping.reference {
                system.team.copy(&mut iterate.x, iterate.given);
            } else {
                iterate.set_to_zero(system);
            }
            let history = &before.history.basis[..before.history.basis.len().min(length)];
            let image = match held {
                Some(held) => Some(image_of_y(system, attempts, held).await?),
                None => None,
            };
            let retained_x = held.filter(|_| history.is_empty()).map(|held| &held.x);
            let vectors: Vec<&[f64]> =
                history.iter().chain(retained_x).chain(&image).map(|work| &work[..]).collect();
            let from = iterate.norm;
            let is_far = from > system.stopping.rhs_norm;
            if attempts.choice().iteration.method.has_energy_norm() && system.norm.weights().is_none() {
                if !history.is_empty() {
                    start.fit = least_energy(system, (&vectors, &before.history.energies), iterate).await?;
                } else if is_far {
                    best_multiple(system, iterate).await?;
                }
            } else if !vectors.is_empty() || is_far {
                start.fit = least_residual(system, (&vectors, history.len()), iterate).await?;
            }
            system.statistics.history = history.len();
            start.share_left =
                (history.len() >= 2 && iterate.norm > system.stopping.target).then(|| iterate.norm / from);
        }
        _ => iterate.set_to_zero(system),
    }
    if retains_y {
        (start.x0, iterate.y) = (Some(system.pool.copy_of(&iterate.x)?), Some(system.pool.zeros()?));
    }
    Ok(start)
}

/// x0 + P2^-1 D'y, with the new matrix and factors.
async fn image_of_y(system: &mut System<'_>, attempts: &mut Attempts<'_>, held: &RetainedY) -> Step<Work> {
    attempts.provide_preconditioner(system, false).await?;
    let mut x = system.pool.copy_of(&held.x0)?;
    add_image_of_y(system, &held.y, &mut x).await?;
    system.clear_gaps(&mut x);
    Ok(x)
}

/// The retained x goes first: where y is huge, x rebuilt from it has lost digits.
async fn resume_y(
    system: &mut System<'_>,
    attempts: &mut Attempts<'_>,
    held: &RetainedY,
    iterate: &mut Iterate<'_>,
) -> Step<Start> {
    iterate.x.copy_from_slice(&held.x);
    system.clear_gaps(&mut iterate.x);
    iterate.norm = system.residual(&iterate.x, &mut iterate.r).await?;
    let passes = iterate.norm <= system.stopping.target;
    if !passes {
        iterate.x = image_of_y(system, attempts, held).await?;
        iterate.norm = system.residual(&iterate.x, &mut iterate.r).await?;
    }
    let (mut x0, mut y) = (system.pool.copy_of(&held.x0)?, system.pool.copy_of(&held.y)?);
    [&mut x0, &mut y].into_iter().for_each(|vector| system.clear_gaps(vector));
    if !iterate.norm.is_finite() {
        iterate.set_to_zero(system);
        [&mut x0, &mut y].into_iter().for_each(|vector| vector.fill(0.0));
    }
    iterate.y = Some(y);
    Ok(Start { x0: Some(x0), ..Start::default() })
}
