//! Multigrid by aggregation, smoothed by incomplete LU: one hierarchy, whose levels differ in storage and coarsening.
//!
//! A grid stays on the stencil kernels, and its cells are merged in boxes, for as long as those pass a test of quality.
//! From there on, and for any other matrix, aggregates follow the coefficients and levels are stored in slices.

mod aggregates;
mod band;
mod boxes;
mod cycle;
mod finest;
mod graph;
mod level;
mod setup;
mod smoother;

use super::factors::{Factors, Fault, Renewal};
use crate::error::Result;
use crate::kernel::{FloatMode, Real, Team, lock};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use cycle::{Work, cycle};
use finest::{Finest, power_near};
use level::Level;
use setup::Setup;
use std::sync::Mutex;

struct Multigrid<T> {
    finest: Finest<T>,
    /// The first `depth` are in use; none after a set-up that failed.
    levels: Vec<Level<T>>,
    depth: usize,
    setup: Setup,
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
        Self { finest: Finest::new(a), levels: vec![Level::empty()], depth: 0, setup, idle: Mutex::default() }
    }

    fn build(&mut self, team: &Team, a: &Stored, renewal: Renewal) -> Result<(), Fault> {
        let was_whole = std::mem::take(&mut self.depth) > 0;
        let borrowed = self.finest.load(team, a, &mut self.levels[0], &mut self.setup.room.cursors)?;
        let renewal = if was_whole && !self.levels[0].has_moved { renewal } else { Renewal::Everything };
        let depth = self.setup.build(team, &mut self.levels, borrowed, renewal)?;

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
        }
        self.depth = depth;
        Ok(())
    }
}

fn work_for<T: Real>(level: &Level<T>) -> Result<Work<T>> {
    let mut work = Work::new(None)?;
    work.refit(level).map(|()| work)
}

impl<T: Real> Factors for Multigrid<T> {
    fn fits(&self, a: &Stored) -> bool {
        self.finest.fits(a)
    }

    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        self.renew(team, a, Renewal::Everything)
    }

    fn renew(&mut self, team: &Team, a: &Stored, renewal: Renewal) -> Result<(), Fault> {
        FloatMode::FLUSHING.during(|| self.build(team, a, renewal))
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let (levels, idle) = (&self.levels[..self.depth], lock(&self.idle).pop());
        let mut work = idle.map_or_else(|| levels.iter().map(work_for).collect(), Ok)?;
        work.iter_mut().zip(levels).try_for_each(|(work, level)| work.fit_links(level))?;
        let unit = 1.0 / power_near(team.survey(r).0 / r.len() as f64);
        FloatMode::FLUSHING.during(|| {
            self.finest.import(team, &levels[0], r, unit, &mut work[0].vectors.f);
            cycle(team, levels, &mut work, true);
        });
        self.finest.export(team, &levels[0], &work[0].vectors.z, unit, r, z);
        lock(&self.idle).push(work);
        Ok(())
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
