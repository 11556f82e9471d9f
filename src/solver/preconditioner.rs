//! A preconditioner as a handle of the caller's.

use super::choice::{Demand, automatic};
use crate::error::{Error, Result, fail, position};
use crate::kernel::{Team, filled};
use crate::matrix::{Matrix, check_order};
use crate::mode::{Abilities, Mode, PROVIDES};
use crate::multigrid::Renewal;
use crate::options::Options;
use crate::precond::{Built, Family, Nature, PRECOND_KEYS, Recipe, Solve, TestVectors, refuse_key};
use std::sync::Arc;

/// A preconditioner that the caller holds, and may share among solvers and threads.
///
/// It keeps nothing of the matrix that it was built from.
pub struct Preconditioner {
    current: Arc<Built>,
    /// The one before the last update. The next is built here, so that a failure loses nothing.
    spare: Option<Arc<Built>>,
}

/// A clone shares the factors as they are now; a later update of either leaves the other alone.
impl Clone for Preconditioner {
    fn clone(&self) -> Self {
        Self { current: self.current.clone(), spare: None }
    }
}

fn check_keys(options: &Options, name: &str) -> Result {
    let is_general = |key: &str| ["precond", "block"].contains(&key) || (key, name) == ("pressure", "auto");
    let applies =
        |key: &&str| is_general(key) || Family::named(name).is_some_and(|family| family.keys.contains(key));
    options.names().find(|key| !applies(key)).map_or(Ok(()), |key| refuse_key(key, name))
}

impl Preconditioner {
    /// Builds the preconditioner that `options` name, such as `precond=ilu inner=1 outer=1`.
    pub fn new(a: &Matrix, options: &str) -> Result<Self> {
        let options = Options::parse(options, &[PRECOND_KEYS])?;
        let name = options.word("precond").unwrap_or("auto");
        let family = Family::named(name);
        check_keys(&options, name)?;
        let block = a.block_size(options.count("block"))?;
        let recipes = match (family, a.stored()) {
            (None, _) if name == "caller" => {
                fail!(
                    Option,
                    "precond=caller is for reverse communication; here, create a preconditioner from a callback"
                )
            }
            (None, Some(_)) => automatic(a, Demand::default(), (block, options.count("pressure")))?
                .map(|(_, recipe)| recipe)
                .collect(),
            (Some(family), _) if family.nature != Nature::Identity || a.stored().is_some() => {
                vec![Recipe::new(family, &options)?]
            }
            _ => return Ok(Self::identity(a.order())),
        };
        let attempts = recipes.iter().map(|recipe| Built::new(recipe, &Team::new(1), a));
        let mut outcome = None;
        for attempt in attempts {
            if outcome.insert(attempt).is_ok() {
                break;
            }
        }
        outcome.expect("there is always a recipe")?.with_facts(&Team::new(1), a).map(Self::holding)
    }

    /// Builds `precond=line` with the caller's own test vectors, one to three of them, each laid out like b.
    pub fn with_vectors(a: &Matrix, options: &str, vectors: &[&[f64]]) -> Result<Self> {
        let options = Options::parse(options, &[PRECOND_KEYS])?;
        let family = Family::named("line").expect("it is in the table");
        check_keys(&options, "line")?;
        if options.has("vectors") || options.word("precond").is_some_and(|name| name != "line") {
            fail!(
                Option,
                "the caller's test vectors go with precond=line, and take the place of the option 'vectors'"
            );
        }
        if !(1..=3).contains(&vectors.len()) {
            fail!(Argument, "{} test vectors were given; there must be one, two or three", vectors.len());
        }
        let mut points = filled(a.placement().order, [1.0; 3])?;
        for (which, vector) in vectors.iter().enumerate() {
            a.check_length("a test vector", vector.len())?;
            for (ours, theirs) in
                a.placement().runs.iter().flat_map(|run| (run.ours..).zip(run.theirs..run.theirs + run.len))
            {
                points[ours][which] = vector[theirs];
                if !vector[theirs].is_finite() {
                    return Err(Error::not_finite(
                        "vectors",
                        position("element", which * a.order() + theirs),
                        vector[theirs],
                    ));
                }
            }
        }
        let recipe = Recipe {
            vectors: Some(TestVectors::Given(vectors.len(), points.into())),
            ..Recipe::new(family, &options)?
        };
        Built::new(&recipe, &Team::new(1), a)?.with_facts(&Team::new(1), a).map(Self::holding)
    }

    fn holding(built: Built) -> Self {
        Self { current: Arc::new(built), spare: None }
    }

    fn identity(n: usize) -> Self {
        let copy = |_, r: &[f64], z: &mut [f64]| {
            z.copy_from_slice(r);
            Ok(())
        };
        Self::holding(Built::from_callback(n, Box::new(copy), Abilities::ALL))
    }

    /// The caller's own solve, of order `n`. `options` is empty, or such as `provides=transpose+split`.
    pub fn from_operator(n: usize, solve: Solve, options: &str) -> Result<Self> {
        check_order(n.max(1))?;
        let abilities = Abilities::declared(&Options::parse(options, &[PROVIDES])?);
        Ok(Self::holding(Built::from_callback(n, solve, abilities)))
    }

    /// Builds the same kind again from the values that `a` has now. A caller's own solve stays as it is.
    pub fn update(&mut self, a: &Matrix) -> Result {
        a.agree(a.check_length("the preconditioner", self.order()))?;
        if let Some(recipe) = &self.current.recipe {
            let fresh = Built::renewed(
                self.spare.take().and_then(Arc::into_inner),
                Renewal::AsNeeded,
                recipe,
                &Team::new(1),
                a,
            )?
            .with_facts(&Team::new(1), a)?;
            self.spare = Some(std::mem::replace(&mut self.current, Arc::new(fresh)));
        }
        Ok(())
    }

    /// The length of its vectors.
    pub fn order(&self) -> usize {
        self.current.order()
    }

    /// Solves with M, its transpose or one of its factors.
    pub fn apply(&self, mode: Mode, input: &[f64], output: &mut [f64]) -> Result {
        self.check_length(input.len())?;
        self.check_length(output.len())?;
        self.current.check(mode.needs(), &format_args!("mode {}", mode as usize))?;
        self.current.solve(&Team::new(1), mode, input, output)
    }

    /// An entry of M = (I + L) E (I + U): of L below the diagonal, of U above it, and of E^-1 on it.
    ///
    /// None unless this is `ilu`, `milu` or `ic` without reordering or scaling, of a matrix with no layout.
    pub fn factor_entry(&self, row: usize, column: usize) -> Option<f64> {
        self.factor_entries()?(row, column)
    }

    /// The same as a function of the row and the column, which is quicker for many entries.
    #[inline]
    pub fn factor_entries(&self) -> Option<impl Fn(usize, usize) -> Option<f64>> {
        self.current.factor_entries()
    }

    pub(crate) fn check_length(&self, n: usize) -> Result {
        if n != self.order() {
            fail!(
                Argument,
                "the vectors have length n = {n}, but the preconditioner has order {}",
                self.order()
            );
        }
        Ok(())
    }

    /// The preconditioner as it is now, which later updates leave alone.
    pub(crate) fn snapshot(&self) -> Arc<Built> {
        self.current.clone()
    }
}
