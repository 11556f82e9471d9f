//! A compiled seven-point callback: beside the same stencil stored, and against peers that get the callback and the diagonal.

use crate::runner::Runner::{self, Callback, Peer, Stencil};
use crate::runner::race;
use crate::scaling::peak_bytes;
use crate::table::heading;
use crate::workload::Workload;

const SHELL: [&str; 5] = [
    "-ksp_type bcgs -pc_type jacobi",
    "-ksp_type bcgsl -pc_type jacobi -ksp_pc_side right",
    "-ksp_type bcgs -pc_type none",
    "-ksp_type cg -pc_type jacobi",
    "-ksp_type cg -pc_type none",
];

/// The fastest of a peer's `settings` that reaches the tolerance, as a table's cell.
fn against(name: &'static str, settings: &[&'static str], workload: &Workload) -> String {
    let timed = settings.iter().map(|setting| (setting, Peer(name, setting).run(workload)));
    let best = timed
        .filter(|(_, timing)| timing.worst_share <= 2.0)
        .min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
    best.map_or("fails".into(), |(setting, _)| {
        let [ours, theirs] = race([Callback(""), Peer(name, setting)], workload);
        format!("**{:.1}**", theirs.seconds / ours.seconds)
    })
}

pub fn report(workloads: impl Iterator<Item = Workload>) {
    heading(
        "Through a callback",
        &[
            "Workload",
            "Callback, ms",
            "Products a step",
            "Time over stored",
            "Memory over stored",
            "PETSc's shell",
            "SLAP's loops",
        ],
    );
    for workload in workloads {
        let [callback, stored] = race([Callback(""), Stencil("")], &workload);
        let memory = |runner: Runner| peak_bytes(|| runner.run(&workload)).1;
        let is_symmetric = workload.steps[0].matrix().summary().unwrap().is_symmetric;
        println!(
            "| {} | {:.2} | {:.1} | **{:.2}** | **{:.2}** | {} | {} |",
            workload.name,
            1e3 * callback.seconds,
            callback.products as f64 / workload.steps.len() as f64,
            callback.seconds / stored.seconds,
            memory(Callback("")) / memory(Stencil("")),
            against("shell", if is_symmetric { &SHELL[3..] } else { &SHELL[..3] }, &workload),
            against("slap", &[if is_symmetric { "cg" } else { "cgs" }], &workload),
        );
    }
}
