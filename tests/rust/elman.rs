//! The figures of Elman's two reports.

use crate::common::*;
use crate::dlm::{last_pivot, norms};
use ilucg::gallery::{self, Problem};
use ilucg::{Preconditioner, Solver};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

pub const TABLES: [&str; 2] =
    [include_str!("../tables/elman-1982.csv"), include_str!("../tables/elman-1981.csv")];

fn problem(name: &str, parameter: f64, inv_h: usize) -> Problem {
    match name {
        "elman82" => gallery::elman82(inv_h, parameter),
        "separable" => gallery::elman82_separable(inv_h, parameter),
        _ => gallery::elman81(inv_h, parameter, name == "elman81-2"),
    }
    .unwrap()
}

/// Iterations to a residual of 1e-6, or None if that is not reached.
fn count(problem: &Problem, m: Option<&Preconditioner>, options: &str) -> Option<usize> {
    let (mut solver, mut x) =
        (Solver::new(&format!("{options} rtol=1e-6")).unwrap(), vec![0.0; problem.rhs.len()]);
    solver.solve(&problem.matrix().unwrap(), m, &problem.rhs, &mut x).ok()?;
    System::from(problem).assert_solved(&x, 1e-6, options);
    Some(solver.statistics().iterations)
}

/// Our count for a row of the tables.
pub fn iterations(row: &[&str]) -> usize {
    let (parameter, inv_h) = (row[2].parse().unwrap(), row[3].parse().unwrap());
    let source = problem(if row[6] == "separable" { "separable" } else { row[1] }, parameter, inv_h);
    let m = Preconditioner::new(&source.matrix().unwrap(), &format!("precond={}", row[6])).unwrap();
    let k = if ["orthomin", "gcr"].contains(&row[4]) { row[5] } else { "default" };
    count(&problem(row[1], parameter, inv_h), Some(&m), &format!("method={} k={k}", row[4]))
        .unwrap_or_else(|| panic!("{row:?}"))
}

#[test]
fn all_cells_of_the_tables() {
    assert_eq!(TABLES.map(|table| table_rows(table).count()), [160, 252]);
    let is_missed = |(row, found): &(Vec<&str>, usize)| {
        let expected = row[8].parse::<usize>().unwrap();
        let allowance = match row[4] {
            "cgnr" => (3 * expected / 100).max(1),
            "chebyshev" => 3 * expected / 10,
            _ => 0,
        };
        found.abs_diff(expected) > allowance
    };
    let missed: Vec<_> = TABLES
        .into_iter()
        .flat_map(table_rows)
        .map(|row| (row.clone(), iterations(&row)))
        .filter(is_missed)
        .collect();
    assert!(missed.is_empty(), "{missed:?}");
}

#[test]
fn checksums_of_the_model_problems() {
    // The norm of b, b[0], b[224], the norms of A and of the solution, and the last pivots of ILU and MILU.
    #[rustfmt::skip]
    let cases = [
        ("elman82", 5.0, [0.9181054819, -0.004318538271, -0.04124516911, 71.39245222, 5.948951019, 4.409335514, 4.291448502]),
        ("elman82", 50.0, [8.504662504, -0.002234719386, -0.8676571938, 98.54572649, 5.963313218, 8.86790572, 8.81721525]),
        ("elman82", 250.0, [43.28468338, 0.007026697876, -4.540599526, 348.6760226, 5.969591417, 29.64144294, 30.93678893]),
        ("elman81-1", 10.0, [6.592787252, 1.3125, 1.0, 66.37473517, 12.44102426, 2.677315923, 2.452534115]),
        ("elman81-1", 100.0, [16.68785112, 4.125, 1.0, 94.15039498, 14.34881709, 7.607820322, 7.505483255]),
        ("elman81-1", 1000.0, [125.2215537, 32.25, 1.0, 657.2306958, 14.88657738, 55.1751245, 59.90697929]),
        ("elman81-2", 10.0, [5.121902224, 1.3125, 0.0966887418, 1422.476126, 8.416837127, 0.9681994107, 0.9341683301]),
        ("elman81-2", 100.0, [16.00125032, 4.125, 0.08463053225, 74450.45538, 10.15527456, 6.374129189, 6.357460924]),
        ("elman81-2", 1000.0, [124.9257028, 32.25, 0.0835504241, 2257139.208, 11.58065583, 46.37360764, 48.38371858]),
    ];
    for (name, parameter, expected) in cases {
        let problem = problem(name, parameter, 16);
        let ([b, a, x], [ilu, milu]) =
            (norms(&problem), ["precond=ilu", "precond=milu"].map(|options| last_pivot(&problem, options)));
        let found = [b, problem.rhs[0], problem.rhs[224], a, x, ilu, milu];
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-9));
    }
    // Row 17 from south to north, and the diagonal of row 14.
    for (name, parameter, expected) in [
        (
            "elman82",
            50.0,
            [-1.896639779, -0.9806582491, 4.004124925, -0.9730267061, 0.04448849973, 4.009735308],
        ),
        ("elman81-2", 100.0, [-4251.520969, -4.125, 6499.48661, 2.125, -2245.965641, 15888.79974]),
        (
            "separable",
            5.0,
            [-1.233537877, -0.9248488132, 3.95285116, -0.8963942066, -0.8761796824, 3.317510794],
        ),
    ] {
        let c = problem(name, parameter, 16).coefficients;
        [c[3][17], c[1][17], c[0][17], c[2][17], c[4][17], c[0][14]]
            .into_iter()
            .zip(expected)
            .for_each(|(a, b)| assert_near(a, b, 1e-9));
    }
}

#[test]
fn the_discrete_solution_is_of_second_order() {
    for (inv_h, expected) in [(16, 6.4333e-3), (32, 1.6007e-3), (64, 4.0042e-4)] {
        let problem = problem("elman82", 5.0, inv_h);
        let error = |(at, u): (usize, &f64)| {
            let [x, y] = [at % (inv_h - 1), at / (inv_h - 1)].map(|index| (index + 1) as f64 / inv_h as f64);
            (u - x * (x * y).exp() * (PI * x).sin() * (PI * y).sin()).abs()
        };
        let u = attempt(&problem.matrix().unwrap(), &problem.rhs, "rtol=1e-12").1;
        assert_near(u.iter().enumerate().map(error).fold(0.0, f64::max), expected, 1e-4);
    }
}

#[test]
fn the_largest_ratio_of_successive_residuals() {
    for (gamma, precond, expected) in
        [(5.0, "none", 0.93577), (50.0, "none", 0.98928), (5.0, "milu", 0.58727), (50.0, "milu", 0.29181)]
    {
        let (problem, seen) = (problem("elman82", gamma, 16), Arc::new(Mutex::new(vec![1.0])));
        let (mut solver, log) =
            (Solver::new(&format!("method=orthomin k=1 precond={precond} rtol=1e-6")).unwrap(), seen.clone());
        solver
            .set_monitor(Some(Box::new(move |_, residual| {
                log.lock().map(|mut log| log.push(residual)).is_ok()
            })))
            .unwrap();
        solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut [0.0; 225]).unwrap();
        assert_near(
            seen.lock().unwrap().windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max),
            expected,
            2e-5,
        );
    }
}

#[test]
fn further_counts() {
    // For gamma = 5, 50 and 250; 0 stands for no convergence within 500.
    let cases = [
        (48, "method=gcr precond=milu", [23, 17, 12]),
        (48, "method=fom precond=milu", [24, 18, 12]),
        (48, "method=broyden precond=milu", [67, 22, 14]),
        (48, "method=axel k=2 precond=milu", [32, 21, 15]),
        (48, "method=axel k=5 precond=milu", [28, 20, 13]),
        (48, "method=diom k=2 precond=milu", [127, 22, 15]),
        (48, "method=diom k=5 precond=milu", [26, 20, 14]),
        (48, "method=orthodir k=2 precond=milu", [0, 0, 0]),
        (48, "method=orthodir k=5 precond=milu", [0, 0, 0]),
        (48, "method=orthomin precond=milu alpha=0.1", [35, 16, 14]),
        (48, "method=orthomin precond=milu alpha=1", [84, 44, 18]),
        (48, "method=orthomin precond=ssor omega=0.4", [269, 92, 48]),
        (48, "method=orthomin precond=ssor", [95, 42, 0]),
        (48, "method=orthomin precond=ssor omega=1.4", [57, 0, 0]),
        (48, "method=orthomin precond=separable", [9, 14, 18]),
        (48, "method=hybrid steps=2 precond=milu", [49, 28, 16]),
        (48, "method=hybrid steps=6 precond=milu", [36, 31, 15]),
        (48, "method=hybrid precond=milu", [30, 22, 13]),
        (48, "method=hybrid precond=ilu", [70, 42, 15]),
        (48, "method=hybrid first=fom precond=milu", [28, 28, 14]),
        (48, "method=hybrid first=iom k=3 precond=ilu", [82, 57, 15]),
        (32, "method=orthomin reduce=red-black precond=none", [110, 55, 102]),
        (32, "method=orthomin reduce=red-black precond=ilu", [16, 7, 4]),
        (32, "method=orthomin reduce=red-black precond=milu", [12, 5, 4]),
    ];
    let counts = |inv_h, options| {
        [5.0, 50.0, 250.0].map(|gamma| {
            count(&problem("elman82", gamma, inv_h), None, &format!("{options} maxiter=500")).unwrap_or(0)
        })
    };
    let is_missed = |(_, found, expected): &(&str, [usize; 3], [usize; 3])| {
        (0..3).any(|at| found[at].abs_diff(expected[at]) > 3 * expected[at] / 100)
    };
    let missed: Vec<_> = cases
        .into_iter()
        .map(|(inv_h, options, expected)| (options, counts(inv_h, options), expected))
        .filter(is_missed)
        .collect();
    assert!(missed.is_empty(), "{missed:?}");
}

#[test]
fn counts_of_gcg() {
    let counts =
        [5.0, 50.0, 250.0].map(|gamma| count(&problem("elman82", gamma, 32), None, "method=gcg").unwrap());
    // The third is 232 by the recurrence in x alone, whose rounding errors delay it more than those of ours.
    assert!(counts[..2] == [13, 63] && (200..=232).contains(&counts[2]), "{counts:?}");
}
