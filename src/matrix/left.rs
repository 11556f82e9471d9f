//! The left null vector w of floating regions whose columns do not sum to zero, as when rows are divided by cell volumes.

use super::floating::{FindLeft, Floating, NullSpace, SINGLE_ROUNDING, sum_over};
use super::weights::{Face, Limits, Seeds, search};
use super::{Matrix, Stored};
use crate::error::Result;
use crate::kernel::{Team, collected, filled, refill};
use crate::network::Peers;

/// How nearly w'A must vanish, beside its terms, for a w that was computed.
const NULL: f64 = 1e-12;

/// The w with w_i a_ij = w_j a_ji, which is right for diffusion with its rows scaled. Collective.
fn symmetrising_weights(matrix: &Matrix, a: &Stored) -> Result<Vec<f64>> {
    let (mut w, mut queue, mut seeds) = (matrix.agree(filled(a.order(), 0.0))?, Vec::new(), Seeds::default());
    let faces = |i: usize| {
        a.couplings(i)
            .map(move |(j, forth)| (j, forth / a.entry(j, i)))
            .filter(|(_, ratio)| ratio.is_normal())
    };
    matrix.agree(search(&mut w, &mut queue, Limits::NONE, Some(&mut seeds), faces))?;
    if let Some(border) = matrix.border() {
        let weighted = |at: usize| w[border.entries[at].row as usize] * border.entries[at].value;
        let mut mirrors = matrix.agree(filled(border.entries.len(), 0.0))?;
        border.each_mirror(weighted, |at, mirror| mirrors[at] = mirror)?;
        let across = border.entries.iter().enumerate().map(|(at, entry)| Face {
            row: entry.row as usize,
            ghost: entry.ghost as usize,
            values: [weighted(at), mirrors[at]],
        });
        seeds.join(&border.halo, across, f64::INFINITY)?;
        matrix.agree(search(&mut w, &mut queue, Limits::NONE, Some(&mut seeds), faces))?;
    }
    Ok(w)
}

impl NullSpace {
    /// Finds w for the regions that lack it. It tries the w of before, then symmetrising weights, then a `solve`.
    /// `defect` comes as the sums of the columns, and is left as A'w. Collective.
    pub(super) fn find_left(
        &mut self,
        team: &Team,
        matrix: &Matrix,
        solve: Option<FindLeft>,
        [sizes, defect]: [&mut [f64]; 2],
    ) -> Result {
        let a = matrix.stored().expect("the entries are stored");
        if self.floating.iter().all(|floating| floating.has_left) {
            self.left.clear();
        } else {
            matrix.agree(if self.left.len() == a.order() {
                Ok(())
            } else {
                refill(&mut self.left, a.order(), 1.0)
            })?;
            for floating in self.floating.iter().filter(|floating| floating.has_left) {
                self.regions.rows(floating.region).for_each(|row| self.left[row] = 1.0);
            }
        }
        for attempt in 0..2 + usize::from(solve.is_some()) {
            let Self { regions, floating, left, .. } = self;
            if floating.iter().all(|floating| floating.has_left) {
                break;
            }
            let lacking = || floating.iter().filter(|floating| !floating.has_left);
            let rows = || lacking().flat_map(|floating| regions.rows(floating.region));
            match (attempt, solve) {
                (1, _) => {
                    symmetrising_weights(matrix, a).map(|w| rows().for_each(|row| left[row] = w[row]))?
                }
                (2, Some(solve)) => solve(a, &mut rows(), left)?,
                _ => {}
            }
            matrix.product(team, true, left, defect)?;
            self.check_left(team, matrix, sizes, defect)?;
        }
        if self.floating.iter().any(|floating| floating.is_rounded) {
            matrix.agree(refill(&mut self.left_defect, defect.len(), 0.0))?;
            self.left_defect.copy_from_slice(defect);
        }
        Ok(())
    }

    /// Marks the regions in which A'w, the `defect`, vanishes beside the terms of each row, on average.
    fn check_left(&mut self, team: &Team, matrix: &Matrix, sizes: &[f64], defect: &[f64]) -> Result {
        let norms = |floating: &Floating| {
            sum_over(self.regions.stretches(floating.region), |rows| {
                team.sums(
                    [&defect[rows.clone()], &sizes[rows.clone()], &self.left[rows]],
                    |[defect, size, w]| [(defect / (size * w)).abs(), 1.0],
                )
            })
        };
        let mut norms = matrix.agree(collected(self.floating.iter().map(norms)))?;
        Peers::of(matrix.network()).sum(norms.as_flattened_mut())?;
        for (floating, [shares, rows]) in self.floating.iter_mut().zip(norms) {
            let rounding = if floating.is_rounded { 8.0 * SINGLE_ROUNDING } else { NULL };
            floating.has_left |= shares <= rounding * rows;
        }
        Ok(())
    }
}
