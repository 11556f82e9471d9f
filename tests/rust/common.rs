//! Systems in a plain form of the tests' own, and the three ways of calling.

use ilucg::gallery::{self, End, Flow, Problem};
use ilucg::{Apply, Matrix, Preconditioner, Request, Result, Solver, Status};
use std::sync::Arc;

pub fn norm(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |norm, value| value.hypot(norm))
}

pub fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(u, v)| u * v).sum()
}

/// |u - v| / |v|.
pub fn distance(u: &[f64], v: &[f64]) -> f64 {
    norm(&u.iter().zip(v).map(|(u, v)| u - v).collect::<Vec<_>>()) / norm(v)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

/// Checks a failure's status, and that its message holds `words`.
#[track_caller]
pub fn assert_fails<T>(outcome: Result<T>, status: Status, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("succeeded where '{words}' was expected"));
    assert!(error.status() == status && error.to_string().contains(words), "{:?}: {error}", error.status());
}

/// Repeatable values in [0, 1).
pub struct Random(pub u64);

impl Random {
    pub fn real(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.real() * count as f64) as usize
    }

    pub fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| self.real() - 0.5).collect()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }
}

/// A list of entries and a right-hand side.
#[derive(Clone, Debug)]
pub struct System {
    pub entries: Vec<(usize, usize, f64)>,
    pub b: Vec<f64>,
}

impl From<&Problem> for System {
    fn from(problem: &Problem) -> Self {
        Self::from_rows(&problem.to_csr(), &problem.rhs)
    }
}

impl System {
    pub fn from_rows(csr: &gallery::Csr, b: &[f64]) -> Self {
        let row = |row: usize| (csr.row_start[row]..csr.row_start[row + 1]).map(move |at| (row, at as usize));
        let entries =
            (0..b.len()).flat_map(row).map(|(row, at)| (row, csr.columns[at] as usize, csr.values[at]));
        Self { entries: entries.collect(), b: b.to_vec() }
    }

    /// Zeros are not stored.
    pub fn dense<const N: usize>(rows: [[f64; N]; N], b: [f64; N]) -> Self {
        let entries = (0..N * N).map(|at| (at / N, at % N, rows[at / N][at % N]));
        Self { entries: entries.filter(|entry| entry.2 != 0.0).collect(), b: b.to_vec() }
    }

    pub fn try_matrix(&self) -> Result<Matrix> {
        let (rows, columns): (Vec<i32>, Vec<i32>) =
            self.entries.iter().map(|entry| (entry.0 as i32, entry.1 as i32)).unzip();
        Matrix::from_coo(self.b.len(), &rows, &columns, &self.values(), 0)
    }

    pub fn matrix(&self) -> Matrix {
        self.try_matrix().unwrap()
    }

    pub fn csr(&self) -> gallery::Csr {
        let mut entries = self.entries.clone();
        entries.sort_by_key(|entry| entry.0);
        gallery::Csr {
            row_start: (0..=self.b.len())
                .map(|row| entries.partition_point(|entry| entry.0 < row) as i32)
                .collect(),
            columns: entries.iter().map(|entry| entry.1 as i32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        }
    }

    pub fn values(&self) -> Vec<f64> {
        self.entries.iter().map(|entry| entry.2).collect()
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.entries.iter().for_each(|&(row, column, value)| y[row] += value * x[column]);
        y
    }

    pub fn transposed(&self) -> Self {
        Self {
            entries: self.entries.iter().map(|&(row, column, value)| (column, row, value)).collect(),
            b: self.b.clone(),
        }
    }

    /// |b - A x| / |b|.
    pub fn residual(&self, x: &[f64]) -> f64 {
        distance(&self.times(x), &self.b)
    }

    /// b - A x, with exact products and compensated sums.
    pub fn exact_residual(&self, x: &[f64]) -> Vec<f64> {
        let mut sums: Vec<[f64; 2]> = self.b.iter().map(|b| [*b, 0.0]).collect();
        for &(row, column, value) in &self.entries {
            let ([sum, lost], term) = (sums[row], -value * x[column]);
            let (large, small) = if sum.abs() > term.abs() { (sum, term) } else { (term, sum) };
            sums[row] =
                [sum + term, lost + ((large - (sum + term)) + small) + (-value).mul_add(x[column], -term)];
        }
        sums.iter().map(|[sum, lost]| sum + lost).collect()
    }

    /// Allows for the other order of summing here.
    #[track_caller]
    pub fn assert_solved(&self, x: &[f64], rtol: f64, what: &str) {
        assert!(self.residual(x) <= 1.01 * rtol, "{what}: the residual is {:e}", self.residual(x));
    }

    /// The same system with its unknowns in a random order, so that it is no grid.
    pub fn shuffled(&self, seed: u64) -> Self {
        let mut new: Vec<usize> = (0..self.b.len()).collect();
        Random(seed).shuffle(&mut new);
        let mut b = self.b.clone();
        new.iter().zip(&self.b).for_each(|(new, value)| b[*new] = *value);
        Self {
            entries: self
                .entries
                .iter()
                .map(|&(row, column, value)| (new[row], new[column], value))
                .collect(),
            b,
        }
    }

    pub fn scaled(&self, a: f64, b: f64) -> Self {
        let entries = self.entries.iter().map(|&(row, column, value)| (row, column, a * value)).collect();
        Self { entries, b: self.b.iter().map(|value| b * value).collect() }
    }
}

pub fn dd(cells: [usize; 3]) -> Problem {
    gallery::dlm(cells, [End::Dirichlet; 2], Flow::Plain).unwrap()
}

/// Solves from zero with a new solver, which is returned for its statistics.
pub fn attempt(a: &Matrix, b: &[f64], options: &str) -> (Result, Vec<f64>, Solver) {
    let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![0.0; b.len()]);
    (solver.solve(a, None, b, &mut x), x, solver)
}

/// Solves from zero to the default tolerance, checks the residual, and returns the solver.
#[track_caller]
pub fn solved(problem: &Problem, options: &str) -> Solver {
    let (outcome, x, solver) = attempt(&problem.matrix().unwrap(), &problem.rhs, options);
    outcome.unwrap_or_else(|error| panic!("{options}: {error}"));
    System::from(problem).assert_solved(&x, 1e-8, options);
    solver
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Stored,
    Callbacks,
    /// With the preconditioner's handle passed.
    Reverse,
    /// With the loop answering the preconditioner's requests too.
    ReverseAlone,
}

pub const WAYS: [Way; 4] = [Way::Stored, Way::Callbacks, Way::Reverse, Way::ReverseAlone];

pub fn as_operator(a: &Arc<Matrix>) -> Matrix {
    let product = |transpose| -> Apply {
        let a = a.clone();
        Box::new(move |x, y| a.apply(transpose, x, y))
    };
    Matrix::from_operator(a.order(), product(false), Some(product(true))).unwrap()
}

/// Answers one request. Returns false when there is none.
pub fn answer(solver: &mut Solver, a: &Matrix, m: Option<&Preconditioner>) -> bool {
    let Some(exchange) = solver.rci_next().unwrap() else { return false };
    match exchange.request {
        Request::Precondition(mode) => m.unwrap().apply(mode, exchange.input, exchange.output).unwrap(),
        Request::Sum => {}
        request => a.apply(request == Request::TransposedProduct, exchange.input, exchange.output).unwrap(),
    }
    true
}

impl Way {
    pub fn solve(
        self,
        solver: &mut Solver,
        a: &Arc<Matrix>,
        m: Option<&Preconditioner>,
        b: &[f64],
        x: &mut [f64],
    ) -> Result {
        match self {
            Self::Stored => solver.solve(a, m, b, x),
            Self::Callbacks => solver.solve(&as_operator(a), m, b, x),
            Self::Reverse | Self::ReverseAlone => {
                let is_alone = self == Self::ReverseAlone && m.is_some();
                solver.set_options(if is_alone {
                    "provides=transpose+split precond=caller"
                } else {
                    "provides=transpose"
                })?;
                solver.rci_start(m.filter(|_| !is_alone), b, x)?;
                while answer(solver, a, m) {}
                solver.rci_finish(x)
            }
        }
    }
}

/// The rows of a table of `tests/tables`, without the heading.
pub fn table_rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    text.lines().skip(1).map(|line| line.trim_end().split(',').collect())
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1981);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub fn solve(m: &Preconditioner, mode: ilucg::Mode, r: &[f64]) -> Vec<f64> {
    let mut z = r.to_vec();
    m.apply(mode, r, &mut z).unwrap();
    z
}

/// Every valid value of an option, as its own error message lists them.
pub fn values_of(key: &str) -> Vec<String> {
    let message = Solver::new(&format!("{key}=?")).err().unwrap().to_string();
    message.split_once("valid: ").unwrap().1.trim_end_matches(')').split(' ').map(String::from).collect()
}
