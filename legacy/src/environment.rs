//! What `ILUCG_OPTIONS`, and the options that were linked in, say to the legacy routines.

use crate::fortran::{complain, linked_options};
use ilucg::{Result, Solver};

/// When to stop is for a routine's own arguments to say.
const STOPPING: [&str; 5] = ["norm", "rtol", "atol", "stop", "maxiter"];

/// The pairs, as they were written. The solver checks them.
#[derive(Clone, Default, PartialEq)]
pub struct Environment(Vec<String>);

fn has_key(pair: &str, keys: &[&str]) -> bool {
    pair.split_once('=').is_some_and(|(name, _)| keys.iter().any(|key| key.eq_ignore_ascii_case(name)))
}

fn pairs(text: &str) -> Vec<String> {
    let (mut pairs, mut quote, mut is_after_gap) = (Vec::<String>::new(), None, true);
    for letter in text.chars() {
        if quote.is_none() && (letter == ',' || letter.is_whitespace()) {
            is_after_gap = true;
            continue;
        }
        let starts_value = pairs.last().is_some_and(|pair| pair.ends_with('='));
        match pairs.last_mut() {
            Some(pair) if !is_after_gap || letter == '=' || starts_value => pair.push(letter),
            _ => pairs.push(letter.into()),
        }
        quote = match quote {
            None if starts_value && matches!(letter, '"' | '\'') => Some(letter),
            open => open.filter(|open| *open != letter),
        };
        is_after_gap = false;
    }
    pairs
}

impl Environment {
    pub fn read() -> Self {
        let variable = std::env::var_os("ILUCG_OPTIONS").unwrap_or_default();
        Self([pairs(&linked_options()), pairs(&variable.to_string_lossy())].concat()).without(&STOPPING)
    }

    /// For a routine that knows its matrix only by products, and keeps to the caller's MSOLVE.
    pub fn for_callbacks() -> Self {
        Self::read().without(&["dump", "probe"])
    }

    fn without(mut self, keys: &[&str]) -> Self {
        self.0.retain(|pair| !has_key(pair, keys));
        self
    }

    pub fn text(&self) -> String {
        self.0.join(" ")
    }

    /// Whether it names a method or a preconditioner, so that a routine is no longer the method of its name.
    pub fn chooses(&self) -> bool {
        self.0.iter().any(|pair| has_key(pair, &["method", "precond", "reduce"]))
    }

    /// The `kept` solver, or a new one of exactly this method. Of the environment it takes the rest, such as `threads`.
    pub fn solver_named<'a>(
        &self,
        kept: &'a mut Option<Solver>,
        routine: &str,
        method: impl Fn() -> String,
    ) -> Result<&'a mut Solver> {
        if let Some(solver) = kept {
            return Ok(solver);
        }
        let (options, overrides) =
            (format!("{} guess=x", method()), if self.chooses() { String::new() } else { self.text() });
        let solver = Solver::with_overrides(&options, &overrides).or_else(|error| {
            complain(routine, &error);
            Solver::with_overrides(&options, "")
        });
        Ok(kept.insert(solver?))
    }
}
