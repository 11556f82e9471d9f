//! Arrays whose allocation may fail. The failure unwinds to the routine that was called, which reports it.

use ilucg::{Error, Result, Status};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Held during an allocation, so that the small ones that cannot fail still find room afterwards.
const HEADROOM: usize = 60 << 10;

struct OutOfMemory(usize);

/// An empty list that can take so many items.
pub fn with_room<T>(count: usize) -> Vec<T> {
    let (mut list, mut held) = (Vec::new(), Vec::<u8>::new());
    let is_made = held
        .try_reserve_exact(if count < 512 { 0 } else { HEADROOM })
        .and_then(|()| list.try_reserve_exact(count))
        .is_ok();
    drop(std::hint::black_box(held));
    if !is_made {
        resume_unwind(Box::new(OutOfMemory(count.saturating_mul(size_of::<T>()))));
    }
    list
}

pub fn gathered<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = items.into_iter();
    let mut list = with_room(items.size_hint().1.unwrap_or(0));
    list.extend(items);
    list
}

pub fn filled<T: Clone>(count: usize, value: T) -> Vec<T> {
    gathered(std::iter::repeat_n(value, count))
}

pub fn copied<T: Copy>(values: &[T]) -> Vec<T> {
    gathered(values.iter().copied())
}

/// Runs `body`, and turns a failure of the functions above into an error.
pub fn reported<R>(body: impl FnOnce() -> Result<R>) -> Result<R> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| match panic.downcast::<OutOfMemory>() {
        Ok(failure) => {
            Err(Error::new(Status::Memory, format!("out of memory: could not allocate {} bytes", failure.0)))
        }
        Err(panic) => resume_unwind(panic),
    })
}
