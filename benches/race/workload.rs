//! The systems that are raced, and the benchmark's own check of a solution.

use ilucg::Matrix;
use ilucg::gallery::{self, Csr, End, Flow, Problem};

/// One system in both forms. A system that is no box has only the rows.
pub struct System {
    pub grid: Option<Problem>,
    pub csr: Csr,
    pub b: Vec<f64>,
    /// The unknowns in a cell.
    pub block: usize,
    /// For a step of a recorded run: where it starts, and by what factor the residual is to fall from there.
    pub recorded: Option<(Vec<f64>, f64)>,
}

impl System {
    fn new(problem: Problem) -> Self {
        Self { csr: problem.to_csr(), b: problem.rhs.clone(), grid: Some(problem), block: 1, recorded: None }
    }

    /// With the stencil too, for the peers that take one, if the rows are those of a plain box.
    pub fn from_rows(csr: Csr, b: Vec<f64>) -> Self {
        let system = Self { grid: None, csr, b, block: 1, recorded: None };
        let grid = system.matrix().grid().and_then(|extents @ [n1, n2, _]| {
            let offsets = [0, -1, 1, -(n1 as isize), n1 as isize, -((n1 * n2) as isize), (n1 * n2) as isize];
            let problem = Problem::assemble(extents, |[i, j, k]| {
                let row = i + n1 * (j + n2 * k);
                let entry = |offset| {
                    system
                        .row(row)
                        .find(|entry| entry.0 == row.wrapping_add_signed(offset))
                        .map_or(0.0, |entry| entry.1)
                };
                (offsets.map(entry), system.b[row])
            });
            let count = |values: &[f64]| values.iter().filter(|value| **value != 0.0).count();
            problem.ok().filter(|problem| {
                problem.arrays().map(count).iter().sum::<usize>() == count(&system.csr.values)
            })
        });
        Self { grid, ..system }
    }

    pub fn matrix(&self) -> Matrix {
        Matrix::from_csr(&self.csr.row_start, &self.csr.columns, &self.csr.values, 0).unwrap()
    }

    /// The share of b that the residual is to fall to.
    pub fn tolerance(&self) -> f64 {
        self.recorded.as_ref().map_or(1e-8, |(x0, fall)| fall * self.relative_residual(x0))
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

fn seed() -> u64 {
    std::env::var("ILUCG_SEED").map_or(1, |seed| seed.parse().expect("ILUCG_SEED is a whole number"))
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

    /// A case of the gallery's, with `ILUCG_SEED` as its seed.
    pub fn field(name: &str, scale: f64) -> Self {
        let case = gallery::field(name, scale, seed()).unwrap();
        Self::single(name, case.csr, case.rhs)
    }

    /// The same for a case of scalar transport.
    pub fn transport(name: &str, scale: f64) -> Self {
        let (a, b) = crate::flows::case(name, scale, seed());
        Self::single(name, a.csr(), b)
    }

    /// The same for a coupled system.
    pub fn coupled(name: &str, scale: f64) -> Self {
        let case = crate::cells::case(name, scale, seed());
        let mut workload = Self::single(name, case.a.csr(), case.b);
        workload.steps[0].block = case.block;
        workload
    }

    fn single(name: &str, csr: Csr, b: Vec<f64>) -> Self {
        Self { name: format!("{name}, {} unknowns", b.len()), steps: vec![System::from_rows(csr, b)] }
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
        let system = System::from_rows(csr, kept.iter().map(|old| whole.b[*old]).collect());
        Self { name: format!("dd {}, with holes and renumbered", size([side; 3])), steps: vec![system] }
    }

    pub fn unknowns(&self) -> usize {
        self.steps[0].b.len()
    }
}
