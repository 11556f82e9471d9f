//! Block DILU, for a level of blocks: M = (E + L) E^-1 (E + U), where only the diagonal blocks E differ from those of A.

use super::Smoother;
use crate::error::Result;
use crate::kernel::{Fill, Real, Team, Vectors};
use crate::multigrid::level::{LevelMatrix, Setup, Storage, Work};

/// The pivots lie in the level's storage. A cell whose pivot is singular is not smoothed.
pub struct BlockDilu;

impl<T: Real> Smoother<T> for BlockDilu {
    fn set_up(&mut self, setup: &mut Setup, a: &mut LevelMatrix<T>) -> Result {
        let Storage::Blocks(blocks) = &mut a.storage else { unreachable!("the level has blocks") };
        blocks.factor(setup.team, Fill::Pivots).map(drop)
    }

    fn smooth_from_zero(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        let Vectors { f, z, .. } = &mut work.vectors;
        team.convert(z, 1.0, f);
        a.blocks().expect("the level has blocks").solve(team, z);
        Ok(())
    }

    fn smooth(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        let Vectors { f, z, w } = &mut work.vectors;
        a.blocks().expect("the level has blocks").smooth(team, f, z, w);
        Ok(())
    }
}
