//! One matrix and one multigrid over several processes.

use crate::common::*;
use crate::diffusion::*;
use crate::every_method::{methods_and_sides, mild};
use crate::ranks::*;
use ilucg::{Matrix, Network, Result, Solver, Statistics, Status, gallery};

/// The outcome and statistics, on which all ranks must agree, and the whole x.
fn joined(found: &[(Result, Vec<f64>, Statistics)]) -> (Result, Vec<f64>, Statistics) {
    let verdict = |(outcome, _, statistics): &(Result, _, Statistics)| {
        (outcome.clone().map_err(|error| error.status()), statistics.iterations)
    };
    assert!(found.iter().all(|own| verdict(own) == verdict(&found[0])), "the ranks disagree");
    (found[0].0.clone(), found.iter().flat_map(|own| own.1.clone()).collect(), found[0].2.clone())
}

/// Solves from `start` with the rows cut at `cuts`, and checks that all ranks end alike.
pub fn solve_in_parts(
    system: &System,
    cuts: &[usize],
    options: &str,
    start: &[f64],
) -> (Result, Vec<f64>, Statistics) {
    let csr = system.csr();
    joined(&on_ranks(cuts.len() - 1, |rank, network| {
        let rows = cuts[rank]..cuts[rank + 1];
        let a = Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap();
        let (mut solver, mut x) = (Solver::new(options).unwrap(), start[rows.clone()].to_vec());
        (solver.solve(&a, None, &system.b[rows], &mut x), x, solver.statistics().clone())
    }))
}

fn even_cuts(n: usize, ranks: usize) -> Vec<usize> {
    (0..=ranks).map(|rank| even_share(n, rank, ranks).start).collect()
}

pub fn solve_evenly(system: &System, ranks: usize, options: &str) -> Statistics {
    let n = system.b.len();
    let (outcome, x, statistics) = solve_in_parts(system, &even_cuts(n, ranks), options, &vec![0.0; n]);
    outcome.unwrap_or_else(|error| panic!("{options} on {ranks} ranks: {error}"));
    system.assert_solved(&x, 1e-8, options);
    statistics
}

#[track_caller]
fn assert_cycles_hold(name: &str, solve: impl Fn(usize) -> Statistics) {
    let alone = solve(1).precond_solves;
    for ranks in [2, 3, 4, 8, 16] {
        let Statistics { precond_solves, escalations, .. } = solve(ranks);
        assert!(
            escalations == 0 && precond_solves <= (alone * 3 / 2).max(alone + 8),
            "{name}: {precond_solves} cycles on {ranks} ranks, and {alone} on one"
        );
    }
}

#[test]
fn cycles_hardly_grow_with_the_ranks_on_real_geometry() {
    for name in ["plain", "vessel", "bubbles", "aquifer", "pebbles"] {
        let case = gallery::field(name, 0.7, 1).unwrap();
        let system = System::from_rows(&case.csr, &case.rhs);
        assert_cycles_hold(name, |ranks| solve_evenly(&system, ranks, ""));
    }
}

#[test]
fn a_smooth_box_takes_at_most_two_cycles_more_wherever_it_is_cut() {
    let plain = gallery::field("plain", 1.0, 1).unwrap();
    for system in [System::from_rows(&plain.csr, &plain.rhs), System::from(&dd([40; 3]))] {
        let cycles = [1, 2, 3, 4, 8, 16].map(|ranks| solve_evenly(&system, ranks, "").precond_solves);
        assert!(cycles.iter().all(|count| *count <= cycles[0] + 2), "{cycles:?}");
    }
}

#[test]
fn cycles_hardly_grow_with_the_ranks_on_thin_ducts_that_they_cut() {
    // Ducts of 2 x 1 cells between two plenums, with an orifice at each inlet.
    let (plane, height) = (12 * 12, 200);
    let mut case = Diffusion::new([12, 12, height], |cell, next| match (next - cell, cell / plane) {
        (144, 8) => 1e-3,
        (1, 8..192) => f64::from(cell % 2 == 0),
        (12, 8..192) => 0.0,
        _ => 1.0,
    });
    let random = &mut Random(1);
    case.b.fill_with(|| random.real() - 0.5);
    (plane * (height - 1)..plane * height).for_each(|cell| case.tie(cell, 2.0, 0.0));
    let system = case.system();
    assert_cycles_hold("ducts", |ranks| solve_evenly(&system, ranks, ""));
}

#[test]
fn cycles_hardly_grow_with_the_ranks_on_slabs_and_cubes() {
    let (whole, problem) = ([32; 3], dd([32; 3]));
    let system = System::from(&problem);
    assert_cycles_hold("slabs", |ranks| solve_evenly(&system, ranks, ""));
    assert_cycles_hold("cubes", |ranks| {
        let counts = [[1, 1, 1], [1, 1, 2], [1, 3, 1], [1, 2, 2], [2, 2, 2], [2, 2, 4]]
            .into_iter()
            .find(|counts| counts.iter().product::<usize>() == ranks)
            .unwrap();
        let found = on_ranks(ranks, |rank, network| {
            let [first, cells] = even_box(whole, counts, rank);
            let own = |values: &[f64]| window(whole, first, cells).map(|at| values[at]).collect::<Vec<_>>();
            let (arrays, b) = (problem.arrays().map(own), own(&problem.rhs));
            let a = Matrix::from_stencil_part(
                network,
                [whole, first, cells],
                arrays.each_ref().map(Vec::as_slice),
                "",
            );
            let (outcome, x, solver) = attempt(&a.unwrap(), &b, "");
            outcome.unwrap();
            (window(whole, first, cells).zip(x).collect::<Vec<_>>(), solver.statistics().clone())
        });
        let mut x = vec![0.0; system.b.len()];
        found.iter().flat_map(|own| &own.0).for_each(|&(at, value)| x[at] = value);
        system.assert_solved(&x, 1e-8, "cubes");
        found[0].1.clone()
    });
}

#[test]
fn every_method_runs_on_a_matrix_in_parts() {
    let system = System::from(&mild(0.0));
    for method in methods_and_sides().iter().filter(|method| !method.contains("gcg")) {
        let (outcome, x, _) = solve_in_parts(&system, &[0, 50, 50, 140], method, &[0.0; 140]);
        outcome.unwrap_or_else(|error| panic!("{method}: {error}"));
        system.assert_solved(&x, 1e-8, method);
    }
}

#[test]
fn products_in_parts_are_those_of_the_whole() {
    let system = System::from(&mild(0.03)).shuffled(3);
    let (csr, x) = (system.csr(), Random(2).vector(140));
    for transpose in [false, true] {
        let y = on_ranks(3, |rank, network| {
            let rows = even_share(140, rank, 3);
            let (a, mut y) =
                (Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap(), vec![0.0; rows.len()]);
            a.apply(transpose, &x[rows], &mut y).map(|()| y).unwrap()
        });
        assert!(
            distance(&y.concat(), &if transpose { system.transposed() } else { system.clone() }.times(&x))
                < 1e-14
        );
    }
}

#[test]
fn status_0_means_a_small_error_however_the_rows_are_scaled_and_cut() {
    try_random_cases(600, |case, options, x, random| {
        let n = x.len();
        let mut cuts: Vec<usize> =
            (0..1 + random.below(3)).map(|_| random.below(n + 1)).chain([0, n]).collect();
        cuts.sort_unstable();
        let (outcome, found, _) = solve_in_parts(&case.system(), &cuts, options, x);
        x.copy_from_slice(&found);
        outcome
    });
}

#[test]
fn floating_regions_are_joined_across_ranks() {
    // A wall runs through all ranks, with a closed region on either side.
    let is_left = |cell: usize| cell % 12 < 5;
    let mut case = Diffusion::new([12; 3], |p, q| f64::from(is_left(p) == is_left(q)));
    case.b = case.system().times(&Random(1).vector(1728));
    let (balanced, start): (_, Vec<f64>) =
        (case.system(), (0..1728).map(|cell| if is_left(cell) { 1.0 } else { 5.0 }).collect());
    let mut unbalanced = balanced.clone();
    (0..1728).filter(|cell| is_left(*cell)).for_each(|cell| unbalanced.b[cell] += 1e-5);
    let cuts = [0, 500, 500, 1152, 1728];
    for (system, options, status) in [
        (&balanced, "", None),
        (&unbalanced, "", Some(Status::Stagnation)),
        (&unbalanced, "nullspace=project", None),
    ] {
        let (outcome, x, statistics) = solve_in_parts(system, &cuts, options, &start);
        assert_eq!((outcome.err().map(|error| error.status()), statistics.floating_regions), (status, 2));
        assert!(statistics.precond_solves < 30, "{options}: {} cycles", statistics.precond_solves);
        balanced.assert_solved(&x, 1e-8, options);
        for (side, level) in [(true, 1.0), (false, 5.0)] {
            assert_near(
                mean(
                    &(0..1728).filter(|cell| is_left(*cell) == side).map(|cell| x[cell]).collect::<Vec<_>>(),
                ),
                level,
                1e-10,
            );
        }
    }
}

#[test]
fn a_transient_keeps_its_set_up_and_its_history() {
    let steps: Vec<_> = (0..30)
        .map(|step| System::from(&gallery::bubble([20; 3], 0.001 * f64::from(step)).unwrap()))
        .collect();
    let run = |ranks: usize, options: &str| {
        let found = on_ranks(ranks, |rank, network| {
            let (rows, first) = (even_share(8000, rank, ranks), steps[0].csr());
            let part = Part::new(&first, rows.clone());
            let (mut a, mut solver, mut x) =
                (part.matrix(network, &first).unwrap(), Solver::new(options).unwrap(), vec![0.0; rows.len()]);
            let step = |system: &System| {
                a.update_values(&system.values()[part.entries.clone()]).unwrap();
                (
                    solver.solve(&a, None, &system.b[rows.clone()], &mut x),
                    x.clone(),
                    solver.statistics().clone(),
                )
            };
            steps.iter().map(step).collect::<Vec<_>>()
        });
        steps.iter().enumerate().fold([0; 2], |[cycles, setups], (step, system)| {
            let (outcome, x, statistics) =
                joined(&found.iter().map(|own| own[step].clone()).collect::<Vec<_>>());
            outcome.unwrap();
            system.assert_solved(&x, 1e-8, options);
            [cycles + statistics.precond_solves, setups + statistics.setups]
        })
    };
    let ([alone, _], [cycles, setups], [without_history, _]) =
        (run(1, ""), run(3, ""), run(3, "guess=x refresh=always"));
    assert!(
        cycles <= 2 * alone && 3 * cycles < 2 * without_history && setups < 15,
        "{alone}, {cycles}, {without_history}; {setups}"
    );
}

#[test]
fn the_norm_of_the_rule_covers_all_ranks() {
    let system = System::from(&dd([12; 3]));
    for (name, norm) in crate::norms::NORMS {
        let (outcome, x, statistics) =
            solve_in_parts(&system, &[0, 700, 700, 1728], &format!("norm={name} rtol=1e-5"), &[0.0; 1728]);
        outcome.unwrap();
        let share = crate::norms::share(&system, &x, norm);
        assert!(share <= 1e-5);
        assert_near(statistics.relative_residual, share, 1e-6);
    }
}

#[test]
fn an_iteration_takes_few_sums_and_messages() {
    let system = System::from(&dd([32; 3]));
    let traffic = |limit: usize| {
        let found =
            solve_in_parts(&system, &even_cuts(32768, 4), &format!("maxiter={limit}"), &vec![0.0; 32768]).2;
        [found.sums, found.messages, found.bytes_sent]
    };
    let ([sums, messages, bytes], before) = (traffic(3), traffic(2));
    // BiCGSTAB has two products and two cycles. The first rank has one face, of 8 kB on the finest level and 2 kB on the
    // next. A product sends it once and a level four times; then each of three ranks gets 1 kB of the gathered level back.
    assert_eq!(sums - before[0], 2);
    assert!(
        messages - before[1] <= 2 * (5 + 4 + 3) && bytes - before[2] <= 2 * (5 * 8 + 4 * 2 + 3) * 1024,
        "{messages}, {bytes}; {before:?}"
    );
}

#[test]
fn bad_input_on_one_rank_fails_on_all() {
    let refused = |make: &(dyn Fn(usize, &Network) -> Result<Matrix> + Sync), status, words| {
        let errors = on_ranks(2, |rank, network| make(rank, network).err().expect("it was accepted"));
        assert!(errors.iter().all(|error| error.status() == status), "{errors:?}");
        assert!(errors.iter().any(|error| error.to_string().contains(words)), "{errors:?}");
    };
    let boxes = |places: [[[usize; 3]; 3]; 2], center: f64| {
        move |rank: usize, network: &Network| {
            let n = places[rank][2].iter().product();
            let (center, side) = (vec![if rank == 1 { center } else { 7.0 }; n], vec![-1.0; n]);
            Matrix::from_stencil_part(
                network,
                places[rank],
                [&center, &side, &side, &side, &side, &side, &side],
                "",
            )
        }
    };
    let lower = [[4; 3], [0; 3], [4, 4, 2]];
    refused(&boxes([lower, [[4; 3], [0, 0, 2], [4, 4, 2]]], f64::NAN), Status::NotFinite, "NaN");
    refused(&boxes([lower, [[4, 4, 5], [0, 0, 2], [4, 4, 3]]], 7.0), Status::Argument, "do not agree");
    refused(&boxes([lower, [[4; 3], [0, 0, 1], [4, 4, 2]]], 7.0), Status::Argument, "overlap");
    refused(&boxes([lower, [[4; 3], [0, 0, 3], [4, 4, 1]]], 7.0), Status::Argument, "boxes hold");
    refused(&boxes([lower, [[4; 3], [0, 0, 3], [4, 4, 2]]], 7.0), Status::Argument, "reach out");
    refused(
        &|rank, network| Matrix::from_csr_part(network, &[0, 1], &[2 * rank as i64], &[1.0], 0),
        Status::Argument,
        "columns holds",
    );
    refused(
        &|_, network| Matrix::from_csr_part::<f64>(network, &[], &[], &[], 0),
        Status::Argument,
        "no process has any rows",
    );
}

#[test]
fn solvers_that_have_come_different_ways_fall_in_step() {
    let system = System::from(&dd([16; 3]));
    let csr = system.csr();
    let changes: [fn(&mut Solver, &[u8]); 4] = [
        |solver, _| solver.reset().unwrap(),
        |solver, saved| solver.load_state(saved).unwrap(),
        |solver, _| *solver = Solver::new("").unwrap(),
        |solver, _| {
            ["method=gmres", "method=default"]
                .into_iter()
                .for_each(|options| solver.set_options(options).unwrap())
        },
    ];
    let found = on_ranks(2, |rank, network| {
        let rows = even_share(4096, rank, 2);
        let (a, mut solver) =
            (Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap(), Solver::new("").unwrap());
        let solve = |solver: &mut Solver, seed: u64| {
            let mut x = vec![0.0; rows.len()];
            solver.solve(&a, None, &Random(seed).vector(4096)[rows.clone()], &mut x).map(|()| x)
        };
        solve(&mut solver, 9).unwrap();
        let saved = solver.save_state().unwrap();
        let solutions = [0, 1, 2, 3].map(|which| {
            solve(&mut solver, 10 + which as u64).unwrap();
            changes[which..=which]
                .iter()
                .filter(|_| rank == 1)
                .for_each(|change| change(&mut solver, &saved));
            solve(&mut solver, which as u64).unwrap()
        });
        solver.set_options(["verbose=0 threads=2", "rtol=1e-3"][rank]).unwrap();
        assert_fails(solve(&mut solver, 5), Status::Option, "different options");
        solutions
    });
    for (which, (first, second)) in (0..).zip(found[0].iter().zip(&found[1])) {
        let x = [&first[..], second].concat();
        System { b: Random(which).vector(4096), ..system.clone() }.assert_solved(&x, 1e-8, "after a change");
    }
}

#[test]
fn rows_divided_by_volumes_take_few_cycles_wherever_they_are_cut() {
    let mut case = Diffusion::new([16; 3], |p, q| if q - p == 256 { 100.0 } else { 1.0 });
    for cell in 0..4096 {
        case.tie(cell, 0.01, (cell as f64).sin());
        case.scale_row(cell, 30f64.powf(-((cell % 16 + cell / 16 % 16 + cell / 256) as f64) / 16.0));
    }
    for cuts in [vec![0, 700, 4096], vec![0, 1500, 4096], even_cuts(4096, 6)] {
        let (outcome, x, statistics) = solve_in_parts(&case.system(), &cuts, "", &[0.0; 4096]);
        assert!(outcome.is_ok() && statistics.precond_solves < 25, "{cuts:?}: {statistics:?}");
        case.system().assert_solved(&x, 1e-8, "divided rows");
    }
}

#[test]
fn scaled_rows_take_few_cycles_where_a_rank_holds_many_separate_ducts() {
    let case = gallery::field("vessel", 0.7, 1).unwrap();
    let (mut system, n, random) = (System::from_rows(&case.csr, &case.rhs), case.rhs.len(), &mut Random(1));
    let (_, right, _) = solve_in_parts(&system, &[0, n], "rtol=1e-11", &vec![0.0; n]);
    let factors: Vec<f64> = (0..n).map(|_| 1e3f64.powf(random.real())).collect();
    system.entries.iter_mut().for_each(|entry| entry.2 *= factors[entry.0]);
    system.b.iter_mut().zip(&factors).for_each(|(b, factor)| *b *= factor);
    for cuts in [even_cuts(n, 2), even_cuts(n, 8), vec![0, 0, n / 3, n / 3 + 1, n]] {
        let (outcome, x, statistics) = solve_in_parts(&system, &cuts, "", &vec![0.0; n]);
        assert!(outcome.is_ok() && statistics.precond_solves < 40, "{cuts:?}: {statistics:?}");
        assert!(largest_error(&x, &right) < 1e-5 * range(&right), "{cuts:?}");
    }
}

/// Upwind transport on a square, at these cell Peclet numbers. The sides are held at zero, but for those of a `ring` axis.
fn transport(side: usize, peclets: [f64; 2], ring: Option<usize>) -> System {
    let mut entries = Vec::new();
    for cell in 0..side * side {
        let mut diagonal = 0.0;
        for (axis, way) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
            let (stride, coupling) = (side.pow(axis as u32), 1.0 + (-way as f64 * peclets[axis]).max(0.0));
            let (own, next) =
                (cell / stride % side, (cell / stride % side + side).wrapping_add_signed(way) % side);
            diagonal += coupling;
            if own.abs_diff(next) == 1 || ring == Some(axis) {
                entries.push((cell, cell + next * stride - own * stride, -coupling));
            }
        }
        entries.push((cell, cell, diagonal));
    }
    entries.sort_by_key(|entry| (entry.0, entry.1));
    System { entries, b: (0..side * side).map(|cell| 1.0 + (cell as f64).sin()).collect() }
}

#[test]
fn a_flow_takes_few_cycles_whichever_way_it_goes_and_around_a_ring() {
    let flows = [([-1.0, 0.0], None), ([1.0, 0.0], None), ([0.1, 0.0], Some(0)), ([0.0, -0.1], Some(1))];
    for (peclets, ring) in flows {
        let system = transport(192, peclets, ring);
        let cycles = [1, 3, 8].map(|ranks| solve_evenly(&system, ranks, "").precond_solves);
        assert!(cycles.iter().all(|count| *count <= 18), "{peclets:?}, {ring:?}: {cycles:?}");
    }
}

#[test]
fn a_rank_with_only_a_row_of_zeros_leaves_the_choice_alone() {
    let mut case = Diffusion::new([12; 3], |p, _| f64::from(p != 0));
    case.tie(900, 1.0, 1.0);
    case.b[5] = 1.0;
    let (outcome, x, statistics) = solve_in_parts(&case.system(), &[0, 1, 1728], "", &[0.0; 1728]);
    assert_eq!((outcome.is_ok(), statistics.precond), (true, "multigrid"));
    case.system().assert_solved(&x, 1e-8, "a row of zeros");
}

#[test]
fn a_start_that_is_right_to_rounding_takes_no_iteration_in_a_closed_domain() {
    let k = |cell: usize| if (cell % 16 / 4 + cell / 16 % 16 / 4 + cell / 1024) % 3 == 1 { 1e6 } else { 1.0 };
    let system = Diffusion::new([16; 3], |p, q| 2.0 / (1.0 / k(p) + 1.0 / k(q))).system();
    let (csr, fields) = (system.csr(), [1, 2].map(|seed| Random(seed).vector(4096)));
    for ranks in [1, 2] {
        let iterations = on_ranks(ranks, |rank, network| {
            let rows = even_share(4096, rank, ranks);
            let (a, mut solver) =
                (Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap(), Solver::new("").unwrap());
            for (field, mut x) in
                [(&fields[0], vec![0.0; rows.len()]), (&fields[1], fields[1][rows.clone()].to_vec())]
            {
                solver.solve(&a, None, &system.times(field)[rows.clone()], &mut x).unwrap();
            }
            solver.statistics().iterations
        });
        assert_eq!(iterations[0], 0);
    }
}
