//! The coarsenings. Each makes a coarse matrix and a transfer from a fine matrix, or declines.

mod agglomeration;
mod aggregates;
mod boxes;
mod classical;
mod interface;
mod low_order;
mod resistance;

pub use agglomeration::agglomerate;
pub use interface::connect;

use super::level::{LevelMatrix, Setup};
use super::parameters::{Coarsenings, Parameters};
use super::transfer::Transfer;
use crate::error::Result;
use crate::kernel::{NONE, Real};
use resistance::Resistance;

/// The coarsenings in the order in which they are tried on each level.
///
/// Processes may stop at different entries. So a coarsening may communicate only where every process is sure to arrive: if no
/// earlier entry accepts distributed levels, and `may_keep` is false.
pub fn in_order<T: Real>(parameters: Parameters) -> Vec<Box<dyn Coarsening<T>>> {
    let aggregation = Box::<aggregates::Aggregation>::default();
    match parameters.coarsenings {
        Coarsenings::GridsFirst => {
            vec![Box::<low_order::LowOrder>::default(), Box::<boxes::SemiCoarsening>::default(), aggregation]
        }
        Coarsenings::Aggregation => vec![aggregation],
        Coarsenings::Classical => vec![Box::<classical::Classical>::default()],
        Coarsenings::Cells(_) => vec![Box::<aggregates::CellAggregation>::default()],
    }
}

#[derive(Clone, Copy)]
pub struct Request {
    /// Whether this coarsening made the level last time, from the same unknowns, and may keep what it chose then.
    pub may_keep: bool,
    /// Whether aggregates must use R A P as it is, without rescaling.
    pub is_galerkin: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// Whether the coarse unknowns are those of last time.
    pub is_unchanged: bool,
    /// Whether a second visit of the coarse level would repay its cost.
    pub wants_w_cycle: bool,
    /// The aggregates that are small because their best partner is on another process.
    pub held_back: usize,
}

/// One object serves all levels of a hierarchy, and keeps what it has chosen for each depth.
pub trait Coarsening<T: Real>: Send + Sync {
    /// Fills `coarse`, but for its interface. None means that this coarsening does not suit `fine`.
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        request: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>>;

    fn transfer(&self, depth: usize) -> &dyn Transfer<T>;

    /// What a set-up for new values costs, in cycles, if this coarsens the finest level.
    fn setup_cost(&self) -> f64 {
        3.0
    }

    /// Whether a set-up for new values may find the levels' patterns unchanged. If not, a level keeps only what the cycle reads.
    fn keeps_patterns(&self) -> bool {
        true
    }

    /// Whether the coarse couplings are rescaled; see `resistance.rs`.
    fn rescales(&self) -> bool {
        true
    }

    /// For a distributed level: the coarse row that a fine row belongs to, or `NONE`, and the number of its members.
    fn parent(&self, _depth: usize, _row: usize) -> (u32, usize) {
        (NONE, 0)
    }

    /// For the distributed level that was coarsened last: the resistance between the middle of a coarse row's members and
    /// a face. `reach` is the aggregate's depth normal to that face; see `resistance::reach`.
    fn resistance(&self, _coarse_row: usize, _reach: f64) -> Resistance {
        Resistance::default()
    }
}

/// What a coarsening keeps for the level at `depth`.
fn at_depth<S: Default>(list: &mut Vec<S>, depth: usize) -> &mut S {
    list.resize_with(list.len().max(depth + 1), S::default);
    &mut list[depth]
}
