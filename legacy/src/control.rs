//! The arguments ITOL, TOL, ITMAX, ITER, ERR, IERR and IUNIT.

use crate::cache::Session;
use crate::fortran::{Int, Unit, complain, known_solution, narrow, store_if_writable, widened};
use crate::memory::reported;
use crate::task::{Measure, Outcome, Task, Watch, error_measure};
use ilucg::{Error, Matrix, Preconditioner, Real, Result, Status};

/// IERR: LENW, LENIW or the memory is too small; the limit was reached; an argument is bad; TOL was raised.
pub const SHORT: Int = 1;
pub const UNCONVERGED: Int = 2;
pub const BAD_INPUT: Int = 3;
const TOLERANCE_RAISED: Int = 4;

#[derive(Clone, Copy)]
pub struct Control<T> {
    pub routine: &'static str,
    pub rule: Int,
    pub limit: usize,
    pub unit: Unit,
    pub tolerance: f64,
    was_raised: bool,
    tol: *mut T,
    iter: *mut Int,
    err: *mut T,
    ierr: *mut Int,
}

/// 500 times the unit roundoff.
fn least_tolerance<T: Real>() -> f64 {
    250.0 * Into::<f64>::into(T::epsilon())
}

impl<T: Real> Control<T> {
    /// The methods below are sound only under the crate's contract, which the caller of this one vouches for.
    /// `routine` is the name without its first letter.
    pub unsafe fn new(
        routine: &'static str,
        itol: *const Int,
        tol: *mut T,
        itmax: *const Int,
        iter: *mut Int,
        err: *mut T,
        ierr: *mut Int,
        iunit: *const Int,
    ) -> Self {
        // SAFETY: the crate's contract.
        let (rule, limit, unit, tolerance) =
            unsafe { (*itol, (*itmax).max(0) as usize, Unit(*iunit), (*tol).into()) };
        let control = Self { routine, rule, limit, unit, tolerance, was_raised: false, tol, iter, err, ierr };
        // Should anything go wrong from here on, the caller must not read success.
        control.set(0, T::max_value().into(), UNCONVERGED);
        control
    }

    pub fn name(&self) -> String {
        format!("{}{}", if size_of::<T>() == 8 { 'D' } else { 'S' }, self.routine)
    }

    pub fn set(&self, iterations: usize, error: f64, status: Int) {
        // Except in GMRES, SLAP returns IERR = 2 only with ITER = ITMAX + 1, and hosts test for that.
        let is_gmres = ["GMRES", "SLUGM", "SDGMR"].contains(&self.routine);
        let iterations = if status == UNCONVERGED && !is_gmres { self.limit + 1 } else { iterations };
        let error = T::rounded(error.min(T::max_value().into()));
        // SAFETY: promised to `new`.
        unsafe {
            (*self.iter, *self.err, *self.ierr) = (iterations.min(Int::MAX as usize) as Int, error, status)
        };
    }

    /// The last word of a call: X, unless it does not fit the caller's precision.
    pub fn store(&self, found: &[f64], x: &mut [T]) {
        if found.iter().any(|value| value.is_finite() && !T::rounded(*value).is_finite()) {
            return self.refuse(UNCONVERGED, "the solution is too large for single precision");
        }
        narrow(found, x);
    }

    /// Ends the call before any iteration.
    pub fn refuse(&self, status: Int, cause: impl std::fmt::Display) {
        self.unit.write(format_args!("{}: {cause}", self.name()));
        self.set(0, f64::MAX, status);
    }

    /// Ends the call with `status`; or if memory ran out, as if a work array were too small.
    pub fn fail(&self, status: Int, error: Error) {
        if error.status() != Status::Memory {
            return self.refuse(status, error);
        }
        Session::drop_all();
        complain(&self.name(), &error);
        self.refuse(if self.routine == "GMRES" { -SHORT } else { SHORT }, error)
    }

    /// Runs a routine, and reports it if memory runs out.
    pub fn guard(self, routine: impl FnOnce(Self)) {
        let outcome = reported(|| {
            routine(self);
            Ok(())
        });
        outcome.unwrap_or_else(|error| self.fail(SHORT, error));
    }

    /// Raises a TOL that rounding would not let be met. GMRES does so only for 0, and does not report it.
    pub fn settle_tolerance(&mut self, is_gmres: bool) {
        let least = least_tolerance::<T>();
        if if is_gmres { self.tolerance <= 0.0 } else { self.tolerance < least } {
            (self.tolerance, self.was_raised) = (least, !is_gmres);
            // SAFETY: promised to `new`.
            unsafe { store_if_writable(self.tol, T::rounded(least)) };
        }
    }

    pub fn check_rule(&self) -> Result {
        match self.rule {
            _ if self.tolerance.is_nan() => Err(Error::new(Status::Argument, "TOL is not a number")),
            1 | 2 | 11 => Ok(()),
            other => Err(Error::new(Status::Argument, format!("ITOL is {other}; it must be 1, 2 or 11"))),
        }
    }

    /// The measure of ITOL = 11.
    pub fn error_measure(&self, n: Int, weights: Option<Vec<f64>>) -> Result<Measure> {
        // SAFETY: promised to `new`.
        match unsafe { known_solution::<T>(n) } {
            Some(solution) => Ok(error_measure(widened(solution), weights)),
            None => Err(Error::new(
                Status::Argument,
                "ITOL is 11, but the program has no COMMON /DSLBLK/, /SSLBLK/ or /SOLBLK/",
            )),
        }
    }

    /// A solve under TOL, ITMAX and IUNIT.
    pub fn task<'a>(
        &self,
        a: &'a Matrix,
        m: Option<&'a Preconditioner>,
        measure: Measure,
        watch: Watch,
    ) -> Task<'a> {
        Task { a, m, measure, watch, tolerance: self.tolerance, limit: self.limit, unit: self.unit }
    }

    pub fn write_heading(&self, n: Int, method: impl Fn() -> String) {
        if self.unit.0 == 0 {
            return;
        }
        self.unit.write(format_args!("{}: {}, N = {n}, ITOL = {}", self.name(), method(), self.rule));
        self.unit.write(format_args!("  ITER   Error estimate"));
    }

    /// Reports how the iteration ended. `breakdown` gives IERR for a breakdown, from its message.
    pub fn finish(&self, Outcome { iterations, error, status }: Outcome, breakdown: impl Fn(&str) -> Int) {
        let Err(failure) = status else {
            return self.set(iterations, error, if self.was_raised { TOLERANCE_RAISED } else { 0 });
        };
        if failure.status() == Status::Memory {
            return self.fail(SHORT, failure);
        }
        self.unit.write(format_args!("{}: {failure}", self.name()));
        match failure.status() {
            Status::IterationLimit => self.set(self.limit + 1, error, UNCONVERGED),
            Status::Breakdown => self.set(iterations, error, breakdown(&failure.to_string())),
            Status::Argument | Status::NotFinite => self.set(iterations, error, BAD_INPUT),
            _ => self.set(iterations, error, UNCONVERGED),
        }
    }
}

/// IERR for a breakdown: 5 for CG's preconditioner and for CGS's (r0, r), else 6.
pub fn breakdown_code(message: &str) -> Int {
    if message.contains("since (r, z)") || message.contains("method=cgs") && message.contains("since (r0, r)")
    {
        5
    } else {
        6
    }
}
