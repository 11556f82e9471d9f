//! Joining the processes' own pieces of a set of rows into wholes.

use crate::error::Result;
use crate::kernel::{NONE, collected, filled, push};
use crate::network::{Border, Network};

/// The whole that each of this process's pieces belongs to. All processes number the wholes alike.
pub struct Wholes {
    pub of_piece: Vec<u32>,
    pub count: usize,
}

impl Wholes {
    /// `pieces` gives each row's piece, or `NONE`, with the number of pieces. Two are joined by any entry of the border whose index `joins`.
    /// Collective.
    pub fn join(
        border: &Border,
        pieces: Result<(&[u32], usize)>,
        joins: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let network = border.network();
        let firsts = network.number(pieces.clone().map(|(_, count)| count))?;
        let (own, pieces) = (firsts[network.rank()]..firsts[network.rank() + 1], pieces?.0);
        let number = |row: usize| pieces[row].saturating_add(own.start as u32);
        let (ghosts, mut edges) = (border.halo.fetch(|row| number(row).into())?, Vec::new());
        let listed =
            border.entries.iter().enumerate().filter(|(at, _)| joins(*at)).try_for_each(|(_, entry)| {
                let edge = [number(entry.row as usize), ghosts[entry.ghost as usize] as u32];
                if edge.contains(&NONE) || edges.last() == Some(&edge) {
                    Ok(())
                } else {
                    push(&mut edges, edge)
                }
            });
        edges.sort_unstable();
        edges.dedup();
        let all = network
            .concatenate(listed.and_then(|()| collected(edges.iter().map(|edge| edge.map(f64::from)))))?;
        let mut earlier = network.agree(collected(0..firsts[network.ranks()] as u32))?;

        for edge in all {
            let [p, q] = edge.map(|piece| root(&mut earlier, piece as usize));
            earlier[p.max(q)] = p.min(q) as u32;
        }
        // Each piece's entry becomes its whole's number; those of earlier pieces are that already.
        let mut count = 0;
        for piece in 0..earlier.len() {
            let before = earlier[piece] as usize;
            earlier[piece] = if before == piece { count as u32 } else { earlier[before] };
            count += usize::from(before == piece);
        }
        earlier.truncate(own.end);
        earlier.drain(..own.start);
        Ok(Self { of_piece: earlier, count })
    }

    /// For each whole, the sums over its pieces on all processes. Collective.
    pub fn totals<const K: usize>(
        &self,
        network: &Network,
        piece: impl Fn(usize) -> [f64; K],
    ) -> Result<Vec<[f64; K]>> {
        let mut totals = network.agree(filled(self.count, [0.0; K]))?;
        for (own, whole) in self.of_piece.iter().enumerate() {
            totals[*whole as usize].iter_mut().zip(piece(own)).for_each(|(total, value)| *total += value);
        }
        network.sum(totals.as_flattened_mut()).map(|()| totals)
    }
}

/// The representative of a node's set, in a forest of disjoint sets. Each step halves the path.
#[inline(always)]
pub fn root(parents: &mut [u32], mut node: usize) -> usize {
    while parents[node] as usize != node {
        parents[node] = parents[parents[node] as usize];
        node = parents[node] as usize;
    }
    node
}
