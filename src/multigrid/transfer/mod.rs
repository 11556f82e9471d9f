//! Restriction R and prolongation P between a level and the next. R is a multiple of P's transpose.

mod agglomeration;
mod cells;
mod identity;
mod interpolation;
mod piecewise_constant;

pub use agglomeration::Agglomeration;
pub use cells::CellTransfer;
pub use identity::Identity;
pub use interpolation::{Interpolation, MOST_SOURCES};

use super::level::{LevelMatrix, Work};
use crate::kernel::{Buffer, Real, Team};

/// Vectors are indexed by place.
pub trait Transfer<T: Real> {
    /// `coarse` = R `fine`.
    fn restrict(&self, team: &Team, fine: &Buffer<T>, coarse: &mut [T]);

    /// `fine` += P `coarse`.
    fn prolong(&self, team: &Team, coarse: &Buffer<T>, fine: &mut [T]);

    /// `coarse` = R (f - A z), without the couplings with other processes. A transfer may fuse the two passes.
    fn restrict_residual(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>, coarse: &mut [T]) {
        work.residual(team, a);
        self.restrict(team, &work.vectors.w, coarse);
    }
}
