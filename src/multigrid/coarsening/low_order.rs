//! A low-order (auxiliary) operator: a stencil of 9, 19 or 27 points is replaced by one of five or seven, on the same cells.
//!
//! A coupling across an edge or a corner is added to the faces that it crosses, half at each of its ends. That keeps the
//! conductance along each axis, and drops the mixed derivatives. The two matrices then agree on smooth errors if the cells
//! are nearly orthogonal, and the smoother removes the other errors.

use super::{Coarsening, Outcome, Request};
use crate::error::Result;
use crate::kernel::{GridLevel, Real, Shape, refill};
use crate::matrix::{Run, sample, wide_shape};
use crate::multigrid::level::{Graph, LevelMatrix, RowGraph, Setup, Storage};
use crate::multigrid::parameters::low_order::*;
use crate::multigrid::transfer::{Identity, Transfer};

/// A row's couplings by their steps along the axes: 9 (dz + 1) + 3 (dy + 1) + dx + 1. The last is for all others.
type Cube = [f64; 28];
const MIDDLE: usize = 13;
const BEYOND: u8 = 27;

/// Up to this share of a diagonal entry may be rounding in single precision.
const ROUNDING: f64 = 1e-6;

#[derive(Default)]
pub struct LowOrder {
    /// The place in a `Cube` for each offset from the diagonal, counted from the least.
    corners: Vec<u8>,
    /// Those offsets that a whole row has.
    offsets: Vec<u32>,
    /// By row, whether it is left to the smoother; empty if none is.
    is_out: Vec<bool>,
    shape: Option<Shape>,
    transfer: Identity,
}

impl<T: Real> Coarsening<T> for LowOrder {
    fn coarsen(
        &mut self,
        setup: &mut Setup,
        request: Request,
        fine: &LevelMatrix<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Outcome>> {
        if setup.depth > 0 || fine.is_distributed || !matches!(fine.storage, Storage::Sliced(..)) {
            return Ok(None);
        }
        let a = RowGraph { rows: setup.borrowed.unwrap_or(&fine.rows), sums: &fine.sums };
        let Some(shape) = wide_shape(a.rows) else { return Ok(None) };
        if !self.suits(a, shape)? {
            return Ok(None);
        }
        let (grid, links) = coarse.as_grid(shape)?;
        links.clear();
        let is_unchanged = self.shape.replace(shape) == Some(shape) && request.may_keep;
        Ok(self.fill(a, fine.places(), grid)?.then_some(Outcome { is_unchanged, ..Outcome::default() }))
    }

    fn transfer(&self, _: usize) -> &dyn Transfer<T> {
        &self.transfer
    }
}

/// The sums over the lower and the upper side, for each axis.
#[inline(always)]
fn sides(cube: &Cube) -> [[f64; 2]; 3] {
    let layer = |z: usize| -> [f64; 9] { std::array::from_fn(|at| cube[9 * z + at]) };
    let [below, level, above] = [layer(0), layer(1), layer(2)];
    let flat: [f64; 9] = std::array::from_fn(|at| below[at] + level[at] + above[at]);
    let three =
        |of: &[f64; 9], first: usize, step: usize| of[first] + of[first + step] + of[first + 2 * step];
    let nine = |of: &[f64; 9]| three(of, 0, 3) + three(of, 1, 3) + three(of, 2, 3);
    [
        [three(&flat, 0, 3), three(&flat, 2, 3)],
        [three(&flat, 0, 1), three(&flat, 6, 1)],
        [nine(&below), nine(&above)],
    ]
}

/// Whether some coupling passes diagonally between neighbours that are left to the smoother. `is_shut` marks those.
fn squeezes_through(cube: &Cube, is_shut: [[bool; 2]; 3]) -> bool {
    let is_barred = |at: usize| {
        let steps = Shape([3; 3]).coordinates(at);
        (0..3).all(|axis| steps[axis] == 1 || is_shut[axis][steps[axis] / 2])
    };
    is_shut != [[false; 2]; 3] && (0..27).any(|at| cube[at] != 0.0 && is_barred(at))
}

/// Sets negative couplings to zero. Returns the mean over the cells of their couplings' sum over their diagonal in `a`.
/// None if that ratio is too large for some cell, or if more was clipped from a cell than its sink.
fn clip_negative<T: Real>(a: RowGraph, grid: &mut GridLevel<T>) -> Option<f64> {
    let (shape, padded, mut stiffness, mut count) = (grid.shape, grid.padded(), 0.0, 0.0);
    let [sinks, couplings @ ..] = &mut grid.coefficients_mut();
    for first in (0..shape.cells()).step_by(shape.0[0]) {
        for (row, at) in (first..first + shape.0[0]).zip(padded.index(shape.coordinates(first))..) {
            let (diagonal, mut kept, mut cut) = (a.diagonal(row).max(0.0), 0.0, 0.0);
            for values in couplings.iter_mut() {
                let value = values[at];
                values[at] = if value > T::zero() { value } else { T::zero() };
                (kept, cut) = (kept + values[at].into(), cut + (values[at] - value).into());
            }
            if !(kept <= STIFFEST * diagonal && cut <= sinks[at].into() + ROUNDING * diagonal) {
                return None;
            }
            if kept > 0.0 {
                (stiffness, count) = (stiffness + kept / diagonal, count + 1.0);
            }
        }
    }
    Some(stiffness / f64::max(count, 1.0))
}

impl LowOrder {
    /// Row i with these values, and the sum of those that point at unknowns which are left out.
    #[inline(always)]
    fn cube(&self, a: RowGraph, i: usize, values: &[f64]) -> (Cube, f64) {
        let (span, mut cube, mut to_sink) = (a.rows.span(i), [0.0; 28], 0.0);
        let (columns, values) = (&a.rows.pattern().1[span.clone()], &values[span]);
        let least = i.wrapping_sub(self.corners.len() / 2);
        let agrees = |all, (j, offset): (&u32, &u32)| all & (j.wrapping_sub(least as u32) == *offset);
        if let Ok(whole) = <&[f64; 27]>::try_from(values)
            && self.offsets.len() == 27
            && columns.iter().zip(&self.offsets).fold(true, agrees)
            && (self.is_out.is_empty() || !columns.iter().any(|j| self.is_out[*j as usize]))
        {
            cube[..27].copy_from_slice(whole);
            cube[MIDDLE] = 0.0;
            return (cube, 0.0);
        }
        for (&j, &value) in columns.iter().zip(values) {
            match self.corners.get((j as usize).wrapping_sub(least)).map_or(BEYOND, |corner| *corner) {
                _ if self.is_out.get(j as usize) == Some(&true) => to_sink += value,
                corner @ ..BEYOND => cube[usize::from(corner)] = value,
                _ => cube[usize::from(BEYOND)] += value.abs(),
            }
        }
        cube[MIDDLE] = 0.0;
        (cube, to_sink)
    }

    /// Prepares for a box of this shape. Returns false if too many rows have a strong coupling across an edge or a corner.
    fn suits(&mut self, a: RowGraph, shape: Shape) -> Result<bool> {
        let layers = if shape.0[2] > 1 { 0..27 } else { 9..18 };
        let offset = |corner: usize| shape.index(Shape([3; 3]).coordinates(corner));
        refill(&mut self.corners, offset(layers.end - 1) - offset(layers.start) + 1, BEYOND)?;
        layers.clone().for_each(|corner| self.corners[offset(corner) - offset(layers.start)] = corner as u8);
        self.offsets.clear();
        self.offsets.extend(layers.clone().map(|corner| (offset(corner) - offset(layers.start)) as u32));
        self.is_out.clear();
        let rows = || sample(a.order(), 200).filter(|i| !a.is_left_to_smoother(*i));
        let is_oblique = |i: &usize| {
            let cube = self.cube(a, *i, a.rows.values()).0;
            (0..27).any(|at| {
                ![1, 3, 9].contains(&MIDDLE.abs_diff(at)) && a.unit() * cube[at] > OBLIQUE * a.diagonal(*i)
            })
        };
        Ok((rows().filter(is_oblique).count() as f64) < MOST_OBLIQUE * rows().count() as f64)
    }

    /// Fills the grid from `a`, whose rows lie at these `places`. Returns whether the grid is like `a`.
    fn fill<T: Real>(&mut self, a: RowGraph, places: &[u32], grid: &mut GridLevel<T>) -> Result<bool> {
        let (shape, padded, half) = (grid.shape, grid.padded(), 0.5 * a.unit());
        let has_some_out = (0..a.order()).any(|i| a.is_left_to_smoother(i));
        refill(&mut self.is_out, if has_some_out { a.order() } else { 0 }, false)?;
        self.is_out.iter_mut().enumerate().for_each(|(i, is_out)| *is_out = a.is_left_to_smoother(i));
        self.transfer.runs.clear();
        grid.coefficients_mut().into_iter().for_each(|array| array.fill(T::zero()));
        grid.is_symmetric = a.is_symmetric();

        for (i, cell) in shape.each_cell().enumerate() {
            if self.is_out.get(i) == Some(&true) {
                continue;
            }
            let ((cube, to_sink), at) = (self.cube(a, i, a.rows.values()), padded.index(cell));
            let is_shut = shape.strides().map(|stride| {
                [i.wrapping_sub(stride), i + stride].map(|j| self.is_out.get(j) == Some(&true))
            });
            if cube[usize::from(BEYOND)] != 0.0 || squeezes_through(&cube, is_shut) {
                return Ok(false);
            }
            let forth = sides(&cube);
            let back = if a.is_symmetric() { forth } else { sides(&self.cube(a, i, &a.sums.mirrors).0) };
            grid.sink[at] = T::rounded((a.sink(i) + a.unit() * to_sink).max(-0.5 * ROUNDING * a.diagonal(i)));
            for axis in 0..3 {
                let (lower, upper) = (&mut grid.lower[axis], &mut grid.upper[axis]);
                let ([first, last], stride) =
                    ([cell[axis] == 0, cell[axis] + 1 == shape.0[axis]], padded.strides()[axis]);
                if first && forth[axis][0] != 0.0 || last && forth[axis][1] != 0.0 {
                    return Ok(false);
                }
                // The cell before has left its halves of the face between them.
                if !first && !is_shut[axis][0] {
                    lower[at] += T::rounded(half * forth[axis][0]);
                    upper[at - stride] += T::rounded(half * back[axis][0]);
                }
                if !last && !is_shut[axis][1] {
                    (upper[at], lower[at + stride]) =
                        (T::rounded(half * forth[axis][1]), T::rounded(half * back[axis][1]));
                }
            }
            Run { ours: at, theirs: places[i] as usize, len: 1 }.add_to(&mut self.transfer.runs)?;
        }
        let stiffness = clip_negative(a, grid);
        self.transfer.weight = 1.0 + OVER_CORRECTION * (stiffness.unwrap_or(1.0) - 1.0).max(0.0);
        Ok(stiffness.is_some())
    }
}
