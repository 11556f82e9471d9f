//! What a solver carries from one time step to the next.

mod energies;
mod format;
mod history;

use crate::kernel::Work;
use crate::method::{Halt, Step};
use crate::solver::settings::Settings;
use crate::solver::system::{Scaling, System};
pub use energies::{Energies, EnergyFit};
use history::{Addition, History};
pub use history::{Fit, USUAL_LENGTH};

/// After so many calls on a later choice, `auto` tries its first again.
const SOLVES_ON_CHOICE: usize = 50;
/// A call counts once more for every so many solves with the preconditioner, as a failed try costs less beside a long call.
const LONG_SOLVE: usize = 20;

/// The paper's state for variants 4 to 6: x = x0 + P2^-1 D'y.
pub struct RetainedY {
    pub x0: Work,
    pub y: Work,
    pub x: Work,
    /// That of the system that they belong to.
    pub scaling: Scaling,
}

#[derive(Default)]
pub struct Retained {
    /// The length of the vectors, once there has been a solve.
    pub order: Option<usize>,
    pub history: History,
    pub y: Option<RetainedY>,
    /// The one of `auto`'s choices that worked last, and how many solves have used it.
    pub choice: usize,
    pub solves_on_choice: usize,
    /// The norms of b and of the residual that the last solve left; zeros if there was none.
    pub last: [f64; 2],
    /// Whether this was loaded and has not been used yet.
    pub is_loaded: bool,
}

/// What one solve adds. It is gathered in full first, so that an error on the way changes nothing.
#[derive(Default)]
pub struct Update {
    addition: Option<Addition>,
    pub y: Option<RetainedY>,
    pub choice: Option<usize>,
    /// The share of the caller's residual that the guess left.
    pub share_left: Option<f64>,
}

impl Update {
    pub async fn from_solution(
        system: &mut System<'_>,
        length: usize,
        before: &Retained,
        x: &[f64],
        fit: Fit,
    ) -> Step<Self> {
        // A solution that took no iteration is one that the history, or the caller, already knows.
        let is_known = system.stopping.iterations == 0 && !before.history.basis.is_empty();
        if length == 0 || before.history.pause > 0 || is_known {
            return Ok(Self::default());
        }
        match before.history.prepare(system, x, fit).await {
            Err(Halt::Stopped) => Ok(Self::default()),
            addition => Ok(Self { addition: addition?, ..Self::default() }),
        }
    }
}

impl Retained {
    /// Takes in an update, on top of the present state if that `fits` the system and otherwise in its place.
    pub fn apply(&mut self, system: &System, settings: &Settings, update: Update, fits: bool) {
        if !fits {
            *self = Self::default();
        }
        (self.order, self.is_loaded) = (Some(system.pool.vector_len()), false);
        if let Some(addition) = update.addition {
            self.history.add(system.team, addition, settings.history.unwrap_or(USUAL_LENGTH));
        }
        self.last = [system.statistics.rhs_norm, system.statistics.residual];
        self.history.review(update.share_left);
        self.y = update.y.or(self.y.take());
        if let Some(choice) = update.choice {
            let weight = 1 + system.statistics.precond_solves / LONG_SOLVE;
            let solves = if choice == self.choice && choice > 0 { self.solves_on_choice + weight } else { 0 };
            (self.choice, self.solves_on_choice) =
                if solves < SOLVES_ON_CHOICE { (choice, solves) } else { (0, 0) };
        }
    }

    /// Whether these norms of b and of the caller's residual are what the last solve left.
    pub fn is_unchanged(&self, rhs_norm: f64, residual: f64) -> bool {
        rhs_norm == self.last[0] && (residual - self.last[1]).abs() <= 1e-3 * residual
    }

    pub fn holds_vectors(&self) -> bool {
        self.y.is_some() || !self.history.basis.is_empty()
    }

    /// A whole number that differs between two states unless they hold the same kinds of vectors and the same choice.
    /// It is small, so that the sum of its squares over many processes is exact.
    pub fn signature(&self) -> f64 {
        let History { basis, energies, pause, .. } = &self.history;
        let flags = [self.y.is_some(), energies.are_trusted, *pause > 0];
        let counts = basis.len() + 33 * self.choice;
        flags.into_iter().fold(counts, |number, flag| 2 * number + usize::from(flag)) as f64
    }
}
