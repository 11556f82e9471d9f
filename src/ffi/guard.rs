//! Every entry point's frame: the host's process is kept safe, and an error's message is kept for the asking.

use super::arguments::text;
use crate::error::Result;
use std::cell::Cell;
use std::ffi::{c_char, c_int};

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    static LAST_ERROR: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

fn set_last_error(message: &str) {
    let mut bytes = [0; MESSAGE_BYTES];
    let len = (0..MESSAGE_BYTES).rfind(|len| message.is_char_boundary(*len)).unwrap_or(0);
    bytes[..len].copy_from_slice(&message.as_bytes()[..len]);
    LAST_ERROR.set(bytes);
}

/// Runs the body of the C function `name`, and turns its outcome into a status.
pub fn entry(name: &str, body: impl FnOnce() -> Result) -> c_int {
    let mut body = Some(body);
    run(name, &mut || body.take().map_or(Ok(()), |body| body()))
}

/// The part that all functions share, compiled once.
fn run(name: &str, body: &mut dyn FnMut() -> Result) -> c_int {
    crate::host::enter(body).map_or_else(
        |error| {
            set_last_error(&format!("{name}: {error}"));
            error.status().code()
        },
        |()| 0,
    )
}

/// The cause and place of this thread's last nonzero status, and what to try. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn ilucg_last_error() -> *const c_char {
    LAST_ERROR.with(|message| message.as_ptr().cast())
}

/// Makes `message` this thread's last error and returns `status`. For layers built on this library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ilucg_report_error(status: c_int, message: *const c_char) -> c_int {
    // SAFETY: the module's contract.
    set_last_error(&unsafe { text(message) });
    status
}

/// The library's version, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn ilucg_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
