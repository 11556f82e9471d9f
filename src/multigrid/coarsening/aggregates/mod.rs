//! Pairwise aggregation, for any matrix: aggregates of up to eight unknowns that follow the strong couplings.

mod accumulator;
mod cells;
mod galerkin;
mod pairs;
mod rescale;
mod slab;

pub use cells::CellAggregation;

use super::resistance::Resistance;
use super::{Coarsening, Outcome, Request, at_depth};
use crate::error::Result;
use crate::kernel::{Membership, Real, Rows, Team, refill, reserve};
use crate::multigrid::level::upwind::upwind_rows;
use crate::multigrid::level::{Graph, LevelMatrix, RowSums, Setup, with_graph};
use crate::multigrid::parameters::aggregates::{DRIFT, DRIFTED_ONE_IN};
use crate::multigrid::transfer::Transfer;
use galerkin::Chunk;
use pairs::Pairs;
use rescale::rescale_couplings;
use slab::pair_in_slabs;

/// The most threads that work on a level. Each needs an accumulator with a value for every aggregate.
const MOST_CHUNKS: usize = 8;

#[derive(Default)]
pub struct Aggregation {
    /// By depth.
    levels: Vec<Aggregates>,
    room: Room,
}

#[derive(Default)]
struct Aggregates {
    pairs: Pairs,
    /// For each aggregate when it was chosen, its inner couplings over all its couplings. Empty until the first sum.
    cohesion: Vec<f32>,
    /// The members by place in the two levels' vectors.
    membership: Membership,
}

/// Memory that all levels share.
#[derive(Default)]
struct Room {
    chunks: [Chunk; MOST_CHUNKS],
    /// Those of the aggregates that were summed last.
    resistances: Vec<f64>,
}

impl<T: Real> Coarsening<T> for Aggregation {
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        request: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>> {
        let (aggregates, room, team) = (at_depth(&mut self.levels, setup.depth), &mut self.room, setup.team);
        let scratch = &mut *setup.scratch;
        // `scratch.values` serves as the first chunk's accumulator meanwhile, to save memory.
        std::mem::swap(&mut room.chunks[0].accumulator.sums, &mut scratch.values);
        let (is_finest, cursors) = (setup.depth == 0, &mut scratch.cursors);
        let is_unchanged = with_graph!(fine.graph(setup.borrowed, &mut scratch.link_starts)?, a => {
            let mut sum = |aggregates: &mut Aggregates, room: &mut Room| {
                aggregates.form_coarse_matrix(team, a, request.is_galerkin, (&mut coarse.rows, &mut coarse.sums), room, cursors)
            };
            let still_suit = request.may_keep && sum(aggregates, room)?;
            if !still_suit {
                aggregates.cohesion.clear();
                let accumulators = room.chunks.each_mut().map(|chunk| &mut chunk.accumulator);
                pair_in_slabs(team, (a, is_finest), accumulators, &mut aggregates.pairs)?;
                sum(aggregates, room)?;
            }
            still_suit
        });
        std::mem::swap(&mut room.chunks[0].accumulator.sums, &mut scratch.values);
        // The hierarchy judges a distributed level, over all processes.
        if !fine.is_distributed && !aggregates.pairs.are_worth_a_level() {
            return Ok(None);
        }

        // The Peclet number doubles with each level, so central differences would soon make the smoother unstable.
        if !coarse.sums.mirrors.is_empty() {
            upwind_rows(1.0, &mut coarse.rows, &mut coarse.sums);
        }
        coarse.store_rows(None, false)?;
        if !is_unchanged || fine.has_moved || coarse.has_moved {
            aggregates.find_places(fine, coarse)?;
        }
        // Below a grid, whose kernels are fast, a large level repays a second visit only if there is convection.
        // Nor does it below an upwinded finest level, which is itself only roughly the host's matrix.
        let is_expensive = fine.grid().is_some()
            && coarse.rows.values().len() > fine.order
            && coarse.sums.mirrors.is_empty();
        Ok(Some(Outcome {
            is_unchanged,
            wants_w_cycle: !is_expensive && !fine.sums.is_upwinded && coarse.order > 0,
            held_back: aggregates.pairs.held_back,
        }))
    }

    fn transfer(&self, depth: usize) -> &dyn Transfer<T> {
        &self.levels[depth].membership
    }

    fn setup_cost(&self) -> f64 {
        5.0
    }

    fn parent(&self, depth: usize, row: usize) -> (u32, usize) {
        let pairs = &self.levels[depth].pairs;
        (pairs.parent(row), pairs.size(pairs.parent(row)))
    }

    fn resistance(&self, coarse_row: usize, reach: f64) -> Resistance {
        Resistance { share: 0.0, absolute: reach * self.room.resistances[coarse_row] }
    }
}

impl Aggregates {
    /// Sets the coarse matrix. Returns whether the aggregates still suit `a` as they did when they were chosen.
    fn form_coarse_matrix(
        &mut self,
        team: &Team,
        a: &impl Graph,
        is_galerkin: bool,
        (coarse, sums): (&mut Rows, &mut RowSums),
        Room { chunks, resistances }: &mut Room,
        cursors: &mut Vec<u32>,
    ) -> Result<bool> {
        // A row here is about four times the work of a cell in a kernel.
        let (count, work) = (self.pairs.members.len(), 4 * a.order());
        let chunks = &mut chunks[..team.threads_for(work).min(MOST_CHUNKS)];
        let length = count.div_ceil(chunks.len());
        // The first chunk writes into the level's own rows, and the others are appended.
        std::mem::swap(coarse, &mut chunks[0].rows);
        team.work_off(work, chunks.iter_mut().enumerate(), |(at, chunk)| {
            let own = count.min(at * length)..count.min((at + 1) * length);
            chunk.outcome = chunk.sum(a, &self.pairs, own, is_galerkin);
        });
        std::mem::swap(coarse, &mut chunks[0].rows);
        chunks.iter().try_for_each(|chunk| chunk.outcome.clone())?;

        let (is_new, mut drifted) = (self.cohesion.is_empty(), 0);
        refill(resistances, count, 0.0)?;
        refill(&mut sums.sinks, count, 0.0)?;
        if is_new {
            refill(&mut self.cohesion, count, 0.0)?;
        }
        for (own, totals) in chunks.iter().flat_map(|chunk| &chunk.totals).enumerate() {
            (resistances[own], sums.sinks[own]) = (totals.resistance, totals.sink);
            let (cohesion, first) = (totals.cohesion.abs(), &mut self.cohesion[own]);
            *first = if is_new { cohesion } else { *first };
            drifted += usize::from(cohesion > DRIFT * *first || DRIFT * cohesion < *first);
        }
        let (Chunk { in_series, .. }, others) = chunks.split_first_mut().expect("there is a thread");
        for other in others {
            coarse.append(&other.rows)?;
            reserve(in_series, other.in_series.len())?;
            in_series.extend(&other.in_series);
        }
        rescale_couplings(coarse, sums, a.is_symmetric(), in_series, cursors)?;
        Ok(drifted <= count / DRIFTED_ONE_IN)
    }

    fn find_places<T: Real>(&mut self, fine: &LevelMatrix<T>, coarse: &LevelMatrix<T>) -> Result {
        let fine_places = fine.places();
        let place = |row: u32| fine_places.get(row as usize).copied().unwrap_or(row);
        let placed = self
            .pairs
            .members
            .iter()
            .enumerate()
            .map(|(own, members)| (coarse.place(own), members.map(place)));
        self.membership.set([fine.vector_len(), coarse.vector_len()], placed)
    }
}
