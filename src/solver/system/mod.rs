//! The system as a recurrence sees it, whichever way the caller supplies the products.

mod input;
mod weights;

pub use input::{Input, shift};

use crate::error::{Error, Result, Status};
use crate::kernel::{Pool, Team};
use crate::matrix::{Matrix, RowFacts, Stored};
use crate::method::{Halt, Norms, Space, Step};
use crate::mode::{Mode, Side};
use crate::precond::{Built, Nature};
use crate::solver::reverse::{Channel, Request};
use crate::solver::singular::Balance;
use crate::solver::statistics::Statistics;
use crate::solver::stopping::StoppingTest;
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

/// Who solves with the preconditioner.
#[derive(Clone)]
pub enum Inverse {
    None,
    Built(Arc<Built>),
    Caller,
}

/// The system to solve, scaled so that inner products stay in range.
pub struct System<'a> {
    pub team: &'a Team,
    pub pool: &'a Pool,
    pub operand: Operand<'a>,
    pub inverse: Inverse,
    /// Whether the preconditioner is more than the identity, and whether it is inexact, on any process.
    pub inverse_kind: [bool; 2],
    pub side: Side,
    /// b and A are the caller's divided by 2 to these powers. Both are 0 unless the sizes are extreme.
    pub exponents: [i32; 2],
    pub b: &'a [f64],
    pub stopping: StoppingTest,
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

/// What processes can tell each other, the gravest first.
const SHARED_STATUSES: [Status; 9] = [
    Status::Internal,
    Status::Argument,
    Status::Option,
    Status::NotFinite,
    Status::Memory,
    Status::File,
    Status::Callback,
    Status::Preconditioner,
    Status::Stopped,
];

pub fn say(line: std::fmt::Arguments) {
    // A closed standard error is no reason to fail a solve.
    let _ = writeln!(std::io::stderr(), "ilucg: {line}");
}

impl<'a> System<'a> {
    pub fn matrix(&self) -> Option<&'a Matrix> {
        if let Operand::Matrix(matrix) = self.operand { Some(matrix) } else { None }
    }

    /// The entries, if they are all here.
    pub fn stored(&self) -> Option<&'a Stored> {
        self.matrix()?.stored().filter(|_| !self.is_distributed())
    }

    /// Whether M^-1 r is near the error, even where that is smooth.
    pub fn sees_smooth_errors(&self) -> bool {
        let Inverse::Built(built) = &self.inverse else { return false };
        let nature = built.recipe.as_ref().map(|recipe| recipe.family.nature);
        matches!(nature, Some(Nature::Multilevel | Nature::Exact)) && !self.is_distributed()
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
        let mut raised = SHARED_STATUSES.map(|status| f64::from(Some(status) == own_status));
        self.add_over_processes(&mut raised).await?;
        let gravest = SHARED_STATUSES.into_iter().zip(raised).find(|(_, count)| *count != 0.0);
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

    /// r = b - A x. Returns its norm.
    pub async fn residual(&mut self, x: &[f64], r: &mut [f64]) -> Step<f64> {
        let kept = match self.stored().filter(|_| self.is_compensated) {
            Some(a) => {
                self.statistics.products += 1;
                a.compensated_excess(self.unit(), x, self.b, r);
                0.0
            }
            None => self.plain_product(false, x, r).await.map(|()| 1.0)?,
        };
        // 0 x is NaN where x is not finite, which a column of zeros would otherwise hide.
        let Some(weights) = &self.weights else {
            let sums = self.team.update([r], [self.b, x], move |[r], [b, x]| {
                *r = kept * b - *r;
                [*r * *r + 0.0 * x]
            });
            let [square] = self.summed(sums).await?;
            return self.norm_from(square, r).await;
        };
        // The rounding in a huge row would swamp the others in the method's own sums.
        let sums = self.team.update([r], [self.b, x, &weights.values], move |[r], [b, x, w]| {
            *r = if (kept * b - *r).abs() <= 2.0 * f64::EPSILON * b.abs() { 0.0 } else { kept * b - *r };
            [(w * *r) * (w * *r) + 0.0 * x]
        });
        self.summed(sums).await.map(|[square]| square.sqrt())
    }

    /// y = A x or A' x, whatever the weights.
    pub async fn plain_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        self.statistics.products += 1;
        match self.operand {
            Operand::Matrix(matrix) => self.survive(matrix.product(self.team, transpose, x, y), y)?,
            _ => {
                self.ask(if transpose { Request::TransposedProduct } else { Request::Product }, x, y).await?
            }
        }
        shift(self.team, y, -self.exponents[1]);
        Ok(())
    }

    /// z = M^-1 r, or a solve of another mode, whatever the weights.
    pub async fn plain_precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        self.statistics.precond_solves += 1;
        match &self.inverse {
            Inverse::None => self.team.copy(z, r),
            Inverse::Caller => self.ask(Request::Precondition(mode), r, z).await?,
            Inverse::Built(built) => {
                let outcome = built.solve_for(self.team, self.matrix().map(Matrix::placement), mode, r, z);
                self.survive(outcome, z)?;
            }
        }
        if let Some(balance) = self.balance.filter(|balance| balance.deflates && mode == Mode::Whole) {
            balance.deflate(self.team, r, z);
        }
        if self.is_preconditioned() && !matches!(mode, Mode::Lower | Mode::LowerTransposed) {
            shift(self.team, z, self.exponents[1]);
        }
        Ok(())
    }

    /// The norm of v from (v, v), computed again with scaling if that may have left the range of numbers.
    pub async fn norm_from(&mut self, square: f64, v: &[f64]) -> Step<f64> {
        let scale = match square {
            f64::INFINITY => 2f64.powi(-600),
            ..1e-280 => 2f64.powi(600),
            _ => return Ok(square.sqrt()),
        };
        let sums = self.team.sums([v], move |[v]| [(scale * v) * (scale * v)]);
        Ok(self.summed(sums).await?[0].sqrt() / scale)
    }

    /// Takes x from the scaled system to the caller's, or with `direction` -1 back.
    pub fn shift_solution(&self, x: &mut [f64], direction: i32) {
        shift(self.team, x, direction * (self.exponents[0] - self.exponents[1]));
    }

    /// A norm of the scaled system in the caller's units.
    pub fn unscaled(&self, norm: f64) -> f64 {
        norm * 2f64.powi(self.exponents[0])
    }

    /// Enters the final residual in the statistics.
    pub fn report(&mut self, norm: f64) {
        self.statistics.residual = self.unscaled(norm);
        self.statistics.relative_residual = self.stopping.relative(norm);
        self.statistics.rounded_relative_residual = self.statistics.relative_residual;
    }

    /// Enters in the statistics the residual that x leaves once it is rounded to single precision.
    pub async fn report_rounded(&mut self, x: &[f64]) -> Step {
        let (mut rounded, mut r) = (self.pool.copy_of(x)?, self.pool.take()?);
        self.shift_solution(&mut rounded, 1);
        rounded.iter_mut().for_each(|x| *x = f64::from(*x as f32));
        self.shift_solution(&mut rounded, -1);
        match self.residual(&rounded, &mut r).await {
            Err(Halt::Stopped) => Ok(()),
            norm => norm.map(|norm| self.statistics.rounded_relative_residual = self.stopping.relative(norm)),
        }
    }

    /// A callback's failure, after which its output is not to be trusted.
    fn survive(&mut self, outcome: Result, output: &mut [f64]) -> Step {
        outcome.or_else(|error| {
            output.fill(0.0);
            self.raise(error.into())
        })
    }
}

impl Space for System<'_> {
    fn team(&self) -> &Team {
        self.team
    }

    fn pool(&self) -> &Pool {
        self.pool
    }

    fn side(&self) -> Side {
        self.side
    }

    fn is_preconditioned(&self) -> bool {
        self.inverse_kind[0]
    }

    fn is_distributed(&self) -> bool {
        self.caller_sums || self.hooks.sum.is_some()
    }

    fn is_inexact(&self) -> bool {
        self.inverse_kind[1]
    }

    fn scale_of_spectrum(&self) -> f64 {
        if self.is_preconditioned() { 1.0 } else { 2f64.powi(-self.exponents[1]) }
    }

    fn mean_diagonal(&self) -> Option<f64> {
        let a = self.stored()?;
        Some(
            (0..a.order()).map(|row| a.diagonal(row) * self.scale_of_spectrum()).sum::<f64>()
                / a.order() as f64,
        )
    }

    fn apply_without_product(&mut self, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        let (Inverse::Built(built), Some(a), Side::Split, 0) =
            (&self.inverse, self.matrix(), self.side, self.exponents[1])
        else {
            return false;
        };
        let is_done = built.split_product(self.team, a, v, z, w);
        self.statistics.precond_solves += 2 * usize::from(is_done);
        is_done
    }

    async fn product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        let mut weighted =
            (transpose && self.has_weighted_operator()).then(|| self.pool.copy_of(x)).transpose()?;
        weighted.iter_mut().for_each(|x| self.apply_weights::<false>(x));
        self.plain_product(transpose, weighted.as_deref().unwrap_or(x), y).await?;
        if !transpose {
            self.apply_weights::<false>(y);
        }
        Ok(())
    }

    async fn precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        let mut plain = (mode == Mode::Whole && self.has_weighted_operator())
            .then(|| self.pool.copy_of(r))
            .transpose()?;
        plain.iter_mut().for_each(|r| self.apply_weights::<true>(r));
        self.plain_precondition(mode, plain.as_deref().unwrap_or(r), z).await?;
        if mode != Mode::Whole {
            self.apply_weights::<true>(z);
        }
        Ok(())
    }

    async fn sum(&mut self, values: &mut [f64]) -> Step {
        self.statistics.sums += 1;
        if !self.is_distributed() {
            return Ok(());
        }
        let mut packet = [values, &[f64::from(self.pending_halt.is_some())][..]].concat();
        self.add_over_processes(&mut packet).await?;
        values.copy_from_slice(&packet[..values.len()]);
        if packet[values.len()] == 0.0 { Ok(()) } else { self.shared_halt().await }
    }

    fn start(&mut self, own: f64) -> Step {
        self.stopping.start(own)
    }

    fn would_end(&self, norms: Norms) -> bool {
        self.stopping.verdict(self.judged(norms)).is_some()
    }

    fn advance(&mut self, norms: Norms) -> Step<bool> {
        let norms = self.judged(norms);
        self.stopping.record(norms);
        self.statistics.iterations = self.stopping.iterations;
        let (iteration, relative) = (self.stopping.iterations, self.stopping.progress());
        if self.prints_steps {
            say(format_args!("iteration {iteration:5}, relative residual {relative:.3e}"));
        }
        if self.hooks.monitor.as_mut().is_some_and(|monitor| !monitor(iteration, relative)) {
            self.raise(Halt::Stopped)?;
        }
        if self.hooks.test.is_none() {
            return self.stopping.judge(norms);
        }
        self.verdict = Some(self.stopping.judge(norms));
        Ok(true)
    }

    async fn inspect(&mut self, x: &[f64]) -> Step {
        if let Some(verdict) = self.verdict.take() {
            let mut unscaled = self.pool.copy_of(x)?;
            self.shift_solution(&mut unscaled, 1);
            if self.hooks.test.as_mut().is_some_and(|test| test(self.stopping.iterations, &unscaled)) {
                return Err(Halt::Met);
            }
            if !verdict? {
                return Ok(());
            }
        }
        let norm = self.residual(x, &mut self.pool.take()?).await?;
        self.stopping.calibrate(norm);
        if norm <= self.stopping.target { Err(Halt::Check) } else { Ok(()) }
    }
}
