//! What the operating system knows of this process: its symbols and its processors.

use std::ffi::{CStr, c_int};

/// The function of this name, if the process has loaded one.
///
/// # Safety
/// F must be the type of a pointer to that function.
pub unsafe fn find_function<F: Copy>(name: &CStr) -> Option<F> {
    // SAFETY: the name ends in a zero; the rest is the caller's promise.
    unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

/// Confines this thread to these processors, whose numbers ascend. An empty list or a refusal changes nothing.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux is asked"))]
pub fn bind_thread(processors: &[c_int]) {
    #[cfg(target_os = "linux")]
    if let Some(last) = processors.last() {
        const BITS: usize = libc::c_ulong::BITS as usize;
        let mut mask: Vec<libc::c_ulong> = vec![0; *last as usize / BITS + 1];
        processors.iter().for_each(|at| mask[*at as usize / BITS] |= 1 << (*at as usize % BITS));
        // SAFETY: the mask has that many bytes.
        unsafe { libc::sched_setaffinity(0, size_of_val(&mask[..]), mask.as_ptr().cast()) };
    }
}

/// The bytes of the third-level cache, if the system tells.
pub fn last_level_cache() -> Option<usize> {
    let size = std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").ok()?;
    size.trim().trim_end_matches('K').parse::<usize>().ok().map(|kibibytes| kibibytes << 10)
}
