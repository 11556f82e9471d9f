//! Between a multigrid level and its aggregates: restriction by summing, prolongation by copying.

use crate::error::Result;
use crate::kernel::threads::Shared;
use crate::kernel::{Buffer, NONE, Real, Team, refill, reserve};

/// The most members of an aggregate.
pub const MOST_MEMBERS: usize = 8;

/// Indices into the vectors of both levels. Where there is no member or no parent, the index is the vector's length:
/// a buffer has a zero there.
#[derive(Default)]
pub struct Membership {
    /// In the aggregates' own order, in which their members lie near each other: those, and each one's place.
    members: Vec<[u32; MOST_MEMBERS]>,
    places: Vec<u32>,
    coarse_len: usize,
    parents: Vec<u32>,
}

impl Membership {
    /// Takes the vectors' lengths, and the own place of each aggregate with those of its members, which `NONE` pads.
    pub fn set(
        &mut self,
        [fine, coarse]: [usize; 2],
        aggregates: impl ExactSizeIterator<Item = (usize, [u32; MOST_MEMBERS])>,
    ) -> Result {
        self.parents.clear();
        self.members.clear();
        self.places.clear();
        self.coarse_len = coarse;
        reserve(&mut self.members, aggregates.len())?;
        reserve(&mut self.places, aggregates.len())?;
        // One more parent takes what is written for the padding.
        refill(&mut self.parents, fine + 1, coarse as u32)?;
        for (parent, members) in aggregates {
            assert!(parent < coarse);
            let members = members.map(|member| if member == NONE { fine as u32 } else { member });
            members.iter().for_each(|member| self.parents[*member as usize] = parent as u32);
            self.members.push(members);
            self.places.push(parent as u32);
        }
        Ok(())
    }

    fn check<T>(&self, fine: &[T], coarse: &[T]) {
        assert!(fine.len() + 1 == self.parents.len() && coarse.len() == self.coarse_len);
    }
}

impl Team {
    /// `coarse` = the sums of `fine` over each aggregate. Places that hold none are left as they are.
    pub fn sum_members<T: Real>(&self, membership: &Membership, fine: &Buffer<T>, coarse: &mut [T]) {
        membership.check(fine, coarse);
        let coarse = Shared::new(coarse);
        self.run(fine.len(), &|seat| {
            let (range, fine) = (seat.share(membership.places.len()), fine.origin());
            for (place, members) in membership.places[range.clone()].iter().zip(&membership.members[range]) {
                // SAFETY: no index is beyond the length, where the guard lies.
                let at = |member: usize| unsafe { *fine.add(members[member] as usize) };
                let sum = ((at(0) + at(1)) + (at(2) + at(3))) + ((at(4) + at(5)) + (at(6) + at(7)));
                // SAFETY: the place was checked, and is this aggregate's alone.
                unsafe { *coarse.at(*place as usize) = sum };
            }
        });
    }

    /// `fine` += the value in `coarse` of each unknown's aggregate.
    pub fn add_parents<T: Real>(&self, membership: &Membership, coarse: &Buffer<T>, fine: &mut [T]) {
        membership.check(fine, coarse);
        self.fill(fine, &|range, values| {
            let coarse = coarse.origin();
            // SAFETY: no index is beyond the length, where the guard lies.
            let of = |parent: u32| unsafe { *coarse.add(parent as usize) };
            let ((fours, rest), (parents, last)) =
                (values.as_chunks_mut::<4>(), membership.parents[range].as_chunks::<4>());
            for (values, parents) in fours.iter_mut().zip(parents) {
                let found = [of(parents[0]), of(parents[1]), of(parents[2]), of(parents[3])];
                values.iter_mut().zip(found).for_each(|(value, found)| *value += found);
            }
            rest.iter_mut().zip(last).for_each(|(value, parent)| *value += of(*parent));
        });
    }
}
