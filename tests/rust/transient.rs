//! `guess=auto` and `refresh=auto` over time steps.

use crate::common::*;
use ilucg::gallery::{self, Problem};
use ilucg::{Preconditioner, Solver, Statistics};
use std::sync::Arc;

/// Solves each system from the last solution, and checks every residual and every start.
fn run(way: Way, options: &str, problems: impl Iterator<Item = Problem>) -> Vec<Statistics> {
    let (mut solver, mut x) = (Solver::new(options).unwrap(), Vec::new());
    let step = |problem: Problem| {
        let (a, system) = (Arc::new(problem.matrix().unwrap()), System::from(&problem));
        let m = (way != Way::Stored).then(|| Preconditioner::new(&a, "precond=ilu").unwrap());
        x.resize(a.order(), 0.0);
        let given = system.residual(&x) * norm(&system.b);
        way.solve(&mut solver, &a, m.as_ref(), &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, options);
        assert!(solver.statistics().starting_residual <= given * (1.0 + 1e-4));
        solver.statistics().clone()
    };
    problems.map(step).collect()
}

fn bubbles(steps: u32) -> impl Iterator<Item = Problem> {
    (0..steps).map(|step| gallery::bubble([10, 10, 20], 0.001 * f64::from(step)).unwrap())
}

fn iterations(steps: &[Statistics]) -> usize {
    steps.iter().map(|step| step.iterations).sum()
}

#[test]
fn the_history_saves_work_for_every_method_and_way() {
    let stored = ["auto", "dlm2", "dlm5", "gmres precond=ilu"].map(|method| (Way::Stored, method));
    for (way, method) in stored.into_iter().chain([(Way::Callbacks, "bicgstab"), (Way::ReverseAlone, "auto")])
    {
        let [with, without] =
            ["auto", "x"].map(|guess| run(way, &format!("method={method} guess={guess}"), bubbles(30)));
        // CG on the normal equations gains its first digits slowly, so a close start saves it less.
        let most = if method.starts_with("dlm") { 0.8 } else { 0.5 };
        assert!(
            (iterations(&with[10..]) as f64) < most * iterations(&without[10..]) as f64,
            "{method}: {}",
            iterations(&with[10..])
        );
    }
}

#[test]
fn the_history_has_the_length_asked_for() {
    for length in [0, 1, 4, 32] {
        let steps = run(Way::Stored, &format!("history={length} rtol=1e-10"), bubbles(8));
        assert_eq!(steps[7].history, length.min(7));
    }
}

#[test]
fn uneven_time_steps_gain_too() {
    let uneven = || {
        let mut random = Random(5);
        let times =
            (0..30).scan(0.0, move |t, _| Some(*t + 0.002 * random.real()).inspect(|next| *t = *next));
        times.map(|t| gallery::bubble([10, 10, 20], t).unwrap())
    };
    let [with, without] =
        ["", "guess=x"].map(|options| iterations(&run(Way::Stored, options, uneven())[10..]));
    assert!(2 * with < without, "{with} against {without}");
}

#[test]
fn a_preconditioner_is_kept_only_while_it_pays() {
    let setups = |steps: &[Statistics]| steps.iter().map(|step| step.setups).sum::<usize>();
    let [kept, fresh] =
        ["guess=x", "guess=x refresh=always"].map(|options| run(Way::Stored, options, bubbles(80)));
    assert_eq!(setups(&fresh), 80);
    assert!((2..30).contains(&setups(&kept)) && iterations(&kept) < iterations(&fresh) * 13 / 10);
}

/// A drop with a sharp edge, which crosses a few cells in each step.
fn drop_at(step: u32) -> Problem {
    let (mut model, middle) = (crate::hard_grids::Model::new([96, 96, 1]), 0.2 + 0.007 * f64::from(step));
    model.conductivity =
        Box::new(move |[x, y, _]| if (x - middle).hypot(y - 0.4) < 0.05 { 1000.0 } else { 1.0 });
    model.problem()
}

/// The cycles and the set-ups over some steps, in each of which the host gives the matrix again for each tolerance.
fn corrected(options: &str, tolerances: &[f64], problems: impl Iterator<Item = Problem>) -> [usize; 2] {
    let (mut solver, mut totals) = (Solver::new(&format!("guess=zero {options}")).unwrap(), [0; 2]);
    for problem in problems {
        let (system, mut x) = (System::from(&problem), vec![0.0; problem.rhs.len()]);
        for tolerance in tolerances {
            solver.set_options(&format!("rtol={tolerance}")).unwrap();
            solver.solve(&problem.matrix().unwrap(), None, &system.b, &mut x).unwrap();
            system.assert_solved(&x, *tolerance, options);
            totals = [totals[0] + solver.statistics().precond_solves, totals[1] + solver.statistics().setups];
        }
    }
    totals
}

#[test]
fn a_sharp_interface_does_not_fool_the_reuse_at_every_step() {
    for (options, tolerances) in
        [("", &[1e-1][..]), ("", &[1e-1, 1e-1, 1e-4]), ("precond=aggregation", &[1e-1])]
    {
        let [[cycles, setups], [fresh, _]] = ["", " refresh=always"]
            .map(|refresh| corrected(&format!("{options}{refresh}"), tolerances, (0..90).map(drop_at)));
        assert!(100 * cycles <= 115 * fresh && setups <= 92, "{options}: {cycles} for {fresh}; {setups}");
    }
}

#[test]
fn harmless_jumps_after_a_failed_reuse_cost_few_set_ups() {
    // A cell at the fixed wall is tied more firmly in every other step. The drop stays, or moves once.
    let [calm, disturbed] = [1, 0].map(|start| {
        let flickering = (0..40).map(|step| {
            let mut problem = drop_at(if step == 0 { start } else { 1 });
            problem.coefficients[0][80 * 96 + 95] *= if step % 2 == 1 { 3.0 } else { 1.0 };
            problem
        });
        corrected("", &[1e-1], flickering)[1]
    });
    assert!(calm < disturbed && disturbed < 10, "{disturbed} set-ups for {calm}");
}

#[test]
fn local_smoothing_saves_cycles_where_a_few_rows_of_a_scattered_matrix_have_changed() {
    let with_spots = |factor: f64, whole: f64| {
        let mut model = crate::hard_grids::Model::new([24; 3]);
        let is_spot = |place: [f64; 3]| crate::hard_grids::hash(place.map(|x| (12.0 * x) as usize), 3) < 0.02;
        model.conductivity = Box::new(move |place| whole * if is_spot(place) { factor } else { 1.0 });
        System::from(&model.problem()).shuffled(1)
    };
    let old = with_spots(1.0, 1.0);
    let unchanged = Preconditioner::new(&old.matrix(), "precond=aggregation precision=single").unwrap();
    for (factor, whole) in [(2.4, 1.0), (2.0, 1.2), (4.0, 0.5)] {
        let cycles = |m: Option<&Preconditioner>| {
            let mut solver = Solver::new("method=cg guess=zero rtol=0.05").unwrap();
            for system in [&old, &with_spots(factor, whole)] {
                let mut x = vec![0.0; system.b.len()];
                solver.solve(&system.matrix(), m, &system.b, &mut x).unwrap();
                system.assert_solved(&x, 0.05, "spots");
            }
            [solver.statistics().precond_solves, solver.statistics().setups]
        };
        let [[smoothed, setups], [plain, _]] = [None, Some(&unchanged)].map(cycles);
        assert!(smoothed < plain && setups == 0, "{factor}: {smoothed} for {plain}; {setups}");
    }
}

#[test]
fn bicgstab_is_not_given_up_early_where_only_a_restarted_method_follows() {
    for precond in ["ilu", "ssor"] {
        let [[auto, _], [named, _]] = ["auto", "bicgstab"].map(|method| {
            corrected(&format!("method={method} precond={precond}"), &[1e-7], (0..1).map(drop_at))
        });
        assert!(auto <= 2 * named, "{precond}: {auto} for {named}");
    }
}

#[test]
fn a_tight_corrector_after_loose_ones_is_no_reason_for_a_set_up() {
    // One cycle gains two digits of so rough a residual.
    let rough = || Problem {
        rhs: (0..96 * 96).map(|cell| [1.0, -1.0][(cell + cell / 96) % 2]).collect(),
        ..drop_at(0)
    };
    for options in ["", "precond=aggregation"] {
        let [_, setups] = corrected(options, &[0.05, 1e-7], (0..10).map(|_| rough()));
        assert_eq!(setups, 1, "{options}");
    }
}

#[test]
fn one_solver_for_several_equations_loses_only_time() {
    let mixed = || bubbles(12).flat_map(|pressure| [pressure, dd([10, 10, 20]), dd([20, 10, 10])]);
    let [with, without] =
        ["", "guess=x refresh=always"].map(|options| iterations(&run(Way::Stored, options, mixed())));
    assert!(with <= without, "{with} against {without}");
    run(Way::Stored, "", bubbles(3).flat_map(|pressure| [pressure, dd([5, 6, 7])]));
}

#[test]
fn another_pattern_with_the_same_diagonal_gets_its_own_set_up() {
    // Each row has three entries: its diagonal, and two neighbours on a ring that the step lays through all unknowns.
    let ring = |step: usize| {
        let row =
            move |i: usize| [(i, i, 2.01), (i, (i + step) % 2003, -1.0), (i, (i + 2003 - step) % 2003, -1.0)];
        System { entries: (0..2003).flat_map(row).collect(), b: Random(step as u64).vector(2003) }
    };
    let mut kept = Solver::new("guess=zero").unwrap();
    for system in [17, 301, 644, 90].map(ring) {
        let (a, mut x) = (system.matrix(), vec![0.0; 2003]);
        kept.solve(&a, None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "a ring");
        assert_eq!(
            kept.statistics().iterations,
            attempt(&a, &system.b, "guess=zero").2.statistics().iterations
        );
    }
}

#[test]
fn a_history_of_unrelated_solutions_costs_no_iterations() {
    let unrelated = || {
        let mut random = Random(9);
        (0..40).map(move |_| Problem { rhs: random.vector(343), ..dd([7; 3]) })
    };
    let [with, without] = ["", "guess=x"].map(|options| iterations(&run(Way::Stored, options, unrelated())));
    assert!(with <= without, "{with} against {without}");
}

#[test]
fn what_worked_is_remembered_for_the_next_step() {
    // Strongly indefinite, so that neither multigrid nor plain incomplete factors get anywhere.
    let helmholtz = |step: u32| {
        Problem::assemble([40, 40, 1], |_| {
            ([3.1 + 1e-4 * f64::from(step), -1.0, -1.0, -1.0, -1.0, 0.0, 0.0], 1.0)
        })
        .unwrap()
    };
    let steps = run(Way::Stored, "", (0..3).map(helmholtz));
    assert!(
        steps[0].escalations > 0 && steps[2].escalations == 0 && steps[2].choice == steps[0].choice,
        "{steps:?}"
    );
    let (problem, limited) = (gallery::bubble([24; 3], 0.0).unwrap(), "precond=direct memory=1");
    assert_fails(
        attempt(&problem.matrix().unwrap(), &problem.rhs, limited).0,
        ilucg::Status::Memory,
        "raise memory=",
    );
}

#[test]
fn an_obstacle_may_move_between_steps() {
    for options in ["", "method=cg", "method=dlm4 history=0", "method=dlm5 guess=y", "nullspace=constant"] {
        let (mut solver, mut x, mut first) = (Solver::new(options).unwrap(), vec![0.0; 400], None);
        for step in 0..8 {
            let mut model = crate::hard_grids::Model::new([20, 20, 1]);
            let left = 0.1 + 0.05 * f64::from(step);
            model.conductivity = Box::new(move |[x, y, _]| {
                f64::from(!((left..left + 0.2).contains(&x) && (0.4..0.6).contains(&y)))
            });
            let mut problem = model.problem();
            if options.contains("nullspace") {
                model.fixed = [false; 6];
                problem = model.problem();
                problem.rhs.fill(0.0);
                (problem.rhs[0], problem.rhs[399]) = (1.0, -1.0);
            }
            let what = format!("{options}, step {step}");
            solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut x).expect(&what);
            System::from(&problem).assert_solved(&x, 1e-8, &what);
            let iterations = solver.statistics().iterations;
            assert!(iterations <= 2 * *first.get_or_insert(iterations), "{what}: {iterations}");
        }
    }
}

#[test]
fn several_correctors_a_step_gain_too() {
    // Each corrector has its own share of a second source. The grid is large enough for a fit on some of its rows.
    let correctors = || {
        (0..60).map(|call| {
            let mut problem = gallery::bubble([16, 16, 24], 0.001 * f64::from(call / 3)).unwrap();
            let share = [1.0, 0.1, -0.02][call as usize % 3];
            problem
                .rhs
                .iter_mut()
                .enumerate()
                .for_each(|(cell, b)| *b *= 1.0 + share * (0.01 * cell as f64).sin());
            problem
        })
    };
    let [with, without] =
        ["", "guess=x"].map(|options| iterations(&run(Way::Stored, options, correctors())[20..]));
    assert!(3 * with < 2 * without, "{with} against {without}");
}
