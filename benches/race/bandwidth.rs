//! Each kernel's traffic per second, against that of a bare loop over as much memory.

use crate::table::heading;
use crate::workload::Workload;
use ilucg::{Matrix, Mode, Preconditioner};
use std::hint::black_box;
use std::time::Instant;

/// On each level 38 passes over 4-byte arrays: 11 to smooth, 9 to restrict, 1 to prolong and 17 to smooth again.
/// The levels add up to 8/7 of the finest. The vectors in and out are converted from and to 8 bytes.
const CYCLE_BYTES: f64 = 38.0 * 4.0 * 8.0 / 7.0 + 24.0;

fn best_seconds(mut run: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    };
    (0..15).map(once).fold(f64::INFINITY, f64::min)
}

/// The seconds of a loop that, like a product, reads eight arrays and writes one.
fn bare_loop(n: usize, threads: usize) -> f64 {
    // The offsets keep the arrays from all falling into the same cache sets.
    let (arrays, mut sums): ([Vec<f64>; 8], _) =
        (std::array::from_fn(|at| vec![1.0; n + 72 * at]), vec![1.0; n]);
    let add = |start: usize, sums: &mut [f64]| {
        let [a, b, c, d, e, f, g, h] = std::array::from_fn(|at| &arrays[at][72 * at + start..][..sums.len()]);
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = a[i] + b[i] + c[i] + d[i] + e[i] + f[i] + g[i] + h[i];
        }
        black_box(sums);
    };
    best_seconds(|| {
        std::thread::scope(|scope| {
            for (part, sums) in sums.chunks_exact_mut(n / threads).enumerate() {
                scope.spawn(move || add(part * (n / threads), sums));
            }
        })
    })
}

/// A last row for the table of threads: what the memory allows.
pub fn report_threads(side: usize) {
    let [one, two] = [1, 2].map(|threads| 1e3 * bare_loop(side.pow(3), threads));
    println!(
        "| A bare loop over nine arrays of {side}x{side}x{side} | {one:.1} | {two:.1} | {:.2} | |",
        one / two
    );
}

pub fn report(side: usize) {
    let system = Workload::steady("dd", [side; 3]).steps.remove(0);
    let (a, b) = (system.grid.unwrap().matrix().unwrap(), system.b);
    let (mut out, bare) = (b.clone(), 72.0 * b.len() as f64 / bare_loop(b.len(), 1));
    heading(
        &format!("Kernels on {side}x{side}x{side}, where a bare loop moves {:.1} GB/s", 1e-9 * bare),
        &["Kernel", "Bytes a row", "Nanoseconds a row", "GB/s", "Share"],
    );
    let row = |name: &str, bytes: f64, rows: usize, seconds: f64| {
        let rate = bytes * rows as f64 / seconds;
        let nanoseconds = 1e9 * seconds / rows as f64;
        println!(
            "| {name} | {bytes:.0} | {nanoseconds:.1} | {:.1} | {:.0} % |",
            1e-9 * rate,
            100.0 * rate / bare
        );
    };
    for (name, transpose) in [("Stencil product", false), ("Its transpose", true)] {
        row(name, 72.0, b.len(), best_seconds(|| a.apply(transpose, &b, &mut out).unwrap()));
    }
    let solves = [
        ("Both sweeps of ILU", "precond=ilu", Mode::Whole, 88.0),
        ("Their transposes", "precond=ilu", Mode::WholeTransposed, 88.0),
        ("Multigrid cycle", "precond=multigrid", Mode::Whole, CYCLE_BYTES),
    ];
    for (name, options, mode, bytes) in solves {
        let m = Preconditioner::new(&a, options).unwrap();
        row(name, bytes, b.len(), best_seconds(|| m.apply(mode, &b, &mut out).unwrap()));
    }

    let system = Workload::holed(48).steps.remove(0);
    let (csr, n) = (system.csr, system.b.len());
    let a = Matrix::from_csr(&csr.row_start, &csr.columns, &csr.values, 0).unwrap();
    let seconds = best_seconds(|| a.apply(false, &system.b, &mut out[..n]).unwrap());
    let bytes = 20.0 + 12.0 * csr.values.len() as f64 / n as f64;
    row("Compressed-row product, on the matrix that is no box", bytes, n, seconds);
}
