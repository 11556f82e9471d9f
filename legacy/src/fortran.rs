//! Fortran's arguments, units and COMMON blocks.

use crate::memory::gathered;
use ilucg::Real;
use std::ffi::{CStr, c_void};
use std::io::Write;
use std::sync::LazyLock;

/// Default INTEGER.
pub type Int = i32;

unsafe extern "C" {
    fn ilucg_legacy_write_line(unit: Int, length: Int, text: *const u8);
    fn ilucg_legacy_find_blocks(blocks: &mut [*mut c_void; 3]);
    fn ilucg_legacy_linked_options() -> *const [u8; 256];
}

/// The text in COMMON /ILUCG_OPTIONS/.
pub fn linked_options() -> String {
    // SAFETY: the block is this long.
    let letters = unsafe { &*ilucg_legacy_linked_options() };
    String::from_utf8_lossy(letters.split(|letter| *letter == 0).next().unwrap_or_default().trim_ascii())
        .into()
}

/// An array of `len` elements, or none if that is not positive.
pub unsafe fn array<'a, T>(start: *const T, len: Int) -> &'a [T] {
    // SAFETY: the crate's contract.
    if len > 0 { unsafe { std::slice::from_raw_parts(start, len as usize) } } else { &[] }
}

pub unsafe fn array_mut<'a, T>(start: *mut T, len: Int) -> &'a mut [T] {
    // SAFETY: the crate's contract.
    if len > 0 { unsafe { std::slice::from_raw_parts_mut(start, len as usize) } } else { &mut [] }
}

pub fn widened<T: Real>(values: &[T]) -> Vec<f64> {
    gathered(values.iter().map(|value| (*value).into()))
}

pub fn narrow<T: Real>(from: &[f64], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = T::rounded(*from));
}

/// Stores to an argument that may be a literal, and so lie in read-only memory; then it stays as it is.
///
/// The kernel does the copying, since it reports a bad address where a store would crash.
pub unsafe fn store_if_writable<T: PartialEq>(place: *mut T, value: T) {
    let mut ends = [0; 2];
    // SAFETY: the pipe is ours, and both addresses are of one T.
    unsafe {
        if *place != value && libc::pipe(ends.as_mut_ptr()) == 0 {
            if libc::write(ends[1], (&raw const value).cast(), size_of::<T>()) > 0 {
                libc::read(ends[0], place.cast(), size_of::<T>());
            }
            for end in ends {
                libc::close(end);
            }
        }
    }
}

/// A Fortran unit; 0 is silent.
#[derive(Clone, Copy)]
pub struct Unit(pub Int);

impl Unit {
    pub fn write(self, line: std::fmt::Arguments) {
        if self.0 != 0 {
            let text = format!(" {line}");
            // SAFETY: the text has this length.
            ilucg::host::call_back(|| unsafe {
                ilucg_legacy_write_line(self.0, text.len() as Int, text.as_ptr())
            });
        }
    }

    pub fn write_step(self, iteration: usize, error: f64) {
        if self.0 != 0 {
            // As Fortran writes it, with a sign and two digits in the exponent.
            let text = format!("{error:.7E}");
            let (digits, exponent) = text.split_once('E').unwrap_or((&text, "0"));
            self.write(format_args!(
                "{iteration:6} {digits:>12}E{:+03}",
                exponent.parse::<i32>().unwrap_or(0)
            ));
        }
    }
}

/// For what the old interface has no place for.
pub fn complain(routine: &str, error: &ilucg::Error) {
    let _ =
        writeln!(std::io::stderr(), "ilucg: {}: {error}", routine.trim_end_matches('_').to_ascii_uppercase());
}

/// Whether an address lies in the shared legacy library, and so not in the program that calls it.
fn is_ours(address: *mut c_void) -> bool {
    // SAFETY: `dladdr` fills the record, whose name is a C string if it succeeds.
    unsafe {
        let mut place: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(address, &mut place) != 0
            && CStr::from_ptr(place.dli_fname).to_string_lossy().contains("libilucg_legacy")
    }
}

/// The caller's exact solution, from /DSLBLK/ or /SSLBLK/, or else /SOLBLK/. None if it has no such block.
pub unsafe fn known_solution<'a, T: Real>(n: Int) -> Option<&'a mut [T]> {
    let mut blocks = [std::ptr::null_mut(); 3];
    // SAFETY: every block holds at least one value, and the caller's own holds n by the crate's contract.
    unsafe {
        ilucg_legacy_find_blocks(&mut blocks);
        let theirs = [blocks[usize::from(size_of::<T>() == 4)], blocks[2]]
            .into_iter()
            .filter(|block| !is_ours(*block));
        // Linked statically, all look like the caller's; but one that is only ours is still zero.
        let is_static = !is_ours(complain as *mut c_void);
        theirs
            .min_by_key(|block| Into::<f64>::into(*block.cast::<T>()) == 0.0)
            .map(|block| array_mut(block.cast::<T>(), n))
            .filter(|solution| !is_static || solution.iter().any(|value| !value.is_zero()))
    }
}

/// The routines that tuned kernels may stand in for, when a caller passes them as callbacks.
#[derive(Clone, Copy)]
pub enum Callback {
    Product,
    TransposedProduct,
    IluSolve,
    CholeskySolve,
}

impl Callback {
    /// Whether `routine` is this one of ours, in the precision `T`.
    pub fn is<T>(self, routine: *const c_void) -> bool {
        unsafe extern "C" {
            fn dsmv_();
            fn ssmv_();
            fn dsmtv_();
            fn ssmtv_();
            fn dslui_();
            fn sslui_();
            fn dsllti_();
            fn ssllti_();
        }
        // A program's own routine of the same name would stand in for ours here.
        static OURS: LazyLock<[Option<usize>; 8]> = LazyLock::new(|| {
            let is_own = |address: &usize| is_ours(*address as _) == is_ours(complain as *mut c_void);
            [dsmv_, ssmv_, dsmtv_, ssmtv_, dslui_, sslui_, dsllti_, ssllti_]
                .map(|named| Some(named as usize).filter(is_own))
        });
        Some(routine.addr()) == OURS[2 * self as usize + usize::from(size_of::<T>() == 4)]
    }
}
