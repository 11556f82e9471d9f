//! The cycle, which all kinds of level share. It is linear, and symmetric for a symmetric matrix.

use super::interface::{Coupling, Gathering, Interface};
use super::level::{Coarsening, Level, Storage};
use super::smoother::join_sweeps;
use crate::error::Result;
use crate::kernel::{Buffer, NONE, Real, Team, Vectors, refill};

/// A level's vectors, and room for the values of f that its links change for a while, and for the steps of a patch.
pub struct Work<T> {
    pub vectors: Vectors<T>,
    kept: Vec<T>,
    pub steps: Vec<T>,
}

impl<T: Real> Work<T> {
    pub fn new(vectors: Option<Vectors<T>>) -> Result<Self> {
        let vectors = vectors.map_or_else(|| Buffer::array(0).map(|[f, z, w]| Vectors { f, z, w }), Ok)?;
        Ok(Self { vectors, kept: Vec::new(), steps: Vec::new() })
    }

    /// Makes the vectors zeros of the level's length.
    pub fn refit(&mut self, level: &Level<T>) -> Result {
        let Vectors { f, z, w } = &mut self.vectors;
        [f, z, w].into_iter().try_for_each(|vector| vector.refit(level.vector_len()))
    }

    pub fn fit_links(&mut self, level: &Level<T>) -> Result {
        refill(&mut self.kept, level.links.len() + level.couplings().len(), T::zero())
    }

    /// Runs a pass that forms f - A z, with the links' terms moved into f, as the kernels know nothing of them.
    fn with_links(&mut self, level: &Level<T>, pass: impl FnOnce(&mut Vectors<T>)) {
        let Vectors { f, z, .. } = &mut self.vectors;
        for (link, kept) in level.links.iter().zip(&mut self.kept) {
            *kept = f[link.row];
            f[link.row] += link.value * (z[link.column] - z[link.row]);
        }
        pass(&mut self.vectors);
        level.links.iter().zip(&self.kept).rev().for_each(|(link, kept)| self.vectors.f[link.row] = *kept);
    }

    /// The same for the couplings with other processes.
    fn with_ghosts(&mut self, level: &Level<T>, pass: impl FnOnce(&mut Self) -> Result) -> Result {
        let (Vectors { f, z, .. }, first) = (&mut self.vectors, level.links.len());
        if let Some(Interface { halo, couplings }) = &level.interface {
            let ghosts = halo.fetch(|row| z[level.place(row)].into())?;
            for (coupling, kept) in couplings.iter().zip(&mut self.kept[first..]) {
                let place = level.place(coupling.row as usize);
                *kept = f[place];
                f[place] += flux(coupling, &ghosts, z[place]);
            }
        }
        let passed = pass(self);
        for (coupling, kept) in level.couplings().iter().zip(&self.kept[first..]).rev() {
            self.vectors.f[level.place(coupling.row as usize)] = *kept;
        }
        passed
    }
}

/// c_ij (z_j - z_i).
fn flux<T: Real>(coupling: &Coupling, ghosts: &[f64], own: T) -> T {
    T::rounded(coupling.value * (ghosts[coupling.ghost as usize] - Into::<f64>::into(own)))
}

/// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
fn smooth<T: Real, const CORRECTING: bool>(team: &Team, level: &Level<T>, work: &mut Work<T>) -> Result {
    let mut with_links = |pass: &dyn Fn(&mut Vectors<T>)| {
        if CORRECTING { work.with_links(level, pass) } else { pass(&mut work.vectors) }
    };
    match &level.storage {
        Storage::Grid(grid) => {
            with_links(&|vectors| team.smooth_forward::<T, CORRECTING>(grid, vectors));
            if let Some(interface) = level.interface.as_ref().filter(|_| level.joins_sweeps) {
                let Vectors { z, w, .. } = &mut work.vectors;
                join_sweeps(interface, &grid.inverse_pivots, if CORRECTING { w } else { z })?;
            }
            team.smooth_backward::<T, CORRECTING>(grid, &mut work.vectors);
        }
        Storage::Sliced(slices, _) => {
            with_links(&|vectors| team.smooth_slices::<T, CORRECTING>(slices, vectors))
        }
        Storage::Plain => unreachable!("it is solved exactly"),
    }
    Ok(())
}

/// `coarse` = the sums of f - A z over the boxes or aggregates. It `is_first` just after z = M^-1 f.
fn restrict_residual<T: Real>(
    team: &Team,
    level: &Level<T>,
    vectors: &mut Vectors<T>,
    is_first: bool,
    coarse: &mut [T],
) {
    match (&level.storage, &level.coarsening) {
        (Storage::Grid(grid), Coarsening::Boxes(merging)) => {
            return team.restrict_residual(grid, vectors, merging, coarse);
        }
        (Storage::Grid(grid), _) => team.grid_residual(grid, vectors),
        (Storage::Sliced(slices, _), _) => team.slices_residual(slices, vectors, is_first),
        (Storage::Plain, _) => unreachable!("it is the last level"),
    }
    match level.coarsening {
        Coarsening::Collapsed(_) => level.collapse.restrict(&vectors.w, coarse),
        _ => team.sum_members(&level.aggregates.membership, &vectors.w, coarse),
    }
}

/// The same with the links and the couplings with other processes, whose messages travel meanwhile.
fn restrict<T: Real>(
    team: &Team,
    [level, next]: [&Level<T>; 2],
    work: &mut Work<T>,
    is_first: bool,
    coarse: &mut [T],
) -> Result {
    level
        .interface
        .iter()
        .for_each(|interface| interface.halo.offer(|row| work.vectors.z[level.place(row)].into()));
    let mut within =
        || work.with_links(level, |vectors| restrict_residual(team, level, vectors, is_first, coarse));
    let Some(Interface { halo, couplings }) = &level.interface else {
        within();
        return Ok(());
    };
    let ghosts = halo.fetch_offered(&mut within)?;
    for coupling in couplings.iter().filter(|coupling| coupling.parent != NONE) {
        coarse[next.place(coupling.parent as usize)] +=
            flux(coupling, &ghosts, work.vectors.z[level.place(coupling.row as usize)]);
    }
    Ok(())
}

/// Has the first process of the group solve for all, on the `coarser` levels.
fn solve_gathered<T: Real>(
    team: &Team,
    (level, Gathering { halo, own, .. }): (&Level<T>, &Gathering),
    here: &mut Vectors<T>,
    coarser: &[Level<T>],
    below: &mut [Work<T>],
) -> Result {
    let (next, places) = (&coarser[0], || own.iter().map(|row| level.place(*row as usize)));
    let ghosts = halo.fetch(|row| here.f[level.place(row)].into())?;
    let values = places().map(|place| here.f[place]).chain(ghosts.iter().map(|value| T::rounded(*value)));
    values.enumerate().for_each(|(row, value)| below[0].vectors.f[next.place(row)] = value);
    drop(ghosts);
    (0..next.visits).try_for_each(|visit| cycle(team, coarser, below, visit == 0))?;
    let found = |row: usize| below[0].vectors.z[next.place(row)];
    here.z.fill(T::zero());
    places().enumerate().for_each(|(row, place)| here.z[place] = found(row));
    let fill =
        |ghosts: &mut [f64]| (own.len()..).zip(ghosts).for_each(|(row, ghost)| *ghost = found(row).into());
    halo.send_back(fill, |row, value| here.z[level.place(row)] = T::rounded(value))
}

/// Brings z nearer to A^-1 f on the first of the levels, `from_zero` or from what it holds.
///
/// Two visits share the smoothing between them.
pub fn cycle<T: Real>(team: &Team, levels: &[Level<T>], work: &mut [Work<T>], from_zero: bool) -> Result {
    let ([level, coarser @ ..], [here, below @ ..]) = (levels, work) else { return Ok(()) };
    match (&level.coarsening, &level.gathering) {
        (Coarsening::Gathered, Some(gathering)) => {
            return solve_gathered(team, (level, gathering), &mut here.vectors, coarser, below);
        }
        (Coarsening::Exact, _) => {
            level.band.solve(team, &here.vectors.f, &mut here.vectors.z);
            return Ok(());
        }
        _ => {}
    }
    let smooth_again =
        |here: &mut Work<T>| here.with_ghosts(level, |here| smooth::<T, true>(team, level, here));
    if from_zero {
        smooth::<T, false>(team, level, here)?;
    }
    let Some(next) = coarser.first() else { return if from_zero { Ok(()) } else { smooth_again(here) } };

    restrict(team, [level, next], here, from_zero, &mut below[0].vectors.f)?;
    (0..next.visits).try_for_each(|visit| cycle(team, coarser, below, visit == 0))?;
    let (correction, z) = (&below[0].vectors.z, &mut here.vectors.z);
    match &level.coarsening {
        Coarsening::Boxes(merging) => team.prolong(merging, correction, z),
        Coarsening::Collapsed(_) => level.collapse.prolong(correction, z),
        _ => team.add_parents(&level.aggregates.membership, correction, z),
    }
    smooth_again(here)
}
