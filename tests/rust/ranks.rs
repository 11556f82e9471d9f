//! Threads that stand in for processes. A mismatch between them shows as a panic, not a hang.

use ilucg::gallery::Csr;
use ilucg::{Matrix, Messages, Network, Result, Transport};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

thread_local! {
    /// Whether this thread is passing messages, and not in the library.
    pub static IS_IN_TRANSPORT: Cell<bool> = const { Cell::new(false) };
}

/// Whether it is part of a sum, and its values.
type Message = (bool, Vec<f64>);

#[derive(Default)]
struct Lines {
    to: Vec<Sender<Message>>,
    from: Mutex<Vec<Receiver<Message>>>,
}

impl Lines {
    fn send(&self, rank: usize, is_sum: bool, values: &[f64]) {
        IS_IN_TRANSPORT.set(true);
        self.to[rank].send((is_sum, values.to_vec())).expect("the other has left");
        IS_IN_TRANSPORT.set(false);
    }

    fn receive(&self, rank: usize, is_sum: bool, len: usize) -> Vec<f64> {
        let message =
            self.from.lock().unwrap()[rank].recv_timeout(Duration::from_secs(60)).expect("left waiting");
        assert_eq!((message.0, message.1.len()), (is_sum, len), "the processes are out of step");
        message.1
    }
}

impl Transport for Lines {
    fn sum(&self, values: &mut [f64]) -> Result {
        (0..self.to.len()).for_each(|rank| self.send(rank, true, values));
        values.fill(0.0);
        for rank in 0..self.to.len() {
            let theirs = self.receive(rank, true, values.len());
            values.iter_mut().zip(theirs).for_each(|(value, theirs)| *value += theirs);
        }
        Ok(())
    }

    fn exchange(&self, messages: Messages, meanwhile: &mut dyn FnMut()) -> Result {
        let parts = |starts: &[i64]| {
            let spans = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
            messages
                .ranks
                .iter()
                .map(|rank| *rank as usize)
                .zip(spans)
                .filter(|part| !part.1.is_empty())
                .collect::<Vec<_>>()
        };
        for (rank, span) in parts(messages.outgoing_starts) {
            self.send(rank, false, &messages.outgoing[span]);
        }
        meanwhile();
        for (rank, span) in parts(messages.incoming_starts) {
            messages.incoming[span.clone()].copy_from_slice(&self.receive(rank, false, span.len()));
        }
        Ok(())
    }
}

/// What `job` returns on each of so many ranks.
pub fn on_ranks<R: Send>(ranks: usize, job: impl Fn(usize, &Network) -> R + Sync) -> Vec<R> {
    let mut all: Vec<Lines> = (0..ranks).map(|_| Lines::default()).collect();
    for (sender, receiver) in (0..ranks * ranks).map(|pair| (pair / ranks, pair % ranks)) {
        let (to, from) = channel();
        all[sender].to.push(to);
        all[receiver].from.get_mut().unwrap().push(from);
    }
    std::thread::scope(|scope| {
        let job = &job;
        let start = |(rank, lines)| {
            scope.spawn(move || job(rank, &Network::new(rank, ranks, Box::new(lines)).unwrap()))
        };
        let threads: Vec<_> = all.into_iter().enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

pub fn even_share(n: usize, rank: usize, ranks: usize) -> Range<usize> {
    n * rank / ranks..n * (rank + 1) / ranks
}

/// Some consecutive rows of a matrix, as a process gives them.
pub struct Part {
    starts: Vec<i64>,
    columns: Vec<i64>,
    pub entries: Range<usize>,
}

impl Part {
    pub fn new(csr: &Csr, rows: Range<usize>) -> Self {
        let entries = csr.row_start[rows.start] as usize..csr.row_start[rows.end] as usize;
        Self {
            starts: csr.row_start[rows.start..=rows.end]
                .iter()
                .map(|start| i64::from(*start) - entries.start as i64)
                .collect(),
            columns: csr.columns[entries.clone()].iter().map(|column| i64::from(*column)).collect(),
            entries,
        }
    }

    pub fn matrix(&self, network: &Network, csr: &Csr) -> Result<Matrix> {
        Matrix::from_csr_part(network, &self.starts, &self.columns, &csr.values[self.entries.clone()], 0)
    }
}

/// A rank's first cell and extents, with so many boxes along each axis.
pub fn even_box(whole: [usize; 3], counts: [usize; 3], rank: usize) -> [[usize; 3]; 2] {
    let place = [rank % counts[0], rank / counts[0] % counts[1], rank / counts[0] / counts[1]];
    let spans = [0, 1, 2].map(|axis| even_share(whole[axis], place[axis], counts[axis]));
    [spans.clone().map(|span| span.start), spans.map(|span| span.len())]
}

/// The indices of a box's cells in the `whole` array.
pub fn window(whole: [usize; 3], first: [usize; 3], cells: [usize; 3]) -> impl Iterator<Item = usize> {
    (0..cells.iter().product()).map(move |at: usize| {
        let [i, j, k] = [at % cells[0], at / cells[0] % cells[1], at / cells[0] / cells[1]];
        first[0] + i + whole[0] * (first[1] + j + whole[1] * (first[2] + k))
    })
}
