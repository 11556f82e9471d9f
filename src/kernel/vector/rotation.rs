//! Moving values between a few arrays, by a different amount at each index.

use crate::kernel::simd::vectorized;
use crate::kernel::threads::Team;
use fearless_simd::f64x4;
use fearless_simd::prelude::*;

impl Team {
    /// At each index i, array k takes the value of array (`amounts[i]` + `shifts[k]`) mod P. The amounts are whole, and
    /// less than P, which is at most 8.
    pub fn rotate_across<const P: usize>(
        &self,
        arrays: [&mut [f64]; P],
        amounts: &[f64],
        shifts: [usize; P],
    ) {
        self.fill_several(arrays, |part, arrays| {
            let (amounts, rest) = amounts[part].as_chunks::<4>();
            let mut arrays = arrays.map(|array| array.as_chunks_mut::<4>());
            vectorized!(self.level, simd => for (step, amount) in amounts.iter().enumerate() {
                let (mut amount, mut values) = (f64x4::load_array(simd, *amount), [f64x4::splat(simd, 0.0); P]);
                for k in 0..P {
                    values[k] = f64x4::load_array(simd, arrays[k].0[step]);
                }
                // One binary digit of the amount at a time.
                for digit in [4, 2, 1] {
                    let (before, has_digit) = (values, amount.simd_ge(digit as f64));
                    for k in 0..P {
                        values[k] = has_digit.select(before[(k + digit) % P], before[k]);
                    }
                    amount = has_digit.select(amount - digit as f64, amount);
                }
                for k in 0..P {
                    values[shifts[k]].store_array(&mut arrays[k].0[step]);
                }
            });
            for (at, amount) in rest.iter().enumerate() {
                let values = shifts.map(|shift| arrays[(*amount as usize + shift) % P].1[at]);
                arrays.iter_mut().zip(values).for_each(|(array, value)| array.1[at] = value);
            }
        });
    }
}
