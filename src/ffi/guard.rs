//! Being a guest in the host's process: no panic crosses, and the floating-point mode is the host's again after.

use super::arguments::text;
use crate::error::Result;
use crate::kernel::{FloatMode, out_of_line};
use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::panic::{AssertUnwindSafe, PanicHookInfo, catch_unwind};
use std::sync::OnceLock;

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    static LAST_ERROR: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
    /// The host's mode, while this thread is inside the library.
    static HOST_MODE: Cell<Option<FloatMode>> = const { Cell::new(None) };
}

fn set_last_error(message: &str) {
    let mut bytes = [0; MESSAGE_BYTES];
    let len = (0..MESSAGE_BYTES).rfind(|len| message.is_char_boundary(*len)).unwrap_or(0);
    bytes[..len].copy_from_slice(&message.as_bytes()[..len]);
    LAST_ERROR.set(bytes);
}

/// A panic inside an entry point becomes a status, so it need not be printed too.
fn silence_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;
    static EARLIER: OnceLock<Hook> = OnceLock::new();
    EARLIER.get_or_init(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(|info| {
            EARLIER.get().filter(|_| HOST_MODE.get().is_none()).inspect(|earlier| earlier(info));
        }));
        earlier
    });
}

/// Runs the body of the C function `name`, and turns its outcome into a status.
pub fn entry(name: &str, body: impl FnOnce() -> Result) -> c_int {
    let outer = HOST_MODE.replace(Some(FloatMode::current()));
    FloatMode::STANDARD.install();
    let guarded = AssertUnwindSafe(|| {
        silence_panics();
        body()
    });
    let status = match out_of_line(|| catch_unwind(guarded)) {
        Ok(Ok(())) => 0,
        Ok(Err(error)) => {
            set_last_error(&format!("{name}: {error}"));
            error.status().code()
        }
        Err(panic) => {
            let cause =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            set_last_error(&format!(
                "{name}: a fault in the library, please report it: {}",
                cause.unwrap_or("a panic")
            ));
            crate::Status::Internal.code()
        }
    };
    HOST_MODE.replace(outer).inspect(|mode| mode.install());
    status
}

/// Calls back into the host, in its own mode. Flags that the callback raises stay raised.
pub fn in_host_mode(callback: impl FnOnce() -> c_int) -> c_int {
    let Some(host) = HOST_MODE.take() else { return callback() };
    host.during(|| {
        let status = callback();
        HOST_MODE.set(Some(FloatMode::current()));
        status
    })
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
