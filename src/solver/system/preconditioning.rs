//! The preconditioner M of the current attempt, and solves with it.

use super::{System, shift};
use crate::error::Result;
use crate::kernel::Work;
use crate::matrix::Matrix;
use crate::method::{Space, Step};
use crate::mode::{Mode, Side};
use crate::precond::{Built, Nature};
use crate::solver::reverse::Request;
use std::sync::Arc;

/// Who solves with the preconditioner.
#[derive(Clone)]
pub enum Inverse {
    None,
    Built(Arc<Built>),
    /// The inverse of an operator's diagonal.
    Diagonal(Arc<Work>),
    /// Reverse communication.
    Caller,
}

impl Inverse {
    /// Whether the host computes the solves.
    pub fn is_callers(&self) -> bool {
        matches!(self, Self::Caller) || matches!(self, Self::Built(built) if built.recipe.is_none())
    }
}

pub struct Preconditioning {
    inverse: Inverse,
    pub side: Side,
    /// Whether on any process M is not the identity, and whether on any it is linear only to single precision.
    pub(super) is_present: bool,
    pub(super) is_inexact: bool,
    /// Whether the running method solves only for vectors of about the residual's size, whose norm need not be computed.
    pub(super) gets_only_residuals: bool,
}

impl Preconditioning {
    pub(super) fn none() -> Self {
        Self {
            inverse: Inverse::None,
            side: Side::Right,
            is_present: false,
            is_inexact: false,
            gets_only_residuals: false,
        }
    }

    /// Lets go of the preconditioner, ahead of one for this side.
    pub fn release(&mut self, side: Side) {
        *self = Self { side, ..Self::none() };
    }

    pub fn inverse(&self) -> &Inverse {
        &self.inverse
    }

    pub fn built(&self) -> Option<&Built> {
        if let Inverse::Built(built) = &self.inverse { Some(built) } else { None }
    }

    /// Whether this process's M has found that the host divided the rows by very uneven factors.
    pub fn undoes_row_scaling(&self) -> bool {
        self.built().is_some_and(Built::has_found_row_weights)
    }
}

impl System<'_> {
    /// Takes a preconditioner into use. One process's failure to build its own is everyone's.
    pub async fn adopt(&mut self, inverse: Result<Inverse>) -> Step {
        let m = &mut self.preconditioner;
        m.inverse = inverse.or_else(|error| self.processes.raise(error.into()).map(|()| Inverse::None))?;
        let mut kinds =
            [!matches!(m.inverse, Inverse::None), m.built().is_some_and(Built::is_inexact)].map(f64::from);
        self.processes.sum(self.pool, self.stopping.iterations, &mut kinds).await?;
        [m.is_present, m.is_inexact] = kinds.map(|count| count > 0.0);
        self.statistics.sums += usize::from(self.is_distributed());
        Ok(())
    }

    /// Whether M^-1 r is near the error even where that is smooth, as with a multigrid or exact factors of the whole matrix.
    pub fn resolves_smooth_errors(&self) -> bool {
        match self
            .preconditioner
            .built()
            .and_then(|built| built.recipe.as_ref())
            .map(|recipe| recipe.family.nature)
        {
            Some(Nature::Multilevel) => !self.operator.shares_only_sums(),
            nature => nature == Some(Nature::Exact) && !self.is_distributed(),
        }
    }

    /// z = M^-1 r, or a solve of another mode, without any weights.
    pub async fn plain_precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        self.statistics.precond_solves += 1;
        let is_lower = matches!(mode, Mode::Lower | Mode::LowerTransposed);
        match &self.preconditioner.inverse {
            Inverse::None => self.team.copy(z, r),
            Inverse::Diagonal(_) if is_lower => self.team.copy(z, r),
            Inverse::Diagonal(inverse) => {
                self.team.update([z], [r, inverse], |[z], [r, inverse]| {
                    *z = r * inverse;
                    []
                });
            }
            Inverse::Caller => self.ask(Request::Precondition(mode), r, z).await?,
            Inverse::Built(built) => {
                let is_sized = self.preconditioner.gets_only_residuals && self.norm.weights().is_none();
                let size = Some(self.stopping.estimate).filter(|size| is_sized && size.is_normal());
                let placement = self.operator.matrix().map(Matrix::placement);
                self.processes.check(built.solve_for(self.team, placement, (mode, size), r, z), z)?;
            }
        }
        if let Some(floating) = self.floating.filter(|floating| floating.deflates && mode == Mode::Whole) {
            floating.deflate(self, r, z).await?;
        }
        if self.is_preconditioned() && !is_lower {
            shift(self.team, z, self.scaling.a);
        }
        Ok(())
    }
}
