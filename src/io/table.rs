//! What a reader makes of a file: a list of entries of any shape.

use super::text::Line;
use crate::error::{Result, fail};
use crate::kernel::{collected, push};
use crate::matrix::MOST_UNKNOWNS;

#[derive(Clone, Copy, PartialEq)]
pub enum Symmetry {
    General,
    Symmetric,
    Skew,
}

pub struct Table {
    pub height: usize,
    pub width: usize,
    pub rows: Vec<i32>,
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
    /// The first right-hand side, if the file has one.
    pub rhs: Option<Vec<f64>>,
    /// The format, in words.
    pub format: String,
    symmetry: Symmetry,
}

impl Table {
    /// Allocates nothing by the sizes, which `line` only promises.
    pub fn new(
        line: Line,
        [height, width, entries]: [usize; 3],
        symmetry: Symmetry,
        format: String,
    ) -> Result<Self> {
        if height.min(width) == 0 || height.max(width).max(entries) > MOST_UNKNOWNS {
            return Err(line.error(format!("{height} x {width} with {entries} entries: each must be from 1 to the limit of {MOST_UNKNOWNS}")));
        }
        if symmetry != Symmetry::General && height != width {
            return Err(line.error(format!("a {height} x {width} matrix cannot be symmetric")));
        }
        Ok(Self {
            height,
            width,
            rows: Vec::new(),
            columns: Vec::new(),
            values: Vec::new(),
            rhs: None,
            format,
            symmetry,
        })
    }

    /// Adds an entry, and its mirror image if the storage is symmetric.
    pub fn add(&mut self, line: Line, row: usize, column: usize, value: f64) -> Result {
        let mirrored = match self.symmetry {
            Symmetry::Skew if row == column && value != 0.0 => {
                return Err(line.error("a skew-symmetric matrix has zeros on its diagonal"));
            }
            Symmetry::Symmetric if row != column => Some((column, row, value)),
            Symmetry::Skew if row != column => Some((column, row, -value)),
            _ => None,
        };
        for (row, column, value) in [(row, column, value)].into_iter().chain(mirrored) {
            push(&mut self.rows, row as i32)?;
            push(&mut self.columns, column as i32)?;
            push(&mut self.values, value)?;
        }
        Ok(())
    }

    /// Whether the file gave entries below the diagonal, and above it.
    fn triangles(&self) -> (bool, bool) {
        let given = || {
            self.rows
                .iter()
                .zip(&self.columns)
                .filter(|(row, column)| row != column)
                .step_by(if self.symmetry == Symmetry::General { 1 } else { 2 })
        };
        (given().any(|(row, column)| row > column), given().any(|(row, column)| row < column))
    }

    /// With no banner to say which, one triangle may stand for a symmetric matrix or a triangular one.
    pub fn check_both_triangles(&self, line: Line, also: &str) -> Result {
        let (below, above) = self.triangles();
        if below != above && self.height == self.width {
            let advice =
                "begin the file with '%%MatrixMarket matrix coordinate real symmetric', or 'general'";
            let cause =
                "there is no banner and only one triangle, so the matrix may be symmetric or triangular";
            return Err(line.error(format!("{cause}; {advice} {also}").trim_end()));
        }
        Ok(())
    }

    /// Symmetric storage that gives an entry on both sides may mean it once or twice.
    pub fn check_one_triangle(&self) -> Result {
        if self.symmetry == Symmetry::General || self.triangles() != (true, true) {
            return Ok(());
        }
        let mut given = collected(self.rows.iter().copied().zip(self.columns.iter().copied()))?;
        given.retain(|(row, column)| row != column);
        let mut given = collected(given.into_iter().step_by(2))?;
        given.sort_unstable();
        match given
            .iter()
            .find(|(row, column)| given.binary_search(&(*column, *row)).is_ok())
            .map(|(row, column)| (row + 1, column + 1))
        {
            Some((i, j)) => fail!(
                File,
                "the header says that one triangle is stored, but both ({i}, {j}) and ({j}, {i}) are given; if all entries are, call it general"
            ),
            None => Ok(()),
        }
    }
}
