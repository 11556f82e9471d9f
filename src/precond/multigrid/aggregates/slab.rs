//! Consecutive rows of a large graph, which one thread pairs among themselves.

use super::super::graph::Graph;

/// A slab has at least so many rows.
const LEAST_SLAB: usize = 200_000;

/// Its rows are numbered from 0. Their couplings with others count only in their diagonals.
pub struct Slab<'a, G> {
    whole: &'a G,
    first: usize,
    order: usize,
}

impl<'a, G: Graph> Slab<'a, G> {
    /// At most so many. The size alone decides, so that the aggregates do not depend on the threads.
    pub fn cut(whole: &'a G, most: usize) -> impl Iterator<Item = Self> {
        let count = 1 << (whole.order() / LEAST_SLAB).clamp(1, most).ilog2();
        let size = whole.order().div_ceil(count).next_multiple_of(whole.layer()).max(1);
        (0..whole.order().max(1)).step_by(size).map(move |first| Self { whole, first, order: size.min(whole.order() - first) })
    }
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
