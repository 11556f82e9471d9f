//! The Harwell-Boeing format (Duff, Grimes & Lewis, 1992): compressed columns in Fortran's fixed fields.

use super::fortran_format::Format;
use super::table::{Symmetry, Table};
use super::text::{Line, lines, quoted};
use crate::error::{Error, Result, Status};
use crate::kernel::{filled, push};

/// The three letters that open the line of sizes, such as RUA.
fn type_of(line: Line) -> Option<[u8; 3]> {
    let (letters, rest) = line.text.trim_start().split_at_checked(3)?;
    let letters: [u8; 3] = letters.to_ascii_uppercase().into_bytes().try_into().ok()?;
    let has_sizes = rest.split_whitespace().filter(|word| word.parse::<usize>().is_ok()).count() >= 3;
    (b"RPIC".contains(&letters[0])
        && b"USHZR".contains(&letters[1])
        && b"AE".contains(&letters[2])
        && has_sizes)
        .then_some(letters)
}

/// How many lines come before that of the sizes, if this is such a file. The title may be blank.
pub fn recognize(text: &str) -> Option<usize> {
    [2, 1].into_iter().find(|before| lines(text).nth(*before).and_then(type_of).is_some())
}

fn formats(line: Line) -> Result<Vec<Format>> {
    let (mut found, mut depth, mut start) = (Vec::new(), 0, 0);
    for (at, bracket) in line.text.match_indices(['(', ')']) {
        (start, depth) = (if depth == 0 { at } else { start }, depth + if bracket == "(" { 1 } else { -1 });
        if depth == 0 {
            let text = &line.text[start..=at];
            found.push(Format::parse(text).ok_or_else(|| {
                line.error(format!(
                    "{} is no format that we know, such as (16I5) or (1P,4E20.12)",
                    quoted(text)
                ))
            })?);
        }
    }
    Ok(found)
}

/// The starts of `count` columns and the end of the last, from 0.
fn read_starts<'a>(
    format: Format,
    data: &mut impl Iterator<Item = Line<'a>>,
    count: usize,
    entries: usize,
) -> Result<Vec<usize>> {
    let mut starts: Vec<usize> = Vec::new();
    format.read(data, count + 1, "column starts", |line, field| {
        let start = line.index(field, "column start", entries + 1)?;
        let is_sound = starts.last().map_or(start == 0, |before| start >= *before)
            && (starts.len() < count || start == entries);
        if is_sound {
            push(&mut starts, start)
        } else {
            Err(line.error(format!(
                "the column starts must rise from 1 to {}, but one is {}",
                entries + 1,
                start + 1
            )))
        }
    })?;
    Ok(starts)
}

fn read_rows<'a>(
    format: Format,
    data: &mut impl Iterator<Item = Line<'a>>,
    count: usize,
    height: usize,
) -> Result<Vec<usize>> {
    let mut rows = Vec::new();
    format
        .read(data, count, "row indices", |line, field| push(&mut rows, line.index(field, "row", height)?))
        .map(|()| rows)
}

fn read_values<'a>(
    format: Format,
    data: &mut impl Iterator<Item = Line<'a>>,
    count: usize,
) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    format
        .read(data, count, "values", |line, field| push(&mut values, format.real(line, field)?))
        .map(|()| values)
}

/// The whole numbers on a line, after its first `letters`.
fn numbers<const N: usize>(line: Line, letters: usize) -> [usize; N] {
    let mut words = line.text.split_whitespace().skip(letters);
    [(); N].map(|()| words.next().and_then(|word| word.parse().ok()).unwrap_or(0))
}

pub fn parse(text: &str, before_sizes: usize) -> Result<Table> {
    let mut data = lines(text).skip(before_sizes - 1);
    let mut header = || {
        data.next().ok_or_else(|| Error::new(Status::File, "the file ends inside its Harwell-Boeing header"))
    };
    let (counts, sizes, format_line) = (header()?, header()?, header()?);
    let rhs_line = (numbers::<5>(counts, 0)[4] > 0).then(header).transpose()?;
    let letters = type_of(sizes).expect("it was recognised by this line");
    let symmetry = match letters {
        [b'C', ..] => return Err(sizes.error("the matrix is complex, and only real systems can be solved")),
        [.., b'E'] => return Err(sizes.error("the matrix is stored by elements; assemble it first")),
        [_, b'S' | b'H', _] => Symmetry::Symmetric,
        [_, b'Z', _] => Symmetry::Skew,
        _ => Symmetry::General,
    };
    let dimensions @ [height, width, entries] = numbers(sizes, 1);
    let mut table =
        Table::new(sizes, dimensions, symmetry, format!("Harwell-Boeing, {}", letters.escape_ascii()))?;
    let (formats, has_values) = (formats(format_line)?, letters[0] != b'P');
    if formats.len() < 2 + usize::from(has_values) + usize::from(rhs_line.is_some()) {
        return Err(format_line.error(
            "a format is missing: there must be one each for starts, rows, values and any right-hand side",
        ));
    }

    let starts = read_starts(formats[0], &mut data, width, entries)?;
    let rows = read_rows(formats[1], &mut data, entries, height)?;
    let values =
        if has_values { read_values(formats[2], &mut data, entries)? } else { filled(entries, 1.0)? };
    for (column, ends) in starts.windows(2).enumerate() {
        (ends[0]..ends[1]).try_for_each(|at| table.add(sizes, rows[at], column, values[at]))?;
    }

    let rhs_format = formats[formats.len() - 1];
    table.rhs = match rhs_line.map(|line| (line.text.trim_start().starts_with(['M', 'm']), numbers(line, 1)))
    {
        None | Some((_, [0, _])) => None,
        Some((false, _)) => Some(read_values(rhs_format, &mut data, height)?),
        // Sparse ones are stored as the matrix is. The matrix is square, and its starts showed that it is this large.
        Some((true, [count, entries])) => {
            let starts =
                read_starts(formats[0], &mut data, count.min(usize::MAX - 1), entries.min(usize::MAX - 1))?;
            let (rows, values) = (
                read_rows(formats[1], &mut data, entries, height.min(width))?,
                read_values(rhs_format, &mut data, entries)?,
            );
            let mut rhs = filled(height.min(width), 0.0)?;
            (0..starts[1]).for_each(|at| rhs[rows[at]] += values[at]);
            Some(rhs)
        }
    };
    Ok(table)
}
