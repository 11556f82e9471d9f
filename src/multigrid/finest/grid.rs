//! The finest level of a structured grid: the order of its axes, its scale and signs, and its decoupled rows.

use super::Scaled;
use super::line::{convert_line, load_line};
use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Real, Shape, Team, inlined, lock, padded, push, refill};
use crate::matrix::{Direction, Stencil};
use crate::multigrid::parameters::finest::{DECOUPLED, MOST_COUPLINGS, NO_SINK};
use crate::network::Crossing;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Rows that follow one another in the level and in the matrix, and where their inverses start.
#[derive(Clone, Copy)]
struct DecoupledRun {
    at: usize,
    row: usize,
    first: usize,
    len: usize,
}

#[derive(Default)]
pub struct FinestGrid {
    /// The matrix's axis for each of the level's.
    axes: [usize; 3],
    extents: [usize; 3],
    /// The level holds the matrix times this power of two, with the sign that makes most diagonals positive.
    scale: f64,
    /// The level's indices of the rows with the other sign, which are negated.
    flipped: Vec<usize>,
    /// Decoupled rows, which are solved by division and left out of the cycle: in runs along the
    /// level's lines, and the inverses of their diagonals.
    decoupled: Vec<DecoupledRun>,
    inverses: Vec<f64>,
    /// Where each line's runs start; empty if there are none.
    run_starts: Vec<u32>,
    /// The couplings with them, which go to the right-hand side: f[row] += value r[column].
    eliminated: Vec<Entry>,
    /// For each line, bit i mod 64 for each row i that needs more than copying.
    special_lines: Vec<u64>,
}

impl FinestGrid {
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

    /// Fills the level and its links from the matrix. Returns whether convection is too strong for the smoother.
    pub fn load<T: Real>(
        &mut self,
        team: &Team,
        a: &Stencil,
        (scale, crossings): Scaled,
        level: &mut GridLevel<T>,
        links: &mut Vec<Entry<T>>,
    ) -> Result<bool> {
        self.scale = scale;
        let (strides, len) = (self.strides(), self.shape().0[0]);
        let sources: [&[f64]; 6] =
            std::array::from_fn(|at| &a.toward(Direction::new(self.axes[at / 2], at % 2 == 1))[..]);
        let mut special_lines = std::mem::take(&mut self.special_lines);
        refill(&mut special_lines, self.shape().0[1] * self.shape().0[2], 0)?;
        let (width, special_lines) = (self.shape().0[1], Mutex::new(special_lines));

        team.fill_lines(
            level.padded(),
            level.coefficients_mut(),
            #[inline(always)]
            |j, k, [sink, couplings @ ..]| {
                let start = j * strides[1] + k * strides[2];
                let special = if strides[0] == 1 {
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
                if special != 0 {
                    lock(&special_lines)[j + k * width] = special;
                }
            },
        );
        self.special_lines = std::mem::take(&mut lock(&special_lines));
        self.load_links(a, level, links)?;
        let rows =
            a.wraps.iter().map(|wrap| wrap.row).chain(crossings.iter().map(|entry| entry.row as usize));
        rows.for_each(|row| self.sum_row(a, row, Crossing::in_row(crossings, row), level));
        self.eliminated.clear();
        let [had_couplings, needs_upwinding] = self.treat_special_rows(a, crossings, level, links)?;
        if had_couplings || !a.is_mirrored() || !links.is_empty() {
            self.eliminate_decoupled(level, links)?;
        }
        level.is_symmetric = self.flipped.is_empty() && a.is_mirrored();
        Ok(needs_upwinding)
    }

    /// Sets the sink of a row that has entries off the grid.
    fn sum_row<T: Real>(&self, a: &Stencil, row: usize, crossings: &[Crossing], level: &mut GridLevel<T>) {
        let on_grid = a.lower.iter().chain(&a.upper).fold(a.center[row], |sum, values| sum + values[row]);
        let others = a
            .wraps_in(row..row + 1)
            .iter()
            .map(|wrap| wrap.value)
            .chain(crossings.iter().map(|entry| entry.value));
        let (sum, at) =
            (others.fold(on_grid, |sum, value| sum + value), level.padded().index(self.cell(row)));
        level.sink[at] =
            T::rounded(if sum.abs() <= NO_SINK * a.center[row].abs() { 0.0 } else { self.scale * sum });
    }

    /// The level's index of one of the matrix's rows, and what that is multiplied by; None if it is decoupled.
    pub fn locate<T: Real>(&self, row: usize) -> Option<(usize, f64)> {
        let at = padded::<T>(self.shape()).index(self.cell(row));
        let before = self.decoupled[..self.decoupled.partition_point(|run| run.at <= at)].last();
        let factor = if self.flipped.binary_search(&at).is_ok() { -self.scale } else { self.scale };
        before.is_none_or(|run| at >= run.at + run.len).then_some((at, factor))
    }

    fn load_links<T: Real>(
        &self,
        a: &Stencil,
        level: &mut GridLevel<T>,
        links: &mut Vec<Entry<T>>,
    ) -> Result {
        let padded = level.padded();
        links.clear();
        for wraps in a.wraps.chunk_by(|first, second| first.row == second.row) {
            let at = padded.index(self.cell(wraps[0].row));
            for wrap in wraps.iter().filter(|wrap| wrap.value != 0.0) {
                let (column, value) =
                    (padded.index(self.cell(wrap.column)), T::rounded(-self.scale * wrap.value));
                push(links, Entry { row: at, column, value })?;
            }
        }
        if self.axes[0] != 0 {
            links.sort_unstable_by_key(|link| (link.row, link.column));
        }
        Ok(())
    }

    /// In the special lines: negates the rows that have the other sign, and empties decoupled ones. Returns whether a
    /// decoupled row had any coupling on the grid, and whether some row is far from diagonally dominant.
    fn treat_special_rows<T: Real>(
        &mut self,
        a: &Stencil,
        crossings: &[Crossing],
        level: &mut GridLevel<T>,
        links: &mut [Entry<T>],
    ) -> Result<[bool; 2]> {
        let (Shape([len, width, _]), strides, padded) = (self.shape(), self.strides(), level.padded());
        let mut arrays = level.coefficients_mut();
        self.flipped.clear();
        self.decoupled.clear();
        self.inverses.clear();
        self.run_starts.clear();
        let (mut needs_upwinding, mut had_couplings) = (false, false);
        for (line, &special) in self.special_lines.iter().enumerate().filter(|line| *line.1 != 0) {
            let (j, k) = (line % width, line / width);
            let (first_row, first) = (j * strides[1] + k * strides[2], padded.index([0, j, k]));
            for (row, at) in (0..len)
                .filter(|i| special >> (i % 64) & 1 == 1)
                .map(|i| (first_row + i * strides[0], first + i))
            {
                let size =
                    (0..3).map(|axis| a.lower[axis][row].abs() + a.upper[axis][row].abs()).sum::<f64>();
                let is_heavy = size > MOST_COUPLINGS * a.center[row].abs();
                needs_upwinding |= is_heavy;
                if size <= DECOUPLED * a.center[row].abs()
                    && a.wraps_in(row..row + 1)
                        .iter()
                        .map(|wrap| wrap.value)
                        .chain(Crossing::in_row(crossings, row).iter().map(|entry| entry.value))
                        .all(|value| value.abs() <= DECOUPLED * a.center[row].abs())
                {
                    had_couplings |= size > 0.0;
                    let [sink, couplings @ ..] = &mut arrays;
                    sink[at] = T::zero();
                    couplings.iter_mut().filter(|_| size > 0.0).for_each(|array| array[at] = T::zero());
                    let inverse = if a.center[row].is_normal() { 1.0 / a.center[row] } else { 0.0 };
                    match self.decoupled.last_mut() {
                        Some(run) if at > first && (run.at + run.len, run.row + run.len) == (at, row) => {
                            run.len += 1
                        }
                        _ => push(
                            &mut self.decoupled,
                            DecoupledRun { at, row, first: self.inverses.len(), len: 1 },
                        )?,
                    }
                    push(&mut self.inverses, inverse)?;
                } else if self.scale * a.center[row] < 0.0 && !is_heavy {
                    arrays.iter_mut().for_each(|array| array[at] = -array[at]);
                    push(&mut self.flipped, at)?;
                }
            }
        }
        if !self.decoupled.is_empty() {
            refill(&mut self.run_starts, self.special_lines.len() + 1, 0)?;
            self.decoupled.iter().for_each(|run| self.run_starts[run.at / padded.0[0] + 1] += 1);
            (1..self.run_starts.len()).for_each(|line| self.run_starts[line] += self.run_starts[line - 1]);
        }
        links
            .iter_mut()
            .filter(|link| self.flipped.binary_search(&link.row).is_ok())
            .for_each(|link| link.value = -link.value);
        Ok([had_couplings, needs_upwinding])
    }

    /// A decoupled row's unknown is known, so a coupling with it becomes a sink and a term of the right-hand side.
    fn eliminate_decoupled<T: Real>(
        &mut self,
        level: &mut GridLevel<T>,
        links: &mut Vec<Entry<T>>,
    ) -> Result {
        let (strides, GridLevel { lower, upper, sink, .. }) = (level.padded().strides(), level);
        let mut eliminate = |at: usize, coupling: Option<&mut T>, decoupled: &Entry| {
            let Some(coupling) = coupling.filter(|coupling| !coupling.is_zero()) else { return Ok(()) };
            let coupling = std::mem::replace(coupling, T::zero());
            sink[at] += coupling;
            let value = Into::<f64>::into(coupling) * decoupled.value / self.scale.abs();
            push(&mut self.eliminated, Entry { row: at, column: decoupled.row, value })
        };
        let row_of = |run: &DecoupledRun, i: usize| Entry {
            row: run.row + i,
            column: run.at + i,
            value: self.inverses[run.first + i],
        };
        for decoupled in self.decoupled.iter().flat_map(|run| (0..run.len).map(move |i| row_of(run, i))) {
            let decoupled = &decoupled;
            for (axis, stride) in strides.into_iter().enumerate() {
                // Where these are no neighbours, the coupling points out of the box and is zero.
                let (after, before) = (decoupled.column + stride, decoupled.column.wrapping_sub(stride));
                eliminate(after, lower[axis].get_mut(after), decoupled)?;
                eliminate(before, upper[axis].get_mut(before), decoupled)?;
            }
        }
        let find = |at: usize| {
            let run = self.decoupled[..self.decoupled.partition_point(|run| run.at <= at)].last()?;
            (at < run.at + run.len).then(|| row_of(run, at - run.at))
        };
        links.retain(|link| find(link.row).is_none());
        for link in links.iter_mut() {
            find(link.column).map_or(Ok(()), |found| eliminate(link.row, Some(&mut link.value), &found))?;
        }
        Ok(())
    }

    /// The runs of decoupled rows in the level's line `(j, k)`.
    #[inline(always)]
    fn decoupled_in(&self, j: usize, k: usize) -> &[DecoupledRun] {
        let line = j + k * self.shape().0[1];
        self.run_starts
            .get(line..line + 2)
            .map_or(&[], |ends| &self.decoupled[ends[0] as usize..ends[1] as usize])
    }

    /// Sets f from r times `unit`, which is to bring r within the range of T. Returns whether r is anything but zero in the
    /// decoupled rows, as it seldom is.
    pub fn import<T: Real>(&self, team: &Team, r: &[f64], unit: f64, f: &mut [T]) -> bool {
        let has_decoupled_sources = AtomicBool::new(false);
        let (strides, len, factor) = (self.strides(), self.shape().0[0], unit.copysign(self.scale));
        team.fill_lines(
            padded::<T>(self.shape()),
            [f],
            #[inline(always)]
            |j, k, [f]| {
                let is_zero = |run: &DecoupledRun| {
                    r[run.row..][..run.len].iter().fold(true, |all, r| all & (*r == 0.0))
                };
                let r = &r[j * strides[1] + k * strides[2]..];
                if strides[0] == 1 {
                    convert_line(&mut f[..len], factor, r);
                } else {
                    f[..len]
                        .iter_mut()
                        .zip(r.iter().step_by(strides[0]))
                        .for_each(|(f, r)| *f = T::rounded(factor * r));
                }
                let first = (j + k * self.shape().0[1]) * f.len();
                for run in self.decoupled_in(j, k).iter().filter(|run| !is_zero(run)) {
                    f[run.at - first..][..run.len].fill(T::zero());
                    has_decoupled_sources.store(true, Relaxed);
                }
            },
        );
        self.flipped.iter().for_each(|at| f[*at] = -f[*at]);
        let has_decoupled_sources = has_decoupled_sources.into_inner();
        for entry in self.eliminated.iter().take_while(|_| has_decoupled_sources) {
            f[entry.row] += T::rounded(entry.value * (unit * r[entry.column]));
        }
        has_decoupled_sources
    }

    /// Sets z from the level's `solution` for an f imported with this `unit`, and from r if that is nonzero in decoupled rows.
    pub fn export<T: Real>(&self, team: &Team, solution: &[T], unit: f64, r: Option<&[f64]>, z: &mut [f64]) {
        let ours = padded::<T>(self.shape()).strides();
        let strides = [0, 1, 2].map(|axis| ours[self.axes.iter().position(|own| *own == axis).unwrap_or(0)]);
        let (factor, is_in_order) = (self.scale.abs() / unit, self.axes == [0, 1, 2]);
        let divide = inlined(
            #[inline(always)]
            |&DecoupledRun { row, first, len, .. }: &DecoupledRun, z: &mut [f64]| match r {
                Some(r) => z
                    .iter_mut()
                    .zip(r[row..][..len].iter().zip(&self.inverses[first..]))
                    .for_each(|(z, (r, inverse))| *z = r * inverse),
                None => z[..len].fill(0.0),
            },
        );
        team.fill_lines(
            Shape(self.extents),
            [z],
            #[inline(always)]
            |j, k, [z]| {
                let solution = &solution[j * strides[1] + k * strides[2]..];
                if strides[0] == 1 {
                    convert_line(z, factor, solution);
                } else {
                    z.iter_mut()
                        .zip(solution.iter().step_by(strides[0]))
                        .for_each(|(z, found)| *z = factor * Into::<f64>::into(*found));
                }
                if is_in_order {
                    let first = (j + k * self.extents[1]) * z.len();
                    for run in self.decoupled_in(j, k) {
                        divide(run, &mut z[run.row - first..]);
                    }
                }
            },
        );
        self.decoupled.iter().take_while(|_| !is_in_order).for_each(|run| divide(run, &mut z[run.row..]));
    }
}
