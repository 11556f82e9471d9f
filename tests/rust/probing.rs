//! Operators that the host applies: recovering their entries, following them through time, and giving up.

use crate::common::*;
use crate::hosts::*;
use ilucg::{Error, Matrix, Solver, Status, gallery};
use proptest::prelude::*;

#[test]
fn the_field_systems_are_recovered_with_no_hint() {
    for (name, call) in gallery::field_names().flat_map(|name| CALLS.map(|call| (name, call))) {
        let system = field(name, 0.5);
        let (host, mut solver) = (Host::of(&system), Solver::new("").unwrap());
        let (products, x) = host.solved(call, &mut solver, &system.b);
        system.assert_solved(&x, 1e-8, name);
        let most = match name {
            "plain" => 50,
            "skewed" => 100,
            "pipe" | "plant" | "pebbles" | "tetrahedra" => 350,
            _ => 70,
        };
        assert!(products <= most, "{name} {call:?}: {products} products");
        let (found, stored) = (solver.statistics(), attempt(&system.matrix(), &system.b, "").2);
        assert_eq!((found.probe, found.method), ("recovered", stored.statistics().method), "{name}");
        assert_eq!(found.floating_regions, stored.statistics().floating_regions, "{name}");
        assert!(found.precond_solves <= stored.statistics().precond_solves + 3, "{name}");
    }
}

/// Each coupling of `first` changed by up to 0.3 %, times t, with the row sums kept.
fn drifted(first: &System, t: f64) -> System {
    let (mut system, mut lost) = (first.clone(), vec![0.0; first.b.len()]);
    for (i, j, value) in system.entries.iter_mut().filter(|entry| entry.0 != entry.1) {
        let change = *value * 0.3 * (0.01 * t + 1e-3 * (*i + *j) as f64).sin();
        (*value, lost[*i]) = (*value + change, lost[*i] + change);
    }
    system.entries.extend(lost.iter().enumerate().map(|(row, lost)| (row, row, -lost)));
    system
}

#[test]
fn a_transient_takes_few_products_a_step() {
    let bubble = |step| System::from(&gallery::bubble([12, 12, 20], 0.002 * step).unwrap());
    let shapes = ["cavity", "pipe", "plant", "pebbles", "skewed", "tetrahedra"].map(|name| field(name, 0.3));
    for (which, call) in (0..=shapes.len()).zip(CALLS.into_iter().cycle()) {
        let at = |step: f64| shapes.get(which).map_or_else(|| bubble(step), |first| drifted(first, step));
        let (mut solver, mut x, mut total) = (Solver::new("").unwrap(), vec![0.0; at(0.0).b.len()], 0);
        let mut recoveries = 0;
        for step in 0..40 {
            let system = at(f64::from(step));
            total += Host::of(&system)
                .solve(call, &mut solver, &system.b, &mut x)
                .map(|()| solver.statistics().products)
                .unwrap();
            system.assert_solved(&x, 1e-8, "a step");
            recoveries += usize::from(solver.statistics().probe == "recovered");
        }
        assert!(total <= 25 * 40 && recoveries == 1, "{which}: {total} products, {recoveries} recoveries");
    }
}

#[test]
fn an_unchanged_operator_costs_two_products() {
    let system = field("pebbles", 0.3);
    let (host, mut solver) = (Host::of(&system), Solver::new("").unwrap());
    host.solved(Call::Reverse, &mut solver, &system.b);
    let next = System { b: Random(1).vector(system.b.len()), ..system };
    let (products, x) = host.solved(Call::Callback, &mut solver, &next.b);
    next.assert_solved(&x, 1e-8, "new sources");
    assert_eq!((products, solver.statistics().probe, solver.statistics().setups), (2, "kept", 0));
}

#[test]
fn a_new_pattern_and_a_new_order_are_noticed() {
    let (first, mut solver) = (field("plain", 0.3), Solver::new("").unwrap());
    let mut piped = first.clone();
    piped.entries.extend([(5, 5, 9.0), (5, 2000, -9.0), (2000, 5, -9.0), (2000, 2000, 9.0)]);
    for system in [first.clone(), piped, first.shuffled(1), first, field("vessel", 0.3)] {
        let (_, x) = Host::of(&system).solved(Call::Callback, &mut solver, &system.b);
        system.assert_solved(&x, 1e-8, "a new pattern");
        assert_eq!(solver.statistics().probe, "recovered");
    }
}

#[test]
fn an_outlet_that_closes_under_an_outdated_copy_is_noticed() {
    let mut closed = field("cavity", 0.3).shuffled(2);
    closed.b = closed.times(&Random(1).vector(closed.b.len()));
    let mut open = closed.clone();
    let leak = 1e-3 * closed.entries.iter().find(|entry| (entry.0, entry.1) == (7, 7)).unwrap().2;
    open.entries.push((7, 7, leak));
    let (mut solver, mut x) = (Solver::new("").unwrap(), vec![0.0; open.b.len()]);
    for step in 0..12 {
        let system = drifted(&open, 0.01 * f64::from(step));
        Host::of(&system).solve(Call::Callback, &mut solver, &system.b, &mut x).unwrap();
    }
    assert_eq!(solver.statistics().probe, "outdated");
    let (system, before) = (drifted(&closed, 0.12), x.iter().sum::<f64>());
    Host::of(&system).solve(Call::Callback, &mut solver, &system.b, &mut x).unwrap();
    system.assert_solved(&x, 1e-8, "closed");
    assert_eq!(solver.statistics().floating_regions, 1);
    assert_near(x.iter().sum(), before, 1e-9);
}

#[test]
fn a_closed_domain_keeps_its_mean_and_names_its_imbalance() {
    let mut system = field("cavity", 0.3);
    let (host, mut x) = (Host::of(&system), vec![2.0; system.b.len()]);
    host.solve(Call::Reverse, &mut Solver::new("").unwrap(), &system.b, &mut x).unwrap();
    assert_near(x.iter().sum::<f64>() / x.len() as f64, 2.0, 1e-12);
    system.b[0] += 1.0;
    let outcome = host.solve(Call::Reverse, &mut Solver::new("").unwrap(), &system.b, &mut x);
    assert_fails(outcome, Status::Stagnation, "the sources sum to 1.000e0");
}

#[test]
fn rows_too_long_to_recover_do_not_stop_the_rest() {
    // A multiplier fixes the mean of a closed domain.
    let mut system = field("cavity", 0.35);
    let n = system.b.len();
    system.entries.extend((0..n).flat_map(|at| [(n, at, 1e-3), (at, n, 1e-3)]));
    system.b.push(1.0);
    let (host, mut solver) = (Host::of(&system), Solver::new("").unwrap());
    let (products, x) = host.solved(Call::Callback, &mut solver, &system.b);
    system.assert_solved(&x, 1e-8, "bordered");
    assert!(products < host.solved(Call::Callback, &mut Solver::new("probe=no").unwrap(), &system.b).0 / 2);
}

#[test]
fn probe_yes_gives_named_methods_their_preconditioners() {
    let system = System::from(&dd([7, 8, 9]));
    let host = Host::of(&system);
    for (options, call) in [
        "method=dlm4 guess=y",
        "method=dlm5 guess=y",
        "method=dlm6 guess=y inner=1",
        "method=gmres precond=ilut",
        "precond=line",
        "method=bicgstabl",
    ]
    .into_iter()
    .zip(CALLS.into_iter().cycle())
    {
        let (mut solver, stored) = (
            Solver::new(&format!("{options} probe=yes")).unwrap(),
            attempt(&system.matrix(), &system.b, options).2,
        );
        system.assert_solved(&host.solved(call, &mut solver, &system.b).1, 1e-8, options);
        let (found, stored) = (solver.statistics(), stored.statistics());
        assert_eq!((&found.choice, found.iterations), (&stored.choice, stored.iterations));
        system.assert_solved(&host.solved(call, &mut solver, &system.b).1, 1e-8, options);
        assert_eq!(solver.statistics().iterations, 0, "{options}");
    }
    let outcome =
        host.solve(Call::Reverse, &mut Solver::new("precond=ilu").unwrap(), &system.b, &mut system.b.clone());
    assert_fails(outcome, Status::Option, "probe=yes");
}

#[test]
fn named_methods_and_probe_no_take_the_steps_of_the_bare_method() {
    let system = field("plain", 0.3);
    let bare = attempt(&system.matrix(), &system.b, "method=bicgstab precond=none").2.statistics().iterations;
    for options in ["probe=no", "method=bicgstab"] {
        let mut solver = Solver::new(options).unwrap();
        let products = Host::of(&system).solved(Call::Callback, &mut solver, &system.b).0;
        let found = solver.statistics();
        assert_eq!((found.method, found.precond, found.probe), ("bicgstab", "none", "none"));
        assert!(found.iterations.abs_diff(bare) <= 5 && products <= 2 * found.iterations + 5);
    }
}

#[test]
fn an_easy_operator_is_not_probed() {
    for (name, shift) in [("plain", 12.0), ("energy", 1000.0), ("pebbles", 12.0)] {
        let mut system = field(name, 0.3);
        system.entries.extend((0..system.b.len()).map(|row| (row, row, shift)));
        let (host, mut solver) = (Host::of(&system), Solver::new("").unwrap());
        let (products, x) = host.solved(Call::Reverse, &mut solver, &system.b);
        system.assert_solved(&x, 1e-8, name);
        assert_eq!(solver.statistics().probe, "none");
        assert!(products <= host.bare_products(&system.b) + 4, "{name}: {products}");
    }
}

/// Solves with `options`, and checks that probing was given up for this `reason` at little cost.
fn assert_given_up(host: &Host, b: &[f64], options: &str, reason: &str) {
    for call in CALLS {
        let mut solver = Solver::new(options).unwrap();
        let ((products, x), bare) = (host.solved(call, &mut solver, b), host.bare_products(b));
        assert!(distance(&host.times(&x), b) <= 1e-8, "{reason}");
        assert_eq!(solver.statistics().probe, reason);
        assert!(products <= bare + 25.max(bare / 4), "{reason}: {products} products against {bare}");
    }
}

#[test]
fn each_way_of_giving_up_still_solves() {
    for system in [field("plain", 0.6), field("energy", 0.5)] {
        let (host, b) = (Host::of(&system), &system.b);
        assert_given_up(&host, b, "memory=1", "memory");
        assert_given_up(&host.with_dense_part(), b, "", "dense");
        let inner = host.clone();
        let dislikes_zeros = Host::new(move |x| {
            let zeros = x.iter().filter(|x| **x == 0.0).count();
            if (x.len() / 2..x.len()).contains(&zeros) { vec![f64::NAN; x.len()] } else { inner.times(x) }
        });
        assert_given_up(&dislikes_zeros, b, "", "not-finite");
    }
    let mut system = field("plain", 0.2).shuffled(1);
    system.entries.extend((0..system.b.len()).map(|row| (row, row, 0.2)));
    assert_given_up(&Host::of(&system), &system.b, "maxiter=52", "maxiter");
}

#[test]
fn a_nonlinear_operator_is_recognised_at_once() {
    let system = field("plain", 0.3);
    let (linear, mut solver) = (Host::of(&system), Solver::new("rtol=1e-6").unwrap());
    // The solution is so small that the cubes do not count there.
    let host = Host::new(move |x| linear.times(x).iter().zip(x).map(|(y, x)| y + x.powi(3)).collect());
    let b: Vec<f64> = system.b.iter().map(|b| 1e-9 * b).collect();
    let x = host.solved(Call::Callback, &mut solver, &b).1;
    assert!(distance(&host.times(&x), &b) <= 1e-6);
    assert!(solver.statistics().probe == "nonlinear" && solver.statistics().probes <= 7);
}

#[test]
fn a_small_maxiter_is_a_limit_on_the_products_too() {
    let (system, mut solver) = (field("plain", 0.3), Solver::new("maxiter=8").unwrap());
    let mut x = vec![0.0; system.b.len()];
    assert_fails(
        Host::of(&system).solve(Call::Callback, &mut solver, &system.b, &mut x),
        Status::IterationLimit,
        "8 iterations",
    );
    assert!(solver.statistics().products <= 2 * 8 + 4);
    assert_near(system.residual(&x), solver.statistics().relative_residual, 1e-9);
}

#[test]
fn probe_yes_names_its_obstacle_and_changes_nothing() {
    let system = field("plain", 0.6);
    let host = Host::of(&system);
    let squared = Host::new(|x| x.iter().map(|x| x + x * x).collect());
    for (host, options, status, words) in [
        (&host, "memory=1", Status::Memory, "memory=1"),
        (&host.with_dense_part(), "", Status::Memory, "memory=2048"),
        (&squared, "", Status::Preconditioner, "not linear"),
        (&host, "sum=caller", Status::Option, "global sum"),
    ] {
        let (mut solver, mut x) =
            (Solver::new(&format!("probe=yes {options}")).unwrap(), vec![0.5; system.b.len()]);
        assert_fails(host.solve(Call::Reverse, &mut solver, &system.b, &mut x), status, words);
        assert!(x.iter().all(|x| *x == 0.5));
    }
}

#[test]
fn a_callback_that_fails_at_any_product_loses_nothing() {
    for first in [field("plain", 0.2), field("plain", 0.25).shuffled(1)] {
        let n = first.b.len();
        let mut solver = Solver::new("").unwrap();
        // The first solve probes, and the second refreshes.
        for system in [first.clone(), drifted(&first, 50.0)] {
            let state = solver.save_state().unwrap();
            for fatal in (0..20).chain((20..).step_by(9)) {
                let (host, mut x) = (Host::of(&system), vec![0.5; n]);
                let apply = move |x: &[f64], y: &mut [f64]| match host.products() == fatal {
                    true => Err(Error::new(Status::Callback, "no more")),
                    false => {
                        y.copy_from_slice(&host.times(x));
                        Ok(())
                    }
                };
                let outcome = solver.solve(
                    &Matrix::from_operator(n, Box::new(apply), None).unwrap(),
                    None,
                    &system.b,
                    &mut x,
                );
                if outcome.is_ok() {
                    system.assert_solved(&x, 1e-8, "at last");
                    assert!(fatal > 1 && solver.statistics().recovered_entries > 0);
                    break;
                }
                assert_fails(outcome, Status::Callback, "no more");
                assert!(x.iter().all(|x| *x == 0.5) && solver.save_state().unwrap() == state);
            }
        }
    }
}

#[test]
fn the_monitor_and_an_early_finish_stop_it() {
    let system = field("plain", 0.3);
    let (host, zero) = (Host::of(&system), vec![0.0; system.b.len()]);
    for last in 1..9 {
        let (mut solver, mut x, mut expected) = (Solver::new("").unwrap(), zero.clone(), 1..);
        let monitor = move |iteration, _| Some(iteration) == expected.next() && iteration < last;
        solver.set_monitor(Some(Box::new(monitor))).unwrap();
        assert_fails(
            host.solve(Call::Callback, &mut solver, &system.b, &mut x),
            Status::Stopped,
            &format!("after {last} it"),
        );
        assert_near(system.residual(&x), solver.statistics().relative_residual, 1e-6);
    }
    for answered in 0..15 {
        let (mut solver, mut x) = (Solver::new("").unwrap(), zero.clone());
        solver.rci_start(None, &system.b, &x).unwrap();
        (0..=answered).for_each(|_| assert!(host.answer(&mut solver)));
        assert_fails(solver.rci_finish(&mut x), Status::Stopped, "stopped");
        assert!(x.iter().all(|x| x.is_finite()));
        system.assert_solved(&host.solved(Call::Reverse, &mut solver, &system.b).1, 1e-8, "afterwards");
    }
}

#[test]
fn a_single_precision_operator_costs_little_and_is_judged_by_itself() {
    let system = field("plain", 0.4);
    let double = Host::of(&system);
    let host = Host::new(move |x| double.times(x).iter().map(|y| f64::from(*y as f32)).collect());
    let mut solver = Solver::new("rtol=1e-6").unwrap();
    let (products, x) = host.solved(Call::Callback, &mut solver, &system.b);
    assert!(distance(&host.times(&x), &system.b) <= 1e-6 && products <= 30, "{products}");
}

/// The matrix that `dump` writes for an operator.
fn dumped(system: &System, call: Call) -> Matrix {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    let mut solver = Solver::new(&format!("maxiter=0 dump='{}'", path.display())).unwrap();
    let outcome = Host::of(system).solve(call, &mut solver, &system.b, &mut vec![0.0; system.b.len()]);
    assert!(outcome.as_ref().err().is_none_or(|error| error.status().has_iterate()), "{outcome:?}");
    ilucg::io::SystemFile::read(&path).unwrap().matrix
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Diagonals with gaps, scattered entries, or both; rows of any scale; entries that repeat or span ten digits.
    #[test]
    fn any_sparse_matrix_is_recovered(seed: u64, n in 1..700usize, diagonals in 0..6usize, scattered in 0..9usize, digits in 0..3) {
        let mut random = Random(seed);
        let offsets: Vec<usize> = (0..diagonals).map(|at| if at < 2 { 1 + at * (n - 1).max(1) - at } else { random.below(n) }).collect();
        let mut system = System { entries: Vec::new(), b: vec![1.0; n] };
        for row in 0..n {
            let (scale, count) = (10f64.powi(random.below(30) as i32 - 15), random.below(scattered + 1));
            let columns: Vec<usize> = offsets.iter().map(|offset| (row + offset) % n).chain((0..count).map(|_| random.below(n))).collect();
            for column in columns.into_iter().chain([row]).filter(|column| (row + 3 * column) % 11 != 5) {
                system.entries.push((row, column, -scale * 1e-5f64.powf(f64::from(digits) * random.real())));
            }
        }
        let (a, x, mut y) = (dumped(&system, CALLS[n % 2]), random.vector(n), vec![0.0; n]);
        a.apply(false, &x, &mut y).unwrap();
        let sizes = system.times(&vec![-1.0; n]);
        for (row, expected) in system.times(&x).into_iter().enumerate() {
            prop_assert!((y[row] - expected).abs() <= 1e-9 * sizes[row], "row {}", row);
        }
    }
}
