//! The list of choices, kept from solve to solve while nothing that it rests on has changed.

use super::{Choice, Problem, choices};
use crate::error::Result;
use crate::matrix::{Stored, Version};
use crate::precond::Nature;
use crate::solver::settings::Settings;

/// Rows that are tested at each solve for a change of symmetry, as when a flow starts from rest.
const SAMPLED_ROWS: usize = 8;
/// After a solve with more iterations than this and no multigrid in the list, the next matrix is asked whether it suits one.
const SLOW: usize = 10;

#[derive(Default)]
pub struct Plan {
    pub choices: Vec<Choice>,
    /// What may go ahead of them, if all is left to `auto` and the matrix is stored.
    pub sweeps: Option<Choice>,
    /// The unknowns in a cell.
    pub block: usize,
    /// The matrix that they were made for, and whether it looked symmetric.
    made_for: Option<(Version, bool)>,
    was_slow: bool,
}

impl Plan {
    /// Has the next solve plan anew. It also lets go of any preconditioner of the caller's.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    pub fn is_kept(&self) -> bool {
        self.made_for.is_some()
    }

    /// Takes note of a call that took so many `solves` with the preconditioner.
    pub fn review(&mut self, solves: usize) {
        let lacks_multigrid =
            || self.choices.iter().all(|choice| choice.nature() != Some(Nature::Multilevel));
        self.was_slow = solves > SLOW && self.choices.len() > 1 && lacks_multigrid();
    }

    /// Whether the first choice rests on a symmetry that rows other than the sampled ones have lost. Collective.
    pub fn has_lost_symmetry(&self, problem: &Problem) -> bool {
        let rests_on_it = self.is_kept() && self.choices[0].iteration.method.needs_symmetric_matrix();
        rests_on_it
            && problem.entries().is_some_and(|a| a.is_symmetric_by(Stored::is_symmetric).is_ok_and(|is| !is))
    }

    pub fn follow(&mut self, settings: &Settings, problem: &Problem) -> Result {
        let may_be_kept = problem.given.is_none() && !problem.shares_only_sums && !settings.always_refresh;
        let wanted = match problem.entries().filter(|_| may_be_kept) {
            Some(a) => Some((
                a.version().clone(),
                a.is_symmetric_by(|a| a.are_symmetric(a.sample_rows(SAMPLED_ROWS)))?,
            )),
            None => None,
        };
        let fits = matches!((&self.made_for, &wanted), (Some(old), Some(new)) if old.0.is_of_matrix(&new.0) && old.1 == new.1);
        let may_differ = problem.entries().is_some_and(|a| a.is_distributed() || self.made_for != wanted);
        if !fits || self.was_slow && may_differ {
            self.forget();
            let is_free =
                settings.leaves_all_to_auto() && problem.given.is_none() && !problem.shares_only_sums;
            let sweeps = (is_free && !problem.is_operator()).then(Choice::sweeps);
            let block = problem.entries().map_or(Ok(1), |a| a.block_size(settings.options.count("block")))?;
            *self = Self {
                choices: choices(settings, problem, block)?,
                sweeps,
                block,
                made_for: wanted,
                was_slow: false,
            };
        }
        Ok(())
    }
}
