//! The preconditioner M of the current attempt, and solves with it.

use super::{System, shift};
use crate::error::Result;
use crate::kernel::Work;
use crate::matrix::Matrix;
use crate::method::{Halt, Space, Step};
use crate::mode::{Mode, Side};
use crate::precond::{Built, Nature};
use crate::solver::reverse::Request;
use std::mem::take;
use std::sync::Arc;

/// Who solves with the preconditioner.
#[derive(Clone)]
pub enum Inverse {
    None,
    Built(Arc<Built>),
    /// The inverse of an operator's diagonal.
    Diagonal(Arc<Work>),
    /// A symmetric Gauss-Seidel sweep on the stored matrix itself.
    GaussSeidel,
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
    /// Whether the running method has yet to make its first solve, which is for a multiple of the residual.
    pub(super) awaits_first_solve: bool,
    /// Whether every process has built its M from entries, so that M^-1 r is in the units of x.
    estimates_errors: bool,
    /// The kind of M, if it is that of the whole matrix and not of each process's block.
    nature: Option<Nature>,
    /// |z|^2 and |r|^2 over a sample of this process's rows, for the latest solve z = M^-1 r of a method.
    pub(super) latest_solve: [f64; 2],
}

impl Preconditioning {
    pub(super) fn none() -> Self {
        Self {
            inverse: Inverse::None,
            side: Side::Right,
            is_present: false,
            is_inexact: false,
            gets_only_residuals: false,
            awaits_first_solve: false,
            estimates_errors: false,
            nature: None,
            latest_solve: [0.0; 2],
        }
    }

    /// Lets go of the preconditioner, ahead of one for this side.
    pub fn release(&mut self, side: Side) {
        *self = Self { side, ..Self::none() };
    }

    pub fn estimates_errors(&self) -> bool {
        self.estimates_errors
    }

    pub fn is_exact(&self) -> bool {
        self.nature == Some(Nature::Exact)
    }

    pub fn is_multigrid(&self) -> bool {
        self.nature == Some(Nature::Multilevel)
    }

    pub fn latest_solve(&self) -> [f64; 2] {
        self.latest_solve
    }

    pub fn inverse(&self) -> &Inverse {
        &self.inverse
    }

    pub fn built(&self) -> Option<&Built> {
        if let Inverse::Built(built) = &self.inverse { Some(built) } else { None }
    }
}

impl System<'_> {
    /// Takes a preconditioner into use. One process's failure to build its own is everyone's.
    pub async fn adopt(&mut self, inverse: Result<Inverse>) -> Step {
        let m = &mut self.preconditioner;
        m.inverse = inverse.or_else(|error| self.processes.raise(error.into()).map(|()| Inverse::None))?;
        let nature = match &m.inverse {
            Inverse::Built(built) => built.recipe.as_ref().map(|recipe| recipe.family.nature),
            Inverse::GaussSeidel => Some(Nature::Approximate),
            _ => None,
        };
        let is_foreign = nature.is_none_or(|nature| nature == Nature::Identity);
        let mut kinds =
            [!matches!(m.inverse, Inverse::None), m.built().is_some_and(Built::is_inexact), is_foreign]
                .map(f64::from);
        self.processes.sum(self.pool, self.stopping.iterations, &mut kinds).await?;
        [m.is_present, m.is_inexact, m.estimates_errors] = [kinds[0] > 0.0, kinds[1] > 0.0, kinds[2] == 0.0];
        let spans_processes = nature == Some(Nature::Multilevel) && !self.operator.shares_only_sums();
        m.nature = nature.filter(|_| spans_processes || !self.processes.are_several());
        self.statistics.sums += usize::from(self.is_distributed());
        Ok(())
    }

    /// z = M^-1 r, or a solve of another mode, without any weights.
    pub async fn plain_precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        let is_first = take(&mut self.preconditioner.awaits_first_solve);
        match self.floating.filter(|floating| floating.completes && mode == Mode::Whole) {
            Some(floating) => {
                let balanced = floating.without_imbalance(self, r).await?;
                self.solve(mode, balanced.as_deref().unwrap_or(r), z).await?;
                let is_residual = self.preconditioner.gets_only_residuals && self.norm.weights().is_none();
                let (target, estimate, ratio) =
                    (self.stopping.target, self.stopping.estimate, self.norm.ratio);
                let target = (is_first || is_residual).then_some(move |norm: f64| {
                    if is_first { target * norm / estimate } else { target / ratio }
                });
                // A method cannot go on with a preconditioner that has changed.
                if floating.complete(self, r, z, target).await? && !is_first {
                    return Err(Halt::Check);
                }
            }
            None => self.solve(mode, r, z).await?,
        }
        if self.is_preconditioned() && !matches!(mode, Mode::Lower | Mode::LowerTransposed) {
            shift(self.team, z, self.scaling.a);
        }
        Ok(())
    }

    async fn solve(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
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
            Inverse::GaussSeidel => {
                let a = self
                    .operator
                    .matrix()
                    .and_then(Matrix::stored)
                    .expect("it is chosen for a stored matrix");
                a.gauss_seidel(self.team, r, z);
            }
            Inverse::Caller => self.ask(Request::Precondition(mode), r, z).await?,
            Inverse::Built(built) => {
                let is_sized = self.preconditioner.gets_only_residuals && self.norm.weights().is_none();
                let size = Some(self.stopping.estimate).filter(|size| is_sized && size.is_normal());
                let placement = self.operator.matrix().map(Matrix::placement);
                self.processes.check(built.solve_for(self.team, placement, (mode, size), r, z), z)?;
            }
        }
        Ok(())
    }
}
