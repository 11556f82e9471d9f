//! What stands behind a C handle.
//!
//! A call holds a count and a lock. So a callback that destroys the handle frees nothing in use, and one
//! that re-enters it gets an error.

use super::arguments::Output;
use crate::error::{Error, Result, Status, fail};
use std::sync::{Arc, Mutex, RwLock, TryLockError, TryLockResult};

/// A square matrix.
pub struct ilucg_matrix(pub(super) RwLock<crate::Matrix>);
/// The processes that share a system.
pub struct ilucg_network(pub(super) crate::Network);
/// A preconditioner.
pub struct ilucg_precond(pub(super) RwLock<crate::Preconditioner>);
/// Options, work space, and the state retained from one solve to the next.
pub struct ilucg_solver(pub(super) Mutex<crate::Solver>, pub(super) Mutex<Option<super::kept::KeptMatrix>>);

/// Writes a new handle to `place`, unless `make` fails.
///
/// # Safety
/// `place` must be NULL or writable.
pub unsafe fn create<H>(place: *mut *mut H, make: impl FnOnce() -> Result<H>) -> Result {
    // SAFETY: the caller's promise.
    let place = unsafe { Output::new("the address of the handle", place)? };
    place.set(Arc::into_raw(Arc::new(make()?)).cast_mut());
    Ok(())
}

/// # Safety
/// `handle` must be NULL or live, and is not live after.
pub unsafe fn destroy<H>(handle: *mut H) -> Result {
    if !handle.is_null() {
        // SAFETY: it came from `create`, and this gives up the count made there.
        drop(unsafe { Arc::from_raw(handle) });
    }
    Ok(())
}

/// # Safety
/// `handle` must be NULL or live.
pub unsafe fn hold<H>(name: &str, handle: *const H) -> Result<Arc<H>> {
    if handle.is_null() {
        fail!(Argument, "the {name} handle is NULL or empty: it was not created, or was destroyed");
    }
    // SAFETY: it came from `create`, and its count is still held.
    unsafe {
        Arc::increment_strong_count(handle);
        Ok(Arc::from_raw(handle))
    }
}

/// The guard of a lock that must not be waited for.
pub fn free<G>(name: &str, attempt: TryLockResult<G>) -> Result<G> {
    attempt.or_else(|error| match error {
        TryLockError::Poisoned(poisoned) => Ok(poisoned.into_inner()),
        TryLockError::WouldBlock => {
            let message =
                format!("the {name} is in use: this call comes from its own callback or from another thread");
            Err(Error::new(Status::Argument, message))
        }
    })
}

/// # Safety
/// `a` must be NULL or live.
pub unsafe fn with_matrix<R>(
    a: *const ilucg_matrix,
    body: impl FnOnce(&crate::Matrix) -> Result<R>,
) -> Result<R> {
    // SAFETY: the caller's promise.
    let a = unsafe { hold("matrix", a)? };
    body(&*free("matrix", a.0.try_read())?)
}

/// # Safety
/// `a` must be NULL or live.
pub unsafe fn change_matrix(a: *mut ilucg_matrix, body: impl FnOnce(&mut crate::Matrix) -> Result) -> Result {
    // SAFETY: the caller's promise.
    let a = unsafe { hold("matrix", a)? };
    body(&mut *free("matrix", a.0.try_write())?)
}

/// The preconditioner as it is now, which a later update or destruction leaves alone.
///
/// # Safety
/// `m` must be NULL or live.
pub unsafe fn snapshot(m: *const ilucg_precond) -> Result<crate::Preconditioner> {
    // SAFETY: the caller's promise.
    let m = unsafe { hold("preconditioner", m)? };
    Ok(free("preconditioner", m.0.try_read())?.clone())
}

/// The same, where NULL means none.
///
/// # Safety
/// `m` must be NULL or live.
pub unsafe fn optional_snapshot(m: *const ilucg_precond) -> Result<Option<crate::Preconditioner>> {
    // SAFETY: the caller's promise.
    (!m.is_null()).then(|| unsafe { snapshot(m) }).transpose()
}

/// # Safety
/// `s` must be NULL or live.
pub unsafe fn with_solver(s: *const ilucg_solver, body: impl FnOnce(&mut crate::Solver) -> Result) -> Result {
    // SAFETY: the caller's promise.
    let s = unsafe { hold("solver", s)? };
    body(&mut *free("solver", s.0.try_lock())?)
}
