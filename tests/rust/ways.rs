//! Stored matrices, callbacks and reverse communication.

use crate::common::*;
use ilucg::{Error, Matrix, Mode, Preconditioner, Solver, Status, gallery};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

fn small() -> (System, Arc<Matrix>, Preconditioner) {
    let problem = dd([6, 7, 9]);
    let a = problem.matrix().unwrap();
    let m = Preconditioner::new(&a, "precond=ilu").unwrap();
    (System::from(&problem), Arc::new(a), m)
}

#[test]
fn every_way_takes_the_same_steps() {
    let problem = gallery::bubble([9, 8, 14], 0.1).unwrap();
    let a = Arc::new(problem.matrix().unwrap());
    let m = Preconditioner::new(&a, "precond=ilu").unwrap();
    for method in [
        "auto",
        "dlm1",
        "dlm2",
        "dlm3",
        "dlm4",
        "dlm5",
        "dlm6",
        "bicgstab side=left",
        "gmres k=20 side=split",
    ] {
        let results = WAYS.map(|way| {
            let (mut solver, mut x) =
                (Solver::new(&format!("method={method}")).unwrap(), vec![0.0; a.order()]);
            way.solve(&mut solver, &a, Some(&m), &problem.rhs, &mut x).unwrap();
            System::from(&problem).assert_solved(&x, 1e-8, method);
            (solver.statistics().iterations, x)
        });
        // Only a stored matrix can spare its product by Eisenstat's trick, which rounds otherwise.
        assert!(
            results[0].0.abs_diff(results[1].0) <= 1
                && results[1..].iter().all(|result| *result == results[1]),
            "{method}"
        );
    }
}

#[test]
fn every_list_of_entries_gives_the_same_matrix() {
    let grid = System::from(&dd([4, 5, 6]));
    for (system, extents) in [(grid.clone(), Some([6, 4, 5])), (grid.shuffled(1), None)] {
        // Each entry in two unequal parts, all in a random order.
        let mut split = system.clone();
        split.entries = system
            .entries
            .iter()
            .flat_map(|&(i, j, value)| [(i, j, 0.25 * value), (i, j, 0.75 * value)])
            .collect();
        Random(2).shuffle(&mut split.entries);
        let x = Random(3).vector(system.b.len());
        for form in ["coo", "csr", "csc"] {
            let mut listed = split.clone();
            let by_line = |entry: &(usize, usize, f64)| {
                if form == "csc" { (entry.1, entry.0) } else { (entry.0, entry.1) }
            };
            listed.entries.sort_by_key(|entry| if form == "coo" { 0 } else { by_line(entry).0 });
            let starts: Vec<i64> = (0..=x.len())
                .map(|line| 1 + listed.entries.iter().filter(|e| by_line(e).0 < line).count() as i64)
                .collect();
            let others: Vec<i64> = listed.entries.iter().map(|entry| 1 + by_line(entry).1 as i64).collect();
            let mut a = match form {
                "coo" => listed.matrix(),
                "csr" => Matrix::from_csr(&starts, &others, &listed.values(), 1).unwrap(),
                _ => Matrix::from_csc(&starts, &others, &listed.values(), 1).unwrap(),
            };
            assert_eq!(a.grid(), extents);
            for factor in [1.0, -3.0] {
                let (scaled, mut y) = (system.scaled(factor, 1.0), x.clone());
                a.update_values(&listed.scaled(factor, 1.0).values()).unwrap();
                a.apply(false, &x, &mut y).unwrap();
                assert!(distance(&y, &scaled.times(&x)) < 1e-15);
                a.apply(true, &x, &mut y).unwrap();
                assert!(distance(&y, &scaled.transposed().times(&x)) < 1e-15);
            }
        }
    }
}

#[test]
fn a_callback_preconditioner_is_asked_only_for_what_it_provides() {
    let (system, a, m) = small();
    let wrap = |options| {
        let m = m.clone();
        Preconditioner::from_operator(a.order(), Box::new(move |mode, r, z| m.apply(mode, r, z)), options)
            .unwrap()
    };
    let solve = |method: &str, provides| {
        let mut x = vec![0.0; a.order()];
        Solver::new(method)?
            .solve(&a, Some(&wrap(provides)), &system.b, &mut x)
            .map(|()| system.assert_solved(&x, 1e-8, method))
    };
    solve("", "").unwrap();
    solve("method=dlm2", "provides=transpose").unwrap();
    solve("method=dlm6", "provides=transpose+split").unwrap();
    assert_fails(solve("method=dlm2", ""), Status::Option, "provides=transpose");
    assert_fails(solve("method=dlm3", "provides=transpose"), Status::Option, "provides=split");
    assert_fails(wrap("").apply(Mode::Lower, &system.b, &mut system.b.clone()), Status::Option, "mode 2");

    let inner = a.clone();
    let plain =
        Matrix::from_operator(a.order(), Box::new(move |x, y| inner.apply(false, x, y)), None).unwrap();
    assert_fails(attempt(&plain, &system.b, "method=dlm1").0, Status::Option, "apply_transpose");
    assert_fails(attempt(&plain, &system.b, "precond=ilu").0, Status::Option, "entries");
    assert_fails(
        Solver::new("method=dlm1").unwrap().rci_start(None, &system.b, &system.b),
        Status::Option,
        "provides=transpose",
    );
    let (outcome, x, solver) = attempt(&plain, &system.b, "probe=no");
    outcome.unwrap();
    system.assert_solved(&x, 1e-8, "no preconditioner");
    assert_eq!(solver.statistics().precond, "none");
}

#[test]
fn the_monitor_sees_each_iteration_and_can_stop() {
    let (system, a, _) = small();
    for method in ["dlm2", "dlm5", "gmres precond=ilu", "bicgstab precond=ilu"] {
        let (seen, mut x) = (Arc::new(Mutex::new(Vec::new())), vec![0.0; a.order()]);
        let (mut solver, log) = (Solver::new(&format!("method={method}")).unwrap(), seen.clone());
        let monitor = move |iteration, residual| {
            log.lock().unwrap().push((iteration, residual));
            iteration < 4
        };
        solver.set_monitor(Some(Box::new(monitor))).unwrap();
        assert_fails(solver.solve(&a, None, &system.b, &mut x), Status::Stopped, "after 4 iterations");
        let seen = seen.lock().unwrap();
        assert_eq!(seen.iter().map(|step| step.0).collect::<Vec<_>>(), [1, 2, 3, 4]);
        assert_near(seen[3].1, system.residual(&x), 1e-9);
    }
}

#[test]
fn interleaved_abandoned_and_unfinished_loops() {
    let (system, a, mut m) = small();
    let zero = vec![0.0; a.order()];
    let (mut alone, mut reference) = (Solver::new("method=gmres").unwrap(), zero.clone());
    alone.solve(&a, Some(&m), &system.b, &mut reference).unwrap();

    let mut solvers = [(); 3].map(|()| Solver::new("method=gmres").unwrap());
    assert_fails(solvers[0].rci_next().map(drop), Status::Argument, "start one first");
    solvers[0].rci_start(None, &reference, &zero).unwrap();
    (0..5).for_each(|_| assert!(answer(&mut solvers[0], &a, None)));
    solvers.iter_mut().for_each(|solver| solver.rci_start(Some(&m), &system.b, &zero).unwrap());
    // Solves in progress keep the preconditioner that they started with.
    m.update(&system.scaled(1.0, 1.0).transposed().matrix()).unwrap();
    assert_fails(
        solvers[0].solve(&a, None, &system.b, &mut zero.clone()),
        Status::Argument,
        "finish that first",
    );
    while answer(&mut solvers[0], &a, None) & answer(&mut solvers[1], &a, None) {}
    for solver in &mut solvers[..2] {
        let mut x = zero.clone();
        assert_fails(solver.rci_finish(&mut x[1..]), Status::Argument, "started with");
        solver.rci_finish(&mut x).unwrap();
        assert_eq!(x, reference);
    }

    let (early, mut x) = (&mut solvers[2], zero.clone());
    while early.statistics().iterations < 6 {
        answer(early, &a, None);
    }
    assert_fails(early.rci_finish(&mut x), Status::Stopped, "after 6 iterations");
    assert_near(system.residual(&x), early.statistics().relative_residual, 1e-9);
}

#[test]
fn a_failing_callback_changes_nothing() {
    let (system, a, m) = small();
    for (method, poison) in
        ["auto", "dlm5", "gmres side=left"].into_iter().flat_map(|method| [(method, false), (method, true)])
    {
        let mut solver = Solver::new(&format!("method={method}")).unwrap();
        solver.solve(&a, Some(&m), &Random(1).vector(a.order()), &mut vec![0.0; a.order()]).unwrap();
        let state = solver.save_state().unwrap();
        for fatal_call in 0..12 {
            let (calls, plain, transposed) = (AtomicUsize::new(0), a.clone(), a.clone());
            let apply =
                move |x: &[f64], y: &mut [f64]| match calls.fetch_add(1, Ordering::Relaxed) >= fatal_call {
                    true if poison => {
                        y.fill(f64::NAN);
                        Ok(())
                    }
                    true => Err(Error::new(Status::Callback, "no more")),
                    false => plain.apply(false, x, y),
                };
            let faulty = Matrix::from_operator(
                a.order(),
                Box::new(apply),
                Some(Box::new(move |x, y| transposed.apply(true, x, y))),
            );
            let mut x = vec![0.5; a.order()];
            let error = solver.solve(&faulty.unwrap(), Some(&m), &system.b, &mut x).unwrap_err();
            assert_eq!(
                error.status(),
                if poison { Status::Divergence } else { Status::Callback },
                "{method}: {error}"
            );
            assert!(x.iter().all(|x| *x == 0.5) && solver.save_state().unwrap() == state);
        }
        let mut x = vec![0.0; a.order()];
        solver.solve(&a, Some(&m), &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, method);
    }
}

#[test]
fn solvers_on_threads_share_a_matrix_and_a_preconditioner() {
    let (system, a, _) = small();
    let m = Preconditioner::new(&a, "precond=multigrid").unwrap();
    let solve = |mut solver: Solver| {
        let mut x = vec![0.0; a.order()];
        (0..20).for_each(|_| solver.solve(&a, Some(&m), &system.b, &mut x).unwrap());
        x
    };
    let new = || Solver::new("guess=zero").unwrap();
    let alone = solve(new());
    system.assert_solved(&alone, 1e-8, "alone");
    std::thread::scope(|scope| {
        let threads = [new(), new(), new()].map(|solver| scope.spawn(|| solve(solver)));
        assert!(threads.into_iter().all(|thread| thread.join().unwrap() == alone));
    });
}
