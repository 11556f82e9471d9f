//! The entries of a process's rows that point at other processes' unknowns.

use super::{Halo, Network};
use crate::error::Result;
use crate::kernel::{NONE, collected, filled, reserve};
use std::cell::Cell;

/// Such an entry as the caller lists it: our row, the rank that has its column, and that rank's index of it.
#[derive(Clone, Copy)]
pub struct Foreign {
    pub row: u32,
    pub rank: i32,
    pub index: u32,
}

#[derive(Clone, Copy)]
pub struct Crossing {
    pub row: u32,
    pub ghost: u32,
    pub value: f64,
}

pub struct Border {
    pub halo: Halo,
    /// By row, then by ghost. None is repeated.
    pub entries: Vec<Crossing>,
    /// Entries that multiply a given value and not an unknown; and whether any process has some.
    known: Vec<Crossing>,
    pub has_known: bool,
    /// The entry that each of the caller's is added to.
    slots: Vec<u32>,
    /// Fetches a_ji for each a_ij, as the ghost that `pairs` names.
    mirrors: Halo,
    pairs: Vec<u32>,
}

fn sorted<T: Ord>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut list = collected(items)?;
    list.sort_unstable();
    list.dedup();
    Ok(list)
}

/// Where `key` is in a sorted list. Keys most often come in order, so the place after the `latest` is tried first.
fn seek<T, K: Ord>(list: &[T], key_of: impl Fn(&T) -> K, key: K, latest: &Cell<usize>) -> Option<usize> {
    let next = Some(latest.get() + 1).filter(|next| list.get(*next).is_some_and(|item| key_of(item) == key));
    next.or_else(|| list.binary_search_by_key(&key, key_of).ok()).inspect(|at| latest.set(*at))
}

impl Border {
    /// Its values are still zero. Our own numbering is `lead` ahead of the indices that others use. Collective.
    pub fn new(network: &Network, foreign: &[Foreign], lead: usize) -> Result<Self> {
        let ghosts = network.agree(sorted(foreign.iter().map(|entry| (entry.rank, entry.index))))?;
        let others: Vec<i32> =
            (0..network.ranks() as i32).filter(|rank| *rank as usize != network.rank()).collect();
        let wanted = collected(ghosts.iter().map(|&(rank, index)| (rank, [index as usize, 0])));
        let halo = Halo::request(network, &others, wanted, |_, [index, _]| (index + lead) as u32)?;

        let [latest_ghost, latest_entry] = [0, 0].map(Cell::new);
        let ghost_of = |key| seek(&ghosts, |ghost| *ghost, key, &latest_ghost).map(|ghost| ghost as u32);
        let place = |entry: &Foreign| (entry.row, ghost_of((entry.rank, entry.index)).expect("it is listed"));
        let listed = || {
            let places = sorted(foreign.iter().map(place))?;
            let slot = |own| seek(&places, |place| *place, own, &latest_entry).expect("it is listed") as u32;
            let slots = collected(foreign.iter().map(place).map(slot))?;
            let by_ghost = sorted(places.iter().enumerate().map(|(at, place)| (place.1, at)))?;
            let (mut pairs, mut known) = (filled(places.len(), 0)?, Vec::new());
            by_ghost.iter().enumerate().for_each(|(pair, (_, at))| pairs[*at] = pair as u32);
            reserve(&mut known, places.len())?;
            let key = |&(ghost, at): &(u32, usize)| {
                let (rank, index) = ghosts[ghost as usize];
                (rank, [index as usize, places[at].0 as usize - lead])
            };
            let entries = collected(places.iter().map(|&(row, ghost)| Crossing { row, ghost, value: 0.0 }))?;
            Ok((collected(by_ghost.iter().map(key))?, entries, slots, pairs, known))
        };
        let (wanted, entries, slots, pairs, known): (_, Vec<Crossing>, _, _, _) = network.agree(listed())?;
        let find = |rank, [row, index]: [usize; 2]| {
            let key = (row + lead, ghost_of((rank, index as u32))?);
            seek(&entries, |entry| (entry.row as usize, entry.ghost), key, &latest_entry)
        };
        let mirrors = Halo::request(network, halo.ranks(), Ok(wanted), |rank, key| {
            find(rank, key).map_or(NONE, |at| at as u32)
        })?;
        Ok(Self { halo, entries, known, has_known: false, slots, mirrors, pairs })
    }

    pub fn network(&self) -> &Network {
        self.halo.network()
    }

    /// Makes one process's failure that of all across the border, if there is one.
    pub fn agree<T>(border: Option<&Self>, outcome: Result<T>) -> Result<T> {
        match border {
            Some(border) => border.network().agree(outcome),
            None => outcome,
        }
    }

    /// Takes the caller's values, in the order of the list that this was made from.
    pub fn load(&mut self, values: impl Iterator<Item = f64>) {
        self.entries.iter_mut().for_each(|entry| entry.value = 0.0);
        self.slots.iter().zip(values).for_each(|(slot, value)| self.entries[*slot as usize].value += value);
    }

    /// Takes out the entries in and of the cells that are blocked. Collective.
    pub fn set_aside(&mut self, is_blocked: impl Fn(usize) -> bool) -> Result {
        let blocked = self.halo.fetch(|row| f64::from(is_blocked(row)))?;
        self.known.clear();
        for entry in self.entries.iter_mut().filter(|entry| entry.value != 0.0) {
            if is_blocked(entry.row as usize) {
                entry.value = 0.0;
            } else if blocked[entry.ghost as usize] != 0.0 {
                self.known.push(Crossing { value: std::mem::take(&mut entry.value), ..*entry });
            }
        }
        self.has_known = self.halo.network().summed(Ok([self.known.len() as f64]))? != [0.0];
        Ok(())
    }

    /// y += `sign` times the known entries' products with the `given` values of blocked cells. Collective.
    pub fn add_known(&self, sign: f64, given: impl Fn(usize) -> f64, y: &mut [f64]) -> Result {
        let ghosts = self.halo.fetch(given)?;
        self.known
            .iter()
            .for_each(|entry| y[entry.row as usize] += sign * entry.value * ghosts[entry.ghost as usize]);
        Ok(())
    }

    /// y = A x or A' x, given the same for the block of our own unknowns, which runs while the messages travel.
    pub fn product(
        &self,
        transpose: bool,
        x: &[f64],
        y: &mut [f64],
        mut block: impl FnMut(&mut [f64]),
    ) -> Result {
        if transpose {
            block(y);
            let fill = |ghosts: &mut [f64]| {
                self.entries
                    .iter()
                    .for_each(|entry| ghosts[entry.ghost as usize] += entry.value * x[entry.row as usize])
            };
            return self.halo.send_back(fill, |row, value| y[row] += value);
        }
        self.product_and_dot(x, y, block).map(drop)
    }

    /// The same for A x. Returns what the border adds to (x, y).
    pub fn product_and_dot(
        &self,
        x: &[f64],
        y: &mut [f64],
        mut block: impl FnMut(&mut [f64]),
    ) -> Result<f64> {
        self.halo.offer(|row| x[row]);
        let ghosts = self.halo.fetch_offered(&mut || block(y))?;
        Ok(self.entries.iter().fold(0.0, |dot, &Crossing { row, ghost, value }| {
            let term = value * ghosts[ghost as usize];
            y[row as usize] += term;
            dot + x[row as usize] * term
        }))
    }

    /// Calls `visit(at, mirror)` for each entry, with what its mirror's owner gives as `value(at)`; 0 if it has none.
    pub fn each_mirror(&self, value: impl Fn(usize) -> f64, mut visit: impl FnMut(usize, f64)) -> Result {
        let mirrors = self.mirrors.fetch(|at| if at == NONE as usize { 0.0 } else { value(at) })?;
        self.pairs.iter().enumerate().for_each(|(at, pair)| visit(at, mirrors[*pair as usize]));
        Ok(())
    }
}

impl Crossing {
    /// Those of a row, among some that are sorted by row.
    pub fn in_row(entries: &[Self], row: usize) -> &[Self] {
        let rest = &entries[entries.partition_point(|entry| (entry.row as usize) < row)..];
        &rest[..rest.iter().take_while(|entry| entry.row as usize == row).count()]
    }
}
