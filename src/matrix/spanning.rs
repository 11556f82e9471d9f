//! Floating regions that span processes. Each process finds its own pieces, and all join them in the same way.

use super::floating::{Closure, Floating, NullSpace};
use super::regions::Tie;
use super::{Matrix, Stored};
use crate::error::Result;
use crate::kernel::{NONE, Pool, Team, collected, filled, push, refill, reserve};
use crate::network::{Border, Network};

fn ties(border: &Border) -> Result<Vec<Tie>> {
    let mut ties = Vec::new();
    let room = reserve(&mut ties, border.entries.len() + border.halo.lent().len());
    let fill = |ghosts: &mut [f64]| {
        border.entries.iter().for_each(|entry| ghosts[entry.ghost as usize] += entry.value)
    };
    // Entries that cancel still tie the column.
    let mark = |ghosts: &mut [f64]| {
        border.entries.iter().filter(|entry| entry.value != 0.0).for_each(|entry| {
            let sum = &mut ghosts[entry.ghost as usize];
            *sum = if *sum == 0.0 { f64::MIN_POSITIVE } else { *sum };
        })
    };
    border.halo.send_back(
        |ghosts| {
            fill(ghosts);
            mark(ghosts)
        },
        |row, sum| ties.extend((room.is_ok() && sum != 0.0).then_some((row, [0.0, sum]))),
    )?;
    room?;
    ties.extend(
        border
            .entries
            .iter()
            .filter(|entry| entry.value != 0.0)
            .map(|entry| (entry.row as usize, [entry.value, 0.0])),
    );
    ties.sort_unstable_by_key(|tie| tie.0);
    ties.dedup_by(|again, kept| {
        (0..2).filter(|_| again.0 == kept.0).for_each(|way| kept.1[way] += again.1[way]);
        again.0 == kept.0
    });
    Ok(ties)
}

/// The sums over all processes and over each whole region's pieces.
fn totals<const K: usize>(
    network: &Network,
    (wholes, count): (&[u32], usize),
    piece: impl Fn(usize) -> [f64; K],
) -> Result<Vec<[f64; K]>> {
    let mut totals = network.agree(filled(count, [0.0; K]))?;
    for (own, whole) in wholes.iter().enumerate() {
        totals[*whole as usize].iter_mut().zip(piece(own)).for_each(|(total, value)| *total += value);
    }
    network.sum(totals.as_flattened_mut()).map(|()| totals)
}

impl NullSpace {
    /// Finds the floating regions of a matrix with this block and border. All processes list the same ones. Collective.
    pub fn follow_across(
        &mut self,
        team: &Team,
        pool: &Pool,
        a: &Matrix,
        block: &Stored,
        border: &Border,
    ) -> Result {
        self.clear();
        self.left.clear();
        let (network, mut open) = (border.network(), Vec::new());
        let pieces = ties(border).and_then(|ties| {
            self.regions.follow(block, &ties)?;
            open =
                collected((0..self.regions.count()).map(|region| self.shows_outlets(block, &ties, region)))?;
            Ok([f64::from(open.contains(&false))])
        });
        if network.summed(pieces)? == [0.0] {
            return Ok(());
        }
        let (wholes, count) = self.join(border, block.order())?;
        if !totals(network, (&wholes, count), |piece| [f64::from(open[piece])])?.contains(&[0.0]) {
            return Ok(());
        }

        let room =
            pool.take_several().and_then(|room| refill(&mut self.outlets, open.len(), [0; 2]).map(|()| room));
        let [mut ones, mut sizes, mut by_row, mut by_column] = network.agree(room)?;
        a.row_sizes(team, &mut sizes);
        self.sum_lines(
            |transpose, x, y| a.product(team, transpose, x, y),
            &mut ones,
            [&mut by_row, &mut by_column],
        )?;
        let sums = [&by_row[..], &by_column];
        let evidence = totals(network, (&wholes, count), |piece| {
            let both = sums.map(|sums| self.evidence(team, piece, sums, &sizes));
            std::array::from_fn::<_, 12, _>(|at| both[at / 6][at % 6])
        })?;
        (0..open.len()).for_each(|piece| self.note_outlets(piece, sums, &sizes));
        network.agree(self.list_floating(&evidence, &wholes, &by_column))
    }

    /// The number of each of our pieces' whole region, and how many there are in all.
    fn join(&self, border: &Border, order: usize) -> Result<(Vec<u32>, usize)> {
        let (network, regions) = (border.network(), &self.regions);
        let mut pieces = Vec::new();
        let firsts = network.number(refill(&mut pieces, order, NONE).map(|()| regions.count()))?;
        let own = firsts[network.rank()]..firsts[network.rank() + 1];
        for (piece, number) in own.clone().enumerate() {
            regions.stretches(piece).iter().for_each(|rows| pieces[rows.clone()].fill(number as u32));
        }
        regions.empty_rows.iter().for_each(|row| pieces[*row] = NONE);
        let (ghosts, mut edges) = (border.halo.fetch(|row| pieces[row].into())?, Vec::new());
        let listed = border.entries.iter().filter(|entry| entry.value != 0.0).try_for_each(|entry| {
            let edge = [pieces[entry.row as usize], ghosts[entry.ghost as usize] as u32];
            if edge.contains(&NONE) || edges.last() == Some(&edge) { Ok(()) } else { push(&mut edges, edge) }
        });
        edges.sort_unstable();
        edges.dedup();
        let all = network
            .concatenate(listed.and_then(|()| collected(edges.iter().map(|edge| edge.map(f64::from)))))?;
        let mut earlier = network.agree(collected(0..firsts[network.ranks()] as u32))?;

        for edge in all {
            let [p, q] = edge.map(|piece| {
                let mut piece = piece as usize;
                while earlier[piece] as usize != piece {
                    earlier[piece] = earlier[earlier[piece] as usize];
                    piece = earlier[piece] as usize;
                }
                piece
            });
            earlier[p.max(q)] = p.min(q) as u32;
        }
        // Each piece's entry becomes its whole region's number; those of earlier pieces are that already.
        let mut count = 0;
        for piece in 0..earlier.len() {
            let before = earlier[piece] as usize;
            earlier[piece] = if before == piece { count as u32 } else { earlier[before] };
            count += usize::from(before == piece);
        }
        earlier.truncate(own.end);
        earlier.drain(..own.start);
        Ok((earlier, count))
    }

    /// Makes the regions the whole floating ones. One whose columns do not sum to zero is given up.
    fn list_floating(&mut self, evidence: &[[f64; 12]], wholes: &[u32], by_column: &[f64]) -> Result {
        let mut numbers = filled(evidence.len(), None)?;
        for (number, evidence) in numbers.iter_mut().zip(evidence) {
            let closures @ [rows, columns] = [0, 1].map(|way| Closure::of(evidence.as_chunks().0[way]));
            if columns != Closure::Open {
                let region = *number.insert(self.floating.len());
                push(
                    &mut self.floating,
                    Floating { region, rows, is_rounded: !closures.contains(&Closure::Exact) },
                )?;
            }
        }
        if !self.floating.is_empty() {
            self.regions.regroup(self.floating.len(), |piece| numbers[wholes[piece] as usize])?;
        }
        self.keep_drains(by_column)
    }
}
