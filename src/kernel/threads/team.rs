//! The processor as a kernel sees it: an instruction set and some threads.
//!
//! Work is cut into parts by its size alone, and sums are added part by part, so no result depends on
//! the number of threads.

use super::Shared;
use super::workers::{Workers, wait_until};
use crate::kernel::{Shape, lock, simd};
use crate::platform::openmp::{self, Processors};
use fearless_simd::Level;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};

const MOST_THREADS: usize = 64;

/// With fewer cells than this each, threads lose more to cache traffic than they gain.
const CELLS_PER_THREAD: usize = 24_000;
const LEAST_PART: usize = 8192;
const SHORT_LINE: usize = 48;
const TOGETHER: usize = 4;

pub struct Team {
    pub(in crate::kernel) level: Level,
    threads: usize,
    /// Whether it keeps to the cores that the caller has, and to the threads that the host's OpenMP leaves.
    is_guest: bool,
    /// Started by the first job that is large enough.
    workers: Mutex<Option<Workers>>,
}

/// Planes finished by one thread in a wavefront, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Progress(AtomicUsize);

/// One thread's place in a job.
pub struct Seat<'a> {
    index: usize,
    count: usize,
    progress: &'a [Progress],
}

impl Team {
    pub fn new(threads: usize) -> Self {
        Self::at_level(Level::new(), threads)
    }

    /// So many threads, or as many as the host's OpenMP leaves; and no better instruction set than `cap`, one of `INSTRUCTION_SETS`.
    pub fn asked(threads: Option<usize>, cap: &str) -> Self {
        let level = simd::level_up_to(cap);
        Self {
            is_guest: threads.is_none(),
            ..Self::at_level(level, threads.unwrap_or_else(openmp::threads_asked))
        }
    }

    /// A team for one job on so many cells: threads are started only if that is long beside starting them.
    pub fn for_one_job(cells: usize) -> Self {
        if cells >= 8 * CELLS_PER_THREAD { Self::asked(None, "auto") } else { Self::new(1) }
    }

    pub(in crate::kernel) fn at_level(level: Level, threads: usize) -> Self {
        Self { level, threads: threads.clamp(1, MOST_THREADS), is_guest: false, workers: Mutex::new(None) }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Whether the other was asked for in the same way.
    pub fn is_like(&self, other: &Self) -> bool {
        let asked = |team: &Self| (team.threads, team.is_guest, team.instruction_set());
        asked(self) == asked(other)
    }

    fn start_workers(&self) -> Workers {
        let threads = self.threads.min(openmp::thread_limit());
        let processors = Processors::of_caller(threads - 1);
        Workers::start(if self.is_guest { threads.min(processors.count) } else { threads } - 1, processors)
    }

    pub fn instruction_set(&self) -> &'static str {
        simd::level_name(self.level)
    }

    /// Runs an `#[inline(always)]` closure on this thread, compiled with the best vector instructions.
    #[inline(always)]
    pub fn vectorize<R>(&self, body: impl FnOnce() -> R) -> R {
        simd::vectorized!(self.level, _ => body())
    }

    /// The most threads that so many cells of work are worth.
    pub fn threads_for(&self, cells: usize) -> usize {
        self.threads.min(cells / CELLS_PER_THREAD).max(1)
    }

    /// Runs `job` on as many threads as `cells` cells of work are worth. Jobs must not nest.
    pub(in crate::kernel) fn run(&self, cells: usize, job: &(dyn Fn(&Seat) + Sync)) {
        let wanted = self.threads_for(cells);
        let wanted = if wanted > 1 && self.is_guest { wanted.min(openmp::threads_left()) } else { wanted };
        if wanted < 2 {
            return job(&Seat { index: 0, count: 1, progress: &[] });
        }
        let mut workers = lock(&self.workers);
        workers.take_if(|workers| !workers.are_alive());
        let workers = workers.get_or_insert_with(|| self.start_workers());
        let count = wanted.min(workers.count() + 1);
        let progress: [Progress; MOST_THREADS] = std::array::from_fn(|_| Progress::default());
        workers.run(&|index| {
            if index < count {
                job(&Seat { index, count, progress: &progress });
            }
        });
    }

    /// The same for a wavefront, in which threads overlap only if there are several planes.
    pub(in crate::kernel) fn run_wavefront(&self, shape: Shape, job: &(dyn Fn(&Seat) + Sync)) {
        self.run(if shape.0[2] > 2 * TOGETHER { shape.cells() } else { 0 }, job);
    }

    /// Does a `job` for each item, on whichever thread is free. All together are so many `cells` of work.
    pub fn work_off<I: Iterator + Send>(&self, cells: usize, items: I, job: impl Fn(I::Item) + Sync) {
        let items = Mutex::new(items);
        self.run(cells, &|_| std::iter::from_fn(|| lock(&items).next()).for_each(&job));
    }

    /// Cuts `0..len` into parts, and hands what `part` makes of each to `gather`, in order.
    pub fn reduce<R: Send>(
        &self,
        len: usize,
        part: &(dyn Fn(Range<usize>) -> R + Sync),
        gather: &mut dyn FnMut(R),
    ) {
        let size = len.div_ceil(MOST_THREADS).max(LEAST_PART).next_multiple_of(64);
        let parts = len.div_ceil(size);
        let range = |index: usize| index * size..len.min((index + 1) * size);
        if self.threads == 1 || len < 2 * CELLS_PER_THREAD {
            return (0..parts).for_each(|index| gather(part(range(index))));
        }
        let results: [Mutex<Option<R>>; MOST_THREADS] = std::array::from_fn(|_| Mutex::new(None));
        let is_taken: [AtomicBool; MOST_THREADS] = std::array::from_fn(|_| AtomicBool::new(false));
        self.run(len, &|seat| {
            // A thread that is done with its share helps the others, from their far ends.
            let untaken = seat
                .share(parts)
                .chain((0..parts).rev())
                .filter(|index| !is_taken[*index].swap(true, Relaxed));
            untaken.for_each(|index| *lock(&results[index]) = Some(part(range(index))))
        });
        results.iter().filter_map(|result| lock(result).take()).for_each(gather);
    }

    /// Cuts `out` into parts, and has `fill` write each, given its range.
    pub fn fill<T: Send>(&self, out: &mut [T], fill: &(dyn Fn(Range<usize>, &mut [T]) + Sync)) {
        let (len, out) = (out.len(), Shared::new(out));
        // SAFETY: the parts are disjoint ranges of `out`.
        self.reduce(len, &|range| fill(range.clone(), unsafe { out.part(range) }), &mut |()| ());
    }

    /// The same for several arrays of one length.
    pub fn fill_several<const N: usize>(
        &self,
        arrays: [&mut [f64]; N],
        fill: impl Fn(Range<usize>, [&mut [f64]; N]) + Sync,
    ) {
        let len = arrays[0].len();
        assert!(arrays.iter().all(|array| array.len() == len));
        let arrays = arrays.map(Shared::new);
        // SAFETY: the parts are disjoint ranges of each array.
        self.reduce(
            len,
            &|range| fill(range.clone(), arrays.map(|array| unsafe { array.part(range.clone()) })),
            &mut |()| (),
        );
    }
}

impl Seat<'_> {
    /// This thread's share of `0..len`.
    #[inline(always)]
    pub fn share(&self, len: usize) -> Range<usize> {
        len * self.index / self.count..len * (self.index + 1) / self.count
    }

    /// Visits this thread's share of the grid lines `(j, k)`, in no particular order.
    #[inline(always)]
    pub fn each_line(&self, lines: usize, planes: usize, mut visit: impl FnMut(usize, usize)) {
        let share = self.share(lines * planes);
        let (mut j, mut k) = (share.start % lines, share.start / lines);
        for _ in share {
            visit(j, k);
            (j, k) = if j + 1 == lines { (0, k + 1) } else { (j + 1, k) };
        }
    }

    /// Visits each line `(j, k)` after `(j-1, k)` and `(j, k-1)`; with `BACK`, after `(j+1, k)` and `(j, k+1)`.
    ///
    /// A thread takes a band of lines through all planes, behind the thread before it, and calls `enter` with
    /// its band as it comes to each plane. A short line is done before its last result is ready, so several
    /// planes then go at once, each a line behind the other. A job may hold one wavefront only.
    #[inline(always)]
    pub fn wavefront<const BACK: bool>(
        &self,
        Shape([len, lines, planes]): Shape,
        mut enter: impl FnMut(Range<usize>, usize),
        mut visit: impl FnMut(usize, usize),
    ) {
        let band = self.share(lines);
        let ahead = if BACK { self.index + 1 } else { self.index.wrapping_sub(1) };
        let plane = |done: usize| if BACK { planes - 1 - done } else { done };
        let mut done = 0;
        while done < planes {
            let together = (planes - done).min(if len <= SHORT_LINE { TOGETHER } else { 1 });
            for next in done..done + together {
                enter(band.clone(), plane(next));
            }
            if ahead < self.count {
                wait_until(|| self.progress[ahead].0.load(Acquire) >= done + together);
            }
            for step in 0..band.len() + together - 1 {
                for lag in (step + 1).saturating_sub(band.len())..together.min(step + 1) {
                    visit(
                        if BACK { band.end - 1 - (step - lag) } else { band.start + (step - lag) },
                        plane(done + lag),
                    );
                }
            }
            done += together;
            if self.count > 1 {
                self.progress[self.index].0.store(done, Release);
            }
        }
    }
}

/// A thread that leaves, even by panic, holds up nobody.
impl Drop for Seat<'_> {
    fn drop(&mut self) {
        if let Some(progress) = self.progress.get(self.index) {
            progress.0.store(usize::MAX, Release);
        }
    }
}
