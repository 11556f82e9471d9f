//! The Galerkin product R A P for a chunk of consecutive aggregates, which one thread sums.

use super::accumulator::Accumulator;
use super::pairs::Pairs;
use super::rescale::resistance;
use crate::error::Result;
use crate::kernel::{NONE, Rows, push, reserve};
use crate::multigrid::coarsening::resistance::{reach, series_factor};
use crate::multigrid::level::Graph;
use std::ops::Range;

/// The rows of an aggregate are prefetched so many aggregates ahead.
const AHEAD: usize = 3;

/// What is found of an aggregate beside its row.
pub struct Totals {
    pub sink: f64,
    pub resistance: f64,
    /// Its couplings within over all its couplings.
    pub cohesion: f32,
}

pub struct Chunk {
    pub accumulator: Accumulator,
    /// Their diagonal entries are yet to be set.
    pub rows: Rows,
    /// For each entry, the resistance behind its face on its row's side.
    pub in_series: Vec<f32>,
    pub totals: Vec<Totals>,
    pub outcome: Result,
}

impl Default for Chunk {
    fn default() -> Self {
        let (accumulator, in_series, totals) = Default::default();
        Self { accumulator, rows: Rows::new(0), in_series, totals, outcome: Ok(()) }
    }
}

impl Chunk {
    /// Sums the rows of these `aggregates`; if it `is_galerkin`, with no resistance in series.
    #[inline(never)]
    pub fn sum(
        &mut self,
        a: &impl Graph,
        pairs: &Pairs,
        aggregates: Range<usize>,
        is_galerkin: bool,
    ) -> Result {
        let (parents, members, count) =
            (&pairs.parents[..], &pairs.members[aggregates.clone()], pairs.members.len());
        let (Self { accumulator, rows, in_series, totals, .. }, unit) = (self, a.unit());
        accumulator.fit(a, count)?;
        rows.restart(count);
        in_series.clear();
        totals.clear();
        reserve(totals, members.len())?;
        for (own, members) in aggregates.zip(members) {
            pairs
                .members
                .get(own + AHEAD)
                .into_iter()
                .flatten()
                .for_each(|i| a.prefetch::<true>(*i as usize));
            let (mut size, mut sink, mut squares, mut within) = (0, 0.0, 0.0, 0.0);
            for i in members.iter().filter(|member| **member != NONE).map(|member| *member as usize) {
                accumulator.add_member(a, i, parents, size);
                // An unknown in no aggregate is zero on the coarse level, so a coupling with it becomes a sink.
                let own_sink = a.sink(i) + unit * accumulator.take(count);
                (size, sink, squares) = (size + 1, sink + own_sink, squares + own_sink * own_sink);
                within -= a.own_coupling(i);
            }
            within += unit * accumulator.take(own);
            let resistance = if is_galerkin { 0.0 } else { resistance(size, within) };
            let per_member = reach(size - 1, size) * resistance;

            let (mut outward, mut has_diagonal) = (sink.abs(), false);
            accumulator.sort_with(own as u32);
            for (other, sum, touching) in accumulator.drain_with_members() {
                outward += (unit * sum).abs();
                if sum != 0.0 || other == own as u32 && !std::mem::replace(&mut has_diagonal, true) {
                    rows.push(other as usize, -unit * sum)?;
                    push(in_series, ((size - touching) as f64 * per_member).min(f32::MAX.into()) as f32)?;
                }
            }
            rows.end_row()?;

            // A sink that is the same in all members, such as a time derivative's, is kept whole. One that lies on one
            // side, such as a wall's, is rescaled like a coupling. The imbalance goes from 0 for the first to 1 for the second.
            let imbalance = if squares > 0.0 {
                (2.0 - 2.0 * sink * sink / (size as f64 * squares)).min(1.0)
            } else {
                0.0
            };
            totals.push(Totals {
                sink: sink * series_factor(imbalance * sink.abs() * resistance),
                resistance,
                cohesion: (within / (within.abs() + outward)) as f32,
            });
        }
        Ok(())
    }
}
