//! `precond=multigrid`, `aggregation` and `classical`: one cycle of `crate::multigrid`.

use super::factors::Factors;
use crate::error::{Fault, Result};
use crate::kernel::{Real, Team};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::multigrid::{Coarsenings, Multigrid, Parameters, Renewal, SMOOTHERS};
use crate::network::Border;
use crate::options::Options;

pub fn with_grids(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(make(options, a, options.word("precision") != Some("double"), Coarsenings::GridsFirst))
}

pub fn aggregation(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(make(options, a, options.word("precision") == Some("single"), Coarsenings::Aggregation))
}

pub fn classical(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(make(options, a, options.word("precision") != Some("double"), Coarsenings::Classical))
}

pub fn with_blocks(options: &Options, a: &Stored, block: usize) -> Box<dyn Factors> {
    make(options, a, options.word("precision") != Some("double"), Coarsenings::Cells(block))
}

fn make(options: &Options, a: &Stored, is_single: bool, coarsenings: Coarsenings) -> Box<dyn Factors> {
    let parameters = Parameters {
        smoother: options.word("smoother").unwrap_or(SMOOTHERS[0]),
        coarsenings,
        upwind: options.real("upwind"),
    };
    match is_single {
        true => Box::new(Multigrid::<f32>::new(a, parameters)),
        false => Box::new(Multigrid::<f64>::new(a, parameters)),
    }
}

impl<T: Real> Factors for Multigrid<T> {
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        self.set_up(team, a, None, Renewal::Everything)
    }

    fn renew(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<(), Fault> {
        self.set_up(team, a, border, renewal)
    }

    fn adapt_to(&mut self, a: &Stored) {
        Multigrid::adapt_to(self, a);
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        Multigrid::solve(self, team, None, r, z)
    }

    fn solve_sized(&self, team: &Team, size: f64, r: &[f64], z: &mut [f64]) -> Result {
        Multigrid::solve(self, team, Some(size), r, z)
    }

    fn setup_cost(&self) -> Option<f64> {
        Multigrid::setup_cost(self)
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
