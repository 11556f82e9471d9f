//! PETSc's binary format for sparse matrices, vectors and index sets, as its MatLoad, VecLoad and ISLoad pages give it. All is
//! big-endian. The file does not say whether its numbers are real or complex, nor of what precision.

use super::table::{Symmetry, Table};
use super::text::Line;
use crate::error::{Error, Result, fail};
use crate::kernel::collected;

const MATRIX: i64 = 1_211_216;
const VECTOR: i64 = 1_211_214;
const INDEX_SET: i64 = 1_211_218;

/// The rest of a file, and the bytes in each of its integers.
pub struct Objects<'a> {
    rest: &'a [u8],
    width: usize,
}

fn integer(bytes: &[u8]) -> i64 {
    bytes[1..].iter().fold(i64::from(bytes[0] as i8), |value, byte| value << 8 | i64::from(*byte))
}

impl<'a> Objects<'a> {
    /// None unless the bytes begin with a matrix, a vector or an index set.
    pub fn recognize(bytes: &'a [u8]) -> Option<Self> {
        [4, 8].map(|width| Self { rest: bytes, width }).into_iter().find(|file| file.is_at_object())
    }

    fn is_at_object(&self) -> bool {
        [MATRIX, VECTOR, INDEX_SET].into_iter().any(|class| self.is_at(class))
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

    /// `lengths` are those of the rows that the values make up, if they do.
    fn reals(&mut self, count: usize, lengths: &[usize]) -> Result<Vec<f64>> {
        let values =
            collected(self.take(count, 8, "values")?.map(|bytes| f64::from_bits(integer(bytes) as u64)))?;
        if !(self.rest.is_empty() || self.is_at_object()) {
            fail!(
                File,
                "this PETSc file goes on after its values; it may be complex, and only real systems can be solved"
            );
        }
        if look_like_complex_singles(&values, lengths) {
            fail!(
                File,
                "the values of this PETSc file look like complex numbers in single precision; only real ones in double precision are read"
            );
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::not_finite("this PETSc file", format!("value {}", at + 1), values[at])),
            None => Ok(values),
        }
    }

    fn next_vector(&mut self) -> Result<Vec<f64>> {
        self.counts(2, "header").and_then(|header| self.reals(header[1], &[]))
    }

    fn next_matrix(&mut self) -> Result<Table> {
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
        for ((row, column), value) in rows.zip(&columns).zip(self.reals(columns.len(), &lengths)?) {
            table.add(line, row, *column, value)?;
        }
        Ok(table)
    }

    /// Passes over objects until one of this class comes. Returns false if none does.
    fn seek(&mut self, class: i64) -> Result<bool> {
        while self.is_at_object() && !self.is_at(class) {
            if self.is_at(MATRIX) {
                self.next_matrix()?;
            } else if self.is_at(VECTOR) {
                self.next_vector()?;
            } else {
                let header = self.counts(2, "header")?;
                self.take(header[1], self.width, "index set").map(drop)?;
            }
        }
        Ok(self.is_at(class))
    }

    /// The first vector.
    pub fn vector(mut self) -> Result<Vec<f64>> {
        if !self.seek(VECTOR)? {
            fail!(File, "this PETSc file holds no vector");
        }
        self.next_vector()
    }

    /// The first matrix, and as its right-hand side the first vector after it, if that has its length.
    pub fn table(mut self) -> Result<Table> {
        if !self.seek(MATRIX)? {
            fail!(File, "this PETSc file holds a vector or an index set, where a matrix is needed");
        }
        let mut table = self.next_matrix()?;
        table.rhs = self
            .seek(VECTOR)?
            .then(|| self.next_vector())
            .transpose()?
            .filter(|rhs| rhs.len() == table.height);
        Ok(table)
    }
}

/// A complex number in single precision has the size of a real one in double, so only the values can tell them apart.
fn look_like_complex_singles(values: &[f64], lengths: &[usize]) -> bool {
    let parts =
        |value: &f64| [32, 0].map(|shift| f64::from(f32::from_bits((value.to_bits() >> shift) as u32)));
    let has_eight_distinct = |is_counted: &dyn Fn(&f64) -> bool| {
        let mut seen = Vec::new();
        values.iter().filter(|value| is_counted(value)).any(|value| {
            seen.extend((!seen.contains(&value.to_bits())).then_some(value.to_bits()));
            seen.len() == 8
        })
    };
    if values.iter().any(|value| parts(value)[1] != 0.0) {
        // The low half of a double is random bits. As a number, it is seldom near the high half, and never so every time.
        let is_near = |[real, imaginary]: [f64; 2]| {
            real == 0.0 || imaginary == 0.0 || (1e-7..1e4).contains(&(imaginary / real).abs())
        };
        return values.iter().map(parts).all(is_near)
            && has_eight_distinct(&|value| value.to_bits() << 35 != 0);
    }
    // With all low halves zero, doubles would be short binary fractions. They would not use just the last bits of the high half.
    let is_small_integer = |value: &f64| value.fract() == 0.0 && value.abs() < 2f64.powi(21);
    if !values.iter().all(is_small_integer) && has_eight_distinct(&|value| value.to_bits() >> 32 & 7 != 0) {
        return true;
    }
    // Short values of either kind are told apart by the rows that sum to zero.
    let balanced_rows = |read: &dyn Fn(&f64) -> f64| {
        let rows = lengths.iter().scan(values, |rest, length| rest.split_off(..*length));
        let is_balanced = |row: &&[f64]| {
            let (sum, size) =
                row.iter().map(read).fold((0.0, 0.0), |(sum, size), value| (sum + value, size + value.abs()));
            row.len() > 2 && f64::abs(sum) < 1e-6 * size
        };
        rows.filter(is_balanced).count()
    };
    balanced_rows(&|value| parts(value)[0]) > 2 * balanced_rows(&|value| *value) + lengths.len() / 10
}
