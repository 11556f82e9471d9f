//! The finest level of a matrix that is spread over processes: one scale for all, and its border as an interface.

use super::super::finest::{Balancing, Finest, ROUGH_FIT, STRONG, Seeds, typical_scale};
use super::super::interface::{Coupling, Interface};
use super::super::level::{Level, Storage};
use super::weights::join_pieces;
use crate::error::Result;
use crate::kernel::{NONE, Real, Rows, Team, collected};
use crate::matrix::Stored;
use crate::network::Border;
use crate::precond::factors::{Fault, Renewal};

/// What a finest level came to.
pub struct Loaded<'a> {
    pub borrowed: Option<&'a Rows>,
    /// What all agree to renew.
    pub renewal: Renewal,
}

/// Fills the finest level. Collective.
pub fn load<'a, T: Real>(
    finest: &mut Finest<T>,
    team: &Team,
    (a, border): (&'a Stored, &Border),
    level: &mut Level<T>,
    cursors: &mut Vec<u32>,
    renewal: Renewal,
) -> Result<Loaded<'a>, Fault> {
    let (network, count) = (border.network(), a.order() as f64);
    let own =
        typical_scale(a).map_or([0.0; 3], |scale| [count.copysign(scale), count * scale.abs().log2(), count]);
    let [sign, exponents, count] = network.summed(Ok(own))?;
    let scale = (exponents / count.max(1.0)).round().exp2().copysign(sign);

    let mut load = |level: &mut Level<T>, balancing: Balancing| {
        level.start_anew(true);
        let loaded = finest.load(team, a, (scale, &border.entries), balancing, level, cursors);
        let is_new = renewal == Renewal::Everything || level.has_moved;
        let mut counts = [is_new, finest.is_balanced()].map(f64::from);
        network.settle(loaded.as_ref().err().map(Fault::status), &mut counts)?;
        let borrowed = loaded?;
        link(finest, border, level)?;
        Ok::<_, Fault>((borrowed, counts.map(|count| count as usize)))
    };
    let (mut borrowed, [new, balanced]) = load(level, Balancing::IfUneven)?;
    if balanced > 0 {
        // As in one process, all rows get weights that fit every face, or none do.
        let seeds = &mut Seeds::default();
        let (_, [_, fitting]) = load(level, Balancing::From(seeds))?;
        let interface = level.interface.as_ref().expect("it was just linked");
        let mut fit = fitting == network.ranks() && join_pieces(interface, seeds)?;
        if fit {
            let fitting;
            (borrowed, [_, fitting]) = load(level, Balancing::From(seeds))?;
            fit = fitting == network.ranks() && network.summed(Ok([f64::from(has_misfit(level))]))? == [0.0];
        }
        if !fit {
            borrowed = load(level, Balancing::Never)?.0;
        }
        level.has_moved |= new > 0;
    }
    Ok(Loaded { borrowed, renewal: if new > 0 { Renewal::Everything } else { renewal } })
}

/// Whether the weights miss a face between processes, as those do that stand for a flow around a ring.
fn has_misfit<T: Real>(level: &Level<T>) -> bool {
    let is_grid = matches!(level.storage, Storage::Grid(_));
    level.couplings().iter().any(|&Coupling { row, value, mirror, .. }| {
        let counts = is_grid || value >= STRONG * level.sums.diagonals[row as usize];
        counts && mirror > 0.0 && value > ROUGH_FIT * mirror
    })
}

/// Gives the level its interface.
fn link<T: Real>(finest: &Finest<T>, border: &Border, level: &mut Level<T>) -> Result {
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

    // A row that stands alone is a boundary value.
    let stands_alone = border.halo.fetch(|row| f64::from(finest.locate(row).is_none()))?;
    couplings.retain(|coupling| {
        let is_drained = coupling.row != NONE && stands_alone[coupling.ghost as usize] != 0.0;
        if is_drained {
            level.drain(coupling.row as usize, coupling.value);
        }
        coupling.row != NONE && !is_drained && (coupling.value != 0.0 || coupling.mirror != 0.0)
    });
    drop(stands_alone);
    let is_grid = matches!(level.storage, Storage::Grid(_));
    for Coupling { value, mirror, .. } in
        couplings.iter_mut().filter(|coupling| is_grid && coupling.value * coupling.mirror < 0.0)
    {
        // Central differences become upwind ones.
        let least = value.min(*mirror);
        (*value, *mirror) = (*value - least, *mirror - least);
    }
    couplings.sort_unstable_by_key(|coupling| (coupling.row, coupling.ghost));
    border.network().agree(level.set_interface(Interface { halo, couplings }))
}
