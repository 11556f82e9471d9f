//! The Matrix Market exchange format (Boisvert, Pozo & Remington, 1996).

use super::table::{Symmetry, Table};
use super::text::{Line, data_lines, fields, is_comment, lines, quoted, words};
use crate::error::{Result, fail};
use crate::matrix::Stored;
use std::io::Write;

struct Banner {
    is_array: bool,
    is_pattern: bool,
    symmetry: Symmetry,
    format: String,
}

fn read_banner(line: Line) -> Result<Option<Banner>> {
    let lower = line.text.trim_start().trim_start_matches('%').to_ascii_lowercase();
    let mut words = lower.split_whitespace();
    if words.next() != Some("matrixmarket") || !matches!(words.next(), Some("matrix" | "vector")) {
        return Ok(None);
    }
    let [storage, field, symmetry] = ["", "real", "general"].map(|default| words.next().unwrap_or(default));
    let unknown =
        |word, valid| Err(line.error(format!("the banner has {} where it needs {valid}", quoted(word))));
    let format = format!("Matrix Market, {storage} {field} {symmetry}");
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        other => return unknown(other, "general, symmetric or skew-symmetric"),
    };
    match (storage, field) {
        (_, "complex") => Err(line.error("the matrix is complex, and only real systems can be solved")),
        ("coordinate" | "array", "real" | "double" | "integer") | ("coordinate", "pattern") => {
            Ok(Some(Banner {
                is_array: storage == "array",
                is_pattern: field == "pattern",
                symmetry,
                format,
            }))
        }
        ("coordinate" | "array", _) => unknown(field, "real, integer or, with coordinates, pattern"),
        _ => unknown(storage, "coordinate or array"),
    }
}

pub fn parse(text: &str) -> Result<Table> {
    let banner =
        lines(text).take_while(is_comment).find_map(|line| read_banner(line).transpose()).transpose()?;
    let mut data = data_lines(text);
    let Some(sizes) = data.next() else { fail!(File, "it holds no matrix: it is empty, or all comments") };
    let has_banner = banner.is_some();
    let banner = banner.unwrap_or_else(|| Banner {
        is_array: words(sizes).count() == 2,
        is_pattern: data.clone().next().is_some_and(|line| words(line).count() == 2),
        symmetry: Symmetry::General,
        format: "Matrix Market, without a banner".into(),
    });
    let table = if banner.is_array {
        parse_array(banner, sizes, data)?
    } else {
        parse_coordinates(banner, sizes, data)?
    };
    if !has_banner {
        table.check_both_triangles(sizes, "")?;
    }
    Ok(table)
}

/// The standard counts from 1. A file in which some index is 0, and none is the last, counts from 0.
fn parse_coordinates<'a>(banner: Banner, sizes: Line, data: impl Iterator<Item = Line<'a>>) -> Result<Table> {
    let [height, width, promised] = fields(sizes, "rows, columns and entries")?.map(|word| sizes.count(word));
    let (promised, mut count) = (promised?, 0);
    let mut table = Table::new(sizes, [height?, width?, promised], banner.symmetry, banner.format)?;
    let (mut first_zero, mut has_last) = (None, false);
    for line in data {
        count += 1;
        if count > promised {
            return Err(line.error(format!(
                "there are more entries than the {promised} that line {} promises",
                sizes.number
            )));
        }
        let [row, column, value] = match banner.is_pattern {
            true => fields(line, "row and column").map(|[row, column]| [row, column, "1"])?,
            false => fields(line, "row, column and value")?,
        };
        let mut index = |word: &str, what: &'static str, extent: usize| match line.count(word)? {
            0 => {
                first_zero.get_or_insert((line, what));
                Ok(0)
            }
            index if index <= extent => {
                has_last |= index == extent;
                Ok(index)
            }
            _ => line.index(word, what, extent),
        };
        let (row, column) = (index(row, "row", table.height)?, index(column, "column", table.width)?);
        table.add(line, row, column, line.real(value)?)?;
    }
    match first_zero {
        None => table.rows.iter_mut().chain(&mut table.columns).for_each(|index| *index -= 1),
        Some(_) if !has_last => table.format += ", from 0",
        Some((line, what)) => {
            return Err(
                line.error(format!("the {what} is 0, but other indices show that the file counts from 1"))
            );
        }
    }
    if count < promised {
        return Err(sizes.error(format!("{promised} entries are promised, but the file ends after {count}")));
    }
    Ok(table)
}

/// Column by column; symmetric storage gives each from the diagonal down, and skew storage from just below it.
fn parse_array<'a>(banner: Banner, sizes: Line, data: impl Iterator<Item = Line<'a>>) -> Result<Table> {
    let [height, width] = fields(sizes, "rows and columns")?.map(|word| sizes.count(word));
    let (height, width, symmetry) = (height?, width?, banner.symmetry);
    let mut table =
        Table::new(sizes, [height, width, height.saturating_mul(width)], symmetry, banner.format)?;
    let top = |column: usize| {
        if symmetry == Symmetry::General { 0 } else { column + usize::from(symmetry == Symmetry::Skew) }
    };
    let mut places = (0..width).flat_map(|column| (top(column)..height).map(move |row| (row, column)));
    for (line, word) in data.flat_map(|line| words(line).map(move |word| (line, word))) {
        let value = line.real(word)?;
        let Some((row, column)) = places.next() else {
            return Err(line.error(format!(
                "there are more values than the {height} x {width} of line {} holds",
                sizes.number
            )));
        };
        table.add(line, row, column, value)?;
    }
    match places.next() {
        Some((row, column)) => Err(sizes.error(format!(
            "{height} x {width} values are promised, but the file ends before ({}, {})",
            row + 1,
            column + 1
        ))),
        None => Ok(table),
    }
}

pub fn has_banner(text: &str) -> bool {
    lines(text).take_while(is_comment).any(|line| !matches!(read_banner(line), Ok(None)))
}

/// Values are written with the digits that read back to the same bits.
pub fn write_matrix(out: &mut dyn Write, a: &Stored) -> std::io::Result<()> {
    let (n, mut entries) = (a.order(), Vec::new());
    writeln!(out, "%%MatrixMarket matrix coordinate real general\n{n} {n} {}", a.entry_count())?;
    for row in 0..n {
        a.read_row(row, &mut entries);
        entries
            .iter()
            .try_for_each(|(column, value)| writeln!(out, "{} {} {value:e}", row + 1, column + 1))?;
    }
    Ok(())
}

pub fn write_vector(out: &mut dyn Write, values: &[f64]) -> std::io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array real general\n{} 1", values.len())?;
    values.iter().try_for_each(|value| writeln!(out, "{value:e}"))
}
