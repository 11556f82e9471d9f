//! Matrices of blocks, for systems with several unknowns in each cell.

use super::arguments::{array, size, text};
use super::guard::entry;
use super::handle::{change_matrix, ilucg_matrix};
use super::matrix::{create_matrix, extents, order, seven};
use crate::error::Result;
use crate::matrix::{BlockStencil, check_block, check_entry_count, count_entries};
use crate::{Index, Matrix, Real};
use std::ffi::{c_char, c_int};

include!(concat!(env!("OUT_DIR"), "/blocks_variants.rs"));

/// A matrix in block compressed rows, for n cells with `block` unknowns each, from 1 to 8. Indices are those of cells.
/// `values` holds the blocks one after another, each by columns. `ilucg_matrix_update_values` takes them likewise.
/// Variants: `_i64`, `_f32`, `_i64_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_bsr(
    a: *mut *mut ilucg_matrix,
    block: i64,
    n: i64,
    row_start: *const i32,
    columns: *const i32,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_bsr", || unsafe { block_rows(a, block, n, row_start, columns, values, base) })
}

/// A five- or seven-point matrix of blocks on n1 x n2 x n3 cells. Each array holds a block for each cell, by columns.
/// `layout` is NULL, empty, or has the keys "neighbors" and "periodic".
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_block_stencil(
    a: *mut *mut ilucg_matrix,
    block: i64,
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
    entry("ilucg_matrix_create_block_stencil", || unsafe {
        block_stencil(
            a,
            block,
            [n1, n2, n3],
            [center, lower1, upper1, lower2, upper2, lower3, upper3],
            layout,
        )
    })
}

/// New blocks for a matrix made by the function above, laid out as before.
/// Variants: `_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_update_block_stencil(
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
    entry("ilucg_matrix_update_block_stencil", || unsafe {
        update_block_stencil(a, [center, lower1, upper1, lower2, upper2, lower3, upper3])
    })
}

unsafe fn block_rows<I: Index, T: Real>(
    a: *mut *mut ilucg_matrix,
    block: i64,
    n: i64,
    starts: *const I,
    columns: *const I,
    values: *const T,
    base: i32,
) -> Result {
    let block = size("block", block).and_then(|block| check_block(block).map(|()| block))?;
    // SAFETY: the module's contract.
    unsafe {
        let starts = array("row_start", starts, order(n)? + 1)?;
        let count = count_entries("row_start", starts, base)?;
        check_entry_count(count * block * block)?;
        let (columns, values) =
            (array("columns", columns, count)?, array("values", values, count * block * block)?);
        create_matrix(a, || Matrix::from_bsr(block, starts, columns, values, base))
    }
}

unsafe fn block_stencil<T: Real>(
    a: *mut *mut ilucg_matrix,
    block: i64,
    cells: [i64; 3],
    arrays: [*const T; 7],
    layout: *const c_char,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let (block, cells, layout) = (size("block", block)?, extents(cells)?, text(layout));
        let arrays = seven(arrays, BlockStencil::new(block, cells, &layout)?.array_len())?;
        create_matrix(a, || Matrix::from_block_stencil(block, cells, arrays, &layout))
    }
}

unsafe fn update_block_stencil<T: Real>(a: *mut ilucg_matrix, arrays: [*const T; 7]) -> Result {
    // SAFETY: the module's contract.
    unsafe { change_matrix(a, |a| a.update_block_stencil(seven(arrays, a.as_block_stencil()?.array_len())?)) }
}
