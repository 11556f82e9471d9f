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

    /// dd with a third of its cells removed at random and the rest renumbered at random, so that it is no box.
    ///
    /// A removed cell is a wall: what pointed at it goes to the diagonal. Cells that lose every path to a fixed value
    /// would make the matrix singular, so they go too.
    pub fn holed(side: usize) -> Self {
        let (whole, mut state) = (Self::steady("dd", [side; 3]).steps.remove(0), 1u64);
        let mut random = move || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) as usize
        };
        let mut is_free: Vec<bool> = whole.b.iter().map(|_| random() % 3 != 0).collect();
        let mut kept: Vec<usize> =
            (0..is_free.len()).step_by(side).filter(|bottom| std::mem::take(&mut is_free[*bottom])).collect();
        let mut next = 0;
        while let Some(&cell) = kept.get(next) {
            kept.extend(
                whole.row(cell).map(|entry| entry.0).filter(|other| std::mem::take(&mut is_free[*other])),
            );
            next += 1;
        }
        (1..kept.len()).for_each(|at| kept.swap(at, random() % (at + 1)));
        let mut number = vec![None; is_free.len()];
        (0..).zip(&kept).for_each(|(new, old)| number[*old] = Some(new));

        let mut csr = Csr { row_start: vec![0], ..Csr::default() };
        for (new, &old) in (0..).zip(&kept) {
            let mut entries = std::collections::BTreeMap::<i32, f64>::new();
            whole.row(old).for_each(|(column, value)| {
                *entries.entry(number[column].unwrap_or(new)).or_default() += value
            });
            csr.columns.extend(entries.keys());
            csr.values.extend(entries.values());
            csr.row_start.push(csr.columns.len() as i32);
        }
        let system = System { grid: None, csr, b: kept.iter().map(|old| whole.b[*old]).collect() };
        Self { name: format!("dd {}, with holes and renumbered", size([side; 3])), steps: vec![system] }
    }

    pub fn unknowns(&self) -> usize {
        self.steps[0].b.len()
    }
}
