//! What the host's OpenMP leaves to us. Its runtime is looked for by name, so that the library links none.

use super::process::{bind_thread, find_function as find};
use std::ffi::c_int;
use std::sync::LazyLock;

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

/// The threads that the host's OpenMP leaves to the caller just now: one inside a parallel region, whose threads have the cores
/// already, and otherwise what `omp_set_num_threads` has set.
pub fn threads_left() -> usize {
    // SAFETY: both are int f(void).
    static QUERIES: LazyLock<[Option<Query>; 2]> =
        LazyLock::new(|| unsafe { [find(c"omp_in_parallel"), find(c"omp_get_max_threads")] });
    match *QUERIES {
        [Some(in_parallel), _] if in_parallel() != 0 => 1,
        [_, most] => most.map_or(usize::MAX, |most| most().max(1) as usize),
    }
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

    /// Moves this thread, a worker, to the workers' processors.
    pub fn enter(&self) {
        bind_thread(&self.for_workers);
    }
}
