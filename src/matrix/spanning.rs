//! Floating regions that span processes. Each process finds its own pieces, and all join them in the same way.

use super::floating::{Closure, Floating, NullSpace, line_sizes};
use super::pieces::Wholes;
use super::regions::Tie;
use super::{Matrix, Stored};
use crate::error::Result;
use crate::kernel::{Pool, Team, collected, filled, push, refill, reserve};
use crate::network::Border;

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
        let pieces = self.regions.of_rows(block.order());
        let pieces = pieces.as_ref().map(|pieces| (&pieces[..], self.regions.count())).map_err(Clone::clone);
        let wholes = Wholes::join(border, pieces, |at| border.entries[at].value != 0.0)?;
        if !wholes.totals(network, |piece| [f64::from(open[piece])])?.contains(&[0.0]) {
            return Ok(());
        }

        let room =
            pool.take_several().and_then(|room| refill(&mut self.outlets, open.len(), [0; 2]).map(|()| room));
        let [mut ones, mut sizes, mut by_row, mut by_column] = network.agree(room)?;
        line_sizes(team, block, &mut sizes);
        self.sum_lines(
            |transpose, x, y| a.product(team, transpose, x, y),
            &mut ones,
            [&mut by_row, &mut by_column],
        )?;
        let sums = [&by_row[..], &by_column];
        let evidence = wholes.totals(network, |piece| {
            let both = sums.map(|sums| self.evidence(team, piece, sums, &sizes));
            std::array::from_fn::<_, 12, _>(|at| both[at / 6][at % 6])
        })?;
        (0..open.len()).for_each(|piece| self.note_outlets(piece, sums, &sizes));
        network.agree(self.list_floating(&evidence, &wholes.of_piece))?;
        self.find_left(team, a, None, [&mut sizes, &mut by_column])
    }

    /// Makes the regions the whole floating ones.
    fn list_floating(&mut self, evidence: &[[f64; 12]], wholes: &[u32]) -> Result {
        let mut numbers = filled(evidence.len(), None)?;
        for (number, evidence) in numbers.iter_mut().zip(evidence) {
            let closures = [0, 1].map(|way| Closure::of(evidence.as_chunks().0[way]));
            if let Some(floating) = Floating::new(self.floating.len(), closures) {
                *number = Some(floating.region);
                push(&mut self.floating, floating)?;
            }
        }
        if !self.floating.is_empty() {
            self.regions.regroup(self.floating.len(), |piece| numbers[wholes[piece] as usize])?;
        }
        Ok(())
    }
}
