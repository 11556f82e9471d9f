//! `make bench`: this library against hypre, PETSc and SPARSKIT, in one run. Arguments choose sections.
#![allow(unsafe_code)]

mod bandwidth;
mod plot;
mod runner;
mod scaling;
mod table;
mod workload;

use runner::Runner::{self, Csr, Peer, Stencil, Threads};
use runner::race;
use table::heading;
use workload::Workload;

const SMALL: [usize; 3] = [15, 15, 30];

const HYPRE: [Runner; 6] = [
    Peer("hypre", "bicgstab 1 0 1 1"),
    Peer("hypre", "bicgstab 2 1 0 1"),
    Peer("hypre", "bicgstab 2 1 1 1"),
    Peer("hypre", "gmres 1 0 1 1"),
    Peer("hypre", "gmres 2 1 0 1"),
    Peer("hypre", "gmres 2 1 1 1"),
];

/// The same, keeping each set-up for ten steps.
const HYPRE_KEEPING: [Runner; 3] = [
    Peer("hypre", "bicgstab 1 0 1 10"),
    Peer("hypre", "bicgstab 2 1 0 10"),
    Peer("hypre", "bicgstab 2 1 1 10"),
];

const PETSC: [Runner; 2] = [
    Peer("petsc", "-ksp_type bcgs -pc_type ilu -ksp_norm_type unpreconditioned"),
    Peer("petsc", "-ksp_type bcgs -pc_type ilu -ksp_norm_type unpreconditioned -pc_factor_levels 1"),
];

/// The fastest setting that reaches the tolerance. A peer may miss it by rounding, up to a factor of two.
fn fastest_peer(workload: &Workload) -> Runner {
    // Beyond a million unknowns PETSc's ILU is eight times behind hypre, and takes minutes to say so.
    let petsc = if workload.unknowns() < 1_000_000 { &PETSC[..] } else { &[] };
    let keeping = if workload.steps.len() > 1 { &HYPRE_KEEPING[..] } else { &[] };
    let hypre = if workload.steps[0].grid.is_some() { &HYPRE[..] } else { &[] };
    let timed = hypre.iter().chain(keeping).chain(petsc).map(|peer| (*peer, peer.run(workload)));
    let mut field: Vec<_> = timed
        .filter(|(_, timing)| timing.worst_residual <= 2e-8)
        .map(|(peer, timing)| (peer, timing.seconds))
        .collect();
    // One timing is at the mercy of noise, so those that come close get more.
    for _ in 0..3 {
        field.sort_by(|a, b| a.1.total_cmp(&b.1));
        let close = 1.6 * field.first().expect("no peer solved it").1;
        field.retain(|(_, seconds)| *seconds < close);
        field
            .iter_mut()
            .filter(|_| close < 3.0)
            .for_each(|(peer, seconds)| *seconds = seconds.min(peer.run(workload).seconds));
    }
    field.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("no peer solved it").0
}

/// A row for each workload; returns the names and ratios.
fn against_peers(title: &str, workloads: impl Iterator<Item = Workload>) -> Vec<(String, f64)> {
    heading(
        title,
        &["Workload", "ilucg, ms", "Iterations", "Fastest peer", "Peer, ms", "Iterations", "Ratio"],
    );
    let row = |workload: Workload| {
        let peer @ Peer(name, setting) = fastest_peer(&workload) else { unreachable!() };
        let setting = if name == "hypre" {
            setting
        } else if setting.ends_with('1') {
            "ILU(1)"
        } else {
            "ILU(0)"
        };
        let [ours, theirs] = race([Stencil(""), peer], &workload);
        let (ratio, [our_ms, their_ms]) =
            (theirs.seconds / ours.seconds, [ours, theirs].map(|t| 1e3 * t.seconds));
        let (what, our_count, their_count) = (&workload.name, ours.iterations, theirs.iterations);
        println!(
            "| {what} | {our_ms:.2} | {our_count} | {name} {setting} | {their_ms:.2} | {their_count} | **{ratio:.1}** |"
        );
        (workload.name, ratio)
    };
    workloads.map(row).collect()
}

fn per_iteration() {
    heading("One iteration on dd 15x15x30", &["ilucg", "Microseconds", "Peer", "Microseconds", "Ratio"]);
    let workload = Workload::steady("dd", SMALL);
    let pairs = [
        ("method=dlm1", "SPARSKIT, ILU(0) with CGNR", Peer("sparskit", "")),
        (
            "method=orthomin k=1 precond=milu alpha=30",
            "PETSc, GCR restarted every 2 steps, with ILU",
            Peer("petsc", "-ksp_type gcr -ksp_gcr_restart 2 -pc_type ilu"),
        ),
        (
            "method=gmres k=30 precond=ilu",
            "PETSc, GMRES(30) with ILU",
            Peer("petsc", "-ksp_type gmres -ksp_gmres_restart 30 -ksp_pc_side right -pc_type ilu"),
        ),
    ];
    for (options, label, peer) in pairs {
        let timings = race([Stencil(options), peer], &workload);
        assert!(timings[1].worst_residual < 1e-6, "{label} did not converge");
        let [ours, theirs] = timings.map(|timing| 1e6 * timing.seconds_per_iteration());
        println!("| `{options}` | {ours:.1} | {label} | {theirs:.1} | **{:.1}** |", theirs / ours);
    }
}

fn transients() -> impl Iterator<Item = Workload> {
    [(SMALL, 200), ([32; 3], 100)].into_iter().map(|(cells, steps)| Workload::transient(cells, steps))
}

/// A table of the times of two runners.
fn side_by_side(
    title: &str,
    labels: [&str; 2],
    runners: [Runner; 2],
    workloads: impl Iterator<Item = Workload>,
) {
    heading(title, &["Workload", labels[0], labels[1], "Ratio"]);
    for workload in workloads {
        let [first, second] = race(runners, &workload).map(|timing| 1e3 * timing.seconds);
        println!("| {} | {first:.2} | {second:.2} | **{:.2}** |", workload.name, first / second);
    }
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let wants = |section: &str| chosen.is_empty() || chosen.iter().any(|name| name == section);
    let four =
        |cells| ["dd", "nn", "rot", "bubble"].into_iter().map(move |kind| Workload::steady(kind, cells));
    let dd = |cells| Workload::steady("dd", cells);
    let mut ratios = Vec::new();
    if wants("small") {
        ratios.extend(against_peers("The papers' grid", four(SMALL)));
    }
    if wants("medium") {
        ratios.extend(against_peers("A quarter of a million cells", four([64; 3])));
    }
    if wants("large") {
        ratios.extend(against_peers("Two million cells", std::iter::once([128; 3]).map(dd)));
    }
    if wants("transient") {
        ratios.extend(against_peers("Transients", transients()));
    }
    if wants("shapes") {
        let shapes = [[512, 1, 512], [100, 100, 4], [800, 8, 8], [8, 800, 8], [8, 8, 800]];
        ratios.extend(against_peers("Flat grids and stretched cells", shapes.into_iter().map(dd)));
    }
    if wants("general") {
        ratios.extend(against_peers("A matrix that is no box", std::iter::once(Workload::holed(48))));
        let labels = ["PETSc, ms", "ilucg, ms"];
        side_by_side(
            "The same against ILU(0)",
            labels,
            [PETSC[0], Csr("")],
            std::iter::once(Workload::holed(48)),
        );
    }
    if wants("csr") {
        side_by_side("A grid given as CSR", ["CSR, ms", "Stencil, ms"], [Csr(""), Stencil("")], transients());
    }
    if wants("threads") {
        let runners = [Threads(1), Threads(2)];
        side_by_side(
            "Threads",
            ["One, ms", "Two, ms"],
            runners,
            [SMALL, [64; 3], [128; 3]].into_iter().map(dd),
        );
        bandwidth::report_threads(128);
    }
    if wants("iteration") {
        per_iteration();
    }
    if wants("bandwidth") {
        bandwidth::report(128);
    }
    if wants("scaling") {
        scaling::report();
    }
    if !ratios.is_empty() {
        plot::draw("target/ratios.svg", &ratios).unwrap();
    }
}
