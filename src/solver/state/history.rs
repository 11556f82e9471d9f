//! Recent solutions, kept as an orthonormal basis whose first j vectors span the latest j of them.
//!
//! The solutions of a transient are nearly dependent, and what sets them apart is what predicts the next.

use crate::kernel::Work;
use crate::method::{Space, Step, Turns, orthogonalize};

/// A guess that leaves more than this share of the caller's residual has not paid for itself.
const POOR_GAIN: f64 = 0.5;
/// After so many poor guesses in a row the history is dropped, and not kept for `REST` solves.
const MOST_MISSES: usize = 8;
const REST: usize = 40;

#[derive(Default)]
pub struct History {
    pub basis: Vec<Work>,
    pub misses: usize,
    pub rest: usize,
}

/// A solution split into its part in the basis and a remainder, ready to be added without any more sums.
pub struct Addition {
    remainder: Work,
    turns: Turns,
}

impl History {
    /// Returns None if x adds nothing to the basis.
    pub async fn prepare(basis: &[Work], space: &mut impl Space, x: &[f64]) -> Step<Option<Addition>> {
        let (mut remainder, mut coordinates) = (space.pool().take()?, vec![0.0; basis.len()]);
        space.team().copy(&mut remainder, x);
        let square = if basis.is_empty() {
            space.dot(x, x).await?
        } else {
            // Nearly all of x cancels, so one pass would leave a remainder far from orthogonal.
            orthogonalize(space, basis, &mut remainder, &mut coordinates).await?;
            orthogonalize(space, basis, &mut remainder, &mut coordinates).await?
        };
        let whole = coordinates.iter().fold(square, |sum, h| sum + h * h);
        let is_new = square.is_normal() && square > 1e-30 * whole;
        Ok(is_new.then(|| Addition { remainder, turns: Turns::new(&coordinates, square.sqrt()) }))
    }

    /// Puts the new solution first, and drops the oldest.
    pub fn add(&mut self, space: &impl Space, Addition { remainder, turns }: Addition, capacity: usize) {
        turns.insert(space.team(), remainder, &mut self.basis, capacity);
    }

    /// Takes note of the share of the residual that a guess left, if one was made.
    pub fn review(&mut self, gain: Option<f64>) {
        self.rest = self.rest.saturating_sub(1);
        if let Some(gain) = gain {
            self.misses = if gain > POOR_GAIN { self.misses + 1 } else { 0 };
        }
        if self.misses >= MOST_MISSES {
            *self = Self { rest: REST, ..Self::default() };
        }
    }
}
