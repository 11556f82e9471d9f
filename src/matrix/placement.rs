//! Where the unknowns lie in the caller's vectors, which may also hold ghost and blocked cells.

use crate::error::Result;
use crate::kernel::{Entry, Real, Team, push, reserve};

/// Consecutive cells of ours that are consecutive in the caller's arrays too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub ours: usize,
    pub theirs: usize,
    pub len: usize,
}

impl Run {
    /// Puts it after the others, or lengthens the last if it follows that.
    #[inline]
    pub fn add_to(self, runs: &mut Vec<Self>) -> Result {
        match runs.last_mut() {
            Some(last) if (last.ours + last.len, last.theirs + last.len) == (self.ours, self.theirs) => {
                last.len += self.len
            }
            _ => push(runs, self)?,
        }
        Ok(())
    }

    pub fn pieces(self, most: usize) -> impl Iterator<Item = Self> {
        (0..self.len).step_by(most).map(move |at| Self {
            ours: self.ours + at,
            theirs: self.theirs + at,
            len: most.min(self.len - at),
        })
    }
}

/// The map between a caller's vectors and ours. Our vectors are zero in cells that no run covers.
pub struct Placement {
    /// The length of the caller's vectors.
    pub declared: usize,
    /// The length of ours.
    pub order: usize,
    /// The unknowns, ascending in our numbering.
    pub runs: Vec<Run>,
    /// Entries that multiply a given value and not an unknown. The row is ours and the column the caller's.
    pub known: Vec<Entry>,
}

impl Placement {
    pub fn identity(order: usize) -> Self {
        Self { declared: order, order, runs: vec![Run { ours: 0, theirs: 0, len: order }], known: Vec::new() }
    }

    pub fn is_identity(&self) -> bool {
        self.declared == self.order && self.runs == [Run { ours: 0, theirs: 0, len: self.order }]
    }

    /// Takes over the map of `other`, of the same order, without its known values.
    pub fn copy_unknowns(&mut self, other: &Self) -> Result {
        self.runs.clear();
        reserve(&mut self.runs, other.runs.len())?;
        self.runs.extend(&other.runs);
        self.declared = other.declared;
        Ok(())
    }

    pub fn has_unknowns_of(&self, other: &Self) -> bool {
        (self.declared, self.order, &self.runs) == (other.declared, other.order, &other.runs)
    }

    pub fn unknowns(&self) -> usize {
        self.runs.iter().map(|run| run.len).sum()
    }

    /// The caller's index of one of our cells, if it is an unknown.
    pub fn their_index(&self, ours: usize) -> Option<usize> {
        let run = self.runs[..self.runs.partition_point(|run| run.ours <= ours)].last()?;
        (ours < run.ours + run.len).then(|| run.theirs + ours - run.ours)
    }

    /// Calls `visit` on each stretch of our cells that are no unknowns.
    pub fn each_gap(&self, mut visit: impl FnMut(std::ops::Range<usize>)) {
        let mut end = 0;
        for run in &self.runs {
            visit(end..run.ours);
            end = run.ours + run.len;
        }
        visit(end..self.order);
    }

    pub fn gather<T: Real>(&self, team: &Team, theirs: &[T], ours: &mut [f64]) {
        self.runs.iter().for_each(|run| {
            team.convert(&mut ours[run.ours..][..run.len], 1.0, &theirs[run.theirs..][..run.len])
        });
        self.each_gap(|gap| ours[gap].fill(0.0));
    }

    /// Writes the unknowns and leaves the caller's other cells alone.
    pub fn scatter<T: Real>(&self, team: &Team, ours: &[f64], theirs: &mut [T]) {
        self.runs.iter().for_each(|run| {
            team.convert(&mut theirs[run.theirs..][..run.len], 1.0, &ours[run.ours..][..run.len])
        });
    }

    /// `ours` += `sign` times the known entries' products with the caller's `x`.
    pub fn add_known<T: Real>(&self, sign: f64, x: &[T], ours: &mut [f64]) {
        for entry in &self.known {
            ours[entry.row] += sign * entry.value * Into::<f64>::into(x[entry.column]);
        }
    }
}
