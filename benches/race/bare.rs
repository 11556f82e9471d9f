//! What the memory allows.

use std::hint::black_box;
use std::time::Instant;

/// A loop that, like a product, reads eight arrays and writes one.
pub struct BareLoop {
    arrays: [Vec<f64>; 8],
    sums: Vec<f64>,
}

impl BareLoop {
    pub fn new(n: usize) -> Self {
        // The offsets keep the arrays from all falling into the same cache sets.
        Self { arrays: std::array::from_fn(|at| vec![1.0; n + 72 * at]), sums: vec![1.0; n] }
    }

    /// The seconds of each of so many passes. The threads do not wait for each other between them.
    pub fn seconds(&mut self, threads: usize, passes: usize) -> f64 {
        let (arrays, share, begun) = (&self.arrays, self.sums.len() / threads, Instant::now());
        let add = |start: usize, sums: &mut [f64]| {
            let [a, b, c, d, e, f, g, h] =
                std::array::from_fn(|at| &arrays[at][72 * at + start..][..sums.len()]);
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = a[i] + b[i] + c[i] + d[i] + e[i] + f[i] + g[i] + h[i];
            }
            black_box(sums);
        };
        std::thread::scope(|scope| {
            for (part, sums) in self.sums.chunks_exact_mut(share).enumerate() {
                scope.spawn(move || {
                    leave_bound_core();
                    (0..passes).for_each(|_| add(part * share, sums))
                });
            }
        });
        begun.elapsed().as_secs_f64() / passes as f64
    }
}

/// A new thread inherits the one core that OpenMP may have bound its parent to.
fn leave_bound_core() {
    #[cfg(target_os = "linux")]
    // SAFETY: the mask has that many bytes.
    unsafe {
        libc::sched_setaffinity(0, size_of::<[u64; 16]>(), [u64::MAX; 16].as_ptr().cast())
    };
}
