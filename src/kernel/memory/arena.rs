//! Huge pages that a small system's matrix, work vectors and levels share.
//!
//! None of them would fill one, and the first touch of their small pages would be a third of a first solve.

use super::block::Block;
use super::buffer::{Buffer, CACHE_LINE, stride, with_headroom};
use crate::error::Result;
use crate::kernel::simd::Real;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Fewer bytes come sooner in small pages. With more, the parts begin to fill huge pages of their own.
const SIZES: RangeInclusive<u128> = 512 << 10..=4 << 20;

/// Zeroed memory from which buffers are cut in turn. It is freed with the last of them. The default has none.
#[derive(Clone, Default)]
pub struct Arena(Option<Arc<Stock>>);

struct Stock {
    block: Arc<Block>,
    /// The offset of the next buffer.
    used: AtomicUsize,
}

impl Arena {
    /// One for `count` vectors of length `len`, if that pays and can be had.
    pub fn for_vectors(count: usize, len: usize) -> Self {
        let bytes = CACHE_LINE as u128 + count as u128 * stride::<f64>(len);
        let map = || with_headroom(bytes, || Block::in_huge_pages(bytes as usize)).ok();
        SIZES.contains(&bytes).then(map).flatten().map(Self::of).unwrap_or_default()
    }

    fn of(block: Block) -> Self {
        let first = block.start.align_offset(CACHE_LINE) + CACHE_LINE;
        Self(Some(Arc::new(Stock { block: block.into(), used: first.into() })))
    }

    /// As many of `count` buffers as still fit.
    pub(super) fn cut<T: Real>(&self, count: usize, len: usize) -> Vec<Buffer<T>> {
        let Some(Stock { block, used }) = self.0.as_deref() else { return Vec::new() };
        let end = |start: usize| usize::try_from(start as u128 + stride::<T>(len)).ok();
        let claim =
            |_| used.fetch_update(Relaxed, Relaxed, |start| end(start).filter(|end| *end <= block.size)).ok();
        // SAFETY: each stride is claimed once, and follows the guard line of the one before, or the first line.
        (0..count).map_while(claim).map(|start| unsafe { Buffer::at(block, start, len) }).collect()
    }

    /// `count` buffers: from here while they fit, and the rest from an allocation of their own.
    pub fn buffers<T: Real>(&self, count: usize, len: usize) -> Result<Vec<Buffer<T>>> {
        let mut buffers = self.cut(count, len);
        if buffers.len() < count {
            buffers.extend(Buffer::many(count - buffers.len(), len)?);
        }
        Ok(buffers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_within_it_and_beyond_it_are_zero_aligned_and_apart() {
        // The heap stands in for huge pages, which a kernel may refuse.
        let block = Block::zeros(40_000).unwrap();
        let (inside, arena) = (block.start.addr().get(), Arena::of(block));
        let lengths = [(3, 1000), (2, 0), (4, 999), (2, 5)];
        let mut all: Vec<Buffer> =
            lengths.iter().flat_map(|&(count, len)| arena.clone().buffers(count, len).unwrap()).collect();
        drop(arena);
        let is_inside = |buffer: &Buffer| (inside..inside + 40_000).contains(&buffer.as_ptr().addr());
        assert_eq!(
            all.iter().map(|buffer| u8::from(is_inside(buffer))).collect::<Vec<_>>(),
            [1, 1, 1, 1, 1, 1, 0, 0, 0, 1, 1]
        );
        for buffer in &mut all {
            assert!(buffer.as_ptr().addr() % CACHE_LINE == 0 && buffer.iter().all(|value| *value == 0.0));
            buffer.fill(1.0);
        }
        for buffer in &all {
            // SAFETY: the guard lines may be read.
            let guards = unsafe {
                [buffer.origin().sub(8), buffer.origin().add(buffer.len())]
                    .map(|at| at.cast::<[f64; 8]>().read())
            };
            assert_eq!(guards, [[0.0; 8]; 2]);
        }
    }
}
