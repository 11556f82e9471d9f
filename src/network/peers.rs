//! The processes that share a piece of work, of which one process alone is the trivial case.

use super::Network;
use crate::error::Result;

/// The default is this process alone. Otherwise every function here is collective.
#[derive(Clone, Default)]
pub struct Peers(Option<Network>);

impl Peers {
    pub fn of(network: Option<&Network>) -> Self {
        Self(network.cloned())
    }

    pub fn network(&self) -> Option<&Network> {
        self.0.as_ref()
    }

    /// Adds the values over all processes, in place.
    pub fn sum(&self, values: &mut [f64]) -> Result {
        self.network().map_or(Ok(()), |network| network.sum(values))
    }

    /// Makes one process's failure everyone's.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        match self.network() {
            Some(network) => network.agree(outcome),
            None => outcome,
        }
    }

    /// The same, and adds some values on the way.
    pub fn summed<const K: usize>(&self, outcome: Result<[f64; K]>) -> Result<[f64; K]> {
        match self.network() {
            Some(network) => network.summed(outcome),
            None => outcome,
        }
    }
}
