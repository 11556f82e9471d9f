//! A level's couplings with other processes' unknowns. They enter every residual, but not the triangular solves.

use crate::kernel::Real;
use crate::network::Halo;

/// c_ij and its mirror c_ji, for our row i and a ghost j.
#[derive(Clone, Copy)]
pub struct Coupling {
    pub row: u32,
    pub ghost: u32,
    pub value: f64,
    pub mirror: f64,
    /// The next level's row that i belongs to, or `NONE`.
    pub parent: u32,
}

impl Coupling {
    /// c_ij (z_j - z_i).
    pub fn flux<T: Real>(&self, ghosts: &[f64], own: T) -> T {
        T::rounded(self.value * (ghosts[self.ghost as usize] - Into::<f64>::into(own)))
    }
}

pub struct Interface {
    pub halo: Halo,
    /// By ascending row of the level's graph.
    pub couplings: Vec<Coupling>,
    /// Whether this level and the next are structured grids on all processes that have neighbours.
    pub is_between_grids: bool,
}

impl Interface {
    pub fn new(halo: Halo, couplings: Vec<Coupling>) -> Self {
        Self { halo, couplings, is_between_grids: false }
    }
}
