//! The system as a recurrence sees it, whichever way the caller supplies the products.

mod host;
mod input;
mod noise;
mod norm;
mod residual;
mod space;
mod weights;

pub use input::{Input, shift};

use crate::error::{Error, Result, Status};
use crate::kernel::{Pool, Team, Work};
use crate::matrix::{Matrix, RowFacts, Stored};
use crate::method::{Halt, Space, Step};
use crate::mode::{Mode, Side};
use crate::precond::{Built, Nature};
use crate::solver::properties::Properties;
use crate::solver::reverse::{Channel, Request};
use crate::solver::settings::Norm;
use crate::solver::singular::Balance;
use crate::solver::statistics::Statistics;
use crate::solver::stopping::StoppingTest;
use crate::solver::trial::Trial;
use std::io::Write;
use std::sync::Arc;
use weights::Weights;

/// Called after each iteration with its number and the relative residual, as the recurrence estimates it.
/// It returns whether to go on.
pub type Monitor = Box<dyn FnMut(usize, f64) -> bool + Send>;

/// Adds its argument over all processes, in place. Every process must get the same bits.
pub type Sum = Box<dyn FnMut(&mut [f64]) -> Result + Send>;

/// A caller's own stopping test. It sees each iteration's number and x, and returns whether that x will do.
pub type Test = Box<dyn FnMut(usize, &[f64]) -> bool + Send>;

#[derive(Default)]
pub struct Hooks {
    pub test: Option<Test>,
    pub monitor: Option<Monitor>,
    pub sum: Option<Sum>,
}

/// Who computes the products.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Matrix(&'a Matrix),
    Caller(&'a Channel),
    /// The arguments were bad, and the solve goes no further than its first sum.
    Missing,
}

impl<'a> Operand<'a> {
    pub fn matrix(self) -> Option<&'a Matrix> {
        if let Self::Matrix(matrix) = self { Some(matrix) } else { None }
    }

    /// Whether the host computes the products.
    pub fn is_operator(self) -> bool {
        matches!(self, Self::Caller(_)) || self.matrix().is_some_and(|a| a.stored().is_none())
    }
}

/// A stored copy of the host's operator.
#[derive(Clone, Copy)]
pub struct Copied<'a> {
    pub matrix: &'a Matrix,
    /// Whether it is complete and up to date, so that the iteration may use it in the operator's place.
    pub gives_products: bool,
}

/// Who solves with the preconditioner.
#[derive(Clone)]
pub enum Inverse {
    None,
    Built(Arc<Built>),
    /// The inverse of an operator's diagonal.
    Diagonal(Arc<Work>),
    Caller,
}

impl Inverse {
    /// Whether the host computes the solves.
    pub fn is_callers(&self) -> bool {
        matches!(self, Self::Caller) || matches!(self, Self::Built(built) if built.recipe.is_none())
    }
}

/// The system to solve, scaled so that inner products stay in range.
pub struct System<'a> {
    pub team: &'a Team,
    pub pool: &'a Pool,
    pub operand: Operand<'a>,
    pub copy: Option<Copied<'a>>,
    pub properties: Option<&'a Properties>,
    pub trial: Option<&'a mut Trial>,
    pub largest_input: f64,
    pub inverse: Inverse,
    /// Whether the preconditioner is more than the identity, and whether it is inexact, on any process.
    pub inverse_kind: [bool; 2],
    pub side: Side,
    /// Whether the method at work gives M only vectors of about the residual's size.
    pub solves_for_residuals: bool,
    /// How many vectors the history may need at once.
    pub history: usize,
    /// b and A are the caller's divided by 2 to these powers. Both are 0 unless the sizes are extreme.
    pub exponents: [i32; 2],
    pub b: &'a [f64],
    pub stopping: StoppingTest,
    /// The norm of the rule, and its ratio to the Euclidean one for the residual computed last.
    pub norm: Norm,
    pub norm_ratio: f64,
    /// Whether the guards of `stop=auto` apply, and whether every process knows the sizes of its rows.
    pub is_guarded: bool,
    pub has_row_sizes: bool,
    pub facts: Option<&'a RowFacts>,
    pub weights: Option<Weights>,
    /// Whether b - A x is computed in compensated arithmetic.
    pub is_compensated: bool,
    pub balance: Option<&'a Balance<'a>>,
    pub hooks: &'a mut Hooks,
    pub statistics: &'a mut Statistics,
    pub caller_sums: bool,
    pub prints_steps: bool,
    /// A halt of this process alone, which the next sum tells the others of.
    pub pending_halt: Option<Halt>,
    /// The stopping test's verdict on a step, held back until the caller's test has seen it.
    pub verdict: Option<Step<bool>>,
}

/// Under a global sum so many work vectors are kept at hand, beside those for the history's images. No process takes
/// more between two sums, so memory can run out only just before one, which tells the others.
const RESERVE: usize = 10;

pub fn say(line: std::fmt::Arguments) {
    // In one piece, as other processes write too. A closed standard error is no reason to fail a solve.
    let _ = std::io::stderr().write_all(format!("ilucg: {line}\n").as_bytes());
}

impl<'a> System<'a> {
    /// The caller's matrix, or the copy that stands for it.
    pub fn matrix(&self) -> Option<&'a Matrix> {
        self.copy.map(|copy| copy.matrix).or(self.operand.matrix())
    }

    /// The same, if the iteration takes its products from that.
    pub fn multiplier(&self) -> Option<&'a Matrix> {
        self.matrix().filter(|_| self.copy.is_none_or(|copy| copy.gives_products))
    }

    /// Its entries, if they are all here.
    pub fn stored(&self) -> Option<&'a Stored> {
        self.multiplier()?.stored().filter(|_| !self.is_distributed())
    }

    /// The matrix, if the processes hold all of its entries between them.
    pub fn explicit(&self) -> Option<&'a Matrix> {
        self.matrix().filter(|a| a.border().is_some() || a.stored().is_some() && !self.is_distributed())
    }

    /// Whether there is a copy of the operator that agrees with it to rounding in double precision.
    pub fn has_exact_copy(&self) -> bool {
        self.copy.is_some_and(|copy| copy.gives_products)
            && self.properties.and_then(Properties::noise).is_none()
    }

    /// Counts products with stored entries.
    pub fn count_products(&mut self, count: usize) {
        *(if self.copy.is_some() {
            &mut self.statistics.copy_products
        } else {
            &mut self.statistics.products
        }) += count;
    }

    /// Whether M^-1 r is near the error, even where that is smooth.
    pub fn sees_smooth_errors(&self) -> bool {
        let Inverse::Built(built) = &self.inverse else { return false };
        let nature = built.recipe.as_ref().map(|recipe| recipe.family.nature);
        match nature {
            Some(Nature::Multilevel) => !self.is_distributed() || self.explicit().is_some(),
            nature => nature == Some(Nature::Exact) && !self.is_distributed(),
        }
    }

    /// Whether this process's M shows that the rows were more uneven before the host divided them.
    pub fn hides_unevenness(&self) -> bool {
        matches!(&self.inverse, Inverse::Built(built) if built.has_found_row_weights())
    }

    /// What this solve has cost so far, in products. A solve with M counts with the vector work that goes with it.
    pub fn work(&self) -> f64 {
        let solve = if self.sees_smooth_errors() { 6.0 } else { 2.5 };
        (self.statistics.products + self.statistics.copy_products) as f64
            + solve * self.statistics.precond_solves as f64
    }

    /// Zeroes the cells that are no unknowns. A retained vector has values in those that were blocked since.
    pub fn clear_gaps(&self, x: &mut [f64]) {
        self.matrix().inspect(|a| a.placement().each_gap(|gap| x[gap].fill(0.0)));
    }

    /// Halts at once, or among several processes at the next sum, so that none is left waiting.
    pub fn raise(&mut self, halt: Halt) -> Step {
        if !self.is_distributed() {
            return Err(halt);
        }
        if !matches!(self.pending_halt, Some(Halt::Failed(_))) {
            self.pending_halt = Some(halt);
        }
        Ok(())
    }

    /// Takes a preconditioner into use. One process's failure to build its own is everyone's.
    pub async fn adopt(&mut self, inverse: Result<Inverse>) -> Step {
        self.inverse = inverse.or_else(|error| self.raise(error.into()).map(|()| Inverse::None))?;
        let is_inexact = matches!(&self.inverse, Inverse::Built(built) if built.is_inexact());
        self.inverse_kind = [!matches!(self.inverse, Inverse::None), is_inexact];
        if self.is_distributed() {
            self.inverse_kind = self.summed(self.inverse_kind.map(f64::from)).await?.map(|count| count > 0.0);
        }
        Ok(())
    }

    async fn ask(&mut self, request: Request, input: &[f64], output: &mut [f64]) -> Step {
        match self.operand {
            Operand::Caller(channel) => {
                channel.ask(request, self.pool, self.stopping.iterations, input, output).await
            }
            _ => Err(Error::new(Status::Internal, "a request outside reverse communication").into()),
        }
    }

    async fn add_over_processes(&mut self, values: &mut [f64]) -> Step {
        if let Some(network) = self.matrix().and_then(Matrix::network) {
            return Ok(network.sum(values)?);
        }
        match &mut self.hooks.sum {
            Some(sum) if !self.caller_sums => Ok(sum(values)?),
            _ => self.ask(Request::Sum, &[], values).await,
        }
    }

    /// Finds the gravest pending halt among all processes.
    async fn shared_halt(&mut self) -> Step {
        let own = self.pending_halt.take();
        let own_status = own
            .as_ref()
            .map(|halt| if let Halt::Failed(error) = halt { error.status() } else { Status::Stopped });
        let mut raised = Status::BY_GRAVITY.map(|status| f64::from(Some(status) == own_status));
        self.add_over_processes(&mut raised).await?;
        let gravest = Status::BY_GRAVITY.into_iter().zip(raised).find(|(_, count)| *count != 0.0);
        Err(match (gravest.map(|(status, _)| status), own) {
            (status, Some(own)) if status == own_status => own,
            (Some(Status::Stopped), _) => Halt::Stopped,
            (Some(status), _) => {
                Error::new(status, "the solve failed on another process, which has the message").into()
            }
            (None, _) => {
                Error::new(Status::Callback, "the global sum changed a value that was zero on every process")
                    .into()
            }
        })
    }

    /// y = A x or A' x, whatever the weights.
    pub async fn plain_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        let Some(copy) = self.copy.filter(|copy| copy.gives_products) else {
            return match self.stopping.noise {
                Some(_) => Box::pin(self.enlarged_product(transpose, x, y)).await,
                None => self.true_product(transpose, x, y).await,
            };
        };
        self.count_products(1);
        copy.matrix.product(self.team, transpose, x, y)?;
        shift(self.team, y, -self.exponents[1]);
        Ok(())
    }

    /// z = M^-1 r, or a solve of another mode, whatever the weights.
    pub async fn plain_precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        self.statistics.precond_solves += 1;
        match &self.inverse {
            Inverse::None => self.team.copy(z, r),
            Inverse::Diagonal(_) if matches!(mode, Mode::Lower | Mode::LowerTransposed) => {
                self.team.copy(z, r)
            }
            Inverse::Diagonal(inverse) => {
                self.team.update([z], [r, inverse], |[z], [r, inverse]| {
                    *z = r * inverse;
                    []
                });
            }
            Inverse::Caller => self.ask(Request::Precondition(mode), r, z).await?,
            Inverse::Built(built) => {
                let size = Some(self.stopping.estimate)
                    .filter(|size| self.solves_for_residuals && size.is_normal() && self.weights.is_none());
                let outcome =
                    built.solve_for(self.team, self.matrix().map(Matrix::placement), (mode, size), r, z);
                self.survive(outcome, z)?;
            }
        }
        if let Some(balance) = self.balance.filter(|balance| balance.deflates && mode == Mode::Whole) {
            balance.deflate(self, r, z).await?;
        }
        if self.is_preconditioned() && !matches!(mode, Mode::Lower | Mode::LowerTransposed) {
            shift(self.team, z, self.exponents[1]);
        }
        Ok(())
    }

    /// A callback's failure, after which its output is not to be trusted.
    fn survive(&mut self, outcome: Result, output: &mut [f64]) -> Step {
        outcome.or_else(|error| {
            output.fill(0.0);
            self.raise(error.into())
        })
    }
}
