//! What the caller has supplied for one solve, and what has been found out about it.

use crate::kernel::Work;
use crate::matrix::{Matrix, RowFacts};
use crate::solver::settings::{Probe, Settings};
use crate::solver::system::{Copied, Inverse, InverseProperties, Operand, Operator};
use std::sync::Arc;

#[derive(Clone)]
pub struct Problem<'a> {
    pub operand: Operand<'a>,
    /// The caller's preconditioner.
    pub given: Option<Inverse>,
    /// The inverse of an operator's diagonal, supplied or estimated.
    pub diagonal: Option<Arc<Work>>,
    pub copy: Option<Copied<'a>>,
    pub examined: Option<Examined>,
    /// Whether there are other processes, with which this one shares nothing but a sum.
    pub shares_only_sums: bool,
}

#[derive(Clone, Copy)]
pub struct Examined {
    pub operator_suits_cg: bool,
    pub inverse: InverseProperties,
}

impl<'a> Problem<'a> {
    /// The caller's matrix if it is stored, or else any copy of the operator.
    pub fn entries(&self) -> Option<&'a Matrix> {
        self.copy.map(|copy| copy.matrix).or(self.operand.matrix().filter(|a| a.stored().is_some()))
    }

    /// Who computes the products of the iteration.
    pub fn multiplier(&self) -> Operand<'a> {
        self.copy.filter(|copy| copy.gives_products).map_or(self.operand, |copy| Operand::Matrix(copy.matrix))
    }

    pub fn operator(&self) -> Operator<'_> {
        Operator::new(self.operand, self.copy, self.facts(), self.shares_only_sums)
    }

    pub fn is_operator(&self) -> bool {
        self.operand.is_operator()
    }

    pub fn is_distributed(&self) -> bool {
        self.operand.matrix().is_some_and(|a| a.is_distributed())
    }

    pub fn has_only_diagonal(&self) -> bool {
        self.diagonal.is_some() && self.given.is_none() && !self.shares_only_sums
    }

    /// What a preconditioner of the caller's remembers of its matrix.
    pub fn facts(&self) -> Option<&RowFacts> {
        if let Some(Inverse::Built(built)) = &self.given { built.facts.as_ref() } else { None }
    }

    pub fn may_be_probed(&self, settings: &Settings) -> bool {
        let is_wanted = match settings.probe {
            Probe::Auto => settings.leaves_all_to_auto() && self.given.is_none(),
            probe => probe == Probe::Yes,
        };
        is_wanted && self.is_operator() && !self.shares_only_sums
    }
}
