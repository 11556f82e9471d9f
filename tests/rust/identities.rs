//! Methods that must give equal iterates, and small cases with known outcomes.

use crate::common::*;
use ilucg::{Mode, Preconditioner, Solver, Status, gallery};

fn elman() -> System {
    System::from(&gallery::elman82(16, 5.0).unwrap())
}

/// `symmetric` times the symmetric part, `skew` times the rest, and `shift` on the diagonal.
fn mixture(symmetric: f64, skew: f64, shift: f64) -> System {
    let (mut plain, transposed) = (
        elman().scaled((symmetric + skew) / 2.0, 1.0),
        elman().transposed().scaled((symmetric - skew) / 2.0, 1.0),
    );
    plain.entries.extend(transposed.entries.into_iter().chain((0..225).map(|row| (row, row, shift))));
    plain
}

fn iterate(system: &System, options: &str, steps: usize) -> Vec<f64> {
    let (outcome, x, _) = attempt(
        &system.matrix(),
        &system.b,
        &format!("precond=none method={options} maxiter={steps} rtol=0"),
    );
    assert_fails(outcome, Status::IterationLimit, &format!("after {steps} iterations"));
    x
}

#[track_caller]
fn assert_alike(system: &System, common: &str, steps: usize, methods: &[&str]) {
    let first = iterate(system, &format!("{} {common}", methods[0]), steps);
    for method in &methods[1..] {
        let difference = distance(&iterate(system, &format!("{method} {common}"), steps), &first);
        assert!(difference < 1e-10, "{method} {common} differs from {} by {difference:e}", methods[0]);
    }
}

#[test]
fn for_any_matrix() {
    for common in ["", "precond=milu", "precond=ilu side=left", "precond=ssor omega=1.2 side=split"] {
        assert_alike(&elman(), common, 8, &["gcr", "lsgcr", "orthodir", "gmres"]);
        assert_alike(&elman(), common, 9, &["gcr k=2", "gmres k=3"]);
        assert_alike(&elman(), common, 8, &["axel k=1", "orthomin k=1"]);
        assert_alike(&elman(), common, 8, &["mr", "orthomin k=0", "gcr k=0", "gmres k=1"]);
        assert_alike(&elman(), common, 4, &["gcr", "orthomin k=3", "gcr k=3", "orthodir k=3", "axel k=4"]);
        assert_alike(&elman(), common, 8, &["orthores", "fom", "dfom"]);
        assert_alike(&elman(), common, 8, &["orthores k=3", "iom k=3", "diom k=3"]);
        assert_alike(&elman(), common, 5, &["gcr", "hybrid"]);
        assert_alike(&elman(), common, 5, &["iom k=2", "hybrid first=iom k=2"]);
    }
    let norms = |method, steps| elman().residual(&iterate(&elman(), method, steps));
    let (before, now) = (norms("gcr", 5), norms("gcr", 6));
    assert_near(norms("fom", 6), now / (1.0 - (now / before).powi(2)).sqrt(), 1e-10);
}

#[test]
fn for_a_symmetric_matrix() {
    let system = mixture(1.0, 0.0, 0.0);
    assert_alike(&system, "", 10, &["cg", "fom", "diom k=2", "orthores k=2", "bicg"]);
    assert_alike(&system, "", 10, &["cr", "gcr", "orthomin k=1", "orthodir k=2"]);
    assert_alike(&system, "precond=ic", 6, &["cg", "fom side=split"]);
    assert_alike(
        &system,
        "precond=ic",
        6,
        &["cr", "gcr side=split", "orthomin side=spd", "orthodir k=2 side=spd"],
    );
    for method in ["cgnr", "cgne"] {
        assert_alike(
            &system,
            &format!("method={method} precond=ic"),
            6,
            &["auto side=split", "auto side=spd"],
        );
    }
}

#[test]
fn where_the_symmetric_part_is_the_preconditioner() {
    let system = mixture(0.0, 3.0, 1.0);
    assert_alike(&system, "", 8, &["gcr", "orthomin k=1", "orthodir k=2"]);
    assert_alike(&system, "", 8, &["gcg", "fom", "orthores k=2"]);
    assert!(distance(&iterate(&system, "gcg", 8), &iterate(&system, "cgne", 4)) < 1e-10);

    let exact = "precond=symmetric-part side=spd";
    assert_alike(&elman(), exact, 6, &["orthomin k=1", "gcr"]);
    assert!(
        distance(
            &iterate(&elman(), &format!("gcg {exact}"), 6),
            &iterate(&elman(), &format!("cgne {exact}"), 3)
        ) < 1e-10
    );
}

#[test]
fn broyden_is_the_dense_update() {
    let (system, n) = (elman(), 225);
    let m = Preconditioner::new(&system.matrix(), "precond=ilu").unwrap();
    let mut columns: Vec<Vec<f64>> = (0..n)
        .map(|j| solve(&m, Mode::Whole, &(0..n).map(|i| f64::from(i == j)).collect::<Vec<_>>()))
        .collect();
    let mut x = vec![0.0; n];
    for _ in 0..7 {
        let times_h =
            |v: &[f64]| (0..n).map(|i| (0..n).map(|j| columns[j][i] * v[j]).sum()).collect::<Vec<f64>>();
        let p = times_h(&system.b.iter().zip(system.times(&x)).map(|(b, ax)| b - ax).collect::<Vec<_>>());
        let hap = times_h(&system.times(&p));
        for column in &mut columns {
            let weight = dot(&p, column) / dot(&p, &hap);
            (0..n).for_each(|i| column[i] += (p[i] - hap[i]) * weight);
        }
        (0..n).for_each(|i| x[i] += p[i]);
    }
    assert!(distance(&iterate(&system, "broyden precond=ilu", 7), &x) < 1e-10);
}

/// With a stored matrix the split side runs Eisenstat's trick, so this tests that too.
#[test]
fn a_preconditioned_method_is_the_plain_one_on_the_explicit_matrix() {
    let system = System::from(&gallery::elman82(9, 5.0).unwrap());
    let sides = [
        ("right", None, Some(Mode::Whole)),
        ("left", Some(Mode::Whole), None),
        ("split", Some(Mode::Lower), Some(Mode::Upper)),
    ];
    for (precond, (side, left, right)) in ["precond=milu", "precond=ssor omega=0.7"]
        .into_iter()
        .flat_map(|precond| sides.map(|side| (precond, side)))
    {
        let m = Preconditioner::new(&system.matrix(), precond).unwrap();
        let solved = |mode: Option<Mode>, v: &[f64]| mode.map_or(v.to_vec(), |mode| solve(&m, mode, v));
        let column = |j: usize| {
            solved(
                left,
                &system.times(&solved(right, &(0..64).map(|i| f64::from(i == j)).collect::<Vec<_>>())),
            )
        };
        let entries = (0..64)
            .flat_map(|j| column(j).into_iter().enumerate().map(move |(i, value)| (i, j, value)))
            .collect();
        let explicit = System { entries, b: solved(left, &system.b) };
        for method in [
            "cgnr",
            "cgne",
            "orthomin",
            "axel",
            "orthores k=2",
            "diom k=2",
            "gmres k=3",
            "bicgstab",
            "bicg",
            "cgs",
            "richardson",
            "chebyshev d=1.2 c2=0.3",
        ] {
            let preconditioned = iterate(&system, &format!("{method} {precond} side={side}"), 4);
            assert!(
                distance(&preconditioned, &solved(right, &iterate(&explicit, method, 4))) < 1e-10,
                "{method} {precond} {side}"
            );
        }
    }
}

#[test]
fn a_swap_breaks_some_methods_and_not_others() {
    let a = System::dense([[0.0, 1.0], [1.0, 0.0]], [0.0; 2]).matrix();
    let run = |method| {
        let (mut solver, mut x) =
            (Solver::new(&format!("method={method} precond=none guess=x")).unwrap(), [1.0, 2.0]);
        (solver.solve(&a, None, &[3.0, 1.0], &mut x), x, solver.statistics().iterations)
    };
    for method in ["gcr", "orthores", "dfom", "broyden"] {
        let (outcome, x, iterations) = run(method);
        assert_fails(outcome, Status::Breakdown, "vanished");
        assert!(x == [1.0, 2.0] && iterations <= 1, "{method}");
    }
    for (method, steps) in [("orthodir", 2), ("cgnr", 1), ("fom", 2), ("gmres", 2)] {
        let (outcome, x, iterations) = run(method);
        assert!(outcome.is_ok() && distance(&x, &[1.0, 3.0]) < 1e-15 && iterations == steps, "{method}");
    }
}

#[test]
fn a_plateau_is_no_stall() {
    let rows = [[1.0, -1.0, 0.0, 0.0], [0.0, 1.0, -1.0, 0.0], [0.0, 0.0, 1.0, -1.0], [0.0, 0.0, 0.0, 1.0]];
    let system = System::dense(rows, [0.0, 0.0, 0.0, 1.0]);
    let follows = |method, norms: &[f64]| {
        (1..).zip(norms).for_each(|(steps, norm)| {
            assert_near(system.residual(&iterate(&system, method, steps)), *norm, 3e-4)
        });
    };
    let root_half = 0.5f64.sqrt();
    follows("orthodir k=2", &[root_half, 0.5774, 0.5, 0.2132, 0.2013, 0.1951, 0.1949]);
    follows("orthomin k=2", &[root_half, 0.5774, 0.5, 0.4082, 0.3266]);
    assert!(distance(&iterate(&system, "orthodir k=2", 15), &[0.8358, 0.8349, 0.8405, 0.8079]) < 1e-4);
    let run = |method| {
        attempt(&system.matrix(), &system.b, &format!("method={method} precond=none rtol=1e-6 stop=internal"))
    };
    for (method, steps) in [("orthodir k=2", 118), ("orthomin k=2", 31), ("gcr", 4)] {
        let (outcome, _, solver) = run(method);
        assert_eq!((outcome.is_ok(), solver.statistics().iterations), (true, steps), "{method}");
    }
    assert_near(system.residual(&iterate(&system, "orthodir k=1", 30)), 0.3459, 1e-3);
    // As it stalls its directions grow without bound, and rounding ruins x.
    let (outcome, x, solver) = run("orthodir k=1");
    assert_fails(outcome, Status::Stagnation, "stagnated");
    assert!(system.residual(&x) <= 1.0 && solver.statistics().iterations < 400);
}

#[test]
fn chebyshev_with_given_parameters() {
    for (sign, d) in [(1.0, 5), (-1.0, -5)] {
        let system = System::dense([[sign, 0.0], [0.0, 9.0 * sign]], [1.0, 1.0]);
        for (steps, expected) in (1..).zip([4.0 / 5.0, 8.0 / 17.0, 16.0 / 65.0, 32.0 / 257.0]) {
            assert_near(
                system.residual(&iterate(&system, &format!("chebyshev d={d} c2=16"), steps)),
                expected,
                1e-13,
            );
        }
    }
    let (outcome, x, solver) = attempt(&elman().matrix(), &elman().b, "method=chebyshev precond=none d=1");
    assert_fails(outcome, Status::Divergence, "diverged");
    assert!(x == [0.0; 225] && solver.statistics().iterations < 50);
}
