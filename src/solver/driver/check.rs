//! Refusing a call whose parts do not go together.

use super::Driver;
use crate::error::{Error, Result, Status, fail, position};
use crate::matrix::check_divides;
use crate::solver::choice::Problem;
use crate::solver::operator::Diagonal;
use crate::solver::settings::{Probe, Wanted};
use crate::solver::system::Operand;

impl Driver {
    /// The checks that need no other process.
    pub(super) fn check(&self, operand: Operand) -> Result {
        let order = self.pool.vector_len();
        if let Some(saved) = self.retained.order.filter(|saved| self.retained.is_loaded && *saved != order) {
            fail!(
                File,
                "the loaded state is of a system with {saved} unknowns, and this has {order}; reset the solver"
            );
        }
        if let Some(block) = self.settings.options.count("block") {
            check_divides(block, operand.matrix().map_or(order, |a| a.order()))?;
        }
        let is_distributed = self.hooks.sum.is_some()
            || self.settings.caller_sums
            || matches!(operand, Operand::Matrix(a) if a.is_distributed());
        let is_plain =
            !matches!(operand, Operand::Matrix(a) if !a.placement().is_identity()) && !self.settings.reduces;
        if self.hooks.test.is_some() && (!is_plain || is_distributed) {
            fail!(
                Option,
                "a stopping test that sees x cannot be combined with a layout, reduce=red-black or a global sum"
            );
        }
        Ok(())
    }

    /// Refuses what cannot be done with an operator.
    pub(super) fn check_operator(&self, problem: &Problem) -> Result {
        let (settings, order) = (&self.settings, self.pool.vector_len());
        if settings.probe == Probe::Yes && problem.shares_only_sums {
            fail!(
                Option,
                "probe=yes does not go with a global sum; give each process its part of a stored matrix, or use probe=auto"
            );
        }
        if settings.options.has("dump") && !problem.may_be_probed(settings) {
            fail!(
                Option,
                "dump needs the matrix's entries, and an operator has none; on one process, say probe=yes to recover them"
            );
        }
        let Some(Diagonal { inverse, first_zero }) = &self.diagonal else { return Ok(()) };
        if inverse.len() != order {
            fail!(
                Argument,
                "the diagonal that was set has length {}, but the operator has order {order}",
                inverse.len()
            );
        }
        match (first_zero, &settings.precond) {
            (Some(row), Wanted::Named(recipe))
                if recipe.family.name == "jacobi" && problem.given.is_none() =>
            {
                let message = format!(
                    "precond=jacobi failed in {}: the diagonal entry is zero; try precond=auto",
                    position("row", *row)
                );
                Err(Error::new(Status::Preconditioner, message).in_row(*row))
            }
            _ => Ok(()),
        }
    }
}
