//! Closed domains keep their mean whenever an x with that mean meets the tolerance.

use crate::common::*;
use crate::diffusion::*;
use crate::fields::{FORMS, HOSTS, Host};
use ilucg::{Solver, Status};

fn balanced(n: usize) -> Vec<f64> {
    let b = Random(5).vector(n);
    b.iter().map(|value| value - mean(&b)).collect()
}

fn vessel() -> Diffusion {
    let random = &mut Random(2);
    Diffusion { b: balanced(4096), ..Diffusion::new([16; 3], |_, _| 0.5 + random.real()) }
}

/// Every host gets the mean 100 back, in at most so many iterations.
fn assert_mean_is_kept(system: &System, hosts: &[Host], most: usize) {
    for (host, form) in hosts.iter().flat_map(|host| FORMS.map(|form| (host, form))) {
        let (x, iterations) = host.run(&vec![100.0; system.b.len()], 1, |_, _| form(system.clone()));
        system.assert_solved(&x, 1e-8, "a closed domain");
        let is_quick = iterations <= most || matches!(host, Host::Alone(Way::Callbacks | Way::Reverse));
        assert!(
            (mean(&x) - 100.0).abs() < 1e-8 && is_quick,
            "{host:?}: {}, {iterations} iterations",
            mean(&x)
        );
    }
}

#[test]
fn entries_that_were_printed_with_few_digits() {
    for digits in [14, 12, 10] {
        let mut system = vessel().system();
        system
            .entries
            .iter_mut()
            .for_each(|entry| entry.2 = format!("{:.*e}", digits - 1, entry.2).parse().unwrap());
        assert_mean_is_kept(&system, &HOSTS, 25);
    }
}

#[test]
fn convection_in_conservative_form() {
    // The rows sum to the divergence of the flow: to some hundred roundings, or to a share of the flow itself.
    for leak in [0.0, 1e-10, 0.01] {
        let mut case = Diffusion { b: balanced(10_000), ..Diffusion::new([100, 100, 1], |_, _| 1.0) };
        let wave = |at: usize| (0.01 * std::f64::consts::PI * at as f64).sin();
        let stream = |i: usize, j: usize| 1000.0 * wave(i) * wave(j);
        for (cell, array) in (0..10_000).flat_map(|cell| [(cell, 2), (cell, 4)]) {
            let (Some(next), i, j) = (case.neighbor(cell, array), cell % 100, cell / 100) else { continue };
            let flow = match array {
                2 => (stream(i + 1, j + 1) - stream(i + 1, j)) * (1.0 + leak),
                _ => stream(i, j + 1) - stream(i + 1, j + 1),
            };
            let (up, down, toward) = if flow > 0.0 { (cell, next, array - 1) } else { (next, cell, array) };
            case.arrays[0][up] += flow.abs();
            case.arrays[toward][down] -= flow.abs();
        }
        assert_mean_is_kept(&case.system(), &HOSTS, 30);
    }
}

#[test]
fn rows_that_are_divided_by_volumes() {
    let mut case = vessel();
    (0..4096).for_each(|cell| case.scale_row(cell, 1.3f64.powi((cell / 256 + cell % 16) as i32).recip()));
    assert_mean_is_kept(&case.system(), &HOSTS, 25);

    case.b[7] += 1e-3;
    let csr = case.system().csr();
    let on = |ranks: usize| {
        crate::ranks::on_ranks(ranks, |rank, network| {
            let rows = crate::ranks::even_share(4096, rank, ranks);
            let a = crate::ranks::Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap();
            let (mut solver, mut x) = (Solver::new("").unwrap(), vec![100.0; rows.len()]);
            assert_fails(solver.solve(&a, None, &case.b[rows], &mut x), Status::Stagnation, "not consistent");
            assert!(solver.statistics().iterations <= 25);
            (x, solver.statistics().imbalance)
        })
    };
    let (alone, shared) = (on(1), on(4));
    assert_near(shared[0].1, alone[0].1, 1e-6);
    assert_near(mean(&shared.iter().flat_map(|part| part.0.clone()).collect::<Vec<_>>()), 100.0, 1e-10);
}

#[test]
fn a_diagonal_in_single_precision_gives_up_the_mean_only_if_it_must() {
    let mut case = vessel();
    case.arrays.iter_mut().flatten().for_each(|value| *value = f64::from(*value as f32));
    for cell in 0..4096 {
        case.arrays[0][cell] = f64::from(-(1..7).map(|array| case.arrays[array][cell] as f32).sum::<f32>());
    }
    for a in case.forms() {
        let [plain, constant, loose] =
            ["rtol=1e-10", "rtol=1e-10 nullspace=constant", "rtol=1e-5"].map(|options| {
                let (outcome, x, solver) = attempt(&a, &case.b, options);
                outcome.unwrap_or_else(|error| panic!("{options}: {error}"));
                (x, solver.statistics().clone())
            });
        case.system().assert_solved(&constant.0, 1e-10, "nullspace=constant");
        assert!(
            constant.1.escalations == 0 && constant.1.iterations <= plain.1.iterations + 1,
            "{:?}",
            constant.1
        );
        assert!(mean(&loose.0).abs() < 1e-10, "{}", mean(&loose.0));
    }
}
