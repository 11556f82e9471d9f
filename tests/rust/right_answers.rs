//! Systems on which a small residual is not enough.

use crate::common::*;
use crate::diffusion::*;
use ilucg::{Matrix, Preconditioner, Solver, Status};
use std::sync::Arc;

/// Checks `judge(x)` for each form of the matrix, under several methods, and with products alone beside a handle.
fn solve_in_all_ways(case: &Diffusion, start: &[f64], judge: impl Fn(&[f64]) -> bool) {
    for (form, a) in case.forms().map(Arc::new).iter().enumerate() {
        let m = Preconditioner::new(a, "").unwrap();
        let named = [
            "",
            "method=gmres",
            "method=bicgstab precond=ilu",
            "method=orthomin side=left precond=ilu",
            "rtol=1e-7",
        ];
        let ways = named.map(|options| (options, Way::Stored, None)).into_iter();
        for (options, way, m) in ways.chain([("", Way::Callbacks, Some(&m)), ("", Way::Reverse, Some(&m))]) {
            let (mut solver, mut x) = (Solver::new(options).unwrap(), start.to_vec());
            let outcome = way.solve(&mut solver, a, m, &case.b, &mut x);
            assert!(outcome.is_ok() && judge(&x), "form {form}, {way:?}, {options}: {outcome:?}, {x:?}");
            way.solve(&mut solver, a, m, &case.b, &mut x).unwrap();
            assert_eq!(solver.statistics().iterations, 0, "form {form}, {way:?}, {options}: solved again");
        }
    }
}

fn line(from: f64, to: f64) -> Vec<f64> {
    (0..64).map(|cell| from + (to - from) * (cell % 8) as f64 / 7.0).collect()
}

fn with_penalties(penalty: f64) -> Diffusion {
    let mut case = Diffusion::new([8, 8, 1], |_, _| 1.0);
    (0..8).for_each(|j| {
        [(0, 300.0), (7, 400.0)].into_iter().for_each(|(i, value)| case.tie(8 * j + i, penalty, value))
    });
    case
}

#[test]
fn boundary_values_by_a_large_diagonal_give_the_straight_line() {
    for penalty in [1e6, 1e12, 1e30, 1e100] {
        solve_in_all_ways(&with_penalties(penalty), &[0.0; 64], |x| {
            largest_error(x, &line(300.0, 400.0)) < 0.01
        });
    }
}

#[test]
fn no_diagonal_is_so_large_that_a_wrong_x_passes() {
    for (penalty, must_solve) in [(1e150, true), (1e200, true), (1e250, true), (1e300, false)] {
        let case = with_penalties(penalty);
        for a in case.forms() {
            let (outcome, x, _) = attempt(&a, &case.b, "");
            let is_right = largest_error(&x, &line(300.0, 400.0)) < 0.01;
            assert!(if outcome.is_ok() { is_right } else { !must_solve }, "{penalty:e}: {outcome:?}");
        }
    }
}

#[test]
fn a_named_rule_means_what_it_says_and_a_failed_test_is_no_success() {
    let case = with_penalties(1e30);
    let (outcome, x, solver) = attempt(&case.stencil(), &case.b, "stop=rhs");
    assert!(outcome.is_ok() && solver.statistics().iterations == 1 && case.system().residual(&x) <= 1e-8);
    assert_fails(
        attempt(&case.stencil(), &case.b, "maxiter=1 precond=ilu").0,
        Status::IterationLimit,
        "largest rows",
    );
}

#[test]
fn identity_rows_beside_tiny_conductances_give_the_straight_line() {
    let mut case = Diffusion::new([8, 8, 1], |_, _| 1e-12);
    (0..8)
        .for_each(|j| [(0, 200.0), (7, 100.0)].into_iter().for_each(|(i, value)| case.fix(8 * j + i, value)));
    solve_in_all_ways(&case, &[0.0; 64], |x| largest_error(x, &line(200.0, 100.0)) < 0.01);
}

#[test]
fn a_huge_cell_that_is_cut_off_is_as_if_absent() {
    let (mut case, mut sinks) = (Diffusion::new([4, 4, 1], |p, q| f64::from(p != 10 && q != 10)), [0.0; 16]);
    case.b.fill(1.0);
    for cell in [0, 4, 8, 12] {
        case.tie(cell, 2.0, 0.0);
        sinks[cell] = 2.0;
    }
    case.fix(10, 1e30);
    sinks[10] = 1.0;
    let (right, mut start) = (case.solve_directly(&sinks), [0.0; 16]);
    for given in [1e30, 0.0] {
        start[10] = given;
        solve_in_all_ways(&case, &start, |x| largest_error(x, &right) < 1e-4);
    }
}

#[test]
fn two_good_conductors_in_an_insulator_keep_x_between_their_values() {
    let k = |cell: usize| if [30, 113].contains(&cell) { 1.0 } else { 1e-8 };
    let (mut case, mut sinks) =
        (Diffusion::new([12, 12, 1], |p, q| 2.0 / (1.0 / k(p) + 1.0 / k(q))), [0.0; 144]);
    for (cell, value) in [(30, 100.0), (113, 50.0)] {
        case.tie(cell, 2.0, value);
        sinks[cell] = 2.0;
    }
    let right = case.solve_directly(&sinks);
    assert!(right.iter().all(|x| (50.0..=100.0).contains(x)));
    solve_in_all_ways(&case, &[0.0; 144], |x| largest_error(x, &right) < 0.005);
}

#[test]
fn a_wave_on_a_reactors_pressure_decays() {
    let mut case = Diffusion::new([16, 16, 1], |_, _| 1.0);
    (0..256).for_each(|cell| case.tie(cell, 1.0, 0.0));
    let wave = |cell: usize| (std::f64::consts::PI * ((cell % 16) as f64 + 0.5) / 16.0).cos();
    let left = (3.0 - 2.0 * (std::f64::consts::PI / 16.0).cos()).powi(-200);
    let right: Vec<f64> = (0..256).map(|cell| 1.5e7 + left * wave(cell)).collect();
    let [stencil, _, general] = case.forms().map(Arc::new);
    for (a, way, keeps_solver) in
        [(&stencil, Way::Stored, true), (&general, Way::Stored, false), (&stencil, Way::Reverse, true)]
    {
        let (mut solver, mut x): (_, Vec<f64>) =
            (Solver::new("").unwrap(), (0..256).map(|cell| 1.5e7 + wave(cell)).collect());
        for _ in 0..200 {
            if !keeps_solver {
                solver.reset().unwrap();
            }
            way.solve(&mut solver, a, None, &x.clone(), &mut x).unwrap();
        }
        assert!(largest_error(&x, &right) < 0.02 * left, "{way:?}: {} is left", range(&x) / 2.0);
    }
}

#[test]
fn well_scaled_systems_take_no_iteration_for_the_error_tests() {
    let (problem, field) = (dd([15, 15, 30]), ilucg::gallery::field("baffles", 0.4, 1).unwrap());
    let (a, ones) = (problem.matrix().unwrap(), System::from(&problem).times(&vec![1.0; problem.rhs.len()]));
    for (a, b) in [(&a, &problem.rhs), (&a, &ones), (&field.matrix().unwrap(), &field.rhs)] {
        let [tested, plain] =
            ["", "stop=rhs"].map(|options| attempt(a, b, options).2.statistics().iterations);
        assert_eq!(tested, plain);
    }
}

#[test]
fn a_residual_that_only_rounding_makes_small_is_not_reported() {
    for seed in 0..40 {
        // x is near 1e11, so b - A x is known only to 1e-5 in plain arithmetic.
        let random = &mut Random(seed);
        let (p, q) = (1.0 + random.real(), 1.0 + random.real());
        let system = System::dense(
            [[p, -q, 0.0], [q, -q * q / p * (1.0 + 1e-11), 0.0], [1.0, 0.0, 3.0]],
            [1.0, 2.0, 1.0],
        );
        let (outcome, x, solver) = attempt(&system.matrix(), &system.b, "");
        let exact = norm(&system.exact_residual(&x)) / norm(&system.b);
        assert!(
            outcome.is_err() || exact <= 1e-8,
            "seed {seed}: {:e} for {exact:e}",
            solver.statistics().relative_residual
        );
    }
}

#[test]
fn a_good_pivot_that_changes_sign_is_kept() {
    let a: Matrix = System::dense([[1.0, 2.0], [3.0, 1.0]], [1.0, 1.0]).matrix();
    let m = Preconditioner::new(&a, "precond=ilu pivots=repair").unwrap();
    assert_eq!(
        (m.factor_entry(1, 1), attempt(&a, &[1.0, 1.0], "").2.statistics().iterations),
        (Some(-0.2), 1)
    );
}

#[test]
fn a_dense_row_and_column_do_not_fill_the_exact_factors() {
    let (mut system, n) = (Diffusion::new([4000, 1, 1], |_, _| 1.0).system(), 4000);
    system
        .entries
        .extend((0..n).flat_map(|at| [(at, n, 1.0), (n, at, 1.0 + at as f64 / 4000.0), (at, at, 0.1)]));
    system.b = Random(1).vector(n + 1);
    for options in ["method=gmres", "method=bicg"] {
        let (outcome, x, solver) =
            attempt(&system.matrix(), &system.b, &format!("{options} precond=direct memory=16"));
        outcome.unwrap();
        assert!(solver.statistics().iterations == 1 && system.residual(&x) < 1e-8);
    }
}
