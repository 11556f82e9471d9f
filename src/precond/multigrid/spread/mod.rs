//! The levels that are spread over processes.
//!
//! Each process coarsens its own rows, as if alone, and the couplings between processes are summed like any others. Where
//! a level is small, or cannot shrink within its processes, groups of them hand their rows to one. The last has all.

mod coarse;
mod finest;
mod gather;
mod weights;

pub use finest::load;

use super::boxes::MOST_BAD;
use super::level::{Coarsening, Level};
use super::setup::{Boxes, Setup, visits_for};
use crate::error::Result;
use crate::kernel::{Real, Rows, Team};
use crate::network::Network;
use crate::precond::factors::Renewal;

/// With fewer unknowns a process than this, a level's messages take longer than its work.
const LEAST_SHARE: usize = 500;
/// A level that keeps more than the first share of its unknowns is not worth its cost. Nor is one that keeps more than
/// the second, if so many of its aggregates are held back.
const MOST_KEPT: [f64; 2] = [0.8, 0.3];
const MOST_HELD_BACK: f64 = 0.2;
/// The processes in a group: for a level that is small, and for one whose strong couplings cross between them.
const GROUPS: [usize; 2] = [8, 2];

/// A coarse level, over all processes.
struct Coarse {
    order: usize,
    is_as_before: bool,
    has_aggregates: bool,
    /// Whether every process that has neighbours merges boxes.
    has_only_boxes: bool,
    held_back: f64,
}

impl Coarse {
    fn is_worth_making(&self, fine_order: usize) -> bool {
        let is_held_back = self.held_back > MOST_HELD_BACK * self.order as f64;
        self.order as f64 <= MOST_KEPT[usize::from(is_held_back)] * fine_order as f64
    }
}

/// Builds the levels from the finest down to the first that one process holds whole. Returns its number and what is left
/// to renew; or the number of all levels, if there is no such. Collective.
pub fn build<T: Real>(
    setup: &mut Setup,
    team: &Team,
    network: &Network,
    levels: &mut Vec<Level<T>>,
    mut borrowed: Option<&Rows>,
    mut renewal: Renewal,
) -> Result<(usize, Option<Renewal>)> {
    // The ranks that are multiples of the stride hold the rows.
    let (mut depth, mut stride, mut visits) = (0, 1, 1);
    let mut order = network.summed(Ok([levels[0].order as f64]))?[0] as usize;
    while stride < network.ranks() {
        levels.resize_with(levels.len().max(depth + 2), Level::empty);
        let [fine, coarse, ..] = &mut levels[depth..] else { unreachable!("both were just made") };
        let rows = borrowed.take();
        let mut group = match &fine.gathering {
            Some(before) if renewal != Renewal::Everything => Some(before.group),
            _ => (order < LEAST_SHARE * network.ranks().div_ceil(stride)).then_some(GROUPS[0]),
        };
        if group.is_none() {
            fine.visits = visits;
            let made = coarsen(setup, team, network, (fine, rows), coarse, renewal, depth == 0)?;
            renewal = if made.is_as_before { renewal } else { Renewal::Everything };
            if made.is_worth_making(order) {
                (fine.gathering, fine.joins_sweeps) = (None, made.has_only_boxes);
                let linked = coarse::link(fine, coarse, setup.room.resistances());
                network.agree(linked.and_then(|()| setup.factor(team, fine, rows)))?;
                if made.order == 0 {
                    fine.coarsening = Coarsening::None;
                    return Ok((depth + 1, None));
                }
                (visits, order) =
                    (if made.has_aggregates { visits_for(order, made.order) } else { 1 }, made.order);
            } else {
                group = Some(GROUPS[1]);
            }
        }
        if let Some(group) = group {
            let made = gather::gather(setup, network, (fine, rows), coarse, [stride, group])?;
            renewal = if made.is_as_before { renewal } else { Renewal::Everything };
            stride = stride.saturating_mul(group);
            // Only aggregates follow, and a cycle over boxes is too weak for what they lose. With convection their own
            // cycle may not contract, and a second visit would square that.
            if made.is_symmetric && group == GROUPS[0] && depth > 0 && !setup.has_two_visits {
                visits = 2;
            }
        }
        depth += 1;
    }
    levels[depth].visits = visits;
    Ok((depth, Some(renewal)))
}

/// Makes this process's part of `coarse`. Collective.
fn coarsen<T: Real>(
    setup: &mut Setup,
    team: &Team,
    network: &Network,
    (fine, rows): (&mut Level<T>, Option<&Rows>),
    coarse: &mut Level<T>,
    mut renewal: Renewal,
    is_finest: bool,
) -> Result<Coarse> {
    let mut boxes = agreed_boxes(setup, team, network, fine, renewal)?;
    loop {
        let own = setup.coarsen(team, fine, rows, coarse, renewal, boxes.take()).and_then(|is_as_before| {
            let is_too_dear = is_finest && !is_as_before && setup.is_too_dear(team, fine, coarse)?;
            let has_aggregates = fine.coarsening == Coarsening::Aggregates && coarse.order > 0;
            let held_back = if has_aggregates { fine.aggregates.pairs.held_back } else { 0 };
            let has_neighbors =
                fine.interface.as_ref().is_some_and(|interface| !interface.halo.ranks().is_empty());
            let lacks_boxes = has_neighbors && !matches!(fine.coarsening, Coarsening::Boxes(_));
            let counts = [
                coarse.order,
                held_back,
                (!is_as_before).into(),
                has_aggregates.into(),
                lacks_boxes.into(),
                is_too_dear.into(),
            ];
            Ok(counts.map(|count| count as f64))
        });
        let [order, held_back, changed, aggregating, lacking_boxes, too_dear] = network.summed(own)?;
        if too_dear == 0.0 {
            return Ok(Coarse {
                order: order as usize,
                is_as_before: changed == 0.0,
                has_aggregates: aggregating > 0.0,
                has_only_boxes: lacking_boxes == 0.0,
                held_back,
            });
        }
        renewal = Renewal::Everything;
    }
}

/// This process's boxes, if those of all pass the test as one grid would. A small part has no say. Collective.
fn agreed_boxes<T: Real>(
    setup: &mut Setup,
    team: &Team,
    network: &Network,
    fine: &Level<T>,
    renewal: Renewal,
) -> Result<Option<Boxes>> {
    let boxes = setup.choose_boxes(team, fine, renewal);
    let objection = if renewal == Renewal::Everything && fine.order > LEAST_SHARE { MOST_BAD + 1 } else { 0 };
    let own = boxes.as_ref().map(|boxes| [boxes.as_ref().map_or(objection, |boxes| boxes.bad) as f64]);
    let [bad] = network.summed(own.map_err(Clone::clone))?;
    Ok(boxes?.filter(|_| bad <= MOST_BAD as f64))
}
