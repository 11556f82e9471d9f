//! Real geometry: walls, ducts, bubbles, pipes, blocks and meshes.

use crate::common::*;
use crate::diffusion::{Diffusion, largest_error};
use crate::hard_grids::Model;
use ilucg::gallery::{self, Problem};
use ilucg::{Matrix, Mode, Preconditioner, Solver};

pub fn case(name: &str, scale: f64, seed: u64) -> System {
    let case = gallery::field(name, scale, seed).unwrap();
    System::from_rows(&case.csr, &case.rhs)
}

/// The cycles of a solve with default options, which must need no fallback.
#[track_caller]
fn cycles(a: &Matrix, system: &System, what: &str) -> usize {
    let (outcome, x, solver) = attempt(a, &system.b, "");
    outcome.unwrap_or_else(|error| panic!("{what}: {error}"));
    system.assert_solved(&x, 1e-8, what);
    let found = solver.statistics();
    assert!(
        found.escalations == 0 && ["multigrid", "aggregation"].contains(&found.precond),
        "{what}: {found:?}"
    );
    found.precond_solves
}

#[test]
fn every_case_takes_few_cycles() {
    for (name, (scale, seed)) in gallery::field_names().flat_map(|name| [(name, (0.45, 2)), (name, (0.7, 3))])
    {
        let system = case(name, scale, seed);
        let found = cycles(&system.matrix(), &system, name);
        assert!(found <= 28, "{name} at {scale}: {found}");
    }
}

/// Gas of this conductivity in small cubes, which `shift` moves.
fn swarm(n: usize, gas: f64, shift: usize) -> Problem {
    let is_gas = move |p: [f64; 3]| {
        crate::hard_grids::hash(p.map(|at| ((at * n as f64) as usize + shift) / 3), 9) < 0.12
    };
    Model { conductivity: Box::new(move |p| if is_gas(p) { gas } else { 1.0 }), ..Model::new([n; 3]) }
        .problem()
}

#[test]
fn bubbles_a_million_times_lighter_take_few_cycles() {
    let problem = swarm(30, 1e6, 0);
    let system = System { b: Random(4).vector(27_000), ..System::from(&problem) };
    assert!(cycles(&problem.matrix().unwrap(), &system, "as a grid") <= 35);
    assert!(cycles(&system.shuffled(1).matrix(), &system.shuffled(1), "as rows") <= 35);
}

/// Diffusion on a box that is periodic along one axis and open at the top, with conductances by axis and first index.
fn ring(extents: [usize; 3], periodic: usize, conductance: impl Fn(usize, usize) -> f64) -> System {
    let (strides, n) = ([1, extents[0], extents[0] * extents[1]], extents.iter().product());
    let mut entries = Vec::new();
    for (i, axis) in (0..n).flat_map(|i| [0, 1, 2].map(|axis| (i, axis))) {
        let (at, c) = (i / strides[axis] % extents[axis], conductance(axis, i % extents[0]));
        if at + 1 < extents[axis] || axis == periodic {
            let j = i - at * strides[axis] + (at + 1) % extents[axis] * strides[axis];
            entries.extend([(i, i, c), (j, j, c), (i, j, -c), (j, i, -c)]);
        } else if axis == 2 {
            entries.push((i, i, 2.0 * c));
        }
    }
    System { entries, b: Random(1).vector(n) }
}

#[test]
fn periodic_axes_are_as_good_as_any() {
    let (angle, r) = (std::f64::consts::TAU / 128.0, |i: usize| i as f64 + 0.5);
    let flat_cells = ring([16; 3], 0, |axis, _| if axis == 0 { 1e4 } else { 1.0 });
    let cylinder =
        ring([24, 128, 24], 1, |axis, i| [(r(i) + 0.5) * angle, 1.0 / (r(i) * angle), r(i) * angle][axis]);
    for (system, most) in [(flat_cells, 10), (cylinder, 25)] {
        let found = cycles(&system.matrix(), &system, "periodic");
        assert!(found <= most, "{found}");
    }
}

#[test]
fn a_table_of_neighbors_gets_the_same_multigrid() {
    // The second time the table tells no box, since its directions are mixed up.
    let system = case("pebbles", 0.5, 1);
    let (n, mut random) = (system.b.len(), Random(2));
    for is_mixed in [false, true] {
        let (mut neighbors, mut arrays) = (vec![-1; 6 * n], [(); 7].map(|()| vec![0.0; n]));
        for row in system.entries.chunk_by(|a, b| a.0 == b.0) {
            let mut sides = [0, 1, 2, 3, 4, 5];
            random.shuffle(&mut sides[..if is_mixed { 6 } else { 0 }]);
            for (&(i, j, value), side) in row.iter().filter(|entry| entry.0 != entry.1).zip(sides) {
                let axis = [1, 2, 57].iter().rposition(|least| i.abs_diff(j) >= *least).unwrap();
                let side = if is_mixed { side } else { 2 * axis + usize::from(j > i) };
                let side =
                    (side..side + 6).map(|side| side % 6).find(|side| neighbors[6 * i + side] < 0).unwrap();
                (neighbors[6 * i + side], arrays[side + 1][i]) = (j as i32, value);
            }
            arrays[0][row[0].0] = row.iter().find(|entry| entry.0 == entry.1).unwrap().2;
        }
        let a = Matrix::from_neighbors(&neighbors, arrays.each_ref().map(|array| &array[..]), 0, "").unwrap();
        assert!(cycles(&a, &system, "a table") <= 22);
    }
}

#[test]
fn an_update_keeps_the_aggregates_until_the_interfaces_move() {
    let count = |m: &Preconditioner, problem: &Problem| {
        let (mut solver, mut x) = (Solver::new("method=cg").unwrap(), vec![0.0; problem.rhs.len()]);
        solver.solve(&problem.matrix().unwrap(), Some(m), &problem.rhs, &mut x).unwrap();
        System::from(problem).assert_solved(&x, 1e-8, "after an update");
        solver.statistics().precond_solves
    };
    let mut m = Preconditioner::new(&swarm(24, 1000.0, 0).matrix().unwrap(), "").unwrap();
    for problem in [(1000.0, 0), (1100.0, 0), (900.0, 0), (1000.0, 1), (1000.0, 2)]
        .map(|(gas, shift)| swarm(24, gas, shift))
    {
        m.update(&problem.matrix().unwrap()).unwrap();
        let fresh = Preconditioner::new(&problem.matrix().unwrap(), "").unwrap();
        assert!(count(&m, &problem) <= count(&fresh, &problem) + 2);
    }
}

#[test]
fn a_solver_follows_moving_bubbles() {
    let (mut solver, mut x, mut total) = (Solver::new("").unwrap(), vec![0.0; 8000], 0);
    let mut a = swarm(20, 1000.0, 0).matrix().unwrap();
    for step in 0..12 {
        let problem = swarm(20, 1000.0 + step as f64, step / 3);
        a.update_stencil(problem.arrays()).unwrap();
        solver.solve(&a, None, &problem.rhs, &mut x).unwrap();
        System::from(&problem).assert_solved(&x, 1e-8, "a step");
        assert_eq!(solver.statistics().escalations, 0);
        total += solver.statistics().precond_solves;
    }
    assert!(total <= 12 * 20, "{total}");
}

#[test]
fn every_storage_gives_the_same_bits_on_any_threads_and_a_symmetric_cycle() {
    for name in ["vessel", "plant", "skewed", "tetrahedra"] {
        let system = case(name, 1.0, 1);
        let a = system.matrix();
        let [alone, two, three] =
            [1, 2, 3].map(|threads| attempt(&a, &system.b, &format!("threads={threads}")).1);
        system.assert_solved(&alone, 1e-8, name);
        assert!(alone == two && alone == three, "{name}");
        let m = Preconditioner::new(&a, "precond=multigrid precision=double").unwrap();
        let [u, v] = [1, 2].map(|seed| Random(seed).vector(a.order()));
        assert_near(dot(&u, &solve(&m, Mode::Whole, &v)), dot(&v, &solve(&m, Mode::Whole, &u)), 1e-8);
    }
}

#[test]
fn rows_of_any_sign_and_scale_keep_aggregation_fast() {
    let mut system = case("pebbles", 0.45, 1);
    let weights: Vec<f64> =
        Random(3).vector(system.b.len()).iter().map(|at| at.signum() * 1e4f64.powf(*at)).collect();
    system.entries.iter_mut().for_each(|entry| entry.2 *= weights[entry.0]);
    system.b.iter_mut().zip(&weights).for_each(|(b, weight)| *b *= weight);
    for system in [system.shuffled(5), system] {
        assert!(cycles(&system.matrix(), &system, "scaled rows") <= 24);
    }
}

#[test]
fn rows_divided_by_their_diagonal_are_found_out_off_the_middle_too() {
    // Flat cells, a few of them walled in above and below, which leaves those a tiny diagonal.
    let is_walled = |cell: usize| cell % 97 == 5 && cell / 70 % 8 == 1;
    let mut case = Diffusion::new([70, 8, 12], |p, q| match q - p {
        70 => 1e6 * f64::from(!is_walled(p) && !is_walled(q)),
        _ => 1.0,
    });
    (6160..6720).for_each(|cell| case.tie(cell, 2.0, 0.0));
    let right: Vec<f64> =
        (0..6720).map(|cell| (0.04 * f64::from(cell % 70) + 0.3 * f64::from(cell / 560)).sin()).collect();
    case.b = case.system().times(&right);
    (0..6720).for_each(|cell| case.scale_row(cell, 1.0 / case.arrays[0][cell]));
    let (outcome, x, solver) = attempt(&case.stencil(), &case.b, "");
    outcome.unwrap();
    assert!(
        largest_error(&x, &right) < 1e-5 && solver.statistics().precond_solves <= 25,
        "{:?}",
        solver.statistics()
    );
}

#[test]
fn stretched_trilinear_elements_take_few_cycles() {
    let cell = |at: usize| [at % 16, at / 16 % 16, at / 256];
    for aspect in [3.0, 5.0, 20.0] {
        // The stiffness along each axis, times the masses along the other two.
        let entry = |p: usize, q: usize| {
            let apart = [0, 1, 2].map(|axis| cell(p)[axis].abs_diff(cell(q)[axis]));
            let factor =
                |axis: usize, along: usize| if axis == along { [2.0, -1.0] } else { [4.0, 1.0] }[apart[axis]];
            let term = |along: usize| (0..3).map(|axis| factor(axis, along)).product::<f64>();
            apart
                .iter()
                .all(|apart| *apart < 2)
                .then(|| (p, q, term(0) + term(1) + term(2) / (aspect * aspect)))
        };
        let entries = (0..4096).flat_map(|p| (0..4096).filter_map(move |q| entry(p, q))).collect();
        let system = System { entries, b: Random(1).vector(4096) };
        let found = cycles(&system.matrix(), &system, "trilinear");
        assert!(found <= 20, "{found} cycles at {aspect}");
    }
}

#[test]
fn valves_that_open_and_shut_cost_a_kept_solver_no_failed_reuse() {
    let with_valves = |open: usize| {
        let valve = |p: usize, q: usize| [8, 17].iter().position(|at| q == p + 1 && p % 24 == *at);
        let mut case =
            Diffusion::new([24, 16, 20], |p, q| valve(p, q).map_or(1.0, |which| (open >> which & 1) as f64));
        (7296..7680).for_each(|cell| case.tie(cell, 2.0, 0.0));
        case.b = Random(open as u64).vector(7680);
        case
    };
    let (mut a, mut solver, mut x) = (with_valves(3).stencil(), Solver::new("").unwrap(), vec![0.0; 7680]);
    for case in [3, 2, 1, 0, 3, 1].map(with_valves) {
        a.update_stencil(case.arrays.each_ref().map(|array| &array[..])).unwrap();
        solver.solve(&a, None, &case.b, &mut x).unwrap();
        case.system().assert_solved(&x, 1e-8, "valves");
        let (kept, fresh) = (solver.statistics().precond_solves, cycles(&a, &case.system(), "valves"));
        assert!(kept <= fresh + 4, "{kept} cycles for {fresh}");
    }
}

#[test]
fn a_kept_solver_sees_a_plate_move_in_rows_that_were_divided_by_their_diagonal() {
    let with_plate = |height: usize| {
        let mut case =
            Diffusion::new([20; 3], |p, q| if q - p == 400 && p / 400 == height { 1e-3 } else { 1.0 });
        (7600..8000).for_each(|cell| case.tie(cell, 2.0, 0.0));
        case.b = Random(height as u64).vector(8000);
        (0..8000).for_each(|cell| case.scale_row(cell, 1.0 / case.arrays[0][cell]));
        case
    };
    let (mut a, mut solver, mut x) = (with_plate(3).stencil(), Solver::new("").unwrap(), vec![0.0; 8000]);
    for case in (3..10).map(with_plate) {
        a.update_stencil(case.arrays.each_ref().map(|array| &array[..])).unwrap();
        let mut fresh = Solver::new("").unwrap();
        fresh.solve(&a, None, &case.b, &mut x.clone()).unwrap();
        solver.solve(&a, None, &case.b, &mut x).unwrap();
        case.system().assert_solved(&x, 1e-8, "a plate");
        let [kept, fresh] = [&solver, &fresh].map(|solver| solver.statistics().precond_solves);
        assert!(kept < 2 * fresh, "{kept} cycles for {fresh}");
    }
}
