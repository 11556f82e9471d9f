//! One timed solve, with its convergence curve.

use crate::source::System;
use ilucg::Solver;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub struct Run {
    pub options: String,
    /// What ran last.
    pub choice: String,
    pub outcome: ilucg::Result,
    pub iterations: usize,
    pub residual: f64,
    pub seconds: f64,
    /// Seconds and the relative residual at each iteration.
    pub curve: Vec<(f64, f64)>,
}

fn run_once(system: &System, options: &str, limit: f64) -> Run {
    let (curve, mut x) = (Arc::new(Mutex::new(Vec::new())), vec![0.0; system.b.len()]);
    let (log, start, mut counts) = (curve.clone(), Instant::now(), (0, 1.0, String::new()));
    let outcome = Solver::new(options).and_then(|mut solver| {
        solver.set_monitor(Some(Box::new(move |_, residual| {
            let seconds = start.elapsed().as_secs_f64();
            log.lock().map(|mut log| log.push((seconds, residual))).is_ok() && seconds < limit
        })))?;
        let outcome = solver.solve(&system.matrix, None, &system.b, &mut x);
        let found = solver.statistics();
        counts = (found.iterations, found.relative_residual, found.choice.clone());
        outcome
    });
    let (seconds, curve) =
        (start.elapsed().as_secs_f64(), curve.lock().map(|curve| curve.clone()).unwrap_or_default());
    Run {
        options: options.into(),
        choice: counts.2,
        outcome,
        iterations: counts.0,
        residual: counts.1,
        seconds,
        curve,
    }
}

/// The fastest of up to five runs, or of as many as fit in half a second.
pub fn best_run(system: &System, options: &str, limit: f64) -> Run {
    let (start, mut best) = (Instant::now(), run_once(system, options, limit));
    for _ in (1..5).take_while(|_| start.elapsed().as_secs_f64() < 0.5) {
        best =
            std::cmp::min_by(best, run_once(system, options, limit), |a, b| a.seconds.total_cmp(&b.seconds));
    }
    best
}
