//! The sums of some rows' couplings over the groups that they point into: a sparse accumulator.

use super::super::graph::Graph;
use crate::error::Result;
use crate::kernel::{MOST_MEMBERS, refill};

#[derive(Default)]
pub struct Faces {
    /// By group, in the graph's units. All are zero between uses.
    sums: Vec<f64>,
    /// The groups whose sums have been touched, some of them more than once.
    touched: Vec<u32>,
    count: usize,
}

impl Faces {
    pub fn fit(&mut self, a: &impl Graph, groups: usize) -> Result {
        self.count = 0;
        refill(&mut self.sums, groups + 1, 0.0)?;
        refill(&mut self.touched, MOST_MEMBERS * a.longest_row() + 1, 0)
    }

    /// Adds the couplings of row i, or with `BACK` those that point at it.
    #[inline(always)]
    pub fn add<const BACK: bool>(&mut self, a: &impl Graph, i: usize, groups: &[u32]) {
        let (sums, touched, mut count) = (&mut self.sums[..], &mut self.touched[..], self.count);
        a.each::<BACK>(
            i,
            #[inline(always)]
            |j, value| {
                let (group, sum) = (groups[j], &mut sums[groups[j] as usize]);
                (touched[count], count) = (group, count + usize::from(sum.to_bits() == 0));
                *sum += value;
            },
        );
        self.count = count;
    }

    #[inline(always)]
    pub fn take(&mut self, group: usize) -> f64 {
        std::mem::take(&mut self.sums[group])
    }

    /// Puts the touched groups, and this one, in ascending order.
    pub fn sort_with(&mut self, group: u32) {
        self.touched[self.count] = group;
        self.count += 1;
        self.touched[..self.count].sort_unstable();
    }

    /// Hands out each touched group with its sum, which is zero from the second time on.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let sums = &mut self.sums[..];
        self.touched[..std::mem::take(&mut self.count)]
            .iter()
            .map(move |group| (*group, std::mem::take(&mut sums[*group as usize])))
    }
}
