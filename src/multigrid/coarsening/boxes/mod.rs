//! Semi-coarsening of a structured grid: cells are merged in pairs along their strong axes, into boxes of up to eight.
//!
//! The Galerkin product is again a seven-point stencil, whose couplings are then rescaled; see `resistance.rs`.

mod galerkin;
mod merge;
mod quality;

use super::resistance::Resistance;
use super::{Coarsening, Outcome, Request, at_depth};
use crate::error::Result;
use crate::kernel::{Merging, Real, Shape, Team, padded};
use crate::multigrid::level::{LevelMatrix, Setup};
use crate::multigrid::parameters::agglomeration::LEAST_SHARE;
use crate::multigrid::parameters::boxes::{EXPENSIVE_LEVEL, HALF_PAIR, MOST_BAD};
use crate::multigrid::transfer::Transfer;
use crate::network::Peers;
use merge::choose_merging;
use quality::count_bad_boxes;

#[derive(Default)]
pub struct SemiCoarsening {
    /// By depth, how the cells along each axis are merged.
    mergings: Vec<[Merging; 3]>,
}

/// The boxes for a grid and how many of them are bad, if they pass the test of quality.
fn good_boxes<T: Real>(team: &Team, a: &LevelMatrix<T>) -> Result<Option<([Merging; 3], usize)>> {
    let Some(grid) = a.grid() else { return Ok(None) };
    let merging = choose_merging(team, grid)?;
    Ok(count_bad_boxes(grid, &a.links, &a.sums.across, &merging)?.map(|bad| (merging, bad)))
}

impl<T: Real> Coarsening<T> for SemiCoarsening {
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        request: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>> {
        // New boxes must pass the test over all processes, as one grid would. A small part that fails has no veto.
        // A level that had boxes before is tested by each process alone.
        let (team, alone) = (setup.team, Peers::default());
        let peers = if request.may_keep { &alone } else { setup.peers };
        let (boxes, veto) = (good_boxes(team, fine), if fine.order > LEAST_SHARE { MOST_BAD + 1 } else { 0 });
        let own_bad = boxes.as_ref().map(|boxes| [boxes.as_ref().map_or(veto, |boxes| boxes.1) as f64]);
        if peers.summed(own_bad.map_err(Clone::clone))?[0] > MOST_BAD as f64 {
            return Ok(None);
        }
        let made = boxes?
            .map(|(merging, _)| galerkin::fill(team, fine, &merging, coarse).map(|()| merging))
            .transpose();

        // A large second level that aggregation would have to coarsen costs more than aggregating the first.
        if setup.depth == 0 && !request.may_keep {
            let is_large = matches!(made, Ok(Some(_))) && coarse.order > EXPENSIVE_LEVEL.max(fine.order / 3);
            let is_wasted =
                if is_large { good_boxes(team, coarse).map(|next| next.is_none()) } else { Ok(false) };
            let own = made.as_ref().map_err(Clone::clone).and(is_wasted);
            if peers.summed(own.map(|is_wasted| [f64::from(is_wasted)]))?[0] > 0.0 {
                return Ok(None);
            }
        }
        Ok(made?.map(|merging| {
            let kept = at_depth(&mut self.mergings, setup.depth);
            let is_unchanged = request.may_keep && *kept == merging;
            *kept = merging;
            Outcome { is_unchanged, ..Outcome::default() }
        }))
    }

    fn transfer(&self, depth: usize) -> &dyn Transfer<T> {
        &self.mergings[depth]
    }

    fn parent(&self, depth: usize, row: usize) -> (u32, usize) {
        let merging = &self.mergings[depth];
        let [fine, coarse] = [Merging::fine_cells, Merging::coarse_cells]
            .map(|cells| padded::<T>(Shape(merging.each_ref().map(cells))));
        let cell = fine.coordinates(row);
        let parent = [0, 1, 2].map(|axis| merging[axis].parent(cell[axis]));
        (coarse.index(parent) as u32, (0..3).map(|axis| merging[axis].children(parent[axis]).len()).product())
    }

    fn resistance(&self, _: usize, reach: f64) -> Resistance {
        Resistance { share: if reach >= 1.0 { HALF_PAIR } else { 0.0 }, absolute: 0.0 }
    }
}
