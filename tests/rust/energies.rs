//! The start in the energy norm, and the energies that the history keeps.

use crate::common::*;
use crate::diffusion::Diffusion;
use ilucg::{Solver, Statistics};

/// Makes an element of the next x from the one that it gave before and the solution's.
type Host<'a> = &'a mut dyn FnMut(f64, f64) -> f64;

const EXTENTS: [usize; 3] = [10, 9, 12];
const CELLS: usize = 1080;

/// Sources that move with the time, in a medium that changes `pace` times as fast.
fn moving(time: f64, pace: f64) -> Diffusion {
    let place = |cell: usize| [cell % 10, cell / 10 % 9, cell / 90].map(|index| 0.1 * index as f64);
    let mut model = Diffusion::new(EXTENTS, |cell, _| {
        let [x, y, z] = place(cell);
        (2.0 * (3.0 * x + 4.0 * z + pace * time).sin() * y).exp()
    });
    for (cell, [x, y, z]) in (0..CELLS).map(place).enumerate() {
        model.b[cell] = (5.0 * x + 3.0 * time).sin() * (4.0 * y - 2.0 * time).cos() + (z - time).powi(2);
    }
    (0..90).for_each(|cell| model.tie(cell, 2.0, 0.0));
    model
}

/// Solves 30 steps, each from the x that `host` makes. Returns the last 20.
fn run(options: &str, rtol: f64, pace: f64, host: Host) -> Vec<Statistics> {
    let (mut solver, mut given) =
        (Solver::new(&format!("{options} rtol={rtol:e}")).unwrap(), vec![0.0; CELLS]);
    let step = |step: u32| {
        let (model, mut x) = (moving(0.01 * f64::from(step), pace), given.clone());
        let (system, from) = (model.system(), model.system().residual(&given));
        solver.solve(&model.stencil(), None, &model.b, &mut x).unwrap();
        system.assert_solved(&x, if options.contains("initial") { rtol * from } else { rtol }, options);
        let statistics = solver.statistics().clone();
        assert!(statistics.method == "cg" && statistics.starting_residual <= 1.0001 * from * norm(&model.b));
        given.iter_mut().zip(x).for_each(|(given, x)| *given = host(*given, x));
        statistics
    };
    (0..30).map(step).collect::<Vec<_>>().split_off(10)
}

fn cycles(steps: &[Statistics]) -> usize {
    steps.iter().map(|step| step.precond_solves).sum()
}

#[test]
fn a_loose_solve_pays_one_or_two_products_for_its_history() {
    for (pace, relaxation) in [(0.0, 1.0), (0.01, 1.0), (0.01, 0.3)] {
        let mut host = |given: f64, x: f64| relaxation * x + (1.0 - relaxation) * given;
        let steps = run("stop=initial history=3", 0.001, pace, &mut host);
        let is_lean = |[before, step]: [&Statistics; 2]| {
            // The history takes in no solution that cost no iteration.
            let is_from_latest = relaxation == 1.0 && before.iterations > 0;
            // The others are those of the caller's residual, the iterations and the check.
            step.history == 3 && step.products == step.iterations + 2 + if is_from_latest { 1 } else { 2 }
        };
        assert!(steps.windows(2).filter(|pair| is_lean([&pair[0], &pair[1]])).count() >= 14, "{steps:?}");
    }
}

#[test]
fn the_energies_are_found_anew_where_kept_ones_would_spoil_the_start() {
    let [with, without] = ["", "guess=x"].map(|options| cycles(&run(options, 1e-9, 3.0, &mut |_, x| x)));
    assert!(2 * with < without, "{with} against {without}");
}

#[test]
fn the_history_helps_whatever_x_the_host_gives() {
    let (mut random, usual) = (Random(3), cycles(&run("", 1e-8, 1.0, &mut |_, x| x)));
    let hosts: [(&str, Host); 7] = [
        ("clipped", &mut |_, x| x.min(1.0)),
        ("rounded", &mut |_, x| f64::from(x as f32)),
        ("zero", &mut |_, _| 0.0),
        ("relaxed", &mut |given, x| given + 0.3 * (x - given)),
        ("rubbish", &mut |_, _| random.real()),
        ("too large", &mut |_, x| 30.0 * x),
        ("of the other sign", &mut |_, x| -x),
    ];
    for (name, host) in hosts {
        let found = cycles(&run("", 1e-8, 1.0, host));
        assert!(2 * found <= 3 * usual, "{name}: {found} against {usual}");
    }
}

#[test]
fn a_resumed_run_has_the_same_energies() {
    for options in ["refresh=always", "refresh=always stop=initial rtol=0.03"] {
        let (mut unbroken, mut x) = (Solver::new(options).unwrap(), vec![0.0; CELLS]);
        for step in 0..16 {
            let (mut resumed, mut resumed_x) = (Solver::new(options).unwrap(), x.clone());
            resumed.load_state(&unbroken.save_state().unwrap()).unwrap();
            let model = moving(0.01 * f64::from(step), 0.5);
            resumed.solve(&model.stencil(), None, &model.b, &mut resumed_x).unwrap();
            unbroken.solve(&model.stencil(), None, &model.b, &mut x).unwrap();
            assert!(resumed_x == x && resumed.save_state().unwrap() == unbroken.save_state().unwrap());
        }
        assert_eq!(unbroken.save_state().unwrap()[8], 4);
    }
}
