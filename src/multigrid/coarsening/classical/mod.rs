//! Classical algebraic multigrid (Ruge & Stüben, 1987): some unknowns are kept, and the others are interpolated from them.
//!
//! Its set-up costs several times that of aggregation, and its cycle about twice. But it follows anisotropy that is oblique to
//! the mesh, where a piecewise-constant interpolation fails. The coarse matrix is the Galerkin product P'A P.
//!
//! Unknowns that touch another process are all kept. So P does not cross between processes, and the interface stays as it is.

mod galerkin;
mod interpolation;
mod splitting;
mod strength;

use super::{Coarsening, Outcome, Request, at_depth};
use crate::error::Result;
use crate::kernel::{NONE, Real};
use crate::multigrid::level::{Graph, LevelMatrix, Setup, with_graph};
use crate::multigrid::parameters::classical::MOST_KEPT;
use crate::multigrid::transfer::{Interpolation, Transfer};
use strength::Strength;

#[derive(Default)]
pub struct Classical {
    /// By depth.
    transfers: Vec<Interpolation>,
    /// For the level that was coarsened last: each unknown's number on the coarse level, or `NONE`.
    numbers: Vec<u32>,
}

impl<T: Real> Coarsening<T> for Classical {
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        _: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>> {
        let (lent, transfer) = (
            fine.interface.iter().flat_map(|interface| interface.halo.lent()).copied(),
            at_depth(&mut self.transfers, setup.depth),
        );
        let bordering = lent.chain(fine.couplings().iter().map(|coupling| coupling.row));
        let is_symmetric = with_graph!(fine.graph(setup.borrowed, &mut setup.scratch.link_starts)?, a => {
            let strength = Strength::of(a)?;
            let count = splitting::split(&strength, bordering, &mut self.numbers)?;
            if !fine.is_distributed && (count == 0 || count as f64 > MOST_KEPT * fine.order as f64) {
                return Ok(None);
            }
            let p = interpolation::extended(a, &strength, &self.numbers, count)?;
            drop(strength);
            galerkin::product(a, &p, &mut coarse.rows, &mut coarse.sums)?;
            *transfer = Interpolation::new(&p.rows)?;
            a.is_symmetric()
        });
        coarse.sums.mirrors.clear();
        if !is_symmetric {
            coarse.rows.find_mirrors(&mut coarse.sums.mirrors, &mut setup.scratch.cursors)?;
        }
        coarse.store_rows(None, false)?;
        transfer.move_to_places(fine, coarse);
        Ok(Some(Outcome::default()))
    }

    fn transfer(&self, depth: usize) -> &dyn Transfer<T> {
        &self.transfers[depth]
    }

    fn setup_cost(&self) -> f64 {
        20.0
    }

    fn keeps_patterns(&self) -> bool {
        false
    }

    fn rescales(&self) -> bool {
        false
    }

    fn parent(&self, _: usize, row: usize) -> (u32, usize) {
        (self.numbers.get(row).copied().unwrap_or(NONE), 1)
    }
}
