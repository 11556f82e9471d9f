//! Matrices.

use super::arguments::{Output, array, array_mut, map_vector, size, text};
use super::callbacks::{Context, ilucg_apply_fn};
use super::guard::entry;
use super::handle::{change_matrix, create, destroy, ilucg_matrix, with_matrix};
use crate::error::{Result, fail};
use crate::matrix::{
    ARRAY_NAMES, box_inside, check_entry_count, check_order, compressed_names, count_entries, declared_shape,
};
use crate::{Index, Matrix, Real};
use std::ffi::{c_char, c_int, c_void};

include!(concat!(env!("OUT_DIR"), "/matrix_variants.rs"));

/// A matrix in compressed rows, with indices counted from `base` (0 or 1).
/// A row's entries may come in any order; repeated ones are summed. A grid in it is recognised.
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csr(
    a: *mut *mut ilucg_matrix,
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csr", || unsafe { compressed(a, n, row_start, columns, values, base, false) })
}

/// The same in compressed columns.
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csc(
    a: *mut *mut ilucg_matrix,
    n: i64,
    column_start: *const i32,
    rows: *const i32,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csc", || unsafe { compressed(a, n, column_start, rows, values, base, true) })
}

/// The same from each entry's coordinates.
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_coo(
    a: *mut *mut ilucg_matrix,
    n: i64,
    nnz: i64,
    rows: *const i32,
    columns: *const i32,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_coo", || unsafe { coordinates(a, n, nnz, rows, columns, values, base) })
}

/// New values for a matrix made by one of the three functions above, in the order first given.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_update_values(
    a: *mut ilucg_matrix,
    nnz: i64,
    values: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_update_values", || unsafe { update_values(a, nnz, values) })
}

/// A five- or seven-point matrix on n1 x n2 x n3 cells, axis 1 running fastest.
/// Each array holds, per cell, that row's entry for the neighbor named; with n3 = 1 the last two may be NULL.
/// `layout` is NULL, empty, or options such as "neighbors=negated ghosts=1x1x1 periodic=2".
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_stencil(
    a: *mut *mut ilucg_matrix,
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
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_stencil", || unsafe {
        stencil(a, [n1, n2, n3], [center, lower1, upper1, lower2, upper2, lower3, upper3], layout)
    })
}

/// A seven-point matrix over n fluid cells. `neighbors` holds six indices for each cell, in the order of
/// the arrays; an index below `base` means a wall. `layout` is NULL, empty or "neighbors=negated".
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_neighbors(
    a: *mut *mut ilucg_matrix,
    n: i64,
    neighbors: *const i32,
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
    entry("ilucg_matrix_create_neighbors", || unsafe {
        table(a, n, neighbors, [center, lower1, upper1, lower2, upper2, lower3, upper3], base, layout)
    })
}

/// New coefficients for a matrix made by one of the two functions above, laid out as before.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_update_stencil(
    a: *mut ilucg_matrix,
    center: *const f64,
    lower1: *const f64,
    upper1: *const f64,
    lower2: *const f64,
    upper2: *const f64,
    lower3: *const f64,
    upper3: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_update_stencil", || unsafe {
        update_stencil(a, [center, lower1, upper1, lower2, upper2, lower3, upper3])
    })
}

/// A matrix known only by its products. `apply_transpose` may be NULL; only some methods need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_operator(
    a: *mut *mut ilucg_matrix,
    n: i64,
    apply: ilucg_apply_fn,
    apply_transpose: ilucg_apply_fn,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_operator", || unsafe {
        let context = Context::new(context);
        let Some(apply) = context.apply("apply", apply) else { fail!(Argument, "apply is NULL") };
        create_matrix(a, || {
            Matrix::from_operator(size("n", n)?, apply, context.apply("apply_transpose", apply_transpose))
        })
    })
}

/// The length of b and x, ghost cells included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_order(a: *const ilucg_matrix, n: *mut i64) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_order", || unsafe {
        with_matrix(a, |a| Output::new("n", n).map(|n| n.set(a.order() as i64)))
    })
}

/// Sets out = A in, or with nonzero `transpose` the transpose's product.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_apply(
    a: *const ilucg_matrix,
    transpose: i32,
    n: i64,
    r#in: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_apply", || unsafe { apply(a, transpose, n, r#in, out) })
}

/// Frees a matrix. Like every handle it may be NULL, and may go before or after those made from it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_destroy(a: *mut ilucg_matrix) {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_destroy", || unsafe { destroy(a) });
}

/// From three declared extents, the n1, n2 and n3 of the box inside, given as many ghosts behind it as
/// `layout` puts ahead. For languages whose arrays know their shape.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_layout_cells(
    declared: *const i64,
    layout: *const c_char,
    cells: *mut i64,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_layout_cells", || unsafe {
        let declared = array("declared", declared, 3)?;
        let extents = box_inside(extents([declared[0], declared[1], declared[2]])?, &text(layout))?;
        array_mut("cells", cells, 3).map(|cells| cells.copy_from_slice(&extents.map(|extent| extent as i64)))
    })
}

pub(super) unsafe fn create_matrix(
    a: *mut *mut ilucg_matrix,
    make: impl FnOnce() -> Result<Matrix>,
) -> Result {
    // SAFETY: the module's contract.
    unsafe { create(a, || Ok(ilucg_matrix(make()?.into()))) }
}

pub(super) fn order(n: i64) -> Result<usize> {
    size("n", n).and_then(|n| check_order(n).map(|()| n))
}

pub(super) fn extents([n1, n2, n3]: [i64; 3]) -> Result<[usize; 3]> {
    Ok([size("n1", n1)?, size("n2", n2)?, size("n3", n3)?])
}

unsafe fn compressed<I: Index, T: Real>(
    a: *mut *mut ilucg_matrix,
    n: i64,
    starts: *const I,
    others: *const I,
    values: *const T,
    base: i32,
    by_column: bool,
) -> Result {
    let (starts_name, others_name) = compressed_names(by_column);
    // SAFETY: the module's contract.
    unsafe {
        let starts = array(starts_name, starts, order(n)? + 1)?;
        let count = count_entries(starts_name, starts, base)?;
        let make = if by_column { Matrix::from_csc } else { Matrix::from_csr };
        create_matrix(a, || {
            make(starts, array(others_name, others, count)?, array("values", values, count)?, base)
        })
    }
}

unsafe fn coordinates<I: Index, T: Real>(
    a: *mut *mut ilucg_matrix,
    n: i64,
    nnz: i64,
    rows: *const I,
    columns: *const I,
    values: *const T,
    base: i32,
) -> Result {
    let (n, count) = (order(n)?, size("nnz", nnz)?);
    check_entry_count(count)?;
    // SAFETY: the module's contract.
    unsafe {
        let (rows, columns) = (array("rows", rows, count)?, array("columns", columns, count)?);
        create_matrix(a, || Matrix::from_coo(n, rows, columns, array("values", values, count)?, base))
    }
}

unsafe fn update_values<T: Real>(a: *mut ilucg_matrix, nnz: i64, values: *const T) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        change_matrix(a, |a| {
            let checked = || match a.listed_entries()? {
                count if count as i64 == nnz => array("values", values, count),
                count => fail!(Argument, "nnz is {nnz}, but the matrix was created with {count} entries"),
            };
            a.update_values(a.agree(checked())?)
        })
    }
}

/// NULL gives an empty array, which the matrix refuses if it needs that one.
pub(super) unsafe fn seven<'a, T>(starts: [*const T; 7], len: usize) -> Result<[&'a [T]; 7]> {
    let mut arrays: [&[T]; 7] = [&[]; 7];
    for at in (0..7).filter(|at| !starts[*at].is_null()) {
        // SAFETY: the module's contract.
        arrays[at] = unsafe { array(ARRAY_NAMES[at], starts[at], len)? };
    }
    Ok(arrays)
}

unsafe fn stencil<T: Real>(
    a: *mut *mut ilucg_matrix,
    cells: [i64; 3],
    arrays: [*const T; 7],
    layout: *const c_char,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let (cells, layout) = (extents(cells)?, text(layout));
        let arrays = seven(arrays, declared_shape(cells, &layout)?.cells())?;
        create_matrix(a, || Matrix::from_stencil(cells, arrays, &layout))
    }
}

unsafe fn table<I: Index, T: Real>(
    a: *mut *mut ilucg_matrix,
    n: i64,
    neighbors: *const I,
    arrays: [*const T; 7],
    base: i32,
    layout: *const c_char,
) -> Result {
    let n = order(n)?;
    // SAFETY: the module's contract.
    unsafe {
        create_matrix(a, || {
            Matrix::from_neighbors(
                array("neighbors", neighbors, 6 * n)?,
                seven(arrays, n)?,
                base,
                &text(layout),
            )
        })
    }
}

unsafe fn update_stencil<T: Real>(a: *mut ilucg_matrix, arrays: [*const T; 7]) -> Result {
    // SAFETY: the module's contract.
    unsafe { change_matrix(a, |a| a.update_stencil(a.agree(seven(arrays, a.order()))?)) }
}

unsafe fn apply<T: Real>(
    a: *const ilucg_matrix,
    transpose: i32,
    n: i64,
    input: *const T,
    output: *mut T,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        with_matrix(a, |a| {
            a.check_length("the vector", size("n", n)?)?;
            map_vector(a.order(), input, output, |x, y| a.apply(transpose != 0, x, y))
        })
    }
}
