//! A host that holds no matrix, and counts the products that it is asked for.

use crate::common::*;
use ilucg::{Matrix, Preconditioner, Request, Result, Solver, gallery};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

type Map = Arc<dyn Fn(&[f64]) -> Vec<f64> + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Callback,
    Reverse,
}

pub const CALLS: [Call; 2] = [Call::Callback, Call::Reverse];

#[derive(Clone)]
pub struct Host {
    product: Map,
    inverse: Option<Map>,
    count: Arc<AtomicUsize>,
}

pub fn field(name: &str, scale: f64) -> System {
    let case = gallery::field(name, scale, 1).unwrap();
    System::from_rows(&case.csr, &case.rhs)
}

impl Host {
    pub fn new(product: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self { product: Arc::new(product), inverse: None, count: Arc::default() }
    }

    pub fn of(system: &System) -> Self {
        let system = system.clone();
        Self::new(move |x| system.times(x))
    }

    pub fn with_preconditioner(&self, inverse: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self { inverse: Some(Arc::new(inverse)), ..self.clone() }
    }

    /// The same plus a small multiple of the matrix of ones.
    pub fn with_dense_part(&self) -> Self {
        let sparse = self.product.clone();
        Self::new(move |x| {
            let mean = x.iter().sum::<f64>() / x.len() as f64;
            sparse(x).iter().map(|y| y + 1e-4 * mean).collect()
        })
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.count.fetch_add(1, Relaxed);
        (self.product)(x)
    }

    pub fn products(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Answers one request. Returns false when there is none.
    pub fn answer(&self, solver: &mut Solver) -> bool {
        let Some(exchange) = solver.rci_next().unwrap() else { return false };
        match exchange.request {
            Request::Product => exchange.output.copy_from_slice(&self.times(exchange.input)),
            Request::Sum => {}
            _ => exchange.output.copy_from_slice(&self.inverse.as_ref().unwrap()(exchange.input)),
        }
        true
    }

    pub fn solve(&self, call: Call, solver: &mut Solver, b: &[f64], x: &mut [f64]) -> Result {
        if call == Call::Reverse {
            solver.set_options(if self.inverse.is_some() { "precond=caller" } else { "" })?;
            solver.rci_start(None, b, x)?;
            while self.answer(solver) {}
            return solver.rci_finish(x);
        }
        let write = |from: Vec<f64>, to: &mut [f64]| {
            to.copy_from_slice(&from);
            Ok(())
        };
        let host = self.clone();
        let a = Matrix::from_operator(b.len(), Box::new(move |x, y| write(host.times(x), y)), None)?;
        let handle = |inverse: Map| {
            Preconditioner::from_operator(b.len(), Box::new(move |_, r, z| write(inverse(r), z)), "")
        };
        solver.solve(&a, self.inverse.clone().map(handle).transpose()?.as_ref(), b, x)
    }

    /// Solves from zero. Returns the products, which the statistics must agree with, and x.
    #[track_caller]
    pub fn solved(&self, call: Call, solver: &mut Solver, b: &[f64]) -> (usize, Vec<f64>) {
        let (before, mut x) = (self.products(), vec![0.0; b.len()]);
        self.solve(call, solver, b, &mut x).unwrap();
        assert_eq!(self.products() - before, solver.statistics().products);
        (self.products() - before, x)
    }

    /// The products of BiCGSTAB with nothing around it.
    pub fn bare_products(&self, b: &[f64]) -> usize {
        self.solved(Call::Callback, &mut Solver::new("method=bicgstab stop=rhs").unwrap(), b).0
    }
}
