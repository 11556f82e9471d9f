//! The system A x = b as a recurrence sees it, whichever way the caller supplies the products.
//!
//! `System` only puts its parts together. Each part owns its data, and its file has the operations that concern it.

mod input;
mod noise;
mod norm;
mod observers;
mod operator;
mod preconditioning;
mod processes;
mod products;
mod properties;
mod residual;
mod scaling;
mod space;
mod stopping;
mod trial;
mod weights;

pub use input::Input;
pub use observers::{Monitor, Test, say};
pub use operator::{Copied, Operand, Operator};
pub use preconditioning::Inverse;
pub use processes::Sum;
pub use properties::{InverseProperties, Properties};
pub use scaling::{Scaling, shift};
pub use stopping::{Budget, Rule};
pub use trial::{SOLVE_COST, Search, Trial};

use crate::kernel::{Pool, Team};
use crate::method::{Halt, Iteration, Space};
use crate::solver::nullspace::FloatingRegions;
use crate::solver::settings::Settings;
use crate::solver::statistics::Statistics;
use norm::ResidualNorm;
use observers::Observers;
use preconditioning::Preconditioning;
use processes::Processes;
use stopping::StoppingTest;

/// The caller's functions, other than products and solves.
#[derive(Default)]
pub struct Hooks {
    pub test: Option<Test>,
    pub monitor: Option<Monitor>,
    pub sum: Option<Sum>,
}

/// What a solver lends to each system that it solves.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub team: &'a Team,
    pub pool: &'a Pool,
    pub hooks: &'a mut Hooks,
    pub statistics: &'a mut Statistics,
}

pub struct System<'a> {
    pub team: &'a Team,
    pub pool: &'a Pool,
    pub operator: Operator<'a>,
    pub b: &'a [f64],
    pub scaling: Scaling,
    pub floating: Option<&'a FloatingRegions<'a>>,
    pub preconditioner: Preconditioning,
    pub norm: ResidualNorm,
    pub stopping: StoppingTest,
    pub processes: Processes<'a>,
    pub statistics: &'a mut Statistics,
    observers: Observers<'a>,
}

impl Context<'_> {
    /// A system that has no b and no preconditioner yet.
    pub fn system<'a>(&'a mut self, operator: Operator<'a>) -> System<'a> {
        let Self { settings, team, pool, hooks: Hooks { test, monitor, sum }, statistics } = self;
        System {
            team,
            pool,
            b: &[],
            scaling: Scaling::default(),
            floating: None,
            preconditioner: Preconditioning::none(),
            norm: ResidualNorm::new(settings.norm),
            stopping: StoppingTest::new(statistics.iterations, settings.has_error_tests && test.is_none()),
            processes: Processes::new(operator.operand(), sum.as_mut(), settings.caller_sums),
            observers: Observers::new(monitor.as_mut(), test.as_mut(), settings.verbose > 1),
            operator,
            statistics,
        }
    }
}

impl System<'_> {
    /// Runs a method from x, whose residual is r, until it halts. If it `takes_weights`, it sees W A and W M.
    pub async fn run(
        &mut self,
        iteration: &Iteration,
        takes_weights: bool,
        x: &mut [f64],
        r: &mut [f64],
        y: Option<&mut [f64]>,
    ) -> Halt {
        self.norm.put_weights_in_operator(takes_weights && self.is_preconditioned());
        self.norm.apply_weights::<false>(self.team, r);
        self.preconditioner.gets_only_residuals = iteration.solves_for_residuals();
        self.preconditioner.awaits_first_solve = true;
        let halt = iteration.run(self, x, r, y).await;
        (self.preconditioner.gets_only_residuals, self.preconditioner.awaits_first_solve) = (false, false);
        self.norm.put_weights_in_operator(false);
        halt
    }

    /// Zeroes the cells that are not unknowns. A retained vector has values in those that were blocked since.
    pub fn clear_gaps(&self, x: &mut [f64]) {
        self.operator.matrix().inspect(|a| a.placement().each_gap(|gap| x[gap].fill(0.0)));
    }
}
