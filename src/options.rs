//! Option strings: `key=value` pairs, checked against a table of keys.

use crate::error::{Result, fail};

/// What a key accepts.
#[derive(Clone, Copy)]
pub enum Kind {
    /// One word of a list.
    Word(&'static [&'static str]),
    /// One name from a table that is kept elsewhere.
    Name(fn() -> Vec<&'static str>),
    /// Words of a list joined by `+`.
    Words(&'static [&'static str]),
    /// A whole number in a closed range.
    Count(usize, usize),
    /// A whole number, or `all`.
    CountOrAll,
    /// A whole number from 1 to this, or `auto`, which leaves the key without a value.
    CountOrAuto(usize),
    /// A number in a closed range.
    Real(f64, f64),
    /// Up to three whole numbers joined by `x`.
    Extents,
    /// Any text, with its letter case kept.
    Text,
}

/// One row of a table of options.
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// The default and the meaning, as the manual prints them.
    pub default: &'static str,
    pub about: &'static str,
}

/// The count that `all` stands for.
pub const ALL: usize = usize::MAX;

/// The largest count that an option takes.
pub const MOST: usize = i32::MAX as usize;

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Word(&'static str),
    Words(Vec<&'static str>),
    Count(usize),
    Real(f64),
    Extents(Vec<usize>),
    Text(String),
    /// `key=default`.
    Unset,
}

/// Checked values, at most one for each key.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options(Vec<(&'static str, Value)>);

impl Options {
    /// Each key but these with its value, in the order of the alphabet.
    pub fn written_without(&self, keys: &[&str]) -> Vec<String> {
        let mut pairs: Vec<_> =
            self.0.iter().filter(|pair| !keys.contains(&pair.0)).map(|pair| format!("{pair:?}")).collect();
        pairs.sort_unstable();
        pairs
    }

    /// Reads `text`, whose keys must come from `tables`. Of two values for a key, the later holds.
    pub fn parse(text: &str, tables: &[&'static [Key]]) -> Result<Self> {
        let keys = || tables.iter().copied().flatten();
        let mut options = Self::default();
        let mut rest = text.trim_start_matches(is_separator);
        while !rest.is_empty() {
            let (name, after) =
                rest.split_at(rest.find(|c| c == '=' || is_separator(c)).unwrap_or(rest.len()));
            let Some(key) = keys().find(|key| key.name.eq_ignore_ascii_case(name)) else {
                let closest = nearest(name, keys().map(|key| key.name));
                fail!(Option, "unknown option '{name}'; the nearest is '{closest}'");
            };
            let Some(after) = after.trim_start().strip_prefix('=') else {
                fail!(Option, "option '{name}' has no value; write {}=VALUE", key.name);
            };
            let (value, after) = split_value(key, after.trim_start())?;
            options.put(key.name, key.read(value)?);
            rest = after.trim_start_matches(is_separator);
        }
        Ok(options)
    }

    fn put(&mut self, name: &'static str, value: Value) {
        self.0.retain(|(key, _)| *key != name);
        self.0.push((name, value));
        self.0.sort_by_key(|(key, _)| *key);
    }

    /// These options, changed by the keys that `changes` names.
    pub fn overlaid(&self, changes: &Self) -> Self {
        let mut merged = self.clone();
        for (name, value) in &changes.0 {
            merged.put(name, value.clone());
        }
        merged.only(|name| merged.has(name))
    }

    /// The options whose keys pass `keep`.
    pub fn only(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self(self.0.iter().filter(|(name, _)| keep(name)).cloned().collect())
    }

    /// The keys that have a value.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter(|(_, value)| *value != Value::Unset).map(|(name, _)| *name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|key| key == name)
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub fn word(&self, name: &str) -> Option<&'static str> {
        if let Value::Word(word) = self.get(name)? { Some(word) } else { None }
    }

    pub fn words(&self, name: &str) -> &[&'static str] {
        if let Some(Value::Words(words)) = self.get(name) { words } else { &[] }
    }

    pub fn count(&self, name: &str) -> Option<usize> {
        if let Value::Count(count) = self.get(name)? { Some(*count) } else { None }
    }

    pub fn real(&self, name: &str) -> Option<f64> {
        if let Value::Real(real) = self.get(name)? { Some(*real) } else { None }
    }

    pub fn extents(&self, name: &str) -> &[usize] {
        if let Some(Value::Extents(extents)) = self.get(name) { extents } else { &[] }
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        if let Value::Text(text) = self.get(name)? { Some(text) } else { None }
    }
}

/// Writes the options so that `parse` reads them back.
impl std::fmt::Display for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let pair = |(name, value): &(&str, Value)| match value {
            Value::Word(word) => format!("{name}={word}"),
            Value::Words(words) => format!("{name}={}", words.join("+")),
            Value::Count(ALL) => format!("{name}=all"),
            Value::Count(count) => format!("{name}={count}"),
            Value::Real(real) => format!("{name}={real:?}"),
            Value::Extents(sizes) => {
                format!("{name}={}", sizes.iter().map(usize::to_string).collect::<Vec<_>>().join("x"))
            }
            Value::Text(text) => format!("{name}=\"{text}\""),
            Value::Unset => format!("{name}=default"),
        };
        f.write_str(&self.0.iter().map(pair).collect::<Vec<_>>().join(" "))
    }
}

fn is_separator(c: char) -> bool {
    c == ',' || c.is_whitespace()
}

/// Splits off the value at the head of `text`. Quotes let a path hold spaces and commas.
fn split_value<'a>(key: &Key, text: &'a str) -> Result<(&'a str, &'a str)> {
    match text.chars().next() {
        Some(quote @ ('"' | '\'')) => match text[1..].split_once(quote) {
            Some(parts) => Ok(parts),
            None => fail!(Option, "the value of option '{}' has no closing quote", key.name),
        },
        _ => Ok(text.split_at(text.find(is_separator).unwrap_or(text.len()))),
    }
}

impl Key {
    fn read(&self, text: &str) -> Result<Value> {
        let name = self.name;
        let lower = text.to_ascii_lowercase();
        let bad =
            |wanted: String| -> Result<Value> { fail!(Option, "{name}={text}: the value must be {wanted}") };
        if lower.is_empty() {
            fail!(Option, "option '{name}' has no value; write {name}=VALUE");
        }
        if lower == "default" {
            return Ok(Value::Unset);
        }
        match self.kind {
            Kind::Word(words) => self.pick(&lower, words).map(Value::Word),
            Kind::Name(names) => self.pick(&lower, &names()).map(Value::Word),
            Kind::Words(words) => {
                lower.split('+').map(|word| self.pick(word, words)).collect::<Result<_>>().map(Value::Words)
            }
            Kind::Count(least, most) => match whole_number(&lower) {
                Some(count) if (least..=most).contains(&count) => Ok(Value::Count(count)),
                _ => bad(format!("a whole number from {least} to {most}")),
            },
            Kind::CountOrAll => match whole_number(&lower) {
                Some(count) => Ok(Value::Count(count)),
                None if lower == "all" => Ok(Value::Count(ALL)),
                None => bad(format!("a whole number from 0 to {MOST}, or 'all'")),
            },
            Kind::CountOrAuto(most) => match whole_number(&lower) {
                Some(count) if (1..=most).contains(&count) => Ok(Value::Count(count)),
                None if lower == "auto" => Ok(Value::Unset),
                _ => bad(format!("a whole number from 1 to {most}, or 'auto'")),
            },
            Kind::Real(least, most) => match number(&lower) {
                Some(real) if (least..=most).contains(&real) => Ok(Value::Real(real)),
                _ if least == f64::MIN => bad("a finite number".into()),
                _ if most == f64::MAX => bad(format!("a finite number of at least {least}")),
                _ => bad(format!("a number from {least} to {most}")),
            },
            Kind::Extents => match lower.split('x').map(whole_number).collect::<Option<Vec<_>>>() {
                Some(sizes) if sizes.len() <= 3 => Ok(Value::Extents(sizes)),
                _ => bad("up to three whole numbers joined by x, such as 17x17x32".into()),
            },
            Kind::Text => Ok(Value::Text(text.into())),
        }
    }

    fn pick(&self, word: &str, words: &[&'static str]) -> Result<&'static str> {
        match words.iter().find(|known| **known == word) {
            Some(known) => Ok(known),
            None => fail!(
                Option,
                "unknown value '{word}' for option '{}'; the nearest is '{}' (valid: {})",
                self.name,
                nearest(word, words.iter().copied()),
                words.join(" ")
            ),
        }
    }

    /// This key as a row of the manual's table.
    pub fn manual_row(&self) -> String {
        let list =
            |words: &[&str]| words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(" ");
        let values = match self.kind {
            Kind::Word(words) => list(words),
            Kind::Name(names) => list(&names()),
            Kind::Words(words) => format!("{}, joined by `+`", list(words)),
            Kind::Count(least, MOST) => format!("{least} or more"),
            Kind::Count(least, most) => format!("{least} to {most}"),
            Kind::CountOrAll => "a count, or `all`".into(),
            Kind::CountOrAuto(most) => format!("1 to {most}, or `auto`"),
            Kind::Real(f64::MIN, _) => "a number".into(),
            Kind::Real(least, f64::MAX) => format!("{least:?} or more"),
            Kind::Real(least, most) => format!("{least:?} to {most:?}"),
            Kind::Extents => "sizes joined by `x`".into(),
            Kind::Text => "text".into(),
        };
        format!("| `{}` | {values} | {} | {} |\n", self.name, self.default, self.about)
    }
}

/// A finite number as C or Fortran writes it: `1e-8`, `1d-8`.
fn number(text: &str) -> Option<f64> {
    text.replace('d', "e").parse().ok().filter(|real: &f64| real.is_finite())
}

fn whole_number(text: &str) -> Option<usize> {
    number(text)
        .filter(|real| real.fract() == 0.0 && (0.0..=MOST as f64).contains(real))
        .map(|real| real as usize)
}

/// The name that takes the fewest edits to reach from `word`.
pub fn nearest<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> &'a str {
    let word: String = word.to_ascii_lowercase().chars().take(64).collect();
    names.min_by_key(|name| strsim::osa_distance(&word, name)).unwrap_or_default()
}
