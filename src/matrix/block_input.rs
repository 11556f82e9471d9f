//! Matrices that the caller gives block by block. A block is listed by columns, as Fortran stores `a(row, column)`.

use super::cells::ARRAY_NAMES;
use super::indices::{Index, Pattern, check_entry_count, check_order};
use super::layout::{LAYOUT_KEYS, declared_shape};
use super::{Direction, Matrix};
use crate::error::{Error, Result, fail, position};
use crate::kernel::{MOST_BLOCK, Real, Shape, reserve};
use crate::options::Options;

pub fn check_block(block: usize) -> Result {
    if !(1..=MOST_BLOCK).contains(&block) {
        fail!(Argument, "block is {block}; a cell must have from 1 to {MOST_BLOCK} unknowns");
    }
    Ok(())
}

/// How the seven arrays of a stencil of blocks are laid out.
#[derive(Clone, Copy)]
pub struct BlockStencil {
    block: usize,
    shape: Shape,
    periodic: [bool; 3],
    /// -1 if the neighbours' arrays are negated.
    sign: f64,
}

impl BlockStencil {
    pub fn new(block: usize, extents: [usize; 3], layout: &str) -> Result<Self> {
        let options = Options::parse(layout, &[LAYOUT_KEYS])?;
        if let Some(key) = options.names().find(|key| !["neighbors", "periodic"].contains(key)) {
            fail!(
                Option,
                "a stencil of blocks has no ghost cells, so its layout cannot have '{key}'; pass the box alone"
            );
        }
        let shape = check_block(block).and_then(|()| declared_shape(extents, ""))?;
        check_order(shape.cells().saturating_mul(block))?;
        let periodic = ["1", "2", "3"].map(|axis| options.words("periodic").contains(&axis));
        let sign = if options.word("neighbors") == Some("negated") { -1.0 } else { 1.0 };
        let stencil = Self { block, shape, periodic, sign };
        check_entry_count(stencil.entry_count()).map(|()| stencil)
    }

    /// The length of each array.
    pub fn array_len(&self) -> usize {
        self.shape.cells() * self.block * self.block
    }

    fn entry_count(&self) -> usize {
        let faces = |axis: usize| {
            self.array_len() / self.shape.0[axis] * (self.shape.0[axis] - usize::from(!self.periodic[axis]))
        };
        self.array_len() + 2 * (0..3).map(faces).sum::<usize>()
    }

    /// Calls `visit(row, column, array, index in it)` for each entry, in the order of compressed rows.
    #[inline]
    fn each_entry(&self, mut visit: impl FnMut(usize, usize, usize, usize)) {
        let (Self { block, shape, .. }, mut sides) = (*self, Vec::new());
        for (cell, place) in shape.each_cell().enumerate() {
            let side = |direction: Direction| {
                let (axis, mut across) = (direction.axis(), place);
                across[axis] = direction.opposite().edge(shape);
                let other =
                    direction.neighbor(shape, place).or(self.periodic[axis].then(|| shape.index(across)));
                other.map(|other| (other, direction.array()))
            };
            sides.clear();
            sides.extend(Direction::ALL.into_iter().filter_map(side).chain([(cell, 0)]));
            sides.sort_unstable();
            for row in 0..block {
                for (&(other, array), column) in
                    sides.iter().flat_map(|side| (0..block).map(move |column| (side, column)))
                {
                    visit(
                        cell * block + row,
                        other * block + column,
                        array,
                        (cell * block + column) * block + row,
                    );
                }
            }
        }
    }

    /// The values in that order.
    fn values<T: Real>(&self, arrays: [&[T]; 7]) -> Result<Vec<f64>> {
        for (array, (values, name)) in arrays.iter().zip(ARRAY_NAMES).enumerate() {
            let is_used = array == 0 || self.shape.0[(array - 1) / 2] > 1 || self.periodic[(array - 1) / 2];
            if is_used && values.len() != self.array_len() {
                fail!(
                    Argument,
                    "{name} has {} values, but these cells and blocks need {}",
                    values.len(),
                    self.array_len()
                );
            }
        }
        let (mut values, mut bad) = (Vec::new(), None);
        reserve(&mut values, self.entry_count())?;
        self.each_entry(|_, _, array, at| {
            let value: f64 = arrays[array][at].into();
            bad = bad.or((!value.is_finite()).then_some((array, at, value)));
            values.push(if array == 0 { value } else { self.sign * value });
        });
        let Some((array, at, value)) = bad else { return Ok(values) };
        Err(Error::not_finite(ARRAY_NAMES[array], position("cell", at / (self.block * self.block)), value))
    }
}

impl Matrix {
    /// A matrix in block compressed rows, with `block` unknowns in each cell, from 1 to 8. Indices are those of cells, counted
    /// from `base` (0 or 1).
    ///
    /// `values` holds the blocks one after another, each by columns. [`Matrix::update_values`] takes them in the same way.
    pub fn from_bsr<I: Index, T: Real>(
        block: usize,
        row_start: &[I],
        columns: &[I],
        values: &[T],
        base: i32,
    ) -> Result<Self> {
        let cells = check_block(block).and_then(|()| Pattern::compressed(row_start, columns, base, false))?;
        let (order, count) = (cells.order * block, cells.entry_count() * block * block);
        check_order(order).and_then(|()| check_entry_count(count))?;
        let mut indices = [Vec::new(), Vec::new()];
        indices.iter_mut().try_for_each(|list| reserve(list, count))?;
        cells.each(|_, row, column| {
            indices[0].extend((0..block * block).map(|at| (row * block + at % block) as i32 + base));
            indices[1].extend((0..block * block).map(|at| (column * block + at / block) as i32 + base));
        });
        Self::from_coo(order, &indices[0], &indices[1], values, base)
            .map(|a| Self { block: Some(block), ..a })
    }

    /// A five- or seven-point matrix of blocks, with `block` unknowns in each cell, from 1 to 8.
    ///
    /// The `arrays` are those of [`Matrix::from_stencil`], with a block for each cell, stored by columns. `layout` may have the
    /// keys `neighbors` and `periodic`.
    pub fn from_block_stencil<T: Real>(
        block: usize,
        extents: [usize; 3],
        arrays: [&[T]; 7],
        layout: &str,
    ) -> Result<Self> {
        let stencil = BlockStencil::new(block, extents, layout)?;
        let (values, mut columns) = (stencil.values(arrays)?, Vec::new());
        let mut starts = crate::kernel::filled(stencil.shape.cells() * block + 1, 0)?;
        reserve(&mut columns, values.len())?;
        stencil.each_entry(|row, column, _, _| {
            columns.push(column as i32);
            starts[row + 1] = columns.len() as i32;
        });
        let a = Self::from_csr(&starts, &columns, &values, 0)?;
        Ok(Self { block: Some(block), block_stencil: Some(stencil), ..a })
    }

    /// New blocks for a matrix made from a stencil of blocks, laid out as before.
    pub fn update_block_stencil<T: Real>(&mut self, arrays: [&[T]; 7]) -> Result {
        let values = self.as_block_stencil()?.values(arrays)?;
        self.load_values(&values)
    }

    pub(crate) fn as_block_stencil(&self) -> Result<BlockStencil> {
        match self.block_stencil {
            Some(stencil) => Ok(stencil),
            None => fail!(
                Argument,
                "this matrix was not created from a stencil of blocks, so it cannot be updated from one"
            ),
        }
    }
}
