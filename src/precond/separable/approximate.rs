//! A separable matrix near a given one: a Kronecker sum of one tridiagonal matrix for each axis.

use crate::kernel::Shape;
use crate::matrix::Stencil;
use std::ops::Range;

/// Row i is (`lower[i]`, `diagonal[i]`, `upper[i]`).
#[derive(Clone, Default)]
pub struct Tridiagonal {
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Tridiagonal {
    pub fn order(&self) -> usize {
        self.diagonal.len()
    }

    pub fn is_symmetric(&self) -> bool {
        self.upper
            .iter()
            .zip(&self.lower[1..])
            .all(|(upper, lower)| (upper - lower).abs() <= 1e-14 * upper.abs())
    }

    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match j.wrapping_sub(i) as isize {
            -1 => self.lower[i],
            0 => self.diagonal[i],
            1 => self.upper[i],
            _ => 0.0,
        }
    }

    pub fn transposed(&self) -> Self {
        let (mut lower, mut upper) = (self.upper.clone(), self.lower.clone());
        lower.rotate_right(1);
        upper.rotate_left(1);
        Self { lower, diagonal: self.diagonal.clone(), upper }
    }

    fn coupling(&self) -> f64 {
        self.lower.iter().chain(&self.upper).map(|entry| entry.abs()).sum()
    }
}

/// Each axis's couplings and row sums, averaged over a `window` of the other coordinates. Exact if A is separable.
///
/// The diagonal follows from those: averaged by itself it would no longer cancel against the couplings.
fn averaged(a: &Stencil, window: [Range<usize>; 3]) -> [Tridiagonal; 3] {
    let mean = |value: &dyn Fn(usize) -> f64, window: &[Range<usize>; 3]| {
        let size = Shape(window.each_ref().map(Range::len));
        let at =
            |cell: [usize; 3]| value(a.shape.index([0, 1, 2].map(|axis| window[axis].start + cell[axis])));
        size.each_cell().map(at).sum::<f64>() / size.cells() as f64
    };
    let row_sum =
        |row: usize| a.lower.iter().chain(&a.upper).fold(a.center[row], |sum, values| sum + values[row]);
    // Each axis's mean row sum holds the other two's share as well.
    let shared = mean(&row_sum, &window) * 2.0 / 3.0;
    [0, 1, 2].map(|axis| {
        let mut t = Tridiagonal::default();
        for at in 0..a.shape.0[axis] {
            let slab =
                std::array::from_fn(|other| if other == axis { at..at + 1 } else { window[other].clone() });
            let [lower, upper] =
                [&a.lower[axis], &a.upper[axis]].map(|values| mean(&|row| values[row], &slab));
            t.lower.push(lower);
            t.upper.push(upper);
            t.diagonal.push(mean(&row_sum, &slab) - shared - lower - upper);
        }
        t
    })
}

/// Freezes the other coordinates at the centre, as Elman does; or averages over them, if the centre is untypical.
pub fn approximate(a: &Stencil) -> [Tridiagonal; 3] {
    let frozen = averaged(a, a.shape.0.map(|extent| (extent - 1) / 2..extent / 2 + 1));
    let mean = averaged(a, a.shape.0.map(|extent| 0..extent));
    let is_typical = |(frozen, mean): (&Tridiagonal, &Tridiagonal)| {
        (0.7 * mean.coupling()..=1.5 * mean.coupling()).contains(&frozen.coupling())
    };
    if frozen.iter().zip(&mean).all(is_typical) { frozen } else { mean }
}
