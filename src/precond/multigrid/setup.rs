//! Making each level from the one before.

use super::aggregates::{Aggregates, Room};
use super::band::Band;
use super::boxes::{self, choose_merging, test_boxes};
use super::graph::{Graph, GridGraph, RowGraph};
use super::level::{Coarsening, Level, Storage};
use super::smoother::{factor_grid, factor_slices};
use crate::error::Result;
use crate::kernel::{Merging, Real, Rows, Shape, Team};
use crate::matrix::wide_shape;
use crate::precond::factors::Renewal;

const DEAR_LEVEL: usize = 4000;
/// A smaller level gains nothing from a second visit.
const LEAST_FOR_TWO_VISITS: usize = 200;
/// On a finest level with longer rows the smoother, and not the coarse level, sets the rate.
const LONG_ROW: usize = 20;

/// Boxes that have passed the test, and how many of them are bad.
pub struct Boxes {
    merging: [Merging; 3],
    pub bad: usize,
}

#[derive(Default)]
pub struct Setup {
    /// Whether a grid's cells may be merged in boxes.
    pub merges_boxes: bool,
    /// Whether some level so far is visited twice.
    pub has_two_visits: bool,
    pub room: Room,
    pub link_starts: Vec<u32>,
    /// Boxes for the next level that have passed the test already.
    tested: Option<Boxes>,
}

impl Setup {
    /// Fills in all levels below that at `depth`, whose rows may be `borrowed`, and their smoothers. Returns the number of all.
    pub fn build<T: Real>(
        &mut self,
        team: &Team,
        levels: &mut Vec<Level<T>>,
        mut depth: usize,
        mut borrowed: Option<&Rows>,
        mut renewal: Renewal,
    ) -> Result<usize> {
        self.tested = None;
        loop {
            levels.resize_with(levels.len().max(depth + 2), Level::empty);
            let [fine, coarse, ..] = &mut levels[depth..] else { unreachable!("both were just made") };
            let rows = borrowed.take();
            (fine.gathering, coarse.arena) = (None, fine.arena.clone());
            if self.solves_exactly(fine, rows)? {
                return Ok(depth + 1);
            }
            let boxes = self.choose_boxes(team, fine, renewal)?;
            let collapsed =
                if depth == 0 && self.merges_boxes { collapse(fine, rows, coarse, renewal)? } else { None };
            if !collapsed.map_or_else(|| self.coarsen(team, fine, rows, coarse, renewal, boxes), Ok)? {
                renewal = Renewal::Everything;
                if depth == 0 && self.is_too_dear(team, fine, coarse)? {
                    self.coarsen(team, fine, rows, coarse, renewal, None)?;
                }
            }
            self.factor(team, fine, rows)?;
            depth += 1;
            if fine.coarsening == Coarsening::None {
                return Ok(depth);
            }
        }
    }

    /// The boxes that the next level is to be made by, if not by aggregates.
    pub fn choose_boxes<T: Real>(
        &mut self,
        team: &Team,
        fine: &Level<T>,
        renewal: Renewal,
    ) -> Result<Option<Boxes>> {
        let tested = self.tested.take().filter(|_| !fine.is_spread);
        match &fine.coarsening {
            Coarsening::Boxes(merging) if renewal == Renewal::Values => {
                Ok(Some(Boxes { merging: merging.clone(), bad: 0 }))
            }
            Coarsening::Aggregates if renewal != Renewal::Everything => Ok(None),
            _ if !self.merges_boxes => Ok(None),
            _ => tested.map_or_else(|| good_boxes(team, fine), |boxes| Ok(Some(boxes))),
        }
    }

    /// A large grid that merges along one axis only makes a dear level, unless boxes go on below it.
    pub fn is_too_dear<T: Real>(&mut self, team: &Team, fine: &Level<T>, coarse: &Level<T>) -> Result<bool> {
        if !matches!(fine.coarsening, Coarsening::Boxes(_)) || coarse.order <= DEAR_LEVEL.max(fine.order / 3)
        {
            return Ok(false);
        }
        self.tested = good_boxes(team, coarse)?;
        Ok(self.tested.is_none())
    }

    /// Computes the smoother's pivots.
    pub fn factor<T: Real>(&mut self, team: &Team, level: &mut Level<T>, borrowed: Option<&Rows>) -> Result {
        match &mut level.storage {
            Storage::Grid(grid) => {
                let couplings = level.interface.as_ref().map_or(&[][..], |interface| &interface.couplings);
                factor_grid(team, grid, (&level.links, couplings), level.joins_sweeps, self.room.spare())
            }
            Storage::Sliced(slices, _) => {
                let a = RowGraph { rows: borrowed.unwrap_or(&level.rows), sums: &level.sums };
                factor_slices(team, a, slices, &level.links, self.room.spare())
            }
            Storage::Plain => Ok(()),
        }
    }

    /// Makes this the last level, if it is small enough to be factored.
    fn solves_exactly<T: Real>(&mut self, level: &mut Level<T>, borrowed: Option<&Rows>) -> Result<bool> {
        let is_factored = match &level.storage {
            Storage::Plain => {
                level.band.factor(&RowGraph { rows: borrowed.unwrap_or(&level.rows), sums: &level.sums })?
            }
            Storage::Grid(grid) if Band::may_suit(level.order) => {
                level.band.factor(&GridGraph::new(grid, &level.links, &[], &mut self.link_starts)?)?
            }
            _ => false,
        };
        if is_factored {
            level.coarsening = Coarsening::Exact;
        }
        Ok(is_factored)
    }

    /// Makes `coarse` from `fine`, by these `boxes` or else by aggregates, if there is to be another level.
    /// Returns whether its unknowns are those of before.
    pub fn coarsen<T: Real>(
        &mut self,
        team: &Team,
        fine: &mut Level<T>,
        borrowed: Option<&Rows>,
        coarse: &mut Level<T>,
        renewal: Renewal,
        boxes: Option<Boxes>,
    ) -> Result<bool> {
        coarse.start_anew(fine.is_spread);
        let before = std::mem::replace(&mut fine.coarsening, Coarsening::None);
        let kept = if before == Coarsening::Aggregates { renewal } else { Renewal::Everything };
        // Weakening lets a correction overshoot nearly twofold. A second visit would turn more than that into growth, so
        // beneath a level with two visits, the levels with one may add none of their own.
        self.has_two_visits |= fine.visits > 1;
        fine.aggregates.is_galerkin = self.has_two_visits && fine.visits == 1;
        let (aggregates, room) = (&mut fine.aggregates, &mut self.room);
        let are_new = match &fine.storage {
            Storage::Plain => None,
            Storage::Grid(grid) => {
                if let Some(Boxes { merging, .. }) = boxes {
                    let (merged, links) =
                        coarse.as_grid(Shape(merging.each_ref().map(Merging::coarse_cells)))?;
                    boxes::coarsen(team, (grid, &fine.links), &merging, (merged, links))?;
                    (fine.coarsening, coarse.visits) = (Coarsening::Boxes(merging), 1);
                    return Ok(fine.coarsening == before);
                }
                aggregate(
                    team,
                    &GridGraph::new(grid, &fine.links, &fine.sums.across, &mut self.link_starts)?,
                    aggregates,
                    coarse,
                    room,
                    kept,
                )?
            }
            Storage::Sliced(..) => {
                let a = RowGraph { rows: borrowed.unwrap_or(&fine.rows), sums: &fine.sums };
                aggregate(team, &a, aggregates, coarse, room, kept)?
            }
        };
        let Some(are_new) = are_new else { return Ok(false) };
        coarse.store_rows(None)?;
        if are_new || fine.has_moved || coarse.has_moved {
            let mut aggregates = std::mem::take(&mut fine.aggregates);
            aggregates.place([fine.vector_len(), coarse.vector_len()], [fine.places(), coarse.places()])?;
            fine.aggregates = aggregates;
        }
        // With more entries than the grid above it has cells, a visit costs as much as that grid. Only convection repays a second.
        let is_dear = matches!(fine.storage, Storage::Grid(_))
            && coarse.rows.values().len() > fine.order
            && coarse.sums.mirrors.is_empty();
        let has_long_rows = borrowed.is_some_and(|rows| rows.values().len() > LONG_ROW * fine.order);
        coarse.visits = if has_long_rows || is_dear { 1 } else { visits_for(fine.order, coarse.order) };
        fine.coarsening = Coarsening::Aggregates;
        Ok(!are_new)
    }
}

/// Copying one value to all members of an aggregate loses more than merging boxes does. A second visit makes up for it.
pub fn visits_for(fine_order: usize, coarse_order: usize) -> usize {
    1 + usize::from(coarse_order >= LEAST_FOR_TWO_VISITS && 5 * coarse_order <= 2 * fine_order)
}

/// The boxes that a grid would be merged in, if they pass the test.
fn good_boxes<T: Real>(team: &Team, level: &Level<T>) -> Result<Option<Boxes>> {
    let Storage::Grid(grid) = &level.storage else { return Ok(None) };
    let merging = choose_merging(team, grid)?;
    Ok(test_boxes(grid, &level.links, &level.sums.across, &merging)?.map(|bad| Boxes { merging, bad }))
}

/// Makes `coarse` a seven-point grid, if `fine` is a box with a wider stencil that suits. Returns whether it was one before.
fn collapse<T: Real>(
    fine: &mut Level<T>,
    borrowed: Option<&Rows>,
    coarse: &mut Level<T>,
    renewal: Renewal,
) -> Result<Option<bool>> {
    let Storage::Sliced(slices, _) = &fine.storage else { return Ok(None) };
    let a = RowGraph { rows: borrowed.unwrap_or(&fine.rows), sums: &fine.sums };
    if renewal != Renewal::Everything && fine.coarsening == Coarsening::Aggregates {
        return Ok(None);
    }
    let Some(shape) = wide_shape(a.rows) else { return Ok(None) };
    if !fine.collapse.suits(a, shape)? {
        return Ok(None);
    }
    coarse.start_anew(false);
    let (grid, links) = coarse.as_grid(shape)?;
    links.clear();
    if !fine.collapse.fill(a, slices.places(), grid)? {
        return Ok(None);
    }
    coarse.visits = 1;
    Ok(Some(std::mem::replace(&mut fine.coarsening, Coarsening::Collapsed(shape)) == fine.coarsening))
}

/// Sums the coarse rows over the aggregates, and returns whether those are new; nothing if there are none to be had.
fn aggregate<T>(
    team: &Team,
    a: &impl Graph,
    aggregates: &mut Aggregates,
    coarse: &mut Level<T>,
    room: &mut Room,
    renewal: Renewal,
) -> Result<Option<bool>> {
    if renewal != Renewal::Everything {
        let still_suit = aggregates.sum(team, a, (&mut coarse.rows, &mut coarse.sums), room)?;
        if still_suit || renewal == Renewal::Values {
            return Ok(Some(false));
        }
    }
    aggregates.choose(team, a, room)?;
    // Among several processes it is the whole level that must be worth it.
    if !coarse.is_spread && !aggregates.pairs.are_worth_a_level() {
        return Ok(None);
    }
    aggregates.sum(team, a, (&mut coarse.rows, &mut coarse.sums), room).map(|_| Some(true))
}
