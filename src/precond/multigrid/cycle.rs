//! The cycle, which all kinds of level share. It is linear, and symmetric for a symmetric matrix.

use super::level::{Coarsening, Level, Storage};
use crate::error::Result;
use crate::kernel::{Buffer, Real, Team, Vectors, refill};

/// A level's vectors, and room for the values of f that its links change for a while.
pub struct Work<T> {
    pub vectors: Vectors<T>,
    kept: Vec<T>,
}

impl<T: Real> Work<T> {
    pub fn new(vectors: Option<Vectors<T>>) -> Result<Self> {
        let vectors = vectors.map_or_else(|| Buffer::array(0).map(|[f, z, w]| Vectors { f, z, w }), Ok)?;
        Ok(Self { vectors, kept: Vec::new() })
    }

    /// Makes the vectors zeros of the level's length.
    pub fn refit(&mut self, level: &Level<T>) -> Result {
        let Vectors { f, z, w } = &mut self.vectors;
        [f, z, w].into_iter().try_for_each(|vector| vector.refit(level.vector_len()))
    }

    pub fn fit_links(&mut self, level: &Level<T>) -> Result {
        refill(&mut self.kept, level.links.len(), T::zero())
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
}

/// z = M^-1 f; or with `CORRECTING`, z += M^-1 (f - A z).
fn smooth<T: Real, const CORRECTING: bool>(team: &Team, level: &Level<T>, work: &mut Work<T>) {
    let pass = |vectors: &mut Vectors<T>| match &level.storage {
        Storage::Grid(grid) => team.smooth::<T, CORRECTING>(grid, vectors),
        Storage::Sliced(slices, _) => team.smooth_slices::<T, CORRECTING>(slices, vectors),
        Storage::Plain => unreachable!("it is solved exactly"),
    };
    if CORRECTING { work.with_links(level, pass) } else { pass(&mut work.vectors) }
}

/// `coarse` = the sums of f - A z over the boxes or aggregates.
fn restrict_residual<T: Real>(team: &Team, level: &Level<T>, vectors: &mut Vectors<T>, coarse: &mut [T]) {
    match (&level.storage, &level.coarsening) {
        (Storage::Grid(grid), Coarsening::Boxes(merging)) => {
            return team.restrict_residual(grid, vectors, merging, coarse);
        }
        (Storage::Grid(grid), _) => team.grid_residual(grid, vectors),
        (Storage::Sliced(slices, _), _) => team.slices_residual(slices, vectors),
        (Storage::Plain, _) => unreachable!("it is the last level"),
    }
    team.sum_members(&level.aggregates.membership, &vectors.w, coarse);
}

/// Brings z nearer to A^-1 f on the first of the levels, `from_zero` or from what it holds.
///
/// Two visits share the smoothing between them.
pub fn cycle<T: Real>(team: &Team, levels: &[Level<T>], work: &mut [Work<T>], from_zero: bool) {
    let ([level, coarser @ ..], [here, below @ ..]) = (levels, work) else { return };
    if level.coarsening == Coarsening::Exact {
        return level.band.solve(&here.vectors.f, &mut here.vectors.z);
    }
    if from_zero {
        smooth::<T, false>(team, level, here)
    } else if coarser.is_empty() {
        smooth::<T, true>(team, level, here)
    }
    let Some(next) = coarser.first() else { return };

    here.with_links(level, |vectors| restrict_residual(team, level, vectors, &mut below[0].vectors.f));
    (0..next.visits).for_each(|visit| cycle(team, coarser, below, visit == 0));
    let (correction, z) = (&below[0].vectors.z, &mut here.vectors.z);
    match &level.coarsening {
        Coarsening::Boxes(merging) => team.prolong(merging, correction, z),
        _ => team.add_parents(&level.aggregates.membership, correction, z),
    }
    smooth::<T, true>(team, level, here);
}
