//! Public matrices, which are not part of this project. `make test` runs these if `ILUCG_MATRICES` names their folder.

use crate::common::*;
use crate::files::dense;
use ilucg::io::{SystemFile, read_vector};
use std::path::PathBuf;

fn folder() -> PathBuf {
    std::env::var_os("ILUCG_MATRICES").expect("ILUCG_MATRICES must name the folder of public matrices").into()
}

#[test]
#[ignore = "needs the public matrices"]
fn default_options_solve_them_all() {
    let folder = folder();
    for (name, order, entries) in [
        ("sherman1.mtx", 1000, 3750),
        ("sherman5.mtx", 3312, 20793),
        ("orsirr_1.mtx", 1030, 6858),
        ("saylr1.rua", 238, 1128),
        ("pores_1.mtx", 30, 180),
        ("steam1.mtx", 240, 2248),
        ("watt_2.mtx", 1856, 11550),
        ("olm500.mtx", 500, 1996),
        ("utm300.rua", 300, 3155),
        ("e05r0500.mtx", 236, 5846),
        ("west0479.rua", 479, 1888),
        ("bcsstk01.rsa", 48, 400),
    ] {
        let file = SystemFile::read(folder.join(name)).unwrap();
        let nonzeros = dense(&file.matrix).into_iter().enumerate().filter(|entry| entry.1 != 0.0);
        let mut system = System {
            entries: nonzeros.map(|(at, value)| (at / order, at % order, value)).collect(),
            b: Vec::new(),
        };
        assert_eq!((file.matrix.order(), system.entries.len()), (order, entries), "{name}");
        let supplied =
            file.rhs.or_else(|| read_vector(folder.join(name.replace(".mtx", "_rhs1.mtx")), order).ok());
        for b in supplied
            .into_iter()
            .chain([system.times(&vec![1.0; order]), system.times(&Random(1).vector(order))])
        {
            system.b = b;
            // Renumbered and transposed too, for matrices like these.
            let transposed =
                System { b: system.transposed().times(&vec![1.0; order]), ..system.transposed() };
            for (system, a) in [
                (&system, &file.matrix),
                (&system.shuffled(1), &system.shuffled(1).matrix()),
                (&transposed, &transposed.matrix()),
            ] {
                let (outcome, x, solver) = attempt(a, &system.b, "");
                outcome.unwrap_or_else(|error| panic!("{name}: {error}"));
                system.assert_solved(&x, 1e-8, name);
                println!(
                    "{name}: {} iterations, {} escalations, {}",
                    solver.statistics().iterations,
                    solver.statistics().escalations,
                    solver.statistics().choice
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the public matrices"]
fn the_format_samples() {
    let folder = folder();
    let read = |name| dense(&SystemFile::read(folder.join(name)).unwrap().matrix);
    assert_eq!(read("full.mtx")[..3], [0.646, 0.276, 0.162]);
    assert_eq!(read("jgl009.mtx").iter().sum::<f64>(), 50.0);
    assert_eq!((read("skew_int32.mtx")[3], read("skew_int32.mtx")[18]), (12.0, -12.0));
}

fn system_of(file: &SystemFile, b: Vec<f64>) -> System {
    let (n, nonzeros) = (b.len(), dense(&file.matrix).into_iter().enumerate().filter(|entry| entry.1 != 0.0));
    System { entries: nonzeros.map(|(at, value)| (at / n, at % n, value)).collect(), b }
}

#[test]
#[ignore = "needs the public matrices"]
fn the_residual_of_lnsp_131_is_true() {
    let folder = folder();
    let file = SystemFile::read(folder.join("lnsp_131.mtx")).unwrap();
    let system = system_of(&file, vec![1.0; 131]);
    let (outcome, x, _) = attempt(&file.matrix, &system.b, "");
    if norm(&system.exact_residual(&x)) > 1e-8 * norm(&system.b) {
        assert_fails(outcome, ilucg::Status::Stagnation, "rounding");
    }
}

#[test]
#[ignore = "needs the public matrices"]
fn auto_is_never_much_worse_than_plain_incomplete_lu() {
    let folder = folder();
    for name in ["sherman2.rua", "olm1000.mtx", "olm500.mtx", "sherman5.mtx", "orsirr_1.mtx", "watt_2.mtx"] {
        let file = SystemFile::read(folder.join(name)).unwrap();
        let ones = vec![1.0; file.matrix.order()];
        let b = file.rhs.clone().unwrap_or_else(|| system_of(&file, ones.clone()).times(&ones));
        let [auto, plain] = ["", "precond=ilu"].map(|options| {
            let (outcome, _, solver) = attempt(&file.matrix, &b, options);
            outcome.map(|()| solver.statistics().precond_solves).unwrap()
        });
        assert!(auto <= 2 * plain, "{name}: {auto} solves for {plain}");
    }
}
