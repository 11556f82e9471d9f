//! Each kernel's traffic per second, against that of a bare loop over as much memory.

use crate::bare::BareLoop;
use crate::table::heading;
use crate::workload::Workload;
use ilucg::{Matrix, Mode, Preconditioner};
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

pub fn report(side: usize) {
    let system = Workload::steady("dd", [side; 3]).steps.remove(0);
    let (a, b) = (system.grid.unwrap().matrix().unwrap(), system.b);
    let (mut out, mut bare) = (b.clone(), BareLoop::new(b.len()));
    let bare = 72.0 * b.len() as f64 / best_seconds(|| _ = bare.seconds(1, 1));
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
