//! Closed vessels, shut valves and other singular systems.

use crate::common::*;
use crate::diffusion::*;
use ilucg::{Solver, Status};

/// Random sources whose mean is `imbalance` times their size.
fn sources(n: usize, imbalance: f64) -> Vec<f64> {
    let b = Random(5).vector(n);
    let (mean, count) = (mean(&b), n as f64);
    let shift = imbalance * (dot(&b, &b) / count - mean * mean).sqrt() - mean;
    b.iter().map(|b| b + shift).collect()
}

fn cycles(solver: &Solver) -> usize {
    solver.statistics().precond_solves
}

#[test]
fn an_imbalance_costs_one_solve_and_is_reported_or_projected_out() {
    let mut case = Diffusion::new([24; 3], |_, _| 1.0);
    case.b = sources(13824, 0.0);
    let b = sources(13824, 1e-6);
    for a in case.forms() {
        let (outcome, best, ordinary) = attempt(&a, &case.b, "");
        assert_fails(
            attempt(&a, &b, "nullspace=project reduce=red-black").0,
            Status::Option,
            "does not go with",
        );
        assert!(outcome.is_ok() && ordinary.statistics().floating_regions == 1 && mean(&best).abs() < 1e-10);
        for options in ["", "nullspace=project"] {
            let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![7.0; b.len()]);
            match solver.solve(&a, None, &b, &mut x) {
                Ok(()) => assert_eq!(options, "nullspace=project"),
                outcome => assert_fails(
                    outcome,
                    Status::Stagnation,
                    "1.000e-6 of b, and x is the best that there is. Balance the sources, or have nullspace=project",
                ),
            }
            case.system().assert_solved(&x, 1e-8, options);
            assert_near(mean(&x), 7.0, 1e-12);
            assert_near(solver.statistics().real("imbalance").unwrap(), 1e-6, 1e-6);
            assert!(
                cycles(&solver) <= cycles(&ordinary) + 1
                    && solver.statistics().count("floating_regions").unwrap() == 1
            );
        }
    }
}

#[test]
fn an_imbalance_at_the_tolerance_takes_tens_of_iterations() {
    let mut case = Diffusion::new([10, 10, 1], |_, _| 1.0);
    for (imbalance, passes) in [(0.99e-9, true), (0.999e-9, true), (1.01e-9, false)] {
        case.b = sources(100, imbalance);
        for a in case.forms() {
            let (outcome, x, solver) = attempt(&a, &case.b, "rtol=1e-9");
            assert!(
                outcome.is_ok() == passes && solver.statistics().iterations < 50,
                "{imbalance}: {outcome:?}"
            );
            case.system().assert_solved(&x, if passes { 1e-9 } else { 1.5e-9 }, "near the tolerance");
        }
    }
}

#[test]
fn sealed_halves_are_balanced_each_by_itself() {
    let mut case = Diffusion::new([12; 3], |p, q| f64::from((p < 864) == (q < 864)));
    case.b = sources(864, 0.0).repeat(2);
    let b = [sources(864, 1e-6), sources(864, -1e-6)].concat();
    for a in case.forms() {
        assert_fails(attempt(&a, &b, "").0, Status::Stagnation, "closed region of 864 unknowns");
        let (mut solver, mut x) =
            (Solver::new("nullspace=project").unwrap(), [[1.0; 864], [5.0; 864]].concat());
        solver.solve(&a, None, &b, &mut x).unwrap();
        case.system().assert_solved(&x, 1e-8, "two halves");
        assert!(solver.statistics().floating_regions == 2 && solver.statistics().iterations < 40);
        assert!((mean(&x[..864]) - 1.0).abs() + (mean(&x[864..]) - 5.0).abs() < 1e-10);
    }
}

#[test]
fn a_valve_that_shuts_on_a_source_is_located() {
    let pocket = |cell: usize| [333, 334].contains(&cell);
    let (mut solver, mut x) = (Solver::new("").unwrap(), vec![0.0; 1000]);
    for opening in [1.0, 0.0, 0.0, 0.5] {
        let mut case = Diffusion::new([10; 3], |p, q| if pocket(p) == pocket(q) { 1.0 } else { opening });
        case.b.fill(1.0);
        case.tie(505, 1.0, 0.0);
        let outcome = solver.solve(&case.stencil(), None, &case.b, &mut x);
        if opening == 0.0 {
            assert_fails(
                outcome,
                Status::Stagnation,
                "closed region of 2 unknowns, which holds element 333 (334 counting from 1), which is cell (4, 4, 4)",
            );
            (case.b[333], case.b[334]) = (0.0, 0.0);
        } else {
            outcome.unwrap();
        }
        case.system().assert_solved(&x, 1e-8, "a valve");
        assert!(solver.statistics().iterations < 30 && x.iter().all(|x| x.abs() < 2000.0));
    }
}

#[test]
fn a_row_of_zeros_with_a_source_is_named() {
    let mut case = Diffusion::new([8, 8, 1], |_, _| 1.0);
    case.tie(0, 1.0, 0.0);
    case.scale_row(20, 0.0);
    case.b.fill(1.0);
    let [blocked, listed @ ..] = case.forms();
    attempt(&blocked, &case.b, "").0.unwrap();
    for a in listed {
        let (outcome, x, solver) = attempt(&a, &case.b, "");
        assert_fails(outcome, Status::Stagnation, "row 20 (21 counting from 1) has only zeros");
        assert!(x.iter().all(|x| x.abs() < 1e3) && solver.statistics().iterations < 30);
        assert_eq!((a.summary().unwrap().empty_rows, a.summary().unwrap().floating_regions), (1, 0));
    }
}

#[test]
fn a_diagonal_summed_in_single_precision_costs_no_more() {
    for seed in 0..4 {
        let random = &mut Random(seed);
        let mut case = Diffusion::new([16; 3], |_, _| f64::from((0.5 + random.real()) as f32));
        case.b = sources(4096, 0.0);
        let ordinary = case.forms().map(|a| cycles(&attempt(&a, &case.b, "").2));
        for cell in 0..4096 {
            case.arrays[0][cell] =
                case.arrays[1..].iter().fold(0.0, |sum, array| sum - array[cell] as f32).into();
        }
        for (a, ordinary) in case.forms().iter().zip(ordinary) {
            let (outcome, x, solver) = attempt(a, &case.b, "");
            outcome.unwrap();
            case.system().assert_solved(&x, 1e-8, "REAL*4");
            assert!(cycles(&solver) <= ordinary + 2, "{} cycles for {ordinary}", cycles(&solver));
            assert_fails(attempt(a, &sources(4096, 1e-4), "").0, Status::Stagnation, "nullspace=project");
        }
    }
}

#[test]
fn a_small_sink_that_is_meant_is_no_rounding() {
    for (conductance, sink) in [(1.0, 1e-6), (1e6, 1.0)] {
        let mut case = Diffusion::new([8; 3], |_, _| conductance);
        (0..512).for_each(|cell| case.tie(cell, sink, 0.0));
        case.b = sources(512, 1e-3);
        let (outcome, x, solver) = attempt(&case.stencil(), &case.b, "");
        assert!(outcome.is_ok() && solver.statistics().floating_regions == 0, "{outcome:?}");
        assert_near(mean(&x), mean(&case.b) / sink, 1e-4);
    }
}

#[test]
fn an_offset_that_spoils_the_residual_is_named_with_its_cure() {
    let mut case = Diffusion::new([12; 3], |_, _| 1.0);
    case.b = sources(1728, 0.0);
    let (mut solver, mut x) = (Solver::new("").unwrap(), vec![1.5e7; 1728]);
    assert_fails(
        solver.solve(&case.stencil(), None, &case.b, &mut x),
        Status::Stagnation,
        "offset of 1.500e7",
    );
    assert!(
        case.system().residual(&x) < 1e-6 && solver.statistics().iterations < 40,
        "{:?}",
        solver.statistics()
    );
    solver
        .set_options("nullspace=constant")
        .and_then(|()| solver.solve(&case.stencil(), None, &case.b, &mut x))
        .unwrap();
}

#[test]
fn nonsymmetric_closed_systems_are_balanced_by_their_left_null_vector() {
    let (closed, n) = (Diffusion::new([12; 3], |_, _| 1.0), 1728);
    let (mut by_volumes, mut stirred, random) = (closed.clone(), closed, &mut Random(2));
    (0..n).for_each(|cell| {
        by_volumes.scale_row(cell, 1.3f64.powi(cell as i32 % 12) * (1.0 + (cell / 144) as f64))
    });
    for (cell, array) in (0..n).flat_map(|cell| (1..7).map(move |array| (cell, array))) {
        let more = stirred.arrays[array][cell] * random.real();
        stirred.arrays[array][cell] += more;
        stirred.arrays[0][cell] -= more;
    }
    let systems = [by_volumes.system(), stirred.system()];
    for (kind, system) in systems.iter().flat_map(|system| [system.clone(), system.transposed()]).enumerate()
    {
        let consistent = System { b: system.times(&random.vector(n)), ..system };
        let b: Vec<f64> = consistent.b.iter().map(|b| b + 1e-4).collect();
        let (a, ordinary) = (consistent.matrix(), attempt(&consistent.matrix(), &consistent.b, ""));
        ordinary.0.unwrap();
        assert_fails(attempt(&a, &b, "").0, Status::Stagnation, "not consistent");
        let (outcome, x, solver) = attempt(&a, &b, "nullspace=project");
        outcome.unwrap();
        consistent.assert_solved(&x, 1e-8, "projected");
        assert!(2 * cycles(&solver) <= 3 * cycles(&ordinary.2), "kind {kind}");
    }
}

#[test]
fn exact_factors_that_show_a_singular_matrix_end_the_solve() {
    let mut system = System::from(&dd([60, 1, 60]));
    let copied: Vec<_> =
        system.entries.iter().filter(|entry| entry.0 == 1000).map(|entry| (2000, entry.1, entry.2)).collect();
    system.entries.retain(|entry| entry.0 != 2000);
    system.entries.extend(copied);
    system.b[2000] += 1e3;
    let (outcome, _, solver) = attempt(&system.matrix(), &system.b, "");
    assert!(solver.statistics().iterations < 700, "{outcome:?}");
    assert!(outcome.is_err_and(|error| error.to_string().contains("the matrix is singular")));
}

#[test]
fn floating_regions_are_counted_as_a_flood_fill_counts_them() {
    for seed in 0..300 {
        let random = &mut Random(seed);
        let (extents, walls) =
            ([1 + random.below(20), 1 + random.below(6), 1 + random.below(4)], random.real());
        let mut case = Diffusion::new(extents, |_, _| f64::from(random.real() > walls));
        let n = case.b.len();
        let is_tied: Vec<bool> =
            (0..n).map(|cell| case.arrays[0][cell] == 0.0 || random.real() < 0.03).collect();
        (0..n).filter(|cell| is_tied[*cell]).for_each(|cell| case.tie(cell, 1.0, 0.0));
        let (mut is_seen, mut floating) = (vec![false; n], 0);
        for seed in 0..n {
            let (mut waiting, mut floats) = (vec![seed], !is_seen[seed]);
            while let Some(cell) = waiting.pop() {
                if !std::mem::replace(&mut is_seen[cell], true) {
                    floats &= !is_tied[cell];
                    waiting.extend(
                        (1..7)
                            .filter(|array| case.arrays[*array][cell] != 0.0)
                            .filter_map(|array| case.neighbor(cell, array)),
                    );
                }
            }
            floating += usize::from(floats);
        }
        assert_eq!(case.forms().map(|a| a.summary().unwrap().floating_regions), [floating; 3], "seed {seed}");
    }
}

#[test]
fn the_level_outlives_sources_that_die_down_but_rubbish_does_not() {
    let mut case = Diffusion::new([12; 3], |_, _| 1.0);
    let (a, mut solver, mut x) = (case.stencil(), Solver::new("").unwrap(), vec![100.0; 1728]);
    for size in [1.0, 1e-4] {
        case.b = sources(1728, 0.0).iter().map(|b| size * b).collect();
        solver.solve(&a, None, &case.b, &mut x).unwrap();
        case.system().assert_solved(&x, 1e-8, "dying sources");
        assert_near(mean(&x), 100.0, 1e-12);
    }
    x = Random(1).vector(1728).iter().map(|x| 1e30 * (1.0 + x)).collect();
    solver.solve(&a, None, &case.b, &mut x).unwrap();
    assert!(mean(&x).abs() < 1e-12);
}

#[test]
fn negated_rows_hide_no_closed_region() {
    let (mut case, random) = (Diffusion::new([12; 3], |_, _| 1.0), &mut Random(3));
    case.b = sources(1728, 0.0);
    let mut unbalanced = Diffusion { b: sources(1728, 0.1), ..case.clone() };
    for cell in (0..1728).filter(|_| random.real() < 0.5) {
        [&mut case, &mut unbalanced].into_iter().for_each(|case| case.scale_row(cell, -1.0));
    }
    for a in case.forms() {
        assert_fails(attempt(&a, &unbalanced.b, "").0, Status::Stagnation, "not consistent");
        for (b, options) in [(&case.b, ""), (&unbalanced.b, "nullspace=project")] {
            let (outcome, x, solver) = attempt(&a, b, options);
            outcome.unwrap();
            case.system().assert_solved(&x, 1e-8, options);
            assert!(solver.statistics().floating_regions == 1 && mean(&x).abs() < 1e-10);
        }
    }
}

#[test]
fn a_thin_periodic_axis_of_one_cell_leaves_a_region_closed() {
    let random = &mut Random(4);
    let mut flat = Diffusion::new([1, 30, 30], |_, _| 1.0 + random.real());
    flat.b = sources(900, 0.0);
    let mut arrays = flat.arrays.clone();
    arrays[1].iter_mut().for_each(|lower| *lower = -1e4 * (1.0 + random.real()));
    arrays[2] = arrays[1].clone();
    arrays[0] = arrays[0].iter().zip(&arrays[1]).map(|(center, lower)| center - 2.0 * lower).collect();
    let a =
        ilucg::Matrix::from_stencil(flat.extents, arrays.each_ref().map(|array| &array[..]), "periodic=1")
            .unwrap();
    let (outcome, x, solver) = attempt(&a, &flat.b, "");
    outcome.unwrap();
    flat.system().assert_solved(&x, 1e-8, "one cell thick");
    assert!(solver.statistics().floating_regions == 1 && mean(&x).abs() < 1e-10 && cycles(&solver) < 15);
}

#[test]
fn nullspace_constant_gives_each_region_the_mean_zero() {
    let mut case = Diffusion::new([12; 3], |p, q| f64::from(p / 864 == q / 864));
    case.b = sources(864, 0.0).repeat(2);
    let mut x = [[3.0; 864], [-1.0; 864]].concat();
    Solver::new("nullspace=constant").unwrap().solve(&case.stencil(), None, &case.b, &mut x).unwrap();
    case.system().assert_solved(&x, 1e-8, "two halves");
    assert!(mean(&x[..864]).abs() + mean(&x[864..]).abs() < 1e-12);
}
