//! A file as text, however it was saved: gzipped or not, in UTF-8 or UTF-16, with any line ends.

use crate::error::{Error, Result, Status, fail};
use crate::kernel::reserve;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The most that a file may hold once unpacked.
const MOST_BYTES: u64 = 16 << 30;
const HEAD: u64 = 4096;

/// The bytes, unpacked. `check_head` sees the first few, so that a large file of another kind is not read.
pub fn read_bytes(path: &Path, check_head: impl Fn(&[u8]) -> Result) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::OutOfMemory => Error::new(Status::Memory, "out of memory while reading it"),
        _ => Error::new(Status::File, format!("cannot be read: {error}")),
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut file = BufReader::new(file);
    let is_gzip = file.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]);
    let mut source: Box<dyn Read> =
        if is_gzip { Box::new(flate2::bufread::MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::new();
    source.by_ref().take(HEAD).read_to_end(&mut bytes).map_err(unreadable)?;
    check_head(&bytes)?;
    if size <= MOST_BYTES {
        source.take(MOST_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if size.max(bytes.len() as u64) > MOST_BYTES {
        fail!(File, "it holds more than the limit of {} GiB", MOST_BYTES >> 30);
    }
    Ok(bytes)
}

/// Files that are not read: where their mark lies, the mark, and what to tell of them.
const FOREIGN: [(usize, &[u8], &str); 9] = [
    (257, b"ustar", "an archive; unpack it and give the matrix file inside"),
    (0, b"PK\x03\x04", "an archive; unpack it and give the matrix file inside"),
    (4, b"1AY&SY", "compressed with bzip2 (.bz2); unpack it with bunzip2"),
    (0, b"\xfd7zXZ", "compressed with xz; unpack it with unxz"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it with unzstd"),
    (
        0,
        b"MATLAB 5.0 MAT-file",
        "a MATLAB .mat file; save [i, j, v] = find(A) as text, three numbers to a line",
    ),
    (
        0,
        b"MATLAB 7.3 MAT-file",
        "a MATLAB .mat file; save [i, j, v] = find(A) as text, three numbers to a line",
    ),
    (0, b"\x89HDF", "an HDF5 file; write the matrix as Matrix Market"),
    (0, b"\x93NUMPY", "a NumPy file; write it with scipy.io.mmwrite"),
];

/// Numbers are ASCII in every encoding. Anything else that is not valid becomes a question mark.
pub fn decode(mut bytes: Vec<u8>) -> Result<String> {
    if let Some((.., what)) =
        FOREIGN.iter().find(|(at, mark, _)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(mark)))
    {
        fail!(File, "it is {what}");
    }
    let unit: Option<fn([u8; 2]) -> u16> = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(u16::from_be_bytes),
        _ => None,
    };
    if let Some(unit) = unit {
        let mut narrow = Vec::new();
        for letter in char::decode_utf16(bytes.as_chunks().0.iter().map(|pair| unit(*pair))) {
            reserve(&mut narrow, 4)?;
            narrow.extend(letter.unwrap_or('?').encode_utf8(&mut [0; 4]).bytes());
        }
        bytes = narrow;
    }

    if bytes.contains(&0) {
        fail!(File, "it is not a text file in UTF-8 or UTF-16: it holds zero bytes");
    }
    let mut checked = 0;
    while let Err(error) = std::str::from_utf8(&bytes[checked..]) {
        checked += error.valid_up_to();
        bytes[checked] = if bytes[checked] == 0xa0 { b' ' } else { b'?' };
    }
    Ok(String::from_utf8(bytes).expect("it was just made valid"))
}

/// A line with its number from 1.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

/// The lines that are not blank.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    // DOS editors end a file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(|letter: char| letter == '\u{1a}' || letter.is_whitespace());
    let all = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    (1..)
        .zip(all)
        .filter(|(_, text)| !text.trim_start().is_empty())
        .map(|(number, text)| Line { number, text })
}

pub fn is_comment(line: &Line) -> bool {
    line.text.trim_start().starts_with(['%', '#'])
}

pub fn data_lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    lines(text).filter(|line| !is_comment(line))
}

/// Names what PETSc's text viewers print, which is for people and for MATLAB.
pub fn refuse_printouts(text: &str) -> Result {
    let Some(first) = data_lines(text).next() else { return Ok(()) };
    let line = first.text.trim().to_ascii_lowercase();
    let what = if ["mat object", "vec object", "matrix object", "vector object", "row 0:"]
        .iter()
        .any(|mark| line.starts_with(mark))
    {
        "the output of PETSc's ASCII viewer"
    } else if line.starts_with("zzz =") || line.ends_with("= [") {
        "a MATLAB script, such as PETSc's viewer prints"
    } else {
        return Ok(());
    };
    Err(first.error(format!("this is {what}; save it in PETSc's binary format, or as Matrix Market")))
}

/// The words of a line, up to any comment.
pub fn words<'a>(line: Line<'a>) -> impl Iterator<Item = &'a str> {
    line.text.split_whitespace().take_while(|word| !word.starts_with('%'))
}

/// Exactly `N` words.
pub fn fields<'a, const N: usize>(line: Line<'a>, meaning: &str) -> Result<[&'a str; N]> {
    let mut all = words(line);
    let found = [(); N].map(|()| all.next().unwrap_or(""));
    if found[N - 1].is_empty() || all.next().is_some() {
        words(line).try_for_each(|word| line.real(word).map(drop))?;
        return Err(
            line.error(format!("expected {N} numbers ({meaning}), but found {}", words(line).count()))
        );
    }
    Ok(found)
}

/// A short, printable form of a word from a file.
pub fn quoted(word: &str) -> String {
    format!(
        "'{}{}'",
        word.chars().take(30).collect::<String>().escape_debug(),
        if word.chars().nth(30).is_some() { "..." } else { "" }
    )
}

impl Line<'_> {
    pub fn error(self, cause: impl std::fmt::Display) -> Error {
        Error::new(Status::File, format!("line {}: {cause}", self.number))
    }

    /// A finite number as C or Fortran writes it, which may be `1.5D+03` or `1.5-103`.
    pub fn real(self, word: &str) -> Result<f64> {
        let in_fortran_form = || {
            let at = word.rfind(['+', '-']).filter(|at| {
                word[..*at].contains('.') && word[..*at].ends_with(|c: char| c.is_ascii_digit() || c == '.')
            });
            at.map_or_else(
                || word.replace(['d', 'D', 'q', 'Q'], "e"),
                |at| format!("{}e{}", &word[..at], &word[at..]),
            )
            .parse::<f64>()
        };
        match word.parse::<f64>().or_else(|_| in_fortran_form()) {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(Error::new(
                Status::NotFinite,
                self.error(format!("{} is not a finite number", quoted(word))).to_string(),
            )),
            Err(_) if word.contains(',') => Err(self.error(format!(
                "{} has a comma; write decimals with a point, and part numbers by spaces",
                quoted(word)
            ))),
            Err(_) => Err(self.error(format!("{} is not a number", quoted(word)))),
        }
    }

    /// A whole number that is not negative, even if written as `3.0e+00`.
    pub fn count(self, word: &str) -> Result<usize> {
        word.parse().or_else(|_| match self.real(word) {
            Ok(value) if value.fract() == 0.0 && (0.0..1e18).contains(&value) => Ok(value as usize),
            Err(error) if error.status() == Status::File => Err(error),
            _ => Err(self.error(format!("{} is not a whole number of 0 or more", quoted(word)))),
        })
    }

    /// An index from 1 to `extent`, returned from 0.
    pub fn index(self, word: &str, what: &str, extent: usize) -> Result<usize> {
        match self.count(word)? {
            index if (1..=extent).contains(&index) => Ok(index - 1),
            index => Err(self.error(format!("the {what} is {index}, but must be from 1 to {extent}"))),
        }
    }
}
