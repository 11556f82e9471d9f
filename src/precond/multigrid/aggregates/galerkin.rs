//! The coarse rows of a stretch of aggregates, which one thread sums.

use super::super::graph::Graph;
use super::faces::Faces;
use super::pairs::Pairs;
use super::series::{depth, resistance, weakening};
use crate::error::Result;
use crate::kernel::{NONE, Rows, push, reserve};
use std::ops::Range;

/// The rows of an aggregate are asked for so many aggregates before their turn.
const AHEAD: usize = 3;

/// What is found of an aggregate beside its row.
pub struct Totals {
    pub sink: f64,
    pub resistance: f64,
    /// Its couplings within over all its couplings.
    pub cohesion: f32,
}

pub struct Stretch {
    pub faces: Faces,
    /// Their diagonal entries are yet to be set.
    pub rows: Rows,
    /// For each entry, the resistance behind its face on its row's side.
    pub in_series: Vec<f32>,
    pub totals: Vec<Totals>,
    pub outcome: Result,
}

impl Default for Stretch {
    fn default() -> Self {
        let (faces, in_series, totals) = Default::default();
        Self { faces, rows: Rows::new(0), in_series, totals, outcome: Ok(()) }
    }
}

impl Stretch {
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
        let (Self { faces, rows, in_series, totals, .. }, unit) = (self, a.unit());
        faces.fit(a, count)?;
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
                faces.add_member(a, i, parents, size);
                // To its neighbours, an unknown that is left out is a boundary value.
                let drained = a.sink(i) + unit * faces.take(count);
                (size, sink, squares) = (size + 1, sink + drained, squares + drained * drained);
                within -= a.own_coupling(i);
            }
            within += unit * faces.take(own);
            let resistance = if is_galerkin { 0.0 } else { resistance(size, within) };
            let per_member = depth(size - 1, size) * resistance;

            let (mut outward, mut has_diagonal) = (sink.abs(), false);
            faces.sort_with(own as u32);
            for (other, sum, touching) in faces.drain_with_members() {
                outward += (unit * sum).abs();
                if sum != 0.0 || other == own as u32 && !std::mem::replace(&mut has_diagonal, true) {
                    rows.push(other as usize, -unit * sum)?;
                    push(in_series, ((size - touching) as f64 * per_member).min(f32::MAX.into()) as f32)?;
                }
            }
            rows.end_row()?;

            // A sink spread evenly, such as a time derivative's, stays whole. One that lies to one side is a face.
            let lean = if squares > 0.0 {
                (2.0 - 2.0 * sink * sink / (size as f64 * squares)).min(1.0)
            } else {
                0.0
            };
            totals.push(Totals {
                sink: sink * weakening(lean * sink.abs() * resistance),
                resistance,
                cohesion: (within / (within.abs() + outward)) as f32,
            });
        }
        Ok(())
    }
}
