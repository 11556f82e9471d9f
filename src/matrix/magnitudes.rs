//! The binary exponents of a matrix's couplings and row sums, which show a large change in any of them.

use super::{Matrix, Stored};
use crate::error::Result;
use crate::kernel::{Team, refill};

/// A change counts if it moves an exponent by more than this: never if by a factor of 256, always if by 512.
const MOST_BITS: u8 = 8;
/// A row sum below this share of the diagonal may be rounding in single precision, and counts as this share.
const LEAST_SUM: f64 = 1e-6;
/// So many rows are summed at a time, while they are in cache.
const STRETCH: usize = 512;

/// A byte for each coupling and each row.
#[derive(Default)]
pub struct Magnitudes {
    /// The values are multiplied by this, which brings them within the range of single precision.
    scale: f64,
    bytes: Vec<u8>,
}

/// The exponent in single precision.
#[inline(always)]
fn byte(value: f64, scale: f64) -> u8 {
    (((scale * value) as f32).to_bits() >> 23) as u8
}

/// Shows `visit` the couplings and the row sums, some at a time, and always in the same order.
#[inline(always)]
fn each_stretch(team: &Team, matrix: &Matrix, mut visit: impl FnMut(&[f64])) {
    let (a, mut sums) = (matrix.stored().expect("the entries are stored"), [0.0; STRETCH]);
    let (mut crossings, mut largest) = (matrix.crossings().iter().peekable(), [0.0; STRETCH]);
    for start in (0..a.order()).step_by(STRETCH) {
        let rows = start..a.order().min(start + STRETCH);
        let (sums, largest) = (&mut sums[..rows.len()], &mut largest[..rows.len()]);
        let sizes = match a {
            Stored::Grid(a) => {
                sums.copy_from_slice(&a.center[rows.clone()]);
                for axis in 0..a.dimensions() {
                    let [lower, upper] = [&a.lower[axis][rows.clone()], &a.upper[axis][rows.clone()]];
                    sums.iter_mut().zip(lower.iter().zip(upper)).for_each(|(sum, (l, u))| *sum += l + u);
                    if !a.is_mirrored() {
                        visit(lower);
                    }
                    visit(upper);
                }
                for wrap in a.wraps_in(rows.clone()) {
                    sums[wrap.row - start] += wrap.value;
                    visit(&[wrap.value]);
                }
                &a.center[rows.clone()]
            }
            Stored::General(a, _) => {
                visit(&a.values()[a.span(start).start..a.span(rows.end - 1).end]);
                a.summarise(team, rows.clone(), |at, sum, size| (sums[at], largest[at]) = (sum, size));
                &*largest
            }
        };
        while let Some(entry) = crossings.next_if(|entry| rows.contains(&(entry.row as usize))) {
            sums[entry.row as usize - start] += entry.value;
            visit(&[entry.value]);
        }
        sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum = sum.abs() + LEAST_SUM * size.abs());
        visit(sums);
    }
}

/// How many values that is.
fn count(matrix: &Matrix) -> usize {
    let own = match matrix.stored().expect("the entries are stored") {
        Stored::Grid(a) => {
            let sides = if a.is_mirrored() { 1 } else { 2 };
            a.shape.cells() * (sides * a.dimensions() + 1) + a.wraps.len()
        }
        Stored::General(a, _) => a.values().len() + a.height(),
    };
    own + matrix.crossings().len()
}

impl Magnitudes {
    pub fn take(&mut self, team: &Team, a: &Matrix) -> Result {
        refill(&mut self.bytes, count(a), 0)?;
        self.scale = (2f64.powi(64) / a.typical_entry()).min(f64::MAX);
        let (scale, mut rest) = (self.scale, &mut self.bytes[..]);
        team.vectorize(
            #[inline(always)]
            || {
                each_stretch(
                    team,
                    a,
                    #[inline(always)]
                    |values| {
                        let bytes = rest.split_off_mut(..values.len()).expect("they were counted");
                        bytes.iter_mut().zip(values).for_each(|(old, value)| *old = byte(*value, scale));
                    },
                )
            },
        );
        Ok(())
    }

    /// Whether some coupling or row sum of `a` differs much from what was taken.
    pub fn differ_from(&self, team: &Team, a: &Matrix) -> bool {
        if self.bytes.len() != count(a) {
            return true;
        }
        let (scale, mut rest, mut most) = (self.scale, &self.bytes[..], 0);
        team.vectorize(
            #[inline(always)]
            || {
                each_stretch(
                    team,
                    a,
                    #[inline(always)]
                    |values| {
                        let bytes = rest.split_off(..values.len()).expect("they were counted");
                        let changes =
                            bytes.iter().zip(values).map(|(old, value)| old.abs_diff(byte(*value, scale)));
                        most = changes.fold(most, u8::max);
                    },
                )
            },
        );
        most > MOST_BITS
    }
}
