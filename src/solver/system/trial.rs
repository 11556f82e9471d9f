//! A run on the host's products that is interrupted once probing promises to be cheaper than finishing it.

use crate::matrix::probe::{Obstacle, Operator, Probed, Recovered, Sketch, TestProduct};
use std::sync::Arc;

/// A solve on a recovered matrix takes about as long as so many products in a plain iteration.
pub const SOLVE_COST: usize = 30;
/// The rate of convergence is first judged after so many products.
const LEAST_PRODUCTS: usize = 4;
/// The products that a box of seven points takes. This is assumed until some columns have been seen.
const LEAST_COST: usize = 7;
/// Beyond this the entries would be too inexact for a preconditioner.
const MOST_NONLINEARITY: f64 = 1e-4;

/// An attempt to recover the entries, and its limits.
pub struct Search {
    pub test: Arc<TestProduct>,
    /// The option `maxiter`. Two products count as one iteration.
    pub maxiter: usize,
    pub memory: usize,
    /// Whether a dense operator is to be recovered too.
    pub is_required: bool,
    pub sketch: Option<Sketch>,
}

impl Search {
    /// How many products may still go into probing.
    pub fn room(&self, iterations: usize) -> usize {
        self.maxiter.saturating_sub(iterations).saturating_mul(2).saturating_sub(SOLVE_COST)
    }

    /// About how many products the recovery will take. The first call samples some columns.
    pub async fn cost(&mut self, operator: &mut impl Operator) -> Probed<usize> {
        if self.test.nonlinearity > MOST_NONLINEARITY {
            return Err(Obstacle::Nonlinear);
        }
        let sketch = match self.sketch.take() {
            Some(sketch) => sketch,
            None => Sketch::new(operator).await?,
        };
        if sketch.is_dense() && !self.is_required {
            return Err(Obstacle::Dense);
        }
        self.sketch.insert(sketch).cost(&self.test)
    }

    /// `cost` must have been asked first.
    pub async fn recover(&mut self, operator: &mut impl Operator) -> Probed<Recovered> {
        Recovered::new(operator, self.sketch.take().expect("the cost is known"), &self.test).await
    }
}

pub struct Trial {
    /// None if a slow run is simply to end.
    pub search: Option<Search>,
    pub found: Option<Probed<Recovered>>,
    /// Whether the run is to end even if the search fails, because there is a better way to go on.
    has_alternative: bool,
    /// The products that the next step would cost, and those that earlier solves have lost by not taking it.
    cost: usize,
    credit: f64,
    order: usize,
    pub products: usize,
    /// For each step of this run: the products so far, and the least residual.
    steps: Vec<(usize, f64)>,
    /// The products still needed, at the rate of the later half of the run.
    remaining: f64,
}

impl Trial {
    /// One that ends a run when so many products could give it a better preconditioner.
    pub fn against(cost: usize, order: usize) -> Self {
        let (search, found, steps) = (None, None, Vec::new());
        Self {
            search,
            found,
            has_alternative: true,
            cost,
            credit: 0.0,
            order,
            products: 0,
            steps,
            remaining: 0.0,
        }
    }

    pub fn searching(search: Search, credit: f64, has_alternative: bool) -> Self {
        let order = search.test.image.len();
        Self { search: Some(search), credit, has_alternative, ..Self::against(LEAST_COST, order) }
    }

    pub fn begin_run(&mut self, residual: f64) {
        (self.steps, self.remaining) = (vec![(self.products, residual)], 0.0);
    }

    pub fn record(&mut self, residual: f64, target: f64) {
        let least = self.steps.last().map_or(residual, |step| step.1.min(residual));
        self.steps.push((self.products, least));
        let ((first, _), (halfway, before)) = (self.steps[0], self.steps[(self.steps.len() - 1) / 2]);
        if self.products - first >= LEAST_PRODUCTS {
            let rate = (before / least).ln() / (self.products - halfway) as f64;
            // In exact arithmetic the method would end within 2 n products.
            let most = (2 * self.order).saturating_sub(self.products).max(self.products);
            self.remaining = ((least / target).ln().max(0.0) / rate).min(most as f64);
        }
    }

    /// Whether the run is likely to cost more than probing and solving would. Rates are misleading at first, so it must
    /// also have spent a quarter of what probing costs.
    pub fn is_due(&self) -> bool {
        self.remaining > 0.0
            && self.remaining + self.credit > (self.cost + SOLVE_COST) as f64
            && self.products as f64 + self.credit >= self.cost as f64 / 4.0
    }

    /// Makes probing due whatever the rate, unless it has failed of late. Returns whether it is.
    pub fn insist(&mut self) -> bool {
        let may_probe = self.search.is_some() && self.credit >= 0.0;
        if may_probe {
            (self.credit, self.remaining, self.has_alternative) = (f64::INFINITY, 1.0, false);
        }
        may_probe
    }

    /// Probes if that still pays once its cost is known. Returns whether the run is to end.
    pub async fn interrupt(&mut self, operator: &mut impl Operator, room: usize) -> bool {
        let Some(mut search) = self.search.take() else { return true };
        let cost = if room < self.cost { Err(Obstacle::Products) } else { search.cost(operator).await };
        self.cost = *cost.as_ref().unwrap_or(&self.cost);
        let found = match cost {
            Ok(cost) if cost > room => Err(Obstacle::Products),
            Ok(_) if !self.is_due() => {
                self.search = Some(search);
                return false;
            }
            Ok(_) => search.recover(operator).await,
            Err(obstacle) => Err(obstacle),
        };
        let ends = found.is_ok() || self.has_alternative;
        (self.found, self.credit) = (Some(found), f64::NEG_INFINITY);
        ends
    }
}
