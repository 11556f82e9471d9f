//! The finest level of a matrix that is spread over processes: one scale for all, and its border as an interface.

use super::super::finest::{Finest, typical_scale};
use super::super::interface::{Coupling, Interface};
use super::super::level::{Level, Storage};
use crate::error::Result;
use crate::kernel::{NONE, Real, Rows, Team, collected};
use crate::matrix::Stored;
use crate::network::Border;
use crate::precond::factors::{Fault, Renewal};

/// The rows' weights stand for convection, and not for volumes, if they differ between processes by the first factor, or
/// miss a face between two by the second.
const SPREAD: f64 = 1e7;
const MISFIT: f64 = 1e4;

/// What a finest level came to.
pub struct Loaded<'a> {
    pub borrowed: Option<&'a Rows>,
    /// What all agree to renew.
    pub renewal: Renewal,
    /// What this process's rows are multiplied by beside the others'.
    pub weight: f64,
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

    let mut load = |weight: f64, may_balance: bool| {
        level.start_anew(true);
        let loaded = finest.load(team, a, (weight * scale, &border.entries), may_balance, level, cursors);
        let is_new = renewal == Renewal::Everything || level.has_moved;
        let mut flags = [is_new, finest.is_balanced()].map(f64::from);
        network.settle(loaded.as_ref().err().map(Fault::status), &mut flags)?;
        let borrowed = loaded?;
        let ratio = link(finest, border, level)?;
        let is_misfit = |coupling: &Coupling| {
            coupling.mirror != 0.0 && coupling.value.abs() > MISFIT * coupling.mirror.abs()
        };
        Ok::<_, Fault>((borrowed, flags, ratio, level.couplings().iter().any(is_misfit)))
    };
    let (mut borrowed, [is_new, is_balanced], ratio, _) = load(1.0, true)?;
    // Each has found its rows' weights but for a factor, which follows from that of an earlier neighbour.
    let mut weights = vec![1.0; network.ranks()];
    if is_balanced > 0.0 {
        for (rank, [earlier, ratio]) in network.collect(Ok(ratio))?.into_iter().enumerate() {
            weights[rank] = (weights[earlier as usize] * ratio).clamp(1e-15, 1e15);
        }
        let has_misfit;
        (borrowed, _, _, has_misfit) = load(weights[network.rank()], true)?;
        if network.summed(Ok([f64::from(has_misfit)]))? != [0.0]
            || weights.iter().any(|weight| !(1.0 / SPREAD..SPREAD).contains(weight))
        {
            weights.fill(1.0);
            borrowed = load(1.0, false)?.0;
        }
        level.has_moved |= is_new > 0.0;
    }
    Ok(Loaded {
        borrowed,
        renewal: if is_new > 0.0 { Renewal::Everything } else { renewal },
        weight: weights[network.rank()],
    })
}

/// Gives the level its interface. Returns an earlier rank that it is coupled with, and c_ji over c_ij there.
fn link<T: Real>(finest: &Finest<T>, border: &Border, level: &mut Level<T>) -> Result<[f64; 2]> {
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

    let rank_of = |coupling: &Coupling| halo.ranks()[halo.neighbor_of(coupling.ghost as usize)] as usize;
    let earlier = couplings.iter().find(|coupling| {
        coupling.value * coupling.mirror > 0.0 && rank_of(coupling) < border.network().rank()
    });
    let ratio =
        earlier.map_or([0.0, 1.0], |coupling| [rank_of(coupling) as f64, coupling.mirror / coupling.value]);
    border.network().agree(level.set_interface(Interface { halo, couplings })).map(|()| ratio)
}
