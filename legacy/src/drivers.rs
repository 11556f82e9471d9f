//! SLAP's fifteen drivers.

use crate::cache::{Key, Session};
use crate::columns::Arrays;
use crate::control::{BAD_INPUT, Control, SHORT, UNCONVERGED, breakdown_code};
use crate::environment::Environment;
use crate::fortran::{Int, array, array_mut, complain, widened};
use crate::memory::gathered;
use crate::task::{Outcome, Task, Watch, product, residual_measure, solved};
use ilucg::{Matrix, Mode, Preconditioner, Real, Result, Solver, Status};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// Craig's method on M^-1 A: variant 5.
    Normal,
    Orthomin,
    Gmres,
    Bicg,
    Cgs,
    Cg,
    Stationary,
}

#[derive(Clone, Copy, PartialEq)]
enum Precond {
    Ilu,
    Cholesky,
    Diagonal,
    /// The norms of the rows.
    RowNorms,
    LowerTriangle,
}

#[derive(Clone, Copy)]
struct Driver {
    method: Method,
    precond: Precond,
    /// NSAVE.
    saved: Int,
}

/// An incomplete factorization; where a pivot fails, with that repaired.
pub fn factor(a: &Matrix, name: &str) -> Result<Preconditioner> {
    Preconditioner::new(a, &format!("precond={name}"))
        .or_else(|_| Preconditioner::new(a, &format!("precond={name} pivots=repair")))
}

impl Driver {
    fn method_options(self) -> String {
        match self.method {
            Method::Normal => "method=cgne side=left".into(),
            Method::Orthomin => format!("method=orthomin k={} side=left", self.saved),
            Method::Gmres => format!("method=gmres k={} side=left", self.saved),
            Method::Bicg => "method=bicg side=left".into(),
            Method::Cgs => "method=cgs side=left".into(),
            Method::Cg => "method=cg".into(),
            Method::Stationary => "method=richardson side=left".into(),
        }
    }

    /// The least LENIW and LENW that the original accepts. We use none of it, but callers size their arrays by these.
    fn lengths(self, n: Int, (off_diagonal, lower): (usize, usize)) -> [i128; 2] {
        let (n, s) = (i128::from(n), i128::from(self.saved));
        let (integers, reals) = match self.precond {
            Precond::Ilu => (off_diagonal as i128 + 4 * n + 13, off_diagonal as i128),
            Precond::Cholesky => (lower as i128 + n + 12, lower as i128),
            Precond::LowerTriangle => (lower as i128 + n + 12, lower as i128 - n),
            Precond::Diagonal | Precond::RowNorms => (11, 0),
        };
        match self.method {
            Method::Normal | Method::Bicg | Method::Cgs => [integers, reals + 8 * n + 1],
            Method::Orthomin => [integers, reals + 7 * n + 3 * n * s + s + 1],
            Method::Gmres => [integers + 20, reals + n * (s + 7) + s * (s + 3) + 2],
            Method::Cg => [integers, reals + 5 * n + 1],
            Method::Stationary => [integers, reals + 4 * n + 1],
        }
    }

    fn preconditioner<T: Real>(self, arrays: &Arrays<T>, a: &Matrix) -> Result<Preconditioner> {
        match self.precond {
            Precond::Ilu => factor(a, "ilu"),
            Precond::Cholesky => factor(&arrays.mirrored_lower()?, "ic"),
            Precond::Diagonal => Preconditioner::new(a, "precond=jacobi"),
            Precond::LowerTriangle => Preconditioner::new(
                &arrays.matrix_of(|row, column| [(row >= column).then_some((row, column)), None])?,
                "precond=ilu",
            ),
            Precond::RowNorms => {
                let places: Vec<Int> = gathered(0..arrays.n);
                Preconditioner::new(
                    &Matrix::from_coo(places.len(), &places, &places, &arrays.row_norms(), 0)?,
                    "precond=jacobi",
                )
            }
        }
    }

    /// GMRES runs whole cycles, and at least eleven.
    fn limit<T>(self, control: &Control<T>) -> usize {
        match (self.method, self.saved as usize) {
            (Method::Gmres, cycle) => {
                cycle * if control.limit < cycle { 11 } else { control.limit / cycle + 1 }
            }
            _ => control.limit,
        }
    }

    /// The method of the routine's name.
    fn run_named<T: Real>(
        self,
        arrays: &Arrays<T>,
        control: &Control<T>,
        environment: &Environment,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Outcome> {
        let a = Arc::new(arrays.matrix()?);
        let m = self.preconditioner(arrays, &a)?;
        let (matrix, inverse) = (a.clone(), m.clone());
        let (measure, watch) = match (control.rule, self.method) {
            (1, _) => (residual_measure(&a, b, |r| r), Watch::Residual),
            (2, Method::Normal) => {
                let weigh = move |r: Vec<f64>| {
                    product(
                        &matrix,
                        true,
                        &solved(&inverse, Mode::WholeTransposed, &solved(&inverse, Mode::Whole, &r)),
                    )
                };
                (residual_measure(&a, b, weigh), Watch::Iterate)
            }
            (2, method) => (
                residual_measure(&a, b, move |r| solved(&inverse, Mode::Whole, &r)),
                if method == Method::Cg { Watch::Iterate } else { Watch::Own },
            ),
            _ => (control.error_measure(arrays.n, None)?, Watch::Iterate),
        };
        let task = Task { limit: self.limit(control), ..control.task(&a, Some(&m), measure, watch) };
        Ok(task.run(&mut environment.solver_named(&control.name(), &self.method_options())?, b, x))
    }

    /// What the environment chooses. The routine's M is not built, so ITOL = 2 is judged by the residual itself.
    fn run_chosen<T: Real>(
        self,
        arrays: &Arrays<T>,
        control: &Control<T>,
        session: &mut Session,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Outcome> {
        let whole = arrays.is_symmetric.then(|| arrays.whole_values());
        let a = session.load(whole.as_deref().unwrap_or(arrays.values()), || arrays.matrix())?;
        let (measure, watch) = match control.rule {
            11 => (control.error_measure(arrays.n, None)?, Watch::Iterate),
            _ => (residual_measure(&a, b, |r| r), Watch::Guarded),
        };
        let task = Task { limit: self.limit(control), ..control.task(&a, None, measure, watch) };
        Ok(task.run(&mut session.solver, b, x))
    }

    /// The session for these arrays, if the environment chooses a method or a preconditioner.
    fn session<T: Real>(
        self,
        arrays: &Arrays<T>,
        name: &str,
        environment: &Environment,
        unknown: usize,
    ) -> Result<Option<Session>> {
        if !environment.chooses() {
            return Ok(None);
        }
        let precond = match self.precond {
            Precond::Ilu => "ilu",
            Precond::Cholesky => "ic",
            Precond::Diagonal | Precond::RowNorms => "jacobi",
            Precond::LowerTriangle => "ssor",
        };
        let options = format!("{} precond={precond}", self.method_options());
        let label = format!("{} {} {options} {}", arrays.n, arrays.is_symmetric, environment.text());
        let key = Key { label, unknown, pattern: arrays.pattern().into() };
        if let Some(session) = Session::take(&key) {
            return Ok(Some(session));
        }
        let conversion = arrays.conversion()?;
        let Ok(solver) =
            Solver::with_overrides(&options, &environment.text()).inspect_err(|error| complain(name, error))
        else {
            return Ok(None);
        };
        let mut session = Session::new(key, solver);
        (session.conversion, session.counts) = (conversion, arrays.counts());
        Ok(Some(session))
    }

    /// `lengths` are LENIW and LENW.
    unsafe fn drive<T: Real>(
        self,
        arrays: Arrays<T>,
        b: *const T,
        x: *mut T,
        mut control: Control<T>,
        iwork: *mut Int,
        lengths: [Int; 2],
    ) {
        let is_gmres = self.method == Method::Gmres;
        if is_gmres {
            control.rule = 2;
        }
        if self.saved < if is_gmres { 2 } else { 0 } || arrays.n < 1 || arrays.nelt < 1 {
            return control.refuse(
                BAD_INPUT,
                format_args!(
                    "N = {}, NELT = {} or NSAVE = {} is too small",
                    arrays.n, arrays.nelt, self.saved
                ),
            );
        }
        let environment = Environment::read();
        let prepared =
            self.session(&arrays, &control.name(), &environment, x.addr()).and_then(|mut session| {
                match &mut session {
                    Some(session) => arrays.convert(&session.conversion, &mut session.room),
                    None => arrays.convert(&arrays.conversion()?, &mut Vec::new()),
                }
                control.check_rule().map(|()| session)
            });
        let mut session = match prepared {
            Ok(session) => session,
            Err(error) => return control.refuse(BAD_INPUT, error),
        };

        let needed = self
            .lengths(arrays.n, session.as_ref().map_or_else(|| arrays.counts(), |session| session.counts));
        // SAFETY: the crate's contract. b is copied before x, which may be the same array, is borrowed.
        let (iwork, b, x) = unsafe {
            (array_mut(iwork, lengths[0].min(10)), widened(array(b, arrays.n)), array_mut(x, arrays.n))
        };
        iwork
            .iter_mut()
            .skip(8)
            .zip(needed)
            .for_each(|(place, length)| *place = length.min(Int::MAX.into()) as Int);
        if i128::from(lengths[0]) < needed[0] || i128::from(lengths[1]) < needed[1] {
            return control.refuse(
                SHORT,
                format_args!("LENIW and LENW are {lengths:?}, but must be at least {needed:?}"),
            );
        }
        control.settle_tolerance(is_gmres);

        let mut wide = widened(x);
        let chosen = session.as_mut().map(|session| {
            control.write_heading(arrays.n, &environment.text());
            self.run_chosen(&arrays, &control, session, &b, &mut wide)
        });
        session.into_iter().for_each(Session::put_back);
        let outcome = match chosen {
            Some(Ok(outcome)) if outcome.status.is_ok() => Ok(outcome),
            // The environment may cost time, but never an answer that the routine's own method would give.
            _ => {
                if let Some(Ok(Outcome { status: Err(error), .. })) =
                    chosen.filter(|chosen| chosen.as_ref().is_ok_and(is_refusal))
                {
                    complain(&control.name(), &error);
                }
                wide = widened(x);
                control.write_heading(arrays.n, &self.method_options());
                self.run_named(&arrays, &control, &environment, &b, &mut wide)
            }
        };
        match outcome {
            Ok(Outcome { iterations, error, status })
                if is_gmres
                    && (iterations > control.limit
                        || status.as_ref().is_err_and(|error| error.status().has_iterate())) =>
            {
                control.set(iterations, error, UNCONVERGED)
            }
            Ok(outcome) => control.finish(outcome, breakdown_code),
            Err(error) => control
                .fail(if error.status() == Status::Preconditioner { UNCONVERGED } else { BAD_INPUT }, error),
        }
        control.store(&wide, x);
    }
}

fn is_refusal(outcome: &Outcome) -> bool {
    outcome.status.as_ref().is_err_and(|error| error.status() == Status::Option)
}

macro_rules! driver {
    ($double:ident, $single:ident, $name:literal, $method:ident, $precond:ident $(, $nsave:ident)?) => {
        export!($double, $single, (
            n: *const Int, b: *const T, x: *mut T, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int,
            $($nsave: *const Int,)? itol: *const Int, tol: *mut T, itmax: *const Int, iter: *mut Int, err: *mut T,
            ierr: *mut Int, iunit: *const Int, _rwork: *mut T, lenw: *const Int, iwork: *mut Int, leniw: *const Int
        ) {
            let driver = Driver { method: Method::$method, precond: Precond::$precond, saved: 0 $(+ *$nsave)? };
            let control = Control::new($name, itol, tol, itmax, iter, err, ierr, iunit);
            control.guard(|control| driver.drive(Arrays::new(n, nelt, ia, ja, a, isym), b, x, control, iwork, [*leniw, *lenw]));
        });
    };
}

driver!(dslucn_, sslucn_, "SLUCN", Normal, Ilu);
driver!(dsdcgn_, ssdcgn_, "SDCGN", Normal, RowNorms);
driver!(dsluom_, ssluom_, "SLUOM", Orthomin, Ilu, nsave);
driver!(dsdomn_, ssdomn_, "SDOMN", Orthomin, Diagonal, nsave);
driver!(dslugm_, sslugm_, "SLUGM", Gmres, Ilu, nsave);
driver!(dsdgmr_, ssdgmr_, "SDGMR", Gmres, Diagonal, nsave);
driver!(dslubc_, sslubc_, "SLUBC", Bicg, Ilu);
driver!(dsdbcg_, ssdbcg_, "SDBCG", Bicg, Diagonal);
driver!(dslucs_, sslucs_, "SLUCS", Cgs, Ilu);
driver!(dsdcgs_, ssdcgs_, "SDCGS", Cgs, Diagonal);
driver!(dsiccg_, ssiccg_, "SICCG", Cg, Cholesky);
driver!(dsdcg_, ssdcg_, "SDCG", Cg, Diagonal);
driver!(dsilur_, ssilur_, "SILUR", Stationary, Ilu);
driver!(dsjac_, ssjac_, "SJAC", Stationary, Diagonal);
driver!(dsgs_, ssgs_, "SGS", Stationary, LowerTriangle);
