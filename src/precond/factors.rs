//! What every kind of preconditioner does.

use super::triangles::Ldu;
use crate::error::{Fault, Result};
use crate::kernel::Team;
use crate::matrix::{Stencil, Stored};
use crate::mode::Mode;
use crate::multigrid::Renewal;
use crate::network::Border;

/// An approximation M of a matrix, in a form that is cheap to solve with.
pub trait Factors: Send + Sync {
    /// Whether `factor` can take `a`, a matrix of the order that this was made for.
    fn fits(&self, _a: &Stored) -> bool {
        true
    }

    /// Computes M from the values of `a`, in the memory at hand.
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault>;

    /// The same where it may have been computed before. With a border `a` is this process's block, and most kinds see no more.
    fn renew(&mut self, team: &Team, a: &Stored, _: Option<&Border>, _: Renewal) -> Result<(), Fault> {
        self.factor(team, a)
    }

    /// Adjusts M cheaply to the new values in `a`, if it can, without a new set-up.
    fn adapt_to(&mut self, _a: &Stored) {}

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result;

    /// M^-1 r, for an r whose norm over all processes is within some orders of `size`.
    fn solve_sized(&self, team: &Team, _size: f64, r: &[f64], z: &mut [f64]) -> Result {
        self.solve(team, Mode::Whole, r, z)
    }

    /// z = U^-1 v and w = L^-1 A z, for the `a` that was factored, without a product. False if that cannot be done.
    fn split_product(&self, _team: &Team, _a: &Stencil, _v: &[f64], _z: &mut [f64], _w: &mut [f64]) -> bool {
        false
    }

    /// The factors, if they are those of A as it stands.
    fn ldu(&self) -> Option<&Ldu> {
        None
    }

    /// What new values cost it, in solves, if not what they cost others of its family.
    fn setup_cost(&self) -> Option<f64> {
        None
    }

    /// Whether `solve` is linear only to single precision.
    fn is_inexact(&self) -> bool {
        false
    }
}

/// M = I.
pub struct Identity;

impl Factors for Identity {
    fn factor(&mut self, _: &Team, _: &Stored) -> Result<(), Fault> {
        Ok(())
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        team.copy(z, r);
        Ok(())
    }
}

/// A caller's solve: given the mode, it reads its second argument and fills its third.
pub type Solve = Box<dyn Fn(Mode, &[f64], &mut [f64]) -> Result + Send + Sync>;

impl Factors for Solve {
    fn factor(&mut self, _: &Team, _: &Stored) -> Result<(), Fault> {
        Ok(())
    }

    fn solve(&self, _: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        self(mode, r, z)
    }
}
