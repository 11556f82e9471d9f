//! Boxes with stencils of 9 and 27 points, which the multigrid collapses to five or seven.

use crate::common::*;
use ilucg::{Mode, Preconditioner, Solver};
use proptest::prelude::*;

/// Bilinear or trilinear elements on a box of nodes, each with the conductivities that `k` gives for its first corner:
/// along the three axes, and the mixed one of the first two. The walls are closed.
fn elements(nodes: [usize; 3], k: impl Fn([usize; 3]) -> [f64; 4]) -> System {
    let (n, strides) = (nodes.iter().product(), [1, nodes[0], nodes[0] * nodes[1]]);
    let axes = if nodes[2] > 1 { 0..3 } else { 0..2 };
    let mut entries = Vec::new();
    for first in 0..n {
        let cell = [0, 1, 2].map(|axis| first / strides[axis] % nodes[axis]);
        let corners = (0..1 << axes.end).filter(|_| axes.clone().all(|axis| cell[axis] + 1 < nodes[axis]));
        let node = |corner: usize| {
            first + axes.clone().map(|axis| (corner >> axis & 1) * strides[axis]).sum::<usize>()
        };
        for (p, q) in corners.clone().flat_map(|p| corners.clone().map(move |q| (p, q))) {
            // The integral of p's shape function, differentiated along one axis, times q's along another.
            let slope = |corner: usize, axis: usize| 2.0 * (corner >> axis & 1) as f64 - 1.0;
            let integral = |one: usize, other: usize| {
                let factor = |axis: usize| match (axis == one, axis == other) {
                    (true, true) => slope(p, axis) * slope(q, axis),
                    (true, false) => 0.5 * slope(p, axis),
                    (false, true) => 0.5 * slope(q, axis),
                    (false, false) => (3.0 + slope(p, axis) * slope(q, axis)) / 12.0,
                };
                axes.clone().map(factor).product::<f64>()
            };
            let along: f64 = axes.clone().map(|axis| k(cell)[axis] * integral(axis, axis)).sum();
            entries.push((node(p), node(q), along + k(cell)[3] * (integral(0, 1) + integral(1, 0))));
        }
    }
    System { entries, b: Random(1).vector(n) }
}

/// Ties the first line of nodes to zero.
fn opened(mut system: System, line: usize) -> System {
    let diagonals = system
        .entries
        .iter()
        .filter(|entry| entry.0 == entry.1 && entry.0 < line)
        .copied()
        .collect::<Vec<_>>();
    system.entries.extend(diagonals);
    system
}

#[track_caller]
fn cycles(system: &System, options: &str) -> usize {
    let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
    outcome.unwrap();
    system.assert_solved(&x, 1e-8, options);
    assert_eq!(solver.statistics().escalations, 0);
    solver.statistics().precond_solves
}

#[test]
fn stretched_and_graded_elements_take_fewer_cycles_than_aggregation() {
    for nodes in [[70, 60, 1], [18, 16, 14]] {
        let layer = |[_, j, _]: [usize; 3]| {
            let height = 1e-3f64.powf(1.0 - j as f64 / nodes[1] as f64);
            [height, 1.0 / height, height, 0.0]
        };
        for system in [elements(nodes, |_| [100.0, 1.0, 1.0, 0.0]), elements(nodes, layer)] {
            let system = opened(system, nodes[0]);
            let [collapsed, aggregated] =
                ["", "method=cg precond=aggregation"].map(|options| cycles(&system, options));
            assert!(
                collapsed <= 24 && 5 * collapsed <= 3 * aggregated,
                "{nodes:?}: {collapsed}, {aggregated}"
            );
        }
    }
}

#[test]
fn a_closed_box_and_a_thin_one_take_few_cycles() {
    for nodes in [[50, 50, 1], [14, 14, 14], [40, 40, 3], [3, 30, 30], [30, 3, 30]] {
        let mut system = elements(nodes, |_| [1.0, 1.0, 1.0, 0.2]);
        system.b = system.times(&system.b);
        assert!(cycles(&system, "") <= 14, "{nodes:?}");
    }
}

#[test]
fn fixed_nodes_of_any_scale_are_boundary_values() {
    for (scale, keeps_columns) in [(1.0, false), (1.0, true), (1e-4, true), (1e5, false)] {
        let mut system = elements([16; 3], |_| [1.0, 1.0, 9.0, 0.0]);
        let is_fixed = |node: usize| {
            node < 256 || node % 16 == 15 || (5..8).contains(&(node % 16)) && node / 16 % 16 == 9
        };
        system.entries.retain(|&(i, j, _)| !is_fixed(i) && (keeps_columns || !is_fixed(j)));
        system.entries.extend((0..4096).filter(|node| is_fixed(*node)).map(|node| (node, node, scale)));
        let found = cycles(&system, "");
        assert!(found <= 22, "{found} cycles at {scale}");
    }
}

#[test]
fn convection_is_kept() {
    let mut system = opened(elements([60, 60, 1], |_| [1.0, 1.0, 1.0, 0.3]), 60);
    system.entries.extend((60..3600).flat_map(|node| [(node, node, 2.0), (node, node - 60, -2.0)]));
    assert!(cycles(&system, "") <= 12);
}

#[test]
fn a_strong_diagonal_and_a_periodic_axis_are_left_to_aggregates() {
    let oblique = opened(elements([60, 60, 1], |_| [1.0, 1.0, 1.0, 0.9]), 60);
    let mut ring = opened(elements([60, 60, 1], |_| [1.0, 1.0, 1.0, 0.0]), 60);
    let (i, j) = (60 * 31, 60 * 31 + 59);
    ring.entries.extend([(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    for system in [oblique, ring] {
        assert_eq!(cycles(&system, ""), cycles(&system, "method=cg precond=aggregation precision=single"));
    }
}

#[test]
fn a_kept_solver_follows_its_coefficients_into_shear_and_out() {
    let sheared = |mixed: f64| {
        opened(
            elements([50, 50, 1], |[i, ..]| [1.0, 1.0, 1.0, mixed].map(|k| k * (1.0 + mixed * i as f64))),
            50,
        )
    };
    let (mut a, mut solver) = (sheared(0.0).matrix(), Solver::new("").unwrap());
    for system in [0.0, 0.01, 0.3, 0.9, 0.91, 0.1, 0.0].map(sheared) {
        let mut x = vec![0.0; 2500];
        a.update_values(&system.values()).unwrap();
        solver.solve(&a, None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "a step");
        assert!(solver.statistics().precond_solves <= 45, "{:?}", solver.statistics());
    }
}

/// Nine-point diffusion on 64 x 64 cells, open along the first line. A cell of conductivity 0 is a row of the identity.
/// Couplings across corners have these `shares` of those across faces, and see nothing of the cells beside them.
fn nine_points(shares: [f64; 2], k: impl Fn(usize, usize) -> f64) -> System {
    let (mut entries, k) = (Vec::new(), |cell: usize| k(cell % 64, cell / 64));
    let steps = [(1, 1.0), (63, shares[0]), (64, 1.0), (65, shares[1])];
    for (p, (step, share)) in (0..4096usize).flat_map(|p| steps.map(|step| (p, step))) {
        let q = p + step;
        if q < 4096 && (p % 64).abs_diff(q % 64) <= 1 && k(p) * k(q) > 0.0 {
            let c = 2.0 * k(p) * k(q) / (k(p) + k(q)) * share;
            entries.extend([(p, p, c), (q, q, c), (p, q, -c), (q, p, -c)]);
        }
    }
    entries.extend((0..4096).filter(|cell| k(*cell) == 0.0).map(|cell| (cell, cell, 1.0)));
    opened(System { entries, b: Random(1).vector(4096) }, 64)
}

#[test]
fn couplings_that_pass_weak_or_blocked_cells_are_not_led_through_them() {
    let [led_through, cut_off] = [0.25, -0.1]
        .map(|share| nine_points([share, 0.0], |i, j| if (i + j) % 32 == 16 { 1e-4 } else { 1.0 }));
    let checkerboard = nine_points([0.25; 2], |i, j| ((i / 8 + j / 8) % 2) as f64);
    for system in [led_through, cut_off, checkerboard] {
        let [own, aggregated] =
            ["", "method=cg precond=aggregation precision=single"].map(|options| cycles(&system, options));
        assert!(own <= aggregated, "{own} cycles for {aggregated}");
    }
}

fn with_rows_times(mut system: System, factor: impl Fn(usize) -> f64) -> System {
    system.entries.iter_mut().for_each(|entry| entry.2 *= factor(entry.0));
    system.b.iter_mut().enumerate().for_each(|(row, b)| *b *= factor(row));
    system
}

#[test]
fn stretched_elements_divided_by_their_volume_get_the_multigrid() {
    let system = opened(elements([60, 60, 1], |_| [16.0, 1.0, 1.0, 0.0]), 60);
    assert!(cycles(&with_rows_times(system, |row| (0.05 * (row % 60) as f64).exp()), "") <= 14);
}

#[test]
fn divided_rows_are_found_out_though_cross_terms_spoil_their_symmetry() {
    let mut system = nine_points([0.25; 2], |i, j| {
        if (i / 5 + 2 * (j / 5)) % 3 == 0 && i % 5 > 0 && j % 5 > 0 { 1e4 } else { 1.0 }
    });
    let (mut random, mut diagonal) = (Random(2), vec![0.0; 4096]);
    for (i, j, value) in system.entries.clone().into_iter().filter(|entry| entry.0 != entry.1) {
        let more = 0.05 * random.real() * value;
        system.entries.extend([(i, j, more), (i, i, -more)]);
    }
    system.entries.iter().filter(|entry| entry.0 == entry.1).for_each(|entry| diagonal[entry.0] += entry.2);
    let whole = cycles(&system, "");
    let divided = cycles(&with_rows_times(system, |row| 1.0 / diagonal[row]), "");
    assert!(divided <= whole + 6, "{divided} cycles for {whole}");
}

#[test]
fn a_closed_box_in_single_precision_keeps_the_sinks_of_its_rounding() {
    for stretch in [3.0, 7.0, 16.0, 23.0] {
        let mut system = elements([13, 15, 11], |_| [stretch, 1.0, 1.0, 0.1]);
        system.b = system.times(&system.b);
        let mut csr = system.csr();
        csr.values.iter_mut().for_each(|value| *value = f64::from(*value as f32));
        assert!(cycles(&System::from_rows(&csr, &system.b), "") <= 16);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_cycle_is_symmetric_and_solves_on_any_box(nodes in (2..13usize, 2..13usize, 1..9usize), seed: u64) {
        let nodes: [usize; 3] = nodes.into();
        let k = |[i, j, k]: [usize; 3]| {
            let mut random = Random(seed ^ (i + 100 * j + 10_000 * k) as u64);
            let [size, mixed] = [30f64.powf(random.real()), 0.4 * random.real()];
            [size, size, size, size * mixed]
        };
        let system = opened(elements(nodes, k), nodes[0]);
        prop_assert!(cycles(&system, "method=cg precond=multigrid") <= 30);
        let m = Preconditioner::new(&system.matrix(), "precond=multigrid precision=double").unwrap();
        let [u, v] = [1, 2].map(|seed| Random(seed).vector(system.b.len()));
        assert_near(dot(&u, &solve(&m, Mode::Whole, &v)), dot(&v, &solve(&m, Mode::Whole, &u)), 1e-8);
    }
}
