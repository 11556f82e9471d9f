//! The address of an array that several threads use at once.

use crate::kernel::{Buffer, Real};
use std::marker::PhantomData;
use std::ops::Range;

/// Borrows an array for `'a`. The threads of a job may write it at different places, unless it was made for `reading`.
pub(in crate::kernel) struct Shared<'a, T>(*mut T, PhantomData<&'a [T]>);

// SAFETY: the pointer is only used in `unsafe` blocks, each of which says why its accesses do not race.
unsafe impl<T: Send> Sync for Shared<'_, T> {}

impl<T> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<'_, T> {}

impl<'a, T> Shared<'a, T> {
    pub fn new(array: &'a mut [T]) -> Self {
        Self(array.as_mut_ptr(), PhantomData)
    }

    pub fn reading(array: &'a [T]) -> Self {
        Self(array.as_ptr().cast_mut(), PhantomData)
    }

    /// The same array, indexed from element `first`, which may lie outside it.
    pub fn shifted(self, first: isize) -> Self {
        Self(self.0.wrapping_offset(first), PhantomData)
    }

    #[inline(always)]
    pub fn at(self, index: usize) -> *mut T {
        self.0.wrapping_add(index)
    }

    /// # Safety
    /// `range` must lie in an array that may be written, and nothing else may use it while the result lives.
    #[inline(always)]
    pub unsafe fn part(self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.at(range.start), range.len()) }
    }
}

/// Through these two, the zeros on either side of a buffer may be read as well.
impl<'a, T: Real> Shared<'a, T> {
    pub fn with_guards(buffer: &'a mut Buffer<T>) -> Self {
        Self(buffer.origin().cast_mut(), PhantomData)
    }

    pub fn reading_with_guards(buffer: &'a Buffer<T>) -> Self {
        Self(buffer.origin().cast_mut(), PhantomData)
    }
}
