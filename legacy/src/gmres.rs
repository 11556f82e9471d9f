//! DGMRES, which takes its parameters from IGWK and has stopping rules and an IERR of its own.

use crate::cache::Key;
use crate::control::Control;
use crate::environment::Environment;
use crate::fortran::{Int, array, array_mut, widened};
use crate::host::{Host, Product, Solve};
use crate::memory::{copied, gathered};
use crate::task::{Measure, Watch, norm, preconditioned_measure, ratio, residual, residual_measure, solved};
use ilucg::{Apply, Mode, Preconditioner, Real, Result, Status};
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering::Relaxed};

const RESTARTS_USED_UP: Int = 1;
const STALLED: Int = 2;
const SHORT: Int = -1;
const BAD_RULE: Int = -2;

/// GMRES runs on SB M^-1 A SX^-1 or SB A M^-1 SX^-1. That is a split preconditioner, with these parts.
struct Factors<T> {
    host: Host<T>,
    msolve: Option<Apply>,
    /// Negative for the left, positive for the right, 0 for no M.
    side: Int,
    sb: Option<Vec<f64>>,
    sx: Option<Vec<f64>>,
    solves: AtomicI32,
}

impl<T: Real> Factors<T> {
    fn solve_if(&self, is_wanted: bool, r: &[f64], z: &mut [f64]) -> Result {
        let Some(msolve) = self.msolve.as_ref().filter(|_| is_wanted) else {
            z.copy_from_slice(r);
            return Ok(());
        };
        self.solves.fetch_add(1, Relaxed);
        msolve(r, z)
    }

    fn solve(&self, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        if mode == Mode::Upper {
            let unscaled = self.sx.as_ref().map(|sx| gathered(r.iter().zip(sx).map(|(r, sx)| r / sx)));
            return self.solve_if(self.side > 0, unscaled.as_deref().unwrap_or(r), z);
        }
        self.solve_if(if mode == Mode::Whole { self.side != 0 } else { self.side < 0 }, r, z)?;
        self.sb.iter().flatten().zip(z).filter(|_| mode == Mode::Lower).for_each(|(sb, z)| *z *= sb);
        Ok(())
    }
}

/// Returns the last residual norm.
fn iterate<T: Real>(
    factors: &Arc<Factors<T>>,
    matvec: Product<T>,
    control: &Control<T>,
    cycle: Int,
    b: &[f64],
    x: &mut [f64],
) -> Result<f64> {
    let (environment, shared) = (Environment::for_callbacks(), factors.clone());
    let side =
        if factors.side < 0 && factors.sb.is_none() && factors.sx.is_none() { "left" } else { "split" };
    // A session keeps its solver, so each side has its own.
    let key = Key::without_pattern(side, factors.host.n, cycle, &environment);
    let (a, mut session) = factors.host.open((matvec, None), key)?;
    let m = Preconditioner::from_operator(
        b.len(),
        Box::new(move |mode, r, z| shared.solve(mode, r, z)),
        "provides=split",
    )?;
    let (matrix, inverse, last_norm) = (a.clone(), m.clone(), Arc::new(AtomicU64::new(0)));
    let (measure, watch): (Measure, _) = match control.rule {
        3 => {
            let rhs = copied(b);
            let largest = move |x: &[f64]| {
                let z = solved(&inverse, Mode::Whole, &residual(&matrix, &rhs, x));
                z.iter()
                    .zip(x)
                    .map(|(z, x)| ratio(z.abs(), x.abs()))
                    .fold(0.0, |most, next| if next <= most { most } else { next.min(f64::MAX) })
            };
            (Arc::new(largest), Watch::Iterate)
        }
        11 => (control.error_measure(factors.host.n, factors.sx.as_deref().map(copied))?, Watch::Iterate),
        _ => {
            let last_norm = last_norm.clone();
            let weigh = move |r: Vec<f64>| {
                let z = solved(&inverse, Mode::Lower, &r);
                last_norm.store(norm(&z).to_bits(), Relaxed);
                z
            };
            (
                if factors.side < 0 {
                    preconditioned_measure(&a, b, weigh)
                } else {
                    residual_measure(&a, b, weigh)
                },
                Watch::Own,
            )
        }
    };
    let method = || format!("method=gmres k={cycle} side={side}");
    control.write_heading(factors.host.n, method);

    let task = control.task(&a, Some(&m), measure, watch);
    let outcome = task.run(environment.solver_named(&mut session.named, &control.name(), method)?, b, x);
    session.put_back();
    if let Some(error) = outcome.status.as_ref().err().filter(|error| error.status() == Status::Memory) {
        return Err(error.clone());
    }
    let status = outcome.status.map_or_else(
        |error| if error.status() == Status::IterationLimit { RESTARTS_USED_UP } else { STALLED },
        |()| 0,
    );
    control.set(outcome.iterations, outcome.error, status);
    Ok(if watch == Watch::Own {
        f64::from_bits(last_norm.load(Relaxed))
    } else {
        norm(&solved(&m, Mode::Lower, &residual(&a, b, x)))
    })
}

/// `scales` are SB and SX.
unsafe fn gmres<T: Real>(
    host: Host<T>,
    (matvec, msolve): (Product<T>, Solve<T>),
    mut control: Control<T>,
    b: *const T,
    x: *mut T,
    scales: [*const T; 2],
    (rgwk, lrgw): (*mut T, Int),
    igwk: &mut [Int],
) {
    let (n, scaling, side) = (host.n, igwk[2], igwk[3]);
    let cycle = (if igwk[0] <= 0 { 10 } else { igwk[0] }).min(n);
    control.limit = cycle.max(0) as usize * (1 + if igwk[4] == 0 { 10 } else { igwk[4].max(0) as usize });
    let is_rule_allowed = matches!((control.rule, side), (0 | 3 | 11, _) | (1, 0..) | (2, ..0));
    if n < 1 || !is_rule_allowed {
        return control.refuse(
            BAD_RULE,
            format_args!(
                "ITOL = {} does not go with IGWK(4) = {side}, or N = {n} is too small",
                control.rule
            ),
        );
    }
    let needed = 1 + i64::from(n) * (i64::from(cycle) + 6) + i64::from(cycle) * (i64::from(cycle) + 3);
    igwk[5] = needed.min(Int::MAX.into()) as Int;
    if i64::from(lrgw) < needed {
        return control.refuse(SHORT, format_args!("LRGW is {lrgw}, but must be at least {needed}"));
    }
    control.settle_tolerance(true);

    // SAFETY: the crate's contract, under which SB and SX are arrays only if they are used.
    let (b, x, sb, sx) = unsafe {
        let scale = |at: usize, is_used: bool| is_used.then(|| widened(array(scales[at], n)));
        (
            widened(array(b, n)),
            array_mut(x, n),
            scale(0, matches!(scaling, 2 | 3)),
            scale(1, matches!(scaling, 1 | 3)),
        )
    };
    let msolve = (side != 0).then(|| host.inverse(msolve, matvec));
    let (factors, mut wide) =
        (Arc::new(Factors { host, msolve, side, sb, sx, solves: AtomicI32::new(0) }), widened(x));
    match iterate(&factors, matvec, &control, cycle, &b, &mut wide) {
        // SAFETY: LRGW was checked.
        Ok(residual) => unsafe { *rgwk = T::rounded(residual) },
        Err(error) => control.fail(BAD_RULE, error),
    }
    control.store(&wide, x);
    igwk[6] = factors.solves.load(Relaxed);
}

export!(dgmres_, sgmres_, (
    n: *const Int, b: *const T, x: *mut T, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int,
    matvec: Product<T>, msolve: Solve<T>, itol: *const Int, tol: *mut T, itmax: *const Int, iter: *mut Int, err: *mut T,
    ierr: *mut Int, iunit: *const Int, sb: *const T, sx: *const T, rgwk: *mut T, lrgw: *const Int, igwk: *mut Int,
    _ligw: *const Int, rwork: *mut T, iwork: *mut Int
) {
    let (host, control) = (Host { n: *n, nelt, ia, ja, a, isym, rwork, iwork }, Control::new("GMRES", itol, tol, itmax, iter, err, ierr, iunit));
    control.guard(|control| gmres(host, (matvec, msolve), control, b, x, [sb, sx], (rgwk, *lrgw), array_mut(igwk, 7)));
});
