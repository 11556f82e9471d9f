//! SLAP's fifteen drivers.

use crate::cache::{Key, Session};
use crate::columns::Arrays;
use crate::control::{BAD_INPUT, Control, SHORT, UNCONVERGED, breakdown_code};
use crate::environment::Environment;
use crate::fortran::{Int, array, array_mut, complain, widened};
use crate::kept::Part;
use crate::memory::gathered;
use crate::task::{Outcome, Task, Watch, preconditioned_measure, product, residual_measure, solved};
use ilucg::{Matrix, Mode, Preconditioner, Real, Result, Solver, Status};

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

    fn preconditioner<T: Real>(
        self,
        arrays: &Arrays<T>,
        a: &Matrix,
        session: &mut Session,
    ) -> Result<Preconditioner> {
        let Session { factored, factors, .. } = session;
        match self.precond {
            Precond::Ilu => factors.repaired(a, "ilu"),
            Precond::Cholesky if arrays.is_symmetric => factors.repaired(a, "ic"),
            Precond::Cholesky => factors.repaired(&*factored.follow(arrays, Part::Mirrored)?, "ic"),
            Precond::Diagonal => factors.follow(a, "jacobi"),
            Precond::LowerTriangle => factors.follow(&*factored.follow(arrays, Part::Lower)?, "ilu"),
            Precond::RowNorms => {
                let norms = arrays.row_norms();
                let diagonal = || {
                    let places: Vec<Int> = gathered(0..arrays.n);
                    Matrix::from_coo(places.len(), &places, &places, &norms, 0)
                };
                factors.follow(&*factored.load(&norms, diagonal)?, "jacobi")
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
        (environment, session): (&Environment, &mut Session),
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Outcome> {
        control.write_heading(arrays.n, || self.method_options());
        let a = session.matrix.follow(arrays, Part::Whole)?;
        let m = self.preconditioner(arrays, &a, session)?;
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
                (preconditioned_measure(&a, b, weigh), Watch::Iterate)
            }
            (2, method) => (
                preconditioned_measure(&a, b, move |r| solved(&inverse, Mode::Whole, &r)),
                if method == Method::Cg { Watch::Iterate } else { Watch::Own },
            ),
            _ => (control.error_measure(arrays.n, None)?, Watch::Iterate),
        };
        let task = Task { limit: self.limit(control), ..control.task(&a, Some(&m), measure, watch) };
        Ok(task.run(
            environment.solver_named(&mut session.named, &control.name(), || self.method_options())?,
            b,
            x,
        ))
    }

    /// What the environment chooses. The routine's M is not built, so ITOL = 2 is judged by the residual itself.
    fn run_chosen<T: Real>(
        self,
        arrays: &Arrays<T>,
        control: &Control<T>,
        (environment, session): (&Environment, &mut Session),
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Outcome> {
        let precond = match self.precond {
            Precond::Ilu => "ilu",
            Precond::Cholesky => "ic",
            Precond::Diagonal | Precond::RowNorms => "jacobi",
            Precond::LowerTriangle => "ssor",
        };
        let solver = match &mut session.chosen {
            Some(solver) => solver,
            none => none.insert(Solver::with_overrides(
                &format!("{} precond={precond}", self.method_options()),
                &environment.text(),
            )?),
        };
        control.write_heading(arrays.n, || environment.text());
        let a = session.matrix.follow(arrays, Part::Whole)?;
        let (measure, watch) = match control.rule {
            11 => (control.error_measure(arrays.n, None)?, Watch::Iterate),
            _ => (residual_measure(&a, b, |r| r), Watch::Guarded),
        };
        let outcome =
            Task { limit: self.limit(control), ..control.task(&a, None, measure, watch) }.run(solver, b, x);
        outcome.status.clone().map(|()| outcome)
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
        let key = Key::of(control.routine, &arrays, &environment);
        let unknown = if environment.chooses() { x.addr() } else { 0 };
        let mut session =
            Session::open(Key { numbers: [arrays.n, key.numbers[1], self.saved], unknown, ..key });
        let (conversion, counts) = match &mut session.columns {
            Some(known) => known,
            none => match arrays.conversion() {
                Ok(conversion) => none.insert((conversion, arrays.counts())),
                Err(error) => return control.refuse(BAD_INPUT, error),
            },
        };
        arrays.convert(conversion, &mut session.room);
        if let Err(error) = control.check_rule() {
            return control.refuse(BAD_INPUT, error);
        }

        let needed = self.lengths(arrays.n, *counts);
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
        let chosen = environment
            .chooses()
            .then(|| self.run_chosen(&arrays, &control, (&environment, &mut session), &b, &mut wide));
        let outcome = match chosen {
            Some(Ok(outcome)) => Ok(outcome),
            // The environment may cost time, but never an answer that the routine's own method would give.
            failure => {
                if let Some(Err(error)) = failure {
                    if error.status() == Status::Option {
                        complain(&control.name(), &error);
                    }
                    wide = widened(x);
                }
                self.run_named(&arrays, &control, (&environment, &mut session), &b, &mut wide)
            }
        };
        session.put_back();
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
