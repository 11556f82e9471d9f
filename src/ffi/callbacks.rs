//! C function pointers as closures.

use crate::error::{Result, fail};
use crate::host::call_back;
use crate::{Apply, Messages, Mode, Monitor, Solve, Sum, Transport};
use std::ffi::{c_int, c_void};

/// Sets out = A in, or its transpose's product. Like every callback, it returns 0 to go on.
pub type ilucg_apply_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, n: i64, r#in: *const f64, out: *mut f64) -> c_int>;
/// Solves with the preconditioner in the mode given (`ILUCG_MODE_M` and so on).
pub type ilucg_precond_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, mode: i32, n: i64, r#in: *const f64, out: *mut f64) -> c_int,
>;
/// Watches each iteration, counted from 1. Nonzero stops the solve.
pub type ilucg_monitor_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, iteration: i64, relative_residual: f64) -> c_int>;
/// Adds the values over all processes, in place. Every process must get the same bits.
pub type ilucg_sum_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, count: i64, values: *mut f64) -> c_int>;

/// Starts a message to and one from each of `count` other processes, whose `ranks` ascend. Those of `ranks[i]` lie between
/// the starts i and i + 1. An empty one is not to be sent. Messages between two processes must keep their order.
pub type ilucg_post_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        count: i32,
        ranks: *const i32,
        outgoing: *const f64,
        outgoing_starts: *const i64,
        incoming: *mut f64,
        incoming_starts: *const i64,
    ) -> c_int,
>;
/// Waits for the messages just started. It is called once after each post, even one that failed, and before any other callback.
pub type ilucg_wait_fn = Option<unsafe extern "C" fn(context: *mut c_void) -> c_int>;

#[derive(Clone, Copy)]
pub struct Context(*mut c_void);

// SAFETY: we only hand the pointer back, on the thread on which the host called us.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    /// # Safety
    /// The callbacks made from this must be sound to call with `pointer` for as long as their handle lives.
    pub unsafe fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    fn call(self, name: &str, callback: impl FnOnce(*mut c_void) -> c_int) -> Result {
        match call_back(|| callback(self.0)) {
            0 => Ok(()),
            status => fail!(Callback, "the {name} callback returned {status}"),
        }
    }

    pub fn apply(self, name: &'static str, function: ilucg_apply_fn) -> Option<Apply> {
        let function = function?;
        Some(Box::new(move |x: &[f64], y: &mut [f64]| {
            y.fill(0.0);
            // SAFETY: promised to `new`; both vectors have this length.
            self.call(name, |context| unsafe {
                function(context, x.len() as i64, x.as_ptr(), y.as_mut_ptr())
            })
        }))
    }

    pub fn solve(self, function: ilucg_precond_fn) -> Option<Solve> {
        let function = function?;
        Some(Box::new(move |mode: Mode, r: &[f64], z: &mut [f64]| {
            z.fill(0.0);
            let (mode, n) = (mode as i32, r.len() as i64);
            // SAFETY: promised to `new`; both vectors have this length.
            self.call("preconditioner", |context| unsafe {
                function(context, mode, n, r.as_ptr(), z.as_mut_ptr())
            })
        }))
    }

    pub fn monitor(self, function: ilucg_monitor_fn) -> Option<Monitor> {
        let function = function?;
        Some(Box::new(move |iteration, residual| {
            // SAFETY: promised to `new`.
            self.call("monitor", |context| unsafe { function(context, iteration as i64, residual) }).is_ok()
        }))
    }

    pub fn transport(
        self,
        sum: ilucg_sum_fn,
        post: ilucg_post_fn,
        wait: ilucg_wait_fn,
    ) -> Option<Box<dyn Transport>> {
        (sum.is_some() && post.is_some() && wait.is_some())
            .then(|| Box::new(Callbacks { context: self, sum, post, wait }) as _)
    }

    pub fn sum(self, function: ilucg_sum_fn) -> Option<Sum> {
        let function = function?;
        Some(Box::new(move |values: &mut [f64]| {
            // SAFETY: promised to `new`; there are this many values.
            self.call("sum", |context| unsafe { function(context, values.len() as i64, values.as_mut_ptr()) })
        }))
    }
}

/// None of them is NULL.
struct Callbacks {
    context: Context,
    sum: ilucg_sum_fn,
    post: ilucg_post_fn,
    wait: ilucg_wait_fn,
}

impl Transport for Callbacks {
    fn sum(&self, values: &mut [f64]) -> Result {
        self.context.call("sum", |context| {
            // SAFETY: promised to `Context::new`; there are this many values.
            self.sum.map_or(1, |sum| unsafe { sum(context, values.len() as i64, values.as_mut_ptr()) })
        })
    }

    fn exchange(&self, messages: Messages, meanwhile: &mut dyn FnMut()) -> Result {
        let Messages { ranks, outgoing, outgoing_starts, incoming, incoming_starts } = messages;
        let posted = self.context.call("post", |context| {
            // SAFETY: promised to `Context::new`; the arrays are borrowed until the wait has returned.
            self.post.map_or(1, |post| unsafe {
                post(
                    context,
                    ranks.len() as i32,
                    ranks.as_ptr(),
                    outgoing.as_ptr(),
                    outgoing_starts.as_ptr(),
                    incoming.as_mut_ptr(),
                    incoming_starts.as_ptr(),
                )
            })
        });
        let worked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(meanwhile));
        // SAFETY: promised to `Context::new`.
        let waited =
            self.context.call("wait", |context| self.wait.map_or(1, |wait| unsafe { wait(context) }));
        worked.map_or_else(|panic| std::panic::resume_unwind(panic), |()| posted.and(waited))
    }
}
