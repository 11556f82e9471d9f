//! The transfer between two levels with the same unknowns in different storage.

use super::Transfer;
use crate::kernel::{Buffer, Real, Team};
use crate::matrix::Run;

#[derive(Default)]
pub struct Identity {
    /// By ascending coarse place, which is `ours`. A coarse place in no run gets zero.
    pub runs: Vec<Run>,
    /// P is this multiple of the identity.
    pub weight: f64,
}

impl<T: Real> Transfer<T> for Identity {
    fn restrict(&self, _: &Team, fine: &Buffer<T>, coarse: &mut [T]) {
        let mut done = 0;
        for &Run { ours, theirs, len } in &self.runs {
            coarse[done..ours].fill(T::zero());
            coarse[ours..][..len].copy_from_slice(&fine[theirs..][..len]);
            done = ours + len;
        }
        coarse[done..].fill(T::zero());
    }

    fn prolong(&self, _: &Team, coarse: &Buffer<T>, fine: &mut [T]) {
        let weight = T::rounded(self.weight);
        for &Run { ours, theirs, len } in &self.runs {
            fine[theirs..][..len]
                .iter_mut()
                .zip(&coarse[ours..])
                .for_each(|(fine, coarse)| *fine += weight * *coarse);
        }
    }
}
