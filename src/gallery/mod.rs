//! Model problems: those of the papers, a two-phase transient, and systems from the field.

mod bubble;
mod dlm;
mod elman;
mod field;
mod ilin;

pub use bubble::bubble;
pub use dlm::{End, Flow, dlm};
pub use elman::{elman81, elman82, elman82_separable};
pub use field::{Case, field, field_names};
pub use ilin::{IlinProblem, convection, ilin};

use crate::error::Result;
use crate::kernel::{Shape, filled};
use crate::matrix::{Direction, Matrix, declared_shape};

/// A system on a grid, in the arrays that a host would hold.
#[derive(Clone, Debug)]
pub struct Problem {
    /// Cells along each axis; the first runs fastest.
    pub extents: [usize; 3],
    /// The centres, then the entries for lower1, upper1, lower2, upper2, lower3 and upper3.
    pub coefficients: [Vec<f64>; 7],
    /// The right-hand side.
    pub rhs: Vec<f64>,
}

/// A matrix in compressed rows, with indices from 0.
#[derive(Clone, Debug, Default)]
pub struct Csr {
    /// Where each row starts, and then the number of entries.
    pub row_start: Vec<i32>,
    /// Ascending within each row.
    pub columns: Vec<i32>,
    /// The entries.
    pub values: Vec<f64>,
}

impl Problem {
    /// Assembles a system from `row`, which gives a cell's seven entries and its right-hand side.
    /// Entries that point out of the box are dropped.
    pub fn assemble(extents: [usize; 3], mut row: impl FnMut([usize; 3]) -> ([f64; 7], f64)) -> Result<Self> {
        let shape = declared_shape(extents, "")?;
        let mut problem =
            Self { extents, coefficients: Default::default(), rhs: filled(shape.cells(), 0.0)? };
        for array in &mut problem.coefficients {
            *array = filled(shape.cells(), 0.0)?;
        }
        for (index, cell) in shape.each_cell().enumerate() {
            let entries;
            (entries, problem.rhs[index]) = row(cell);
            problem.coefficients[0][index] = entries[0];
            for direction in
                Direction::ALL.into_iter().filter(|direction| direction.neighbor(shape, cell).is_some())
            {
                problem.coefficients[direction.array()][index] = entries[direction.array()];
            }
        }
        Ok(problem)
    }

    /// The seven arrays as [`Matrix::from_stencil`] takes them.
    pub fn arrays(&self) -> [&[f64]; 7] {
        self.coefficients.each_ref().map(|array| &array[..])
    }

    /// The matrix, as a stencil.
    pub fn matrix(&self) -> Result<Matrix> {
        Matrix::from_stencil(self.extents, self.arrays(), "")
    }

    /// The matrix in compressed rows.
    pub fn to_csr(&self) -> Csr {
        let shape = Shape(self.extents);
        let mut csr = Csr { row_start: vec![0], ..Csr::default() };
        for (row, cell) in shape.each_cell().enumerate() {
            let neighbor = |axis, upper| {
                let direction = Direction::new(axis, upper);
                direction.neighbor(shape, cell).map(|column| (column, direction.array()))
            };
            let (below, above) =
                ([2, 1, 0].map(|axis| neighbor(axis, false)), [0, 1, 2].map(|axis| neighbor(axis, true)));
            for (column, array) in below.into_iter().chain([Some((row, 0))]).chain(above).flatten() {
                csr.columns.push(column as i32);
                csr.values.push(self.coefficients[array][row]);
            }
            csr.row_start.push(csr.columns.len() as i32);
        }
        csr
    }
}

/// The unit cube in `[nx, ny, nz]` cells, numbered with z fastest, then x, then y.
#[derive(Clone, Copy)]
struct Cube {
    /// Nz, Nx, Ny.
    extents: [usize; 3],
}

impl Cube {
    fn new([nx, ny, nz]: [usize; 3]) -> Self {
        Self { extents: [nz, nx, ny] }
    }

    fn step(self, axis: usize) -> f64 {
        1.0 / self.extents[axis] as f64
    }

    /// (x, y, z) at a cell's centre, moved by `cells` along `axis`.
    fn point(self, cell: [usize; 3], axis: usize, cells: f64) -> [f64; 3] {
        [1, 2, 0].map(|along| {
            (cell[along] as f64 + 0.5 + if along == axis { cells } else { 0.0 }) * self.step(along)
        })
    }

    fn is_at_wall(self, cell: [usize; 3], direction: Direction) -> bool {
        cell[direction.axis()] == direction.edge(Shape(self.extents))
    }
}
