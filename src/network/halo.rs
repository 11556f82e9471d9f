//! The plan of an exchange: which of our values each neighbour borrows, and how many of its own it lends us as ghosts.

use super::{Messages, Network};
use crate::error::Result;
use crate::kernel::{collected, filled, lock};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

pub struct Halo {
    network: Network,
    ranks: Vec<i32>,
    /// Our index of each value that is lent, neighbour by neighbour.
    lent: Vec<u32>,
    /// Where each neighbour's lent values start, and its ghosts; then their totals.
    starts: [Vec<i64>; 2],
    /// Room for both, so that an exchange allocates nothing.
    values: [Mutex<Vec<f64>>; 2],
}

impl Halo {
    pub fn new(network: &Network, ranks: Vec<i32>, lent: Vec<u32>, starts: [Vec<i64>; 2]) -> Result<Self> {
        let room = |side: usize| filled(starts[side][ranks.len()] as usize, 0.0).map(Mutex::new);
        Ok(Self { values: [room(0)?, room(1)?], network: network.clone(), ranks, lent, starts })
    }

    /// Asks for a ghost by each (rank, key) of `wanted`, whose ranks ascend. `find(rank, key)` gives our index for a key
    /// that another asks for. `peers` are all that may ask or be asked. Collective.
    pub fn request(
        network: &Network,
        peers: &[i32],
        wanted: Result<Vec<(i32, [usize; 2])>>,
        find: impl Fn(i32, [usize; 2]) -> u32,
    ) -> Result<Self> {
        let before = |rank: i32| {
            wanted.as_ref().map_or(0, |wanted| 2 * wanted.partition_point(|wanted| wanted.0 < rank) as i64)
        };
        let asking: Vec<i64> = peers.iter().copied().chain([i32::MAX]).map(before).collect();
        let keys = wanted
            .and_then(|wanted| collected((0..2 * wanted.len()).map(|at| wanted[at / 2].1[at % 2] as f64)));
        let (keys, asked) = network.trade(peers, keys.map(|keys| (keys, asking.clone())))?;

        let (mut ranks, mut starts) = (Vec::new(), [vec![0], vec![0]]);
        let halo = filled(keys.len() / 2, 0).and_then(|mut lent| {
            for (at, &rank) in peers
                .iter()
                .enumerate()
                .filter(|(at, _)| asked[*at] < asked[at + 1] || asking[*at] < asking[at + 1])
            {
                for key in asked[at] as usize / 2..asked[at + 1] as usize / 2 {
                    lent[key] = find(rank, [keys[2 * key] as usize, keys[2 * key + 1] as usize]);
                }
                ranks.push(rank);
                starts[0].push(asked[at + 1] / 2);
                starts[1].push(asking[at + 1] / 2);
            }
            Self::new(network, ranks, lent, starts)
        });
        network.agree(halo)
    }

    /// The same exchange, with our values at other indices.
    pub fn renumbered(&self, new: impl Fn(usize) -> u32) -> Result<Self> {
        let lent = collected(self.lent.iter().map(|index| new(*index as usize)))?;
        Self::new(&self.network, self.ranks.clone(), lent, self.starts.clone())
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn ranks(&self) -> &[i32] {
        &self.ranks
    }

    pub fn lent(&self) -> &[u32] {
        &self.lent
    }

    /// For each neighbour, its part of what is lent and its part of the ghosts.
    pub fn neighbors(&self) -> impl Iterator<Item = [Range<usize>; 2]> {
        (0..self.ranks.len())
            .map(|at| self.starts.each_ref().map(|starts| starts[at] as usize..starts[at + 1] as usize))
    }

    /// Which neighbour a ghost comes from.
    pub fn neighbor_of(&self, ghost: usize) -> usize {
        self.starts[1].partition_point(|start| *start as usize <= ghost) - 1
    }

    /// Lends `value(index)` for each of our indices, in their order, and returns the ghosts. The neighbours must call too.
    pub fn fetch(&self, value: impl FnMut(usize) -> f64) -> Result<MutexGuard<'_, Vec<f64>>> {
        self.offer(value);
        self.fetch_offered(&mut || ())
    }

    /// The first half of that.
    pub fn offer(&self, mut value: impl FnMut(usize) -> f64) {
        lock(&self.values[0])
            .iter_mut()
            .zip(&self.lent)
            .for_each(|(lent, index)| *lent = value(*index as usize));
    }

    /// The second half, with work to do while the messages travel.
    pub fn fetch_offered(&self, meanwhile: &mut dyn FnMut()) -> Result<MutexGuard<'_, Vec<f64>>> {
        self.pass(0, meanwhile)
    }

    /// The other way: `fill` sets the ghosts, which start as zeros, and `take(index, value)` gets what comes back for ours.
    pub fn send_back(&self, fill: impl FnOnce(&mut [f64]), mut take: impl FnMut(usize, f64)) -> Result {
        let mut ghosts = lock(&self.values[1]);
        ghosts.fill(0.0);
        fill(&mut ghosts);
        drop(ghosts);
        self.pass(1, &mut || ())?
            .iter()
            .zip(&self.lent)
            .for_each(|(value, index)| take(*index as usize, *value));
        Ok(())
    }

    fn pass(&self, from: usize, meanwhile: &mut dyn FnMut()) -> Result<MutexGuard<'_, Vec<f64>>> {
        let (outgoing, mut incoming) = (lock(&self.values[from]), lock(&self.values[1 - from]));
        let messages = Messages {
            ranks: &self.ranks,
            outgoing: &outgoing,
            outgoing_starts: &self.starts[from],
            incoming: &mut incoming,
            incoming_starts: &self.starts[1 - from],
        };
        self.network.exchange(messages, meanwhile).map(|()| incoming)
    }
}
