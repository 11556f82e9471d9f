//! Row weights with w_i a_ij = w_j a_ji, which undo a scaling of the rows of a symmetric matrix.
//!
//! Each coupling gives the ratio of two weights, so a breadth-first search finds them all. Each process of a distributed
//! matrix finds its weights up to one factor for each connected piece of its rows. The couplings between the pieces
//! determine those factors, by the same search on every process.

use crate::error::Result;
use crate::kernel::{Real, collected, filled, push, refill};
use crate::network::Halo;

/// When a search gives up: at this relative misfit of a coupling, or this ratio of the largest weight to the least.
#[derive(Clone, Copy)]
pub struct Limits {
    pub misfit: f64,
    pub range: f64,
}

impl Limits {
    pub const NONE: Self = Self { misfit: f64::INFINITY, range: f64::INFINITY };
}

/// The first row of each connected piece is its seed.
#[derive(Default)]
pub struct Seeds {
    /// Some seeds, ascending, with the weights that they are to have. The others have 1.
    weights: Vec<(usize, f64)>,
    /// Each row's seed, as the search has found it.
    of_row: Vec<u32>,
}

/// Finds weights breadth first, where `faces(i)` gives each neighbour j with w_j / w_i. Returns their least and largest
/// magnitude, unless it has given up. Without `seeds` each connected piece starts from 1.
pub fn search<W: Real, F: Iterator<Item = (usize, f64)>>(
    weights: &mut [W],
    queue: &mut Vec<u32>,
    limits: Limits,
    mut seeds: Option<&mut Seeds>,
    faces: impl Fn(usize) -> F,
) -> Result<Option<(f64, f64)>> {
    weights.fill(W::zero());
    refill(queue, weights.len(), 0)?;
    seeds.iter_mut().try_for_each(|seeds| refill(&mut seeds.of_row, weights.len(), 0))?;
    let (mut found, mut seed, mut least, mut most) = (0, 0, 1.0f64, 1.0f64);
    for next in 0..weights.len() {
        if next == found {
            seed += weights[seed..].iter().position(|weight| weight.is_zero()).expect("a row is left");
            let weight = seeds.as_ref().map_or(1.0, |seeds| seeds.weight(seed));
            (queue[found], weights[seed], found) = (seed as u32, W::rounded(weight), found + 1);
        }
        let i = queue[next] as usize;
        seeds.iter_mut().for_each(|seeds| seeds.of_row[i] = seed as u32);
        for (j, ratio) in faces(i) {
            let [own, known]: [f64; 2] = [weights[i].into(), weights[j].into()];
            let wanted = own * ratio;
            (least, most) = (least.min(wanted.abs()), most.max(wanted.abs()));
            let is_misfit = known != 0.0 && (wanted / known).max(known / wanted) > 1.0 + limits.misfit;
            if is_misfit || most / least >= limits.range {
                return Ok(None);
            }
            if known == 0.0 {
                (queue[found], weights[j], found) = (j as u32, W::rounded(wanted), found + 1);
            }
        }
    }
    Ok(Some((least, most)))
}

/// A coupling with another process, with the weights found so far in it.
pub struct Face {
    pub row: usize,
    pub ghost: usize,
    /// w_i a_ij and w_j a_ji.
    pub values: [f64; 2],
}

impl Seeds {
    fn weight(&self, seed: usize) -> f64 {
        self.weights.binary_search_by_key(&seed, |known| known.0).map_or(1.0, |at| self.weights[at].1)
    }

    /// Gives the seeds the weights that fit these `faces`. Returns false if those would exceed the `range`. Collective.
    pub fn join(&mut self, halo: &Halo, faces: impl Iterator<Item = Face>, range: f64) -> Result<bool> {
        let network = halo.network();
        let starts = network.number(Ok(self.of_row.len()))?;
        let own = starts[network.rank()]..starts[network.rank() + 1];
        let piece_of = |row: usize| (own.start + self.of_row[row] as usize) as f64;
        let ghosts = halo.fetch(piece_of)?;
        let all = network.concatenate(ratios_of_pieces(faces, &ghosts, piece_of))?;
        let Some(mut factors) = network.agree(factors(&all, range))? else { return Ok(false) };
        factors.retain(|factor| own.contains(&factor.0));
        factors.iter_mut().for_each(|factor| factor.0 -= own.start);
        self.weights = factors;
        Ok(true)
    }
}

/// For each two pieces that touch: their numbers, and the second's factor over the first's, by their strongest face.
fn ratios_of_pieces(
    faces: impl Iterator<Item = Face>,
    ghosts: &[f64],
    piece_of: impl Fn(usize) -> f64,
) -> Result<Vec<[f64; 3]>> {
    let mut ratios = Vec::new();
    for Face { row, ghost, values: [forth, back] } in faces {
        let (own, other) = (piece_of(row), ghosts[ghost]);
        if own < other && (forth / back).is_normal() {
            push(
                &mut ratios,
                ([own, other].map(|piece| piece as usize), (forth * back).abs(), forth / back),
            )?;
        }
    }
    ratios.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    ratios.dedup_by_key(|ratio| ratio.0);
    collected(ratios.iter().map(|&([own, other], _, ratio)| [own as f64, other as f64, ratio]))
}

/// The pieces that these ratios name, in order, each with its factor; None if those exceed the `range`.
fn factors(ratios: &[[f64; 3]], range: f64) -> Result<Option<Vec<(usize, f64)>>> {
    let mut sides = collected((0..2 * ratios.len()).map(|at| {
        let [first, second, ratio] = ratios[at / 2];
        [(first as usize, second as usize, ratio), (second as usize, first as usize, 1.0 / ratio)][at % 2]
    }))?;
    sides.sort_unstable_by_key(|side| (side.0, side.1));
    let mut pieces = collected(sides.iter().map(|side| side.0))?;
    pieces.dedup();
    let around = |at: usize| {
        let [start, end] = [0, 1].map(|next| sides.partition_point(|side| side.0 < pieces[at] + next));
        sides[start..end].iter().map(|side| (pieces.partition_point(|piece| *piece < side.1), side.2))
    };
    let mut factors = filled(pieces.len(), 0.0)?;
    let found = search(&mut factors, &mut Vec::new(), Limits { range, ..Limits::NONE }, None, around)?;
    let centered = |(least, most): (f64, f64)| {
        collected(pieces.iter().zip(&factors).map(|(piece, factor)| (*piece, factor / (least * most).sqrt())))
    };
    found.map(centered).transpose()
}
