//! One level's matrix and vectors.

mod graph;
mod interface;
mod matrix;
pub mod upwind;
mod work;

pub(super) use graph::with_graph;
pub use graph::{Graph, RowGraph, RowSums};
pub use interface::{Coupling, Interface};
pub use matrix::{LevelGraph, LevelMatrix, Storage};
pub use work::Work;

use crate::kernel::{Rows, Team};
use crate::network::Peers;

/// Lists that a set-up needs for a moment. All levels and parts share them.
#[derive(Default)]
pub struct Scratch {
    pub values: Vec<f64>,
    pub cursors: Vec<u32>,
    pub link_starts: Vec<u32>,
}

/// What each part is given while one level is set up.
pub struct Setup<'a> {
    pub team: &'a Team,
    /// The processes that share the level.
    pub peers: &'a Peers,
    /// 0 for the finest level.
    pub depth: usize,
    /// The level's rows, if it has borrowed the caller's in place of a copy.
    pub borrowed: Option<&'a Rows>,
    pub scratch: &'a mut Scratch,
}
