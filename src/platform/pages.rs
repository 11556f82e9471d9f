//! Zeroed memory, in huge pages where it is large: touching one first costs a fifth of what its 512 small ones do.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

const HUGE_PAGE: usize = 2 << 20;
/// A block is rounded up to whole huge pages if that wastes no more than one part in so many.
const WASTE: usize = 8;

/// One allocation, aligned to eight bytes at least. Its pages cost nothing until they are touched.
pub struct Block {
    pub start: NonNull<u8>,
    pub size: usize,
    source: Source,
}

#[derive(PartialEq)]
enum Source {
    Heap,
    Mapping,
}

// SAFETY: a block is only ever freed; it gives no access to its bytes.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    /// The size must not be zero.
    pub fn zeros(size: usize) -> Option<Self> {
        let layout = Layout::from_size_align(size, 8).ok()?;
        // `calloc` would not start a large one on a huge page.
        if !cfg!(target_os = "linux") || size + size / WASTE < HUGE_PAGE {
            // SAFETY: the size is not zero. The small alignment keeps this a `calloc`.
            let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
            return Some(Self { start, size, source: Source::Heap });
        }
        let unit = if size.wrapping_neg() % HUGE_PAGE <= size / WASTE { HUGE_PAGE } else { page() };
        Self::mapped(size.next_multiple_of(unit))
    }

    /// Whole pages that start on a huge one.
    fn mapped(size: usize) -> Option<Self> {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new mapping, of which whole pages are given back on either side.
        unsafe {
            let all = libc::mmap(std::ptr::null_mut(), size + HUGE_PAGE, access, kind, -1, 0);
            if all == libc::MAP_FAILED {
                return None;
            }
            let skipped = all.addr().wrapping_neg() % HUGE_PAGE;
            if skipped > 0 {
                libc::munmap(all, skipped);
            }
            libc::munmap(all.add(skipped + size), HUGE_PAGE - skipped);
            prefer_huge_pages(all.add(skipped).cast(), size);
            Some(Self { start: NonNull::new(all.add(skipped).cast())?, size, source: Source::Mapping })
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: it was made in this way with this size.
        unsafe {
            if self.source == Source::Heap {
                dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.size, 8))
            } else {
                libc::munmap(self.start.as_ptr().cast(), self.size);
            }
        }
    }
}

fn page() -> usize {
    // SAFETY: it only asks.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Asks for huge pages wherever one fits into this memory. A refusal is harmless.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux is asked"))]
pub fn prefer_huge_pages(start: *const u8, size: usize) {
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE {
        let before = start.addr() % page();
        // SAFETY: the advice changes no contents.
        unsafe {
            libc::madvise(start.wrapping_sub(before).cast_mut().cast(), before + size, libc::MADV_HUGEPAGE)
        };
    }
}
