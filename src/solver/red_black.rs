//! `reduce=red-black`: the driver runs on the reduced system, and the residual of the whole one decides the status.

use super::driver::Driver;
use super::settings::{Norm, Nullspace, Stop};
use super::solve::Outcome;
use super::statistics::Statistics;
use super::system::Input;
use super::system::Operand;
use crate::error::{Error, Result, Status};
use crate::kernel::{Pool, Team};
use crate::matrix::{Matrix, Placement, Reduced};

/// Rounding in the elimination can leave the whole residual above a target that the reduced one met.
const MOST_TRIES: usize = 3;

#[derive(Default)]
pub struct Reduction {
    reduced: Option<Reduced>,
    /// Vectors of the whole system.
    pub pool: Pool,
}

fn measure(norm: Norm, team: &Team, v: &[f64]) -> f64 {
    let size = team.survey(v).0;
    if norm != Norm::Euclidean && !size.is_nan() {
        norm.of(team, v, None)
    } else if size.is_normal() {
        size * team.sums([v], move |[v]| [(v / size) * (v / size)])[0].sqrt()
    } else {
        v.iter().fold(0.0, |norm, v| v.hypot(norm))
    }
}

impl Reduction {
    pub async fn run(&mut self, driver: &mut Driver, a: &Matrix, input: Input<'_>) -> Outcome {
        driver.clear_statistics();
        self.solve(driver, a, &input).await.unwrap_or_else(|error| Outcome { x: None, status: Err(error) })
    }

    async fn solve(
        &mut self,
        driver: &mut Driver,
        a: &Matrix,
        Input { b, x: given, unknowns, is_single, .. }: &Input<'_>,
    ) -> Result<Outcome> {
        let reduced = match self.reduced.take().filter(|reduced| reduced.version == *a.version()) {
            Some(reduced) => self.reduced.insert(reduced),
            None => self.reduced.insert(Reduced::new(a)?),
        };
        let ([mut x, mut r], norm) = (self.pool.take_several()?, driver.settings.norm);
        let mut residual = |team: &Team, x: &[f64]| {
            a.product(team, false, x, &mut r)?;
            team.add_multiple(&mut r, -1.0, b);
            Ok::<_, Error>(measure(norm, team, &r))
        };
        let (rhs_norm, initial) = (measure(norm, &driver.team, b), residual(&driver.team, given)?);
        // A norm that overflows must not make every residual pass.
        let from_initial = driver.settings.stop == Stop::Initial && initial.is_finite();
        let reference = if from_initial { initial } else { rhs_norm.min(f64::MAX) };
        let target = (driver.settings.rtol * reference).max(driver.settings.atol).min(f64::MAX);

        let placement = Placement::identity(reduced.matrix.order());
        driver.pool.fit(placement.order);
        let [mut b2, mut x2] = driver.pool.take_several()?;
        reduced.reduce(b, given, &mut b2, &mut x2);
        let (mut status, mut found, mut earlier) = (Ok(()), initial, Statistics::default());
        let mut is_answer = initial <= target && rhs_norm > 0.0 && driver.settings.may_keep_x();
        for tried in 0..if is_answer && !driver.settings.has_error_tests { 0 } else { MOST_TRIES } {
            let mut input = Input::new(&driver.team, &driver.pool, &placement, &b2, &x2)?;
            input.reference = Some(reference * 0.1f64.powi(tried as i32));
            let outcome = driver.solve(Operand::Matrix(&reduced.matrix), None, Ok(input)).await;
            driver.statistics.add_work_of(&earlier);
            (earlier, status) = (driver.statistics.clone(), outcome.status);
            if let Some(error) = status.as_ref().err().filter(|error| !error.status().has_iterate()) {
                return Err(error.clone());
            }
            // The error tests judge the reduced system.
            is_answer &= outcome.x.is_none() && status.is_ok();
            if is_answer {
                break;
            }
            outcome.x.inspect(|better| x2.copy_from_slice(better));
            reduced.expand(b, &x2, &mut x);
            if driver.settings.nullspace == Nullspace::Constant {
                let mut mean = 0.0;
                a.placement()
                    .runs
                    .iter()
                    .for_each(|run| mean += x[run.ours..][..run.len].iter().sum::<f64>() / *unknowns as f64);
                a.placement()
                    .runs
                    .iter()
                    .for_each(|run| x[run.ours..][..run.len].iter_mut().for_each(|x| *x -= mean));
            }
            found = residual(&driver.team, &x)?;
            if status.is_err()
                || found <= target
                || driver.settings.stop == Stop::Internal && found.is_finite()
            {
                break;
            }
            let cause = "the reduced system was solved, but rounding in the elimination leaves too large a residual; use reduce=none";
            status = Err(Error::new(Status::Stagnation, cause));
        }

        let must_be_better = status
            .as_ref()
            .is_err_and(|error| !matches!(error.status(), Status::IterationLimit | Status::Stopped));
        let is_new = !is_answer && found.is_finite() && !(must_be_better && found > initial);
        let last = if is_new { found } else { initial };
        let mut rounded = last;
        if *is_single && is_new {
            let mut x = self.pool.copy_of(&x)?;
            x.iter_mut().for_each(|x| *x = f64::from(*x as f32));
            rounded = residual(&driver.team, &x)?;
        }
        let statistics = &mut driver.statistics;
        (statistics.rhs_norm, statistics.initial_residual, statistics.residual) = (rhs_norm, initial, last);
        [statistics.relative_residual, statistics.rounded_relative_residual] =
            [last, rounded].map(|norm| if norm == 0.0 { 0.0 } else { norm / reference });
        Ok(Outcome { x: is_new.then_some(x), status })
    }
}
