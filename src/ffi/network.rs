//! Matrices whose rows are distributed over processes, and the callbacks that reach those.

use super::arguments::{array, size, text};
use super::callbacks::{Context, ilucg_post_fn, ilucg_sum_fn, ilucg_wait_fn};
use super::guard::entry;
use super::handle::{create, destroy, hold, ilucg_matrix, ilucg_network};
use super::matrix::{create_matrix, extents, seven};
use crate::error::{Result, fail};
use crate::kernel::collected;
use crate::matrix::{count_entries, declared_shape};
use crate::{Matrix, Network};
use std::ffi::{c_char, c_int, c_void};

/// This process's place among `ranks` that share a system, with the callbacks that reach the others.
/// The MPI companion supplies them; so may a host with its own exchange. They must last as long as any handle made from this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_network_create(
    network: *mut *mut ilucg_network,
    rank: i32,
    ranks: i32,
    sum: ilucg_sum_fn,
    post: ilucg_post_fn,
    wait: ilucg_wait_fn,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_network_create", || unsafe {
        let Some(transport) = Context::new(context).transport(sum, post, wait) else {
            fail!(Argument, "sum, post or wait is NULL")
        };
        create(network, || {
            Network::new(size("rank", rank.into())?, size("ranks", ranks.into())?, transport)
                .map(ilucg_network)
        })
    })
}

/// Frees the handle. Matrices made from it go on working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_network_destroy(network: *mut ilucg_network) {
    // SAFETY: the module's contract.
    entry("ilucg_network_destroy", || unsafe { destroy(network) });
}

/// This process's n rows, with the whole matrix's column numbers. Processes hold consecutive rows, in the order of their
/// ranks, and may hold none. This call and every call with the matrix are collective, and give all the same status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_csr_part(
    a: *mut *mut ilucg_matrix,
    network: *const ilucg_network,
    n: i64,
    row_start: *const i32,
    columns: *const i64,
    values: *const f64,
    base: i32,
) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_create_csr_part", || unsafe {
        let arguments = || {
            let starts =
                array("row_start", row_start, if n == 0 { 0 } else { super::matrix::order(n)? + 1 })?;
            let count = if n == 0 { 0 } else { count_entries("row_start", starts, base)? };
            let starts = collected(starts.iter().map(|start| i64::from(*start)))?;
            Ok((starts, array("columns", columns, count)?, array("values", values, count)?))
        };
        create_part(a, network, arguments, |network, (starts, columns, values)| {
            Matrix::from_csr_part(network, &starts, columns, values, base)
        })
    })
}

/// This process's box of a grid of `whole` cells: `cells` of them from the cell `first` on, counted from 0; three numbers each.
/// The boxes must fill the grid, and may be empty. The rest is as for `ilucg_matrix_create_stencil`, where `periodic` and
/// `boundary` speak of the whole grid. This call and every call with the matrix are collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_create_stencil_part(
    a: *mut *mut ilucg_matrix,
    network: *const ilucg_network,
    whole: *const i64,
    first: *const i64,
    cells: *const i64,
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
    entry("ilucg_matrix_create_stencil_part", || unsafe {
        let layout = text(layout);
        let triple = |name, numbers: *const i64| match *array(name, numbers, 3)? {
            [i, j, k] if i.min(j).min(k) >= 0 => extents([i, j, k]),
            ref numbers => fail!(Argument, "{name} is {numbers:?}; none of them can be negative"),
        };
        let arguments = || {
            let place @ [_, _, cells] =
                [triple("whole", whole)?, triple("first", first)?, triple("cells", cells)?];
            let len = if cells.contains(&0) { 0 } else { declared_shape(cells, &layout)?.cells() };
            Ok((place, seven([center, lower1, upper1, lower2, upper2, lower3, upper3], len)?))
        };
        create_part(a, network, arguments, |network, (place, arrays)| {
            Matrix::from_stencil_part(network, place, arrays, &layout)
        })
    })
}

unsafe fn create_part<A>(
    a: *mut *mut ilucg_matrix,
    network: *const ilucg_network,
    arguments: impl FnOnce() -> Result<A>,
    make: impl FnOnce(&Network, A) -> Result<Matrix>,
) -> Result {
    // SAFETY: the module's contract.
    unsafe {
        let network = &hold("network", network)?.0;
        let place = super::arguments::Output::new("the address of the handle", a);
        let arguments = network.agree(place.and_then(|_| arguments()))?;
        create_matrix(a, || make(network, arguments))
    }
}
