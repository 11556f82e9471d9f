//! Multigrid on what real codes have, and threads.

use crate::common::*;
use crate::hard_grids::{Model, hard_grids, hash};
use ilucg::gallery::{self, End, Flow, Problem};
use ilucg::{Mode, Preconditioner};
use proptest::prelude::*;

fn cycles(problem: &Problem, options: &str) -> usize {
    solved(problem, &format!("precond=multigrid method=bicgstab {options}")).statistics().precond_solves
}

#[test]
fn hard_grids_take_few_cycles() {
    for (name, problem) in hard_grids(28) {
        // Islands that no grid resolves, and matrices far from dominant, are for the rungs above multigrid.
        if ["droplets", "central, strong"].contains(&name) {
            solved(&problem, "");
            continue;
        }
        for precision in ["precision=single", "precision=double"] {
            let most = if name.starts_with("random") { 45 } else { 26 };
            assert!(
                cycles(&problem, precision) <= most,
                "{name}, {precision}: {}",
                cycles(&problem, precision)
            );
        }
    }
}

#[test]
fn cycles_hardly_grow_with_the_grid() {
    for ends in [End::Dirichlet, End::Neumann] {
        let [small, large] =
            [32, 128].map(|n| cycles(&gallery::dlm([n; 3], [ends; 2], Flow::Plain).unwrap(), ""));
        assert!(2 * large <= 3 * small && large <= 14, "{small} then {large}");
    }
}

#[test]
fn flat_and_stretched_grids_take_few_cycles() {
    for cells in [[128, 1, 128], [100, 100, 4], [800, 8, 8], [8, 800, 8], [8, 8, 800]] {
        assert!(cycles(&dd(cells), "") <= 12, "{cells:?}");
    }
}

#[test]
fn a_grid_in_compressed_rows_gets_the_same_bits() {
    for problem in [dd([9, 10, 11]), dd([12, 1, 7]), dd([2, 2, 2]), gallery::bubble([3, 20, 3], 0.0).unwrap()]
    {
        let (stencil, listed) = (problem.matrix().unwrap(), System::from(&problem).matrix());
        assert_eq!(stencil.grid(), listed.grid());
        let [(_, x, _), (outcome, y, solver)] = [stencil, listed].map(|a| attempt(&a, &problem.rhs, ""));
        outcome.unwrap();
        assert_eq!(
            (solver.statistics().precond, distance(&x, &y)),
            ("multigrid", 0.0),
            "{:?}",
            problem.extents
        );
    }
}

#[test]
fn l1_jacobi_smooths_every_kind_of_level() {
    for name in ["plain", "pipe", "bubbles", "plant", "skewed", "tetrahedra"] {
        let case = gallery::field(name, 0.4, 1).unwrap();
        let (a, mut image) = (case.matrix().unwrap(), vec![0.0; case.rhs.len()]);
        let [dilu, jacobi] = ["dilu", "l1-jacobi"].map(|smoother| {
            let (outcome, x, solver) =
                attempt(&a, &case.rhs, &format!("method=cg precond=multigrid smoother={smoother}"));
            outcome.expect(name);
            a.apply(false, &x, &mut image).unwrap();
            assert!(distance(&image, &case.rhs) <= 1e-8, "{name}");
            solver.statistics().precond_solves
        });
        assert!(dilu < jacobi && jacobi <= 8 * dilu, "{name}: {jacobi} cycles for {dilu}");
    }
}

#[test]
fn results_do_not_depend_on_threads() {
    let problems = [0.0, 0.001, 0.002].map(|t| gallery::bubble([47, 45, 51], t).unwrap());
    for options in ["", "method=dlm6 maxiter=15", "method=gmres precond=ilu maxiter=15"] {
        let run = |threads| {
            let (mut solver, mut x) = (
                ilucg::Solver::new(&format!("{options} threads={threads}")).unwrap(),
                vec![0.0; 47 * 45 * 51],
            );
            for problem in &problems {
                let outcome = solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut x);
                assert_eq!(outcome.is_ok(), options.is_empty());
            }
            x
        };
        let alone = run(1);
        assert!([2, 3, 4].into_iter().all(|threads| run(threads) == alone), "{options}");
    }
}

#[test]
fn the_cycle_is_symmetric_for_a_symmetric_matrix_and_free_of_scale() {
    let a = Model::new([13, 9, 11]).problem().matrix().unwrap();
    let m = Preconditioner::new(&a, "precond=multigrid precision=double").unwrap();
    let solve = |m: &Preconditioner, r: &[f64]| solve(m, Mode::Whole, r);
    let [u, v] = [1, 2].map(|seed| Random(seed).vector(a.order()));
    assert_near(dot(&u, &solve(&m, &v)), dot(&v, &solve(&m, &u)), 1e-11);

    let single = Preconditioner::new(&a, "precond=multigrid").unwrap();
    for scale in [1e-200, 1.0, 1e200] {
        let z = solve(&single, &u.iter().map(|u| scale * u).collect::<Vec<_>>());
        assert!(distance(&z.iter().map(|z| z / scale).collect::<Vec<_>>(), &solve(&m, &u)) < 1e-5);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_extents_converge(extents in [1..40usize, 1..14usize, 1..14usize], salt in 0..1000u64, speed in 0.0..5.0, sign in prop::bool::ANY) {
        let conductivity = Box::new(move |p: [f64; 3]| 10f64.powf(hash(p.map(|at| (3.0 * at) as usize), salt)));
        let mut problem = Model { conductivity, velocity: Box::new(move |p| [speed, -speed * p[0], 0.3]), fixed: [true; 6], ..Model::new(extents) }.problem();
        problem.coefficients.iter_mut().flatten().filter(|_| sign).for_each(|entry| *entry = -*entry);
        prop_assert!(cycles(&problem, "") <= 30);
    }
}

#[test]
fn a_fixed_cell_with_no_source_gets_nothing_from_its_box() {
    let mut case = crate::diffusion::Diffusion::new([12, 10, 8], |_, _| 1.0);
    let (fixed, mut r) = ([0, 137, 138, 500], Random(1).vector(960));
    fixed.into_iter().for_each(|cell| case.fix(cell, 0.0));
    let m = Preconditioner::new(&case.stencil(), "precond=multigrid").unwrap();
    for source in [3.0, 0.0] {
        fixed.into_iter().for_each(|cell| r[cell] = source);
        let z = solve(&m, Mode::Whole, &r);
        assert_eq!(fixed.map(|cell| z[cell]), [source; 4]);
    }
}
