//! Cell-centred multigrid for five- and seven-point grids, smoothed by incomplete LU.

mod balance;
mod coarsen;
mod finest;
mod merge;
mod tier;

use super::factors::{Factors, Fault};
use crate::error::{Result, fail};
use crate::kernel::{Buffer, FloatMode, Merging, Real, Shape, Team, Vectors, lock};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use finest::{Finest, power_near};
use std::sync::Mutex;
use tier::Tier;

struct Multigrid<T> {
    finest: Finest,
    /// The rows' weights, and whether they are in use.
    weights: (Option<Buffer<T>>, bool),
    tiers: Vec<Tier<T>>,
    /// Sets of vectors, one for each solve that has been under way at once.
    idle: Mutex<Vec<Vec<Vectors<T>>>>,
}

pub fn make(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    let Some(stencil) = a.stencil() else {
        fail!(
            Option,
            "precond=multigrid needs a five- or seven-point grid, and none was found in this matrix; use precond=auto"
        );
    };
    Ok(match options.word("precision") {
        Some("double") => Box::new(Multigrid::<f64>::new(stencil.shape)),
        _ => Box::new(Multigrid::<f32>::new(stencil.shape)),
    })
}

/// One V-cycle from zero: z approximates A^-1 f on the first of the tiers.
fn cycle<T: Real>(team: &Team, tiers: &[Tier<T>], vectors: &mut [Vectors<T>]) {
    let ([tier, coarser @ ..], [here, below @ ..]) = (tiers, vectors) else { return };
    team.smooth::<T, false>(&tier.level, here);
    if coarser.is_empty() {
        return;
    }
    tier.move_wraps(T::one(), here);
    team.restrict_residual(&tier.level, here, &tier.merging, &mut below[0].f);
    tier.move_wraps(-T::one(), here);
    cycle(team, coarser, below);
    team.prolong(&tier.merging, &below[0].z, &mut here.z);
    tier.move_wraps(T::one(), here);
    team.smooth::<T, true>(&tier.level, here);
}

impl<T: Real> Multigrid<T> {
    fn new(shape: Shape) -> Self {
        Self { finest: Finest::new(shape), weights: (None, false), tiers: Vec::new(), idle: Mutex::default() }
    }

    /// Makes tier `depth` one of this shape, keeping it and those below if it is already.
    fn provide(&mut self, depth: usize, shape: Shape) -> Result {
        if self.tiers.get(depth).is_none_or(|tier| tier.level.shape != shape) {
            self.cut(depth);
            let (tier, vectors) = Tier::new(shape)?;
            self.tiers.push(tier);
            lock(&self.idle)[0].push(vectors);
        }
        Ok(())
    }

    /// Drops the tiers from `depth` down, and all but one set of vectors.
    fn cut(&mut self, depth: usize) {
        self.tiers.truncate(depth);
        let mut idle = lock(&self.idle);
        idle.resize_with(1, Vec::new);
        idle[0].truncate(depth);
    }

    fn build(&mut self, team: &Team, a: &Stored) -> Result {
        let stencil = a.stencil().expect("the matrix was checked to fit");
        self.provide(0, self.finest.shape())?;
        self.finest.load(team, stencil, &mut self.tiers[0])?;
        let top = &mut self.tiers[0];
        self.weights.1 = top.wraps.is_empty() && balance::balance(&mut top.level, &mut self.weights.0)?;
        for depth in 0.. {
            if self.tiers[depth].level.shape.cells() == 1 {
                self.tiers[depth].factor(team)?;
                break;
            }
            self.tiers[depth].merging = merge::choose_merging(&self.tiers[depth].level)?;
            self.provide(depth + 1, Shape(self.tiers[depth].merging.each_ref().map(Merging::coarse_cells)))?;
            let [fine, coarse, ..] = &mut self.tiers[depth..] else { unreachable!("both were provided") };
            coarsen::coarsen(team, fine, coarse)?;
            fine.factor(team)?;
        }
        Ok(())
    }

    fn new_vectors(&self) -> Result<Vec<Vectors<T>>> {
        let vectors =
            |tier: &Tier<T>| Buffer::array(tier.level.padded().cells()).map(|[f, z, w]| Vectors { f, z, w });
        self.tiers.iter().map(vectors).collect()
    }
}

impl<T: Real> Factors for Multigrid<T> {
    fn fits(&self, a: &Stored) -> bool {
        a.stencil().is_some_and(|stencil| self.finest.fits(stencil))
    }

    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        Ok(FloatMode::FLUSHING.during(|| self.build(team, a))?)
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let idle = lock(&self.idle).pop();
        let mut vectors = idle.map_or_else(|| self.new_vectors(), Ok)?;
        let unit = 1.0 / power_near(team.survey(r).0 / r.len() as f64);
        FloatMode::FLUSHING.during(|| {
            self.finest.import(team, r, unit, &mut vectors[0].f);
            if let (Some(weights), true) = &self.weights {
                balance::weigh(&mut vectors[0].f, weights);
            }
            cycle(team, &self.tiers, &mut vectors);
        });
        self.finest.export(team, &vectors[0].z, unit, r, z);
        lock(&self.idle).push(vectors);
        Ok(())
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
