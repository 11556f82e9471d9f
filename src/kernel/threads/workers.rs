//! Threads that spin between jobs and park when none comes. A job starts in well under a microsecond.

use crate::kernel::memory::lock;
use crate::platform::FloatMode;
use crate::platform::openmp::Processors;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

/// Polls before a waiting thread starts to yield its core, and before an idle one parks.
const SPINS: usize = 2_000;
const POLLS_BEFORE_PARKING: usize = SPINS + 1_000;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Board {
    /// The current job; `None` dismisses the workers.
    job: Mutex<Option<Job<'static>>>,
    posted: AtomicUsize,
    unfinished: AtomicUsize,
    panicked: AtomicBool,
}

pub struct Workers {
    board: Arc<Board>,
    threads: Vec<JoinHandle<()>>,
    /// Threads do not survive a fork, so they are only used by the process that started them.
    process: u32,
}

fn pause(polls: usize) {
    if polls < SPINS { std::hint::spin_loop() } else { thread::yield_now() }
}

/// Waits for another thread that is busy on the same job.
#[inline]
pub fn wait_until(ready: impl Fn() -> bool) {
    (0..).take_while(|_| !ready()).for_each(pause);
}

impl Workers {
    /// Starts up to `count` threads; fewer if the system refuses.
    pub fn start(count: usize, processors: Processors) -> Self {
        let (board, processors) = (Arc::<Board>::default(), Arc::new(processors));
        let spawn = |index| {
            let (board, processors) = (board.clone(), processors.clone());
            let work = move || {
                processors.enter();
                FloatMode::STANDARD.during(|| serve(&board, index))
            };
            thread::Builder::new().name("ilucg".into()).spawn(work).ok()
        };
        let threads = (1..=count).map_while(spawn).collect();
        Self { board, threads, process: std::process::id() }
    }

    pub fn count(&self) -> usize {
        self.threads.len()
    }

    pub fn are_alive(&self) -> bool {
        self.process == std::process::id()
    }

    /// Runs `job(0)` here and `job(1)`, `job(2)`, ... on the workers, and waits for all.
    pub fn run(&mut self, job: Job) {
        // SAFETY: only the lifetime changes. No worker uses the job once `unfinished` is zero, and this
        // function neither returns nor unwinds before that.
        let shared = unsafe { std::mem::transmute::<Job, Job<'static>>(job) };
        self.board.unfinished.store(self.count(), Relaxed);
        self.post(Some(shared));
        let own = catch_unwind(AssertUnwindSafe(|| job(0)));
        wait_until(|| self.board.unfinished.load(Acquire) == 0);
        *lock(&self.board.job) = None;
        let others_panicked = self.board.panicked.swap(false, Relaxed);
        assert!(own.is_ok() && !others_panicked, "a thread of the team panicked");
    }

    fn post(&self, job: Option<Job<'static>>) {
        *lock(&self.board.job) = job;
        self.board.posted.fetch_add(1, Release);
        self.threads.iter().for_each(|worker| worker.thread().unpark());
    }
}

fn serve(board: &Board, index: usize) {
    for served in 0.. {
        for polls in (0..).take_while(|_| board.posted.load(Acquire) == served) {
            if polls < POLLS_BEFORE_PARKING { pause(polls) } else { thread::park() }
        }
        let Some(job) = *lock(&board.job) else { return };
        if catch_unwind(AssertUnwindSafe(|| job(index))).is_err() {
            board.panicked.store(true, Relaxed);
        }
        board.unfinished.fetch_sub(1, Release);
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if self.are_alive() {
            self.post(None);
            self.threads.drain(..).for_each(|worker| drop(worker.join()));
        } else {
            // In a forked child these handles name threads that do not exist.
            self.threads.drain(..).for_each(std::mem::forget);
        }
    }
}
