//! Matrix files: Matrix Market, Harwell-Boeing, PETSc's, hypre's and bare numbers, gzipped or not. The format is told from the contents.

mod bare;
mod fortran_format;
mod harwell_boeing;
mod matrix_market;
mod petsc;
mod table;
mod text;

use crate::error::{Error, Result, Status, fail};
use crate::kernel::filled;
use crate::matrix::Matrix;
use petsc::Objects;
use std::io::{BufWriter, Write};
use std::path::Path;
use table::Table;

/// A matrix of larger order than this must have an entry for every row, or its header alone would cost memory.
const TRUSTED_ORDER: usize = 100_000;

/// A system as read from a file.
#[non_exhaustive]
pub struct SystemFile {
    /// The matrix, with symmetric storage expanded and repeated entries summed.
    pub matrix: Matrix,
    /// The first right-hand side, if the file has one.
    pub rhs: Option<Vec<f64>>,
    /// The file's format, in words.
    pub format: String,
}

fn in_file(path: &Path) -> impl Fn(Error) -> Error {
    move |error| Error::new(error.status(), format!("{}: {error}", path.display()))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    text::read_bytes(path, |head| {
        if Objects::recognize(head).is_some() { Ok(()) } else { text::decode(head.to_vec()).map(drop) }
    })
}

fn parse_table(text: &str) -> Result<Table> {
    let table = match harwell_boeing::recognize(text) {
        Some(before_sizes) => harwell_boeing::parse(text, before_sizes)?,
        None if matrix_market::has_banner(text) => matrix_market::parse(text)?,
        None if bare::has_triplets(text) => bare::parse_triplets(text)?,
        None => text::refuse_printouts(text)
            .and_then(|()| bare::parse_ij(text).unwrap_or_else(|| matrix_market::parse(text)))?,
    };
    table.check_one_triangle().map(|()| table)
}

impl SystemFile {
    /// Reads a square matrix. An error names the file, the line and the cause.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        read_bytes(path.as_ref()).and_then(Self::parse).map_err(in_file(path.as_ref()))
    }

    /// The same from a file's bytes, not gzipped.
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        let Table { height, width, rows, columns, values, rhs, format, .. } = match Objects::recognize(&bytes)
        {
            Some(objects) => objects.table()?,
            None => parse_table(&text::decode(bytes)?)?,
        };
        if height != width {
            fail!(File, "the matrix is {height} x {width}, and only a square one can be solved");
        }
        if height > TRUSTED_ORDER.max(values.len()) {
            fail!(File, "the header gives {height} rows, but there are only {} entries", values.len());
        }
        Ok(Self { matrix: Matrix::from_coo(height, &rows, &columns, &values, 0)?, rhs, format })
    }
}

fn vector_in(table: Table, n: usize) -> Result<Vec<f64>> {
    match table {
        Table { rhs: Some(rhs), .. } => Ok(rhs),
        Table { height, width, rows, columns, values, .. }
            if height.min(width) == 1 && height * width == n =>
        {
            let mut vector = filled(n, 0.0)?;
            (0..values.len()).for_each(|at| vector[(rows[at] + columns[at]) as usize] += values[at]);
            Ok(vector)
        }
        Table { height, width, .. } => {
            fail!(File, "it holds a {height} x {width} matrix, where one vector of {n} values is needed")
        }
    }
}

fn parse_vector(bytes: Vec<u8>, n: usize) -> Result<Vec<f64>> {
    if let Some(objects) = Objects::recognize(&bytes) {
        return objects.vector();
    }
    let text = text::decode(bytes)?;
    if harwell_boeing::recognize(&text).is_some() || matrix_market::has_banner(&text) {
        return vector_in(parse_table(&text)?, n);
    }
    text::refuse_printouts(&text)?;
    // A first line that gives just these sizes is that of a Matrix Market file, unless the rest belies it.
    let sizes: Vec<_> = text::data_lines(&text)
        .take(1)
        .flat_map(|line| text::words(line).take(4).map(move |word| line.count(word).ok()))
        .collect();
    match sizes[..] {
        [Some(height), Some(width)] | [Some(height), Some(width), Some(_)]
            if [height.min(width), height.max(width)] == [1, n] =>
        {
            let as_table = matrix_market::parse(&text).and_then(|table| vector_in(table, n));
            as_table.or_else(|error| bare::parse_vector(&text, n).ok().filter(|_| height == 1).ok_or(error))
        }
        _ => bare::parse_vector(&text, n),
    }
}

/// Reads `n` values: a Matrix Market row or column, a bare list, index-value pairs, a PETSc vector, or a
/// Harwell-Boeing file's right-hand side.
pub fn read_vector(path: impl AsRef<Path>, n: usize) -> Result<Vec<f64>> {
    let values = read_bytes(path.as_ref()).and_then(|bytes| match parse_vector(bytes, n)? {
        values if values.len() == n => Ok(values),
        values => fail!(File, "it holds {} values, where {n} are needed", values.len()),
    });
    values.map_err(in_file(path.as_ref()))
}

/// A name that ends in `.gz` is gzipped.
fn write(path: &Path, contents: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result {
    let written = std::fs::File::create(path).and_then(|file| {
        if path.extension().is_some_and(|extension| extension == "gz") {
            let mut out = BufWriter::new(flate2::write::GzEncoder::new(file, flate2::Compression::fast()));
            contents(&mut out).and_then(|()| out.into_inner()?.finish().map(drop))
        } else {
            let mut out = BufWriter::new(file);
            contents(&mut out).and_then(|()| out.flush())
        }
    });
    written
        .map_err(|error| Error::new(Status::File, format!("{}: cannot be written: {error}", path.display())))
}

/// Writes a Matrix Market file. A host's layout is left behind: it holds the box's cells, blocked ones as rows
/// of a multiple of the identity.
pub fn write_matrix(path: impl AsRef<Path>, a: &Matrix) -> Result {
    let Some(stored) = a.stored() else { fail!(Option, "an operator has no entries to write") };
    if a.border().is_some() {
        fail!(Option, "a matrix that is distributed over processes cannot be written; do that on one");
    }
    write(path.as_ref(), |out| matrix_market::write_matrix(out, stored))
}

/// Writes a Matrix Market file of one column.
pub fn write_vector(path: impl AsRef<Path>, values: &[f64]) -> Result {
    write(path.as_ref(), |out| matrix_market::write_vector(out, values))
}

/// Writes A to `path`, and b and x beside it: `step.mtx` is joined by `step_b.mtx` and `step_x.mtx`.
pub(crate) fn dump(path: &str, a: &Matrix, b: &[f64], x: &[f64]) -> Result {
    let ending = [".mtx.gz", ".mtx"].into_iter().find(|ending| path.ends_with(ending));
    let beside = |name| {
        format!("{}_{name}{}", &path[..path.len() - ending.map_or(0, str::len)], ending.unwrap_or(".mtx"))
    };
    write_matrix(path, a)
        .and_then(|()| write_vector(beside("b"), b))
        .and_then(|()| write_vector(beside("x"), x))
}
