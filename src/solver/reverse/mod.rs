//! Reverse communication: a solve that is suspended at each request.

mod channel;

pub use channel::{Channel, Request};

use crate::kernel::lock;
use crate::method::Halt;
use crate::solver::statistics::Statistics;
use channel::Message;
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

enum Phase<T> {
    Running(Pin<Box<dyn Future<Output = T> + Send>>),
    Finished(T),
}

/// A solve under way, which ends in a `T`.
pub struct Suspended<T> {
    channel: Arc<Channel>,
    phase: Phase<T>,
    /// The request at hand, and whether the caller has seen it.
    message: Option<(Message, bool)>,
}

impl<T> Suspended<T> {
    /// Runs the solve up to its first request.
    pub fn open<F: Future<Output = T> + Send + 'static>(solve: impl FnOnce(Arc<Channel>) -> F) -> Self {
        let channel = Arc::<Channel>::default();
        let phase = Phase::Running(Box::pin(solve(channel.clone())));
        let mut suspended = Self { channel, phase, message: None };
        suspended.resume();
        suspended
    }

    fn resume(&mut self) {
        let Phase::Running(solve) = &mut self.phase else { return };
        *lock(&self.channel.message) = self.message.take().map(|(message, _)| message);
        match solve.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(finished) => self.phase = Phase::Finished(finished),
            Poll::Pending => {
                self.message = lock(&self.channel.message).take().map(|message| (message, false))
            }
        }
    }

    pub fn finished(&self) -> Option<&T> {
        if let Phase::Finished(finished) = &self.phase { Some(finished) } else { None }
    }

    /// What the solve had done when it made the request at hand.
    pub fn statistics(&self) -> Option<&Statistics> {
        self.message.as_ref().map(|(message, _)| &message.statistics)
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
    pub fn close(mut self, halt: Halt) -> T {
        *lock(&self.channel.closed) = Some(halt);
        self.resume();
        match self.phase {
            Phase::Finished(finished) => finished,
            Phase::Running(_) => unreachable!("a closed channel suspends nothing"),
        }
    }
}
