//! The V- and W-cycle. It is a linear operator, and symmetric if the matrix is.

use super::hierarchy::{Action, Hierarchy};
use super::level::{LevelMatrix, Work};
use super::transfer::Transfer;
use crate::error::Result;
use crate::kernel::{NONE, Real, Team};

/// One cycle for A z = f on the level at `depth`, whose vectors are the first of `work`. It starts `from_zero`, or from z.
///
/// The second visit of a W-cycle has no pre-smoothing: the post-smoothing of the first has just been done.
pub fn cycle<T: Real>(
    team: &Team,
    hierarchy: &Hierarchy<T>,
    depth: usize,
    work: &mut [Work<T>],
    from_zero: bool,
) -> Result {
    let (level, next) = (&hierarchy.levels()[depth], hierarchy.levels().get(depth + 1));
    let (a, smoother) = (&level.matrix, &level.smoother);
    let (here, below) = work.split_first_mut().expect("each level has its vectors");
    let smooth = |here: &mut Work<T>| here.with_ghost_fluxes(a, |here| smoother.smooth(team, a, here));
    let solve_below = |below: &mut [Work<T>], visits: usize| {
        (0..visits).try_for_each(|visit| cycle(team, hierarchy, depth + 1, below, visit == 0))
    };

    match (&level.action, next) {
        (Action::Coarsen(kind), Some(next)) => {
            let transfer = hierarchy.transfer(*kind, depth);
            if from_zero {
                smoother.smooth_from_zero(team, a, here)?;
            }
            restrict_residual(team, transfer, [a, &next.matrix], here, &mut below[0].vectors.f)?;
            solve_below(below, next.visits)?;
            transfer.prolong(team, &below[0].vectors.z, &mut here.vectors.z);
            smooth(here)
        }
        (Action::Agglomerate(agglomeration), Some(next)) => {
            agglomeration.gather([a, &next.matrix], &here.vectors.f, &mut below[0].vectors.f)?;
            solve_below(below, next.visits)?;
            agglomeration.scatter([a, &next.matrix], &below[0].vectors.z, &mut here.vectors.z)
        }
        (Action::Solve, _) => {
            if from_zero {
                level.direct.solve(team, &here.vectors.f, &mut here.vectors.z);
            }
            Ok(())
        }
        _ if from_zero => smoother.smooth_from_zero(team, a, here),
        _ => smooth(here),
    }
}

/// `coarse_f` = R (f - A z). The messages with other processes travel while this one's part is computed.
fn restrict_residual<T: Real>(
    team: &Team,
    transfer: &dyn Transfer<T>,
    [fine, coarse]: [&LevelMatrix<T>; 2],
    work: &mut Work<T>,
    coarse_f: &mut [T],
) -> Result {
    let Some(interface) = &fine.interface else {
        transfer.restrict_residual(team, fine, work, coarse_f);
        return Ok(());
    };
    interface.halo.offer(|row| work.vectors.z[fine.place(row)].into());
    let ghosts =
        interface.halo.fetch_offered(&mut || transfer.restrict_residual(team, fine, work, coarse_f))?;
    for coupling in interface.couplings.iter().filter(|coupling| coupling.parent != NONE) {
        coarse_f[coarse.place(coupling.parent as usize)] += fine.flux(coupling, &ghosts, &work.vectors.z);
    }
    Ok(())
}
