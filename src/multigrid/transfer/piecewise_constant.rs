//! Piecewise-constant transfers: P copies a coarse value to its members, and R sums over them.

use super::Transfer;
use crate::kernel::{Buffer, Membership, Merging, Pick, Real, Team};
use crate::multigrid::level::{LevelMatrix, Work};

/// For aggregates.
impl<T: Real> Transfer<T> for Membership {
    fn restrict(&self, team: &Team, fine: &Buffer<T>, coarse: &mut [T]) {
        team.sum_members(self, fine, coarse);
    }

    fn prolong(&self, team: &Team, coarse: &Buffer<T>, fine: &mut [T]) {
        team.add_parents(self, coarse, fine);
    }
}

/// For boxes of a grid's cells, which need no index lists.
impl<T: Real> Transfer<T> for [Merging; 3] {
    fn restrict(&self, team: &Team, fine: &Buffer<T>, coarse: &mut [T]) {
        team.restrict(self, [Pick::Both; 3], fine, coarse);
    }

    fn prolong(&self, team: &Team, coarse: &Buffer<T>, fine: &mut [T]) {
        team.prolong(self, coarse, fine);
    }

    fn restrict_residual(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>, coarse: &mut [T]) {
        let grid = a.grid().expect("only a grid is merged in boxes");
        work.with_link_fluxes(a, |vectors| team.restrict_residual(grid, vectors, self, coarse));
    }
}
