//! The other processes that hold a system's rows, reached through a transport that the host supplies.
//!
//! What is called collective here must be called by all of them alike. A process may fail on its own only where an
//! agreement follows, so that none is left waiting.

mod border;
mod halo;
mod peers;

pub use border::{Border, Crossing, Foreign};
pub use halo::Halo;
pub use peers::Peers;

use crate::error::{Error, Result, Status, fail};
use crate::kernel::filled;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// One message to and from each of some other processes. Those to and from `ranks[i]` lie between the starts i and
/// i + 1. Either may be empty, and is then not sent.
pub struct Messages<'a> {
    /// Ascending.
    pub ranks: &'a [i32],
    /// The values to send.
    pub outgoing: &'a [f64],
    /// Where each message to send starts, and then their total.
    pub outgoing_starts: &'a [i64],
    /// Room for the values to receive.
    pub incoming: &'a mut [f64],
    /// Where each message to receive starts, and then their total.
    pub incoming_starts: &'a [i64],
}

/// What a host supplies for several processes to solve one system. Only the thread that calls the library uses it.
pub trait Transport: Send + Sync {
    /// Adds the values over all processes, in place. Every process must get the same bits.
    fn sum(&self, values: &mut [f64]) -> Result;

    /// Starts the messages, calls `meanwhile` once, and waits for them. Those between two processes keep their order.
    fn exchange(&self, messages: Messages<'_>, meanwhile: &mut dyn FnMut()) -> Result;
}

/// This process's place among those that share a system.
#[derive(Clone)]
pub struct Network(Arc<Member>);

struct Member {
    rank: usize,
    ranks: usize,
    transport: Box<dyn Transport>,
    /// Sums, messages sent and their bytes, so far.
    traffic: [AtomicUsize; 3],
}

impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Messages laid end to end, and where each starts.
pub type Parcels = (Vec<f64>, Vec<i64>);

impl Network {
    /// Process `rank`, counted from 0, of `ranks`.
    pub fn new(rank: usize, ranks: usize, transport: Box<dyn Transport>) -> Result<Self> {
        if rank >= ranks || ranks > i32::MAX as usize {
            fail!(Argument, "rank is {rank} of {ranks}; it must be less, and they at most {}", i32::MAX);
        }
        Ok(Self(Arc::new(Member { rank, ranks, transport, traffic: Default::default() })))
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.rank
    }

    pub(crate) fn ranks(&self) -> usize {
        self.0.ranks
    }

    pub(crate) fn traffic(&self) -> [usize; 3] {
        self.0.traffic.each_ref().map(|count| count.load(Relaxed))
    }

    /// Collective.
    pub(crate) fn sum(&self, values: &mut [f64]) -> Result {
        self.0.traffic[0].fetch_add(1, Relaxed);
        self.0.transport.sum(values)
    }

    pub(crate) fn exchange(&self, messages: Messages, meanwhile: &mut dyn FnMut()) -> Result {
        if messages.ranks.is_empty() {
            meanwhile();
            return Ok(());
        }
        self.0.traffic[1]
            .fetch_add(messages.outgoing_starts.windows(2).filter(|ends| ends[0] < ends[1]).count(), Relaxed);
        self.0.traffic[2].fetch_add(size_of_val(messages.outgoing), Relaxed);
        self.0.transport.exchange(messages, meanwhile)
    }

    /// Adds a few values over all processes, unless one has failed. Fails if another's failure is the gravest. Collective.
    pub(crate) fn settle(&self, own: Option<Status>, values: &mut [f64]) -> Result {
        let mut packet = [values, &[f64::from(own.is_some())][..]].concat();
        self.sum(&mut packet)?;
        values.copy_from_slice(&packet[..values.len()]);
        if packet[values.len()] == 0.0 {
            return Ok(());
        }
        let mut raised = Status::BY_GRAVITY
            .map(|status| [1.0, self.rank() as f64].map(|value| value * f64::from(own == Some(status))));
        self.sum(raised.as_flattened_mut())?;
        match Status::BY_GRAVITY.into_iter().zip(raised).find(|(_, [count, _])| *count != 0.0) {
            Some((status, _)) if Some(status) == own => Ok(()),
            Some((status, [1.0, rank])) => Err(Error::new(
                status,
                format!("the call failed in another process, on rank {rank}, which has the message"),
            )),
            Some((status, [count, _])) => Err(Error::new(
                status,
                format!("the call failed in another process: {count} ranks have the message"),
            )),
            None => fail!(Callback, "the global sum changed a value that was zero on every process"),
        }
    }

    /// Makes one process's failure everyone's. Collective.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        self.settle(outcome.as_ref().err().map(Error::status), &mut []).and(outcome)
    }

    /// The same, and adds some values on the way.
    pub(crate) fn summed<const K: usize>(&self, outcome: Result<[f64; K]>) -> Result<[f64; K]> {
        let mut values = *outcome.as_ref().unwrap_or(&[0.0; K]);
        self.settle(outcome.as_ref().err().map(Error::status), &mut values).and(outcome).map(|_| values)
    }

    /// The same, and tells of each of two hashes whether its leading bits are alike on all.
    pub(crate) fn compare(&self, outcome: Result<[u64; 2]>) -> Result<[bool; 2]> {
        let moments = |[p, q]: [u64; 2]| {
            [p >> 46, (p >> 46).pow(2), q >> 46, (q >> 46).pow(2)].map(|moment| moment as f64)
        };
        let sums = self.summed(outcome.map(moments))?.map(|sum| sum as u128);
        // Their variance is zero.
        Ok([0, 2].map(|at| sums[at].pow(2) == self.ranks() as u128 * sums[at + 1]))
    }

    /// Every process's K values, by rank. Collective.
    pub(crate) fn collect<const K: usize>(&self, outcome: Result<[f64; K]>) -> Result<Vec<[f64; K]>> {
        let mut all = vec![[0.0; K]; self.ranks()];
        all[self.rank()] = *outcome.as_ref().unwrap_or(&[0.0; K]);
        self.settle(outcome.as_ref().err().map(Error::status), all.as_flattened_mut())
            .and(outcome)
            .map(|_| all)
    }

    /// Where each process's items start if all are numbered by rank, and then their total. Collective.
    pub(crate) fn number(&self, count: Result<usize>) -> Result<Vec<usize>> {
        let counts = self.collect(count.map(|count| [count as f64]))?;
        let mut starts = vec![0];
        counts.iter().for_each(|[count]| starts.push(starts[starts.len() - 1] + *count as usize));
        Ok(starts)
    }

    /// Every process's items, by rank. Collective.
    pub(crate) fn concatenate<const K: usize>(&self, own: Result<Vec<[f64; K]>>) -> Result<Vec<[f64; K]>> {
        let starts = self.number(own.as_ref().map(Vec::len).map_err(Clone::clone))?;
        let (own, mut all) = (own?, self.agree(filled(starts[self.ranks()], [0.0; K]))?);
        all[starts[self.rank()]..][..own.len()].copy_from_slice(&own);
        self.sum(all.as_flattened_mut()).map(|()| all)
    }

    /// Sends a parcel of any length to each of `ranks`, which must list this process in turn, and gets theirs. Collective.
    pub(crate) fn trade(&self, ranks: &[i32], outgoing: Result<Parcels>) -> Result<Parcels> {
        let length =
            |at: usize| outgoing.as_ref().map_or(0.0, |(_, starts)| (starts[at + 1] - starts[at]) as f64);
        let (ours, mut theirs): (Vec<f64>, _) =
            ((0..ranks.len()).map(length).collect(), vec![0.0; ranks.len()]);
        let singles: Vec<i64> = (0..=ranks.len() as i64).collect();
        let lengths = Messages {
            ranks,
            outgoing: &ours,
            outgoing_starts: &singles,
            incoming: &mut theirs,
            incoming_starts: &singles,
        };
        let told = self.exchange(lengths, &mut || ());

        let mut starts = vec![0];
        theirs.iter().for_each(|length| starts.push(starts[starts.len() - 1] + *length as i64));
        let room = told
            .and(outgoing)
            .and_then(|outgoing| Ok((outgoing, filled(starts[ranks.len()] as usize, 0.0)?)));
        let ((outgoing, outgoing_starts), mut incoming) = self.agree(room)?;
        let parcels = Messages {
            ranks,
            outgoing: &outgoing,
            outgoing_starts: &outgoing_starts,
            incoming: &mut incoming,
            incoming_starts: &starts,
        };
        self.exchange(parcels, &mut || ()).map(|()| (incoming, starts))
    }
}
