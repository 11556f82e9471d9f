//! One line of a grid's rows, scaled and rounded into the finest level's sinks and couplings.

use crate::kernel::{Real, inlined};
use crate::multigrid::parameters::finest::{DECOUPLED, MOST_COUPLINGS, NO_SINK};

/// Returns bit i mod 64 for each special row i: one that is decoupled, is far from diagonally dominant, or has the other sign.
///
/// Cells go four at a time, as the compiler's own vector loops pass over short lines.
#[inline(always)]
pub fn load_line<T: Real>(
    scale: f64,
    center: &[f64],
    entries: [&[f64]; 6],
    stride: usize,
    sink: &mut [T],
    mut couplings: [&mut [T]; 6],
) -> u64 {
    let (len, mut special) = (center.len().div_ceil(stride), 0);
    if len < 4 {
        for i in 0..len {
            special |= load_cells::<T, 1>(scale, center, &entries, [i, stride], sink, &mut couplings);
        }
    } else {
        // The last step overlaps the one before it.
        for step in 0..len.div_ceil(4) {
            let i = (4 * step).min(len - 4);
            special |= load_cells::<T, 4>(scale, center, &entries, [i, stride], sink, &mut couplings);
        }
    }
    special
}

/// The `N` cells from `first` on. Row sums are formed before rounding, since they are small differences.
#[inline(always)]
fn load_cells<T: Real, const N: usize>(
    scale: f64,
    center: &[f64],
    entries: &[&[f64]; 6],
    [first, stride]: [usize; 2],
    sink: &mut [T],
    couplings: &mut [&mut [T]; 6],
) -> u64 {
    let span = first * stride..(first + N - 1) * stride + 1;
    let (mut sums, mut sizes, mut rounded) = ([0.0; N], [0.0; N], [T::zero(); N]);
    for side in 0..6 {
        let entries = &entries[side][span.clone()];
        for i in 0..N {
            let entry = entries[i * stride];
            (sums[i], sizes[i], rounded[i]) =
                (sums[i] + entry, sizes[i] + entry.abs(), T::rounded(-scale * entry));
        }
        couplings[side][first..first + N].copy_from_slice(&rounded);
    }
    let (center, mut special) = (&center[span], 0u64);
    for i in 0..N {
        let (diagonal, size) = (scale * center[i * stride], scale.abs() * sizes[i]);
        let sum = diagonal + scale * sums[i];
        rounded[i] = T::rounded(if sum.abs() <= NO_SINK * diagonal.abs() { 0.0 } else { sum });
        special |= u64::from((size > MOST_COUPLINGS * diagonal) | (size <= DECOUPLED * diagonal)) << i;
    }
    sink[first..first + N].copy_from_slice(&rounded);
    special.rotate_left(first as u32)
}

/// `to` = `factor` times `from`, in the precision of `to`. Here cells go eight at a time.
#[inline(always)]
pub fn convert_line<T: Real, U: Real>(to: &mut [T], factor: f64, from: &[U]) {
    let convert = inlined(
        #[inline(always)]
        |to: &mut [T], from: &[U]| {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = T::rounded(factor * Into::<f64>::into(*from)))
        },
    );
    let (len, mut eight) = (to.len(), [T::zero(); 8]);
    if len < 8 {
        return convert(to, from);
    }
    for i in (0..len.div_ceil(8)).map(|step| (8 * step).min(len - 8)) {
        convert(&mut eight, &from[i..i + 8]);
        to[i..i + 8].copy_from_slice(&eight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_any_length_and_stride_shows_its_special_row() {
        // Diagonals that make a row decoupled, far from dominant, and of the other sign.
        for (len, stride, diagonal) in (1..=135).map(|len| (len, 1 + len % 2, [1e15, 1.0, -7.0][len % 3])) {
            let entries: [Vec<f64>; 6] = std::array::from_fn(|side| {
                (0..=(len - 1) * stride).map(|at| -1.0 - ((at + side) % 5) as f64).collect()
            });
            for special in 0..len {
                let mut center = vec![40.0; entries[0].len()];
                center[special * stride] = diagonal;
                let (mut sink, mut couplings) = (vec![0.0; len], [(); 6].map(|()| vec![0.0; len]));
                let (from, to) =
                    (entries.each_ref().map(Vec::as_slice), couplings.each_mut().map(Vec::as_mut_slice));
                assert_eq!(load_line::<f64>(0.5, &center, from, stride, &mut sink, to), 1 << (special % 64));
                for i in 0..len {
                    let row = entries.each_ref().map(|entries| entries[i * stride]);
                    assert_eq!(
                        couplings.each_ref().map(|couplings| couplings[i]),
                        row.map(|entry| -0.5 * entry)
                    );
                    assert_eq!(sink[i], 0.5 * (center[i * stride] + row.iter().sum::<f64>()));
                }
            }
        }
    }
}
