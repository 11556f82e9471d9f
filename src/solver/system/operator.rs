//! What is known of A: who computes its products, and which of its entries are at hand.

use super::properties::Properties;
use super::trial::Trial;
use crate::matrix::{Matrix, RowFacts, Stored};
use crate::solver::reverse::Channel;

/// What the caller has given as A.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Matrix(&'a Matrix),
    /// Reverse communication.
    Caller(&'a Channel),
    /// The arguments were bad, and the solve goes no further than its first sum.
    Missing,
}

impl<'a> Operand<'a> {
    pub fn matrix(self) -> Option<&'a Matrix> {
        if let Self::Matrix(matrix) = self { Some(matrix) } else { None }
    }

    /// Whether the host computes the products.
    pub fn is_operator(self) -> bool {
        matches!(self, Self::Caller(_)) || self.matrix().is_some_and(|a| a.stored().is_none())
    }
}

/// A stored copy of the host's operator.
#[derive(Clone, Copy)]
pub struct Copied<'a> {
    pub matrix: &'a Matrix,
    /// Whether it is complete and up to date, so that the iteration may use it in the operator's place.
    pub gives_products: bool,
}

pub struct Operator<'a> {
    operand: Operand<'a>,
    copy: Option<Copied<'a>>,
    /// What the caller's preconditioner remembers of its matrix, and what test products have shown.
    facts: Option<&'a RowFacts>,
    properties: Option<&'a Properties>,
    shares_only_sums: bool,
    /// Ends a slow iteration on the host's products, in favour of probing.
    pub(super) trial: Option<&'a mut Trial>,
    /// The 1-norm of the largest vector that the host has multiplied.
    pub(super) largest_input: f64,
}

impl<'a> Operator<'a> {
    pub fn new(
        operand: Operand<'a>,
        copy: Option<Copied<'a>>,
        facts: Option<&'a RowFacts>,
        shares_only_sums: bool,
    ) -> Self {
        Self { operand, copy, facts, properties: None, shares_only_sums, trial: None, largest_input: 0.0 }
    }

    pub fn examined(self, properties: Option<&'a Properties>, trial: Option<&'a mut Trial>) -> Self {
        Self { properties, trial, ..self }
    }

    pub fn operand(&self) -> Operand<'a> {
        self.operand
    }

    pub fn copy(&self) -> Option<Copied<'a>> {
        self.copy
    }

    pub fn facts(&self) -> Option<&'a RowFacts> {
        self.facts
    }

    pub fn properties(&self) -> Option<&'a Properties> {
        self.properties
    }

    /// Whether there are other processes, of whose rows this one knows nothing.
    pub fn shares_only_sums(&self) -> bool {
        self.shares_only_sums
    }

    /// The caller's matrix, or the copy that stands for it.
    pub fn matrix(&self) -> Option<&'a Matrix> {
        self.copy.map(|copy| copy.matrix).or(self.operand.matrix())
    }

    /// The same, if the iteration takes its products from that.
    pub fn multiplier(&self) -> Option<&'a Matrix> {
        self.matrix().filter(|_| self.copy.is_none_or(|copy| copy.gives_products))
    }

    /// The matrix, if the processes hold all of its entries between them.
    pub fn explicit(&self) -> Option<&'a Matrix> {
        self.matrix().filter(|a| a.stored().is_some() && !self.shares_only_sums)
    }

    /// The entries that the iteration multiplies by, if this process has them all.
    pub fn stored(&self) -> Option<&'a Stored> {
        self.multiplier().and(self.explicit()).filter(|a| !a.is_distributed())?.stored()
    }

    /// The norm of the errors in a product with a vector of ones, if they are more than rounding in double precision.
    pub fn noise(&self) -> Option<f64> {
        self.properties.and_then(Properties::noise)
    }

    /// Whether there is a copy of the operator that agrees with it to rounding in double precision.
    pub fn has_exact_copy(&self) -> bool {
        self.copy.is_some_and(|copy| copy.gives_products) && self.noise().is_none()
    }

    /// The sizes of the rows from the matrix of the caller's preconditioner, or as test products have estimated them.
    pub fn sizes_without_entries(&self) -> Option<&'a [f64]> {
        self.facts
            .map(|facts| &facts.sizes[..])
            .or(self.properties.and_then(|known| known.row_sizes.as_deref()))
    }
}
