//! Line factorization: the figures of Il'in & Laevskii, its identities, and the nested form.

use crate::common::*;
use crate::hard_grids::{Model, hash};
use ilucg::gallery::{self, IlinProblem, Problem};
use ilucg::{Mode, Preconditioner, Solver, Status};

pub const COUNTS: &str = include_str!("../tables/ilin-iterations.csv");
pub const SPECTRA: &str = include_str!("../tables/ilin-spectra.csv");

fn laplacian(n: usize) -> Problem {
    gallery::ilin(n, IlinProblem::Source).unwrap().0
}

fn line(problem: &Problem, options: &str) -> ilucg::Result<Preconditioner> {
    Preconditioner::new(&problem.matrix()?, &format!("precond=line {options}"))
}

/// Our count for a row of the table.
pub fn iterations(row: &[&str]) -> usize {
    let which =
        [IlinProblem::Hump, IlinProblem::Source, IlinProblem::Decay][row[1].parse::<usize>().unwrap() - 1];
    let (problem, mut u) = gallery::ilin(row[4].parse::<usize>().unwrap() - 1, which).unwrap();
    let (system, m) = (
        System::from(&problem),
        line(&problem, &format!("bands={} vectors={} theta={}", row[2], row[3], row[5])).unwrap(),
    );
    if which != IlinProblem::Decay {
        let (mut solver, first) =
            (Solver::new("method=cg stop=initial guess=x rtol=1e-5").unwrap(), system.residual(&u));
        solver.solve(&problem.matrix().unwrap(), Some(&m), &problem.rhs, &mut u).unwrap();
        system.assert_solved(&u, 1e-5 * first, "CG");
        return solver.statistics().iterations;
    }
    // Steepest descent, until the energy norm has fallen by 1e-4.
    let first = dot(&u, &system.times(&u));
    let is_done = |_: &usize| {
        let minus_r = system.times(&u);
        let (energy, z) = (dot(&u, &minus_r), solve(&m, Mode::Whole, &minus_r));
        let length = dot(&minus_r, &z) / dot(&z, &system.times(&z));
        u.iter_mut().zip(&z).for_each(|(u, z)| *u -= length * z);
        energy <= 1e-8 * first
    };
    (0..1000).find(is_done).unwrap()
}

/// Our estimates of the largest and least eigenvalue, for a row of the table.
pub fn spectrum(row: &[&str]) -> [f64; 2] {
    let options =
        format!("method=cg precond=line bands={} vectors={} theta={} spectrum=200", row[1], row[2], row[4]);
    let solver = solved(&laplacian(row[3].parse::<usize>().unwrap() - 1), &options);
    [solver.statistics().eigenvalue_max, solver.statistics().eigenvalue_min]
}

#[test]
fn all_counts_of_the_tables() {
    assert_eq!(table_rows(COUNTS).count(), 271);
    for row in table_rows(COUNTS) {
        assert!(iterations(&row).abs_diff(row[7].parse().unwrap()) <= 1, "{row:?}: {}", iterations(&row));
    }
}

#[test]
fn all_spectra_of_the_tables() {
    assert_eq!(table_rows(SPECTRA).count(), 210);
    for row in table_rows(SPECTRA) {
        let found = spectrum(&row);
        assert!(
            (0..2).all(|end| (found[end] - row[7 + end].parse::<f64>().unwrap()).abs() <= 1e-3),
            "{row:?}: {found:?}"
        );
    }
}

fn rough(extents: [usize; 3], speed: f64) -> Problem {
    let conductivity = Box::new(|p: [f64; 3]| 1.0 + 0.3 * hash(p.map(|at| (100.0 * at) as usize), 1));
    Model {
        conductivity,
        velocity: Box::new(move |p| [speed, -speed * p[0], speed]),
        fixed: [true; 6],
        ..Model::new(extents)
    }
    .problem()
}

#[test]
fn at_theta_one_it_is_exact_on_the_test_vectors() {
    let problem = rough([9, 6, 1], 0.0);
    let system = System::from(&problem);
    let named = |name, j: f64| match name {
        "linear" => j,
        "alternating" => (-1f64).powf(j),
        "sine" => (j * std::f64::consts::PI / 10.0).sin(),
        "cyclic3" => f64::from(j % 3.0 == 1.0),
        _ => 1.0,
    };
    for (bands, vectors) in [
        (3, "const"),
        (3, "const+linear"),
        (3, "const+sine"),
        (5, "const+linear+alternating"),
        (5, "cyclic3"),
    ] {
        let m = line(&problem, &format!("bands={bands} vectors={vectors} theta=1")).unwrap();
        for name in vectors.split('+') {
            // With a different multiple on each line.
            let y: Vec<f64> =
                (0..54).map(|at| named(name, f64::from(at % 9 + 1)) * f64::from(at / 9 - 2)).collect();
            assert!(distance(&solve(&m, Mode::Whole, &system.times(&y)), &y) < 1e-12, "{vectors}");
        }
    }
    for problem in [rough([9, 6, 1], 2.0), rough([5, 4, 6], 2.0)] {
        let (system, a) = (System::from(&problem), problem.matrix().unwrap());
        let (ones, given) = (
            vec![1.0; a.order()],
            Random(1).vector(a.order()).iter().map(|y| 1.0 + 0.1 * y).collect::<Vec<_>>(),
        );
        for (m, y) in [
            (line(&problem, "theta=1"), &ones),
            (Preconditioner::with_vectors(&a, "theta=1", &[&given]), &given),
        ] {
            assert!(distance(&solve(&m.unwrap(), Mode::Whole, &system.times(y)), y) < 1e-12);
        }
    }
}

#[test]
fn only_the_span_of_the_vectors_matters_and_at_theta_zero_not_that() {
    let (problem, r) = (rough([9, 6, 1], 0.0), Random(1).vector(54));
    let result = |m: ilucg::Result<Preconditioner>| solve(&m.unwrap(), Mode::Whole, &r);
    let [first, second] = [(2.0, 1.0), (-1.0, 3.0)]
        .map(|(p, q)| (0..54).map(|at| p + q * f64::from(at % 9 + 1)).collect::<Vec<_>>());
    let mixed = Preconditioner::with_vectors(&problem.matrix().unwrap(), "theta=0.7", &[&first, &second]);
    assert!(distance(&result(mixed), &result(line(&problem, "theta=0.7 vectors=const+linear"))) < 1e-12);
    assert_eq!(
        result(line(&problem, "theta=0")),
        result(line(&problem, "theta=0 vectors=const+alternating"))
    );
}

#[test]
fn short_lines_and_single_lines_are_exact() {
    for (extents, options) in [([2, 7, 1], ""), ([3, 7, 1], "bands=5"), ([9, 1, 1], "")] {
        let (problem, x) = (rough(extents, 1.0), Random(1).vector(extents[0] * extents[1]));
        assert!(
            distance(
                &solve(&line(&problem, options).unwrap(), Mode::Whole, &System::from(&problem).times(&x)),
                &x
            ) < 1e-13
        );
    }
}

#[test]
fn the_second_block_of_a_small_laplacian() {
    // On the last line of two, z_2 = G_2^-1 r_2 if r_1 = 0.
    let problem = Problem::assemble([3, 2, 1], |_| ([4.0, -1.0, -1.0, -1.0, -1.0, 0.0, 0.0], 1.0)).unwrap();
    for (vectors, [outer, middle, beside]) in
        [("const", [208.0, 208.0, -60.0]), ("const+linear", [210.0, 212.0, -62.0])]
    {
        let m = line(&problem, &format!("theta=1 vectors={vectors}")).unwrap();
        let z = solve(&m, Mode::Whole, &[0.0, 0.0, 0.0, 1.0, 2.0, 5.0]);
        let product = [
            outer * z[3] + beside * z[4],
            beside * (z[3] + z[5]) + middle * z[4],
            beside * z[4] + outer * z[5],
        ];
        assert!(distance(&product, &[56.0, 112.0, 280.0]) < 1e-14);
    }
}

#[test]
fn what_cannot_work_is_refused_with_its_place() {
    assert_fails(
        line(&laplacian(32), "vectors=const+sine"),
        Status::Preconditioner,
        "dependent on line 1, from point 16",
    );
    for n in [15, 31, 63, 127] {
        let unstable =
            |theta| line(&laplacian(n), &format!("bands=5 vectors=const+linear+quadratic theta={theta}"));
        assert_fails(unstable(1.0), Status::Preconditioner, "breakdown on line 3");
        assert_fails(unstable(0.5), Status::Preconditioner, "smaller theta");
    }
    assert_fails(line(&rough([9, 6, 1], 1.0), "vectors=const+linear"), Status::Argument, "symmetric");
    assert_fails(line(&laplacian(7), "vectors=cyclic3"), Status::Option, "bands=5");
    assert_fails(line(&rough([4, 4, 4], 0.0), "bands=5"), Status::Option, "seven-point");
}

#[test]
fn the_nested_form_and_nonsymmetric_matrices() {
    type Velocity = fn([f64; 3]) -> [f64; 3];
    let vortex: Velocity = |[x, y, z]| [200.0 * y - 100.0, 100.0 - 200.0 * x, 200.0 * z - 100.0];
    let flows: [(Velocity, bool, [usize; 3]); 4] = [
        (|_| [0.0; 3], true, [7, 7, 9]),
        (|_| [20.0; 3], true, [6, 7, 9]),
        (vortex, true, [9, 11, 15]),
        (vortex, false, [14, 12, 15]),
    ];
    let count = |problem: ilucg::Result<Problem>| {
        solved(&problem.unwrap(), "method=bicgstab precond=line").statistics().iterations
    };
    for (velocity, upwind, expected) in flows {
        let found = [[15, 15, 30], [32; 3], [48; 3]]
            .map(|points| count(gallery::convection(points, velocity, upwind)));
        assert!((0..3).all(|at| found[at] <= expected[at] + 2), "{found:?} against {expected:?}");
    }
    assert!(count(gallery::convection([127, 127, 1], vortex, true)) <= 22);
}
