//! A preconditioner before it is built: its family and options, named or chosen.

use super::line::TestVectors;
use super::table::{Family, PRECOND_KEYS};
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::mode::Abilities;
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
        Ok(Self { family, options, vectors: None })
    }

    /// One of the library's own choices.
    pub fn written(text: &str) -> Self {
        let options = Options::parse(text, &[PRECOND_KEYS]).expect("our own options are valid");
        let family = options.word("precond").and_then(Family::named).expect("they name a family");
        Self { family, options, vectors: None }
    }

    /// What `precond=auto` tries on `a`, cheapest first.
    pub fn automatic(a: &Stored, needs: Abilities) -> Vec<Self> {
        let is_grid = a.stencil().is_some_and(|stencil| stencil.dimensions() > 1);
        let on_grid =
            if is_grid { &["precond=multigrid", "precond=multigrid precision=double"][..] } else { &[] };
        let ladder = on_grid.iter().copied().chain(["precond=ilu pivots=repair"]);
        ladder
            .into_iter()
            .map(Self::written)
            .filter(|recipe| recipe.family.abilities.lacking(needs).is_none())
            .collect()
    }

    /// The same, made to survive the zero pivot of a singular matrix.
    pub fn for_singular_matrix(&self) -> Result<Self> {
        Self::new(self.family, &Options::parse("pivots=repair", &[PRECOND_KEYS])?.overlaid(&self.options))
    }
}
