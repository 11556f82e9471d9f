//! The numbers that C callers see. They never change.
#![allow(dead_code, reason = "they are for the header")]

use std::ffi::c_int;

/// Success. From a solve: b - A x, computed afresh, met the stopping rule.
pub const ILUCG_OK: c_int = 0;
/// `maxiter` iterations were done; x is the last iterate.
pub const ILUCG_ITERATION_LIMIT: c_int = 1;
/// The recurrence met a zero divisor; x is no worse than it came in.
pub const ILUCG_BREAKDOWN: c_int = 2;
/// The residual stopped falling; x is no worse than it came in.
pub const ILUCG_STAGNATION: c_int = 3;
/// The residual grew without bound; x is no worse than it came in.
pub const ILUCG_DIVERGENCE: c_int = 4;
/// The monitor, or an early finish, stopped the solve; x is the last iterate.
pub const ILUCG_STOPPED: c_int = 5;
/// A bad argument, or a call out of order. After any error, x and the handles are as they were.
pub const ILUCG_ERROR_ARGUMENT: c_int = -1;
/// A bad option, or a combination that cannot work.
pub const ILUCG_ERROR_OPTION: c_int = -2;
/// NaN or infinity in the input.
pub const ILUCG_ERROR_NOT_FINITE: c_int = -3;
/// The preconditioner could not be built.
pub const ILUCG_ERROR_PRECONDITIONER: c_int = -4;
/// A callback returned nonzero.
pub const ILUCG_ERROR_CALLBACK: c_int = -5;
/// Memory ran out.
pub const ILUCG_ERROR_MEMORY: c_int = -6;
/// A file or a saved state could not be read or written.
pub const ILUCG_ERROR_FILE: c_int = -7;
/// A fault in this library.
pub const ILUCG_ERROR_INTERNAL: c_int = -8;

/// Solve with the preconditioner M = LU.
pub const ILUCG_MODE_M: i32 = 0;
/// Solve with the transpose of M.
pub const ILUCG_MODE_M_TRANSPOSE: i32 = 1;
/// Solve with L.
pub const ILUCG_MODE_L: i32 = 2;
/// Solve with the transpose of L.
pub const ILUCG_MODE_L_TRANSPOSE: i32 = 3;
/// Solve with U.
pub const ILUCG_MODE_U: i32 = 4;
/// Solve with the transpose of U.
pub const ILUCG_MODE_U_TRANSPOSE: i32 = 5;

/// The solve has ended: call `ilucg_rci_finish`.
pub const ILUCG_REQUEST_DONE: i32 = 0;
/// Set out = A in.
pub const ILUCG_REQUEST_APPLY: i32 = 1;
/// Set out = the transpose of A times in.
pub const ILUCG_REQUEST_APPLY_TRANSPOSE: i32 = 2;
/// Add out over all processes, in place. Only with `sum=caller`.
pub const ILUCG_REQUEST_SUM: i32 = 3;
/// This plus a mode: solve with the preconditioner. Only with `precond=caller`.
pub const ILUCG_REQUEST_PRECOND: i32 = 10;
