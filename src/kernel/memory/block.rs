//! Zeroed memory, in huge pages where it is large: touching one first costs a fifth of what its 512 small ones do.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

const HUGE_PAGE: usize = 2 << 20;
/// A block is rounded up to whole huge pages if that wastes no more than one part in so many.
const WASTE: usize = 8;
/// So many bytes of small pages are worth asking for at once.
const LEAST_BATCH: usize = 32 << 10;

/// One allocation, aligned to eight bytes at least. Its pages cost nothing until they are touched.
pub struct Block {
    pub start: NonNull<u8>,
    pub size: usize,
}

// SAFETY: a block is only ever freed; it gives no access to its bytes.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    /// The size must not be zero.
    pub fn zeros(size: usize) -> Option<Self> {
        let layout = Layout::from_size_align(size, 8).ok()?;
        if !Self::is_mapped(size) {
            // SAFETY: the size is not zero. The small alignment keeps this a `calloc`.
            return NonNull::new(unsafe { alloc_zeroed(layout) }).map(|start| Self { start, size });
        }
        let size = size.next_multiple_of(if size.wrapping_neg() % HUGE_PAGE <= size / WASTE {
            HUGE_PAGE
        } else {
            page()
        });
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
            Some(Self { start: NonNull::new(all.add(skipped).cast())?, size })
        }
    }

    /// `calloc` would not start it on a huge page.
    fn is_mapped(size: usize) -> bool {
        cfg!(target_os = "linux") && size + size / WASTE >= HUGE_PAGE
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: it was made in this way with this size.
        unsafe {
            if Self::is_mapped(self.size) {
                libc::munmap(self.start.as_ptr().cast(), self.size);
            } else {
                dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.size, 8))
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

/// Has the small pages at the end of this memory, which is about to be written, supplied in one call: that costs about half
/// of what a fault for each does. Whole huge pages are left to the threads that touch them. A refusal is harmless.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux is asked"))]
pub fn ask_for_pages(start: *const u8, size: usize) {
    #[cfg(target_os = "linux")]
    if size % HUGE_PAGE >= LEAST_BATCH {
        let [first, middle] = [1, 2].map(|part| {
            start.wrapping_add(size - size % HUGE_PAGE / part).map_addr(|at| at & !(page() - 1)).cast_mut()
        });
        let mut is_resident = 1u8;
        // SAFETY: both pages hold some of the memory, and neither call changes its contents.
        unsafe {
            libc::mincore(middle.cast(), 1, &mut is_resident);
            if is_resident & 1 == 0 {
                libc::madvise(first.cast(), start.addr() + size - first.addr(), libc::MADV_POPULATE_WRITE);
            }
        }
    }
}
