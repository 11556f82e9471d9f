//! Seven-point matrices, stored by diagonals.

use crate::error::Result;
use crate::kernel::{Buffer, Diagonal, Entry, Shape, Team};
use std::ops::Range;
use std::sync::OnceLock;

/// A matrix on a box of cells. Axes of extent one come last.
///
/// Each array holds, per cell, that row's entry; an entry that would point out of the box is zero.
pub struct Stencil {
    pub shape: Shape,
    pub center: Buffer,
    pub lower: [Buffer; 3],
    pub upper: [Buffer; 3],
    /// Entries off the seven diagonals, such as those around a periodic axis, by ascending row.
    pub wraps: Vec<Entry>,
    /// The answer of `is_mirrored` for the present values.
    mirrored: OnceLock<bool>,
}

/// One of a cell's six neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Direction(u8);

impl Direction {
    /// In the order of a caller's arrays: lower1, upper1, lower2, upper2, lower3, upper3.
    pub const ALL: [Self; 6] = [Self(0), Self(1), Self(2), Self(3), Self(4), Self(5)];

    pub fn new(axis: usize, upper: bool) -> Self {
        Self(2 * axis as u8 + u8::from(upper))
    }

    pub fn axis(self) -> usize {
        usize::from(self.0 / 2)
    }

    pub fn is_upper(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The place of this direction's array among the seven, which start with the centre.
    pub fn array(self) -> usize {
        usize::from(self.0) + 1
    }

    /// The coordinate of the cells that have no neighbour this way.
    pub fn edge(self, shape: Shape) -> usize {
        if self.is_upper() { shape.0[self.axis()] - 1 } else { 0 }
    }

    /// The neighbour's index, unless it is outside the box.
    pub fn neighbor(self, shape: Shape, cell: [usize; 3]) -> Option<usize> {
        let (index, stride) = (shape.index(cell), shape.strides()[self.axis()]);
        (cell[self.axis()] != self.edge(shape))
            .then(|| if self.is_upper() { index + stride } else { index - stride })
    }
}

impl Stencil {
    pub fn zeros(shape: Shape) -> Result<Self> {
        let [center, l1, u1, l2, u2, l3, u3] = Buffer::array(shape.cells())?;
        let (lower, upper) = ([l1, l2, l3], [u1, u2, u3]);
        Ok(Self { shape, center, lower, upper, wraps: Vec::new(), mirrored: OnceLock::new() })
    }

    /// How many axes are longer than one cell.
    pub fn dimensions(&self) -> usize {
        self.shape.0.iter().filter(|extent| **extent > 1).count()
    }

    pub fn toward(&self, direction: Direction) -> &Buffer {
        &(if direction.is_upper() { &self.upper } else { &self.lower })[direction.axis()]
    }

    pub fn toward_mut(&mut self, direction: Direction) -> &mut Buffer {
        self.mirrored.take();
        &mut (if direction.is_upper() { &mut self.upper } else { &mut self.lower })[direction.axis()]
    }

    /// The seven arrays in a caller's order.
    pub fn arrays_mut(&mut self) -> [&mut Buffer; 7] {
        self.mirrored.take();
        let ([l1, l2, l3], [u1, u2, u3]) = (&mut self.lower, &mut self.upper);
        [&mut self.center, l1, u1, l2, u2, l3, u3]
    }

    /// Zeroes the entries that point out of the box.
    pub fn clear_outward_entries(&mut self) {
        let shape = self.shape;
        for direction in Direction::ALL.into_iter().take(2 * self.dimensions()) {
            let stride = shape.strides()[direction.axis()];
            for block in self.toward_mut(direction).chunks_exact_mut(stride * shape.0[direction.axis()]) {
                block[stride * direction.edge(shape)..][..stride].fill(0.0);
            }
        }
    }

    /// Whether each entry of the lower diagonals passes `agree` with its mirror in the upper ones.
    pub fn faces_agree(&self, agree: impl Fn(f64, f64) -> bool) -> bool {
        // A stretch at a time, so that the loop has no exit to keep it from being vectorised.
        let faces = |axis: usize| {
            self.upper[axis].chunks(512).zip(self.lower[axis][self.shape.strides()[axis]..].chunks(512))
        };
        (0..3)
            .flat_map(faces)
            .all(|(upper, lower)| upper.iter().zip(lower).fold(true, |all, (a, b)| all & agree(*a, *b)))
    }

    /// Whether the seven diagonals are exactly symmetric. Once that is known, products read only four of them.
    pub fn is_mirrored(&self) -> bool {
        *self.mirrored.get_or_init(|| self.faces_agree(|a, b| a == b))
    }

    /// Whether the seven diagonals hold every nonzero entry.
    pub fn is_plain(&self) -> bool {
        self.wraps.iter().all(|wrap| wrap.value == 0.0)
    }

    #[inline]
    pub fn is_empty_row(&self, row: usize) -> bool {
        self.center[row] == 0.0
            && self.lower.iter().chain(&self.upper).all(|values| values[row] == 0.0)
            && self.wraps_in(row..row + 1).iter().all(|wrap| wrap.value == 0.0)
    }

    pub fn wraps_in(&self, rows: Range<usize>) -> &[Entry] {
        let before = |row| self.wraps.partition_point(|wrap| wrap.row < row);
        &self.wraps[before(rows.start)..before(rows.end)]
    }

    /// The centre, and then both sides along each axis that is longer than one cell.
    pub fn diagonals(&self) -> [Diagonal<'_>; 7] {
        let mut diagonals = [Diagonal { offset: 0, values: &self.center, is_by_column: false }; 7];
        let (dimensions, is_by_column) = (self.dimensions(), self.mirrored.get() == Some(&true));
        let lower = if is_by_column { &self.upper } else { &self.lower };
        for axis in 0..dimensions {
            let stride = self.shape.strides()[axis] as isize;
            diagonals[2 * axis + 1] = Diagonal { offset: -stride, values: &lower[axis], is_by_column };
            diagonals[2 * axis + 2] =
                Diagonal { offset: stride, values: &self.upper[axis], is_by_column: false };
        }
        diagonals
    }

    /// The elements `rows` of A x or A' x, for `V` vectors at once.
    pub fn product<const V: usize>(
        &self,
        team: &Team,
        transpose: bool,
        rows: Range<usize>,
        x: [&[f64]; V],
        mut y: [&mut [f64]; V],
    ) {
        team.diagonal_product(
            &self.diagonals()[..2 * self.dimensions() + 1],
            transpose,
            rows.clone(),
            x,
            y.each_mut().map(|y| &mut **y),
        );
        for wrap in if transpose { &self.wraps } else { self.wraps_in(rows.clone()) } {
            let (to, from) = if transpose { (wrap.column, wrap.row) } else { (wrap.row, wrap.column) };
            if rows.contains(&to) {
                x.iter().zip(&mut y).for_each(|(x, y)| y[to - rows.start] += wrap.value * x[from]);
            }
        }
    }

    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let on_grid = match self.shape.strides().iter().position(|stride| *stride == row.abs_diff(column)) {
            Some(axis) => self.toward(Direction::new(axis, column > row))[row],
            None if row == column => self.center[row],
            None => 0.0,
        };
        self.wraps_in(row..row + 1)
            .iter()
            .filter(|wrap| wrap.column == column)
            .fold(on_grid, |sum, wrap| sum + wrap.value)
    }

    /// Appends the columns and values of a row, ascending.
    pub fn append_row(&self, row: usize, entries: &mut Vec<(usize, f64)>) {
        let (cell, strides) = (self.shape.coordinates(row), self.shape.strides());
        for axis in (0..3).rev().filter(|axis| cell[*axis] > 0) {
            entries.push((row - strides[axis], self.lower[axis][row]));
        }
        entries.push((row, self.center[row]));
        for axis in (0..3).filter(|axis| cell[*axis] + 1 < self.shape.0[*axis]) {
            entries.push((row + strides[axis], self.upper[axis][row]));
        }
        for wrap in self.wraps_in(row..row + 1) {
            match entries.binary_search_by_key(&wrap.column, |entry| entry.0) {
                Ok(at) => entries[at].1 += wrap.value,
                Err(at) => entries.insert(at, (wrap.column, wrap.value)),
            }
        }
    }
}
