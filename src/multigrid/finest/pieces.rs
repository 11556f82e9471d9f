//! The row weights of a distributed matrix.
//!
//! Each process finds its weights up to one factor for each connected piece of its rows. The couplings between the pieces
//! determine those factors, by the same search on every process.

use super::weights::{Seeds, search};
use crate::error::Result;
use crate::kernel::{collected, filled, push};
use crate::multigrid::level::Interface;

/// For each two pieces that touch: their numbers, and the second's factor over the first's, by their strongest face.
fn faces(interface: &Interface, ghosts: &[f64], piece_of: impl Fn(usize) -> f64) -> Result<Vec<[f64; 3]>> {
    let mut faces = Vec::new();
    for coupling in &interface.couplings {
        let (own, other) = (piece_of(coupling.row as usize), ghosts[coupling.ghost as usize]);
        let strength = coupling.value * coupling.mirror;
        if own < other && strength > 0.0 {
            push(
                &mut faces,
                ([own, other].map(|piece| piece as usize), strength, coupling.value / coupling.mirror),
            )?;
        }
    }
    faces.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    faces.dedup_by_key(|face| face.0);
    collected(faces.iter().map(|&([own, other], _, ratio)| [own as f64, other as f64, ratio]))
}

/// The pieces that these faces name, in order, each with its factor; None if those range too far.
fn factors(faces: &[[f64; 3]]) -> Result<Option<Vec<(usize, f64)>>> {
    let mut sides = collected((0..2 * faces.len()).map(|at| {
        let [first, second, ratio] = faces[at / 2];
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
    let range = search(&mut factors, &mut Vec::new(), f64::INFINITY, None, around)?;
    let centered = |(least, most): (f64, f64)| {
        collected(pieces.iter().zip(&factors).map(|(piece, factor)| (*piece, factor / (least * most).sqrt())))
    };
    range.map(centered).transpose()
}

/// Sets the weight of each piece's seed. Returns false if no such weights exist. Collective.
pub fn join_pieces(interface: &Interface, seeds: &mut Seeds) -> Result<bool> {
    let network = interface.halo.network();
    let starts = network.number(Ok(seeds.of_row.len()))?;
    let own = starts[network.rank()]..starts[network.rank() + 1];
    let piece_of = |row: usize| (own.start + seeds.of_row[row] as usize) as f64;
    let ghosts = interface.halo.fetch(piece_of)?;
    let all = network.concatenate(faces(interface, &ghosts, piece_of))?;
    let Some(mut factors) = network.agree(factors(&all))? else { return Ok(false) };
    factors.retain(|factor| own.contains(&factor.0));
    factors.iter_mut().for_each(|factor| factor.0 -= own.start);
    seeds.weights = factors;
    Ok(true)
}
