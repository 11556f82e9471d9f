//! `make bench`: this library against hypre, PETSc and SPARSKIT, in one run. Arguments choose sections.
#![allow(unsafe_code)]

mod bandwidth;
mod bare;
mod callbacks;
#[path = "../../tests/rust/cells.rs"]
mod cells;
mod files;
#[path = "../../tests/rust/flows.rs"]
mod flows;
mod peers;
mod plot;
mod processes;
mod runner;
mod scaling;
mod table;
mod workload;

use ilucg::gallery;
use runner::Runner::{self, Bare, Csr, Peer, Stencil, Threads};
use runner::{race, race_at_least};
use table::heading;
use workload::Workload;

const SMALL: [usize; 3] = [15, 15, 30];

/// Ten times the unknowns.
const TENFOLD: f64 = 2.155;

/// A row for each workload; returns the names and ratios.
fn against_peers(title: &str, ours: Runner, workloads: impl Iterator<Item = Workload>) -> Vec<(String, f64)> {
    let title = &format!("{title}, against {}", runner::peer_versions());
    heading(title, &["Workload", "ilucg, ms", "Cycles", "Fastest peer", "Peer, ms", "Iterations", "Ratio"]);
    let row = |workload: Workload| {
        let peer = peers::fastest(&workload);
        let [ours, theirs] = race([ours, peer], &workload);
        let (ratio, [our_ms, their_ms]) =
            (theirs.seconds / ours.seconds, [ours, theirs].map(|t| 1e3 * t.seconds));
        let cycles =
            format!("{}{}", ours.cycles, if ours.escalations > 0 { ", with a fallback" } else { "" });
        let (what, peer, count) = (&workload.name, peers::label(peer), theirs.iterations);
        println!("| {what} | {our_ms:.2} | {cycles} | {peer} | {their_ms:.2} | {count} | **{ratio:.1}** |");
        (workload.name, ratio)
    };
    workloads.map(row).collect()
}

fn with_mean(ratios: Vec<(String, f64)>) -> Vec<(String, f64)> {
    let mean = ratios.iter().map(|ratio| ratio.1.ln() / ratios.len() as f64).sum::<f64>().exp();
    println!("| Geometric mean | | | | | | **{mean:.1}** |");
    ratios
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
        assert!(timings[1].worst_share < 100.0, "{label} did not converge");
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

fn threads(title: &str) {
    heading(
        title,
        &["Workload", "One, ms", "Two, ms", "Ratio", "A bare loop", "Processor time, two over one"],
    );
    let boxes = [[64; 3], [128; 3]].into_iter().map(|cells| Workload::steady("dd", cells));
    for workload in boxes.chain(std::iter::once_with(|| Workload::field("vessel", TENFOLD))) {
        let [one, two, bare_one, bare_two] =
            race_at_least(11, [Threads(1), Threads(2), Bare(1), Bare(2)], &workload);
        let (ms, processor_time) =
            ([one, two].map(|timing| 1e3 * timing.seconds), two.processor_seconds / one.processor_seconds);
        println!(
            "| {} | {:.1} | {:.1} | **{:.2}** | {:.2} | {processor_time:.2} |",
            workload.name,
            ms[0],
            ms[1],
            ms[0] / ms[1],
            bare_one.seconds / bare_two.seconds
        );
    }
}

/// Writes the systems that `benches/hosts` runs on several ranks.
fn write_for_mpi() {
    for name in ["plain", "vessel", "bubbles", "aquifer", "pebbles"] {
        files::write(name, &Workload::field(name, 1.0));
    }
    flows::NAMES.into_iter().for_each(|name| files::write(name, &Workload::transport(name, 1.0)));
    cells::NAMES.into_iter().for_each(|name| files::write(name, &Workload::coupled(name, 1.0)));
    files::write("dd", &Workload::steady("dd", [96; 3]));
    files::write("tenfold", &Workload::field("vessel", TENFOLD));
}

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match &chosen[..] {
        [word, kind, peer @ ..] if word == "once" => return processes::solve_once(kind, peer),
        [word] if word == "bound" => {
            assert_eq!(
                std::thread::available_parallelism().unwrap().get(),
                1,
                "OpenMP has not bound this thread"
            );
            return threads("Threads under `OMP_PROC_BIND=true`");
        }
        _ => {}
    }
    let wants = |section: &str| chosen.is_empty() || chosen.iter().any(|name| name == section);
    let four =
        |cells| ["dd", "nn", "rot", "bubble"].into_iter().map(move |kind| Workload::steady(kind, cells));
    let dd = |cells| Workload::steady("dd", cells);
    let in_folder = |inner: &str, are_coupled: bool| {
        std::env::var("ILUCG_SYSTEMS")
            .ok()
            .and_then(|folder| files::workloads(&(folder + inner), are_coupled))
    };
    let recorded = || in_folder("", false);
    let mut ratios = Vec::new();
    if wants("small") {
        ratios.extend(against_peers("The papers' grid", Stencil(""), four(SMALL)));
    }
    if wants("first") {
        processes::report_first_solves();
    }
    if wants("medium") {
        ratios.extend(against_peers("A quarter of a million cells", Stencil(""), four([64; 3])));
    }
    if wants("large") {
        ratios.extend(against_peers("Two million cells", Stencil(""), std::iter::once([128; 3]).map(dd)));
    }
    if wants("transient") {
        ratios.extend(against_peers("Transients", Stencil(""), transients()));
    }
    if wants("shapes") {
        let shapes = [[512, 1, 512], [100, 100, 4], [800, 8, 8], [8, 800, 8], [8, 8, 800]];
        ratios.extend(against_peers(
            "Flat grids and stretched cells",
            Stencil(""),
            shapes.into_iter().map(dd),
        ));
    }
    if wants("general") {
        ratios.extend(against_peers(
            "A matrix that is no box",
            Stencil(""),
            std::iter::once(Workload::holed(48)),
        ));
    }
    if wants("field") {
        let cases = gallery::field_names().map(|name| Workload::field(name, 1.0));
        ratios.extend(with_mean(against_peers("From the field", Csr(""), cases)));
    }
    if wants("tenfold") {
        let cases = ["vessel", "bubbles"].into_iter().map(|name| Workload::field(name, TENFOLD));
        ratios.extend(against_peers("At ten times the size", Csr(""), cases));
    }
    if wants("files") {
        match recorded() {
            Some(workloads) => drop(with_mean(against_peers("From files", Csr(""), workloads))),
            None => println!("\nThe section 'files' is skipped: ILUCG_SYSTEMS names no folder."),
        }
    }
    if wants("transport") {
        let cases = flows::NAMES.into_iter().map(|name| Workload::transport(name, 1.0));
        ratios.extend(with_mean(against_peers("Transport", Csr(""), cases)));
    }
    if wants("recorded") {
        match in_folder("/recorded", false) {
            Some(workloads) => drop(with_mean(against_peers("Recorded transport", Csr(""), workloads))),
            None => println!("\nThe section 'recorded' is skipped: ILUCG_SYSTEMS has no such folder."),
        }
    }
    if wants("coupled") {
        let made = cells::NAMES.into_iter().map(|name| Workload::coupled(name, 1.0));
        let cases = made.chain(in_folder("/recorded", true).into_iter().flatten());
        ratios.extend(with_mean(against_peers("Coupled systems", Csr(""), cases)));
    }
    if wants("growth") {
        let scalar =
            flows::NAMES.into_iter().map(|name| [1.0, TENFOLD].map(|scale| Workload::transport(name, scale)));
        let coupled =
            cells::NAMES.into_iter().map(|name| [1.0, TENFOLD].map(|scale| Workload::coupled(name, scale)));
        scaling::report_growth(scalar.chain(coupled));
    }
    if let Some(workloads) = recorded().filter(|_| wants("history")) {
        let runs = workloads.filter(|workload| workload.steps.len() > 1).chain(transients());
        side_by_side("The history", ["`guess=x`, ms", "`guess=auto`, ms"], [Csr("guess=x"), Csr("")], runs);
    }
    if wants("callback") {
        let field = ["plain", "vessel", "bubbles"].into_iter().map(|name| Workload::field(name, 1.0));
        callbacks::report([SMALL, [64; 3]].into_iter().map(dd).chain(field).chain(transients().take(1)));
    }
    if wants("csr") {
        side_by_side("A grid given as CSR", ["CSR, ms", "Stencil, ms"], [Csr(""), Stencil("")], transients());
    }
    if wants("tests") {
        let field = ["vessel", "aquifer", "skewed"].map(|name| Workload::field(name, 1.0));
        let workloads = [dd(SMALL), Workload::steady("nn", [64; 3]), Workload::transient(SMALL, 200)]
            .into_iter()
            .chain(field);
        side_by_side(
            "The convergence tests",
            ["`stop=auto`, ms", "`stop=rhs`, ms"],
            [Csr(""), Csr("stop=rhs")],
            workloads,
        );
    }
    if wants("threads") {
        threads("Threads");
        processes::with_bound_threads();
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
    if wants("mpi") {
        write_for_mpi();
    }
    if !ratios.is_empty() {
        plot::draw("target/ratios.svg", &ratios).unwrap();
    }
}
