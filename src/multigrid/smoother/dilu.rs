//! DILU: incomplete LU that changes only the diagonal. M = (E - C_l) E^-1 (E - C_u), with C_l and C_u the couplings with
//! earlier and later rows, and E the pivots.
//!
//! Links and couplings with other processes are left out of the triangular solves. As in l1-Jacobi, a multiple of their size
//! is added to the pivot, so that the smoother still converges.

use super::Smoother;
use crate::error::Result;
use crate::kernel::{Entry, GridLevel, PivotRule, Real, SlicedLevel, Team, Vectors, push};
use crate::multigrid::level::{Coupling, Interface, LevelMatrix, RowSums, Setup, Storage, Work};
use crate::multigrid::parameters::dilu::*;

/// The pivots lie in the level's storage, beside the couplings that the kernels read with them.
#[derive(Default)]
pub struct Dilu;

impl<T: Real> Smoother<T> for Dilu {
    fn set_up(&mut self, setup: &mut Setup, a: &mut LevelMatrix<T>) -> Result {
        let scratch = &mut setup.scratch.values;
        match &mut a.storage {
            Storage::Grid(grid) => factor_grid(setup.team, grid, &a.links, a.interface.as_ref(), scratch),
            Storage::Sliced(slices, _) => factor_slices(setup.team, &a.sums, slices, &a.links, scratch),
            Storage::Blocks(_) | Storage::Plain => {
                unreachable!("it has its own smoother, or is solved directly")
            }
        }
    }

    fn smooth_from_zero(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        sweep::<T, false>(team, a, work)
    }

    fn smooth(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        sweep::<T, true>(team, a, work)
    }
}

/// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
fn sweep<T: Real, const CORRECTING: bool>(team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
    let mut with_links = |kernel: &dyn Fn(&mut Vectors<T>)| {
        if CORRECTING { work.with_link_fluxes(a, kernel) } else { kernel(&mut work.vectors) }
    };
    match &a.storage {
        Storage::Grid(grid) => {
            with_links(&|vectors| team.smooth_forward::<T, CORRECTING>(grid, vectors));
            if let Some(interface) = a.interface.as_ref().filter(|interface| interface.is_between_grids) {
                let Vectors { z, w, .. } = &mut work.vectors;
                exchange(interface, &grid.inverse_pivots, if CORRECTING { w } else { z })?;
            }
            team.smooth_backward::<T, CORRECTING>(grid, &mut work.vectors);
        }
        Storage::Sliced(slices, _) => {
            with_links(&|vectors| team.smooth_slices::<T, CORRECTING>(slices, vectors));
            work.has_upper_fluxes = !CORRECTING;
        }
        Storage::Blocks(_) | Storage::Plain => unreachable!("it has its own smoother, or is solved directly"),
    }
    Ok(())
}

/// The part of a coupling that the exchange between the sweeps passes on.
fn exchanged(coupling: &Coupling) -> f64 {
    coupling.value.min(MOST_OVER_MIRROR * coupling.mirror)
}

/// Between the two sweeps of a distributed grid: y += E^-1 C y, with C the weighted couplings with other processes.
///
/// Then M^-1 = (E - C_u)^-1 (E + C) (E - C_l)^-1, which has the first-order term of a factorization of the whole grid.
fn exchange<T: Real>(interface: &Interface, inverse_pivots: &[T], y: &mut [T]) -> Result {
    let ghosts = interface.halo.fetch(|row| y[row].into())?;
    for coupling @ &Coupling { row, ghost, .. } in &interface.couplings {
        let flux = INTERFACE_WEIGHT * exchanged(coupling) * ghosts[ghost as usize];
        y[row as usize] += inverse_pivots[row as usize] * T::rounded(flux);
    }
    Ok(())
}

/// The multiple of a coupling with another process that is added to the pivot, given the row's couplings `within` this one.
///
/// In a uniform cube their ratio is 1/5 on a face and 1/3 at a corner. With an exchange between the sweeps, the weight falls
/// linearly to 1 as the ratio rises to 1/5. A coupling that is stronger than in a cube is weighted more,
/// up to the weight of a link.
fn interface_weight(coupling: &Coupling, within: f64, has_exchange: bool) -> f64 {
    let ratio = |part: f64| part / within.max(f64::MIN_POSITIVE);
    let mutual = ratio(coupling.value.min(coupling.mirror));
    let weight = if has_exchange {
        let covered = (5.0 * ratio(exchanged(coupling))).clamp(0.0, 1.0);
        (INTERFACE_WEIGHT - (INTERFACE_WEIGHT - 1.0) * covered) * (3.0 * mutual).max(1.0)
    } else {
        INTERFACE_WEIGHT * (5.0 * mutual).max(1.0)
    };
    weight.min(LINK_WEIGHT)
}

/// The kernel takes what is to be added to a pivot as part of the sink. So the sinks are raised, and then restored from `saved`.
fn factor_grid<T: Real>(
    team: &Team,
    grid: &mut GridLevel<T>,
    links: &[Entry<T>],
    interface: Option<&Interface>,
    saved: &mut Vec<f64>,
) -> Result {
    let (couplings, has_exchange) =
        interface.map_or((&[][..], false), |interface| (&interface.couplings, interface.is_between_grids));
    let GridLevel { lower, upper, sink, .. } = grid;
    saved.clear();
    let mut raise = |row: usize, by: T| push(saved, sink[row].into()).map(|()| sink[row] += by);
    links.iter().try_for_each(|link| raise(link.row, T::rounded(LINK_WEIGHT) * link.value))?;
    for coupling @ &Coupling { row, value, .. } in couplings {
        let within = lower.iter().chain(&*upper).map(|values| Into::<f64>::into(values[row as usize])).sum();
        raise(row as usize, T::rounded(interface_weight(coupling, within, has_exchange) * value))?;
    }
    team.factor_level(grid, DAMPING);
    let rows =
        links.iter().map(|link| link.row).chain(couplings.iter().map(|coupling| coupling.row as usize));
    rows.rev().zip(saved.iter().rev()).for_each(|(row, sink)| grid.sink[row] = T::rounded(*sink));
    Ok(())
}

fn factor_slices<T: Real>(
    team: &Team,
    RowSums { across, is_central, .. }: &RowSums,
    slices: &mut SlicedLevel<T>,
    links: &[Entry<T>],
    scratch: &mut Vec<f64>,
) -> Result {
    let additions = |places: &[u32], by_place: &mut [f64]| {
        for (place, across) in places.iter().zip(across) {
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
        is_convective: *is_central,
    };
    team.factor_slices(slices, additions, rule, scratch)
}
