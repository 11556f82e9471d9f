//! Sums over the processes of a solve, which also carry the news that one of them must stop.

use super::Operand;
use crate::error::{Error, Result, Status};
use crate::kernel::Pool;
use crate::method::{Halt, Step};
use crate::network::Network;
use crate::solver::reverse::{Channel, Request};

/// Adds its argument over all processes, in place. Every process must get the same bits.
pub type Sum = Box<dyn FnMut(&mut [f64]) -> Result + Send>;

/// Before each sum, so many idle work vectors are allocated, beside those for the guess. No process takes more between two
/// sums. So memory can run out only just before a sum, which then tells the others.
const RESERVE: usize = 10;

enum Summation<'a> {
    Alone,
    Network(&'a Network),
    Callback(&'a mut Sum),
    Caller(&'a Channel),
}

pub struct Processes<'a> {
    summation: Summation<'a>,
    reserve: usize,
    /// A halt of this process alone, which the next sum tells the others of.
    pending_halt: Option<Halt>,
}

impl<'a> Processes<'a> {
    pub(super) fn new(operand: Operand<'a>, callback: Option<&'a mut Sum>, caller_sums: bool) -> Self {
        let summation = match (operand, operand.matrix().and_then(|a| a.network()), callback) {
            (_, Some(network), _) => Summation::Network(network),
            (Operand::Caller(channel), ..) if caller_sums => Summation::Caller(channel),
            (.., Some(callback)) => Summation::Callback(callback),
            _ => Summation::Alone,
        };
        Self { summation, reserve: RESERVE, pending_halt: None }
    }

    pub fn are_several(&self) -> bool {
        !matches!(self.summation, Summation::Alone)
    }

    /// For a guess that may need so many vectors at once.
    pub fn reserve_for_guess(&mut self, vectors: usize) {
        self.reserve = RESERVE + vectors;
    }

    /// Halts at once, or among several processes at the next sum, so that none is left waiting.
    pub fn raise(&mut self, halt: Halt) -> Step {
        if !self.are_several() {
            return Err(halt);
        }
        if !matches!(self.pending_halt, Some(Halt::Failed(_))) {
            self.pending_halt = Some(halt);
        }
        Ok(())
    }

    /// Raises a callback's failure. Its output cannot be trusted, and is set to zero.
    pub(super) fn check(&mut self, outcome: Result, output: &mut [f64]) -> Step {
        outcome.or_else(|error| {
            output.fill(0.0);
            self.raise(error.into())
        })
    }

    /// Adds the values over all processes, in place. `iterations` is what a reverse-communication caller can ask meanwhile.
    pub(super) async fn sum(&mut self, pool: &Pool, iterations: usize, values: &mut [f64]) -> Step {
        if !self.are_several() {
            return Ok(());
        }
        pool.keep_idle(self.reserve).or_else(|error| self.raise(error.into()))?;
        let mut packet = [values, &[f64::from(self.pending_halt.is_some())][..]].concat();
        self.add(pool, iterations, &mut packet).await?;
        values.copy_from_slice(&packet[..values.len()]);
        if packet[values.len()] == 0.0 { Ok(()) } else { self.halt_together(pool, iterations).await }
    }

    async fn add(&mut self, pool: &Pool, iterations: usize, values: &mut [f64]) -> Step {
        match &mut self.summation {
            Summation::Alone => Ok(()),
            Summation::Network(network) => Ok(network.sum(values)?),
            Summation::Callback(sum) => Ok(sum(values)?),
            Summation::Caller(channel) => channel.ask(Request::Sum, pool, iterations, &[], values).await,
        }
    }

    /// All take the gravest of their pending halts.
    async fn halt_together(&mut self, pool: &Pool, iterations: usize) -> Step {
        let own = self.pending_halt.take();
        let own_status = own
            .as_ref()
            .map(|halt| if let Halt::Failed(error) = halt { error.status() } else { Status::Stopped });
        let mut raised = Status::BY_GRAVITY.map(|status| f64::from(Some(status) == own_status));
        self.add(pool, iterations, &mut raised).await?;
        let gravest = Status::BY_GRAVITY.into_iter().zip(raised).find(|(_, count)| *count != 0.0);
        Err(match (gravest.map(|(status, _)| status), own) {
            (status, Some(own)) if status == own_status => own,
            (Some(Status::Stopped), _) => Halt::Stopped,
            (Some(status), _) => {
                Error::new(status, "the solve failed on another process, which has the message").into()
            }
            (None, _) => {
                Error::new(Status::Callback, "the global sum changed a value that was zero on every process")
                    .into()
            }
        })
    }
}
