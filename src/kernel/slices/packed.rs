//! Each coupling in one word with its index, which halves what the sweeps of a large level fetch from memory.
//!
//! The upper half of a word is the coupling to 8 bits, and the lower the distance of its target from the slice. In
//! difference form, the energy is the sum of c_ij (z_i - z_j)^2 and the sinks' terms. So if c_ij = c_ji >= 0, rounding them
//! changes no vector's energy by more than 0.4 %, whatever the contrasts. Other matrices are left as they are.

use super::columns::{COUPLING, LOWER, UPPER};
use super::{HEIGHT, SlicedLevel};
use crate::kernel::simd::vectorized;
use crate::kernel::{Real, Team};

/// A level with fewer couplings in each half stays in the cache.
const LEAST_COUPLINGS: usize = 40_000;

/// The nearest coupling that a word can hold.
#[inline(always)]
fn shortened<T: Real>(coupling: T) -> u32 {
    (Into::<f64>::into(coupling) as f32).to_bits().wrapping_add(0x8000) & COUPLING
}

impl<T: Real> SlicedLevel<T> {
    /// Calls `visit(first place of the slice, targets, couplings)` for each column of a half.
    #[inline(always)]
    fn each_column(&mut self, half: usize, mut visit: impl FnMut(u32, &[u32; HEIGHT], &mut [T; HEIGHT])) {
        let (targets, couplings) =
            (self.halves[half].targets.as_chunks().0, self.couplings[half].as_chunks_mut().0);
        for (first, ends) in (0..).step_by(HEIGHT).zip(self.halves[half].starts.windows(2)) {
            let columns = ends[0] as usize..ends[1] as usize;
            for (targets, couplings) in targets[columns.clone()].iter().zip(&mut couplings[columns]) {
                visit(first, targets, couplings);
            }
        }
    }

    /// A checksum of a half's shortened couplings, which is the same for their mirrors; None if some fit no word.
    #[inline(always)]
    fn checksum(&mut self, half: usize) -> Option<u32> {
        let (mut sums, mut misfits) = ([0u32; HEIGHT], [0u32; HEIGHT]);
        self.each_column(
            half,
            #[inline(always)]
            |first, targets, couplings| {
                for lane in 0..HEIGHT {
                    let (short, target) = (shortened(couplings[lane]) >> 16, targets[lane]);
                    let is_far = target.wrapping_sub(first).wrapping_add(1 << 15) >= 1 << 16;
                    let is_negative_or_huge = (0x7f80..=0xffff).contains(&short) & (short != 0x8000);
                    misfits[lane] |= u32::from(is_far & (target != 0) | is_negative_or_huge);
                    let pair = target.wrapping_mul(first + lane as u32) | 1;
                    sums[lane] = sums[lane].wrapping_add((short & 0x7fff).wrapping_mul(pair));
                }
            },
        );
        (misfits == [0; HEIGHT]).then(|| sums.into_iter().fold(0, u32::wrapping_add))
    }

    #[inline(always)]
    fn pack(&mut self, half: usize) {
        self.each_column(
            half,
            #[inline(always)]
            |first, targets, couplings| {
                // Padding points at its own slice.
                *couplings = std::array::from_fn(|lane| {
                    let distance = if targets[lane] == 0 { 0 } else { targets[lane].wrapping_sub(first) };
                    T::from_word(shortened(couplings[lane]) | distance & !COUPLING)
                });
            },
        );
    }
}

impl Team {
    /// Packs a level that has just been filled, if that pays and is harmless. It must come before the pivots.
    pub fn pack_slices<T: Real>(&self, level: &mut SlicedLevel<T>) {
        let is_large = level.couplings[LOWER].len() >= LEAST_COUPLINGS;
        if size_of::<T>() > 4
            || level.is_packed
            || level.is_in_runs()
            || !is_large
            || !level.mirrors.is_empty()
        {
            return;
        }
        vectorized!(self.level, _ => {
            if let Some(lower) = level.checksum(LOWER) && level.checksum(UPPER) == Some(lower) {
                level.pack(LOWER);
                level.pack(UPPER);
                level.is_packed = true;
            }
        })
    }
}
