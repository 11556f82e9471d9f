//! One suite for the whole table: every method, on every side, with every preconditioner, called every way.

use crate::common::*;
use ilucg::gallery::Problem;
use ilucg::{Preconditioner, Solver, Status};
use std::sync::Arc;

/// Every method with each side that it admits.
pub fn methods_and_sides() -> Vec<String> {
    let pairs = values_of("method").into_iter().flat_map(|method| {
        values_of("side").into_iter().map(move |side| format!("method={method} side={side}"))
    });
    pairs.filter(|options| Solver::new(options).is_ok()).collect()
}

/// Dominant enough for any method to converge, and scaled so that even the unpreconditioned stationary one does.
pub fn mild(skew: f64) -> Problem {
    let coupling = |place: usize| -0.08 - 0.01 * (place % 3) as f64;
    let row = |[i, j, k]: [usize; 3]| {
        let row = [
            1.0 + 0.02 * j as f64,
            coupling(i) - skew,
            coupling(i + 1) + skew,
            -0.1,
            -0.1,
            coupling(k) + skew,
            coupling(k + 1) - skew,
        ];
        (row, ((i + 3 * j + 7 * k) as f64).sin())
    };
    Problem::assemble([7, 5, 4], row).unwrap()
}

fn solves_or_refuses(method: &str) {
    let mut admitted = 0;
    for (problem, precond) in [mild(0.0), mild(0.03)]
        .iter()
        .flat_map(|problem| values_of("precond").into_iter().map(move |precond| (problem, precond)))
    {
        let (system, a, what) = (
            System::from(problem),
            Arc::new(problem.matrix().unwrap()),
            format!("{method} precond={precond}"),
        );
        let (outcome, x, own) = attempt(&a, &system.b, &what);
        if let Err(error) = outcome {
            assert!(error.status() == Status::Option && error.to_string().contains("; "), "{what}: {error}");
            continue;
        }
        system.assert_solved(&x, 1e-8, &what);
        admitted += 1;

        // Orthodir magnifies a preconditioner's rounding, and cannot guard against that of a caller's loop.
        let is_single =
            |precond: &str| ["multigrid", "classical", "block-multigrid", "cpr"].contains(&precond);
        let is_fragile = method.contains("orthodir") && is_single(own.statistics().precond);
        let precision = if is_fragile { "precision=double" } else { "" };
        let m =
            Preconditioner::new(&a, &format!("precond={} {precision}", own.statistics().precond)).unwrap();
        for way in WAYS.into_iter().filter(|_| precond != "none") {
            let (mut solver, mut x) = (Solver::new(method).unwrap(), vec![0.0; a.order()]);
            way.solve(&mut solver, &a, Some(&m), &system.b, &mut x)
                .unwrap_or_else(|error| panic!("{what} {way:?}: {error}"));
            system.assert_solved(&x, 1e-8, &what);
            // `auto` takes CG for a symmetric operator.
            if solver.statistics().method != own.statistics().method {
                assert!(method.contains("auto"), "{what} {way:?}");
                continue;
            }
            // A loop that answers for the preconditioner does not say that it is in single precision.
            assert!(
                precond == "auto"
                    || is_single(&precond) && (is_fragile || way == Way::ReverseAlone)
                    || solver.statistics().iterations.abs_diff(own.statistics().iterations) <= 1,
                "{what} {way:?}"
            );
        }
        let (reduced, x, _) = attempt(&a, &system.b, &format!("{what} reduce=red-black"));
        match reduced {
            Ok(()) => system.assert_solved(&x, 1e-8, &what),
            Err(error) => assert!(
                error.status() == Status::Option && error.to_string().contains("grid"),
                "{what}: {error}"
            ),
        }
    }
    // GCG takes the symmetric part alone, by name or by `auto`.
    assert!(admitted >= if method.contains("gcg") { 4 } else { 6 }, "{method}");
}

#[test]
fn every_combination_solves_or_is_refused_with_advice() {
    // A thread each, so that one failure does not hide the others.
    std::thread::scope(|scope| {
        methods_and_sides().into_iter().for_each(|method| _ = scope.spawn(move || solves_or_refuses(&method)))
    });
}

#[test]
fn refusals_say_what_to_use() {
    let (a, b) = (mild(0.03).matrix().unwrap(), mild(0.0).rhs);
    for (options, words) in [
        ("method=cg", "use method=bicgstab"),
        ("method=gcg precond=ilu", "use precond=symmetric-part"),
        ("method=gcr side=spd precond=ilu", "use precond=symmetric-part"),
        ("method=gcr side=split precond=separable", "use precond=ilu"),
        ("method=cgnr precond=multigrid", "use precond=ilu"),
        ("precond=ic", "use precond=ilu"),
    ] {
        assert_fails(attempt(&a, &b, options).0, Status::Option, words);
    }
    assert_fails(Solver::new("method=chebyshev d=1 c2=1"), Status::Option, "origin");
    let indefinite = System::dense([[1.0, 0.0, 0.0], [0.0, -2.0, 0.0], [0.0, 0.0, 3.0]], [1.0; 3]);
    assert_fails(
        attempt(&indefinite.matrix(), &indefinite.b, "method=cg precond=none").0,
        Status::Breakdown,
        "not definite",
    );
    assert_fails(
        attempt(&indefinite.matrix(), &indefinite.b, "method=gcg").0,
        Status::Preconditioner,
        "not definite",
    );
}
