//! From the caller's matrix to the finest level, and its vectors there and back.
//!
//! The level's rows must be balances of fluxes, with positive diagonals near 1. So the matrix is scaled by a power of two,
//! rows of the other sign are negated, a row scaling is undone, central differences are upwinded, and decoupled rows are set apart.

mod balance;
mod grid;
mod interface;
mod line;
mod loader;
mod local_smoothing;
mod rows;
mod weights;

pub use loader::Loader;
pub use local_smoothing::LocalSmoothing;

use super::level::{LevelMatrix, upwind};
use super::parameters::finest::DECOUPLED;
use crate::error::Fault;
use crate::kernel::{Buffer, Real, Rows, Team, power_near};
use crate::matrix::{Stencil, Stored, sample, singular_block};
use crate::network::Crossing;
use grid::FinestGrid;
use rows::FinestRows;
use weights::Weighting;

/// What the matrix is multiplied by, and its entries that point at other processes.
type Scaled<'a> = (f64, &'a [Crossing]);

pub enum Finest<T> {
    /// With the rows' weights, and whether they are in use.
    Grid(FinestGrid, Option<Buffer<T>>, bool),
    Rows(FinestRows),
    /// A matrix of blocks is only multiplied by this scale.
    Blocks(f64),
}

/// One over a power of two near the median diagonal of some coupled rows, with its sign.
fn typical_scale(a: &Stored) -> Option<f64> {
    let is_coupled = |&row: &usize| {
        let is_coupling = |value: f64| value.abs() > DECOUPLED * a.diagonal(row).abs();
        match a {
            Stored::Grid(a) => a.lower.iter().chain(&a.upper).any(|values| is_coupling(values[row])),
            Stored::General(a, _) => a.row(row).any(|(j, value)| j != row && is_coupling(value)),
        }
    };
    let mut diagonals: Vec<f64> =
        sample(a.order(), 101).filter(is_coupled).map(|row| a.diagonal(row)).collect();
    diagonals.sort_by(f64::total_cmp);
    let median = diagonals
        .get(diagonals.len() / 2)
        .copied()
        .or_else(|| (0..a.order()).find(is_coupled).map(|row| a.diagonal(row)))?;
    Some((1.0 / power_near(median)).copysign(median))
}

/// The stencil, unless too much lies off its diagonals, as when the cells of a table fit no box.
fn as_grid(a: &Stored) -> Option<&Stencil> {
    a.stencil().filter(|a| a.wraps.len() <= a.shape.cells().max(8))
}

impl<T: Real> Finest<T> {
    pub fn new(a: &Stored, block: Option<usize>) -> Self {
        if block.is_some() {
            return Self::Blocks(1.0);
        }
        as_grid(a).map_or_else(
            || Self::Rows(FinestRows::default()),
            |a| Self::Grid(FinestGrid::new(a.shape), None, false),
        )
    }

    pub fn fits(&self, a: &Stored) -> bool {
        match self {
            Self::Grid(grid, ..) => as_grid(a).is_some_and(|a| grid.fits(a)),
            Self::Rows(_) => as_grid(a).is_none(),
            Self::Blocks(_) => true,
        }
    }

    /// Fills the level from this process's block, with a share `upwind` of upwinding. Returns the rows of `a`, if the level borrows them.
    fn load_block<'a>(
        &mut self,
        team: &Team,
        a: &'a Stored,
        scaled: Scaled,
        (weighting, upwind): (Weighting, f64),
        level: &mut LevelMatrix<T>,
        cursors: &mut Vec<u32>,
    ) -> Result<Option<&'a Rows>, Fault> {
        match self {
            Self::Grid(finest, weights, is_weighted) => {
                let a = as_grid(a).expect("the matrix was checked to fit");
                let (grid, links) = level.as_grid(finest.shape())?;
                let needs_upwinding = finest.load(team, a, scaled, grid, links)?;
                *is_weighted = weights::weigh_grid(team, grid, links, weighting, weights, cursors)?;
                if needs_upwinding {
                    upwind::upwind_grid(upwind, grid);
                }
                Ok(None)
            }
            Self::Rows(finest) => {
                let borrowed =
                    finest.load(a, scaled, (weighting, upwind), &mut level.rows, &mut level.sums, cursors)?;
                level.store_rows(borrowed, true)?;
                Ok(finest.find_places(level).map(|()| borrowed)?)
            }
            Self::Blocks(scale) => {
                *scale = scaled.0;
                let blocks = level.as_blocks(a.order());
                a.with_rows(|a| blocks.load(a, *scale, false))?;
                blocks
                    .singular_cell(team)
                    .map_or(Ok(None), |cell| Err(singular_block("diagonal", cell, blocks.size())))
            }
        }
    }

    /// Whether weights have been found that undo a scaling of the rows.
    fn has_row_weights(&self) -> bool {
        match self {
            Self::Grid(.., is_weighted) => *is_weighted,
            Self::Rows(rows) => rows.undoes_scaling,
            Self::Blocks(_) => false,
        }
    }

    /// The level's row for one of the matrix's, and what that is multiplied by; None if it is left out.
    fn locate(&self, row: usize) -> Option<(usize, f64)> {
        match self {
            Self::Grid(grid, weights, is_weighted) => grid.locate::<T>(row).map(|(at, factor)| {
                (
                    at,
                    weights
                        .iter()
                        .filter(|_| *is_weighted)
                        .fold(factor, |factor, weights| factor * Into::<f64>::into(weights[at])),
                )
            }),
            Self::Rows(rows) => Some(rows.locate(row)),
            Self::Blocks(scale) => Some((row, *scale)),
        }
    }

    /// Sets f from r times `unit`, which is to bring r within the range of T. Returns r, if `export` will need it.
    pub fn import<'a>(
        &self,
        team: &Team,
        level: &LevelMatrix<T>,
        r: &'a [f64],
        unit: f64,
        f: &mut [T],
    ) -> Option<&'a [f64]> {
        match self {
            Self::Grid(grid, weights, is_weighted) => {
                let has_decoupled_sources = grid.import(team, r, unit, f);
                weights.iter().filter(|_| *is_weighted).for_each(|weights| weights::weigh(f, weights));
                has_decoupled_sources.then_some(r)
            }
            Self::Rows(rows) => {
                rows.import(team, level, r, unit, f);
                None
            }
            Self::Blocks(_) => {
                team.convert(f, unit, r);
                None
            }
        }
    }

    /// Sets z from the level's `solution` for an f imported with this `unit`.
    pub fn export(
        &self,
        team: &Team,
        level: &LevelMatrix<T>,
        solution: &[T],
        unit: f64,
        r: Option<&[f64]>,
        z: &mut [f64],
    ) {
        match self {
            Self::Grid(grid, ..) => grid.export(team, solution, unit, r, z),
            Self::Rows(rows) => rows.export(team, level, solution, unit, z),
            Self::Blocks(scale) => team.convert(z, scale / unit, solution),
        }
    }
}
