//! Pointers and sizes from C, checked and turned into Rust's.

use crate::error::{Result, fail};
use crate::kernel::{Real, collected, filled};
use std::borrow::Cow;
use std::ffi::{CStr, c_char};

pub fn size(name: &str, value: i64) -> Result<usize> {
    match usize::try_from(value) {
        Ok(size) => Ok(size),
        Err(_) => fail!(Argument, "{name} is {value}; it cannot be negative"),
    }
}

fn check_array<T>(name: &str, start: *const T, len: usize) -> Result {
    if start.is_null() {
        fail!(Argument, "{name} is NULL");
    }
    if !start.is_aligned() {
        fail!(Argument, "{name} is not aligned to {} bytes", align_of::<T>());
    }
    if len > isize::MAX as usize / size_of::<T>().max(1) {
        fail!(Argument, "{name} cannot have {len} elements");
    }
    Ok(())
}

/// # Safety
/// `start` must be NULL or point at `len` values that nothing changes meanwhile.
pub unsafe fn array<'a, T>(name: &str, start: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(name, start, len)?;
    // SAFETY: the caller's promise, and the checks above.
    Ok(unsafe { std::slice::from_raw_parts(start, len) })
}

/// # Safety
/// `start` must be NULL or point at `len` values that nothing else uses meanwhile.
pub unsafe fn array_mut<'a, T>(name: &str, start: *mut T, len: usize) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check_array(name, start, len)?;
    // SAFETY: the caller's promise, and the checks above.
    Ok(unsafe { std::slice::from_raw_parts_mut(start, len) })
}

/// A checked place for one result, which may be uninitialised.
pub struct Output<T>(*mut T);

impl<T> Output<T> {
    /// # Safety
    /// `place` must be NULL or writable for as long as the result lives.
    pub unsafe fn new(name: &str, place: *mut T) -> Result<Self> {
        check_array(name, place, 1).map(|()| Self(place))
    }

    pub fn set(self, value: T) {
        // SAFETY: promised to `new`, and checked there.
        unsafe { self.0.write(value) }
    }
}

/// NULL reads as the empty string.
///
/// # Safety
/// `start` must be NULL or a C string.
pub unsafe fn text<'a>(start: *const c_char) -> Cow<'a, str> {
    // SAFETY: the caller's promise.
    if start.is_null() { "".into() } else { unsafe { CStr::from_ptr(start) }.to_string_lossy() }
}

/// Runs a map in double precision from `input` to `output`, which may overlap.
///
/// # Safety
/// Both must be NULL or point at `n` values.
pub unsafe fn map_vector<T: Real>(
    n: usize,
    input: *const T,
    output: *mut T,
    map: impl FnOnce(&[f64], &mut [f64]) -> Result,
) -> Result {
    // SAFETY: the caller's promise. `output` is borrowed only where it lies apart from `input`, or once
    // `input` has been copied.
    unsafe {
        let values = array("in", input, n)?;
        let lies_apart = input.addr().abs_diff(output.addr()) >= size_of_val(values);
        if let Some(values) = T::as_f64(values).filter(|_| lies_apart) {
            return map(values, array_mut("out", output.cast(), n)?);
        }
        let (wide, mut result) = (collected(values.iter().map(|value| (*value).into()))?, filled(n, 0.0)?);
        let output = array_mut("out", output, n)?;
        map(&wide, &mut result)?;
        output.iter_mut().zip(result).for_each(|(to, from)| *to = T::rounded(from));
    }
    Ok(())
}
