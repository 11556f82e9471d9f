//! Preconditioners.

use super::arguments::{array, map_vector, size, text};
use super::callbacks::{Context, ilucg_precond_fn};
use super::guard::entry;
use super::handle::{create, destroy, free, hold, ilucg_matrix, ilucg_precond, snapshot, with_matrix};
use crate::error::{Result, fail};
use crate::{Mode, Preconditioner, Real};
use std::ffi::{c_char, c_int, c_void};

include!(concat!(env!("OUT_DIR"), "/precond_variants.rs"));

/// Builds the preconditioner that `options` name, such as "precond=ilu inner=1 outer=1".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_create(
    m: *mut *mut ilucg_precond,
    a: *const ilucg_matrix,
    options: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_precond_create", || unsafe {
        create(m, || with_matrix(a, |a| Ok(ilucg_precond(Preconditioner::new(a, &text(options))?.into()))))
    })
}

/// Builds "precond=line" with the caller's own test vectors: `count` of them (1 to 3), one after another, each like b.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_create_with_vectors(
    m: *mut *mut ilucg_precond,
    a: *const ilucg_matrix,
    options: *const c_char,
    count: i32,
    vectors: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_precond_create_with_vectors", || unsafe {
        if !(1..=3).contains(&count) {
            fail!(Argument, "count is {count}; there must be one, two or three test vectors");
        }
        with_matrix(a, |a| {
            let vectors: Vec<_> =
                array("vectors", vectors, count as usize * a.order())?.chunks(a.order().max(1)).collect();
            create(m, || Ok(ilucg_precond(Preconditioner::with_vectors(a, &text(options), &vectors)?.into())))
        })
    })
}

/// The caller's own preconditioner. `options` says what it has beyond mode 0: "provides=transpose+split".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_create_operator(
    m: *mut *mut ilucg_precond,
    n: i64,
    apply: ilucg_precond_fn,
    context: *mut c_void,
    options: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_precond_create_operator", || unsafe {
        let Some(solve) = Context::new(context).solve(apply) else { fail!(Argument, "apply is NULL") };
        create(m, || {
            Ok(ilucg_precond(Preconditioner::from_operator(size("n", n)?, solve, &text(options))?.into()))
        })
    })
}

/// Builds the same kind again from the values that `a` has now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_update(m: *mut ilucg_precond, a: *const ilucg_matrix) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_precond_update", || unsafe {
        let m = hold("preconditioner", m)?;
        with_matrix(a, |a| free("preconditioner", m.0.try_write())?.update(a))
    })
}

/// Solves with the preconditioner, its transpose or one of its factors: `ILUCG_MODE_M` and so on.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_apply(
    m: *const ilucg_precond,
    mode: i32,
    n: i64,
    r#in: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_precond_apply", || unsafe { apply(m, mode, n, r#in, out) })
}

/// Frees a preconditioner. A solve in progress keeps the one that it started with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_precond_destroy(m: *mut ilucg_precond) {
    // SAFETY: the module's contract.
    entry("ilucg_precond_destroy", || unsafe { destroy(m) });
}

unsafe fn apply<T: Real>(
    m: *const ilucg_precond,
    mode: i32,
    n: i64,
    input: *const T,
    output: *mut T,
) -> Result {
    let Some(mode) = Mode::ALL.into_iter().find(|known| *known as i32 == mode) else {
        fail!(Argument, "mode is {mode}; it must be from 0 to 5");
    };
    // SAFETY: the module's contract.
    unsafe {
        let m = snapshot(m)?;
        m.check_length(size("n", n)?)?;
        map_vector(m.order(), input, output, |r, z| m.apply(mode, r, z))
    }
}
