//! The routines that take the caller's MATVEC and MSOLVE: DCGN, DOMN, DBCG, DCGS, DCG and DIR.

use crate::cache::Key;
use crate::control::{BAD_INPUT, Control, breakdown_code};
use crate::environment::Environment;
use crate::fortran::{Int, array, array_mut, narrow, widened};
use crate::host::{Host, Product, Solve};
use crate::memory::{copied, filled, gathered};
use crate::task::{
    Measure, Outcome, Task, Watch, preconditioned_measure, product, residual, residual_measure, solved,
};
use ilucg::{Matrix, Mode, Preconditioner, Real, Result};
use std::sync::Arc;

/// One call: the method's options, and MATVEC, MTTVEC, MSOLVE and MTSOLV as far as it has them.
struct Call<T> {
    method: String,
    /// NSAVE.
    saved: Int,
    products: (Product<T>, Option<Product<T>>),
    solves: [Solve<T>; 2],
}

impl<T: Real> Call<T> {
    fn preconditioner(&self, host: Host<T>) -> Result<Preconditioner> {
        let (plain, transposed) = (host.inverse(self.solves[0], self.products.0), self.solves[1]);
        let solve = move |mode, r: &[f64], z: &mut [f64]| {
            if mode == Mode::Whole { plain(r, z) } else { host.solve(transposed, r, z) }
        };
        Preconditioner::from_operator(host.n as usize, Box::new(solve), "provides=transpose")
    }

    fn solve(
        &self,
        host: Host<T>,
        control: &Control<T>,
        b: &[f64],
        x: &mut [f64],
        r: &mut [T],
    ) -> Result<Outcome> {
        let (environment, m) = (Environment::for_callbacks(), self.preconditioner(host)?);
        let (a, mut session) = host
            .open(self.products, Key::without_pattern(control.routine, host.n, self.saved, &environment))?;
        let (matrix, inverse, is_normal) = (a.clone(), m.clone(), control.routine == "CGN");
        let weigh = move |r: Vec<f64>| {
            let z = solved(&inverse, Mode::Whole, &r);
            if is_normal { product(&matrix, true, &z) } else { z }
        };
        let (measure, watch) = match control.rule {
            1 => (residual_measure(&a, b, |r| r), Watch::Residual),
            2 => (
                preconditioned_measure(&a, b, weigh),
                if self.method == "method=cg" { Watch::Iterate } else { Watch::Own },
            ),
            _ => (control.error_measure(host.n, None)?, Watch::Iterate),
        };
        let task = control.task(&a, Some(&m), measure, watch);
        let solver = environment.solver_named(&mut session.named, &control.name(), || self.method.clone())?;
        let outcome = if is_normal && b.iter().any(|b| *b != 0.0) {
            run_normal(task, &a, solver, b, x)?
        } else {
            task.run(solver, b, x)
        };
        session.put_back();
        narrow(&residual(&a, b, x), r);
        Ok(outcome)
    }

    /// The first work vector, `r`, is left with the residual.
    unsafe fn run(self, host: Host<T>, mut control: Control<T>, b: *const T, x: *mut T, r: *mut T) {
        if host.n < 1 {
            return control.refuse(BAD_INPUT, format_args!("N is {}; it must be at least 1", host.n));
        }
        // SAFETY: the crate's contract.
        let (b, x, r) = unsafe { (widened(array(b, host.n)), array_mut(x, host.n), array_mut(r, host.n)) };
        let mut wide = widened(x);
        let outcome = control.check_rule().and_then(|()| {
            control.settle_tolerance(false);
            control.write_heading(host.n, || self.method.clone());
            self.solve(host, &control, &b, &mut wide, r)
        });
        match outcome {
            Ok(outcome) => {
                control.finish(
                    outcome,
                    |message| if control.routine == "CGN" { 6 } else { breakdown_code(message) },
                )
            }
            Err(error) => control.fail(BAD_INPUT, error),
        }
        control.store(&wide, x);
    }
}

/// DCGN's MSOLVE approximates the inverse of A A'. So this is CG on A A' y = b - A x0, with x = x0 + A'y.
fn run_normal(
    task: Task,
    a: &Arc<Matrix>,
    solver: &mut ilucg::Solver,
    b: &[f64],
    x: &mut [f64],
) -> Result<Outcome> {
    let (matrix, first, of_x) = (a.clone(), copied(x), task.measure.clone());
    let x_of = Arc::new(move |y: &[f64]| {
        gathered(product(&matrix, true, y).iter().zip(&first).map(|(change, first)| first + change))
    });
    let (matrix, to_x) = (a.clone(), x_of.clone());
    let normal = Matrix::from_operator(
        x.len(),
        Box::new(move |y, image| matrix.apply(false, &product(&matrix, true, y), image)),
        None,
    )?;
    let (measure, mut y): (Measure, _) = (Arc::new(move |y| of_x(&to_x(y))), filled(x.len(), 0.0));
    let outcome =
        Task { a: &normal, measure, watch: Watch::Iterate, ..task }.run(solver, &residual(a, b, x), &mut y);
    x.copy_from_slice(&x_of(&y));
    Ok(outcome)
}

macro_rules! routine {
    ($double:ident, $single:ident, $name:literal, ($($own:ident: $kind:ty),*), [$($work:ident),*], $call:expr) => {
        export!($double, $single, (
            n: *const Int, b: *const T, x: *mut T, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int,
            $($own: $kind,)* itol: *const Int, tol: *mut T, itmax: *const Int, iter: *mut Int, err: *mut T, ierr: *mut Int,
            iunit: *const Int, r: *mut T, $($work: *mut T,)* rwork: *mut T, iwork: *mut Int
        ) {
            let control = Control::new($name, itol, tol, itmax, iter, err, ierr, iunit);
            control.guard(|control| $call.run(Host { n: *n, nelt, ia, ja, a, isym, rwork, iwork }, control, b, x, r));
        });
    };
}

fn plain<T>(method: &str, matvec: Product<T>, msolve: Solve<T>) -> Call<T> {
    Call { method: format!("method={method}"), saved: 0, products: (matvec, None), solves: [msolve; 2] }
}

routine!(dcgn_, scgn_, "CGN", (matvec: Product<T>, mttvec: Product<T>, msolve: Solve<T>), [_z, _p, _atp, _atz, _dz, _atdz],
    Call { products: (matvec, Some(mttvec)), ..plain("cg", matvec, msolve) });
routine!(domn_, somn_, "OMN", (matvec: Product<T>, msolve: Solve<T>, nsave: *const Int), [_z, _p, _ap, _emap, _dz, _csav],
    Call { saved: *nsave, ..plain(&format!("orthomin k={} side=left", *nsave), matvec, msolve) });
routine!(dbcg_, sbcg_, "BCG", (matvec: Product<T>, mttvec: Product<T>, msolve: Solve<T>, mtsolv: Solve<T>), [_z, _p, _rr, _zz, _pp, _dz],
    Call { method: "method=bicg side=left".into(), saved: 0, products: (matvec, Some(mttvec)), solves: [msolve, mtsolv] });
routine!(dcgs_, scgs_, "CGS", (matvec: Product<T>, msolve: Solve<T>), [_r0, _p, _q, _u, _v1, _v2], plain("cgs side=left", matvec, msolve));
routine!(dcg_, scg_, "CG", (matvec: Product<T>, msolve: Solve<T>), [_z, _p, _dz], plain("cg", matvec, msolve));
routine!(dir_, sir_, "IR", (matvec: Product<T>, msolve: Solve<T>), [_z, _dz], plain("richardson side=left", matvec, msolve));
