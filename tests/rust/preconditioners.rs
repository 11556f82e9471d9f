//! What each preconditioner is, through its solves.

use crate::common::*;
use crate::dlm::last_pivot;
use crate::hard_grids::Model;
use ilucg::gallery::{self, Problem};
use ilucg::{Mode, Preconditioner, Status};

#[test]
fn transposes_and_splits_agree_with_the_whole() {
    let symmetric = Model { fixed: [true; 6], ..Model::new([6, 5, 4]) }.problem();
    let systems = [
        System::from(&dd([9, 8, 5])),
        System::from(&gallery::elman82(9, 20.0).unwrap()),
        System::from(&symmetric),
        System::from(&symmetric).scaled(-1.0, 1.0),
    ];
    let extra = [
        "ilu inner=1",
        "ilu levels=2 theta=0.5",
        "ssor omega=1.3",
        "line bands=5",
        "ilut drop=0.05 matching=yes equilibrate=yes order=rcm",
        "ilu order=rcm equilibrate=yes",
        "direct equilibrate=yes",
    ]
    .map(String::from);
    for precond in
        values_of("precond").into_iter().chain(extra).filter(|name| !["auto", "caller"].contains(&&**name))
    {
        let mut built = 0;
        for system in systems.iter().flat_map(|system| [system.clone(), system.shuffled(1)]) {
            let Ok(m) = Preconditioner::new(&system.matrix(), &format!("precond={precond}")) else {
                continue;
            };
            let [u, v] = [1, 2].map(|seed| Random(seed).vector(system.b.len()));
            let has = |mode| m.apply(mode, &u, &mut v.clone()).is_ok();
            for mode in
                [Mode::Whole, Mode::Lower, Mode::Upper].into_iter().filter(|mode| has(mode.transposed()))
            {
                assert_near(dot(&u, &solve(&m, mode, &v)), dot(&v, &solve(&m, mode.transposed(), &u)), 1e-9);
            }
            if has(Mode::Lower) {
                assert!(
                    distance(
                        &solve(&m, Mode::Upper, &solve(&m, Mode::Lower, &v)),
                        &solve(&m, Mode::Whole, &v)
                    ) < 1e-13,
                    "{precond}"
                );
            }
            assert!(
                has(Mode::WholeTransposed)
                    || precond.contains("multigrid")
                    || ["aggregation", "classical", "block-jacobi", "block-ilu", "cpr"]
                        .contains(&&precond[..]),
                "{precond}"
            );
            built += 1;
        }
        assert!(built > 0, "{precond}");
    }
}

#[test]
fn the_tuned_grid_factors_are_the_general_ones() {
    let grid = System::from(&dd([6, 5, 7]));
    // A stored zero far from the diagonal makes it no grid, and changes nothing else.
    let mut general = grid.clone();
    general.entries.extend([(0, 100, 0.0), (0, 101, 0.0), (0, 103, 0.0), (0, 105, 0.0)]);
    assert!(general.matrix().grid().is_none());
    for options in ["ilu", "milu alpha=3", "ilu theta=0.6", "ssor omega=0.8", "jacobi"] {
        let [tuned, plain] = [&grid, &general]
            .map(|system| Preconditioner::new(&system.matrix(), &format!("precond={options}")).unwrap());
        for mode in Mode::ALL {
            assert!(
                distance(&solve(&tuned, mode, &grid.b), &solve(&plain, mode, &grid.b)) < 1e-13,
                "{options} {mode:?}"
            );
        }
    }
}

#[test]
fn updated_factors_follow_the_values_and_the_pattern() {
    let (system, r) = (System::from(&dd([5, 4, 6])), Random(3).vector(120));
    let mut m = Preconditioner::new(&system.shuffled(1).matrix(), "precond=ilu").unwrap();
    for (step, seed) in [1, 1, 1, 2, 2, 2, 1, 3, 1].into_iter().enumerate() {
        let mut next = system.shuffled(seed);
        next.entries
            .iter_mut()
            .filter(|entry| entry.0 == entry.1)
            .for_each(|entry| entry.2 *= 2.0 + step as f64);
        let a = next.matrix();
        m.update(&a).unwrap();
        // Any theta but 0 takes the general elimination, and this one changes nothing.
        let general = Preconditioner::new(&a, "precond=ilu theta=1e-300").unwrap();
        let [found, expected] = [&m, &general].map(|m| solve(m, Mode::Whole, &r));
        assert!(distance(&found, &expected) < 1e-14, "step {step}");
    }
}

#[test]
fn milu_keeps_row_sums_and_enough_fill_is_exact() {
    let grid = System::from(&gallery::elman82(8, 5.0).unwrap());
    for system in [grid.shuffled(4), grid] {
        let (ones, x) = (vec![1.0; 49], Random(1).vector(49));
        let build = |options| Preconditioner::new(&system.matrix(), options).unwrap();
        let sums: Vec<f64> = system.times(&ones).iter().map(|sum| sum + 0.25).collect();
        assert!(distance(&solve(&build("precond=milu alpha=0.25"), Mode::Whole, &sums), &ones) < 1e-13);
        assert!(
            distance(&solve(&build("precond=ilu levels=50"), Mode::Whole, &system.times(&x)), &x) < 1e-13
        );
    }
}

#[test]
fn pivots_of_a_small_matrix() {
    let build = |rows, options| Preconditioner::new(&System::dense(rows, [0.0; 3]).matrix(), options);
    let pivots = |m: Preconditioner| {
        [0, 1, 2].map(|i| 1.0 / solve(&m, Mode::Upper, &[0, 1, 2].map(|j| f64::from(i == j)))[i])
    };
    let rows = [[2.0, -1.0, -1.0], [-1.0, 1.0, 0.0], [-1.0, 0.0, 2.0]];
    assert_fails(
        build(rows, "precond=milu"),
        Status::Preconditioner,
        "row 1 (2 counting from 1): the pivot is zero",
    );
    assert_eq!(pivots(build(rows, "precond=ilu").unwrap()), [2.0, 0.5, 1.5]);
    assert_eq!(
        pivots(build([[2.0, 0.0, -1.0], [0.0, 1.0, -1.0], [-1.0, -1.0, 2.0]], "precond=milu").unwrap()),
        [2.0, 1.0, 0.5]
    );
    assert!(pivots(build(rows, "precond=milu pivots=repair").unwrap()).iter().all(|pivot| *pivot >= 0.5));
    assert_fails(
        build([[1.0, 2.0, 0.0], [2.0, 1.0, 0.0], [0.0, 0.0, 1.0]], "precond=ic"),
        Status::Preconditioner,
        "changed sign",
    );
    assert_near(
        last_pivot(&dd([3; 3]), "precond=ssor omega=1.5"),
        dd([3; 3]).coefficients[0][26] / 0.75,
        1e-14,
    );
}

#[test]
fn the_separable_solver_is_exact_for_any_extents_and_convection() {
    let speeds = [[0.0; 3], [0.0, 40.0, 0.0], [300.0, -40.0, 0.0], [25.0, 500.0, -70.0]];
    let shapes = [[13, 10, 7], [5, 47, 1], [1, 1, 9], [1, 1, 1], [2, 3, 31], [130, 3, 110]];
    let convective = |(points, v): ([usize; 3], [f64; 3])| {
        gallery::convection(points, |p| [0, 1, 2].map(|axis| v[axis] * (1.0 + p[axis])), false)
    };
    let problems = shapes
        .into_iter()
        .flat_map(|points| speeds.map(|v| (points, v)))
        .filter(|(points, _)| *points != [1; 3])
        .map(convective);
    for problem in problems
        .chain([gallery::elman82_separable(48, 50.0), Problem::assemble([1; 3], |_| ([3.0; 7], 1.0))])
        .map(Result::unwrap)
    {
        let (system, m) = (
            System::from(&problem),
            Preconditioner::new(&problem.matrix().unwrap(), "precond=separable").unwrap(),
        );
        system.assert_solved(&solve(&m, Mode::Whole, &system.b), 1e-10, "separable");
        system.transposed().assert_solved(
            &solve(&m, Mode::WholeTransposed, &system.b),
            1e-10,
            "its transpose",
        );
    }
    // It approximates what is not separable, even if singular or with an untypical centre.
    let closed = Model { fixed: [false; 6], ..Model::new([12, 9, 10]) }.problem();
    for (problem, most) in
        [(dd([15, 15, 30]), 25), (closed, 2), (gallery::bubble([12; 3], 0.3).unwrap(), 150)]
    {
        assert!(solved(&problem, "method=gmres k=all precond=separable").statistics().iterations <= most);
    }
}

#[test]
fn red_black_serves_any_two_cyclic_matrix() {
    let grid = System::from(&dd([6, 7, 5]));
    let diagonal = System::dense([[2.0, 0.0], [0.0, 4.0]], [1.0, 1.0]);
    let saddle = System::dense([[0.0, 1.0, 1.0], [1.0, 2.0, 0.0], [3.0, 0.0, 1.0]], [1.0, 2.0, 3.0]);
    for system in [grid.shuffled(3), grid.scaled(1e-150, 1.0), grid, diagonal, saddle] {
        for options in [
            "",
            "method=dlm6",
            "method=orthomin precond=ssor side=left",
            "method=gmres precond=none stop=initial",
        ] {
            let (outcome, x, solver) =
                attempt(&system.matrix(), &system.b, &format!("reduce=red-black {options}"));
            outcome.unwrap();
            system.assert_solved(&x, 1e-8, options);
            assert!((solver.statistics().relative_residual - system.residual(&x)).abs() < 1e-14);
        }
    }
    let triangle = System::dense([[3.0, 1.0, 1.0], [1.0, 3.0, 1.0], [1.0, 1.0, 3.0]], [1.0; 3]);
    assert_fails(
        attempt(&triangle.matrix(), &triangle.b, "reduce=red-black").0,
        Status::Option,
        "odd length",
    );
}

#[test]
fn the_spectrum_of_a_nonsymmetric_matrix() {
    // Tridiagonal (-1, 4, 1): the eigenvalues are 4 + 2i cos(j pi/21).
    let problem = Problem::assemble([20, 1, 1], |_| ([4.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0], 1.0)).unwrap();
    let solver = solved(&problem, "precond=jacobi spectrum=50");
    let (found, cosine) = (solver.statistics(), |j: f64| (j * std::f64::consts::PI / 21.0).cos() / 2.0);
    assert_near(found.eigenvalue_min, 1.0, 1e-9);
    assert_near(found.eigenvalue_max, 1.0, 1e-9);
    assert_near(found.eigenvalue_imaginary, cosine(1.0), 1e-9);
    assert_near(found.condition, cosine(1.0).hypot(1.0) / cosine(10.0).hypot(1.0), 1e-9);
}

#[test]
fn with_nothing_dropped_threshold_ilu_is_exact_despite_zeros_on_the_diagonal() {
    let mut system = System::from(&gallery::elman82(9, 50.0).unwrap());
    let (mut rows, x): (Vec<usize>, _) = ((0..64).collect(), Random(1).vector(64));
    Random(2).shuffle(&mut rows);
    system
        .entries
        .iter_mut()
        .for_each(|entry| *entry = (rows[entry.0], entry.1, entry.2 * 10f64.powi(entry.0 as i32 % 5)));
    let exact = [
        "ilut drop=0 fill=64",
        "ilut drop=0 fill=64 order=rcm equilibrate=yes",
        "ilu levels=64 matching=yes equilibrate=yes order=rcm",
        "direct",
    ];
    for options in exact {
        let m = Preconditioner::new(&system.matrix(), &format!("precond={options}")).unwrap();
        assert!(distance(&solve(&m, Mode::Whole, &system.times(&x)), &x) < 1e-10, "{options}");
        assert!(
            distance(&solve(&m, Mode::WholeTransposed, &system.transposed().times(&x)), &x) < 1e-10,
            "{options}"
        );
    }
    assert_fails(
        Preconditioner::new(&system.matrix(), "precond=ilu"),
        Status::Preconditioner,
        "pivot is zero",
    );
}

#[test]
fn reordering_finds_a_hidden_band() {
    // A tridiagonal matrix in its own order has no fill, so that ILU is exact.
    let chain = Problem::assemble([200, 1, 1], |_| ([2.5, -1.0, -1.2, 0.0, 0.0, 0.0, 0.0], 1.0)).unwrap();
    let system = System::from(&chain).shuffled(1);
    let error = |options| {
        system.residual(&solve(
            &Preconditioner::new(&system.matrix(), options).unwrap(),
            Mode::Whole,
            &system.b,
        ))
    };
    assert!(error("precond=ilu order=rcm") < 1e-14 && error("precond=ilu") > 1e-2);
}
