//! Finite-volume diffusion as hosts set it up, a direct solver to judge it by, and random systems of that kind.

use crate::common::*;
use ilucg::{Matrix, Solver, Status};

/// Seven arrays in the library's order, and b.
#[derive(Clone)]
pub struct Diffusion {
    pub extents: [usize; 3],
    pub arrays: [Vec<f64>; 7],
    pub b: Vec<f64>,
}

impl Diffusion {
    /// With closed walls, and this conductance between a cell and its next along an axis.
    pub fn new(extents: [usize; 3], mut conductance: impl FnMut(usize, usize) -> f64) -> Self {
        let n = extents.iter().product();
        let mut made = Self { extents, arrays: [(); 7].map(|()| vec![0.0; n]), b: vec![0.0; n] };
        for (cell, array) in (0..n).flat_map(|cell| [2, 4, 6].map(|array| (cell, array))) {
            if let Some(next) = made.neighbor(cell, array) {
                let value = conductance(cell, next);
                (made.arrays[array][cell], made.arrays[array - 1][next]) = (-value, -value);
                [cell, next].into_iter().for_each(|cell| made.arrays[0][cell] += value);
            }
        }
        made
    }

    pub fn neighbor(&self, cell: usize, array: usize) -> Option<usize> {
        let axis = (array - 1) / 2;
        let stride = self.extents[..axis].iter().product::<usize>();
        let place = cell / stride % self.extents[axis];
        if array % 2 == 1 {
            (place > 0).then(|| cell - stride)
        } else {
            (place + 1 < self.extents[axis]).then_some(cell + stride)
        }
    }

    /// Ties a cell to a value through this conductance.
    pub fn tie(&mut self, cell: usize, conductance: f64, value: f64) {
        self.arrays[0][cell] += conductance;
        self.b[cell] += conductance * value;
    }

    pub fn scale_row(&mut self, cell: usize, factor: f64) {
        self.arrays.iter_mut().chain([&mut self.b]).for_each(|values| values[cell] *= factor);
    }

    pub fn fix(&mut self, cell: usize, value: f64) {
        self.scale_row(cell, 0.0);
        self.tie(cell, 1.0, value);
    }

    pub fn system(&self) -> System {
        let entry = |cell: usize, array: usize| {
            let column = if array == 0 { Some(cell) } else { self.neighbor(cell, array) };
            column.map(|column| (cell, column, self.arrays[array][cell]))
        };
        let entries = (0..self.b.len()).flat_map(|cell| (0..7).filter_map(move |array| entry(cell, array)));
        System { entries: entries.collect(), b: self.b.clone() }
    }

    pub fn stencil(&self) -> Matrix {
        Matrix::from_stencil(self.extents, self.arrays.each_ref().map(|array| &array[..]), "").unwrap()
    }

    /// As a stencil, as a list that is recognised as one, and as one that a far zero keeps in compressed rows.
    pub fn forms(&self) -> [Matrix; 3] {
        let (mut general, n) = (self.system(), self.b.len());
        general.entries.extend((0..n).map(|row| (row, (row * 7 + n / 2) % n, 0.0)));
        [self.stencil(), self.system().matrix(), general.matrix()]
    }

    /// Elimination in which each pivot is a sum of positive terms, so that no scaling can hurt it. `sinks` are the row
    /// sums as they were meant. The last unknown of a closed region is 0.
    pub fn solve_directly(&self, sinks: &[f64]) -> Vec<f64> {
        let (n, mut sinks, mut x) = (self.b.len(), sinks.to_vec(), self.b.clone());
        let mut c = vec![vec![0.0; n]; n];
        self.system()
            .entries
            .iter()
            .filter(|entry| entry.0 != entry.1)
            .for_each(|entry| c[entry.0][entry.1] = -entry.2);
        let mut pivots = vec![0.0; n];
        for k in 0..n {
            pivots[k] = sinks[k] + c[k][k + 1..].iter().sum::<f64>();
            let (done, rest) = c.split_at_mut(k + 1);
            for (i, row) in (k + 1..).zip(rest).filter(|(_, row)| row[k] != 0.0) {
                let multiplier = row[k] / pivots[k];
                (sinks[i], x[i]) = (sinks[i] + multiplier * sinks[k], x[i] + multiplier * x[k]);
                row[k + 1..]
                    .iter_mut()
                    .zip(&done[k][k + 1..])
                    .for_each(|(c, passed)| *c += multiplier * passed);
            }
        }
        for k in (0..n).rev() {
            x[k] = if pivots[k] > 0.0 { (x[k] + dot(&c[k][k + 1..], &x[k + 1..])) / pivots[k] } else { 0.0 };
        }
        x
    }
}

pub fn range(x: &[f64]) -> f64 {
    x.iter().fold(f64::MIN, |most, x| x.max(most)) - x.iter().fold(f64::MAX, |least, x| x.min(least))
}

pub fn mean(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / x.len() as f64
}

pub fn largest_error(x: &[f64], right: &[f64]) -> f64 {
    x.iter().zip(right).fold(0.0, |most, (x, right)| (x - right).abs().max(most))
}

/// A random system, its solution, a start, and which cells are sealed off from all boundary values.
fn random_case(random: &mut Random) -> (Diffusion, Vec<f64>, Vec<f64>, Vec<bool>) {
    let extents = [3 + random.below(9), 2 + random.below(7), [1, 1, 2, 3][random.below(4)]];
    let (n, line) = (extents.iter().product::<usize>(), extents[0]);
    let (unit, contrast) =
        ([1.0, 1.0, 1e-12, 1e9][random.below(4)], [1.0, 10.0, 1e3, 1e6f64][random.below(4)]);
    let conductivity: Vec<f64> = (0..n).map(|_| unit * contrast.powf(random.real())).collect();
    let wall = if random.real() < 0.3 { 2 + random.below(line - 2) } else { line };
    let is_sealed: Vec<bool> = (0..n).map(|cell| cell % line >= wall).collect();
    let mut case = Diffusion::new(extents, |p, q| {
        f64::from(is_sealed[p] == is_sealed[q]) * 2.0 / (1.0 / conductivity[p] + 1.0 / conductivity[q])
    });
    // The sources are the fluxes of a field, so that they balance in the sealed part.
    let (field, has_sources) = (random.vector(n), random.real() < 0.5);
    let sources = case.system().times(&field);
    (0..n).filter(|cell| has_sources || is_sealed[*cell]).for_each(|cell| case.b[cell] = sources[cell]);

    let (offset, mut sinks) = ([0.0, 0.0, 300.0, 1e5, 1.5e7][random.below(5)], vec![0.0; n]);
    let penalty = [0.0, 1.0, 1e6, 1e12, 1e20, 1e30, 1e60][random.below(7)];
    for cell in (0..n).filter(|cell| [0, wall - 1].contains(&(cell % line))) {
        let value = offset + if cell % line == 0 { 0.0 } else { 1.0 } + 0.1 * random.real();
        sinks[cell] = if penalty == 0.0 { 1.0 } else { penalty * conductivity[cell] };
        if penalty == 0.0 { case.fix(cell, value) } else { case.tie(cell, sinks[cell], value) }
    }
    let spread = [1.0, 1.0, 1e6, 1e20f64][random.below(4)];
    for (cell, sink) in sinks.iter_mut().enumerate() {
        // Powers of two leave the solution as it is.
        let factor = spread.powf(random.real() - 0.5).log2().round().exp2();
        case.scale_row(cell, factor);
        *sink *= factor;
    }
    let start = if random.real() < 0.5 { offset } else { 0.0 };
    let right = case.solve_directly(&sinks);
    (case, right, is_sealed.iter().map(|is_sealed| if *is_sealed { 0.0 } else { start }).collect(), is_sealed)
}

/// Has `solve(case, options, x, random)` try so many random systems, or `ILUCG_FUZZ_ROUNDS`, and judges each x by its error.
pub fn try_random_cases(
    rounds: u64,
    solve: impl Fn(&Diffusion, &str, &mut [f64], &mut Random) -> ilucg::Result,
) {
    let rounds = std::env::var("ILUCG_FUZZ_ROUNDS").map_or(rounds, |rounds| rounds.parse().unwrap());
    let (mut wrong, mut unsolved) = (Vec::new(), Vec::new());
    let first = std::env::var("ILUCG_SEED").map_or(0, |seed| seed.parse().unwrap());
    for seed in first..first + rounds {
        let random = &mut Random(seed * 7919 + 1);
        random.real();
        let (case, mut right, mut x, is_sealed) = random_case(random);
        let options =
            ["", "", "", "precond=ilu pivots=repair", "method=gmres", "nullspace=project"][random.below(6)];
        match solve(&case, options, &mut x, random) {
            Err(error) => {
                assert!(
                    error.status() != Status::Internal && x.iter().all(|x| x.is_finite()),
                    "seed {seed}: {error}"
                );
                // Rounding may keep even the solution from passing.
                if case.system().residual(&right) < 1e-10 {
                    unsolved.push(format!("seed {seed}, {options}: {error}"));
                }
            }
            Ok(()) => {
                let parts = [false, true]
                    .map(|sealed| (0..x.len()).filter(|cell| is_sealed[*cell] == sealed).collect::<Vec<_>>());
                let of = |v: &[f64], part: usize| parts[part].iter().map(|cell| v[*cell]).collect::<Vec<_>>();
                let constant = mean(&of(&x, 1)) - mean(&of(&right, 1));
                parts[1].iter().for_each(|cell| right[*cell] += constant);
                let (error, size) = (largest_error(&x, &right), range(&right));
                wrong.extend(
                    (error > 1e-3 * size)
                        .then(|| format!("seed {seed}, {options}: error {error:e} in {size:e}")),
                );
            }
        }
    }
    assert!(wrong.is_empty(), "{} are wrong: {:#?}", wrong.len(), &wrong[..wrong.len().min(12)]);
    assert!(
        unsolved.len() as u64 <= rounds / 500,
        "{} are unsolved: {:#?}",
        unsolved.len(),
        &unsolved[..unsolved.len().min(12)]
    );
}

#[test]
fn status_0_means_a_small_error_however_the_rows_are_scaled() {
    try_random_cases(3000, |case, options, x, random| {
        Solver::new(options).unwrap().solve(&case.forms()[random.below(3)], None, &case.b, x)
    });
}
