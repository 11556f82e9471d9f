//! Solvers.

use super::arguments::{self, Output, array, array_mut, text};
use super::callbacks::{Context, ilucg_monitor_fn, ilucg_sum_fn};
use super::guard::entry;
use super::handle::{
    create, destroy, ilucg_matrix, ilucg_precond, ilucg_solver, optional_snapshot, with_matrix, with_solver,
};
use crate::error::{Result, fail};
use crate::{Matrix, Real, Solver};
use std::ffi::{c_char, c_int, c_void};

include!(concat!(env!("OUT_DIR"), "/solver_variants.rs"));

/// A solver with these options; NULL or "" gives the defaults. `ILUCG_OPTIONS` in the environment overrides them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_create(s: *mut *mut ilucg_solver, options: *const c_char) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_create", || unsafe {
        create(s, || Ok(ilucg_solver(Solver::new(&text(options))?.into(), None.into())))
    })
}

/// Changes the keys named, and no others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_set_options(s: *mut ilucg_solver, options: *const c_char) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_set_options", || unsafe { with_solver(s, |s| s.set_options(&text(options))) })
}

/// Sets the function that watches each iteration; NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_set_monitor(
    s: *mut ilucg_solver,
    monitor: ilucg_monitor_fn,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_set_monitor", || unsafe {
        with_solver(s, |s| s.set_monitor(Context::new(context).monitor(monitor)))
    })
}

/// Sets the global sum; NULL removes it. With one, this process holds some rows and all must call alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_set_sum(
    s: *mut ilucg_solver,
    sum: ilucg_sum_fn,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_set_sum", || unsafe { with_solver(s, |s| s.set_sum(Context::new(context).sum(sum))) })
}

/// Copies in the diagonal of the operator, for solves by a callback or by reverse communication; NULL removes it.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_set_diagonal(
    s: *mut ilucg_solver,
    n: i64,
    diagonal: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_set_diagonal", || unsafe {
        let given = (!diagonal.is_null())
            .then(|| array("diagonal", diagonal, arguments::size("n", n)?))
            .transpose()?;
        with_solver(s, |s| s.set_diagonal(given))
    })
}

/// Solves A x = b, starting from x; b and x may be one array.
/// With `m` NULL the solver builds the preconditioner that its options name, and keeps it fresh.
/// In single precision the status is that of x before it is rounded.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solve(
    s: *mut ilucg_solver,
    a: *const ilucg_matrix,
    m: *const ilucg_precond,
    n: i64,
    b: *const f64,
    x: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solve", || unsafe { solve(s, a, m, n, b, x) })
}

/// A count from the latest attempt: "iterations", "products", "setups" and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_get_int(
    s: *const ilucg_solver,
    name: *const c_char,
    value: *mut i64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_get_int", || unsafe {
        let value = Output::new("value", value)?;
        with_solver(s, |s| s.statistics().count(&text(name)).map(|count| value.set(count as i64)))
    })
}

/// A norm from the latest attempt: "relative_residual", "residual" and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_get_real(
    s: *const ilucg_solver,
    name: *const c_char,
    value: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_get_real", || unsafe {
        let value = Output::new("value", value)?;
        with_solver(s, |s| s.statistics().real(&text(name)).map(|real| value.set(real)))
    })
}

/// What the latest attempt used: "method", "precond", "choice", "probe" or "simd". 256 bytes hold any of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_get_text(
    s: *const ilucg_solver,
    name: *const c_char,
    capacity: i64,
    value: *mut c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_get_text", || unsafe {
        with_solver(s, |s| {
            let found = s.statistics().text(&text(name))? + "\0";
            check_capacity(capacity, found.len())?;
            array_mut("value", value.cast(), found.len()).map(|value| value.copy_from_slice(found.as_bytes()))
        })
    })
}

/// Forgets the retained state. Options stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_reset(s: *mut ilucg_solver) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_reset", || unsafe { with_solver(s, Solver::reset) })
}

/// Writes the retained state for a restart file, and its length to `size`. With `bytes` NULL, only the length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_save_state(
    s: *const ilucg_solver,
    capacity: i64,
    bytes: *mut c_void,
    size: *mut i64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_save_state", || unsafe {
        with_solver(s, |s| {
            let needed = s.state_size()?;
            Output::new("size", size)?.set(needed as i64);
            if bytes.is_null() {
                return Ok(());
            }
            check_capacity(capacity, needed)?;
            s.write_state(array_mut("bytes", bytes.cast(), needed)?)
        })
    })
}

/// Replaces the retained state by a saved one. Options are not part of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_load_state(
    s: *mut ilucg_solver,
    size: i64,
    bytes: *const c_void,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solver_load_state", || unsafe {
        with_solver(s, |s| s.load_state(array("bytes", bytes.cast(), arguments::size("size", size)?)?))
    })
}

/// Frees a solver, and abandons any solve that it has under way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solver_destroy(s: *mut ilucg_solver) {
    // SAFETY: the module's contract.
    entry("ilucg_solver_destroy", || unsafe { destroy(s) });
}

fn check_capacity(capacity: i64, needed: usize) -> Result {
    if capacity < needed as i64 {
        fail!(Argument, "capacity is {capacity} bytes, but {needed} are needed");
    }
    Ok(())
}

unsafe fn solve<T: Real>(
    s: *mut ilucg_solver,
    a: *const ilucg_matrix,
    m: *const ilucg_precond,
    n: i64,
    b: *const T,
    x: *mut T,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let solved = with_matrix(a, |a| {
            let mut outcome = None;
            let held = with_solver(s, |s| {
                outcome = Some(solve_in_place(s, a, m, n, b, x));
                Ok(())
            });
            Ok(outcome.unwrap_or_else(|| held.or_else(|error| Solver::call_off(Some(a), error))))
        });
        solved.unwrap_or_else(|error| with_solver(s, |s| s.refuse(error)))
    }
}

pub(super) unsafe fn solve_in_place<T: Real>(
    s: &mut Solver,
    a: &Matrix,
    m: *const ilucg_precond,
    n: i64,
    b: *const T,
    x: *mut T,
) -> Result {
    // SAFETY: the module's contract. x is borrowed for writing only once b, which it may overlap, is let go.
    unsafe {
        let m = optional_snapshot(m);
        let vectors = || {
            a.check_length("b", arguments::size("n", n)?)?;
            Ok((
                m.as_ref().map_err(Clone::clone)?.as_ref(),
                array("b", b, a.order())?,
                array("x", x, a.order())?,
            ))
        };
        let answer = s.attempt(Some(a), vectors());
        let x = if answer.has_x() { array_mut("x", x, a.order())? } else { &mut [] };
        s.deliver(answer, a.placement(), x)
    }
}
