//! PETSc's binary format for a sparse matrix and a vector, as its MatLoad and VecLoad pages give it. All is big-endian.

use super::table::{Symmetry, Table};
use super::text::Line;
use crate::error::{Error, Result, Status, fail};
use crate::kernel::collected;

const MATRIX: i64 = 1_211_216;
const VECTOR: i64 = 1_211_214;

/// The rest of a file, and the bytes in each of its integers.
pub struct Objects<'a> {
    rest: &'a [u8],
    width: usize,
}

fn integer(bytes: &[u8]) -> i64 {
    bytes[1..].iter().fold(i64::from(bytes[0] as i8), |value, byte| value << 8 | i64::from(*byte))
}

impl<'a> Objects<'a> {
    /// None unless the bytes begin with a matrix or a vector.
    pub fn recognize(bytes: &'a [u8]) -> Option<Self> {
        [4, 8]
            .map(|width| Self { rest: bytes, width })
            .into_iter()
            .find(|file| file.is_at(MATRIX) || file.is_at(VECTOR))
    }

    fn is_at(&self, class: i64) -> bool {
        self.rest.get(..self.width).map(integer) == Some(class)
    }

    fn take(&mut self, count: usize, width: usize, what: &str) -> Result<std::slice::ChunksExact<'a, u8>> {
        let Some((taken, rest)) = self.rest.split_at_checked(count.saturating_mul(width)) else {
            fail!(
                File,
                "this PETSc file ends inside its {what}; it is cut short, or not of double precision"
            );
        };
        self.rest = rest;
        Ok(taken.chunks_exact(width))
    }

    fn counts(&mut self, count: usize, what: &str) -> Result<Vec<usize>> {
        let counts = self.take(count, self.width, what)?.map(integer);
        if counts.clone().any(|count| count < 0) {
            fail!(File, "this PETSc file has a negative number in its {what}; only sparse matrices are read");
        }
        collected(counts.map(|count| count as usize))
    }

    fn reals(&mut self, count: usize) -> Result<Vec<f64>> {
        let values =
            collected(self.take(count, 8, "values")?.map(|bytes| f64::from_bits(integer(bytes) as u64)))?;
        if !(self.rest.is_empty() || self.is_at(MATRIX) || self.is_at(VECTOR)) {
            fail!(
                File,
                "this PETSc file goes on after its values; it may be complex, and only real systems can be solved"
            );
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::not_finite("this PETSc file", format!("value {}", at + 1), values[at])),
            None => Ok(values),
        }
    }

    /// The vector that comes next, if one does.
    fn next_vector(&mut self) -> Result<Option<Vec<f64>>> {
        self.is_at(VECTOR)
            .then(|| self.counts(2, "header").and_then(|header| self.reals(header[1])))
            .transpose()
    }

    /// The first vector, which may follow a matrix.
    pub fn vector(mut self) -> Result<Vec<f64>> {
        let vector = if self.is_at(VECTOR) { self.next_vector()? } else { self.table()?.rhs };
        vector.ok_or_else(|| Error::new(Status::File, "this PETSc file holds a matrix and no vector"))
    }

    /// The matrix, and as its right-hand side any vector that follows.
    pub fn table(mut self) -> Result<Table> {
        if !self.is_at(MATRIX) {
            fail!(File, "this PETSc file holds a vector, where a matrix is needed");
        }
        let (header, line) = (self.counts(4, "header")?, Line { number: 1, text: "" });
        let mut table =
            Table::new(line, [header[1], header[2], header[3]], Symmetry::General, "PETSc binary".into())?;
        let (lengths, columns) =
            (self.counts(table.height, "row lengths")?, self.counts(header[3], "columns")?);
        let total = lengths.iter().try_fold(0usize, |total, length| total.checked_add(*length));
        if total != Some(columns.len()) || columns.iter().any(|column| *column >= table.width) {
            fail!(File, "the row lengths or the columns of this PETSc file do not agree with its header");
        }
        let rows = lengths.iter().enumerate().flat_map(|(row, length)| std::iter::repeat_n(row, *length));
        for ((row, column), value) in rows.zip(&columns).zip(self.reals(columns.len())?) {
            table.add(line, row, *column, value)?;
        }
        table.rhs = self.next_vector()?.filter(|rhs| rhs.len() == table.height);
        Ok(table)
    }
}
