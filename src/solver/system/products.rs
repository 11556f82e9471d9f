//! Products with A: by the caller's matrix or operator, or by a copy of that; and those that probe it.

use super::{Operand, System, shift};
use crate::error::{Error, Status};
use crate::kernel::{Pool, Team};
use crate::matrix::probe::{Obstacle, Operator, Probed};
use crate::method::{Halt, Step};
use crate::solver::reverse::Request;

impl<'a> System<'a> {
    /// y = A x or A' x, without any weights. A current copy stands in for the host's operator.
    pub async fn plain_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        let Some(copy) = self.operator.copy().filter(|copy| copy.gives_products) else {
            return match self.stopping.noise {
                Some(_) => Box::pin(self.enlarged_product(transpose, x, y)).await,
                None => self.true_product(transpose, x, y).await,
            };
        };
        self.count_products(1);
        copy.matrix.product(self.team, transpose, x, y)?;
        shift(self.team, y, -self.scaling.a);
        Ok(())
    }

    /// Counts products with stored entries.
    pub fn count_products(&mut self, count: usize) {
        match self.operator.copy() {
            Some(_) => self.statistics.copy_products += count,
            None => self.statistics.products += count,
        }
    }

    /// Suspends the solve until a reverse-communication caller has answered.
    pub(super) async fn ask(&mut self, request: Request, input: &[f64], output: &mut [f64]) -> Step {
        match self.operator.operand() {
            Operand::Caller(channel) => {
                channel.ask(request, self.pool, self.stopping.iterations, input, output).await
            }
            _ => Err(Error::new(Status::Internal, "a request outside reverse communication").into()),
        }
    }

    /// y = A x or A' x with the caller's own matrix or operator, in the caller's units.
    pub async fn given_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        self.statistics.products += 1;
        match self.operator.operand() {
            Operand::Matrix(matrix) => self.processes.check(matrix.product(self.team, transpose, x, y), y),
            _ => self.ask(if transpose { Request::TransposedProduct } else { Request::Product }, x, y).await,
        }
    }

    /// The same in the units of the scaled system. A recovered matrix never takes its place.
    pub async fn true_product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        self.given_product(transpose, x, y).await.map(|()| shift(self.team, y, -self.scaling.a))
    }

    /// Probing may take so many products, and so many bytes.
    pub fn prober(&mut self, products: usize, memory: usize) -> Prober<'_, 'a> {
        Prober { system: self, products, memory, halt: None }
    }

    /// Has an operator probed now, if it may be. The solve then starts again with the copy.
    pub async fn ask_for_entries(&mut self) -> Step {
        match self.operator.trial.as_mut().is_some_and(|trial| trial.insist()) {
            true => self.follow_trial().await,
            false => Ok(()),
        }
    }

    /// Counts a product of the iteration. If the run has proved slow, probes first, and may end it.
    pub(super) async fn follow_trial(&mut self) -> Step {
        let mut outcome = Ok(());
        if let Some(trial) = self.operator.trial.take_if(|trial| trial.is_due()) {
            let limits =
                trial.search.as_ref().map(|search| (search.room(self.stopping.iterations), search.memory));
            let (room, memory) = limits.unwrap_or_default();
            let mut prober = self.prober(room.saturating_mul(2), memory);
            let ends = Box::pin(trial.interrupt(&mut prober, room)).await;
            outcome = prober.finish().and(if ends { Err(Halt::Superseded) } else { Ok(()) });
            self.operator.trial = Some(trial);
        }
        self.operator.trial.iter_mut().for_each(|trial| trial.products += 1);
        outcome
    }
}

/// The host's operator, as probing sees it.
pub struct Prober<'s, 'a> {
    system: &'s mut System<'a>,
    products: usize,
    memory: usize,
    halt: Option<Halt>,
}

impl Prober<'_, '_> {
    /// Fails if the host has ended the solve meanwhile.
    pub fn finish(self) -> Step {
        self.halt.map_or(Ok(()), Err)
    }
}

impl Operator for Prober<'_, '_> {
    async fn apply(&mut self, x: &[f64], y: &mut [f64]) -> Probed {
        self.products = self.products.checked_sub(1).ok_or(Obstacle::Products)?;
        self.system.statistics.probes += 1;
        self.halt = self.system.given_product(false, x, y).await.err();
        if self.halt.is_some() { Err(Obstacle::Interrupted) } else { Ok(()) }
    }

    fn team(&self) -> &Team {
        self.system.team
    }

    fn pool(&self) -> &Pool {
        self.system.pool
    }

    fn check_memory(&self, bytes: usize) -> Probed {
        if bytes <= self.memory {
            return Ok(());
        }
        let (needed, allowed) = (bytes.div_ceil(1 << 20), self.memory >> 20);
        let cause = format!("it needs about {needed} MiB, and memory={allowed}; raise that");
        Err(Obstacle::Memory(Error::new(Status::Memory, cause)))
    }
}
