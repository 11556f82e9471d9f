//! A preconditioner that is ready to solve with.

use super::arrange::arranged;
use super::factors::{Factors, Solve};
use super::recipe::Recipe;
use super::table::Family;
use crate::error::{Error, Fault, Result, Status, fail, position};
use crate::kernel::{Pool, Team};
use crate::matrix::{Matrix, Placement, RowFacts, Stored, Version};
use crate::mode::{Abilities, Mode};
use crate::multigrid::Renewal;
use std::fmt::Display;

pub struct Built {
    /// None for a caller's own.
    pub recipe: Option<Recipe>,
    pub abilities: Abilities,
    factors: Box<dyn Factors>,
    /// The unknowns that it takes a cell to have.
    block: usize,
    /// Of the matrix that it was built from.
    pub version: Version,
    adapted_to: Version,
    /// Only a handle has them.
    pub facts: Option<RowFacts>,
    placement: Placement,
    /// Vectors of our length, and of the caller's.
    pool: Pool,
    their_pool: Pool,
}

/// The entries to build from.
fn entries_of<'a>(a: &'a Matrix, name: &str) -> Result<&'a Stored> {
    match a.stored() {
        Some(stored) => Ok(stored),
        None => fail!(
            Option,
            "precond={name} needs the matrix's entries, and an operator has none; use a stored matrix"
        ),
    }
}

impl Built {
    pub fn from_callback(n: usize, solve: Solve, abilities: Abilities) -> Self {
        let (placement, pool) = (Placement::identity(n), Pool::new(n));
        Self {
            recipe: None,
            abilities,
            factors: Box::new(solve),
            block: 1,
            version: Version::default(),
            adapted_to: Version::default(),
            facts: None,
            placement,
            their_pool: pool.clone(),
            pool,
        }
    }

    pub fn new(recipe: &Recipe, team: &Team, a: &Matrix) -> Result<Self> {
        Self::renewed(None, Renewal::Everything, recipe, team, a)
    }

    /// Builds `recipe` for `a`, from `old` and in its memory where that fits.
    pub fn renewed(
        old: Option<Self>,
        renewal: Renewal,
        recipe: &Recipe,
        team: &Team,
        a: &Matrix,
    ) -> Result<Self> {
        let family = recipe.family;
        let stored = entries_of(a, family.name)?;
        let block = if family.takes_blocks() { a.block_size(recipe.options.count("block"))? } else { 1 };
        let fits = |old: &Self| {
            old.recipe.as_ref() == Some(recipe)
                && (old.order(), old.placement.order, old.block) == (a.order(), stored.order(), block)
                && old.factors.fits(stored)
        };
        let made = old.filter(fits).map_or_else(|| Self::unfactored(recipe, a, stored, block), Ok);
        let mut built =
            a.agree(made.and_then(|mut built| built.placement.copy_unknowns(a.placement()).map(|()| built)))?;
        (built.version, built.adapted_to) = (a.version().clone(), a.version().clone());
        a.agree(built.factors.renew(team, stored, a.border(), renewal).map_err(|fault| match fault {
            Fault::InRow(row, what) => {
                let row = a.placement().their_index(row).unwrap_or(row);
                let message = format!("precond={} failed in {}: {what}", family.name, position("row", row));
                Error::new(Status::Preconditioner, message).in_row(row)
            }
            Fault::Other(error) => error,
        }))?;
        Ok(built)
    }

    fn unfactored(recipe: &Recipe, a: &Matrix, stored: &Stored, block: usize) -> Result<Self> {
        Ok(Self {
            block,
            recipe: Some(recipe.clone()),
            abilities: recipe.family.abilities,
            version: Version::default(),
            adapted_to: Version::default(),
            facts: None,
            factors: match &recipe.vectors {
                None => arranged(recipe.family.make, &recipe.clone().for_cells(block, None).options, stored)?,
                given => super::line::make(&recipe.options, stored, given.clone())?,
            },
            placement: Placement::identity(stored.order()),
            pool: Pool::new(stored.order()),
            their_pool: Pool::new(a.order()),
        })
    }

    /// Adjusts it, without a set-up, to new values of its matrix.
    pub fn adapt_to(&mut self, a: &Matrix) {
        if let Some(stored) = a.stored().filter(|_| self.adapted_to != *a.version()) {
            self.factors.adapt_to(stored);
            self.adapted_to = a.version().clone();
        }
    }

    /// Remembers the rows of `a`, for solves in which it is an operator.
    pub fn with_facts(mut self, team: &Team, a: &Matrix) -> Result<Self> {
        let mut facts = self.facts.take().unwrap_or_default();
        if let Some(stored) = a.stored().filter(|_| a.placement().is_identity() && a.border().is_none()) {
            self.facts = facts.follow(team, stored).map(|()| Some(facts))?;
        }
        Ok(self)
    }

    /// The length of the caller's vectors.
    #[expect(clippy::misnamed_getters, reason = "to the caller, the order is that of the declared arrays")]
    pub fn order(&self) -> usize {
        self.placement.declared
    }

    pub fn has_unknowns_of(&self, a: &Matrix) -> bool {
        self.placement.has_unknowns_of(a.placement())
    }

    pub fn factor_entries(&self) -> Option<impl Fn(usize, usize) -> Option<f64>> {
        let (ldu, order) = (self.factors.ldu().filter(|_| self.placement.is_identity())?, self.order());
        Some(move |row: usize, column: usize| (row.max(column) < order).then(|| ldu.entry(row, column)))
    }

    /// What new values cost it, in solves.
    pub fn setup_cost(&self, family: &Family) -> f64 {
        self.factors.setup_cost().unwrap_or(family.setup_cost)
    }

    pub fn is_inexact(&self) -> bool {
        self.factors.is_inexact()
    }

    /// Refuses `user`, who `needs` more than this has.
    pub fn check(&self, needs: Abilities, user: &dyn Display) -> Result {
        match (&self.recipe, self.abilities.lacking(needs)) {
            (Some(recipe), _) => recipe.family.check(needs, user),
            (None, Some((word, what))) => {
                fail!(
                    Option,
                    "{user} needs {what}; if your preconditioner has them, create it with provides={word}"
                )
            }
            (None, None) => Ok(()),
        }
    }

    /// z = U^-1 v and w = L^-1 A z without a product, if this was built from `a` as it is and knows how.
    pub fn split_product(&self, team: &Team, a: &Matrix, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        let stencil = a
            .stored()
            .and_then(Stored::stencil)
            .filter(|_| self.version == *a.version() && a.border().is_none());
        stencil.is_some_and(|stencil| self.factors.split_product(team, stencil, v, z, w))
    }

    /// A solve on the caller's vectors, whose ghost and blocked cells come out zero.
    pub fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        if self.placement.is_identity() {
            return self.factors.solve(team, mode, r, z);
        }
        let [mut our_r, mut our_z] = self.pool.take_several()?;
        self.placement.gather(team, r, &mut our_r);
        self.factors.solve(team, mode, &our_r, &mut our_z)?;
        z.fill(0.0);
        self.placement.scatter(team, &our_z, z);
        Ok(())
    }

    /// A solve on vectors in the numbering of a matrix with this `placement`; none means the caller's.
    /// `size` is about the norm of r, if that is known.
    pub fn solve_for(
        &self,
        team: &Team,
        placement: Option<&Placement>,
        (mode, size): (Mode, Option<f64>),
        r: &[f64],
        z: &mut [f64],
    ) -> Result {
        let solve = |z: &mut [f64]| match size.filter(|_| mode == Mode::Whole) {
            Some(size) => self.factors.solve_sized(team, size, r, z),
            None => self.factors.solve(team, mode, r, z),
        };
        match placement.filter(|placement| !placement.is_identity()) {
            None if self.placement.is_identity() => solve(z),
            None => self.solve(team, mode, r, z),
            Some(placement) if self.placement.has_unknowns_of(placement) => {
                solve(z)?;
                placement.each_gap(|gap| z[gap].fill(0.0));
                Ok(())
            }
            Some(placement) => {
                let (mut their_r, mut their_z) = (self.their_pool.zeros()?, self.their_pool.take()?);
                placement.scatter(team, r, &mut their_r);
                self.solve(team, mode, &their_r, &mut their_z)?;
                placement.gather(team, &their_z, z);
                Ok(())
            }
        }
    }
}
