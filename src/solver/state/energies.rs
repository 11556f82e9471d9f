//! The matrix G = V'A V of the history's basis V, here called its energies.
//!
//! Computing G takes a product for each vector. But it changes slowly, and the row for a new vector follows from residuals
//! that are known anyway. So G is carried from solve to solve, and computed anew only when it has become inaccurate.
//! All processes must get the same bits whatever their instruction sets, so no tuned kernel works on it.

use crate::kernel::Work;
use crate::method::{Space, Step, Turns};
use crate::solver::gram::LeastSquares;

/// A kept G is used while its inaccuracy causes less than this share of the guess's error, in the energy norm squared.
const MOST_LOST: f64 = 0.3;

#[derive(Clone, Default)]
pub struct Energies {
    /// A symmetric matrix, by rows.
    pub entries: Vec<f64>,
    /// Whether the next solve may take them in place of its own.
    pub are_trusted: bool,
}

/// What the guess leaves behind, so that G can be extended without a product.
pub struct EnergyFit {
    /// The G that the guess used. If that was computed anew: how much more error energy the kept G would have left.
    pub energies: Energies,
    pub lost_if_kept: f64,
    /// The residual of the fit; after the solve, less that of the solution. It is then A times their difference.
    pub r: Work,
}

impl EnergyFit {
    /// The energies of the basis and then the `remainder`, which is the solution less the fit.
    pub async fn energies_with(
        self,
        space: &mut impl Space,
        basis: &[Work],
        remainder: &[f64],
    ) -> Step<Energies> {
        let vectors: Vec<&[f64]> = basis.iter().map(|v| &v[..]).chain([remainder]).collect();
        let (count, mut products) = (basis.len(), vec![0.0; vectors.len()]);
        space.team().project(&vectors, &self.r, &mut products);
        space.sum(&mut products).await?;
        // The best fit leaves an error that is orthogonal to the basis.
        let lost = self.lost_if_kept + self.energies.fit(&products[..count]).1;
        let share = lost / (self.lost_if_kept + products[count]);
        let entries = self.energies.bordered(&products[..count], products[count]);
        let is_finite = entries.iter().all(|entry| entry.is_finite());
        Ok(if is_finite {
            Energies { entries, are_trusted: share.abs() < MOST_LOST }
        } else {
            Energies::default()
        })
    }
}

impl Energies {
    /// How many vectors they are of.
    pub fn count(&self) -> usize {
        self.entries.len().isqrt()
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks(self.count().max(1))
    }

    /// Those of the first `count` vectors, if so many are known.
    pub fn leading(&self, count: usize) -> Option<Self> {
        let entries = || self.rows().take(count).flat_map(|row| &row[..count]).copied().collect();
        (count <= self.count()).then(|| Self { entries: entries(), ..*self })
    }

    /// The matrix for one more vector, which has these products with the others and this with itself.
    fn bordered(&self, products: &[f64], own: f64) -> Vec<f64> {
        let mut entries = Vec::with_capacity((products.len() + 1).pow(2));
        for (row, product) in self.rows().zip(products).chain([(products, &own)]) {
            entries.extend(row);
            entries.push(*product);
        }
        entries
    }

    pub fn scale(&mut self, factor: f64) {
        self.entries.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// For `products` = V'r: the c with G c = V'r, and c'V'r, by which the step V c lowers the error's energy.
    pub fn fit(&self, products: &[f64]) -> (Vec<f64>, f64) {
        let weights =
            LeastSquares::new(self.bordered(products, 0.0), products.len() + 1).weights(products.len(), 1);
        let gained = dot(&weights, products);
        (weights, gained)
    }

    /// The same decrease for the best multiple of the step with these `weights`.
    pub fn gain_along(&self, weights: &[f64], products: &[f64]) -> f64 {
        let curvature: f64 = self.rows().zip(weights).map(|(row, weight)| weight * dot(row, weights)).sum();
        dot(weights, products) / curvature * dot(weights, products)
    }

    /// G = Q'G Q for the rotations Q that the basis has undergone, cut to `capacity` vectors.
    pub fn turn(&mut self, turns: &Turns, capacity: usize) {
        let count = self.count();
        for _side in 0..2 {
            self.entries.chunks_mut(count.max(1)).for_each(|row| turns.rotate(row));
            (0..count).for_each(|i| (0..i).for_each(|j| self.entries.swap(i * count + j, j * count + i)));
        }
        *self = self.leading(count.min(capacity)).expect("they are no more");
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
