//! What `ILUCG_OPTIONS` says to the legacy routines.

use crate::fortran::complain;
use ilucg::{Result, Solver};

/// When to stop is for a routine's own arguments to say.
const STOPPING: [&str; 4] = ["rtol", "atol", "stop", "maxiter"];

/// The pairs, as they were written. The solver checks them.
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
        Self(pairs(&std::env::var_os("ILUCG_OPTIONS").unwrap_or_default().to_string_lossy()))
            .without(&STOPPING)
    }

    /// For a routine that knows its matrix only by products, and so cannot write it out.
    pub fn for_callbacks() -> Self {
        Self::read().without(&["dump"])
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

    /// A solver of exactly this method. Of the environment it takes the rest, such as `threads` or `dump`.
    pub fn solver_named(&self, routine: &str, method: &str) -> Result<Solver> {
        let options = format!("{method} guess=x");
        Solver::with_overrides(&options, &if self.chooses() { String::new() } else { self.text() }).or_else(
            |error| {
                complain(routine, &error);
                Solver::with_overrides(&options, "")
            },
        )
    }
}
