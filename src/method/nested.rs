//! An orthonormal basis whose first j vectors span the latest j that were put in.
//!
//! Forgetting the oldest is then dropping the last. A new vector is split into its part in the basis and a
//! remainder, and plane rotations bring it to the front.

use crate::kernel::{Team, Work};

/// The rotations that bring one new vector to the front.
pub struct Turns {
    turns: Vec<(f64, f64)>,
    remainder_norm: f64,
}

impl Turns {
    /// For a vector with these coordinates in the basis, and a remainder of this norm, which is not zero.
    pub fn new(coordinates: &[f64], remainder_norm: f64) -> Self {
        let (mut turns, mut tail) = (vec![(0.0, 0.0); coordinates.len()], remainder_norm);
        for (turn, h) in turns.iter_mut().zip(coordinates).rev() {
            let length = h.hypot(tail);
            (*turn, tail) = ((h / length, tail / length), length);
        }
        Self { turns, remainder_norm }
    }

    /// Does to one number for each vector, the remainder's last, what `insert` does to the vectors.
    pub fn rotate(&self, values: &mut [f64]) {
        let mut t = values[self.turns.len()] / self.remainder_norm;
        for (j, (c, s)) in self.turns.iter().enumerate().rev() {
            (t, values[j + 1]) = (c * values[j] + s * t, c * t - s * values[j]);
        }
        values[0] = t;
    }

    /// Puts the vector in, given its remainder, and keeps at most `capacity` vectors.
    pub fn insert(&self, team: &Team, mut remainder: Work, basis: &mut Vec<Work>, capacity: usize) {
        team.rotate_through(&mut remainder, 1.0 / self.remainder_norm, &self.turns, basis);
        basis.insert(0, remainder);
        basis.truncate(capacity);
    }
}
