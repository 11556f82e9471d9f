//! Pairing a large graph in slabs of consecutive rows, which threads can take at once.

use super::accumulator::Accumulator;
use super::pairs::{Pairing, Pairs};
use crate::error::Result;
use crate::kernel::{Team, reserve};
use crate::multigrid::level::Graph;
use crate::multigrid::parameters::aggregates::LEAST_SLABS;

/// Takes at most `N` slabs. Their number follows from the size alone, so that the aggregates do not depend on the threads.
pub fn pair_in_slabs<const N: usize>(
    team: &Team,
    (whole, is_finest): (&impl Graph, bool),
    accumulators: [&mut Accumulator; N],
    all: &mut Pairs,
) -> Result {
    let order = whole.order();
    let count = 1 << (order / LEAST_SLABS[usize::from(!is_finest)]).clamp(1, N).ilog2();
    let size = order.div_ceil(count).next_multiple_of(whole.layer()).max(1);
    let slabs =
        (0..order.max(1)).step_by(size).map(|first| Slab { whole, first, order: size.min(order - first) });
    let (mut later, mut outcomes) = ([(); N].map(|()| Pairs::default()), [const { Ok(()) }; N]);
    let jobs = slabs.zip(accumulators).zip(std::iter::once(&mut *all).chain(&mut later).zip(&mut outcomes));
    team.work_off(if count > 1 { 4 * order } else { 0 }, jobs, |((slab, accumulator), (pairs, outcome))| {
        *outcome = Pairing::new(accumulator).aggregate(&slab, pairs)
    });
    outcomes.into_iter().collect::<Result>()?;
    if count > 1 { append(all, &later) } else { Ok(()) }
}

/// Adds the pairs of the unknowns that follow.
fn append(all: &mut Pairs, later: &[Pairs]) -> Result {
    let (first, more) = (all.members.len() as u32, later.iter().map(|pairs| pairs.members.len()).sum());
    reserve(&mut all.members, more)?;
    reserve(&mut all.parents, later.iter().map(|pairs| pairs.parents.len()).sum())?;
    let renumbered =
        |parent: u32, own: u32, before: u32| if parent < own { before + parent } else { first + more as u32 };
    all.parents.iter_mut().for_each(|parent| *parent = renumbered(*parent, first, 0));
    for Pairs { parents, members, held_back } in later {
        let [rows, before, own] = [all.parents.len(), all.members.len(), members.len()].map(|len| len as u32);
        all.parents.extend(parents.iter().map(|parent| renumbered(*parent, own, before)));
        all.members.extend(members.iter().map(|members| members.map(|row| row.saturating_add(rows))));
        all.held_back += held_back;
    }
    Ok(())
}

/// Its rows are numbered from 0. Their couplings with others count only in their diagonals.
struct Slab<'a, G> {
    whole: &'a G,
    first: usize,
    order: usize,
}

impl<G: Graph> Graph for Slab<'_, G> {
    #[inline(always)]
    fn order(&self) -> usize {
        self.order
    }

    #[inline(always)]
    fn sink(&self, i: usize) -> f64 {
        self.whole.sink(self.first + i)
    }

    #[inline(always)]
    fn diagonal(&self, i: usize) -> f64 {
        self.whole.diagonal(self.first + i)
    }

    fn across(&self) -> &[f32] {
        self.whole.across().get(self.first..).unwrap_or_default()
    }

    fn longest_row(&self) -> usize {
        self.whole.longest_row()
    }

    fn usual_row(&self) -> f64 {
        self.whole.usual_row()
    }

    fn is_symmetric(&self) -> bool {
        self.whole.is_symmetric()
    }

    fn unit(&self) -> f64 {
        self.whole.unit()
    }

    fn own_coupling(&self, i: usize) -> f64 {
        self.whole.own_coupling(self.first + i)
    }

    #[inline(always)]
    fn prefetch<const WHOLE: bool>(&self, i: usize) {
        self.whole.prefetch::<WHOLE>(self.first + i)
    }

    #[inline(always)]
    fn each<const BACK: bool>(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let Self { whole, first, order } = *self;
        whole.each::<BACK>(
            first + i,
            #[inline(always)]
            |j, coupling| {
                if j.wrapping_sub(first) < order {
                    visit(j - first, coupling);
                }
            },
        );
    }
}
