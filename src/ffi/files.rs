//! Matrix files.

use super::arguments::{array, array_mut, size};
use super::guard::entry;
use super::handle::{ilucg_matrix, with_matrix};
use super::matrix::create_matrix;
use crate::error::{Result, fail};
use crate::io::{self, SystemFile};
use std::ffi::{CStr, c_char, c_int};
use std::path::PathBuf;

unsafe fn file_name(path: *const c_char) -> Result<PathBuf> {
    if path.is_null() {
        fail!(Argument, "path is NULL");
    }
    // SAFETY: the module's contract.
    let path = unsafe { CStr::from_ptr(path) };
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes()).into());
    #[cfg(not(unix))]
    return Ok(path.to_string_lossy().into_owned().into());
}

/// Reads a Matrix Market or Harwell-Boeing file, gzipped or not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_read(a: *mut *mut ilucg_matrix, path: *const c_char) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_read", || unsafe {
        create_matrix(a, || Ok(SystemFile::read(file_name(path)?)?.matrix))
    })
}

/// Writes a Matrix Market file, gzipped if its name ends in ".gz".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_matrix_write(a: *const ilucg_matrix, path: *const c_char) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_matrix_write", || unsafe { with_matrix(a, |a| io::write_matrix(file_name(path)?, a)) })
}

/// Reads n values: a Matrix Market row or column, a bare list, or a Harwell-Boeing file's right-hand side.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_vector_read(path: *const c_char, n: i64, values: *mut f64) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_vector_read", || unsafe {
        let found = io::read_vector(file_name(path)?, size("n", n)?)?;
        array_mut("values", values, found.len()).map(|values| values.copy_from_slice(&found))
    })
}

/// Writes n values as a Matrix Market column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_vector_write(path: *const c_char, n: i64, values: *const f64) -> c_int {
    // SAFETY: the module's contract.
    entry("ilucg_vector_write", || unsafe {
        io::write_vector(file_name(path)?, array("values", values, size("n", n)?)?)
    })
}
