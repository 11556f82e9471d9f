//! Numbers with no header: a matrix as triplets, and a vector as a program prints it.

use super::table::{Symmetry, Table};
use super::text::{Line, data_lines, fields, words};
use crate::error::{Result, fail};
use crate::kernel::{filled, push};

/// Three words, parted by blanks, or else by commas or by semicolons.
fn triplet(line: Line<'_>) -> Result<[&str; 3]> {
    let parted = |mark: char| {
        let mut parts = line.text.trim().trim_end_matches(mark).split(mark).map(str::trim);
        let three = [parts.next()?, parts.next()?, parts.next()?];
        let is_word = |part: &&str| !part.is_empty() && !part.contains(char::is_whitespace);
        (parts.next().is_none() && three.iter().all(is_word)).then_some(three)
    };
    parted(',').or_else(|| parted(';')).map_or_else(|| fields(line, "row, column and value"), Ok)
}

/// The row and the column that a line begins with.
fn place(line: Line) -> Option<[usize; 2]> {
    let mut numbers = words(line).flat_map(|word| word.split([',', ';'])).filter(|word| !word.is_empty());
    Some([line.count(numbers.next()?).ok()?, line.count(numbers.next()?).ok()?])
}

/// The first letters of three column titles, if that is what the line holds.
fn titles(line: Line) -> Option<[char; 3]> {
    let mut names = line.text.split([',', ';', '"', ' ', '\t']).filter(|name| !name.is_empty());
    let mut letter = || names.next()?.chars().next().filter(|letter| letter.is_alphabetic());
    let letters = [letter()?, letter()?, letter()?];
    names.next().is_none().then(|| letters.map(|letter| letter.to_ascii_lowercase()))
}

/// The lines of entries, without any line of titles.
fn entries(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    data_lines(text).skip(usize::from(data_lines(text).next().and_then(titles).is_some()))
}

/// Whether the first line is an entry, and not the rows, columns and entries of a Matrix Market file.
pub fn has_triplets(text: &str) -> bool {
    let mut data = entries(text);
    let Some((line, [rows, columns])) = data.next().and_then(|line| Some((line, place(line)?))) else {
        return false;
    };
    let Ok([_, _, third]) = triplet(line) else { return false };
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
    for line in entries(text) {
        let [row, column, _] = triplet(line)?;
        let (row, column) = (line.count(row)?, line.count(column)?);
        (least, most, count) = (least.min(row).min(column), most.max(row).max(column), count + 1);
    }
    let (first, order) = (entries(text).next().expect("it was recognised by this line"), most + 1 - least);
    let mut table =
        Table::new(first, [order, order, count], Symmetry::General, format!("triplets, from {least}"))?;
    let titles = data_lines(text).next().and_then(titles);
    let is_column_first = matches!(titles, Some(['c', 'r', _] | ['j', 'i', _]));
    for line in entries(text) {
        let [one, other, value] = triplet(line)?;
        let (row, column) = if is_column_first { (other, one) } else { (one, other) };
        table.add(line, line.count(row)? - least, line.count(column)? - least, line.real(value)?)?;
    }
    let lacks_some = |indices: &[i32]| (0..order.min(4) as i32).any(|index| !indices.contains(&index));
    if count == 3 && titles.is_none() && (lacks_some(&table.rows) || lacks_some(&table.columns)) {
        return Err(first.error(
            "three lines of three numbers may be a dense 3 x 3 matrix, or triplets that leave a row or a column empty; write \
             it as a Matrix Market file, with its banner",
        ));
    }
    table.check_both_triangles(first, "and a line with its rows, columns and entries").map(|()| table)
}

/// The `N` whole numbers that make up the first line, if they do.
fn header<const N: usize>(text: &str) -> Option<(Line<'_>, [usize; N])> {
    let line = data_lines(text).next()?;
    let numbers = fields::<N>(line, "").ok()?.map(|word| word.parse().ok());
    numbers.iter().all(Option::is_some).then(|| (line, numbers.map(Option::unwrap_or_default)))
}

/// hypre's IJ text format: the first and last row and column of one process, and then its triplets. None for another format.
pub fn parse_ij(text: &str) -> Option<Result<Table>> {
    let (sizes, [first, last, first_column, last_column]) = header(text)?;
    let is_ij = first <= last
        && first_column <= last_column
        && data_lines(text).nth(1).is_some_and(|line| words(line).count() == 3);
    is_ij.then(|| {
        let part = |line: Line| {
            line.error("this is one process's part of a matrix in hypre's IJ format; print it from a run on one process")
        };
        if first > 1 || first_column != first {
            return Err(part(sizes));
        }
        let extents = [last, last_column].map(|last| (last - first).saturating_add(1));
        let mut table = Table::new(sizes, [extents[0], extents[1], 0], Symmetry::General, "hypre IJ".into())?;
        for line in data_lines(text).skip(1) {
            let [row, column, value] = triplet(line)?;
            let (row, column) = (line.count(row)?, line.count(column)?);
            if !(first..=last).contains(&row) || !(first..=last_column).contains(&column) {
                return Err(part(line));
            }
            table.add(line, row - first, column - first, line.real(value)?)?;
        }
        Ok(table)
    })
}

/// A comma parts numbers unless it could be a decimal one.
fn items(line: Line<'_>) -> impl Iterator<Item = &str> {
    words(line)
        .flat_map(|word| word.split(move |letter| letter == ',' && word.contains('.')))
        .map(|item| item.trim_end_matches(','))
        .filter(|item| !item.is_empty())
}

/// An index and a value on each line: n lines in any order, or any number in order.
fn parse_pairs<'a>(lines: impl Iterator<Item = Line<'a>>, n: usize) -> Result<Option<Vec<f64>>> {
    let mut pairs = Vec::new();
    for line in lines {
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

/// Index-value pairs, perhaps under hypre's line with the first and last index. Or any number of values to a line, where
/// `2*1.5` stands for two, perhaps under a line with their count.
pub fn parse_vector(text: &str, n: usize) -> Result<Vec<f64>> {
    let has_range = header(text)
        .is_some_and(|(_, [first, last])| first <= 1 && last.checked_sub(first) == n.checked_sub(1))
        && data_lines(text).count() == n + 1;
    if let Some(values) = parse_pairs(data_lines(text).skip(has_range.into()), n)? {
        return Ok(values);
    }
    let (mut values, mut count) = (Vec::new(), 0usize);
    for (line, item) in data_lines(text).flat_map(|line| items(line).map(move |item| (line, item))) {
        let (times, value) = match item.split_once('*').filter(|(times, _)| !times.is_empty()) {
            Some((times, value)) => (line.count(times)?, line.real(value)?),
            None => (1, line.real(item)?),
        };
        count = count.saturating_add(times);
        (values.len()..count.min(n + 1)).try_for_each(|_| push(&mut values, value))?;
    }
    match header(text).filter(|(_, [first])| *first == n) {
        Some(_) if count == n + 1 => _ = values.remove(0),
        Some((line, _)) if count == n && n > 1 => {
            return Err(line.error(format!(
                "{n} may be the first value, or a count that only {} values follow; if it is a value, write {n}.0",
                n - 1
            )));
        }
        _ if count != n => fail!(File, "it holds {count} values, where {n} are needed"),
        _ => {}
    }
    Ok(values)
}
