//! The global sum, with threads standing in for processes. A mismatch between them shows as a panic, not a hang.

use crate::common::*;
use crate::every_method::{methods_and_sides, mild};
use ilucg::{Error, Matrix, Preconditioner, Request, Result, Solver, Status};
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// One process: its rows, and a line to and from each process, itself included.
struct Rank {
    rows: Range<usize>,
    to: Vec<Sender<Vec<f64>>>,
    from: Mutex<Vec<Receiver<Vec<f64>>>>,
}

impl Rank {
    fn exchange(&self, own: &[f64]) -> Vec<Vec<f64>> {
        self.to.iter().for_each(|line| line.send(own.to_vec()).unwrap());
        self.from
            .lock()
            .unwrap()
            .iter()
            .map(|line| line.recv_timeout(Duration::from_secs(60)).expect("left waiting"))
            .collect()
    }

    fn sum(&self, values: &mut [f64]) {
        let all = self.exchange(values);
        assert!(all.iter().all(|theirs| theirs.len() == values.len()), "the processes are out of step");
        values
            .iter_mut()
            .enumerate()
            .for_each(|(at, value)| *value = all.iter().map(|theirs| theirs[at]).sum());
    }

    fn multiply(&self, system: &System, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(&system.times(&self.exchange(x).concat())[self.rows.clone()]);
    }

    /// Incomplete factors of this process's block; none if it has no rows.
    fn preconditioner(&self, system: &System) -> Option<Preconditioner> {
        let own = system
            .entries
            .iter()
            .filter(|entry| self.rows.contains(&entry.0) && self.rows.contains(&entry.1));
        let entries = own
            .map(|&(row, column, value)| (row - self.rows.start, column - self.rows.start, value))
            .collect();
        Preconditioner::new(
            &System { entries, b: vec![0.0; self.rows.len()] }.try_matrix().ok()?,
            "precond=ilu",
        )
        .ok()
    }
}

/// Runs `job` on three processes, of which the second has no rows.
fn on_three<R: Send>(job: impl Fn(usize, Arc<Rank>) -> R + Sync) -> Vec<R> {
    let mut ranks =
        [0..50, 50..50, 50..140].map(|rows| Rank { rows, to: Vec::new(), from: Mutex::default() });
    for (sender, receiver) in (0..9).map(|pair| (pair / 3, pair % 3)) {
        let (to, from) = channel();
        ranks[sender].to.push(to);
        ranks[receiver].from.get_mut().unwrap().push(from);
    }
    let (ranks, job) = (ranks.map(Arc::new), &job);
    std::thread::scope(|scope| {
        let threads: Vec<_> = ranks
            .iter()
            .cloned()
            .enumerate()
            .map(|(number, rank)| scope.spawn(move || job(number, rank)))
            .collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn by_callbacks(
    solver: &mut Solver,
    rank: &Arc<Rank>,
    system: &System,
    m: Option<&Preconditioner>,
    b: &[f64],
    x: &mut [f64],
) -> Result {
    let product = |system: System| -> ilucg::Apply {
        let rank = rank.clone();
        Box::new(move |x, y| {
            rank.multiply(&system, x, y);
            Ok(())
        })
    };
    let (a, rank) = (
        Matrix::from_operator(rank.rows.len(), product(system.clone()), Some(product(system.transposed())))?,
        rank.clone(),
    );
    solver.set_sum(Some(Box::new(move |values| {
        rank.sum(values);
        Ok(())
    })))?;
    solver.solve(&a, m, b, x)
}

fn by_requests(
    solver: &mut Solver,
    rank: &Rank,
    system: &System,
    m: Option<&Preconditioner>,
    b: &[f64],
    x: &mut [f64],
) -> Result {
    solver.set_options("sum=caller provides=transpose")?;
    solver.rci_start(m, b, x)?;
    while let Some(exchange) = solver.rci_next()? {
        match exchange.request {
            Request::Sum => rank.sum(exchange.output),
            Request::Product => rank.multiply(system, exchange.input, exchange.output),
            _ => rank.multiply(&system.transposed(), exchange.input, exchange.output),
        }
    }
    solver.rci_finish(x)
}

#[test]
fn every_method_runs_on_several_processes() {
    let first = System::from(&mild(0.0));
    for (method, uses_requests) in
        methods_and_sides().iter().flat_map(|method| [(method, false), (method, true)])
    {
        // The second step is scaled beyond the range of squares, and starts from the history.
        let steps =
            [first.clone(), System { b: Random(1).vector(140), ..first.clone() }.scaled(1e100, 1e-100)];
        let results = on_three(|_, rank| {
            let (mut solver, mut x) =
                (Solver::new(&format!("{method} spectrum=3")).unwrap(), vec![0.0; rank.rows.len()]);
            steps.each_ref().map(|system| {
                let (m, b) = (
                    rank.preconditioner(system).filter(|_| !method.contains("gcg")),
                    &system.b[rank.rows.clone()],
                );
                let solve = if uses_requests {
                    by_requests(&mut solver, &rank, system, m.as_ref(), b, &mut x)
                } else {
                    by_callbacks(&mut solver, &rank, system, m.as_ref(), b, &mut x)
                };
                (solve.map_err(|error| error.status()), solver.statistics().iterations, x.clone())
            })
        });
        for (step, system) in steps.iter().enumerate() {
            assert!(
                results
                    .iter()
                    .all(|own| own[step].0 == results[0][step].0 && own[step].1 == results[0][step].1),
                "{method}"
            );
            // Without its symmetric part GCG cannot solve the scaled system; it must only keep in step.
            if !method.contains("gcg") {
                assert_eq!(results[0][step].0, Ok(()), "{method}");
                system.assert_solved(
                    &results.iter().flat_map(|own| own[step].2.clone()).collect::<Vec<_>>(),
                    1e-8,
                    method,
                );
            }
        }
    }
}

#[test]
fn trouble_on_one_process_ends_all_alike() {
    let system = System::from(&mild(0.03));
    for expected in [Status::NotFinite, Status::Argument, Status::Option, Status::Callback, Status::Stopped] {
        let statuses = on_three(|number, rank| {
            let is = |status| number == 2 && status == expected;
            let (mut solver, mut m) =
                (Solver::new(if is(Status::Option) { "precond=ilu" } else { "" }).unwrap(), None);
            let (mut b, mut x) = (system.b[rank.rows.clone()].to_vec(), vec![0.0; rank.rows.len()]);
            b.iter_mut().filter(|_| is(Status::NotFinite)).for_each(|b| *b = f64::NAN);
            b.extend(is(Status::Argument).then_some(1.0));
            if is(Status::Callback) {
                m = Preconditioner::from_operator(
                    x.len(),
                    Box::new(|_, _, _| Err(Error::new(Status::Callback, "no"))),
                    "",
                )
                .ok();
            }
            solver
                .set_monitor(is(Status::Stopped).then(|| Box::new(|iteration: usize, _| iteration < 2) as _))
                .unwrap();
            let status =
                by_callbacks(&mut solver, &rank, &system, m.as_ref(), &b, &mut x).unwrap_err().status();
            assert!(status == Status::Stopped || x.iter().all(|x| *x == 0.0));
            status
        });
        assert_eq!(statuses, [expected; 3]);
    }
}

#[test]
fn an_iteration_takes_few_sums() {
    let problem = crate::hard_grids::Model::new([14, 13, 12]).problem();
    for (method, most) in [
        ("richardson", 1),
        ("chebyshev d=0.6 c2=0.3", 1),
        ("cg", 2),
        ("cr", 2),
        ("dlm2", 2),
        ("dlm5", 2),
        ("bicgstab", 2),
        ("gmres", 2),
        ("mr", 2),
        ("orthomin", 3),
    ] {
        let sums = |limit| {
            attempt(
                &problem.matrix().unwrap(),
                &problem.rhs,
                &format!("method={method} precond=ilu maxiter={limit}"),
            )
            .2
            .statistics()
            .sums
        };
        assert_eq!(sums(9) - sums(4), 5 * most, "{method}");
    }
}
