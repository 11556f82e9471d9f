//! The finest level's couplings with other processes.

use super::Finest;
use crate::error::Result;
use crate::kernel::{NONE, Real, collected};
use crate::multigrid::level::upwind::diffusion;
use crate::multigrid::level::{Coupling, Interface, LevelMatrix};
use crate::multigrid::parameters::weights::{ROUGH_FIT, STRONG};
use crate::network::Border;

/// Whether the weights fail to fit a face between processes, as with convection around a ring of processes.
pub fn has_misfit<T: Real>(level: &LevelMatrix<T>) -> bool {
    let is_grid = level.grid().is_some();
    level.couplings().iter().any(|&Coupling { row, value, mirror, .. }| {
        let counts = is_grid || value >= STRONG * level.sums.diagonals[row as usize];
        counts && mirror > 0.0 && value > ROUGH_FIT * mirror
    })
}

/// Gives the level its interface, with this share of upwinding. Collective.
pub fn connect<T: Real>(
    finest: &Finest<T>,
    border: &Border,
    upwind: f64,
    level: &mut LevelMatrix<T>,
) -> Result {
    let coupling = |entry: &crate::network::Crossing| {
        let (row, factor) = finest.locate(entry.row as usize).unwrap_or((NONE as usize, 0.0));
        Coupling {
            row: row as u32,
            ghost: entry.ghost,
            value: -factor * entry.value,
            mirror: 0.0,
            parent: NONE,
        }
    };
    let made = collected(border.entries.iter().map(coupling)).and_then(|couplings| {
        Ok((couplings, border.halo.renumbered(|row| finest.locate(row).map_or(0, |found| found.0 as u32))?))
    });
    let (mut couplings, halo) = border.network().agree(made)?;
    border
        .each_mirror(|at| coupling(&border.entries[at]).value, |at, mirror| couplings[at].mirror = mirror)?;

    // A coupling with a decoupled row becomes a sink.
    let is_decoupled = border.halo.fetch(|row| f64::from(finest.locate(row).is_none()))?;
    couplings.retain(|coupling| {
        let is_sink = coupling.row != NONE && is_decoupled[coupling.ghost as usize] != 0.0;
        if is_sink {
            level.add_to_sink(coupling.row as usize, coupling.value);
        }
        coupling.row != NONE && !is_sink && (coupling.value != 0.0 || coupling.mirror != 0.0)
    });
    drop(is_decoupled);
    if level.block.is_none() {
        // The far entries of a high-order scheme go to the diagonal, as they do within a process.
        couplings.retain(|coupling| coupling.value.max(coupling.mirror) != 0.0);
        for Coupling { value, mirror, .. } in couplings.iter_mut() {
            let added = diffusion(upwind, *value, *mirror);
            (*value, *mirror) = (*value + added, *mirror + added);
        }
    }
    couplings.sort_unstable_by_key(|coupling| (coupling.row, coupling.ghost));
    border.network().agree(level.set_interface(Interface::new(halo, couplings)))
}
