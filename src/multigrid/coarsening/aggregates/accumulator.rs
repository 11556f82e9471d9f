//! The sums of some rows' couplings over the groups that they point into: a sparse accumulator.

use crate::error::Result;
use crate::kernel::{MOST_MEMBERS, refill};
use crate::multigrid::level::Graph;

/// The bits that are set in each byte. The baseline of x86-64 has no instruction for it.
const ONES: [u8; 256] = {
    let (mut ones, mut byte) = ([0; 256], 0usize);
    while byte < 256 {
        (ones[byte], byte) = (byte.count_ones() as u8, byte + 1);
    }
    ones
};

#[derive(Default)]
pub struct Accumulator {
    /// By group, in the graph's units. From `fit` on, all are zero between uses.
    pub sums: Vec<f64>,
    /// The groups whose sums have been touched, some of them more than once.
    touched: Vec<u32>,
    count: usize,
    /// By group, a bit for each member that is coupled with it. All are zero between uses.
    members: Vec<u8>,
}

impl Accumulator {
    pub fn fit(&mut self, a: &impl Graph, groups: usize) -> Result {
        self.count = 0;
        refill(&mut self.sums, groups + 1, 0.0)?;
        refill(&mut self.members, groups + 1, 0)?;
        refill(&mut self.touched, MOST_MEMBERS * a.longest_row() + 1, 0)
    }

    /// Adds the couplings of row i, or with `BACK` those that point at it.
    #[inline(always)]
    pub fn add<const BACK: bool>(&mut self, a: &impl Graph, i: usize, groups: &[u32]) {
        self.add_noting::<BACK, false>(a, i, groups, 0);
    }

    /// The same for a row that is this `member` of an aggregate, and notes which groups it is coupled with.
    #[inline(always)]
    pub fn add_member(&mut self, a: &impl Graph, i: usize, groups: &[u32], member: usize) {
        self.add_noting::<false, true>(a, i, groups, 1 << member);
    }

    #[inline(always)]
    fn add_noting<const BACK: bool, const NOTES: bool>(
        &mut self,
        a: &impl Graph,
        i: usize,
        groups: &[u32],
        bit: u8,
    ) {
        let (members, sums, touched, mut count) =
            (&mut self.members[..self.sums.len()], &mut self.sums[..], &mut self.touched[..], self.count);
        a.each::<BACK>(
            i,
            #[inline(always)]
            |j, value| {
                let (group, sum) = (groups[j], &mut sums[groups[j] as usize]);
                (touched[count], count) = (group, count + usize::from(sum.to_bits() == 0));
                *sum += value;
                if NOTES {
                    members[group as usize] |= bit * u8::from(value != 0.0);
                }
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

    /// Does as `drain`, and also gives how many members are coupled with each group.
    #[inline(always)]
    pub fn drain_with_members(&mut self) -> impl Iterator<Item = (u32, f64, usize)> {
        let (sums, members) = (&mut self.sums[..], &mut self.members[..]);
        self.touched[..std::mem::take(&mut self.count)].iter().map(move |&group| {
            let touching = ONES[usize::from(std::mem::take(&mut members[group as usize]))];
            (group, std::mem::take(&mut sums[group as usize]), usize::from(touching))
        })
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
