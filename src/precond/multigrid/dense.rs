//! The exact solve on a last level of a few unknowns.

use super::graph::Graph;
use crate::error::Result;
use crate::kernel::{Real, refill};

pub const MOST_DENSE: usize = 48;

/// Gaussian elimination in difference form (Grassmann, Taksar & Heyman, 1985): each pivot is the sum of its row's sink
/// and couplings. Nothing cancels, so the last pivot of a floating region is exactly zero, and its constant is left alone.
#[derive(Default)]
pub struct Dense {
    /// By rows: the multipliers, the inverse pivot, the couplings.
    factors: Vec<f64>,
    order: usize,
}

impl Dense {
    pub fn order(&self) -> usize {
        self.order
    }

    pub fn factor(&mut self, a: &impl Graph) -> Result {
        let (n, mut sinks) = (a.order(), [0.0; MOST_DENSE]);
        refill(&mut self.factors, n * n, 0.0)?;
        self.order = n;
        for i in 0..n {
            let (earlier, rest) = self.factors.split_at_mut(i * n);
            let row = &mut rest[..n];
            a.each::<false>(i, |j, coupling| row[j] += a.unit() * coupling);
            sinks[i] = a.sink(i);
            for (k, above) in earlier.chunks_exact(n).enumerate() {
                if above[k] == 0.0 {
                    // An unknown that is held at zero is a boundary value.
                    sinks[i] += row[k];
                }
                row[k] *= above[k];
                let multiplier = row[k];
                if multiplier != 0.0 {
                    sinks[i] += multiplier * sinks[k];
                    row[k + 1..]
                        .iter_mut()
                        .zip(&above[k + 1..])
                        .for_each(|(c, passed)| *c += multiplier * passed);
                }
            }
            let pivot = sinks[i] + row[i + 1..].iter().sum::<f64>();
            row[i] = if pivot.abs() > 1e-14 * a.diagonal(i).abs() { 1.0 / pivot } else { 0.0 };
        }
        Ok(())
    }

    pub fn solve<T: Real>(&self, f: &[T], z: &mut [T]) {
        let (n, mut y) = (self.order, [0.0; MOST_DENSE]);
        let dot = |c: &[f64], y: &[f64]| c.iter().zip(y).map(|(c, y)| c * y).sum::<f64>();
        for (i, row) in self.factors.chunks_exact(n).enumerate() {
            y[i] = Into::<f64>::into(f[i]) + dot(&row[..i], &y);
        }
        for (i, row) in self.factors.chunks_exact(n).enumerate().rev() {
            y[i] = row[i] * (y[i] + dot(&row[i + 1..], &y[i + 1..]));
            z[i] = T::rounded(y[i]);
        }
    }
}
