//! One solve under one of SLAP's stopping rules. Whatever stops the iteration, ERR is computed afresh and decides.

use crate::fortran::Unit;
use crate::memory::{copied, filled, gathered};
use ilucg::{Error, Matrix, Mode, Preconditioner, Result, Solver, Status};
use std::sync::{Arc, OnceLock};

/// A sound M^-1 seldom makes the relative residual smaller by more than this.
const LEAST_SHARE: f64 = 1e-5;

/// The stopping measure of an x.
pub type Measure = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// How the solver can tell that the measure is small.
#[derive(Clone, Copy, PartialEq)]
pub enum Watch {
    /// The measure is |r|/|b|.
    Residual,
    /// The same, and the error tests of `stop=auto` must hold too.
    Guarded,
    /// It is the method's own residual.
    Own,
    /// It has to be computed from each x.
    Iterate,
}

pub struct Task<'a> {
    pub a: &'a Matrix,
    pub m: Option<&'a Preconditioner>,
    pub measure: Measure,
    pub watch: Watch,
    pub tolerance: f64,
    pub limit: usize,
    pub unit: Unit,
}

pub struct Outcome {
    pub iterations: usize,
    pub error: f64,
    pub status: Result,
}

/// The Euclidean norm, of any size.
pub fn norm(values: &[f64]) -> f64 {
    let (steps, rest) = values.as_chunks::<8>();
    let lanes =
        steps.iter().fold([0.0; 8], |sums, step| std::array::from_fn(|at| sums[at] + step[at] * step[at]));
    match rest.iter().fold(lanes.iter().sum::<f64>(), |sum, value| sum + value * value) {
        square @ 1e-280..f64::INFINITY => square.sqrt(),
        _ => values.iter().copied().fold(0.0, f64::hypot),
    }
}

/// 0 over 0 is 0: b = 0 is solved by x = 0. A denominator that has overflowed must not make all else pass.
pub fn ratio(numerator: f64, denominator: f64) -> f64 {
    if numerator == 0.0 { 0.0 } else { numerator / denominator.clamp(0.0, f64::MAX) }
}

pub fn product(a: &Matrix, transpose: bool, x: &[f64]) -> Vec<f64> {
    let mut y = filled(x.len(), 0.0);
    a.apply(transpose, x, &mut y).unwrap_or_else(|_| y.fill(f64::NAN));
    y
}

pub fn solved(m: &Preconditioner, mode: Mode, r: &[f64]) -> Vec<f64> {
    let mut z = filled(r.len(), 0.0);
    m.apply(mode, r, &mut z).unwrap_or_else(|_| z.fill(f64::NAN));
    z
}

pub fn residual(a: &Matrix, b: &[f64], x: &[f64]) -> Vec<f64> {
    let mut r = product(a, false, x);
    r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
    r
}

/// |W r| / |W b|, for the linear map `weigh`.
pub fn residual_measure(
    a: &Arc<Matrix>,
    b: &[f64],
    weigh: impl Fn(Vec<f64>) -> Vec<f64> + Send + Sync + 'static,
) -> Measure {
    let (a, b) = (a.clone(), copied(b));
    let reference = norm(&weigh(copied(&b)));
    Arc::new(move |x| ratio(norm(&weigh(residual(&a, &b, x))), reference))
}

/// The same where W holds an M^-1, which may nearly ignore some rows, or unstable so that W b is huge. It is therefore no less
/// than a share of the residual itself, plain or with each row divided by its size, whichever is smaller.
pub fn preconditioned_measure(
    a: &Arc<Matrix>,
    b: &[f64],
    weigh: impl Fn(Vec<f64>) -> Vec<f64> + Send + Sync + 'static,
) -> Measure {
    let (a, b, sizes) = (a.clone(), copied(b), OnceLock::new());
    let (plain_reference, reference) = (norm(&b), norm(&weigh(copied(&b))));
    Arc::new(move |x| {
        let r = residual(&a, &b, x);
        let (plain, weighed) = (ratio(norm(&r), plain_reference), ratio(norm(&weigh(r)), reference));
        if weighed.is_nan() || LEAST_SHARE * plain <= weighed {
            return weighed;
        }
        let sizes = sizes.get_or_init(|| row_sizes(&a, b.len()));
        let scaled = |v: &[f64]| norm(&gathered(v.iter().zip(sizes).map(|(v, size)| ratio(*v, *size))));
        weighed.max(LEAST_SHARE * plain.min(scaled(&residual(&a, &b, x)) / scaled(&b)))
    })
}

/// Roughly, from two products with vectors that follow no pattern: the entries may be out of reach.
fn row_sizes(a: &Matrix, order: usize) -> Vec<f64> {
    let image = |rate: f64| {
        product(a, false, &gathered((0..order).map(|at| (rate * (at as f64 + 1.0).powi(2)).sin())))
    };
    gathered(image(1.0).iter().zip(image(2f64.sqrt())).map(|(first, second)| first.abs() + second.abs()))
}

/// |W (x - solution)| / |W solution|, with the diagonal `weights` or none.
pub fn error_measure(solution: Vec<f64>, weights: Option<Vec<f64>>) -> Measure {
    Arc::new(move |x| {
        let weighted = |at: usize, value: f64| weights.as_ref().map_or(value, |weights| weights[at] * value);
        ratio(
            norm(&gathered((0..x.len()).map(|at| weighted(at, x[at] - solution[at])))),
            norm(&gathered((0..x.len()).map(|at| weighted(at, solution[at])))),
        )
    })
}

impl Task<'_> {
    pub fn run(&self, solver: &mut Solver, b: &[f64], x: &mut [f64]) -> Outcome {
        // Where the solver can tell that x will do as it is, only the log needs the first measure.
        let error =
            if self.watch == Watch::Iterate || self.unit.0 != 0 { (self.measure)(x) } else { f64::NAN };
        let (mut outcome, mut aim) = (Outcome { iterations: 0, error, status: Ok(()) }, self.tolerance);
        self.unit.write_step(0, outcome.error);
        // The recurrence can claim more than is true; then it goes on, aiming lower.
        let is_guarded = self.watch == Watch::Guarded;
        for run in 0..4 {
            if outcome.error <= self.tolerance && !(is_guarded && run == 0) || outcome.status.is_err() {
                break;
            }
            // A method may only estimate the residual, and the log must show what ERR will. Its own may be far from the measure.
            let watch = match self.watch {
                Watch::Residual if self.unit.0 != 0 => Watch::Iterate,
                Watch::Own if run > 1 => Watch::Iterate,
                watch => watch,
            };
            outcome.status = self
                .watch(solver, watch, aim, outcome.iterations)
                .and_then(|()| solver.solve(self.a, self.m, b, x));
            outcome.iterations += solver.statistics().iterations;
            // The solver too computes the residual afresh.
            let is_known = self.watch == Watch::Residual && outcome.status.is_ok();
            outcome.error = if is_known { solver.statistics().relative_residual } else { (self.measure)(x) };
            aim *= 0.3;
        }
        // The solver may be kept, and these hold on to the matrix.
        let _ = (solver.set_test(None), solver.set_monitor(None));
        if outcome.error <= self.tolerance {
            outcome.status = if is_guarded { outcome.status } else { Ok(()) };
        } else if outcome.status.is_ok() {
            outcome.status =
                Err(Error::new(Status::Stagnation, "rounding keeps the stopping measure above TOL"));
        }
        outcome
    }

    fn watch(&self, solver: &mut Solver, watch: Watch, aim: f64, done: usize) -> Result {
        let (unit, measure) = (self.unit, self.measure.clone());
        let (stop, rtol) = match watch {
            Watch::Residual => ("rhs", aim),
            Watch::Guarded => ("auto", aim),
            Watch::Own => ("internal", aim),
            Watch::Iterate => ("rhs", 0.0),
        };
        solver.set_options(&format!(
            "stop={stop} rtol={rtol:e} maxiter={}",
            self.limit.saturating_sub(done).min(i32::MAX as usize)
        ))?;
        if watch == Watch::Iterate {
            return solver.set_test(Some(Box::new(move |iteration, x| {
                let error = measure(x);
                unit.write_step(done + iteration, error);
                error <= aim
            })));
        }
        let monitor = move |iteration, error| {
            unit.write_step(done + iteration, error);
            true
        };
        solver.set_monitor((unit.0 != 0).then(|| Box::new(monitor) as _))
    }
}
