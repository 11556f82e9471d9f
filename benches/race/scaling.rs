//! Time and memory of reading a file and of setting up, per unknown, at two sizes.

use crate::runner::{Runner, race_at_least};
use crate::table::heading;
use crate::workload::Workload;
use ilucg::io::{SystemFile, write_matrix};
use ilucg::{Matrix, Preconditioner};
use std::time::Instant;

fn resident_bytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    1024.0 * line.trim().trim_end_matches(" kB").parse::<f64>().unwrap()
}

/// What `work` returns, and how far the resident size has risen meanwhile.
pub fn peak_bytes<T>(work: impl FnOnce() -> T) -> (T, f64) {
    // SAFETY: it only hands free memory back, so that reusing it counts.
    unsafe { libc::malloc_trim(0) };
    std::fs::write("/proc/self/clear_refs", "5").unwrap();
    let before = resident_bytes("VmRSS:");
    (work(), resident_bytes("VmHWM:") - before)
}

/// What `work` returns, and as table cells its nanoseconds and its peak of resident bytes, each over n.
fn measured<T>(n: usize, work: impl FnOnce() -> T) -> (T, String) {
    let ((start, result, end), memory) = peak_bytes(|| (Instant::now(), work(), Instant::now()));
    (result, format!("{:.0} | {:.0}", 1e9 * (end - start).as_secs_f64() / n as f64, memory / n as f64))
}

/// Each workload comes at two sizes.
pub fn report_growth(workloads: impl Iterator<Item = [Workload; 2]>) {
    let columns = [
        "Workload",
        "Cycles",
        "At ten times the size",
        "Time per unknown, over that of the small",
        "Peak bytes per unknown",
        "Over the matrix in CSR",
    ];
    heading("Growth with the size", &columns);
    for [small, large] in workloads {
        let [[first], [second]] =
            [&small, &large].map(|workload| race_at_least(3, [Runner::Csr("")], workload));
        let growth = second.seconds / first.seconds * small.unknowns() as f64 / large.unknowns() as f64;
        // The benchmark's own x does not count.
        let bytes = peak_bytes(|| Runner::Csr("").run(&large)).1 / large.unknowns() as f64 - 8.0;
        let csr = 4.0 + 12.0 * large.steps[0].csr.values.len() as f64 / large.unknowns() as f64;
        let (name, cycles) = (&large.name, [first.cycles, second.cycles]);
        println!(
            "| {name} | {} | {} | **{growth:.2}** | {bytes:.0} | {:.1} |",
            cycles[0],
            cycles[1],
            bytes / csr
        );
    }
}

pub fn report() {
    heading(
        "Reading and set-up, per unknown",
        &["Matrix", "Unknowns", "Reading, ns", "Peak bytes", "Set-up, ns", "Peak bytes"],
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    let boxes = [46, 100].into_iter().map(|side| Workload::steady("dd", [side; 3]));
    for workload in boxes.chain([53, 115].into_iter().map(Workload::holed)) {
        let (csr, n) = (&workload.steps[0].csr, workload.unknowns());
        write_matrix(&path, &Matrix::from_csr(&csr.row_start, &csr.columns, &csr.values, 0).unwrap())
            .unwrap();
        let (file, reading) = measured(n, || SystemFile::read(&path).unwrap());
        let (_, setup) = measured(n, || Preconditioner::new(&file.matrix, "").unwrap());
        println!("| {} | {n} | {reading} | {setup} |", workload.name);
    }
}
