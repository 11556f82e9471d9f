//! Between the matrix and the finest level: the order of axes, scale, sign, and rows that stand alone.

use super::tier::{Tier, Wrap};
use crate::error::Result;
use crate::kernel::{Entry, Real, Shape, Team, lock, padded, push};
use crate::matrix::{Direction, Stencil, sample};
use std::sync::Mutex;

/// A row whose couplings are this much smaller than its diagonal, such as a pinned or blocked cell's, is
/// solved by division and left out of the cycle.
const ALONE: f64 = 1e-9;
/// With a row whose couplings outweigh its diagonal this much, the smoother would be unstable.
const OVERWHELMED: f64 = 2.0;
/// A row sum this much smaller than the diagonal is rounding.
const NO_SINK: f64 = 8.0 * f64::EPSILON;

#[derive(Default)]
pub struct Finest {
    /// The matrix's axis for each of the level's.
    axes: [usize; 3],
    extents: [usize; 3],
    /// The level holds the matrix times this power of two, with the sign that makes most diagonals positive.
    scale: f64,
    /// The level's indices of the rows with the other sign, which are negated.
    flipped: Vec<usize>,
    /// Rows that stand alone: the matrix's index, the level's, and the inverse of the diagonal.
    alone: Vec<Entry>,
    /// What they feed to their neighbours: f[row] += value r[column].
    feeds: Vec<Entry>,
}

/// A power of two near `size`.
pub fn power_near(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.abs().to_bits() & f64::INFINITY.to_bits()) } else { 1.0 }
}

impl Finest {
    /// Short lines waste the vector unit, so a short first axis changes places with the longest. The
    /// factorization is the same in any order of axes.
    pub fn new(Shape(extents): Shape) -> Self {
        let longest = if extents[2] > extents[1] { 2 } else { 1 };
        let axes = if extents[0] < 16 && extents[longest] >= 3 * extents[0] {
            [longest, 0, 3 - longest]
        } else {
            [0, 1, 2]
        };
        Self { axes, extents, ..Self::default() }
    }

    pub fn fits(&self, a: &Stencil) -> bool {
        self.extents == a.shape.0
    }

    pub fn shape(&self) -> Shape {
        Shape(self.axes.map(|axis| self.extents[axis]))
    }

    /// The matrix's strides along the level's axes.
    fn strides(&self) -> [usize; 3] {
        self.axes.map(|axis| Shape(self.extents).strides()[axis])
    }

    fn cell(&self, row: usize) -> [usize; 3] {
        let cell = Shape(self.extents).coordinates(row);
        self.axes.map(|axis| cell[axis])
    }

    /// Fills the finest tier from the matrix.
    pub fn load<T: Real>(&mut self, team: &Team, a: &Stencil, tier: &mut Tier<T>) -> Result {
        self.scale = scale_of(a);
        let (scale, strides, len) = (self.scale, self.strides(), self.shape().0[0]);
        let sources: [&[f64]; 6] =
            std::array::from_fn(|at| &a.toward(Direction::new(self.axes[at / 2], at % 2 == 1))[..]);
        let odd_lines = Mutex::new(Ok(Vec::new()));

        team.fill_lines(
            tier.level.padded(),
            tier.level.coefficients_mut(),
            #[inline(always)]
            |j, k, [sink, couplings @ ..]| {
                let start = j * strides[1] + k * strides[2];
                let is_odd = if strides[0] == 1 {
                    load_line(
                        scale,
                        &a.center[start..][..len],
                        sources.map(|source| &source[start..][..len]),
                        1,
                        sink,
                        couplings,
                    )
                } else {
                    let span = start..start + (len - 1) * strides[0] + 1;
                    load_line(
                        scale,
                        &a.center[span.clone()],
                        sources.map(|source| &source[span.clone()]),
                        strides[0],
                        sink,
                        couplings,
                    )
                };
                if is_odd && let odd @ Ok(_) = &mut *lock(&odd_lines) {
                    *odd = std::mem::replace(odd, Ok(Vec::new()))
                        .and_then(|mut list| push(&mut list, start).map(|()| list));
                }
            },
        );
        let mut odd_lines = std::mem::replace(&mut *lock(&odd_lines), Ok(Vec::new()))?;
        odd_lines.sort_unstable();
        self.load_wraps(a, tier)?;
        self.treat_odd_rows(
            a,
            tier,
            odd_lines.iter().flat_map(|start| (0..len).map(move |i| start + i * strides[0])),
        )
    }

    fn load_wraps<T: Real>(&self, a: &Stencil, tier: &mut Tier<T>) -> Result {
        tier.wraps.clear();
        for wraps in a.wraps.chunk_by(|first, second| first.row == second.row) {
            let (row, cell) = (wraps[0].row, self.cell(wraps[0].row));
            let on_grid = a.lower.iter().chain(&a.upper).fold(a.center[row], |sum, values| sum + values[row]);
            let sum = wraps.iter().fold(on_grid, |sum, wrap| sum + wrap.value);
            let at = tier.level.padded().index(cell);
            tier.level.sink[at] =
                T::rounded(if sum.abs() <= NO_SINK * a.center[row].abs() { 0.0 } else { self.scale * sum });
            for wrap in wraps.iter().filter(|wrap| wrap.value != 0.0) {
                push(
                    &mut tier.wraps,
                    Wrap { cell, other: self.cell(wrap.column), coupling: -self.scale * wrap.value },
                )?;
            }
        }
        Ok(())
    }

    /// Negates those of `rows` that have the other sign, takes out those that stand alone, and tames convection.
    fn treat_odd_rows<T: Real>(
        &mut self,
        a: &Stencil,
        tier: &mut Tier<T>,
        rows: impl Iterator<Item = usize>,
    ) -> Result {
        let (shape, padded) = (self.shape(), tier.level.padded());
        let mut arrays = tier.level.coefficients_mut();
        self.flipped.clear();
        self.alone.clear();
        self.feeds.clear();
        let mut is_overwhelmed = false;
        for row in rows {
            let size = a.lower.iter().chain(&a.upper).map(|values| values[row].abs()).sum::<f64>();
            is_overwhelmed |= size > OVERWHELMED * a.center[row].abs();
            let is_alone = size <= ALONE * a.center[row].abs()
                && a.wraps_in(row..row + 1).iter().all(|wrap| wrap.value == 0.0);
            if is_alone {
                let at = padded.index(self.cell(row));
                arrays.iter_mut().for_each(|array| array[at] = T::zero());
                let inverse = if a.center[row].is_normal() { 1.0 / a.center[row] } else { 0.0 };
                push(&mut self.alone, Entry { row, column: at, value: inverse })?;
            } else if self.scale * a.center[row] < 0.0 {
                let at = padded.index(self.cell(row));
                arrays.iter_mut().for_each(|array| array[at] = -array[at]);
                push(&mut self.flipped, at)?;
            }
        }
        self.flipped.sort_unstable();
        self.alone.sort_unstable_by_key(|alone| alone.column);

        // To a neighbour, a row that stands alone is a boundary value.
        let mut feed = |sink: &mut [T], at: usize, coupling: T, alone: &Entry| {
            sink[at] += coupling;
            push(
                &mut self.feeds,
                Entry {
                    row: at,
                    column: alone.row,
                    value: Into::<f64>::into(coupling) * alone.value / self.scale.abs(),
                },
            )
        };
        for alone in &self.alone {
            let cell = padded.coordinates(alone.column);
            for direction in
                Direction::ALL.into_iter().filter(|direction| direction.neighbor(shape, cell).is_some())
            {
                let at = direction.neighbor(padded, cell).expect("padding only adds cells");
                let coupling = std::mem::replace(&mut arrays[direction.opposite().array()][at], T::zero());
                if !coupling.is_zero() {
                    feed(arrays[0], at, coupling, alone)?;
                }
            }
        }
        for wrap in &mut tier.wraps {
            if self.flipped.binary_search(&padded.index(wrap.cell)).is_ok() {
                wrap.coupling = -wrap.coupling;
            }
            if let Ok(found) =
                self.alone.binary_search_by_key(&padded.index(wrap.other), |alone| alone.column)
            {
                feed(
                    arrays[0],
                    padded.index(wrap.cell),
                    T::rounded(std::mem::take(&mut wrap.coupling)),
                    &self.alone[found],
                )?;
            }
        }
        if is_overwhelmed {
            super::coarsen::upwind(&mut tier.level);
        }
        Ok(())
    }

    /// Sets f from r times `unit`, which is to bring r within the range of T.
    pub fn import<T: Real>(&self, team: &Team, r: &[f64], unit: f64, f: &mut [T]) {
        let (strides, len, factor) = (self.strides(), self.shape().0[0], unit.copysign(self.scale));
        team.fill_lines(
            padded::<T>(self.shape()),
            [f],
            #[inline(always)]
            |j, k, [f]| {
                let r = &r[j * strides[1] + k * strides[2]..];
                if strides[0] == 1 {
                    f.iter_mut().zip(&r[..len]).for_each(|(f, r)| *f = T::rounded(factor * r));
                } else {
                    f[..len]
                        .iter_mut()
                        .zip(r.iter().step_by(strides[0]))
                        .for_each(|(f, r)| *f = T::rounded(factor * r));
                }
            },
        );
        self.flipped.iter().for_each(|at| f[*at] = -f[*at]);
        self.alone.iter().for_each(|alone| f[alone.column] = T::zero());
        self.feeds.iter().for_each(|feed| f[feed.row] += T::rounded(feed.value * (unit * r[feed.column])));
    }

    /// Sets z from the level's `solution` for an f imported with this `unit`.
    pub fn export<T: Real>(&self, team: &Team, solution: &[T], unit: f64, r: &[f64], z: &mut [f64]) {
        let ours = padded::<T>(self.shape()).strides();
        let strides = [0, 1, 2].map(|axis| ours[self.axes.iter().position(|own| *own == axis).unwrap_or(0)]);
        let factor = self.scale.abs() / unit;
        team.fill_lines(
            Shape(self.extents),
            [z],
            #[inline(always)]
            |j, k, [z]| {
                let solution = &solution[j * strides[1] + k * strides[2]..];
                if strides[0] == 1 {
                    z.iter_mut().zip(solution).for_each(|(z, found)| *z = factor * Into::<f64>::into(*found));
                } else {
                    z.iter_mut()
                        .zip(solution.iter().step_by(strides[0]))
                        .for_each(|(z, found)| *z = factor * Into::<f64>::into(*found));
                }
            },
        );
        self.alone.iter().for_each(|alone| z[alone.row] = alone.value * r[alone.row]);
    }
}

/// One over a power of two near the median diagonal of some coupled rows, with its sign.
fn scale_of(a: &Stencil) -> f64 {
    let n = a.shape.cells();
    let is_coupled = |row: &usize| {
        a.lower.iter().chain(&a.upper).any(|values| values[*row].abs() > ALONE * a.center[*row].abs())
    };
    let mut diagonals: Vec<f64> = sample(n, 101).filter(is_coupled).map(|row| a.center[row]).collect();
    diagonals.sort_by(f64::total_cmp);
    let median = diagonals
        .get(diagonals.len() / 2)
        .copied()
        .or_else(|| (0..n).find(is_coupled).map(|row| a.center[row]));
    median.map_or(1.0, |median| (1.0 / power_near(median)).copysign(median))
}

/// Row sums are formed before rounding, since they are small differences. Returns whether a row is odd.
#[inline(always)]
fn load_line<T: Real>(
    scale: f64,
    center: &[f64],
    entries: [&[f64]; 6],
    stride: usize,
    sink: &mut [T],
    couplings: [&mut [T]; 6],
) -> bool {
    let len = center.len().div_ceil(stride);
    let mut is_odd = false;
    for (i, sink) in sink[..len].iter_mut().enumerate() {
        let (diagonal, mut sum, mut size) = (scale * center[i * stride], 0.0, 0.0);
        for entries in entries {
            (sum, size) = (sum + entries[i * stride], size + entries[i * stride].abs());
        }
        let sum = diagonal + scale * sum;
        *sink = T::rounded(if sum.abs() <= NO_SINK * diagonal.abs() { 0.0 } else { sum });
        is_odd |= (scale.abs() * size > OVERWHELMED * diagonal) | (scale.abs() * size <= ALONE * diagonal);
    }
    for (couplings, entries) in couplings.into_iter().zip(entries) {
        couplings[..len]
            .iter_mut()
            .enumerate()
            .for_each(|(i, coupling)| *coupling = T::rounded(-scale * entries[i * stride]));
    }
    is_odd
}
