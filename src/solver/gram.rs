//! Least squares from the inner products of a few columns, which are held as a full matrix by rows.

/// A column is left out once less than this share of its square lies outside the span of those before it.
const DEPENDENT: f64 = 1e-13;

/// A Gram matrix made triangular, in the columns' order. The last column is one to be fitted.
pub struct LeastSquares {
    entries: Vec<f64>,
    /// Which of all but the last are not dependent.
    is_kept: Vec<bool>,
}

impl LeastSquares {
    /// The inner product may be negative definite.
    pub fn new(mut gram: Vec<f64>, count: usize) -> Self {
        if gram.iter().step_by(count + 1).take(count - 1).sum::<f64>() < 0.0 {
            gram.iter_mut().for_each(|entry| *entry = -*entry);
        }
        let squares: Vec<f64> = gram.iter().step_by(count + 1).copied().collect();
        let column = |j: usize| {
            let pivot = gram[j * count + j];
            let is_kept = pivot.is_normal() && pivot > DEPENDENT * squares[j].abs();
            for i in (j + 1..count).filter(|_| is_kept) {
                let multiplier = gram[j * count + i] / pivot;
                (i..count).for_each(|k| gram[i * count + k] -= multiplier * gram[j * count + k]);
            }
            is_kept
        };
        let is_kept = (0..count - 1).map(column).collect();
        Self { entries: gram, is_kept }
    }

    /// The weights of the `first` columns that fit the sum of the `last` ones. Dependent ones get zero.
    pub fn weights(&self, first: usize, last: usize) -> Vec<f64> {
        let (mut weights, count) = (vec![0.0; first], self.is_kept.len() + 1);
        for j in (0..first).rev().filter(|j| self.is_kept[*j]) {
            let row = &self.entries[j * count..][..count];
            let known: f64 = (j + 1..first).map(|k| row[k] * weights[k]).sum();
            weights[j] = (row[count - last..].iter().sum::<f64>() - known) / row[j];
        }
        weights
    }
}
