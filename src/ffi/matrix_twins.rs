//! The matrix functions again, for 64-bit index arrays and single-precision values.

use super::guard::entry;
use super::handle::ilucg_matrix;
use super::matrix::{apply, compressed, coordinates, stencil, table, update_stencil, update_values};
use std::ffi::{c_char, c_int};

/// `ilucg_matrix_create_csr` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csr_i64(
    a: *mut *mut ilucg_matrix,
    n: i64,
    row_start: *const i64,
    columns: *const i64,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csr_i64", || unsafe {
        compressed(a, n, row_start, columns, values, base, false)
    })
}

/// `ilucg_matrix_create_csr` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csr_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csr_f32", || unsafe {
        compressed(a, n, row_start, columns, values, base, false)
    })
}

/// `ilucg_matrix_create_csr` with 64-bit indices and single-precision values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csr_i64_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    row_start: *const i64,
    columns: *const i64,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csr_i64_f32", || unsafe {
        compressed(a, n, row_start, columns, values, base, false)
    })
}

/// `ilucg_matrix_create_csc` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csc_i64(
    a: *mut *mut ilucg_matrix,
    n: i64,
    column_start: *const i64,
    rows: *const i64,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csc_i64", || unsafe {
        compressed(a, n, column_start, rows, values, base, true)
    })
}

/// `ilucg_matrix_create_csc` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csc_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    column_start: *const i32,
    rows: *const i32,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csc_f32", || unsafe {
        compressed(a, n, column_start, rows, values, base, true)
    })
}

/// `ilucg_matrix_create_csc` with 64-bit indices and single-precision values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csc_i64_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    column_start: *const i64,
    rows: *const i64,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csc_i64_f32", || unsafe {
        compressed(a, n, column_start, rows, values, base, true)
    })
}

/// `ilucg_matrix_create_coo` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_coo_i64(
    a: *mut *mut ilucg_matrix,
    n: i64,
    nnz: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_coo_i64", || unsafe { coordinates(a, n, nnz, rows, columns, values, base) })
}

/// `ilucg_matrix_create_coo` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_coo_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    nnz: i64,
    rows: *const i32,
    columns: *const i32,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_coo_f32", || unsafe { coordinates(a, n, nnz, rows, columns, values, base) })
}

/// `ilucg_matrix_create_coo` with 64-bit indices and single-precision values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_coo_i64_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    nnz: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f32,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_coo_i64_f32", || unsafe {
        coordinates(a, n, nnz, rows, columns, values, base)
    })
}

/// `ilucg_matrix_update_values` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_update_values_f32(
    a: *mut ilucg_matrix,
    nnz: i64,
    values: *const f32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_update_values_f32", || unsafe { update_values(a, nnz, values) })
}

/// `ilucg_matrix_create_stencil` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_stencil_f32(
    a: *mut *mut ilucg_matrix,
    n1: i64,
    n2: i64,
    n3: i64,
    center: *const f32,
    lower1: *const f32,
    upper1: *const f32,
    lower2: *const f32,
    upper2: *const f32,
    lower3: *const f32,
    upper3: *const f32,
    layout: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_stencil_f32", || unsafe {
        stencil(a, [n1, n2, n3], [center, lower1, upper1, lower2, upper2, lower3, upper3], layout)
    })
}

/// `ilucg_matrix_create_neighbors` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_neighbors_i64(
    a: *mut *mut ilucg_matrix,
    n: i64,
    neighbors: *const i64,
    center: *const f64,
    lower1: *const f64,
    upper1: *const f64,
    lower2: *const f64,
    upper2: *const f64,
    lower3: *const f64,
    upper3: *const f64,
    base: i32,
    layout: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_neighbors_i64", || unsafe {
        table(a, n, neighbors, [center, lower1, upper1, lower2, upper2, lower3, upper3], base, layout)
    })
}

/// `ilucg_matrix_create_neighbors` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_neighbors_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    neighbors: *const i32,
    center: *const f32,
    lower1: *const f32,
    upper1: *const f32,
    lower2: *const f32,
    upper2: *const f32,
    lower3: *const f32,
    upper3: *const f32,
    base: i32,
    layout: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_neighbors_f32", || unsafe {
        table(a, n, neighbors, [center, lower1, upper1, lower2, upper2, lower3, upper3], base, layout)
    })
}

/// `ilucg_matrix_create_neighbors` with 64-bit indices and single-precision values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_neighbors_i64_f32(
    a: *mut *mut ilucg_matrix,
    n: i64,
    neighbors: *const i64,
    center: *const f32,
    lower1: *const f32,
    upper1: *const f32,
    lower2: *const f32,
    upper2: *const f32,
    lower3: *const f32,
    upper3: *const f32,
    base: i32,
    layout: *const c_char,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_neighbors_i64_f32", || unsafe {
        table(a, n, neighbors, [center, lower1, upper1, lower2, upper2, lower3, upper3], base, layout)
    })
}

/// `ilucg_matrix_update_stencil` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_update_stencil_f32(
    a: *mut ilucg_matrix,
    center: *const f32,
    lower1: *const f32,
    upper1: *const f32,
    lower2: *const f32,
    upper2: *const f32,
    lower3: *const f32,
    upper3: *const f32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_update_stencil_f32", || unsafe {
        update_stencil(a, [center, lower1, upper1, lower2, upper2, lower3, upper3])
    })
}

/// `ilucg_matrix_apply` with single-precision arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_apply_f32(
    a: *const ilucg_matrix,
    transpose: i32,
    n: i64,
    r#in: *const f32,
    out: *mut f32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_apply_f32", || unsafe { apply(a, transpose, n, r#in, out) })
}
