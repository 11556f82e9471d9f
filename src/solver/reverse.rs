//! Reverse communication: the same driver, suspended at each request.

use super::driver::{Core, Outcome};
use super::intake::Input;
use super::mailbox::{Mailbox, Message, Request};
use super::statistics::Statistics;
use super::system::Operand;
use crate::error::Result;
use crate::kernel::lock;
use crate::method::Halt;
use crate::precond::Built;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

/// A request, with the library's buffers. They last until the next call on the solver.
pub struct Exchange<'a> {
    /// What to compute.
    pub request: Request,
    /// What to compute it from.
    pub input: &'a [f64],
    /// Where the result goes. For a sum it holds the values to add; otherwise it comes filled with zeros.
    pub output: &'a mut [f64],
}

type Finished = (Box<Core>, Outcome);

enum Phase {
    /// The solve owns the core until it ends.
    Running(Pin<Box<dyn Future<Output = Finished> + Send>>),
    Finished(Finished),
}

pub struct Dialogue {
    pub order: usize,
    /// The iterations so far, and in the end everything.
    pub statistics: Statistics,
    mailbox: Arc<Mailbox>,
    phase: Phase,
    /// The request at hand, and whether the caller has seen it.
    message: Option<(Message, bool)>,
}

impl Dialogue {
    /// Runs the solve up to its first request.
    pub fn open(
        mut core: Box<Core>,
        m: Option<Arc<Built>>,
        order: usize,
        input: Result<Input<'static>>,
    ) -> Self {
        let mailbox = Arc::<Mailbox>::default();
        let shared = mailbox.clone();
        let phase = Phase::Running(Box::pin(async move {
            let outcome = core.attempt(Operand::Caller(&shared), m, input).await;
            (core, outcome)
        }));
        let mut dialogue = Self { order, statistics: Statistics::default(), mailbox, phase, message: None };
        dialogue.resume();
        dialogue
    }

    fn resume(&mut self) {
        let Phase::Running(solve) = &mut self.phase else { return };
        *lock(&self.mailbox.message) = self.message.take().map(|(message, _)| message);
        if let Poll::Ready(finished) = solve.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            self.statistics = finished.0.statistics.clone();
            self.phase = Phase::Finished(finished);
        } else if let Some(message) = lock(&self.mailbox.message).take() {
            self.statistics.iterations = message.iterations;
            self.message = Some((message, false));
        }
    }

    /// Whether the solve has already ended in an error.
    pub fn has_failed(&self) -> bool {
        let Phase::Finished((_, outcome)) = &self.phase else { return false };
        outcome.status.as_ref().is_err_and(|error| !error.status().has_iterate())
    }

    /// Takes the last request as answered, and gives the next.
    pub fn next(&mut self) -> Option<Exchange<'_>> {
        if matches!(self.message, Some((_, true))) {
            self.resume();
        }
        let (message, is_seen) = self.message.as_mut()?;
        *is_seen = true;
        let request = message.request;
        let (input, output) = message.buffers();
        Some(Exchange { request, input, output })
    }

    /// Ends the solve, answering whatever it still asks with `halt`.
    pub fn close(mut self, halt: Halt) -> Finished {
        *lock(&self.mailbox.closed) = Some(halt);
        self.resume();
        match self.phase {
            Phase::Finished(finished) => finished,
            Phase::Running(_) => unreachable!("a closed mailbox suspends nothing"),
        }
    }
}
