//! The smoother: incomplete LU that changes only the diagonal. Here are its pivots, and what it passes between processes.

use super::graph::{Graph, RowGraph};
use super::interface::{Coupling, Interface};
use crate::error::Result;
use crate::kernel::{Entry, GridLevel, NONE, PivotRule, Real, SlicedLevel, Team, push};
use crate::matrix::sample;

/// The share of the dropped fill's size that is added to the pivots. Without it, incomplete LU overshoots on errors
/// that oscillate across a weakly coupled axis.
const DAMPING: f64 = 0.1;
/// The sweeps do not see the links. With only their share of the diagonal, a jump across one would be overshot twofold.
const LINK_WEIGHT: f64 = 1.5;
/// Nor do they see other processes. A whole face of such couplings does best with less, though above 1.
const INTERFACE_WEIGHT: f64 = 1.2;
/// What crosses between the sweeps counts so much, for the later terms that are left out.
const JOIN_WEIGHT: f64 = 1.2;
/// A coupling counts there for no more than so many times its mirror.
const MOST_OVER_MIRROR: f64 = 1.5;
/// With couplings of the wrong sign, as finite elements have, incomplete LU can diverge. It cannot if each pivot is more
/// than 2/3 of its diagonal entry. A row's pivot is kept above this share, or above so many times such couplings:
/// its own, or those of an average row, as its neighbours' reach it through the elimination.
const SAFE_SHARE: f64 = 0.72;
const WRONG_SIGN_WEIGHT: f64 = 50.0;

/// The part of a coupling that joins the sweeps. What a flow carries across would have to pass on downstream, and cannot.
fn joining(coupling: &Coupling) -> f64 {
    coupling.value.min(MOST_OVER_MIRROR * coupling.mirror)
}

/// In an even cube a coupling with another process is a fifth of its row's couplings `within` this one, and at a corner a
/// third. Joined sweeps make up for the extra weight up to a fifth. What goes both ways nears a link beyond that, or if
/// they are joined, beyond a third.
fn interface_weight(coupling: &Coupling, within: f64, joins_sweeps: bool) -> f64 {
    let [joined, mutual] = [joining(coupling), coupling.value.min(coupling.mirror)]
        .map(|part| part / within.max(f64::MIN_POSITIVE));
    let weight = match joins_sweeps {
        true => {
            (INTERFACE_WEIGHT - (INTERFACE_WEIGHT - 1.0) * (5.0 * joined).clamp(0.0, 1.0))
                * (3.0 * mutual).max(1.0)
        }
        false => INTERFACE_WEIGHT * (5.0 * mutual).max(1.0),
    };
    weight.min(LINK_WEIGHT)
}

/// Between the sweeps: y += E^-1 C y, with C the couplings with other processes, so that the smoother is
/// M^-1 = (E - C_u)^-1 (E + C) (E - C_l)^-1. That has the first of the terms by which a sweep over the whole grid would cross.
pub fn join_sweeps<T: Real>(
    Interface { halo, couplings }: &Interface,
    inverse_pivots: &[T],
    y: &mut [T],
) -> Result {
    let ghosts = halo.fetch(|row| y[row].into())?;
    for coupling in couplings {
        let (row, crossing) = (coupling.row as usize, joining(coupling) * ghosts[coupling.ghost as usize]);
        y[row] += inverse_pivots[row] * T::rounded(JOIN_WEIGHT * crossing);
    }
    Ok(())
}

/// `kept` is room for the sinks that the couplings off the grid change meanwhile.
pub fn factor_grid<T: Real>(
    team: &Team,
    level: &mut GridLevel<T>,
    (links, couplings): (&[Entry<T>], &[Coupling]),
    joins_sweeps: bool,
    kept: &mut Vec<f64>,
) -> Result {
    let GridLevel { lower, upper, sink, .. } = level;
    kept.clear();
    let mut raise = |row: usize, by: T| push(kept, sink[row].into()).map(|()| sink[row] += by);
    links.iter().try_for_each(|link| raise(link.row, T::rounded(LINK_WEIGHT) * link.value))?;
    for coupling @ &Coupling { row, value, .. } in couplings {
        let within = lower.iter().chain(&*upper).map(|values| Into::<f64>::into(values[row as usize])).sum();
        raise(row as usize, T::rounded(interface_weight(coupling, within, joins_sweeps) * value))?;
    }
    team.factor_level(level, DAMPING);
    let rows =
        links.iter().map(|link| link.row).chain(couplings.iter().map(|coupling| coupling.row as usize));
    rows.rev().zip(kept.iter().rev()).for_each(|(row, sink)| level.sink[row] = T::rounded(*sink));
    Ok(())
}

/// The couplings of the wrong sign over the diagonal, on average over some rows.
fn usual_wrong_sign(a: RowGraph) -> f64 {
    let share = |i: usize| {
        let couplings = a.rows.row(i).filter(|entry| entry.0 != i).map(|entry| a.unit() * entry.1);
        let wrong = -couplings.map(|coupling| coupling.min(0.0)).sum::<f64>();
        if wrong > 0.0 { wrong / a.diagonal(i).max(wrong) } else { 0.0 }
    };
    sample(a.order(), 64).map(share).sum::<f64>() / a.order().clamp(1, 64) as f64
}

pub fn factor_slices<T: Real>(
    team: &Team,
    a: RowGraph,
    level: &mut SlicedLevel<T>,
    links: &[Entry<T>],
    room: &mut Vec<f64>,
) -> Result {
    team.pack_slices(level);
    let (rows, sinks, _) = level.diagonals_mut();
    for (sink, &i) in sinks.iter_mut().zip(rows).filter(|row| *row.1 != NONE) {
        *sink = T::rounded(a.sink(i as usize));
    }
    let outside = |places: &[u32], by_place: &mut [f64]| {
        for (place, across) in places.iter().zip(a.across()) {
            by_place[*place as usize] = INTERFACE_WEIGHT * f64::from(*across);
        }
        for link in links {
            let value: f64 = link.value.into();
            by_place[link.row] += value + LINK_WEIGHT * value.abs();
        }
    };
    let rule = PivotRule {
        damping: DAMPING,
        safe_share: SAFE_SHARE,
        wrong_sign_weight: WRONG_SIGN_WEIGHT,
        usual_wrong_sign: usual_wrong_sign(a),
    };
    team.factor_slices(level, outside, rule, room)
}
