//! Inputs that break other solvers, under every method and way of calling that they apply to.
//!
//! Those that need a process of their own are in `tests/c`, `tests/fortran` and `tests/memory.rs`.

use crate::common::*;
use crate::every_method::{methods_and_sides, mild};
use crate::hard_grids::Model;
use ilucg::{Preconditioner, Result, Solver, Statistics, Status};
use std::sync::Arc;

struct Run {
    what: String,
    outcome: Result,
    x: Vec<f64>,
    statistics: Statistics,
}

/// Every method and side, every way, with ILU; GCG gets the identity. The matrix must be symmetric.
fn runs(system: &System, start: &[f64], options: &str) -> Vec<Run> {
    let a = Arc::new(system.matrix());
    let [ilu, exact] = ["precond=ilu pivots=repair", "precond=symmetric-part"]
        .map(|options| Preconditioner::new(&a, options).ok());
    let run = |method: &String, way: Way| {
        let m = if method.contains("gcg") { exact.as_ref()? } else { ilu.as_ref()? };
        let (mut solver, mut x) = (Solver::new(&format!("{method} {options}")).unwrap(), start.to_vec());
        let outcome = way.solve(&mut solver, &a, Some(m), &system.b, &mut x);
        assert!(
            x.iter().all(|x| x.is_finite())
                || x.iter().zip(start).all(|(x, start)| x.to_bits() == start.to_bits())
        );
        Some(Run {
            what: format!("{method} {options} {way:?}: {outcome:?}"),
            outcome,
            x,
            statistics: solver.statistics().clone(),
        })
    };
    methods_and_sides().iter().flat_map(|method| WAYS.map(|way| run(method, way))).flatten().collect()
}

fn system() -> System {
    System::from(&mild(0.0))
}

impl Run {
    fn status(&self) -> Option<Status> {
        self.outcome.as_ref().err().map(ilucg::Error::status)
    }

    #[track_caller]
    fn assert_solves(&self, system: &System) {
        assert!(self.outcome.is_ok(), "{}", self.what);
        system.assert_solved(&self.x, 1e-8, &self.what);
    }
}

#[test]
fn a_zero_right_hand_side() {
    for run in runs(&system().scaled(1.0, 0.0), &[3.0; 140], "") {
        assert!(run.outcome.is_ok() && run.x == [0.0; 140] && run.statistics.iterations == 0, "{}", run.what);
    }
}

#[test]
fn an_x_that_already_solves() {
    let (mut system, x) = (system(), Random(1).vector(140));
    system.b = system.times(&x);
    for run in runs(&system, &x, "") {
        assert!(run.outcome.is_ok() && run.x == x && run.statistics.iterations == 0, "{}", run.what);
    }
}

#[test]
fn convergence_at_once_or_in_the_middle_of_a_step() {
    let diagonal = |entries: &[f64]| System {
        entries: (0..).zip(entries).map(|(i, entry)| (i, i, *entry)).collect(),
        b: vec![1.0; entries.len()],
    };
    for system in
        [diagonal(&[1.0; 5]), diagonal(&[3.0]), diagonal(&[2.0, 0.5, 2.0, 7.0]), diagonal(&[-2.0, -4.0])]
    {
        for run in runs(&system, &vec![0.0; system.b.len()], "") {
            run.assert_solves(&system);
            assert!(
                run.statistics.iterations == 1 || run.what.contains("split") || run.what.contains("dlm"),
                "{}",
                run.what
            );
        }
        for method in methods_and_sides()
            .iter()
            .filter(|method| !["richardson", "gcg"].iter().any(|name| method.contains(name)))
        {
            let (outcome, x, _) = attempt(&system.matrix(), &system.b, &format!("{method} precond=none"));
            assert!(outcome.is_ok() && system.residual(&x) <= 1e-8, "{method}: {outcome:?}");
        }
    }
}

#[test]
fn scaling_by_1e150_changes_nothing_else() {
    let plain = runs(&system(), &[0.0; 140], "");
    for (a, b) in [
        (1.0, 1e-150),
        (1.0, 1e150),
        (1e150, 1.0),
        (1e-150, 1.0),
        (1e150, 1e150),
        (1e-150, 1e150),
        (1e-30, 1e30),
    ] {
        let scaled = system().scaled(a, b);
        for (run, plain) in runs(&scaled, &[0.0; 140], "").iter().zip(&plain) {
            run.assert_solves(&scaled);
            assert!(
                run.statistics.iterations.abs_diff(plain.statistics.iterations) <= 1,
                "{a:e} {b:e} {}",
                run.what
            );
        }
        // On a solver that has solved the plain system, and from its solution.
        for precond in values_of("precond").iter().filter(|name| *name != "caller") {
            let (_, mut x, mut solver) =
                attempt(&system().matrix(), &system().b, &format!("precond={precond}"));
            let before = solver.statistics().iterations;
            solver
                .solve(&scaled.matrix(), None, &scaled.b, &mut x)
                .unwrap_or_else(|error| panic!("{a:e} {b:e} {error}"));
            scaled.assert_solved(&x, 1e-8, precond);
            assert!(solver.statistics().iterations <= before + 1, "{a:e} {b:e} {precond}");
        }
    }
    let beyond = system().scaled(1e-200, 1e200);
    let (outcome, x, _) = attempt(&beyond.matrix(), &beyond.b, "");
    assert!(outcome.is_err_and(|error| error.status().has_iterate()) && x.iter().all(|x| x.is_finite()));
}

#[test]
fn rows_of_every_scale_with_left_preconditioning() {
    let (mut system, scale) = (System::from(&mild(0.03)), |row: usize| 10f64.powi((row * 7 % 13) as i32 - 6));
    system.entries.iter_mut().for_each(|entry| entry.2 *= scale(entry.0));
    // b is left as it was, so that the large rows must cancel to many digits.
    for method in methods_and_sides().iter().filter(|method| method.contains("left")) {
        let (outcome, x, _) =
            attempt(&system.matrix(), &system.b, &format!("{method} precond=ilu rtol=1e-3"));
        outcome.unwrap_or_else(|error| {
            assert!(error.status() == Status::Stagnation && system.residual(&x) <= 1.0, "{error}")
        });
        let (outcome, x, _) =
            attempt(&system.matrix(), &system.times(&system.b), &format!("{method} precond=ilu"));
        outcome.unwrap();
        assert!(distance(&system.times(&x), &system.times(&system.b)) <= 1.01e-8, "{method}");
        let (outcome, x, _) = attempt(&system.matrix(), &system.b, &format!("{method} precond=ilu"));
        assert!(outcome.is_err() && system.residual(&x) <= 1.0, "{method}");
    }
}

#[test]
fn the_limit_is_exact() {
    let system = System::from(&Model::new([12, 9, 8]).problem());
    for run in runs(&system, &[0.0; 864], "maxiter=7").iter().filter(|run| !run.what.contains("gcg")) {
        assert!(
            run.status() == Some(Status::IterationLimit) && run.statistics.iterations == 7,
            "{}",
            run.what
        );
        assert_near(run.statistics.relative_residual, system.residual(&run.x), 1e-9);
    }
    for (options, limit) in
        [("method=gmres k=4", 11), ("method=gcr k=2", 10), ("method=hybrid steps=3", 25), ("", 0)]
    {
        let (outcome, _, solver) =
            attempt(&system.matrix(), &system.b, &format!("{options} precond=none maxiter={limit}"));
        assert!(
            outcome.is_err_and(|error| error.status() == Status::IterationLimit)
                && solver.statistics().iterations == limit
        );
    }
}

#[test]
fn a_tolerance_beyond_reach() {
    let attainable = runs(&system(), &[0.0; 140], "rtol=1e-14");
    for (run, attainable) in runs(&system(), &[0.0; 140], "rtol=1e-30").iter().zip(attainable) {
        assert!(
            run.status() == Some(Status::Stagnation) && system().residual(&run.x) < 1e-15,
            "{}",
            run.what
        );
        assert!(run.statistics.iterations <= 10 + 4 * attainable.statistics.iterations, "{}", run.what);
    }
    for system in [System::from(&dd([15, 15, 30])), System::from(&dd([9; 3])).shuffled(1)] {
        let (outcome, x, solver) = attempt(&system.matrix(), &system.b, "rtol=1e-30");
        let attainable = attempt(&system.matrix(), &system.b, "rtol=1e-14").2.statistics().iterations;
        assert_fails(outcome, Status::Stagnation, "raise rtol");
        assert!(
            system.residual(&x) < 1e-14
                && solver.statistics().iterations <= 10 + 4 * attainable
                && solver.statistics().escalations == 0,
            "{:?}",
            solver.statistics()
        );
    }
}

#[test]
fn a_missing_or_zero_diagonal() {
    let (missing, swap) = (
        System::dense([[1.0, 1.0], [1.0, 0.0]], [3.0, 1.0]),
        System::dense([[0.0, 1.0], [1.0, 0.0]], [3.0, 1.0]),
    );
    for (system, options) in [
        (&missing, "precond=ilu"),
        (&missing, "method=dlm6"),
        (&missing, "precond=ilu levels=1"),
        (&missing, ""),
        (&swap, ""),
    ] {
        let (outcome, x, _) = attempt(&system.matrix(), &system.b, options);
        outcome.unwrap();
        system.assert_solved(&x, 1e-8, options);
    }
    for options in ["precond=ilu", "method=dlm2", "precond=jacobi", "precond=ssor", "precond=milu levels=2"] {
        assert_fails(
            attempt(&swap.matrix(), &swap.b, options).0,
            Status::Preconditioner,
            "row 0 (1 counting from 1)",
        );
    }
}

#[test]
fn neumann_conditions_all_round() {
    for extents in [[9, 7, 5], [12, 1, 1], [2, 2, 1], [30, 20, 1]] {
        let grid = System::from(&Model { fixed: [false; 6], ..Model::new(extents) }.problem());
        for system in [grid.shuffled(2), grid] {
            for options in [
                "",
                "nullspace=constant",
                "method=dlm2 nullspace=constant",
                "method=cg nullspace=constant",
                "method=gmres precond=ilu nullspace=constant",
            ] {
                let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![5.0; system.b.len()]);
                solver
                    .solve(&system.matrix(), None, &system.b, &mut x)
                    .unwrap_or_else(|error| panic!("{extents:?}: {error}"));
                system.assert_solved(&x, 1e-8, options);
                assert!(options.is_empty() || x.iter().sum::<f64>().abs() <= 1e-12 * norm(&x));
            }
        }
    }
}

#[test]
fn a_system_with_no_solution() {
    let pair = System::dense([[1.0, -1.0], [-1.0, 1.0]], [1.0, 0.0]);
    for run in runs(&pair, &[0.0; 2], "") {
        assert!(
            run.outcome.is_err() && run.statistics.iterations < 1000 && pair.residual(&run.x) <= 1.0,
            "{}",
            run.what
        );
    }
    let mut closed = System::from(&Model { fixed: [false; 6], ..Model::new([9, 7, 5]) }.problem());
    closed.b[0] += 1.0;
    for system in [pair, closed] {
        let (outcome, x, solver) = attempt(&system.matrix(), &system.b, "");
        assert!(
            outcome
                .as_ref()
                .is_err_and(|error| error.status().has_iterate() && error.to_string().contains("consistent")),
            "{outcome:?}"
        );
        assert!(system.residual(&x) <= 1.0 && solver.statistics().iterations < 1000);
    }
}

#[test]
fn nan_or_infinity_in_b_or_x() {
    for bad in [f64::NAN, f64::NEG_INFINITY] {
        let (mut poisoned, mut x) = (system(), [0.0; 140]);
        (poisoned.b[17], x[139]) = (bad, bad);
        runs(&poisoned, &[0.0; 140], "").into_iter().for_each(|run| {
            assert_fails(run.outcome, Status::NotFinite, &format!("b holds {bad} at element 17 (18"))
        });
        runs(&system(), &x, "").into_iter().for_each(|run| {
            assert_fails(run.outcome, Status::NotFinite, &format!("x holds {bad} at element 139 (140"))
        });
    }
}

#[test]
fn nan_in_a_reply() {
    let (system, a) = (system(), system().matrix());
    let m = Preconditioner::new(&a, "precond=ilu").unwrap();
    for method in methods_and_sides() {
        let mut solver =
            Solver::new(&format!("{method} precond=caller provides=transpose+split guess=x")).unwrap();
        for good_replies in [0, 1, 2, 3, 4, 7, usize::MAX] {
            let mut x = vec![0.0; 140];
            solver.rci_start(None, &system.b, &x).unwrap();
            (0..good_replies).take_while(|_| answer(&mut solver, &a, Some(&m))).for_each(drop);
            while let Some(exchange) = solver.rci_next().unwrap() {
                exchange.output[5] = f64::NAN;
            }
            let outcome = solver.rci_finish(&mut x);
            assert!(
                outcome.is_ok() == (good_replies == usize::MAX) && system.residual(&x) <= 1.0,
                "{method} {good_replies}: {outcome:?}"
            );
        }
    }
}

#[test]
fn a_norm_that_overflows_lets_nothing_pass() {
    let rows = [[4.0, -1.0, 0.0], [-1.0, 4.0, -1.0], [0.0, -1.0, 4.0]];
    for options in ["", "reduce=red-black", "stop=initial", "stop=initial reduce=red-black"] {
        for (b, start) in [(1e308, 0.0), (1.7e308, 0.0), (1.0, 4e307), (1.0, 1.7e308)] {
            let (mut x, mut solver) = ([start, 0.0, start], Solver::new(options).unwrap());
            let outcome = solver.solve(&System::dense(rows, [b; 3]).matrix(), None, &[b; 3], &mut x);
            // Judged in units in which nothing overflows.
            let unit = if options.contains("initial") { b.max(start) } else { b };
            let (scaled, y) = (System::dense(rows, [b / unit; 3]), x.map(|x| x / unit));
            let is_small = distance(&scaled.times(&y), &scaled.b) < 1e-7;
            assert!(
                x.iter().all(|x| x.is_finite()) && (outcome.is_err() || is_small),
                "{options} {b} {start}: {x:?}"
            );
        }
    }
}

#[test]
fn an_inconsistent_neumann_system_is_given_up_without_escalating() {
    let mut problem = Model { fixed: [false; 6], ..Model::new([30, 30, 1]) }.problem();
    problem.rhs[0] += 1.0;
    let (outcome, x, solver) = attempt(&problem.matrix().unwrap(), &problem.rhs, "nullspace=constant");
    assert!(
        outcome.is_err_and(|error| error.status().has_iterate() && error.to_string().contains("consistent"))
    );
    assert!(x.iter().all(|x| x.is_finite()) && solver.statistics().escalations == 0);
}

#[test]
fn an_indefinite_system_too_large_for_exact_factors() {
    let row = |cell| ([5.6, -1.0, -1.0, -1.0, -1.0, -1.0, -1.0], crate::hard_grids::hash(cell, 1) - 0.5);
    let solver = solved(&ilucg::gallery::Problem::assemble([34; 3], row).unwrap(), "");
    assert_eq!(solver.statistics().method, "bicg");
}
