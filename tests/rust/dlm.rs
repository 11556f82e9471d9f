//! The figures of Dongarra, Leaf & Minkoff.

use crate::common::*;
use ilucg::gallery::{self, End, Flow};
use ilucg::{Mode, Preconditioner, Status};

/// Our count for a row of the table.
pub fn iterations(row: &[&str]) -> usize {
    let ends = if row[4] == "DD" { End::Dirichlet } else { End::Neumann };
    let problem = gallery::dlm([1, 2, 3].map(|at| row[at].parse().unwrap()), [ends; 2], Flow::Plain).unwrap();
    let options = format!(
        "method=dlm{} inner={} outer={} stop=internal rtol=0 atol=1e-13 guess=zero",
        row[5], row[6], row[7]
    );
    solved(&problem, &options).statistics().iterations
}

pub const TABLE: &str = include_str!("../tables/dlm-1981.csv");

#[test]
fn all_cells_of_the_tables() {
    assert_eq!(table_rows(TABLE).count(), 98);
    for row in table_rows(TABLE) {
        let (found, expected) = (iterations(&row), row[9].parse::<usize>().unwrap());
        assert!(found.abs_diff(expected) <= (expected / 20).max(2), "{row:?}: {found} iterations");
    }
}

/// U has the pivots on its diagonal, so the last one is 1 over the last element of U^-1 e_n.
pub fn last_pivot(problem: &gallery::Problem, options: &str) -> f64 {
    let n = problem.rhs.len();
    let (mut unit, mut z) = (vec![0.0; n], vec![0.0; n]);
    unit[n - 1] = 1.0;
    Preconditioner::new(&problem.matrix().unwrap(), options)
        .unwrap()
        .apply(Mode::Upper, &unit, &mut z)
        .unwrap();
    1.0 / z[n - 1]
}

/// The norms of b, of A and of the solution.
pub fn norms(problem: &gallery::Problem) -> [f64; 3] {
    let (outcome, x, _) =
        attempt(&problem.matrix().unwrap(), &problem.rhs, "method=gmres k=all precond=ilu rtol=1e-11");
    outcome.unwrap();
    [norm(&problem.rhs), norm(&problem.coefficients.concat()), norm(&x)]
}

#[test]
fn checksums_of_the_model_problems() {
    for (ends, flow, expected) in [
        (End::Dirichlet, Flow::Plain, [1450.389078, 5957.275845, 15.7902114, 204.2332369, 201.7825247]),
        (End::Neumann, Flow::Plain, [2.723378574, 5527.012479, 0.09937135477, 124.4327192, 120.9824176]),
        (End::Dirichlet, Flow::Rotational, [1450.389078, 5627.271058, 22.16923703, 200.1218278, 196.452083]),
    ] {
        let problem = gallery::dlm([7; 3], [ends; 2], flow).unwrap();
        let pivots =
            ["precond=ilu", "precond=ilu inner=1 outer=1"].map(|options| last_pivot(&problem, options));
        norms(&problem)
            .into_iter()
            .chain(pivots)
            .zip(expected)
            .for_each(|(found, expected)| assert_near(found, expected, 4e-9));
    }
    let found = norms(&gallery::bubble([7; 3], 0.1).unwrap());
    found
        .into_iter()
        .zip([0.877904939, 16.80240315, 828.8916807])
        .for_each(|(found, expected)| assert_near(found, expected, 1e-9));
}

#[test]
fn five_iterations_of_each_variant() {
    let x_norms = [13.81866847, 14.538203, 13.36059691, 15.13237341, 15.66840662, 15.27093894];
    let residuals = [76.91868091, 176.4638286, 203.6926078, 115.1181654, 262.2742561, 338.1775468];
    let problem = dd([7; 3]);
    for variant in 0..6 {
        let (outcome, x, solver) = attempt(
            &problem.matrix().unwrap(),
            &problem.rhs,
            &format!("method=dlm{} maxiter=5", variant + 1),
        );
        assert_fails(outcome, Status::IterationLimit, "after 5 iterations");
        assert_near(norm(&x), x_norms[variant], 1e-9);
        assert_near(System::from(&problem).residual(&x) * norm(&problem.rhs), residuals[variant], 1e-9);
        assert_near(solver.statistics().residual, residuals[variant], 1e-9);
    }
}

#[test]
fn mixed_ends_are_solved_by_every_variant() {
    for ends in [[End::Dirichlet, End::Neumann], [End::Neumann, End::Dirichlet]] {
        let problem = gallery::dlm([6, 5, 9], ends, Flow::Rotational).unwrap();
        (1..=6).for_each(|variant| drop(solved(&problem, &format!("method=dlm{variant}"))));
    }
}
