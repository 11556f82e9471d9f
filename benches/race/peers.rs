//! The peers' settings, and which is the fastest on a workload.

use crate::runner::Runner::{self, Peer};
use crate::workload::Workload;

/// The settings end in the number of steps for which a set-up is kept.
const PFMG: [&str; 9] = [
    "bicgstab 1 0 1 1",
    "bicgstab 2 1 0 1",
    "bicgstab 2 1 1 1",
    "gmres 1 0 1 1",
    "gmres 2 1 0 1",
    "gmres 2 1 1 1",
    "bicgstab 1 0 1 10",
    "bicgstab 2 1 0 10",
    "bicgstab 2 1 1 10",
];
const PFMG_CG: [&str; 6] =
    ["cg 1 0 1 1", "cg 2 1 0 1", "cg 2 1 1 1", "cg 1 0 1 99", "cg 2 1 0 99", "cg 2 1 1 99"];
const BOOMERAMG: [&str; 3] = ["bicgstab 1 0.25 1", "bicgstab 2 0.25 1", "bicgstab 0 0.5 1"];
const BOOMERAMG_CG: [&str; 8] = [
    "cg 1 0.25 1",
    "cg 2 0.25 1",
    "cg 0 0.5 1",
    "cg 1 0.25 6",
    "cg 0 0.5 6",
    "cg 1 0.25 99",
    "cg 2 0.25 99",
    "cg 0 0.5 99",
];

macro_rules! cpr {
    ($pressure:literal) => {
        (
            "CPR with BoomerAMG",
            concat!(
                "-ksp_max_it 60 -ksp_type bcgs -cpr_pc_hypre_boomeramg_coarsen_type HMIS -cpr_pc_hypre_boomeramg_agg_nl 1 ",
                "-cpr_pc_hypre_boomeramg_interp_type ext+i -cpr_pc_hypre_boomeramg_P_max 4 -cpr_pressure ",
                $pressure
            ),
        )
    };
}

/// PETSc's settings for a nonsymmetric matrix, with their labels. The limit ends those that do not converge.
const PETSC: [(&str, &str); 7] = [
    ("ILU(0)", "-ksp_max_it 1000 -ksp_type bcgs -pc_type ilu"),
    ("ILU(1)", "-ksp_max_it 500 -ksp_type bcgs -pc_type ilu -pc_factor_levels 1"),
    ("ILU(2)", "-ksp_max_it 300 -ksp_type bcgs -pc_type ilu -pc_factor_levels 2"),
    ("SOR", "-ksp_max_it 300 -ksp_type bcgs -pc_type sor"),
    ("ILU(0), GMRES", "-ksp_max_it 200 -ksp_type gmres -pc_type ilu"),
    ("ILU(1), GMRES", "-ksp_max_it 200 -ksp_type gmres -pc_type ilu -pc_factor_levels 1"),
    ("SOR, GMRES", "-ksp_max_it 200 -ksp_type gmres -pc_type sor"),
];

/// The same on blocks. CPR is tried with each unknown of a cell as the pressure.
const BLOCKS: [(&str, &str); 6] = [
    ("block ILU(0)", "-ksp_max_it 500 -ksp_type bcgs -pc_type ilu"),
    ("block ILU(1)", "-ksp_max_it 300 -ksp_type bcgs -pc_type ilu -pc_factor_levels 1"),
    cpr!(0),
    cpr!(1),
    cpr!(2),
    cpr!(3),
];

fn candidates(workload: &Workload) -> Vec<Runner> {
    let (first, is_sequence) = (&workload.steps[0], workload.steps.len() > 1);
    let is_symmetric = first.matrix().summary().unwrap().is_symmetric;
    let (mut found, is_large) = (Vec::new(), workload.unknowns() > 500_000);
    let mut add = |name, settings: &[&'static str]| {
        found.extend(
            settings
                .iter()
                .filter(|setting| is_sequence || setting.ends_with(" 1"))
                .map(|setting| Peer(name, setting)),
        );
    };
    if first.block > 1 {
        let blocks = BLOCKS.iter().take(2 + first.block).map(|setting| Peer("blocks", setting.1));
        let scalar = PETSC[..2].iter().map(|setting| Peer("petsc", setting.1));
        // BoomerAMG fails on the recordings, which have zeros on their diagonals.
        let amg = BOOMERAMG[..1].iter().filter(|_| !is_sequence).map(|setting| Peer("boomeramg", setting));
        return blocks.chain(scalar).chain(amg).collect();
    }
    // What is left out is several times behind, and takes minutes to say so.
    if first.grid.is_some() && !(is_large && is_symmetric) {
        add("hypre", if is_symmetric { &PFMG_CG } else { &PFMG });
    }
    if is_symmetric || first.grid.is_none() || !is_sequence && workload.unknowns() < 200_000 {
        add("boomeramg", if is_symmetric { &BOOMERAMG_CG } else { &BOOMERAMG });
    }
    match is_symmetric {
        _ if is_large => {}
        true => found.push(Peer("petsc", "-ksp_type cg -pc_type icc")),
        // On a transient or a large box, the later ones are far behind.
        false if first.grid.is_some() && (is_sequence || workload.unknowns() > 200_000) => {
            found.extend(PETSC[..2].iter().map(|setting| Peer("petsc", setting.1)))
        }
        false => found.extend(PETSC.map(|setting| Peer("petsc", setting.1))),
    }
    found
}

/// The fastest setting that reaches the tolerance. A peer may miss it by rounding, up to a factor of two.
pub fn fastest(workload: &Workload) -> Runner {
    let timed = candidates(workload).into_iter().map(|peer| (peer, peer.run(workload)));
    let mut field: Vec<_> = timed
        .filter(|(_, timing)| timing.worst_share <= 2.0)
        .map(|(peer, timing)| (peer, timing.seconds))
        .collect();
    // One timing is at the mercy of noise, so those that come close get more.
    for _ in 0..3 {
        field.sort_by(|a, b| a.1.total_cmp(&b.1));
        let close = 1.5 * field.first().expect("no peer solved it").1;
        field.retain(|(_, seconds)| *seconds < close);
        if field.len() > 1 && close < 3.0 {
            field.iter_mut().for_each(|(peer, seconds)| *seconds = seconds.min(peer.run(workload).seconds));
        }
    }
    field.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("no peer solved it").0
}

/// A peer as the tables name it.
pub fn label(peer: Runner) -> String {
    match peer {
        Peer("hypre", setting) => format!("PFMG {setting}"),
        Peer("boomeramg", setting) => format!("BoomerAMG {setting}"),
        Peer(name, setting) => {
            let known = if name == "blocks" { &BLOCKS[..] } else { &PETSC };
            format!("PETSc {}", known.iter().find(|known| known.1 == setting).map_or("ICC", |known| known.0))
        }
        _ => unreachable!("it is a peer"),
    }
}
