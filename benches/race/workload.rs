//! The systems that are raced, and the benchmark's own check of a solution.

use ilucg::gallery::{self, Csr, End, Flow, Problem};

/// One system in both forms. A system that is no box has only the rows.
pub struct System {
    pub grid: Option<Problem>,
    pub csr: Csr,
    pub b: Vec<f64>,
}

impl System {
    fn new(problem: Problem) -> Self {
        Self { csr: problem.to_csr(), b: problem.rhs.clone(), grid: Some(problem) }
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.csr.row_start[row] as usize..self.csr.row_start[row + 1] as usize;
        span.map(|at| (self.csr.columns[at] as usize, self.csr.values[at]))
    }

    pub fn relative_residual(&self, x: &[f64]) -> f64 {
        let residual =
            |row: usize| self.row(row).fold(self.b[row], |r, (column, value)| r - value * x[column]);
        let square: f64 = (0..x.len()).map(|row| residual(row).powi(2)).sum();
        (square / self.b.iter().map(|b| b * b).sum::<f64>()).sqrt()
    }
}

/// A sequence of systems with one pattern, each started from the solution before.
pub struct Workload {
    pub name: String,
    pub steps: Vec<System>,
}

fn size(cells: [usize; 3]) -> String {
    cells.map(|extent| extent.to_string()).join("x")
}

impl Workload {
    /// `kind` is dd, nn, rot or bubble.
    pub fn steady(kind: &str, cells: [usize; 3]) -> Self {
        let problem = match kind {
            "dd" => gallery::dlm(cells, [End::Dirichlet; 2], Flow::Plain),
            "nn" => gallery::dlm(cells, [End::Neumann; 2], Flow::Plain),
            "rot" => gallery::dlm(cells, [End::Dirichlet; 2], Flow::Rotational),
            _ => gallery::bubble(cells, 0.0),
        };
        Self { name: format!("{kind} {}", size(cells)), steps: vec![System::new(problem.unwrap())] }
    }

    pub fn transient(cells: [usize; 3], steps: u32) -> Self {
        let step = |step| System::new(gallery::bubble(cells, 0.001 * f64::from(step)).unwrap());
        Self {
            name: format!("transient {}, {steps} steps", size(cells)),
            steps: (0..steps).map(step).collect(),
        }
    }

    pub fn unknowns(&self) -> usize {
        self.steps[0].b.len()
    }
}
