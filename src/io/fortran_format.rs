//! Fields as a Fortran format lays them out.

use super::text::Line;
use crate::error::{Error, Result, Status};

/// A Fortran format of one repeated descriptor, such as `(1P,4D20.12)` or `(4(1X,1PE19.12))`.
#[derive(Clone, Copy)]
pub struct Format {
    per_line: usize,
    /// With the blanks that go with each field.
    width: usize,
    /// The blanks that begin a line.
    lead: usize,
    /// Digits after the point, which a field without one implies.
    decimals: i32,
    /// kP divides a field that has no exponent by 10^k.
    scale: i32,
    is_real: bool,
}

impl Format {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase().replace([' ', '\t'], "");
        let times =
            |count: &str| if count.is_empty() { Some(1) } else { count.parse::<u16>().ok().map(usize::from) };
        let (mut format, mut depth, mut has_field) =
            (Self { per_line: 1, width: 0, lead: 0, decimals: 0, scale: 0, is_real: false }, 0, false);
        for piece in text.split_inclusive(['(', ')', ',']) {
            let mut item = piece.trim_end_matches(['(', ')', ',']);
            // These only say how signs are written, or repeat the default for blanks.
            if ["S", "SP", "SS", "BN"].contains(&item) {
                item = "";
            }
            if let Some((scale, rest)) = item.split_once('P') {
                (format.scale, item) = (scale.parse::<i8>().ok()?.into(), rest);
            }
            if piece.ends_with('(') {
                (format.per_line, depth) = (format.per_line.checked_mul(times(item)?)?, depth + 1);
            } else if let Some(count) = item.strip_suffix('X') {
                match (depth, has_field) {
                    (1, false) => format.lead += times(count)?,
                    (1, true) => {}
                    _ => format.width += times(count)?,
                }
            } else if !item.is_empty() {
                let (repeat, field) = item.split_once(['I', 'E', 'D', 'F', 'G']).filter(|_| !has_field)?;
                format.is_real = !item.contains('I');
                let mut numbers = field.trim_start_matches(['S', 'N']).split(['.', 'E']);
                format.width += usize::from(numbers.next()?.parse::<u16>().ok().filter(|width| *width > 0)?);
                format.decimals = numbers.next().unwrap_or("0").parse::<u8>().ok()?.into();
                (format.per_line, has_field) = (format.per_line.checked_mul(times(repeat)?)?, true);
            }
            depth -= i32::from(piece.ends_with(')'));
        }
        (has_field && format.per_line > 0).then_some(format)
    }

    /// The fields of a line of reals in which some are blank, which Fortran reads as zero. The others must lie in their columns.
    fn with_blank_fields(self, line: &str) -> Option<Vec<&str>> {
        let body = line.get(self.lead..).filter(|_| self.is_real && line.is_ascii())?;
        let count = self.per_line.min(body.len() / self.width);
        let fields = (0..count).map(|at| &body[at * self.width..][..self.width]);
        let is_blank = |field: &str| field.trim().is_empty();
        let is_aligned = |field: &str| {
            is_blank(field) || !field.ends_with(char::is_whitespace) && field.matches('.').count() <= 1
        };
        let is_whole = count == self.per_line || is_blank(&body[count * self.width..]);
        (is_whole && fields.clone().any(is_blank) && fields.clone().all(is_aligned))
            .then(|| fields.map(|field| if is_blank(field) { "0" } else { field.trim() }).collect())
    }

    /// Fields may touch, so they go by width; unless blanks part them all, as after an editor has had the file.
    fn fields(self, line: &str) -> Vec<&str> {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let Some(fields) = self.with_blank_fields(line).filter(|_| words.len() < self.per_line) {
            return fields;
        }
        if !line.is_ascii()
            || words.len() <= self.per_line
                && words.iter().all(|word| word.len() <= self.width && !word.ends_with(['E', 'D', 'e', 'd']))
        {
            return words;
        }
        let fixed = (self.lead..line.len())
            .step_by(self.width)
            .take(self.per_line)
            .map(|at| line[at..line.len().min(at.saturating_add(self.width))].trim());
        let fixed: Vec<&str> = fixed.filter(|field| !field.is_empty()).collect();
        // Numbers wider than their field, with blanks between.
        if words.len() <= self.per_line
            && words.iter().all(|word| word.matches('.').count() == 1 && word.len() > self.width)
        {
            words
        } else {
            fixed
        }
    }

    pub fn real(self, line: Line, field: &str) -> Result<f64> {
        // Fortran ignores blanks, which old machines wrote for the plus of an exponent.
        let mut field = field.replace(' ', "");
        // An exponent needs no letter if it has a sign.
        if let Some(at) =
            field.rfind(['+', '-']).filter(|at| field[..*at].ends_with(|last: char| last.is_ascii_digit()))
        {
            field.insert(at, 'e');
        }
        let has_exponent = field
            .trim_start_matches(['+', '-'])
            .contains(|letter: char| letter != '.' && !letter.is_ascii_digit());
        let shift =
            if field.contains('.') { 0 } else { self.decimals } + if has_exponent { 0 } else { self.scale };
        Ok(line.real(&field)? / 10f64.powi(shift))
    }

    /// Reads `count` fields, from a new line on.
    pub fn read<'a>(
        self,
        data: &mut impl Iterator<Item = Line<'a>>,
        count: usize,
        what: &str,
        mut take: impl FnMut(Line<'a>, &str) -> Result,
    ) -> Result {
        let mut done = 0;
        while done < count {
            let ended = || {
                Error::new(
                    Status::File,
                    format!("{count} {what} are promised, but the file ends after {done}"),
                )
            };
            let line = data.next().ok_or_else(ended)?;
            for field in self.fields(line.text).into_iter().take(count - done) {
                take(line, field)?;
                done += 1;
            }
        }
        Ok(())
    }
}
