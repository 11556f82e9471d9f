//! Recent solutions, kept as a basis whose first j vectors span the latest j of them.
//!
//! The solutions of a transient are nearly dependent, and what sets them apart is what predicts the next. A solution
//! less its best fit in the basis is orthogonal to that, in the fit's norm. So rotations alone keep the basis sound.

use super::energies::{Energies, EnergyFit};
use crate::kernel::Work;
use crate::method::{Space, Step, Turns};

/// A guess that leaves more than this share of the caller's residual has not paid for itself.
const POOR_GAIN: f64 = 0.5;
/// After so many poor guesses in a row the history is dropped, and after as many more again.
const MOST_MISSES: usize = 8;
/// For how many solves it is then not kept: the first time, the second, and so on.
const RESTS: [usize; 4] = [40, 80, 160, 320];

/// The length that the history starts with and may grow to, unless the caller names one.
pub const USUAL_LENGTH: usize = 7;
const LONGEST: usize = 15;
/// The length is chosen anew after so many solves, which span whole steps of one, two or three correctors.
const WINDOW: usize = 6;
/// After so many a short history gets the usual length again, since an old vector may pay where newer ones do not.
const ROUND: usize = 10 * WINDOW;

#[derive(Default)]
pub struct History {
    pub basis: Vec<Work>,
    /// Empty unless the latest solve had an energy norm.
    pub energies: Energies,
    /// Poor guesses in a row, and the solves that are left of a rest.
    pub misses: usize,
    pub rest: usize,
    /// The length that has been found to pay; 0 before there is one.
    pub paying: usize,
    /// Solves of this round that have been weighed, and the products that each vector has saved in this window.
    pub weighed: usize,
    pub savings: Vec<f64>,
}

/// What a solve tells of the history.
#[derive(Default)]
pub struct Appraisal {
    /// The share of the caller's residual that the guess left, if the history had a fair try at it.
    pub gain: Option<f64>,
    /// The fit of the solution in the basis, and its weights.
    pub fitted: Option<Work>,
    pub coordinates: Vec<f64>,
    /// In products: what a vector cost, and what the iteration paid for a digit.
    pub vector_cost: f64,
    pub digit_cost: f64,
    /// If that was in the energy norm.
    pub energy_fit: Option<EnergyFit>,
}

/// A solution less its fit in the basis, ready to be added without any more sums.
pub struct Addition {
    remainder: Work,
    turns: Turns,
    /// Those of the basis and the remainder, or none.
    energies: Energies,
}

impl History {
    /// How many vectors to keep, given the number that the caller has named.
    pub fn capacity(&self, named: Option<usize>) -> usize {
        named.unwrap_or(if self.paying > 0 { self.paying } else { USUAL_LENGTH })
    }

    /// Returns None if x adds nothing to the basis.
    pub async fn prepare(
        &self,
        space: &mut impl Space,
        x: &[f64],
        appraisal: &mut Appraisal,
    ) -> Step<Option<Addition>> {
        let (mut remainder, coordinates) =
            (appraisal.fitted.take().map_or_else(|| space.pool().zeros(), Ok)?, &appraisal.coordinates);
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
        let energies = match appraisal.energy_fit.take() {
            Some(energy_fit) => {
                energy_fit.energies_with(space, &self.basis[..coordinates.len()], &remainder).await?
            }
            None => Energies::default(),
        };
        Ok(Some(Addition { remainder, turns: Turns::new(coordinates, square.sqrt()), energies }))
    }

    /// Puts the new solution first, and drops the oldest.
    pub fn add(
        &mut self,
        space: &impl Space,
        addition: Addition,
        appraisal: &Appraisal,
        named: Option<usize>,
    ) {
        self.basis.truncate(appraisal.coordinates.len());
        if named.is_none() && self.basis.len() == self.capacity(None) {
            self.weigh(&addition.turns, appraisal);
        }
        let capacity = self.capacity(named);
        addition.turns.insert(space.team(), addition.remainder, &mut self.basis, capacity);
        self.energies = addition.energies;
        self.energies.turn(&addition.turns, capacity);
    }

    /// Credits each vector with the digits that it added to the fit, and after a window keeps those that paid.
    fn weigh(&mut self, turns: &Turns, appraisal: &Appraisal) {
        self.savings.resize(self.basis.len(), 0.0);
        for (saving, left) in self.savings.iter_mut().zip(turns.shares_left()) {
            *saving -= left.max(1e-16).log10() * appraisal.digit_cost + appraisal.vector_cost;
        }
        self.weighed += 1;
        if self.weighed.is_multiple_of(WINDOW) {
            let totals = self
                .savings
                .drain(..)
                .scan(0.0, |total, saving| Some(*total + saving).inspect(|next| *total = *next));
            let best = (1..).zip(totals).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0);
            self.paying = if best == self.basis.len() { LONGEST.min(best + 2) } else { best + 1 };
        }
        if self.weighed >= ROUND {
            (self.weighed, self.paying) = (0, self.paying.max(USUAL_LENGTH));
        }
    }

    /// Takes note of the share of the residual that a guess left, if one was made.
    pub fn review(&mut self, gain: Option<f64>) {
        self.rest = self.rest.saturating_sub(1);
        let Some(gain) = gain else { return };
        self.misses = if gain > POOR_GAIN { self.misses + 1 } else { 0 };
        if self.misses > 0 && self.misses.is_multiple_of(MOST_MISSES) {
            let rests = (self.misses / MOST_MISSES).min(RESTS.len());
            *self = Self { rest: RESTS[rests - 1], misses: rests * MOST_MISSES, ..Self::default() };
        }
    }
}
