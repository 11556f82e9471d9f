//! The sections that need a process of their own, which is this program again.

use crate::runner::Runner::{self, Stencil};
use crate::table::heading;
use crate::workload::Workload;
use crate::{SMALL, peers};
use std::process::Command;

const KINDS: [&str; 4] = ["dd", "nn", "rot", "bubble"];

fn again(arguments: &[&str]) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(arguments);
    command
}

/// Runs the section `bound` in a host that has an OpenMP runtime, which binds its first thread.
pub fn with_bound_threads() {
    let status = again(&["bound"]).env("LD_PRELOAD", "libgomp.so.1").env("OMP_PROC_BIND", "true").status();
    assert!(status.unwrap().success());
}

/// Prints the seconds of one solve by us, or by a peer with this setting. The peers' own start-up is not counted.
pub fn solve_once(kind: &str, peer: &[String]) {
    let runner = match peer {
        [name, setting] => Runner::Peer(name.clone().leak(), setting.clone().leak()),
        _ => Stencil(""),
    };
    println!("{}", runner.run(&Workload::steady(kind, SMALL)).seconds);
}

pub fn report_first_solves() {
    heading(
        "The first solve of a process, page faults included",
        &["Workload", "ilucg, ms", "Fastest peer", "Peer, ms", "Ratio"],
    );
    for kind in KINDS {
        let workload = Workload::steady(kind, SMALL);
        let peer @ Runner::Peer(name, setting) = peers::fastest(&workload) else {
            unreachable!("it is a peer")
        };
        let once = |peer: &[&str]| {
            let output = again(&["once", kind]).args(peer).output().unwrap();
            1e3 * String::from_utf8_lossy(&output.stdout)
                .trim()
                .parse::<f64>()
                .expect("it prints its seconds")
        };
        let mut rounds: Vec<_> = (0..11).map(|_| [once(&[]), once(&[name, setting])]).collect();
        let [ours, theirs] = [0, 1].map(|side| {
            rounds.sort_by(|a, b| a[side].total_cmp(&b[side]));
            rounds[rounds.len() / 2][side]
        });
        println!(
            "| {} | {ours:.2} | {} | {theirs:.2} | **{:.1}** |",
            workload.name,
            peers::label(peer),
            theirs / ours
        );
    }
}
