//! A look at the matrix before a solve, for decoupled rows and floating regions.

use super::nullspace::Decoupled;
use super::settings::{Nullspace, Settings};
use super::system::{Input, System};
use crate::matrix::{Closure, FindLeft, NullSpace, Version};
use crate::method::{Space, Step};

pub struct Survey {
    pub null: NullSpace,
    /// The matrix that `null` describes, if it is stored.
    found_for: Option<Version>,
    find_left: FindLeft,
}

impl Survey {
    pub fn new(find_left: FindLeft) -> Self {
        Self { null: NullSpace::default(), found_for: None, find_left }
    }

    pub fn forget(&mut self) {
        self.found_for = None;
        self.null.floating.clear();
    }

    /// Looks at the entries that this process has, and solves the unknowns that seem to be coupled to nothing.
    pub fn look(
        &mut self,
        system: &System,
        settings: &Settings,
        block: usize,
        input: &Input,
    ) -> Step<Decoupled> {
        let has_error_tests = system.stopping.has_error_tests;
        let Some((matrix, a)) = system
            .operator
            .explicit()
            .and_then(|matrix| Some((matrix, matrix.stored()?)))
            .filter(|_| has_error_tests || settings.looks_for_regions())
        else {
            self.forget();
            let decoupled =
                system.operator.facts().filter(|_| has_error_tests).map_or(&[][..], |facts| &facts.decoupled);
            return Decoupled::solve(
                decoupled.iter().map(|decoupled| decoupled.0),
                diagonal_from(decoupled),
                &input.b,
                &input.x,
            );
        };
        if self.found_for.as_ref() != Some(matrix.version()) {
            self.found_for = None;
            let find_left = (settings.nullspace != Nullspace::Constant).then_some(self.find_left);
            match matrix.border() {
                Some(border) => self.null.follow_across(system.team, system.pool, matrix, a, border)?,
                None => self.null.follow(system.team, system.pool, matrix, find_left)?,
            }
            self.null.follow_field(matrix, block)?;
            self.found_for = Some(matrix.version().clone());
        }
        let decoupled = self.null.regions.decoupled.iter().copied().filter(|_| has_error_tests);
        Decoupled::solve(decoupled, |row| a.diagonal(row), &input.b, &input.x)
    }

    /// Takes the decoupled rows out of b and x.
    pub async fn set_aside(
        system: &mut System<'_>,
        decoupled: &mut Decoupled,
        input: &mut Input<'_>,
    ) -> Step<bool> {
        let is_inexact = system.operator.noise().is_some();
        match system.operator.copy().and_then(|copy| Some((copy.gives_products, copy.matrix.stored()?))) {
            // Its diagonal entries are not the host's own.
            Some(_) if is_inexact => *decoupled = Decoupled::default(),
            Some((false, a)) => decoupled.confirm(system, |row| a.diagonal(row)).await?,
            None if system.operator.explicit().is_none() => {
                decoupled
                    .confirm(
                        system,
                        diagonal_from(system.operator.facts().map_or(&[], |facts| &facts.decoupled)),
                    )
                    .await?
            }
            _ => {}
        }
        let were_solved = decoupled.are_solved_in(&input.x);
        for (vector, size) in [&mut input.b, &mut input.x].into_iter().zip(&mut input.sizes) {
            decoupled.clear(vector.owned(system.pool)?);
            *size = system.team.survey(vector).0;
        }
        Ok(were_solved)
    }

    /// Products alone can show only whether the whole domain floats. Without the rows' true sizes, the caller must say so.
    pub async fn find_closure(
        &mut self,
        system: &mut System<'_>,
        settings: &Settings,
        has_true_sizes: bool,
    ) -> Step {
        let projects = settings.nullspace == Nullspace::Project;
        if system.operator.explicit().is_some()
            || !(projects || system.stopping.has_error_tests && system.is_distributed())
        {
            return Ok(());
        }
        let order = system.pool.vector_len();
        let Some(sizes) = system.row_sizes()?.filter(|_| has_true_sizes) else {
            self.null.set_whole(order, if projects { Closure::Exact } else { Closure::Open });
            return Ok(());
        };
        let ([mut ones, mut sums], team) = (system.pool.take_several()?, system.team);
        ones.fill(1.0);
        system.product(false, &ones, &mut sums).await?;
        let mut closure = Closure::of(system.summed(Closure::evidence(team, &sums, &sizes)).await?);
        if closure == Closure::Exact && system.operator.matrix().is_some_and(|a| a.has_transpose()) {
            system.product(true, &ones, &mut sums).await?;
            closure = Closure::of(system.summed(Closure::evidence(team, &sums, &sizes)).await?);
        }
        self.null.set_whole(order, closure);
        Ok(())
    }
}

fn diagonal_from(decoupled: &[(usize, f64)]) -> impl Fn(usize) -> f64 {
    |row| decoupled[decoupled.partition_point(|decoupled| decoupled.0 < row)].1
}
