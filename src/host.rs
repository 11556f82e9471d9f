//! Being a guest in a C or Fortran process, for layers that put this library behind such an interface.
//!
//! No panic crosses, and floating-point traps, rounding and flags are the host's again afterwards.

use crate::error::{Error, Result, Status};
use crate::platform::{FloatMode, out_of_line};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, PanicHookInfo, catch_unwind};
use std::sync::OnceLock;

thread_local! {
    /// The host's mode, while this thread is inside the library.
    static HOST_MODE: Cell<Option<FloatMode>> = const { Cell::new(None) };
}

/// A panic inside `enter` becomes a status, so it need not be printed too.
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

/// Runs `body` with no traps and rounding to nearest, and turns a panic into [`Status::Internal`].
pub fn enter<R>(body: impl FnOnce() -> Result<R>) -> Result<R> {
    let outer = HOST_MODE.replace(Some(FloatMode::current()));
    FloatMode::STANDARD.install();
    let guarded = AssertUnwindSafe(|| {
        silence_panics();
        body()
    });
    let outcome = out_of_line(|| catch_unwind(guarded)).unwrap_or_else(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::new(
            Status::Internal,
            format!("a fault in the library, please report it: {}", cause.unwrap_or("a panic")),
        ))
    });
    HOST_MODE.replace(outer).inspect(|mode| mode.install());
    outcome
}

/// From inside [`enter`], calls the host in its own mode. Flags that the callback raises stay raised.
pub fn call_back<R>(callback: impl FnOnce() -> R) -> R {
    let Some(host) = HOST_MODE.take() else { return callback() };
    host.during(|| {
        let result = callback();
        HOST_MODE.set(Some(FloatMode::current()));
        result
    })
}
