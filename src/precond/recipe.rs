//! A preconditioner before it is built: its family and options, named or chosen.

use super::line::TestVectors;
use super::table::{Family, PRECOND_KEYS, Symmetry};
use crate::error::{Result, fail};
use crate::options::Options;

#[derive(Clone)]
pub struct Recipe {
    pub family: &'static Family,
    /// Its keys alone, `precond` among them.
    pub options: Options,
    /// The caller's own, for `line`.
    pub vectors: Option<TestVectors>,
}

impl PartialEq for Recipe {
    fn eq(&self, other: &Self) -> bool {
        self.options == other.options
    }
}

impl Recipe {
    /// `family` with those of `options` that it takes.
    pub fn new(family: &'static Family, options: &Options) -> Result<Self> {
        let name = Options::parse(&format!("precond={}", family.name), &[PRECOND_KEYS])?;
        let options = options.only(|key| family.keys.contains(&key)).overlaid(&name);
        let is_positive = |key| options.count(key).is_some_and(|count| count > 0);
        if is_positive("levels") && (is_positive("inner") || is_positive("outer")) {
            fail!(Option, "levels cannot be combined with inner or outer stripes; choose one kind of fill");
        }
        let moves_cells = options.word("order") == Some("rcm")
            || ["matching", "equilibrate"].iter().any(|key| options.word(key) == Some("yes"));
        if moves_cells && (is_positive("inner") || is_positive("outer")) {
            fail!(
                Option,
                "stripes need the grid as it is, without order, matching or equilibrate; use levels=1"
            );
        }
        Ok(Self { family, options, vectors: None })
    }

    /// One of the library's own choices.
    pub fn written(text: &str) -> Self {
        let options = Options::parse(text, &[PRECOND_KEYS]).expect("our own options are valid");
        let family = options.word("precond").and_then(Family::named).expect("they name a family");
        Self { family, options, vectors: None }
    }

    /// The same with the size of a block and the pressure's place in it, as far as it takes them.
    pub fn for_cells(self, block: usize, pressure: Option<usize>) -> Self {
        if !self.family.takes_blocks() {
            return self;
        }
        let pressure = pressure.map_or(String::new(), |pressure| format!("pressure={pressure}"));
        let named =
            Options::parse(&format!("block={block} {pressure}"), &[PRECOND_KEYS]).expect("both were checked");
        Self { options: self.options.overlaid(&named.only(|key| self.family.keys.contains(&key))), ..self }
    }

    /// Whether it is symmetric when the matrix is.
    pub fn keeps_symmetry(&self) -> bool {
        self.family.symmetry != Symmetry::Never && self.options.word("matching") != Some("yes")
    }

    /// The same within any `memory` that the `options` name.
    pub fn within_memory(self, options: &Options) -> Self {
        let is_less = |memory| self.options.count("memory").is_none_or(|own| memory < own);
        match self.family.keys.contains(&"memory") && options.count("memory").is_some_and(is_less) {
            true => Self { options: self.options.overlaid(&options.only(|key| key == "memory")), ..self },
            false => self,
        }
    }

    /// The same, made to survive the zero pivot of a singular matrix.
    pub fn for_singular_matrix(&self) -> Result<Self> {
        Self::new(self.family, &Options::parse("pivots=repair", &[PRECOND_KEYS])?.overlaid(&self.options))
    }
}
