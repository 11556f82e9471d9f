//! SSOR(omega): M = (E + L) E^-1 (E + U)/(2 - omega), with E = D/omega and L, D, U the parts of A.
//!
//! With strong convection it works only for small omega.

use super::factors::Factors;
use super::jacobi::inverse_diagonal;
use super::triangles::{Ldu, Triangles};
use crate::error::{Fault, Result, fail};
use crate::kernel::Team;
use crate::matrix::{Stencil, Stored};
use crate::mode::Mode;
use crate::options::Options;

pub struct Ssor {
    ldu: Ldu,
    omega: f64,
}

impl Ssor {
    pub fn new(options: &Options, a: &Stored) -> Result<Self> {
        let omega = options.real("omega").unwrap_or(1.0);
        if omega == 0.0 || omega == 2.0 {
            fail!(Option, "omega={omega}: it must lie strictly between 0 and 2");
        }
        Ok(Self { ldu: Ldu::new(a, a.stencil().is_some_and(Stencil::is_plain))?, omega })
    }
}

impl Factors for Ssor {
    fn fits(&self, a: &Stored) -> bool {
        self.ldu.grid() == a.stencil().filter(|stencil| stencil.is_plain()).map(|stencil| stencil.shape)
    }

    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        let (n, inverse) = (a.order(), &mut self.ldu.inverse_pivots);
        (0..n).try_for_each(|row| inverse_diagonal(a, row).map(|found| inverse[row] = self.omega * found))?;
        match (&mut self.ldu.triangles, a.stencil()) {
            (Triangles::Grid { shape, lower, upper }, Some(a)) => {
                for (axis, stride) in shape.strides().into_iter().enumerate() {
                    (stride..n).for_each(|i| lower[axis][i] = -a.lower[axis][i] * inverse[i - stride]);
                    (0..n).for_each(|i| upper[axis][i] = -a.upper[axis][i] * inverse[i]);
                }
            }
            (Triangles::General { lower, upper }, _) => {
                let mut entries = Vec::new();
                lower.clear();
                upper.clear();
                for i in 0..n {
                    a.read_row(i, &mut entries);
                    entries
                        .iter()
                        .filter(|entry| entry.0 < i)
                        .try_for_each(|&(j, value)| lower.push(j, value * inverse[j]))?;
                    entries
                        .iter()
                        .filter(|entry| entry.0 > i)
                        .try_for_each(|&(j, value)| upper.push(j, value * inverse[i]))?;
                    lower.end_row()?;
                    upper.end_row()?;
                }
            }
            _ => unreachable!("the storage was chosen for this matrix"),
        }
        team.scale(inverse, 2.0 - self.omega);
        Ok(())
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        self.ldu.solve(team, mode, r, z);
        Ok(())
    }

    fn split_product(&self, team: &Team, a: &Stencil, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        self.ldu.split_product(team, &a.center, 2.0 - self.omega, v, z, w)
    }
}
