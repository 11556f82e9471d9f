//! Networks, valves and coupled equations, in which a whole field can be wrong while the residual is small.

use crate::banded::solve_directly;
use crate::common::*;
use crate::diffusion::*;
use crate::ranks::{Part, even_share, on_ranks};
use ilucg::{Matrix, Solver};
use std::sync::Arc;

/// How a host hands its matrix over.
#[derive(Clone, Copy, Debug)]
pub enum Host {
    Alone(Way),
    Ranks(usize),
}

pub const HOSTS: [Host; 4] =
    [Host::Alone(Way::Stored), Host::Alone(Way::Callbacks), Host::Alone(Way::Reverse), Host::Ranks(3)];

impl Host {
    /// Takes so many steps with one solver and one matrix. `step` makes each system from its number and the x before.
    /// Returns the last x, and the iterations of the last step.
    pub fn run(
        self,
        start: &[f64],
        steps: usize,
        step: impl Fn(usize, &[f64]) -> System + Sync,
    ) -> (Vec<f64>, usize) {
        let alone = |way: Way| {
            let (mut solver, mut x) = (Solver::new("").unwrap(), start.to_vec());
            let mut a = Arc::new(step(0, start).matrix());
            for number in 0..steps {
                let system = step(number, &x);
                Arc::get_mut(&mut a).unwrap().update_values(&system.values()).unwrap();
                way.solve(&mut solver, &a, None, &system.b, &mut x)
                    .unwrap_or_else(|error| panic!("{way:?}: {error}"));
            }
            (x, solver.statistics().iterations)
        };
        let whole = (std::sync::Mutex::new(start.to_vec()), std::sync::Barrier::new(3));
        let on_rank = |ranks: usize, rank: usize, network: &ilucg::Network| {
            let (rows, first) = (even_share(start.len(), rank, ranks), step(0, start).csr());
            let (part, mut solver) = (Part::new(&first, rows.clone()), Solver::new("").unwrap());
            let (mut a, mut x): (Matrix, _) =
                (part.matrix(network, &first).unwrap(), start[rows.clone()].to_vec());
            let mut outcome = Ok(());
            for number in 0..steps {
                let system = step(number, &whole.0.lock().unwrap().clone());
                a.update_values(&system.csr().values[part.entries.clone()]).unwrap();
                outcome = outcome.and(solver.solve(&a, None, &system.b[rows.clone()], &mut x));
                whole.0.lock().unwrap()[rows.clone()].copy_from_slice(&x);
                whole.1.wait();
            }
            outcome.map(|()| solver.statistics().iterations).unwrap()
        };
        match self {
            Self::Alone(way) => alone(way),
            Self::Ranks(ranks) => {
                let iterations = on_ranks(ranks, |rank, network| on_rank(ranks, rank, network))[0];
                (whole.0.lock().unwrap().clone(), iterations)
            }
        }
    }
}

/// The same system, with far zeros that keep it from being taken for a grid.
pub fn in_rows(mut system: System) -> System {
    let n = system.b.len();
    system.entries.extend((0..n).step_by(5).map(|row| (row, (row * 7 + n / 2) % n, 0.0)));
    system
}

pub const FORMS: [fn(System) -> System; 2] = [|system| system, in_rows];

fn pipe(sources: &[(usize, f64)]) -> System {
    let mut system = Diffusion::new([900, 1, 1], |cell, _| if cell == 450 { 1e-11 } else { 1e-4 }).system();
    for [p, q] in (0..900).step_by(20).filter(|first| *first != 440).map(|first| [first, first + 19]) {
        system.entries.extend([(p, p, 1e-4), (q, q, 1e-4), (p, q, -1e-4), (q, p, -1e-4)]);
    }
    for cell in 0..900 {
        let sink = if cell == 0 { 1e-3 } else { 1e-12 };
        system.entries.push((cell, cell, sink));
        system.b[cell] = 1.55e7 * sink;
    }
    sources.iter().for_each(|&(cell, source)| system.b[cell] += source);
    system
}

#[test]
fn the_pressure_rises_behind_a_valve() {
    // With the second source alone, the start meets the tolerance on the residual.
    for (sources, host) in [&[(5, 0.1), (897, 1e-5)][..], &[(897, 1e-5)]]
        .into_iter()
        .flat_map(|sources| HOSTS.map(|host| (sources, host)))
    {
        let (x, _) = host.run(&[1.55e7; 900], 1, |_, _| pipe(sources));
        let rise = solve_directly(&pipe(sources))[897] - 1.55e7;
        assert!(
            (21_000.0..22_000.0).contains(&rise) && (x[897] - 1.55e7 - rise).abs() < 1e-3 * rise,
            "{host:?}: {}",
            x[897] - 1.55e7
        );
    }
}

#[test]
fn a_kept_solver_is_right_in_the_step_where_a_gap_or_an_outlet_shuts() {
    let is_behind = |cell: usize| cell % 16 >= 10;
    let right = |step: usize, rise: &dyn Fn(usize) -> f64| -> Vec<f64> {
        let wave =
            |cell: usize| (0.2 * (cell % 16) as f64 + 0.3 * (cell / 256) as f64 + 0.01 * step as f64).sin();
        (0..4096).map(|cell| wave(cell) + if step == 20 { rise(cell) } else { 0.0 }).collect()
    };
    let rises: [&(dyn Fn(usize) -> f64 + Sync); 2] = [&|cell| 0.01 * f64::from(is_behind(cell)), &|_| 0.01];
    for (shut, rise) in rises.into_iter().enumerate() {
        let system = |step: usize| {
            let opening = |which: usize| if step == 20 && which == shut { 1e-6 } else { 1.0 };
            let mut case = Diffusion::new([16; 3], |p, q| match is_behind(p) == is_behind(q) {
                true => 1.0,
                false => opening(0) * f64::from(p / 16 % 16 < 2 && p / 256 < 2),
            });
            (0..[4096, 64][shut]).step_by(16).for_each(|cell| case.tie(cell, opening(1), 0.0));
            System { b: case.system().times(&right(step, rise)), ..case.system() }
        };
        for (host, form) in HOSTS.into_iter().flat_map(|host| FORMS.map(|form| (host, form))) {
            let (x, _) = host.run(&[0.0; 4096], 21, |step, _| form(system(step)));
            let error = largest_error(&x, &right(20, rise));
            assert!(error < 2e-5, "{shut}, {host:?}: {error:e}");
        }
    }
}

#[test]
fn a_concentration_moves_beside_a_pressure() {
    let mut each = Diffusion::new([40, 40, 1], |_, _| 1.0);
    (0..1600).for_each(|cell| each.tie(cell, 1.0, 0.0));
    let each = each.system();
    let pressure: Vec<f64> = (0..1600).map(|cell| 1.5e7 + 1e4 * (0.1 * (cell % 40) as f64).cos()).collect();
    let sources = each.times(&pressure);
    let numberings: [fn(usize, usize) -> usize; 2] =
        [|field, cell| 1600 * field + cell, |field, cell| 2 * cell + field];
    for (at, coupling) in
        [(numberings[0], [0.0; 2]), (numberings[1], [1e-3, 1e-13]), (numberings[1], [50.0, 0.0])]
    {
        let system = |x: &[f64], at: fn(usize, usize) -> usize| {
            let mut system = System { entries: Vec::new(), b: vec![0.0; 3200] };
            for &(i, j, value) in &each.entries {
                system.entries.extend([(at(0, i), at(0, j), 100.0 * value), (at(1, i), at(1, j), value)]);
            }
            for (cell, source) in sources.iter().enumerate().take(1600) {
                let [p, c] = [0, 1].map(|field| at(field, cell));
                system.entries.extend(
                    [(p, c, -coupling[0]), (c, p, -coupling[1])].into_iter().filter(|entry| entry.2 != 0.0),
                );
                (system.b[p], system.b[c]) = (100.0 * source, x[c] + if cell == 820 { 0.01 } else { 0.0 });
            }
            system
        };
        let mut start = vec![0.0; 3200];
        (0..1600).for_each(|cell| start[at(0, cell)] = pressure[cell]);
        let right = (0..20).fold(start.clone(), |x, _| solve_directly(&system(&x, at)));
        for (host, form) in HOSTS.into_iter().flat_map(|host| FORMS.map(|form| (host, form))) {
            let (x, _) = host.run(&start, 20, |_, x| form(system(x, at)));
            for field in 0..2 {
                let [x, right] =
                    [&x, &right].map(|x| (0..1600).map(|cell| x[at(field, cell)]).collect::<Vec<_>>());
                assert!(
                    largest_error(&x, &right) < 1e-3 * range(&right),
                    "{host:?}, {coupling:?}: field {field}"
                );
            }
        }
    }
}

#[test]
fn naming_the_default_tolerance_changes_no_bit() {
    let system = pipe(&[(897, 1e-5)]);
    let [unnamed, named] = ["", "rtol=1e-8 atol=0"].map(|options| {
        let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![1.55e7; 900]);
        solver.solve(&system.matrix(), None, &system.b, &mut x).unwrap();
        (x, solver.statistics().clone())
    });
    assert!(unnamed == named && named.1.iterations > 0);
}

#[test]
fn the_statistics_tell_the_errors() {
    let mut case = Diffusion::new([30, 30, 1], |_, _| 1.0);
    (0..30).for_each(|cell| case.tie(cell, 2.0, 0.0));
    case.b = Random(3).vector(900);
    let (system, right) = (case.system(), solve_directly(&case.system()));
    for (a, rtol) in case.forms().iter().flat_map(|a| [1e-3, 1e-8].map(|rtol| (a, rtol))) {
        let (_, x, solver) = attempt(a, &case.b, &format!("rtol={rtol}"));
        let scaled = |v: &[f64]| norm(&v.iter().zip(&case.arrays[0]).map(|(v, d)| v / d).collect::<Vec<_>>());
        let backward = scaled(&system.exact_residual(&x)) / (norm(&x) + scaled(&case.b));
        assert_near(solver.statistics().real("backward_error").unwrap(), backward, 1e-3);
        let ratio = solver.statistics().real("forward_error").unwrap() / distance(&x, &right);
        assert!((0.1..10.0).contains(&ratio), "{ratio}");
    }
    let solver = attempt(&case.stencil(), &case.b, "stop=rhs").2;
    assert_eq!([solver.statistics().backward_error, solver.statistics().forward_error], [-1.0; 2]);
}

#[test]
fn two_entries_of_opposite_sign_make_a_matrix_nonsymmetric() {
    let mut system = Diffusion::new([20; 3], |_, _| 1.0).system();
    system.entries.extend([(0, 0, 1.0), (1024, 2048, -1.0), (2048, 1024, 1.0)]);
    assert!(!in_rows(system).matrix().summary().unwrap().is_symmetric);
}
