//! The finest level of a distributed matrix: one scale for all processes, common row weights, and the interface.

use super::weights::Weighting;
use super::{Finest, Loaded, typical_scale};
use crate::error::{Fault, Result};
use crate::kernel::{NONE, Real, Team, collected};
use crate::matrix::Stored;
use crate::matrix::weights::{Face, Seeds};
use crate::multigrid::level::{Coupling, Interface, LevelMatrix};
use crate::multigrid::parameters::weights::{RANGE, ROUGH_FIT, STRONG};
use crate::network::Border;

/// Fills the finest level. Collective.
pub fn load<'a, T: Real>(
    finest: &mut Finest<T>,
    team: &Team,
    (a, border): (&'a Stored, &Border),
    is_alike: bool,
    level: &mut LevelMatrix<T>,
    cursors: &mut Vec<u32>,
) -> Result<Loaded<'a>, Fault> {
    let (network, count) = (border.network(), a.order() as f64);
    let own =
        typical_scale(a).map_or([0.0; 3], |scale| [count.copysign(scale), count * scale.abs().log2(), count]);
    let [sign, exponents, count] = network.summed(Ok(own))?;
    let scale = (exponents / count.max(1.0)).round().exp2().copysign(sign);

    let mut load = |level: &mut LevelMatrix<T>, weighting: Weighting| {
        level.start_anew(true);
        let loaded = finest.load_block(team, a, (scale, &border.entries), weighting, level, cursors);
        let is_new = !is_alike || level.has_moved;
        let mut counts = [is_new, finest.has_row_weights()].map(f64::from);
        network.settle(loaded.as_ref().err().map(Fault::status), &mut counts)?;
        let borrowed = loaded?;
        connect(finest, border, level)?;
        Ok::<_, Fault>((borrowed, counts.map(|count| count as usize)))
    };
    let (mut borrowed, [new, weighted]) = load(level, Weighting::IfUneven)?;
    if weighted > 0 {
        // As in one process, all rows get weights that fit every face, or none do.
        let seeds = &mut Seeds::default();
        let (_, [_, fitting]) = load(level, Weighting::From(seeds))?;
        let interface = level.interface.as_ref().expect("it was just connected");
        let faces = interface.couplings.iter().filter(|face| face.value * face.mirror > 0.0).map(|face| {
            Face { row: face.row as usize, ghost: face.ghost as usize, values: [face.value, face.mirror] }
        });
        let mut fit = fitting == network.ranks() && seeds.join(&interface.halo, faces, RANGE.end)?;
        if fit {
            let fitting;
            (borrowed, [_, fitting]) = load(level, Weighting::From(seeds))?;
            fit = fitting == network.ranks() && network.summed(Ok([f64::from(has_misfit(level))]))? == [0.0];
        }
        if !fit {
            borrowed = load(level, Weighting::Never)?.0;
        }
        level.has_moved |= new > 0;
    }
    Ok(Loaded { borrowed, is_alike: new == 0 })
}

/// Whether the weights fail to fit a face between processes, as with convection around a ring of processes.
fn has_misfit<T: Real>(level: &LevelMatrix<T>) -> bool {
    let is_grid = level.grid().is_some();
    level.couplings().iter().any(|&Coupling { row, value, mirror, .. }| {
        let counts = is_grid || value >= STRONG * level.sums.diagonals[row as usize];
        counts && mirror > 0.0 && value > ROUGH_FIT * mirror
    })
}

/// Gives the level its interface.
fn connect<T: Real>(finest: &Finest<T>, border: &Border, level: &mut LevelMatrix<T>) -> Result {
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
    let is_grid = level.grid().is_some();
    for Coupling { value, mirror, .. } in
        couplings.iter_mut().filter(|coupling| is_grid && coupling.value * coupling.mirror < 0.0)
    {
        // Central differences become upwind ones.
        let least = value.min(*mirror);
        (*value, *mirror) = (*value - least, *mirror - least);
    }
    couplings.sort_unstable_by_key(|coupling| (coupling.row, coupling.ghost));
    border.network().agree(level.set_interface(Interface::new(halo, couplings)))
}
