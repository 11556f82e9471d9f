//! Recent solutions, kept as a basis whose first j vectors span the latest j of them.
//!
//! The solutions of a transient are nearly dependent, and their small differences are what predicts the next. So the basis is
//! kept orthogonal. A solution less its best fit in the basis is already orthogonal to it, in the norm of the fit. Givens
//! rotations then move the new solution to the front, and the oldest direction is dropped.

use super::energies::{Energies, EnergyFit};
use crate::kernel::{Team, Work};
use crate::method::{Space, Step, Turns};

/// The length of the history, unless the caller names one.
pub const USUAL_LENGTH: usize = 7;
/// After `MOST_MISSES` guesses in a row that do not halve the residual, no history is kept for `PAUSE` solves. With unrelated
/// sources and a loose tolerance, the guess would cost half as much as the solve.
const MOST_MISSES: usize = 8;
const PAUSE: usize = 60;

#[derive(Default)]
pub struct History {
    pub basis: Vec<Work>,
    /// Empty unless the latest solve had an energy norm.
    pub energies: Energies,
    /// Poor guesses in a row, and the solves that are left of a pause.
    pub misses: usize,
    pub pause: usize,
}

/// The best fit of the coming solution in the basis, as the guess has found it.
#[derive(Default)]
pub struct Fit {
    pub fitted: Option<Work>,
    pub coordinates: Vec<f64>,
    /// If the fit was in the energy norm.
    pub energy_fit: Option<EnergyFit>,
}

impl Fit {
    /// Takes the residual of the solution, or None if the iteration has not converged.
    pub fn note_residual(&mut self, team: &Team, r: Option<&[f64]>) {
        match (&mut self.energy_fit, r) {
            (Some(energy_fit), Some(r)) => team.add_multiple(&mut energy_fit.r, -1.0, r),
            _ => self.energy_fit = None,
        }
    }
}

/// A solution less its fit, ready to be added without any more sums.
pub struct Addition {
    remainder: Work,
    /// How many vectors of the basis it was fitted with.
    fitted_with: usize,
    turns: Turns,
    /// Those of these vectors and the remainder, or none.
    energies: Energies,
}

impl History {
    /// Returns None if x adds nothing to the basis.
    pub async fn prepare(&self, space: &mut impl Space, x: &[f64], fit: Fit) -> Step<Option<Addition>> {
        let Fit { fitted, coordinates, energy_fit } = fit;
        let mut remainder = fitted.map_or_else(|| space.pool().zeros(), Ok)?;
        let sums = space.team().update([&mut remainder], [x], |[remainder], [x]| {
            *remainder = x - *remainder;
            [*remainder * *remainder]
        });
        let [square] = space.summed(sums).await?;
        let whole = coordinates.iter().fold(square, |sum, h| sum + h * h);
        let is_new = square.is_normal() && square > 1e-30 * whole;
        if !is_new {
            return Ok(None);
        }
        let (fitted_with, turns) = (coordinates.len(), Turns::new(&coordinates, square.sqrt()));
        let energies = match energy_fit {
            Some(energy_fit) => {
                energy_fit.energies_with(space, &self.basis[..fitted_with], &remainder).await?
            }
            None => Energies::default(),
        };
        Ok(Some(Addition { remainder, fitted_with, turns, energies }))
    }

    /// Takes note of a solve, and of the share of the residual that its guess left, if it made one.
    pub fn review(&mut self, share_left: Option<f64>) {
        self.pause = self.pause.saturating_sub(1);
        share_left.inspect(|share| self.misses = if *share > 0.5 { self.misses + 1 } else { 0 });
        if self.misses >= MOST_MISSES {
            *self = Self { pause: PAUSE, ..Self::default() };
        }
    }

    /// Puts the new solution first, and keeps at most `capacity` vectors.
    pub fn add(&mut self, team: &Team, addition: Addition, capacity: usize) {
        self.basis.truncate(addition.fitted_with);
        addition.turns.insert(team, addition.remainder, &mut self.basis, capacity);
        self.energies = addition.energies;
        self.energies.turn(&addition.turns, capacity);
    }
}
