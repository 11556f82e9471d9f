//! Arrays whose size follows the problem's: their allocation can fail without aborting the host.

use crate::error::{Error, Result};
use crate::kernel::simd::Real;
use crate::platform::{Block, last_level_cache, prefer_huge_pages};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Arc, LazyLock};

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;
const HEADROOM: usize = 60 << 10;
/// A list of so many bytes grows by a quarter, and does not double.
const LARGE_LIST: usize = 256 << 10;

/// A zero-initialised array that starts on a cache line.
///
/// A cache line of zeros lies before it and after it, so a kernel may read one element past either end.
pub struct Buffer<T = f64> {
    start: NonNull<T>,
    len: usize,
    /// The length that it was made with.
    capacity: usize,
    /// The allocation, which is freed with the last of its buffers.
    _block: Arc<Block>,
}

// SAFETY: a buffer is the sole owner of its part of the block, like a `Vec`.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Real> Buffer<T> {
    pub fn zeros(len: usize) -> Result<Self> {
        Self::array(len).map(|[buffer]| buffer)
    }

    pub fn array<const N: usize>(len: usize) -> Result<[Self; N]> {
        let mut buffers = Self::many(N, len)?.into_iter();
        Ok(std::array::from_fn(|_| buffers.next().expect("N buffers were made")))
    }

    /// `count` buffers cut from one allocation. Their pages cost nothing until they are touched.
    pub fn many(count: usize, len: usize) -> Result<Vec<Self>> {
        let bytes = stride::<T>(len) * count as u128 + 2 * CACHE_LINE as u128;
        let block = Arc::new(with_headroom(bytes, || Block::zeros(usize::try_from(bytes).ok()?))?);
        let first = block.start.align_offset(CACHE_LINE) + CACHE_LINE;
        let cut = |index: usize| {
            // SAFETY: `bytes` covers the alignment, one guard line, and `count` strides.
            let start = unsafe { block.start.add(first + index * stride::<T>(len) as usize) }.cast();
            Self { start, len, capacity: len, _block: block.clone() }
        };
        Ok((0..count).map(cut).collect())
    }

    /// Makes this `len` zeros, in the memory at hand if that is enough, and else with some to spare.
    pub fn refit(&mut self, len: usize) -> Result {
        if len > self.capacity {
            *self = Self::zeros(len + len / 16)?;
        } else {
            // What lies beyond the present length is zero already.
            self.fill(T::zero());
        }
        self.len = len;
        Ok(())
    }

    /// The first element's address, valid for reading the guard lines too.
    pub(in crate::kernel) fn origin(&self) -> *const T {
        self.start.as_ptr()
    }
}

/// The bytes from one buffer of a block to the next, which end in a guard line.
fn stride<T>(len: usize) -> u128 {
    let lines = (len as u128 * size_of::<T>() as u128).div_ceil(CACHE_LINE as u128) + 1;
    // Five lines more than a whole number of half pages: equal indices fall into different cache sets.
    CACHE_LINE as u128 * if lines > 256 { (lines - 5).next_multiple_of(32) + 5 } else { lines }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        // SAFETY: the elements are initialised and belong to this buffer alone.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

/// `vec![value; len]`, or an error.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    collected(std::iter::repeat_n(value, len))
}

/// The same in the memory of `list`.
pub fn refill<T: Clone>(list: &mut Vec<T>, len: usize, value: T) -> Result {
    list.clear();
    reserve(list, len).map(|()| list.resize(len, value))
}

/// `items.collect()`, or an error.
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut list = Vec::new();
    reserve(&mut list, items.len())?;
    list.extend(items);
    Ok(list)
}

/// `list.reserve(more)`, or an error.
#[inline]
pub fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result {
    if list.capacity() - list.len() >= more { Ok(()) } else { grow(list, more) }
}

#[cold]
fn grow<T>(list: &mut Vec<T>, more: usize) -> Result {
    let bytes = (list.len() as u128 + more as u128) * size_of::<T>() as u128;
    let is_large = list.capacity() * size_of::<T>() >= LARGE_LIST;
    let wanted = (list.len().saturating_add(more)).max(list.capacity() + list.capacity() / 4) - list.len();
    with_headroom(bytes, || {
        if is_large { list.try_reserve_exact(wanted) } else { list.try_reserve(more) }.ok()
    })?;
    prefer_huge_pages(list.as_ptr().cast(), list.capacity() * size_of::<T>());
    Ok(())
}

/// Makes an allocation while some more is held, so that the small ones that cannot fail still find room afterwards.
fn with_headroom<R>(bytes: u128, allocate: impl FnOnce() -> Option<R>) -> Result<R> {
    let mut held = Vec::<u8>::new();
    let made = held
        .try_reserve_exact(if bytes < PAGE as u128 { 0 } else { HEADROOM })
        .ok()
        .and_then(|()| allocate());
    drop(std::hint::black_box(held));
    made.ok_or_else(|| Error::out_of_memory(bytes))
}

/// `list.push(item)`, or an error.
#[inline]
pub fn push<T>(list: &mut Vec<T>, item: T) -> Result {
    reserve(list, 1)?;
    list.push(item);
    Ok(())
}

/// Fails unless so many bytes could be had, and the packing buffer of a dense product besides. It goes ahead of
/// calls into faer, which ends the process if an allocation fails. No page is touched.
pub fn ensure_room(bytes: f64) -> Result {
    // That buffer is twice the third-level cache.
    static PACKING: LazyLock<f64> =
        LazyLock::new(|| (2 * last_level_cache().unwrap_or(32 << 20) + (8 << 20)) as f64);
    let mut trial = Vec::<u8>::new();
    reserve(&mut trial, (bytes + *PACKING) as usize).map(|()| drop(std::hint::black_box(trial)))
}
