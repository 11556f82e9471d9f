//! A level's couplings with other processes' unknowns. The sweeps do not see them; every residual does.

use crate::network::Halo;

/// c_ij and c_ji, for our row i and a ghost j.
#[derive(Clone, Copy)]
pub struct Coupling {
    pub row: u32,
    pub ghost: u32,
    pub value: f64,
    pub mirror: f64,
    /// The next level's row that i belongs to, or `NONE`.
    pub parent: u32,
}

/// Rows are those of the level's graph.
pub struct Interface {
    pub halo: Halo,
    pub couplings: Vec<Coupling>,
}

/// How a level's rows go to the first of a group of processes, whose next level has them all.
pub struct Gathering {
    /// The others lend it their rows.
    pub halo: Halo,
    /// Its own, which come first.
    pub own: Vec<u32>,
    /// How many processes with rows a group has.
    pub group: usize,
}
