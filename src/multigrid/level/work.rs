//! A level's vectors, and its residual.

use super::interface::Interface;
use super::matrix::{LevelMatrix, Storage};
use crate::error::Result;
use crate::kernel::{Buffer, Real, Team, Vectors, refill};

pub struct Work<T> {
    /// The right-hand side f, the iterate z and a work vector w. Places that hold no row stay zero.
    pub vectors: Vectors<T>,
    /// Whether w holds each row's fluxes from later rows, as DILU leaves them. The next residual then costs half.
    pub has_upper_fluxes: bool,
    /// The corrections of local smoothing, on the finest level.
    pub local_steps: Vec<T>,
    /// The entries of f that `with_link_fluxes` and `with_ghost_fluxes` have changed.
    saved: Vec<T>,
}

impl<T: Real> Work<T> {
    pub fn new(a: &LevelMatrix<T>) -> Result<Self> {
        let vectors = Buffer::array(a.vector_len()).map(|[f, z, w]| Vectors { f, z, w })?;
        let mut work = Self { vectors, has_upper_fluxes: false, local_steps: Vec::new(), saved: Vec::new() };
        work.fit_saved(a).map(|()| work)
    }

    /// Follows a new set-up of the level, in the memory at hand.
    pub fn refit(&mut self, a: &LevelMatrix<T>) -> Result {
        let Vectors { f, z, w } = &mut self.vectors;
        if a.has_moved || f.len() != a.vector_len() {
            [f, z, w].into_iter().try_for_each(|vector| vector.refit(a.vector_len()))?;
        }
        self.fit_saved(a)
    }

    fn fit_saved(&mut self, a: &LevelMatrix<T>) -> Result {
        refill(&mut self.saved, a.links.len() + a.couplings().len(), T::zero())
    }

    /// w = f - A z, without the couplings with other processes.
    pub fn residual(&mut self, team: &Team, a: &LevelMatrix<T>) {
        let has_upper_fluxes = std::mem::take(&mut self.has_upper_fluxes);
        self.with_link_fluxes(a, |vectors| match &a.storage {
            Storage::Grid(grid) => team.grid_residual(grid, vectors),
            Storage::Sliced(slices, _) => team.slices_residual(slices, vectors, has_upper_fluxes),
            Storage::Blocks(blocks) => blocks.residual(team, &vectors.f, &vectors.z, &mut vectors.w),
            Storage::Plain => unreachable!("it is solved directly"),
        });
    }

    /// Runs a kernel that forms f - A z. Kernels do not know the links, so their fluxes are added to f meanwhile.
    pub fn with_link_fluxes(&mut self, a: &LevelMatrix<T>, kernel: impl FnOnce(&mut Vectors<T>)) {
        let Vectors { f, z, .. } = &mut self.vectors;
        for (link, saved) in a.links.iter().zip(&mut self.saved) {
            *saved = f[link.row];
            f[link.row] += link.value * (z[link.column] - z[link.row]);
        }
        kernel(&mut self.vectors);
        a.links.iter().zip(&self.saved).rev().for_each(|(link, saved)| self.vectors.f[link.row] = *saved);
    }

    /// The same for the couplings with other processes. Collective.
    pub fn with_ghost_fluxes(
        &mut self,
        a: &LevelMatrix<T>,
        pass: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let (Vectors { f, z, .. }, first) = (&mut self.vectors, a.links.len());
        if let Some(Interface { halo, couplings, .. }) = &a.interface {
            let ghosts = halo.fetch(|row| z[a.place(row)].into())?;
            for (coupling, saved) in couplings.iter().zip(&mut self.saved[first..]) {
                let place = a.place(coupling.row as usize);
                *saved = f[place];
                f[place] += a.flux(coupling, &ghosts, z);
            }
        }
        let passed = pass(self);
        for (coupling, saved) in a.couplings().iter().zip(&self.saved[first..]).rev() {
            self.vectors.f[a.place(coupling.row as usize)] = *saved;
        }
        passed
    }
}
