//! Coarsening by aggregates that follow the coefficients.
//!
//! The Galerkin matrix has the sum of the couplings that cross each coarse face. That is right for convection, but too
//! stiff for diffusion, which must also pass through the aggregates on either side. Their resistance is put in series,
//! as far as they reach behind that face.

mod faces;
mod pairs;

use super::graph::{Graph, RowSums};
use crate::error::Result;
use crate::kernel::{MOST_MEMBERS, Membership, NONE, Rows, push, refill};
use faces::Faces;
use pairs::Pairing;

/// The resistance from an aggregate's middle to a face, times its conductance from end to end.
const HALF_WAY: f64 = 0.7;
/// No coupling is weakened below this share. Above 1/2, a coarse correction cannot overshoot enough to grow.
const WEAKEST: f64 = 0.52;
/// An aggregate whose cohesion has changed by this factor has lost a face or gained an interface.
const DRIFT: f32 = 1.18;

#[derive(Default)]
pub struct Aggregates {
    /// Each unknown's aggregate, or their number if it is left to the smoother.
    parents: Vec<u32>,
    members: Vec<[u32; MOST_MEMBERS]>,
    /// For each, its couplings within over all its couplings, when it was chosen.
    cohesion: Vec<f32>,
    /// How many are smaller than they would be if they could cross to another process.
    pub held_back: usize,
    /// The members by place in the two levels' vectors.
    pub membership: Membership,
}

/// Room for a set-up, which all levels share.
#[derive(Default)]
pub struct Room {
    faces: Faces,
    resistances: Vec<f64>,
    /// For each coarse entry, the resistance behind its face: first on its row's side, and then on both.
    in_series: Vec<f32>,
    pub cursors: Vec<u32>,
}

impl Room {
    /// Those of the aggregates that were summed last.
    pub fn resistances(&self) -> &[f64] {
        &self.resistances
    }
}

impl Aggregates {
    /// An unknown's aggregate, or `NONE`.
    pub fn parent(&self, i: usize) -> u32 {
        self.parents.get(i).copied().filter(|parent| (*parent as usize) < self.members.len()).unwrap_or(NONE)
    }

    /// How many members an aggregate has; none if it is `NONE`.
    pub fn size(&self, aggregate: u32) -> usize {
        self.members
            .get(aggregate as usize)
            .map_or(0, |members| members.iter().filter(|member| **member != NONE).count())
    }

    pub fn choose(&mut self, a: &impl Graph, room: &mut Room) -> Result {
        self.cohesion.clear();
        self.held_back = Pairing::new(&mut room.faces).aggregate(a, &mut self.parents, &mut self.members)?;
        Ok(())
    }

    /// Whether they are fewer enough than the unknowns in them to be worth a level.
    pub fn are_worth_a_level(&self) -> bool {
        let count = self.members.len();
        count > 0 && 5 * count <= 4 * self.parents.iter().filter(|parent| (**parent as usize) < count).count()
    }

    /// Sets the coarse matrix. Returns whether the aggregates still suit `a` as they did when they were chosen.
    #[inline(never)]
    pub fn sum(
        &mut self,
        a: &impl Graph,
        coarse: &mut Rows,
        sums: &mut RowSums,
        room: &mut Room,
    ) -> Result<bool> {
        let (count, is_new, mut drifted) = (self.members.len(), self.cohesion.is_empty(), 0);
        if is_new {
            refill(&mut self.cohesion, count, 0.0)?;
        }
        let (faces, unit) = (&mut room.faces, a.unit());
        faces.fit(a, count)?;
        refill(&mut room.resistances, count, 0.0)?;
        refill(&mut sums.sinks, count, 0.0)?;
        coarse.restart(count);
        room.in_series.clear();
        for (own, members) in self.members.iter().enumerate() {
            let (mut size, mut sink, mut squares, mut within) = (0, 0.0, 0.0, 0.0);
            for i in members.iter().filter(|member| **member != NONE).map(|member| *member as usize) {
                faces.add_member(a, i, &self.parents, size);
                // To its neighbours, an unknown that is left out is a boundary value.
                let drained = a.sink(i) + unit * faces.take(count);
                (size, sink, squares) = (size + 1, sink + drained, squares + drained * drained);
                within -= a.own_coupling(i);
            }
            within += unit * faces.take(own);
            let (mut outward, mut has_diagonal) = (sink.abs(), false);
            faces.sort_with(own as u32);
            let first = room.in_series.len();
            for (other, sum, touching) in faces.drain_with_members() {
                outward += (unit * sum).abs();
                if sum != 0.0 || other == own as u32 && !std::mem::replace(&mut has_diagonal, true) {
                    coarse.push(other as usize, -unit * sum)?;
                    push(&mut room.in_series, (size - touching) as f32)?;
                }
            }
            coarse.end_row()?;

            // A box of 2^d cells has its inner couplings in d directions.
            const DIRECTIONS: [f64; 9] = [0.0, 0.0, 1.0, 1.585, 2.0, 2.322, 2.585, 2.807, 3.0];
            let resistance = HALF_WAY * 2.0 * DIRECTIONS[size] / within.max(f64::MIN_POSITIVE.sqrt());
            let per_member = depth(size - 1, size) * resistance;
            room.in_series[first..]
                .iter_mut()
                .for_each(|behind| *behind = (f64::from(*behind) * per_member).min(f32::MAX.into()) as f32);
            // A sink spread evenly, such as a time derivative's, stays whole. One that lies to one side is a face.
            let lean = if squares > 0.0 {
                (2.0 - 2.0 * sink * sink / (size as f64 * squares)).min(1.0)
            } else {
                0.0
            };
            (room.resistances[own], sums.sinks[own]) =
                (resistance, sink * weakening(lean * sink.abs() * resistance));

            let (cohesion, first) = ((within / (within.abs() + outward)) as f32, &mut self.cohesion[own]);
            *first = if is_new { cohesion } else { *first };
            drifted +=
                usize::from(cohesion.abs() > DRIFT * first.abs() || DRIFT * cohesion.abs() < first.abs());
        }
        weaken_faces(coarse, sums, a.is_symmetric(), room)?;
        Ok(drifted <= count / 500)
    }

    /// Readies the transfers, given the length of each level's vectors and the places of its rows. No places means in order.
    pub fn place(&mut self, lengths: [usize; 2], [fine, coarse]: [&[u32]; 2]) -> Result {
        let place = |places: &[u32], row: u32| places.get(row as usize).copied().unwrap_or(row);
        let placed = (0..)
            .zip(&self.members)
            .map(|(own, members)| (place(coarse, own) as usize, members.map(|row| place(fine, row))));
        self.membership.set(lengths, placed)
    }
}

/// How far an aggregate reaches behind a face that so many of its members touch: 0 for a flat one, and 1 for a box.
pub fn depth(touching: usize, size: usize) -> f64 {
    2.0 * (size - touching) as f64 / size as f64
}

/// What is left of a conductance, with a resistance in series that is `ratio` times its own.
pub fn weakening(ratio: f64) -> f64 {
    let left = 1.0 / (1.0 + ratio);
    if left > WEAKEST { left } else { WEAKEST }
}

/// What two couplings lose if their symmetric part keeps only the share `left` of itself, though none falls below zero.
#[inline(always)]
pub fn lost_in_series(forth: f64, back: f64, left: impl Fn(f64) -> f64) -> f64 {
    let (lesser, symmetric) = (|a: f64, b: f64| if a < b { a } else { b }, 0.5 * (forth + back));
    -lesser(-lesser(symmetric * (1.0 - left(symmetric)), lesser(forth, back)), 0.0)
}

/// Weakens each coupling, and sets the diagonal.
fn weaken_faces(coarse: &mut Rows, sums: &mut RowSums, is_symmetric: bool, room: &mut Room) -> Result {
    sums.mirrors.clear();
    if !is_symmetric {
        coarse.find_mirrors(&mut sums.mirrors, &mut room.cursors)?;
    }
    let in_series = &mut room.in_series[..];
    coarse.each_mirrored_pair(&mut room.cursors, |entry, mirror| {
        let both = in_series[entry] + in_series[mirror];
        (in_series[entry], in_series[mirror]) = (both, both);
    })?;
    refill(&mut sums.diagonals, coarse.height(), 0.0)?;
    sums.scale = 1.0;
    for i in 0..coarse.height() {
        let (mirrors, mut diagonal, mut at) =
            (sums.mirrors.get_mut(coarse.span(i)).unwrap_or_default(), sums.sinks[i], 0);
        let in_series = &in_series[coarse.span(i)];
        let (columns, values) = coarse.row_mut(i);
        for (entry, (&j, value)) in columns.iter().zip(&mut *values).enumerate() {
            let mirror = mirrors.get(entry).map_or(*value, |mirror| *mirror);
            let resistance = f64::from(in_series[entry]);
            let lost = lost_in_series(-*value, -mirror, |symmetric| weakening(symmetric.abs() * resistance));
            *value += lost;
            mirrors.get_mut(entry).into_iter().for_each(|mirror| *mirror += lost);
            (diagonal, at) = (diagonal - *value, at + usize::from((j as usize) < i));
        }
        (values[at], sums.diagonals[i]) = (diagonal, diagonal);
    }
    Ok(())
}
