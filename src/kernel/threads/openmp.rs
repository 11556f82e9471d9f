//! What the host's OpenMP leaves to us. Its runtime is looked for by name, so that the library links none.

use std::ffi::{CStr, c_int};
use std::sync::LazyLock;

/// The runtime's function of this name, whose type is F, if the process has one.
///
/// # Safety
/// F must be the function pointer type that the OpenMP standard gives the name.
unsafe fn find<F: Copy>(name: &CStr) -> Option<F> {
    // SAFETY: the name ends in a zero; the rest is the caller's promise.
    unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

type Query = extern "C" fn() -> c_int;

/// The first number of an OpenMP variable's list.
fn setting(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.split(',').next()?.trim().parse().ok().filter(|count| *count > 0)
}

/// `OMP_NUM_THREADS`, which is how hosts tell their libraries; else one.
pub fn threads_asked() -> usize {
    setting("OMP_NUM_THREADS").unwrap_or(1)
}

pub fn thread_limit() -> usize {
    setting("OMP_THREAD_LIMIT").unwrap_or(usize::MAX)
}

/// Whether the caller is one of several threads of a parallel region, which have the cores already.
pub fn is_in_parallel() -> bool {
    // SAFETY: int omp_in_parallel(void).
    static IN_PARALLEL: LazyLock<Option<Query>> = LazyLock::new(|| unsafe { find(c"omp_in_parallel") });
    IN_PARALLEL.is_some_and(|query| query() != 0)
}

/// The processors of the caller's own place and those of all places that its team would run on. None unless it is bound.
fn places() -> Option<[Vec<c_int>; 2]> {
    type List = unsafe extern "C" fn(*mut c_int);
    type ListOf = unsafe extern "C" fn(c_int, *mut c_int);
    // SAFETY: these are the types of OpenMP 4.5, and each list has the length that the runtime has just given.
    unsafe {
        let (size, members) = (
            find::<extern "C" fn(c_int) -> c_int>(c"omp_get_place_num_procs")?,
            find::<ListOf>(c"omp_get_place_proc_ids")?,
        );
        let processors = |place: c_int| {
            let mut list = vec![0; size(place).max(0) as usize];
            members(place, list.as_mut_ptr());
            list
        };
        let own = Some(find::<Query>(c"omp_get_place_num")?()).filter(|place| *place >= 0)?;
        let mut partition = vec![0; find::<Query>(c"omp_get_partition_num_places")?().max(0) as usize];
        find::<List>(c"omp_get_partition_place_nums")?(partition.as_mut_ptr());
        let mut all: Vec<_> = partition.into_iter().flat_map(processors).collect();
        all.sort_unstable();
        all.dedup();
        Some([processors(own), all])
    }
}

/// The processors that a team may use.
pub struct Processors {
    pub count: usize,
    /// Where workers go, since they would inherit the one place that OpenMP has bound the caller to. Empty if it has not.
    for_workers: Vec<c_int>,
}

impl Processors {
    pub fn of_caller(workers: usize) -> Self {
        match places().filter(|[_, all]| !all.is_empty()) {
            Some([own, mut all]) => {
                let count = all.len();
                if count >= own.len() + workers.min(count - 1) {
                    all.retain(|processor| !own.contains(processor));
                }
                Self { count, for_workers: all }
            }
            None => Self {
                count: std::thread::available_parallelism().map_or(usize::MAX, Into::into),
                for_workers: Vec::new(),
            },
        }
    }

    /// Moves this thread, a worker, there. A refusal leaves it where it was.
    pub fn enter(&self) {
        #[cfg(target_os = "linux")]
        if let Some(last) = self.for_workers.last() {
            const BITS: usize = libc::c_ulong::BITS as usize;
            let mut mask: Vec<libc::c_ulong> = vec![0; *last as usize / BITS + 1];
            self.for_workers.iter().for_each(|at| mask[*at as usize / BITS] |= 1 << (*at as usize % BITS));
            // SAFETY: the mask has that many bytes.
            unsafe { libc::sched_setaffinity(0, size_of_val(&mask[..]), mask.as_ptr().cast()) };
        }
    }
}
