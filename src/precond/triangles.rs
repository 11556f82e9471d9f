//! Solves with M = (I + L) E (I + U), E diagonal: the form that incomplete factorizations share.

use crate::error::Result;
use crate::kernel::{Buffer, Diagonals, Rows, Shape, Team, Triangle};
use crate::matrix::Stored;
use crate::mode::Mode;

/// L and U.
pub enum Triangles {
    /// On the six diagonals of a stencil, holding -L and -U.
    Grid {
        shape: Shape,
        lower: [Buffer; 3],
        upper: [Buffer; 3],
    },
    General {
        lower: Rows,
        upper: Rows,
    },
}

pub struct Ldu {
    pub triangles: Triangles,
    pub inverse_pivots: Buffer,
    /// Whether the split is M = C C' and not the usual one, whose L has a unit diagonal.
    pub is_cholesky: bool,
    /// General triangles again, if they fill a few diagonals; and the fingerprints of the patterns that this rests on.
    by_diagonals: Option<[Diagonals; 2]>,
    tuned_for: Option<[u64; 2]>,
}

impl Ldu {
    /// Room for the factors of `a`, on its grid if `on_grid`.
    pub fn new(a: &Stored, on_grid: bool) -> Result<Self> {
        let n = a.order();
        let (triangles, inverse_pivots) = match a.stencil().filter(|_| on_grid) {
            Some(stencil) => {
                let [l1, l2, l3, pivots, u1, u2, u3] = Buffer::array(n)?;
                (Triangles::Grid { shape: stencil.shape, lower: [l1, l2, l3], upper: [u1, u2, u3] }, pivots)
            }
            None => (Triangles::General { lower: Rows::new(n), upper: Rows::new(n) }, Buffer::zeros(n)?),
        };
        Ok(Self { triangles, inverse_pivots, is_cholesky: false, by_diagonals: None, tuned_for: None })
    }

    /// Gives general triangles, which have just been computed, the quickest sweeps that their pattern allows.
    pub fn tune(&mut self) -> Result {
        let Triangles::General { lower, upper } = &self.triangles else { return Ok(()) };
        let patterns = Some([lower.fingerprint(), upper.fingerprint()]);
        if self.tuned_for.take() != patterns {
            self.by_diagonals = None;
            let suitable = |a| Diagonals::new(a).map(|found| found.filter(Diagonals::suits_sweeps));
            self.by_diagonals = suitable(lower)?.zip(suitable(upper)?).map(Into::into);
        }
        self.by_diagonals.iter_mut().flatten().zip([lower, upper]).for_each(|(copy, a)| copy.copy_values(a));
        self.tuned_for = patterns;
        Ok(())
    }

    pub fn grid(&self) -> Option<Shape> {
        if let Triangles::Grid { shape, .. } = self.triangles { Some(shape) } else { None }
    }

    /// Of L, E^-1 or U, by where it lies.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        match &self.triangles {
            _ if row == column => self.inverse_pivots[row],
            Triangles::General { lower, upper } => {
                (if column < row { lower } else { upper }).entry(row, column)
            }
            Triangles::Grid { shape, lower, upper } => {
                let axis = shape.strides().into_iter().position(|stride| stride == row.abs_diff(column));
                axis.map_or(0.0, |axis| -(if column < row { lower } else { upper })[axis][row])
            }
        }
    }

    pub fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) {
        const L: bool = false;
        const U: bool = true;
        let e = Some(&self.inverse_pivots[..]);
        let transposed = mode.needs().transpose;
        let sweep = |upper, weight, r, z: &mut [f64]| self.sweep(team, upper, transposed, weight, r, z);
        match mode {
            Mode::Whole | Mode::WholeTransposed => {
                sweep(if transposed { U } else { L }, None, Some(r), z);
                sweep(if transposed { L } else { U }, e, None, z);
            }
            // C = (I + L) |E|^(1/2), and the second factor is C', with the sign of E.
            Mode::Lower | Mode::UpperTransposed if self.is_cholesky => {
                sweep(transposed, None, Some(r), z);
                self.divide_by_root(team, transposed, z);
            }
            Mode::Upper | Mode::LowerTransposed if self.is_cholesky => {
                team.copy(z, r);
                self.divide_by_root(team, !transposed, z);
                sweep(!transposed, None, None, z);
            }
            Mode::Lower | Mode::LowerTransposed => sweep(L, None, Some(r), z),
            Mode::Upper => sweep(U, e, Some(r), z),
            Mode::UpperTransposed => {
                sweep(U, None, Some(r), z);
                multiply(team, z, &self.inverse_pivots);
            }
        }
    }

    /// Eisenstat's trick (1981), for factors on a grid whose triangles are those of A, around a diagonal E.
    ///
    /// Then A = (I + L) E + E (I + U) + (D - 2E). The pivots are E/`c`, so E (I + U) z = `c` v, and
    /// (I + L)^-1 A z = E z + (I + L)^-1 (c v + (D - 2E) z).
    pub fn split_product(
        &self,
        team: &Team,
        diagonal: &[f64],
        c: f64,
        v: &[f64],
        z: &mut [f64],
        w: &mut [f64],
    ) -> bool {
        if self.grid().is_none() || self.is_cholesky {
            return false;
        }
        self.solve(team, Mode::Upper, v, z);
        team.update([w], [v, z, diagonal, &self.inverse_pivots], move |[w], [v, z, d, inverse]| {
            *w = c * v + (d - 2.0 * c / inverse) * z;
            []
        });
        self.sweep(team, false, false, None, None, w);
        team.update([w], [z, &self.inverse_pivots], move |[w], [z, inverse]| {
            *w += c * z / inverse;
            []
        });
        true
    }

    fn divide_by_root(&self, team: &Team, signed: bool, z: &mut [f64]) {
        let sign = if signed { self.inverse_pivots[0].signum() } else { 1.0 };
        team.update([z], [&self.inverse_pivots], move |[z], [inverse]| {
            *z *= sign * inverse.abs().sqrt();
            []
        });
    }

    /// Solves with I + L or I + U, or its transpose, for `weight` * `r`; no `r` means z itself.
    fn sweep(
        &self,
        team: &Team,
        upper: bool,
        transposed: bool,
        weight: Option<&[f64]>,
        r: Option<&[f64]>,
        z: &mut [f64],
    ) {
        if let Some(triangles) = &self.by_diagonals {
            return triangles[usize::from(upper)].sweep(team, transposed, weight, r, z);
        }
        let rows = match &self.triangles {
            Triangles::Grid { shape, lower, upper: above } => {
                let couplings = if upper { above } else { lower };
                return team.sweep(Triangle { shape: *shape, couplings, upper, transposed }, weight, r, z);
            }
            Triangles::General { lower, .. } if !upper && !transposed => return lower.solve_lower(r, z),
            Triangles::General { lower, upper: above } => {
                if upper {
                    above
                } else {
                    lower
                }
            }
        };
        r.inspect(|r| team.copy(z, r));
        if !transposed {
            return rows.solve_upper(weight, z);
        }
        weight.inspect(|weight| multiply(team, z, weight));
        if upper {
            rows.solve_transposed(0..z.len(), z)
        } else {
            rows.solve_transposed((0..z.len()).rev(), z)
        }
    }
}

pub fn multiply(team: &Team, z: &mut [f64], weight: &[f64]) {
    team.update([z], [weight], |[z], [weight]| {
        *z *= weight;
        []
    });
}
