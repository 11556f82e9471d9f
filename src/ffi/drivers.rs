//! One call from the host's arrays to the solution. The solver's handle keeps the matrix for the next.

use super::arguments::{array, text};
use super::guard::entry;
use super::handle::{free, hold, ilucg_solver};
use super::kept::KeptMatrix;
use super::matrix::{extents, order, seven};
use super::solver::solve_in_place;
use crate::error::Result;
use crate::matrix::{count_entries, declared_shape};
use crate::{Index, Matrix, Real};
use std::ffi::{c_char, c_int};

include!(concat!(env!("OUT_DIR"), "/drivers_variants.rs"));

/// Solves with the matrix that `ilucg_matrix_create_stencil` would make. The solver keeps it, so that a later call
/// with the same extents and layout only takes the new values.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solve_stencil(
    s: *mut ilucg_solver,
    n1: i64,
    n2: i64,
    n3: i64,
    center: *const f64,
    lower1: *const f64,
    upper1: *const f64,
    lower2: *const f64,
    upper2: *const f64,
    lower3: *const f64,
    upper3: *const f64,
    layout: *const c_char,
    b: *const f64,
    x: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solve_stencil", || unsafe {
        let arrays = [center, lower1, upper1, lower2, upper2, lower3, upper3];
        drive(s, b, x, |kept| stencil(kept, [n1, n2, n3], arrays, &text(layout)))
    })
}

/// The same for compressed rows. The matrix is kept for as long as the pattern stays the same.
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_solve_csr(
    s: *mut ilucg_solver,
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    base: i32,
    b: *const f64,
    x: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_solve_csr", || unsafe {
        drive(s, b, x, |kept| rows(kept, n, row_start, columns, values, base))
    })
}

unsafe fn drive<T: Real>(
    s: *mut ilucg_solver,
    b: *const T,
    x: *mut T,
    load: impl FnOnce(&mut Option<KeptMatrix>) -> Result<&Matrix>,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let s = hold("solver", s)?;
        let (mut solver, mut kept) = (free("solver", s.0.try_lock())?, free("solver", s.1.try_lock())?);
        match load(&mut kept) {
            Ok(a) => solve_in_place(&mut solver, a, std::ptr::null(), a.order() as i64, b, x),
            Err(error) => solver.refuse(error),
        }
    }
}

/// For integers and reals.
fn bytes<T: Copy>(numbers: &[T]) -> &[u8] {
    // SAFETY: numbers have no padding.
    unsafe { std::slice::from_raw_parts(numbers.as_ptr().cast(), size_of_val(numbers)) }
}

unsafe fn stencil<'a, T: Real>(
    kept: &'a mut Option<KeptMatrix>,
    cells: [i64; 3],
    arrays: [*const T; 7],
    layout: &str,
) -> Result<&'a Matrix> {
    // SAFETY: the module's contract.
    let arrays = |len| unsafe { seven(arrays, len) };
    let parts = [bytes(&cells), layout.as_bytes()];
    let arrays = arrays(match KeptMatrix::made_from(kept, &parts) {
        Some(a) => a.order(),
        None => declared_shape(extents(cells)?, layout)?.cells(),
    })?;
    KeptMatrix::follow(
        kept,
        (&parts, &arrays.map(bytes)),
        |a| a.update_stencil(arrays),
        || Matrix::from_stencil(extents(cells)?, arrays, layout),
    )
}

unsafe fn rows<I: Index, T: Real>(
    kept: &mut Option<KeptMatrix>,
    n: i64,
    starts: *const I,
    columns: *const I,
    values: *const T,
    base: i32,
) -> Result<&Matrix> {
    // SAFETY: the module's contract.
    unsafe {
        let starts = array("row_start", starts, order(n)? + 1)?;
        let count = count_entries("row_start", starts, base)?;
        let (columns, values) = (array("columns", columns, count)?, array("values", values, count)?);
        KeptMatrix::follow(
            kept,
            (&[bytes(&[n]), bytes(starts), bytes(columns)], &[bytes(values)]),
            |a| a.update_values(values),
            || Matrix::from_csr(starts, columns, values, base),
        )
    }
}
