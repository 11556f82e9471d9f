//! The smoothers. Each is an approximation M of a level's matrix that is cheap to solve with, and symmetric if the matrix is.

mod block_dilu;
mod dilu;
mod l1_jacobi;

use super::level::{LevelMatrix, Setup, Work};
use super::parameters::Parameters;
use crate::error::Result;
use crate::kernel::{Real, Team};

/// Each level has its own. While `smooth` runs, the fluxes from other processes are part of f.
pub trait Smoother<T>: Send + Sync {
    /// Computes M for the level's present values. Only pivots may be stored in `a`.
    fn set_up(&mut self, setup: &mut Setup, a: &mut LevelMatrix<T>) -> Result;

    /// z = M^-1 f.
    fn smooth_from_zero(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result;

    /// z += M^-1 (f - A z).
    fn smooth(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result;
}

pub fn for_levels<T: Real>(parameters: Parameters) -> Box<dyn Smoother<T>> {
    if parameters.block().is_some() { Box::new(block_dilu::BlockDilu) } else { named(parameters.smoother) }
}

macro_rules! table {
    ($($name:literal => $smoother:ty,)+) => {
        /// The values of the option `smoother`. The first is the default.
        pub const NAMES: &[&str] = &[$($name),+];

        fn named<T: Real>(name: &str) -> Box<dyn Smoother<T>> {
            match name {
                $($name => Box::<$smoother>::default(),)+
                _ => unreachable!("the option takes only these names"),
            }
        }
    };
}

table! {
    "dilu" => dilu::Dilu,
    "l1-jacobi" => l1_jacobi::L1Jacobi<T>,
}
