//! A direct solver of the tests' own: banded LU with partial pivoting, and refinement in twice the precision.

use crate::common::*;

pub struct Banded {
    width: usize,
    /// Row i holds the columns from i - width to i + 2 width.
    rows: Vec<Vec<f64>>,
    pivots: Vec<usize>,
    scales: Vec<f64>,
}

impl Banded {
    /// The rows are scaled by powers of two, for unknowns of about these `sizes`.
    pub fn new(system: &System, sizes: &[f64]) -> Self {
        let n = system.b.len();
        let width = system.entries.iter().map(|entry| entry.0.abs_diff(entry.1)).max().unwrap();
        let (mut rows, mut scales) = (vec![vec![0.0; 3 * width + 1]; n], vec![0.0f64; n]);
        system.entries.iter().for_each(|&(i, j, value)| scales[i] = scales[i].max(value.abs() * sizes[j]));
        scales.iter_mut().for_each(|scale| *scale = (-scale.log2().round()).exp2());
        system.entries.iter().for_each(|&(i, j, value)| rows[i][width + j - i] += scales[i] * value);
        let mut pivots = Vec::new();
        for k in 0..n {
            let (below, right) = (k + 1..n.min(k + width + 1), (2 * width).min(n - 1 - k));
            let size = |i: &usize| rows[*i][width + k - i].abs();
            let pivot = (k..below.end).max_by(|p, q| size(p).total_cmp(&size(q))).unwrap();
            let (done, rest) = rows.split_at_mut(k + 1);
            let own = &mut done[k][width..=width + right];
            if pivot != k {
                own.swap_with_slice(&mut rest[pivot - k - 1][width + k - pivot..][..=right]);
            }
            for (i, row) in below.zip(rest) {
                let row = &mut row[width + k - i..][..=right];
                let multiplier = row[0] / own[0];
                row[0] = multiplier;
                if multiplier != 0.0 {
                    row[1..].iter_mut().zip(&own[1..]).for_each(|(value, own)| *value -= multiplier * own);
                }
            }
            pivots.push(pivot);
        }
        Self { width, rows, pivots, scales }
    }

    fn solve(&self, b: &[f64]) -> Vec<f64> {
        let (n, width) = (b.len(), self.width);
        let mut x: Vec<f64> = b.iter().zip(&self.scales).map(|(b, scale)| b * scale).collect();
        for k in 0..n {
            x.swap(k, self.pivots[k]);
            (k + 1..n.min(k + width + 1)).for_each(|i| x[i] -= self.rows[i][width + k - i] * x[k]);
        }
        for k in (0..n).rev() {
            x[k] = (x[k] - dot(&self.rows[k][width + 1..], &x[k + 1..])) / self.rows[k][width];
        }
        x
    }

    /// The solution of the system that was factored, or of one with another b. None if the corrections do not die down.
    pub fn refined(&self, system: &System) -> Option<Vec<f64>> {
        let mut x = self.solve(&system.b);
        for _ in 0..12 {
            let correction = self.solve(&system.exact_residual(&x));
            x.iter_mut().zip(&correction).for_each(|(x, correction)| *x += correction);
            if norm(&correction) <= 1e-15 * norm(&x) {
                return Some(x);
            }
        }
        None
    }
}

/// For unknowns of one size.
pub fn solve_directly(system: &System) -> Vec<f64> {
    Banded::new(system, &vec![1.0; system.b.len()]).refined(system).unwrap()
}
