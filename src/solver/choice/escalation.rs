//! The order in which one solve goes through its list of choices.
//!
//! The choice that worked last goes first, and the others follow in turn. If all fail, the best of those that stagnated
//! runs again, with a much longer budget.

use super::Choice;
use crate::error::{Error, Status};

pub struct Escalation<'a> {
    choices: &'a [Choice],
    /// A choice that goes ahead of the list in this solve, until it is given up.
    pub opening: Option<&'a Choice>,
    first: usize,
    current: usize,
    /// How many places of the list have been left behind.
    passed: usize,
    /// Among the choices that stagnated: the best, and the share of the residual that it left.
    best: Option<(usize, f64)>,
    /// Whether the matrix has lost the symmetry that some choices rest on.
    pub lacks_symmetry: bool,
    /// Why the exact factorization did not serve.
    pub refusal: Option<Error>,
}

impl<'a> Escalation<'a> {
    pub fn new(choices: &'a [Choice], first: usize) -> Self {
        let first = if first < choices.len() { first } else { 0 };
        Self {
            choices,
            opening: None,
            first,
            current: first,
            passed: 0,
            best: None,
            lacks_symmetry: false,
            refusal: None,
        }
    }

    /// Makes the current choice the first, with all others still to come.
    pub fn start_again(&mut self) {
        *self = Self { opening: self.opening, ..Self::new(self.choices, self.current) };
    }

    pub fn index(&self) -> usize {
        self.current
    }

    pub fn choice(&self) -> &'a Choice {
        self.opening.unwrap_or(&self.choices[self.current])
    }

    pub fn has_alternatives(&self) -> bool {
        self.choices.len() > 1 || self.opening.is_some()
    }

    /// Whether no choice follows the current one.
    pub fn is_last(&self) -> bool {
        self.passed == self.choices.len() || !self.has_alternatives()
    }

    /// Takes note that the current choice has stagnated at this `share` of the residual that it started from.
    pub fn record_stagnation(&mut self, share: f64) {
        if self.opening.is_none() && self.best.is_none_or(|(_, least)| share < least) {
            self.best = Some((self.current, share));
        }
    }

    /// Goes on to the next choice. Returns false if there is none.
    pub fn advance(&mut self) -> bool {
        if self.opening.take().is_some() {
            return true;
        }
        let count = self.choices.len();
        while !self.is_last() {
            self.passed += 1;
            self.current = match self.best {
                _ if self.passed < count => (self.first + self.passed) % count,
                Some((best, _)) => best,
                None => return false,
            };
            if self.passed == count || !self.is_needless() {
                let is_exact = self.choice().is_exact();
                self.refusal.take_if(|_| is_exact);
                return true;
            }
        }
        false
    }

    /// Some choices serve only a symmetric matrix, and some only where exact factors have not been tried, or did not fit in memory.
    fn is_needless(&self) -> bool {
        self.lacks_symmetry && self.choice().iteration.method.needs_symmetric_matrix()
            || self.choice().only_without_exact_factors
                && self
                    .choices
                    .get(self.first..self.current)
                    .is_some_and(|tried| tried.iter().any(Choice::is_exact))
                && self.refusal.as_ref().is_none_or(|error| error.status() != Status::Memory)
    }
}
