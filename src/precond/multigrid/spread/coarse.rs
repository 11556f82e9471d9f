//! The interface of a coarse level: the sums of the couplings between two processes' boxes or aggregates.
//!
//! As within a process, the resistance of the box or aggregate on either side is put in series with their symmetric part.

use super::super::aggregates::{depth, lost_in_series, weakening};
use super::super::boxes::HALF_PAIR;
use super::super::interface::{Coupling, Interface};
use super::super::level::{Coarsening, Level, Storage};
use crate::error::Result;
use crate::kernel::{NONE, Real, push};
use crate::network::Halo;

/// A resistance in series with a face: this share of the face's own, plus this much.
#[derive(Clone, Copy, Default)]
struct Series {
    share: f64,
    resistance: f64,
}

impl Series {
    /// One of the two is zero, so the sign tells them apart in a message.
    fn packed(self) -> f64 {
        self.resistance - self.share
    }

    fn unpacked(value: f64) -> Self {
        Self { share: (-value).max(0.0), resistance: value.max(0.0) }
    }

    fn over(self, conductance: f64) -> f64 {
        self.share + self.resistance * conductance.abs()
    }
}

/// The coarse row of a fine one, or `NONE`; and how many fine ones that has.
fn parent<T: Real>(fine: &Level<T>, coarse: &Level<T>, row: usize) -> (u32, usize) {
    match (&fine.coarsening, &fine.storage, &coarse.storage) {
        (Coarsening::Boxes(merging), Storage::Grid(grid), Storage::Grid(merged)) => {
            let cell = grid.padded().coordinates(row);
            let parent = [0, 1, 2].map(|axis| merging[axis].parent(cell[axis]));
            (
                merged.padded().index(parent) as u32,
                (0..3).map(|axis| merging[axis].children(parent[axis]).len()).product(),
            )
        }
        _ => {
            let parent = fine.aggregates.pairs.parent(row);
            (parent, fine.aggregates.pairs.size(parent))
        }
    }
}

/// The coarse halo, the resistance of each row that it lends, and the coarse ghost of each fine one.
///
/// Both neighbours sort the same parents, so they need not tell each other the order.
fn coarse_halo<T: Real>(
    fine: &Level<T>,
    coarse: &Level<T>,
    halo: &Halo,
    resistances: &[f64],
) -> Result<(Halo, Vec<Series>, Vec<u32>)> {
    let parents = halo.fetch(|row| parent(fine, coarse, row).0.into())?;
    let (mut lent, mut series, mut ghosts, mut starts) =
        (Vec::new(), Vec::new(), Vec::new(), [vec![0], vec![0]]);
    let mut sorted = Vec::new();

    for [ours, theirs] in halo.neighbors() {
        sorted.clear();
        halo.lent()[ours]
            .iter()
            .try_for_each(|row| push(&mut sorted, parent(fine, coarse, *row as usize)))?;
        sorted.sort_unstable();
        for touching in sorted.chunk_by(|a, b| a == b).filter(|touching| touching[0].0 != NONE) {
            let (row, members) = touching[0];
            push(&mut lent, row)?;
            let depth = depth(touching.len(), members);
            let behind = match fine.coarsening {
                Coarsening::Aggregates => {
                    Series { share: 0.0, resistance: depth * resistances[row as usize] }
                }
                _ => Series { share: depth.min(1.0).floor() * HALF_PAIR, resistance: 0.0 },
            };
            push(&mut series, behind)?;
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

/// Gives `coarse` its interface. `resistances` are those of its rows, if they are aggregates. Collective but for its last error.
pub fn link<T: Real>(fine: &mut Level<T>, coarse: &mut Level<T>, resistances: &[f64]) -> Result {
    let mut interface = fine.interface.take().expect("the level is spread");
    interface
        .couplings
        .iter_mut()
        .for_each(|coupling| coupling.parent = parent(fine, coarse, coupling.row as usize).0);
    let planned = interface.halo.network().agree(coarse_halo(fine, coarse, &interface.halo, resistances));
    let (interface, (halo, series, ghosts)) = (fine.interface.insert(interface), planned?);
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
        // To its neighbours, an unknown that is left out is a boundary value.
        if *ghost == NONE {
            coarse.drain(*row as usize, *value);
        } else {
            let lent = lent[halo.neighbor_of(*ghost as usize)].clone();
            let own = halo.lent()[lent.clone()]
                .binary_search(row)
                .map_or(Series::default(), |at| series[lent.start + at]);
            let other = Series::unpacked(beyond[*ghost as usize]);
            let lost = lost_in_series(*value, *mirror, |symmetric| {
                weakening(own.over(symmetric) + other.over(symmetric))
            });
            (*value, *mirror) = (*value - lost, *mirror - lost);
        }
        coarse.add_to_diagonal(*row as usize, *value);
    }
    drop(beyond);
    couplings.retain(|coupling| coupling.ghost != NONE);
    coarse.set_interface(Interface { halo, couplings })
}
