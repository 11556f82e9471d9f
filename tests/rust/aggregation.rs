//! Algebraic multigrid, on matrices in which no grid can be found.

use crate::common::*;
use crate::diffusion::Diffusion;
use crate::hard_grids::hard_grids;
use ilucg::{Mode, Preconditioner, Solver, gallery};

fn cycles(system: &System, options: &str) -> usize {
    let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
    outcome.unwrap();
    system.assert_solved(&x, 1e-8, options);
    assert_eq!(solver.statistics().precond, "aggregation");
    solver.statistics().precond_solves
}

#[test]
fn auto_chooses_it_for_diffusion_and_cycles_hardly_grow() {
    let [small, large] = [20, 50].map(|n| cycles(&System::from(&dd([n; 3])).shuffled(1), ""));
    assert!(2 * large <= 3 * small && large <= 30, "{small} then {large}");
}

#[test]
fn it_holds_on_hard_coefficients() {
    for (name, problem) in hard_grids(20).into_iter().filter(|grid| grid.0 != "central, strong") {
        let found = solved(&problem, "precond=aggregation").statistics().precond_solves;
        // Sums of rows are poor coarse equations for these two.
        let most = if ["upwind, uniform", "graded, per volume"].contains(&name) { 90 } else { 60 };
        assert!(found <= most, "{name}: {found}");
    }
}

#[test]
fn the_cycle_is_linear_and_keeps_symmetry() {
    let system = System::from(&gallery::bubble([9, 10, 11], 0.0).unwrap()).shuffled(2);
    let symmetric = System::from(&crate::hard_grids::Model::new([9, 10, 11]).problem()).shuffled(2);
    let (u, v) = (&system.b, &symmetric.b);
    let m = Preconditioner::new(&symmetric.matrix(), "precond=aggregation").unwrap();
    let [of_u, of_v] = [u, v].map(|r| solve(&m, Mode::Whole, r));
    assert_near(dot(u, &of_v), dot(v, &of_u), 1e-10);
    let add = |u: &[f64], v: &[f64]| -> Vec<f64> { u.iter().zip(v).map(|(u, v)| u + v).collect() };
    assert!(distance(&solve(&m, Mode::Whole, &add(u, v)), &add(&of_u, &of_v)) <= 1e-12 * norm(&of_v));
}

/// Quadratic triangles on a grid of cells that are `aspect` times as long as high. Rows of the identity fix one side.
fn quadratic_triangles(cells: usize, aspect: f64) -> System {
    let side = 2 * cells + 1;
    let mut entries: Vec<_> = (0..side).map(|j| (j * side, j * side, 1.0)).collect();
    for (cell, way) in (0..cells * cells).flat_map(|cell| [(cell, 1), (cell, -1)]) {
        // The right angle and the two other corners, with the gradients of their barycentric coordinates.
        let middle = (2 * (cell % cells) + 1 + side * (2 * (cell / cells) + 1)) as isize;
        let corners =
            [-1 - side as isize, 1 - side as isize, side as isize - 1].map(|step| middle + way * step);
        let gradients = [[-1.0 / aspect, -1.0], [1.0 / aspect, 0.0], [0.0, 1.0]];
        let nodes = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];
        // The middles of the edges integrate quadratics exactly.
        for point in [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]] {
            let gradient = |[p, q]: [usize; 2]| {
                [0, 1].map(|axis| match p == q {
                    true => (4.0 * point[p] - 1.0) * gradients[p][axis],
                    false => 4.0 * (point[p] * gradients[q][axis] + point[q] * gradients[p][axis]),
                })
            };
            let index = |[p, q]: [usize; 2]| (corners[p] + corners[q]) as usize / 2;
            for (u, v) in
                nodes.into_iter().filter(|u| index(*u) % side != 0).flat_map(|u| nodes.map(|v| (u, v)))
            {
                entries.push((index(u), index(v), dot(&gradient(u), &gradient(v))));
            }
        }
    }
    System { entries, b: Random(1).vector(side * side) }
}

#[test]
fn quadratic_elements_with_rows_of_the_identity_take_few_cycles() {
    for aspect in [1.0, 3.0] {
        let found = cycles(&quadratic_triangles(30, aspect), "");
        assert!(found <= 35, "{found} cycles at {aspect}");
    }
}

/// Diffusion in a shuffled square, with this time term in each cell.
fn compressible(term: impl Fn(usize) -> f64) -> System {
    let mut case = Diffusion::new([60, 60, 1], |_, _| 1.0);
    (0..3600).for_each(|cell| case.tie(cell, term(cell), 0.0));
    System { b: Random(2).vector(3600), ..case.system() }.shuffled(1)
}

#[test]
fn a_minority_of_balanced_rows_is_enough_for_it() {
    assert!(cycles(&compressible(|cell| if cell < 2500 { 0.2 } else { 1e-7 }), "") <= 30);
}

#[test]
fn auto_comes_to_it_once_the_time_step_has_grown() {
    let (first, mut solver) = (compressible(|_| 1.0), Solver::new("").unwrap());
    let mut a = first.matrix();
    let used = [1.0, 1e-5, 2e-5].map(|term| {
        let (system, mut x) = (compressible(|_| term), vec![0.0; 3600]);
        a.update_values(&system.entries.iter().map(|entry| entry.2).collect::<Vec<_>>()).unwrap();
        solver.solve(&a, None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "a growing step");
        solver.statistics().precond
    });
    assert_eq!((used[0], used[2]), ("ilu", "aggregation"));
}

#[test]
fn a_thin_jet_that_starts_from_rest_is_not_taken_for_symmetric() {
    let with_jet = |peclet: f64| {
        let mut case = Diffusion::new([100, 100, 1], |_, _| 1.0);
        (0..100).for_each(|line| case.tie(100 * line, 2.0, 0.0));
        for cell in 3101..3200 {
            case.arrays[1][cell] -= peclet;
            case.arrays[0][cell] += peclet;
        }
        System { b: Random(2).vector(10_000), ..case.system() }.shuffled(1)
    };
    let (mut a, mut solver) = (with_jet(0.0).matrix(), Solver::new("").unwrap());
    for (peclet, most) in [(0.0, 35), (10.0, 120), (11.0, 35)] {
        let (system, mut x) = (with_jet(peclet), vec![0.0; 10_000]);
        a.update_values(&system.entries.iter().map(|entry| entry.2).collect::<Vec<_>>()).unwrap();
        solver.solve(&a, None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "a jet");
        assert!(solver.statistics().precond_solves <= most, "{peclet}: {:?}", solver.statistics());
    }
    assert_eq!((solver.statistics().method, solver.statistics().precond), ("bicgstab", "aggregation"));
}

/// The last pivot of each line is tiny, and would make much of any rounding that does not sum to zero along the line.
#[test]
fn closed_lines_that_are_weakly_coupled_to_each_other() {
    for (extents, stride) in [([300, 30, 1], 300), ([30, 300, 1], 1), ([40, 12, 20], 480)] {
        let random = &mut Random(1);
        let weight = |cell: usize, next: usize| if next - cell == stride { 1.0 } else { 1e-7 };
        let case = crate::diffusion::Diffusion::new(extents, |cell, next| {
            weight(cell, next) * (0.3 + 3.0 * random.real())
        });
        let (mut system, n) = (case.system(), case.b.len());
        let right: Vec<f64> =
            (0..n).map(|i| random.real() + 30.0 * (5.0 * i as f64 / n as f64).sin()).collect();
        system.entries.iter().for_each(|&(i, j, value)| system.b[i] += value * right[j]);
        // Zeros keep it from being a grid: a few leave its rows in runs, and many do not.
        for step in [n, 1] {
            let mut general = system.clone();
            general.entries.extend(
                (0..n)
                    .step_by(step)
                    .flat_map(|i| [7, 11, 13].map(|far| (i, (i * far + n / far + 5) % n, 0.0))),
            );
            let (outcome, x, solver) = attempt(&general.matrix(), &general.b, "");
            outcome.unwrap();
            general.assert_solved(&x, 1e-8, "weak lines");
            let errors: Vec<f64> = x.iter().zip(&right).map(|(x, right)| x - right).collect();
            let spread = errors.iter().map(|error| (error - errors[0]).abs()).fold(0.0, f64::max);
            let statistics = solver.statistics();
            assert!(
                statistics.escalations == 0 && spread < 0.3,
                "{extents:?}, {step}: {spread}, {statistics:?}"
            );
        }
    }
}
