//! ILUCG with the 21 arguments of 3DFATMIC: variant 6, stopped by the last step and the residual together.

use crate::cache::{Key, Session};
use crate::environment::Environment;
use crate::fortran::{Int, Unit, array, array_mut, complain};
use crate::memory::{copied, reported, with_room};
use crate::task::{residual, solved};
use ilucg::{Error, Matrix, Mode, Preconditioner, Result, Solver, Status};
use std::sync::Arc;

/// Takes the history, and any warning.
const REPORT: Unit = Unit(16);

#[derive(Clone, Copy)]
struct Bounds {
    /// EPS, and whether it applies to dx/x.
    step: f64,
    is_relative: bool,
    /// SQEPS.
    residual: f64,
    history: Unit,
}

/// The larger, or NaN if either is.
fn larger(most: f64, next: f64) -> f64 {
    if most.is_nan() || next <= most { most } else { next }
}

/// `start` is x if the solver does not choose its own.
fn iterate(
    solver: &mut Solver,
    a: &Arc<Matrix>,
    m: Option<&Preconditioner>,
    bounds: Bounds,
    b: &[f64],
    x: &mut [f64],
) -> Result {
    let (matrix, rhs, mut before) = (a.clone(), copied(b), copied(x));
    let largest_residual =
        move |x: &[f64]| residual(&matrix, &rhs, x).iter().map(|r| r.abs()).fold(0.0, larger);
    let measure = largest_residual.clone();
    solver.set_options(&format!("rtol=0 maxiter={}", b.len() + usize::from(b.len() < i32::MAX as usize)))?;
    solver.set_test(Some(Box::new(move |iteration, x| {
        let changes = x.iter().zip(&before).filter(|(x, _)| !bounds.is_relative || **x != 0.0);
        let step = changes
            .map(|(x, before)| ((x - before) / if bounds.is_relative { *x } else { 1.0 }).abs())
            .fold(0.0, larger);
        before.copy_from_slice(x);
        let left = if step <= bounds.step || bounds.history.0 != 0 { measure(x) } else { f64::NAN };
        bounds
            .history
            .write(format_args!("ILUCG: iteration {iteration:6}, step {step:14.6E}, residual {left:14.6E}"));
        step <= bounds.step && left <= bounds.residual
    })))?;
    let outcome = solver.solve(a, m, b, x);
    solver.set_test(None)?;
    // An x that the recurrence can no longer move has taken its last step.
    let is_at_rest = |error: &Error| matches!(error.status(), Status::Breakdown | Status::Stagnation);
    match outcome {
        Err(error) if !is_at_rest(&error) => Err(error),
        _ if largest_residual(x) <= bounds.residual => Ok(()),
        outcome => outcome.and(Err(Error::new(Status::Stagnation, "the residual is above SQEPS"))),
    }
}

fn solve(rows: [&[Int]; 2], values: &[f64], bounds: Bounds, b: &[f64], x: &mut [f64]) -> Result {
    let environment = &Environment::read();
    let unknown = if environment.chooses() { x.as_ptr().addr() } else { 0 };
    let mut session =
        Session::open(Key { routine: "ILUCG", numbers: [0; 3], environment, unknown, pattern: rows });
    let Session { matrix, factors, named, chosen, .. } = &mut *session;
    let a = matrix.load(values, || Matrix::from_csr(rows[0], rows[1], values, 1))?;
    if environment.chooses() && chosen.is_none() {
        *chosen = Solver::with_overrides("method=dlm6", &environment.text())
            .inspect_err(|error| complain("ILUCG", error))
            .ok();
    }
    let is_solved = chosen.as_mut().is_some_and(|solver| {
        x.fill(0.0);
        iterate(solver, &a, None, bounds, b, x).is_ok()
    });
    let mut by_name = || {
        let m = factors.repaired(&a, "ilu")?;
        x.copy_from_slice(&solved(&m, Mode::Whole, b));
        iterate(
            environment.solver_named(named, "ILUCG", || "method=dlm6".into())?,
            &a,
            Some(&m),
            bounds,
            b,
            x,
        )
    };
    let outcome = if is_solved { Ok(()) } else { by_name() };
    drop(a);
    session.put_back();
    outcome
}

/// A(i, j) is the j-th value of row i, NC(j, i) its column, and NT(i) the row's length.
unsafe fn compressed_rows(
    a: *const f64,
    nc: *const Int,
    lengths: &[Int],
    maxnp: Int,
    mxjbd: Int,
) -> Result<([Vec<Int>; 2], Vec<f64>)> {
    if let Some(row) = lengths.iter().position(|length| !(0..=mxjbd).contains(length)) {
        return Err(Error::new(
            Status::Argument,
            format!("NT({}) is {}, which is not from 0 to MXJBD", row + 1, lengths[row]),
        ));
    }
    let count = lengths.iter().map(|length| *length as usize).sum();
    let (mut starts, mut columns, mut values) =
        (with_room(lengths.len() + 1), with_room(count), with_room(count));
    starts.push(1);
    for (row, &length) in lengths.iter().enumerate() {
        // SAFETY: the crate's contract, and the check above.
        unsafe {
            columns.extend(array(nc.add(row * mxjbd as usize), length));
            values.extend((0..length as usize).map(|j| *a.add(row + j * maxnp as usize)));
        }
        starts.push(columns.len() as Int + 1);
    }
    Ok(([starts, columns], values))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ilucg_(
    a: *const f64,
    b: *mut f64,
    nc: *const Int,
    _nd: *const Int,
    nt: *const Int,
    eps: &f64,
    sqeps: &f64,
    ibug: &Int,
    ktim: &Int,
    maxnp: &Int,
    mxtnod: &Int,
    mxjbd: &Int,
    nnp: &Int,
    id: &Int,
    _s: *mut f64,
    _r: *mut f64,
    _q: *mut f64,
    _p: *mut f64,
    _aa: *mut f64,
    _il: *mut Int,
    x: *mut f64,
) {
    let outcome = ilucg::host::enter(|| {
        reported(|| {
            if !(1..=*maxnp.min(mxtnod)).contains(nnp) {
                return Err(Error::new(
                    Status::Argument,
                    format!("NNP is {nnp}, which is not from 1 to MAXNP and MXTNOD"),
                ));
            }
            let history = if *ibug != 0 && *ktim != 0 { REPORT } else { Unit(0) };
            let bounds = Bounds { step: *eps, is_relative: *id == 2, residual: *sqeps, history };
            // SAFETY: the crate's contract. B is copied before X is borrowed, and written after.
            unsafe {
                let (([starts, columns], values), rhs) =
                    (compressed_rows(a, nc, array(nt, *nnp), *maxnp, *mxjbd)?, copied(array(b, *nnp)));
                let outcome = solve([&starts, &columns], &values, bounds, &rhs, array_mut(x, *nnp));
                if outcome.as_ref().err().is_none_or(|error| error.status().has_iterate()) {
                    b.copy_from(x, rhs.len());
                }
                outcome
            }
        })
    });
    outcome
        .unwrap_or_else(|error| REPORT.write(format_args!("*** WARNING: ILUCG did not converge: {error}")));
}
