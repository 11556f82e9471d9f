//! Work vectors that return to their owner when dropped, so that a repeated solve allocates none.

use super::buffer::Buffer;
use crate::error::Result;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Shelf {
    idle: Vec<Buffer>,
    made: usize,
}

/// A store of vectors of one length.
#[derive(Clone, Default)]
pub struct Pool {
    len: usize,
    shelf: Arc<Mutex<Shelf>>,
}

/// A vector on loan from a [`Pool`]. Its first contents are whatever its last user left.
pub struct Work {
    buffer: Option<Buffer>,
    shelf: Arc<Mutex<Shelf>>,
}

impl Pool {
    pub fn new(len: usize) -> Self {
        Self { len, shelf: Arc::default() }
    }

    /// Makes this a pool of vectors of length `len`. Those on loan go back to the old one.
    pub fn fit(&mut self, len: usize) {
        if self.len != len {
            *self = Self::new(len);
        }
    }

    pub fn vector_len(&self) -> usize {
        self.len
    }

    /// Brings the number of vectors, idle or lent, up to `count` with one allocation.
    pub fn stock(&self, count: usize) -> Result {
        let mut shelf = lock(&self.shelf);
        if count > shelf.made {
            let fresh = Buffer::many(count - shelf.made, self.len)?;
            // Vectors are lent from the end, so untouched ones go out last.
            shelf.idle.splice(..0, fresh.into_iter().rev());
            shelf.made = count;
        }
        Ok(())
    }

    /// Brings the number of idle vectors up to `count`.
    pub fn keep_idle(&self, count: usize) -> Result {
        let lent = |shelf: &Shelf| shelf.made - shelf.idle.len();
        let wanted = lent(&lock(&self.shelf)) + count;
        self.stock(wanted)
    }

    pub fn take(&self) -> Result<Work> {
        let mut shelf = lock(&self.shelf);
        let buffer = match shelf.idle.pop() {
            Some(buffer) => buffer,
            None => Buffer::zeros(self.len).inspect(|_| shelf.made += 1)?,
        };
        Ok(Work { buffer: Some(buffer), shelf: self.shelf.clone() })
    }

    pub fn take_several<const N: usize>(&self) -> Result<[Work; N]> {
        let mut taken = [const { None }; N];
        for place in &mut taken {
            *place = Some(self.take()?);
        }
        Ok(taken.map(|work| work.expect("all N were taken")))
    }

    pub fn copy_of(&self, values: &[f64]) -> Result<Work> {
        let mut work = self.take()?;
        work.copy_from_slice(values);
        Ok(work)
    }

    pub fn zeros(&self) -> Result<Work> {
        let mut work = self.take()?;
        work.fill(0.0);
        Ok(work)
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        lock(&self.shelf).idle.extend(self.buffer.take());
    }
}

impl Deref for Work {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        self.buffer.as_deref().unwrap_or_default()
    }
}

impl DerefMut for Work {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.buffer.as_deref_mut().unwrap_or_default()
    }
}
