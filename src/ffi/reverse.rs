//! Reverse communication.

use super::arguments::{Output, array, array_mut, size};
use super::constants::*;
use super::guard::entry;
use super::handle::{ilucg_precond, ilucg_solver, optional_snapshot, with_solver};
use crate::error::Result;
use crate::matrix::check_order;
use crate::{Exchange, Real, Request};
use std::ffi::c_int;
use std::ptr::{null, null_mut};

include!(concat!(env!("OUT_DIR"), "/reverse_variants.rs"));

/// Begins a solve in which the caller's loop computes the products. It abandons any that is under way.
/// The requests are always in double precision.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_rci_start(
    s: *mut ilucg_solver,
    m: *const ilucg_precond,
    n: i64,
    b: *const f64,
    x: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_rci_start", || unsafe { start(s, m, n, b, x) })
}

/// Takes the last request as answered and gives the next: `ILUCG_REQUEST_APPLY` and so on.
/// The buffers are the library's, and last until the next request or the finish.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_rci_next(
    s: *mut ilucg_solver,
    request: *mut i32,
    length: *mut i64,
    r#in: *mut *const f64,
    out: *mut *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_rci_next", || unsafe {
        let (request, length) = (Output::new("request", request)?, Output::new("length", length)?);
        let (input, output) = (Output::new("in", r#in)?, Output::new("out", out)?);
        with_solver(s, |s| {
            let next = match s.rci_next()? {
                Some(Exchange { request, input, output }) => {
                    (number(request), output.len(), input.as_ptr(), output.as_mut_ptr())
                }
                None => (ILUCG_REQUEST_DONE, 0, null(), null_mut()),
            };
            request.set(next.0);
            length.set(next.1 as i64);
            input.set(next.2);
            output.set(next.3);
            Ok(())
        })
    })
}

/// Writes x and returns what `ilucg_solve` would. Called early, it gives the last iterate and `ILUCG_STOPPED`.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_rci_finish(s: *mut ilucg_solver, n: i64, x: *mut f64) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_rci_finish", || unsafe {
        with_solver(s, |s| s.rci_finish(array_mut("x", x, size("n", n)?)?))
    })
}

fn number(request: Request) -> i32 {
    match request {
        Request::Product => ILUCG_REQUEST_APPLY,
        Request::TransposedProduct => ILUCG_REQUEST_APPLY_TRANSPOSE,
        Request::Sum => ILUCG_REQUEST_SUM,
        Request::Precondition(mode) => ILUCG_REQUEST_PRECOND + mode as i32,
    }
}

unsafe fn start<T: Real>(
    s: *mut ilucg_solver,
    m: *const ilucg_precond,
    n: i64,
    b: *const T,
    x: *const T,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let arguments = size("n", n).and_then(|n| {
            check_order(n.max(1))?;
            Ok((optional_snapshot(m)?, array("b", b, n)?, array("x", x, n)?))
        });
        with_solver(s, |s| {
            s.rci_open(arguments.as_ref().map(|(m, b, x)| (m.as_ref(), *b, *x)).map_err(Clone::clone))
        })
    }
}
