//! The interface of a distributed coarse level: the sums of the couplings between two processes' boxes or aggregates,
//! rescaled as those within a process are.

use super::Coarsening;
use super::resistance::{Resistance, reach, reduction, series_factor};
use crate::error::Result;
use crate::kernel::{NONE, Real, push};
use crate::multigrid::level::{Coupling, Interface, LevelMatrix};
use crate::network::Halo;

/// The coarse halo, the resistance of each row that it lends, and the coarse ghost of each fine one.
///
/// Both neighbours sort the same parents, so they need not tell each other the order.
fn coarse_halo<T: Real>(
    coarsening: &dyn Coarsening<T>,
    depth: usize,
    halo: &Halo,
) -> Result<(Halo, Vec<Resistance>, Vec<u32>)> {
    let parents = halo.fetch(|row| coarsening.parent(depth, row).0.into())?;
    let (mut lent, mut series, mut ghosts, mut starts) =
        (Vec::new(), Vec::new(), Vec::new(), [vec![0], vec![0]]);
    let mut sorted = Vec::new();

    for [ours, theirs] in halo.neighbors() {
        sorted.clear();
        halo.lent()[ours]
            .iter()
            .try_for_each(|row| push(&mut sorted, coarsening.parent(depth, *row as usize)))?;
        sorted.sort_unstable();
        for touching in sorted.chunk_by(|a, b| a == b).filter(|touching| touching[0].0 != NONE) {
            let (row, members) = touching[0];
            push(&mut lent, row)?;
            push(&mut series, coarsening.resistance(row as usize, reach(touching.len(), members)))?;
        }
        sorted.clear();
        parents[theirs.clone()]
            .iter()
            .filter(|parent| **parent as u32 != NONE)
            .try_for_each(|parent| push(&mut sorted, (*parent as u32, 0)))?;
        sorted.sort_unstable();
        sorted.dedup();
        let first = starts[1][starts[1].len() - 1] as usize;
        for parent in &parents[theirs] {
            push(
                &mut ghosts,
                sorted.binary_search(&(*parent as u32, 0)).map_or(NONE, |at| (first + at) as u32),
            )?;
        }
        starts[0].push(lent.len() as i64);
        starts[1].push((first + sorted.len()) as i64);
    }
    Ok((Halo::new(halo.network(), halo.ranks().to_vec(), lent, starts)?, series, ghosts))
}

/// Gives `coarse` its interface, if `fine` has one. Collective, but its last error is this process's alone.
pub fn connect<T: Real>(
    coarsening: &dyn Coarsening<T>,
    depth: usize,
    is_between_grids: bool,
    fine: &mut LevelMatrix<T>,
    coarse: &mut LevelMatrix<T>,
) -> Result {
    let Some(interface) = &mut fine.interface else { return Ok(()) };
    interface.is_between_grids = is_between_grids;
    interface
        .couplings
        .iter_mut()
        .for_each(|coupling| coupling.parent = coarsening.parent(depth, coupling.row as usize).0);
    let (halo, series, ghosts) =
        interface.halo.network().agree(coarse_halo(coarsening, depth, &interface.halo))?;
    let mut offered = series.iter();
    let beyond = halo.fetch(|_| offered.next().map_or(0.0, |series| series.packed()))?;

    let mut couplings = Vec::new();
    for fine in interface.couplings.iter().filter(|fine| fine.parent != NONE) {
        push(
            &mut couplings,
            Coupling { row: fine.parent, ghost: ghosts[fine.ghost as usize], parent: NONE, ..*fine },
        )?;
    }
    couplings.sort_unstable_by_key(|coupling| (coupling.row, coupling.ghost));
    couplings.dedup_by(|again, kept| {
        let is_same = (again.row, again.ghost) == (kept.row, kept.ghost);
        if is_same {
            (kept.value, kept.mirror) = (kept.value + again.value, kept.mirror + again.mirror);
        }
        is_same
    });
    let lent: Vec<_> = halo.neighbors().map(|[lent, _]| lent).collect();
    for Coupling { row, ghost, value, mirror, .. } in &mut couplings {
        // An unknown in no aggregate is zero on the coarse level, so a coupling with it becomes a sink.
        if *ghost == NONE {
            coarse.add_to_sink(*row as usize, *value);
        } else if coarsening.rescales() {
            let lent = lent[halo.neighbor_of(*ghost as usize)].clone();
            let own = halo.lent()[lent.clone()]
                .binary_search(row)
                .map_or(Resistance::default(), |at| series[lent.start + at]);
            let other = Resistance::unpacked(beyond[*ghost as usize]);
            let lost = reduction(*value, *mirror, |symmetric| {
                series_factor(own.ratio(symmetric) + other.ratio(symmetric))
            });
            (*value, *mirror) = (*value - lost, *mirror - lost);
        }
        coarse.add_to_diagonal(*row as usize, *value);
    }
    drop(beyond);
    couplings.retain(|coupling| coupling.ghost != NONE);
    coarse.set_interface(Interface::new(halo, couplings))
}
