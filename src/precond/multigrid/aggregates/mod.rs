//! Coarsening by aggregates that follow the coefficients.

mod faces;
mod galerkin;
mod pairs;
mod series;
mod slab;

pub use pairs::is_left_to_smoother;
pub use series::{depth, lost_in_series, weakening};

use super::graph::{Graph, RowSums};
use crate::error::Result;
use crate::kernel::{Membership, Rows, Team, refill, reserve};
use galerkin::Stretch;
use pairs::Pairs;
use series::weaken_faces;
use slab::pair_in_slabs;

/// The most threads that choose or sum a level. Each needs room for a value of every aggregate.
const MOST_STRETCHES: usize = 8;
/// An aggregate whose cohesion has changed by this factor has lost a face or gained an interface.
const DRIFT: f32 = 1.18;

#[derive(Default)]
pub struct Aggregates {
    pub pairs: Pairs,
    /// For each, its couplings within over all its couplings, when it was chosen.
    cohesion: Vec<f32>,
    /// Whether the coarse couplings are plain sums, with no resistance in series.
    pub is_galerkin: bool,
    pub is_finest: bool,
    /// The members by place in the two levels' vectors.
    pub membership: Membership,
}

/// Room for a set-up, which all levels share.
#[derive(Default)]
pub struct Room {
    stretches: [Stretch; MOST_STRETCHES],
    resistances: Vec<f64>,
    pub cursors: Vec<u32>,
}

impl Room {
    /// A list that is idle between one level's sums and the next's.
    pub fn spare(&mut self) -> &mut Vec<f64> {
        &mut self.stretches[0].faces.sums
    }

    /// Those of the aggregates that were summed last.
    pub fn resistances(&self) -> &[f64] {
        &self.resistances
    }
}

impl Aggregates {
    pub fn choose(&mut self, team: &Team, a: &impl Graph, room: &mut Room) -> Result {
        self.cohesion.clear();
        pair_in_slabs(
            team,
            (a, self.is_finest),
            room.stretches.each_mut().map(|stretch| &mut stretch.faces),
            &mut self.pairs,
        )
    }

    /// Sets the coarse matrix. Returns whether the aggregates still suit `a` as they did when they were chosen.
    pub fn sum(
        &mut self,
        team: &Team,
        a: &impl Graph,
        (coarse, sums): (&mut Rows, &mut RowSums),
        room: &mut Room,
    ) -> Result<bool> {
        let (count, is_new, mut drifted) = (self.pairs.members.len(), self.cohesion.is_empty(), 0);
        // A row here is several times the work of a cell in a kernel.
        let (work, Room { stretches, resistances, cursors }) = (4 * a.order(), room);
        let stretches = &mut stretches[..team.threads_for(work).min(MOST_STRETCHES)];
        let length = count.div_ceil(stretches.len());
        // The first stretch writes into the level's own memory.
        std::mem::swap(coarse, &mut stretches[0].rows);
        team.work_off(work, stretches.iter_mut().enumerate(), |(at, stretch)| {
            let own = count.min(at * length)..count.min((at + 1) * length);
            stretch.outcome = stretch.sum(a, &self.pairs, own, self.is_galerkin);
        });
        std::mem::swap(coarse, &mut stretches[0].rows);
        stretches.iter().try_for_each(|stretch| stretch.outcome.clone())?;

        refill(resistances, count, 0.0)?;
        refill(&mut sums.sinks, count, 0.0)?;
        if is_new {
            refill(&mut self.cohesion, count, 0.0)?;
        }
        for (own, totals) in stretches.iter().flat_map(|stretch| &stretch.totals).enumerate() {
            (resistances[own], sums.sinks[own]) = (totals.resistance, totals.sink);
            let (cohesion, first) = (totals.cohesion.abs(), &mut self.cohesion[own]);
            *first = if is_new { cohesion } else { *first };
            drifted += usize::from(cohesion > DRIFT * *first || DRIFT * cohesion < *first);
        }
        let (Stretch { in_series, .. }, others) = stretches.split_first_mut().expect("there is a thread");
        for other in others {
            coarse.append(&other.rows)?;
            reserve(in_series, other.in_series.len())?;
            in_series.extend(&other.in_series);
        }
        weaken_faces(coarse, sums, a.is_symmetric(), in_series, cursors)?;
        Ok(drifted <= count / 500)
    }

    /// Readies the transfers, given the length of each level's vectors and the places of its rows. No places means in order.
    pub fn place(&mut self, lengths: [usize; 2], [fine, coarse]: [&[u32]; 2]) -> Result {
        let place = |places: &[u32], row: u32| places.get(row as usize).copied().unwrap_or(row);
        let placed =
            self.pairs.members.iter().enumerate().map(|(own, members)| {
                (place(coarse, own as u32) as usize, members.map(|row| place(fine, row)))
            });
        self.membership.set(lengths, placed)
    }
}
