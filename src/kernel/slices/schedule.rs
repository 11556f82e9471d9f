//! Level scheduling and multicolour ordering, which let a triangular solve take eight rows at once.
//!
//! Both put the rows into stages, within which no two are coupled. A stage's rows are sorted by their numbers of earlier and
//! later neighbours before they are cut into slices, so that the slices need little padding.

use super::HEIGHT;
use crate::error::Result;
use crate::kernel::{Rows, filled};
use std::ops::Range;

/// No row comes before one that is so many rows earlier, so that neighbours stay near each other.
const WINDOW: usize = 6000;

/// How a row's stage is chosen.
#[derive(Clone, Copy, PartialEq)]
pub enum Schedule {
    /// Level scheduling (Anderson & Saad, 1989): the stage after those of its earlier neighbours. The result of a sweep is
    /// that of the rows' own order.
    InOrder,
    /// The same for a pattern that need not be symmetric, as with upwind differences.
    OneSided,
    /// Multicolour ordering: the first stage that no neighbour has. For long rows the stages are far larger.
    Colors,
}

/// The rows of a block. If it `is_late`, its neighbours in other blocks count as earlier ones.
pub struct Block<'a> {
    pub a: &'a Rows,
    pub rows: Range<usize>,
    pub is_late: bool,
}

/// Turns counts into the starts of their groups, each at a multiple of `unit`. Returns the end of the last.
fn lay_out(counts: &mut [u32], first: usize, unit: usize) -> usize {
    counts.iter_mut().fold(first, |start, count| {
        start + (std::mem::replace(count, start as u32) as usize).next_multiple_of(unit)
    })
}

/// Rows are counted from the block's first, and stages from 1.
impl Block<'_> {
    /// Those in other blocks come out beyond its length.
    #[inline(always)]
    fn neighbors(&self, own: usize) -> impl Iterator<Item = usize> {
        let (first, columns) = (self.rows.start, self.a.pattern().1);
        columns[self.a.span(first + own)].iter().map(move |column| (*column as usize).wrapping_sub(first))
    }

    /// Orders rows by their earlier neighbours, and then by their later ones, up and down in turn.
    #[inline(always)]
    fn kind(&self, own: usize, earlier: usize) -> u8 {
        let later = self.a.span(self.rows.start + own).len() - earlier;
        let (earlier, later) = (earlier.min(15) as u8, later.min(15) as u8);
        16 * earlier + if earlier % 2 == 0 { later } else { 15 - later }
    }

    /// Until a row has its stage, it holds the one that it must follow.
    fn in_order<const ONE_SIDED: bool>(&self, stages: &mut [u32], kinds: &mut [u8]) {
        let mut floor = 1;
        for own in 0..stages.len() {
            floor = floor.max(stages.get(own.wrapping_sub(WINDOW)).copied().unwrap_or(0));
            let (mut after, mut earlier) = (stages[own].max(floor - 1), 0);
            for other in self.neighbors(own) {
                after = after.max(stages[other.min(own)]);
                earlier += usize::from((other < own) | self.is_late & (other >= stages.len()));
            }
            (stages[own], kinds[own]) = (after + 1, self.kind(own, earlier));
            for later in self
                .neighbors(own)
                .take_while(|_| ONE_SIDED)
                .filter(|other| (own..self.rows.len()).contains(other))
            {
                stages[later] = stages[later].max(after + 1);
            }
        }
    }

    /// Each window has 64 colours of its own. Rows that find none free share the last.
    fn by_colors(&self, stages: &mut [u32], kinds: &mut [u8]) {
        for own in 0..stages.len() {
            let first = 1 + (own / WINDOW) as u32 * u64::BITS;
            let bit = |other: usize| {
                stages.get(other).and_then(|stage| 1u64.checked_shl(stage.wrapping_sub(first)))
            };
            let taken = self.neighbors(own).fold(0, |taken, other| taken | bit(other).unwrap_or(0));
            stages[own] = first + taken.trailing_ones().min(u64::BITS - 1);
        }
        for (own, kind) in kinds.iter_mut().enumerate() {
            let is_earlier =
                |other: &usize| stages.get(*other).map_or(self.is_late, |stage| *stage < stages[own]);
            *kind = self.kind(own, self.neighbors(own).filter(is_earlier).count());
        }
    }

    /// Gives the rows their `places`, from the `first` slice on. Returns how many slices they take.
    pub fn place(&self, rule: Schedule, first: usize, places: &mut [u32]) -> Result<usize> {
        let (stages, mut kinds) = (&mut places[self.rows.clone()], filled(self.rows.len(), 0)?);
        match rule {
            Schedule::InOrder => self.in_order::<false>(stages, &mut kinds),
            Schedule::OneSided => self.in_order::<true>(stages, &mut kinds),
            Schedule::Colors => self.by_colors(stages, &mut kinds),
        }
        let last = stages.iter().copied().max().unwrap_or(0) as usize;
        let (mut by_stage, mut by_kind) = (filled(last + 1, 0)?, [0; 256]);
        for (stage, kind) in stages.iter().zip(&kinds) {
            by_stage[*stage as usize] += 1;
            by_kind[usize::from(*kind)] += 1;
        }

        let mut order = filled(stages.len(), 0)?;
        lay_out(&mut by_kind, 0, 1);
        for (own, kind) in (0..).zip(kinds) {
            order[by_kind[usize::from(kind)] as usize] = own;
            by_kind[usize::from(kind)] += 1;
        }
        let end = lay_out(&mut by_stage, first * HEIGHT, HEIGHT);
        for own in order.into_iter().map(|own: u32| own as usize) {
            let next = &mut by_stage[stages[own] as usize];
            (stages[own], *next) = (*next, next.wrapping_add(1));
        }
        Ok(end / HEIGHT - first)
    }
}
