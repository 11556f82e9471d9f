//! Multigrid as a preconditioner: one hierarchy and one cycle, into which the other parts plug.
//!
//! - `finest` scales the matrix into the first level, and carries vectors there and back.
//! - `hierarchy` makes each level from the one above, with the first `coarsening` that accepts it.
//! - `cycle` is the V- or W-cycle. It calls a level's `smoother`, its `transfer` and, at the bottom, the `coarse` solver.
//! - `level` offers a view of a level that does not depend on its storage. Only the tuned parts bypass it.
//!
//! Levels hold their matrices in difference form, (A z)_i = s_i z_i + sum_j c_ij (z_i - z_j). The c_ij = -a_ij are called
//! couplings, and the row sum s_i the sink. In that form single precision does not disturb the constant vector. The
//! few couplings that a level's storage format cannot hold are kept in a list, and called links.

mod coarse;
mod coarsening;
mod cycle;
mod finest;
mod hierarchy;
mod level;
mod parameters;
mod smoother;
mod transfer;

pub use parameters::{Coarsenings, Parameters, Renewal};
pub use smoother::NAMES as SMOOTHERS;

use crate::error::{Fault, Result};
use crate::kernel::{Real, Team, lock, power_near};
use crate::matrix::{Stored, WrongSigns, without_far_entries};
use crate::network::{Border, Peers};
use cycle::cycle;
use finest::{Finest, Loader, LocalSmoothing};
use hierarchy::Hierarchy;
use level::Work;
use std::sync::Mutex;

/// A hierarchy whose levels hold values of type `T`.
pub struct Multigrid<T> {
    /// The matrix that the hierarchy is built on, if the caller's has entries that reach past the next cell.
    low_order: Option<Stored>,
    finest: Finest<T>,
    hierarchy: Hierarchy<T>,
    local_smoothing: LocalSmoothing,
    peers: Peers,
    /// The vectors of all levels, once for each thread that has run a cycle at the same time as others.
    idle: Mutex<Vec<Vec<Work<T>>>>,
}

impl<T: Real> Multigrid<T> {
    /// One that is yet to be set up, for matrices that are stored like `a`.
    pub fn new(a: &Stored, parameters: Parameters) -> Self {
        Self {
            low_order: None,
            finest: Finest::new(a, parameters.block()),
            hierarchy: Hierarchy::new(parameters),
            local_smoothing: LocalSmoothing::empty(),
            peers: Peers::default(),
            idle: Mutex::default(),
        }
    }

    /// Builds the hierarchy for `a`, in the memory at hand. With a `border`, `a` is this process's block, and the call is
    /// collective; an error on the levels that one process holds whole is that process's alone.
    pub fn set_up(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<(), Fault> {
        self.local_smoothing.clear();
        let mut was_built = !self.hierarchy.levels().is_empty();
        let crossings = border.map_or(&[][..], |border| &border.entries);
        let block = self.hierarchy.parameters.block();
        let low = match a {
            Stored::General(rows, _)
                if block.is_none() && !a.is_symmetric() && WrongSigns::of(a, crossings).reach_far() =>
            {
                without_far_entries(rows, self.low_order.take()).map(Some)
            }
            _ => Ok(None),
        };
        self.low_order = Border::agree(border, low)?;
        let a = self.low_order.as_ref().unwrap_or(a);
        if !self.finest.fits(a) {
            (self.finest, was_built) = (Finest::new(a, block), false);
        }
        let is_alike = was_built && self.peers.network().is_some() == border.is_some();
        self.peers = Peers::of(border.map(Border::network));

        let [order] = self.peers.summed(Ok([a.order() as f64]))?;
        let upwind = self.hierarchy.parameters.upwind.unwrap_or(parameters::usual_upwind(order));
        let (level, scratch) = self.hierarchy.start();
        let loader = Loader { finest: &mut self.finest, team, a, border, upwind, level, scratch };
        let loaded = loader.load(is_alike && renewal == Renewal::AsNeeded)?;
        let renewal = if loaded.is_alike { Renewal::AsNeeded } else { Renewal::Everything };
        self.hierarchy.build(team, &self.peers, loaded.borrowed, renewal)?;

        let mut idle = lock(&self.idle);
        let mut work = idle.pop().filter(|_| was_built).unwrap_or_default();
        idle.clear();
        self.fit_work(&mut work).map(|()| idle.push(work)).map_err(Fault::from)
    }

    fn fit_work(&self, work: &mut Vec<Work<T>>) -> Result {
        for (depth, level) in self.hierarchy.levels().iter().enumerate() {
            match work.get_mut(depth) {
                Some(vectors) => vectors.refit(&level.matrix)?,
                None => work.push(Work::new(&level.matrix)?),
            }
        }
        work.truncate(self.hierarchy.levels().len());
        Ok(())
    }

    /// Prepares local smoothing of the rows in which `a` differs much from the matrix of the set-up.
    pub fn adapt_to(&mut self, a: &Stored) {
        if self.low_order.is_none() {
            self.local_smoothing.adapt_to(a, &self.finest, &self.hierarchy.levels()[0].matrix);
        }
    }

    /// z = M^-1 r by one cycle. `size` is the norm of r over all processes, if that is known to within some orders.
    pub fn solve(&self, team: &Team, size: Option<f64>, r: &[f64], z: &mut [f64]) -> Result {
        let size = size.map_or_else(|| self.size_of(team, r), Ok)?;
        let idle = lock(&self.idle).pop();
        let mut work = idle.unwrap_or_default();
        if work.is_empty() {
            self.fit_work(&mut work)?;
        }
        // Scaling by a power of two brings r within the range of single precision, and is exact.
        let (unit, first) = (1.0 / power_near(size), &self.hierarchy.levels()[0].matrix);
        let r = self.finest.import(team, first, r, unit, &mut work[0].vectors.f);
        self.local_smoothing.sweep_forward(&mut work[0])?;
        cycle(team, &self.hierarchy, 0, &mut work, true)?;
        self.local_smoothing.sweep_backward(&mut work[0]);
        self.finest.export(team, first, &work[0].vectors.z, unit, r, z);
        lock(&self.idle).push(work);
        Ok(())
    }

    fn size_of(&self, team: &Team, r: &[f64]) -> Result<f64> {
        let mut size = [team.survey(r).0];
        self.peers.sum(&mut size).map(|()| size[0])
    }

    /// What a set-up for new values costs, in cycles.
    pub fn setup_cost(&self) -> Option<f64> {
        self.hierarchy.setup_cost()
    }
}
