//! The levels that are spread over processes.
//!
//! Each process coarsens its own rows, as if alone, and the couplings between processes are summed like any others. Where
//! a level is small, or cannot shrink within its processes, groups of them hand their rows to one. The last has all.

mod coarse;
mod finest;
mod gather;

pub use finest::load;

use super::level::{Coarsening, Level};
use super::setup::{Setup, visits_for};
use crate::error::Result;
use crate::kernel::{Real, Rows, Team};
use crate::network::Network;
use crate::precond::factors::Renewal;

/// With fewer unknowns a process than this, a level's messages take longer than its work.
const LEAST_SHARE: f64 = 500.0;
/// A level that keeps more than this share of its unknowns is not worth its cost.
const MOST_KEPT: f64 = 0.65;
/// The processes in a group: for a level that is small, and for one whose strong couplings cross between them.
const GROUPS: [usize; 2] = [8, 2];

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
    let [mut order] = network.summed(Ok([levels[0].order as f64]))?;
    while stride < network.ranks() {
        levels.resize_with(levels.len().max(depth + 2), Level::empty);
        let [fine, coarse, ..] = &mut levels[depth..] else { unreachable!("both were just made") };
        let rows = borrowed.take();
        let mut group = match &fine.gathering {
            Some(before) if renewal != Renewal::Everything => Some(before.group),
            _ => (order < LEAST_SHARE * network.ranks().div_ceil(stride) as f64).then_some(GROUPS[0]),
        };
        if group.is_none() {
            let coarsened =
                setup.next_level(team, fine, rows, coarse, renewal, depth == 0).map(|is_as_before| {
                    let are_aggregates = fine.coarsening == Coarsening::Aggregates && coarse.order > 0;
                    [coarse.order as f64, f64::from(!is_as_before), f64::from(are_aggregates)]
                });
            let [coarse_order, changed, aggregating] = network.summed(coarsened)?;
            renewal = if changed > 0.0 { Renewal::Everything } else { renewal };
            if coarse_order > MOST_KEPT * order {
                group = Some(GROUPS[1]);
            } else {
                (fine.gathering, fine.visits) = (None, visits);
                let linked = coarse::link(fine, coarse, setup.room.resistances());
                network.agree(linked.and_then(|()| setup.factor(team, fine, rows)))?;
                if coarse_order == 0.0 {
                    fine.coarsening = Coarsening::None;
                    return Ok((depth + 1, None));
                }
                visits =
                    if aggregating > 0.0 { visits_for(order as usize, coarse_order as usize) } else { 1 };
                order = coarse_order;
            }
        }
        if let Some(group) = group {
            if !gather::gather(setup, network, (fine, rows), coarse, [stride, group])? {
                renewal = Renewal::Everything;
            }
            stride = stride.saturating_mul(group);
        }
        depth += 1;
    }
    levels[depth].visits = visits;
    Ok((depth, Some(renewal)))
}
