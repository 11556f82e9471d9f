//! Multigrid by aggregation, smoothed by incomplete LU: one hierarchy, whose levels differ in storage and coarsening.
//!
//! A grid stays on the stencil kernels, and its cells are merged in boxes, for as long as those pass a test of quality.
//! From there on, and for any other matrix, aggregates follow the coefficients and levels are stored in slices.
//! A box with a wider stencil is smoothed in slices, and then collapsed to a grid.

mod aggregates;
mod band;
mod boxes;
mod collapse;
mod cycle;
mod finest;
mod graph;
mod interface;
mod level;
mod patch;
mod setup;
mod smoother;
mod spread;

use super::factors::{Factors, Fault, Renewal};
use crate::error::Result;
use crate::kernel::{FloatMode, Real, Team, lock};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::network::{Border, Network};
use crate::options::Options;
use cycle::{Work, cycle};
use finest::{Balancing, Finest, power_near, typical_scale};
use level::{Coarsening, Level};
use patch::Patch;
use setup::Setup;
use std::sync::Mutex;

/// Summing new values over aggregates costs about so many iterations; more than merging boxes does.
const COST_OF_SUMMING: f64 = 5.0;

struct Multigrid<T> {
    finest: Finest<T>,
    /// The first `depth` are in use; none after a set-up that failed.
    levels: Vec<Level<T>>,
    depth: usize,
    setup: Setup,
    patch: Patch,
    /// If the finest level is spread over processes: those.
    spread: Option<Network>,
    /// Sets of vectors, one for each solve that has been under way at once.
    idle: Mutex<Vec<Vec<Work<T>>>>,
}

/// `precond=multigrid`.
pub fn with_boxes(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(make(a, options.word("precision") != Some("double"), true))
}

/// `precond=aggregation`.
pub fn without_boxes(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(make(a, options.word("precision") == Some("single"), false))
}

fn make(a: &Stored, is_single: bool, merges_boxes: bool) -> Box<dyn Factors> {
    if is_single {
        Box::new(Multigrid::<f32>::new(a, merges_boxes))
    } else {
        Box::new(Multigrid::<f64>::new(a, merges_boxes))
    }
}

impl<T: Real> Multigrid<T> {
    fn new(a: &Stored, merges_boxes: bool) -> Self {
        let mut setup = Setup::default();
        setup.merges_boxes = merges_boxes;
        let mut first = Level::empty();
        first.aggregates.is_finest = true;
        Self {
            finest: Finest::new(a),
            levels: vec![first],
            depth: 0,
            setup,
            patch: Patch::empty(),
            spread: None,
            idle: Mutex::default(),
        }
    }

    /// Makes the levels, and returns their number. Among several processes, an error of the last may be this one's alone.
    fn make_levels(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<usize, Fault> {
        let Self { finest, levels, setup, .. } = self;
        setup.has_two_visits = false;
        let Some(border) = border else {
            self.spread = None;
            levels[0].start_anew(false);
            let scaled = (typical_scale(a).unwrap_or(1.0), &[][..]);
            let borrowed =
                finest.load(team, a, scaled, Balancing::IfUneven, &mut levels[0], &mut setup.room.cursors)?;
            let renewal = if levels[0].has_moved { Renewal::Everything } else { renewal };
            return Ok(setup.build(team, levels, 0, borrowed, renewal)?);
        };
        let loaded =
            spread::load(finest, team, (a, border), &mut levels[0], &mut setup.room.cursors, renewal)?;
        self.spread = Some(border.network().clone());
        match spread::build(setup, team, border.network(), levels, loaded.borrowed, loaded.renewal)? {
            (depth, Some(renewal)) => Ok(setup.build(team, levels, depth, None, renewal)?),
            (depth, None) => Ok(depth),
        }
    }

    fn build(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<(), Fault> {
        self.patch.clear();
        let was_whole = std::mem::take(&mut self.depth) > 0;
        let is_alike = was_whole && self.spread.is_some() == border.is_some();
        let depth =
            self.make_levels(team, a, border, if is_alike { renewal } else { Renewal::Everything })?;

        let mut idle = lock(&self.idle);
        idle.resize_with(1, Vec::new);
        for (at, level) in self.levels[..depth].iter_mut().enumerate() {
            // A level that was out of use may have changed unseen.
            let is_stale = level.has_moved || !was_whole;
            match (idle[0].get_mut(at), level.spare.take()) {
                (Some(work), spare @ Some(_)) => *work = Work::new(spare)?,
                (None, spare @ Some(_)) => idle[0].push(Work::new(spare)?),
                (Some(work), None) if is_stale || work.vectors.f.len() != level.vector_len() => {
                    work.refit(level)?
                }
                (Some(_), None) => {}
                (None, None) => idle[0].push(work_for(level)?),
            }
            idle[0][at].fit_links(level)?;
        }
        self.depth = depth;
        Ok(())
    }
}

fn work_for<T: Real>(level: &Level<T>) -> Result<Work<T>> {
    let mut work = Work::new(None)?;
    work.refit(level).and_then(|()| work.fit_links(level)).map(|()| work)
}

impl<T: Real> Factors for Multigrid<T> {
    fn fits(&self, a: &Stored) -> bool {
        self.finest.fits(a)
    }

    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        self.renew(team, a, None, Renewal::Everything)
    }

    fn renew(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<(), Fault> {
        FloatMode::FLUSHING.during(|| self.build(team, a, border, renewal))
    }

    fn patch(&mut self, a: &Stored) {
        let finest = &self.levels[0];
        if let (Finest::Rows(rows), Stored::General(a, _), None) = (&self.finest, a, &self.spread)
            && finest.sums.mirrors.is_empty()
            && !rows.has_weights()
            && self.patch.fit(a, rows, finest).is_err()
        {
            self.patch.clear();
        }
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let mut size = [team.survey(r).0];
        self.spread.as_ref().map_or(Ok(()), |network| network.sum(&mut size))?;
        self.solve_sized(team, size[0], r, z)
    }

    fn solve_sized(&self, team: &Team, size: f64, r: &[f64], z: &mut [f64]) -> Result {
        let (levels, idle) = (&self.levels[..self.depth], lock(&self.idle).pop());
        let mut work = idle.map_or_else(|| levels.iter().map(work_for).collect(), Ok)?;
        let unit = 1.0 / power_near(size);
        let r = FloatMode::FLUSHING.during(|| {
            let r = self.finest.import(team, &levels[0], r, unit, &mut work[0].vectors.f);
            self.patch.sweep_forward(&mut work[0])?;
            cycle(team, levels, &mut work, true)?;
            self.patch.sweep_backward(&mut work[0]);
            Result::<_>::Ok(r)
        })?;
        self.finest.export(team, &levels[0], &work[0].vectors.z, unit, r, z);
        lock(&self.idle).push(work);
        Ok(())
    }

    fn has_found_row_weights(&self) -> bool {
        self.finest.is_balanced()
    }

    fn setup_cost(&self) -> Option<f64> {
        (self.levels[0].coarsening == Coarsening::Aggregates).then_some(COST_OF_SUMMING)
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
