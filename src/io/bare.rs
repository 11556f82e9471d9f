//! Numbers with no header: a matrix as triplets, and a vector as a program prints it.

use super::table::{Symmetry, Table};
use super::text::{Line, data_lines, fields, words};
use crate::error::{Result, fail};
use crate::kernel::{filled, push};

/// The row and the column that a line begins with.
fn place(line: Line) -> Option<[usize; 2]> {
    let mut numbers = words(line).map(|word| line.count(word).ok());
    Some([numbers.next()??, numbers.next()??])
}

/// Whether the first line is an entry, and not the rows, columns and entries of a Matrix Market file.
pub fn has_triplets(text: &str) -> bool {
    let mut data = data_lines(text);
    let Some((line, [rows, columns])) = data.next().and_then(|line| Some((line, place(line)?))) else {
        return false;
    };
    let [_, _, third] = match fields(line, "") {
        Ok(three) => three,
        Err(_) => return false,
    };
    let Some(entries) = line.count(third).ok().filter(|_| rows.min(columns) > 0) else { return true };
    let lies_outside = |line| place(line).is_some_and(|[row, column]| row > rows || column > columns);
    if [rows, columns] == [1, 1] {
        data.clone().next().is_none() || data.any(lies_outside)
    } else {
        data.clone().count() != entries && data.any(lies_outside)
    }
}

/// Row, column and value on each line, as MATLAB's spconvert takes them. They count from 0 if any index is 0.
pub fn parse_triplets(text: &str) -> Result<Table> {
    let (mut least, mut most, mut count) = (1, 0, 0);
    for line in data_lines(text) {
        let [row, column, _] = fields(line, "row, column and value")?;
        let (row, column) = (line.count(row)?, line.count(column)?);
        (least, most, count) = (least.min(row).min(column), most.max(row).max(column), count + 1);
    }
    let (first, order) = (data_lines(text).next().expect("it was recognised by this line"), most + 1 - least);
    let mut table =
        Table::new(first, [order, order, count], Symmetry::General, format!("triplets, from {least}"))?;
    for line in data_lines(text) {
        let [row, column, value] = fields(line, "row, column and value")?;
        table.add(line, line.count(row)? - least, line.count(column)? - least, line.real(value)?)?;
    }
    table.check_both_triangles(first, "and a line with its rows, columns and entries").map(|()| table)
}

/// A comma parts numbers unless it could be a decimal one.
fn items(line: Line<'_>) -> impl Iterator<Item = &str> {
    words(line)
        .flat_map(|word| word.split(move |letter| letter == ',' && word.contains('.')))
        .map(|item| item.trim_end_matches(','))
        .filter(|item| !item.is_empty())
}

/// An index and a value on each line: n lines in any order, or any number in order.
fn parse_pairs(text: &str, n: usize) -> Result<Option<Vec<f64>>> {
    let mut pairs = Vec::new();
    for line in data_lines(text) {
        let mut found = items(line);
        match (found.next().map(|index| line.count(index)), found.next(), found.next()) {
            (Some(Ok(index)), Some(value), None) if !value.contains('*') => {
                push(&mut pairs, (index, line, line.real(value)?))?
            }
            _ => return Ok(None),
        }
    }
    let base = usize::from(pairs.iter().all(|pair| pair.0 > 0));
    if pairs.len() != n && (pairs.len() < 2 || !pairs.iter().zip(base..).all(|(pair, index)| pair.0 == index))
    {
        return Ok(None);
    }
    let mut values = filled(pairs.len(), f64::NAN)?;
    for &(index, line, value) in &pairs {
        match values.get_mut(index - base).filter(|place| place.is_nan()) {
            Some(place) => *place = value,
            None => {
                return Err(line.error(format!("the index {index} is repeated, or beyond the {n} values")));
            }
        }
    }
    Ok(Some(values))
}

/// Index-value pairs, or any number of values to a line, where `2*1.5` stands for two.
pub fn parse_vector(text: &str, n: usize) -> Result<Vec<f64>> {
    if let Some(values) = parse_pairs(text, n)? {
        return Ok(values);
    }
    let (mut values, mut count) = (Vec::new(), 0usize);
    for (line, item) in data_lines(text).flat_map(|line| items(line).map(move |item| (line, item))) {
        let (times, value) = match item.split_once('*').filter(|(times, _)| !times.is_empty()) {
            Some((times, value)) => (line.count(times)?, line.real(value)?),
            None => (1, line.real(item)?),
        };
        count = count.saturating_add(times);
        (values.len()..count.min(n)).try_for_each(|_| push(&mut values, value))?;
    }
    if count != n {
        fail!(File, "it holds {count} values, where {n} are needed");
    }
    Ok(values)
}
