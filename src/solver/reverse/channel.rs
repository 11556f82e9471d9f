//! How a suspended solve hands a request to a reverse-communication loop.

use crate::error::{Error, Status};
use crate::kernel::{Pool, Work, lock};
use crate::method::{Halt, Step};
use crate::mode::Mode;
use crate::solver::statistics::Statistics;
use std::sync::Mutex;
use std::task::Poll;

/// What a reverse-communication loop is asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// output = A input.
    Product,
    /// output = A' input.
    TransposedProduct,
    /// Add the output over all processes, in place.
    Sum,
    /// Solve with the preconditioner.
    Precondition(Mode),
}

pub enum Payload {
    Vectors {
        input: Work,
        output: Work,
    },
    /// The values to add, twice: the input and the output.
    Sum(Vec<f64>, Vec<f64>),
}

pub struct Message {
    pub request: Request,
    pub payload: Payload,
    /// Only the iterations are counted here.
    pub statistics: Statistics,
}

impl Message {
    pub fn buffers(&mut self) -> (&[f64], &mut [f64]) {
        match &mut self.payload {
            Payload::Vectors { input, output } => (input, output),
            Payload::Sum(input, output) => (input, output),
        }
    }
}

/// The solve puts a message here and suspends; the loop takes it, answers it and puts it back.
#[derive(Default)]
pub struct Channel {
    pub message: Mutex<Option<Message>>,
    /// Once set, the answer to every request.
    pub closed: Mutex<Option<Halt>>,
}

impl Channel {
    pub async fn ask(
        &self,
        request: Request,
        pool: &Pool,
        iterations: usize,
        input: &[f64],
        output: &mut [f64],
    ) -> Step {
        self.check_open()?;
        let payload = match request {
            Request::Sum => Payload::Sum(output.to_vec(), output.to_vec()),
            _ => Payload::Vectors { input: pool.copy_of(input)?, output: pool.zeros()? },
        };
        let statistics = Statistics { iterations, ..Statistics::default() };
        *lock(&self.message) = Some(Message { request, payload, statistics });
        let mut has_suspended = false;
        std::future::poll_fn(|_| {
            if std::mem::replace(&mut has_suspended, true) { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
        let answer = lock(&self.message).take();
        self.check_open()?;
        let mut answer =
            answer.ok_or_else(|| Error::new(Status::Internal, "a request came back without its buffers"))?;
        output.copy_from_slice(answer.buffers().1);
        Ok(())
    }

    fn check_open(&self) -> Step {
        lock(&self.closed).clone().map_or(Ok(()), Err)
    }
}
