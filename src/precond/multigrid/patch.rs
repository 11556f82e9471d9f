//! Gauss-Seidel sweeps over the few rows that have changed much since the set-up, on either side of the old cycle.
//!
//! An old smoother leaves its residual in just those rows, where it can cost a loose solve a whole cycle. With S the
//! forward sweep, z = S r + M^-1 (r - A S r) and then the backward sweep is symmetric, and definite if A and M are.

use super::cycle::Work;
use super::finest::FinestRows;
use super::level::Level;
use crate::error::Result;
use crate::kernel::{Real, Rows, Vectors, push, refill, reserve};
use crate::matrix::sample;

/// A row is swept if its diagonal entry has changed by this factor more, or less, than most have.
const CHANGE: f64 = 1.5;
/// All rows are looked at if one of so many, or of one in `RAREST`, has changed so.
const SAMPLES: usize = 1000;
const RAREST: usize = 64;
/// If more than one row in so many has, the sweeps would be too dear.
const DENSEST: usize = 10;

struct Row {
    place: usize,
    sink: f64,
    inverse_diagonal: f64,
}

/// In the finest level's units and places.
pub struct Patch {
    rows: Vec<Row>,
    /// Minus their entries, the diagonal ones too.
    couplings: Rows,
    /// For each of the matrix's rows, the index of its diagonal entry and what that was. Empty until it is needed.
    diagonals: Vec<(u32, f32)>,
}

fn differ(old: f64, new: f64) -> bool {
    (new > CHANGE * old) | (old > CHANGE * new)
}

impl Patch {
    pub fn empty() -> Self {
        Self { rows: Vec::new(), couplings: Rows::new(0), diagonals: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.diagonals.clear();
    }

    /// Takes the rows in which `a` differs much from the symmetric matrix that the level holds.
    pub fn fit<T: Real>(&mut self, a: &Rows, finest: &FinestRows, level: &Level<T>) -> Result {
        self.rows.clear();
        self.couplings.restart(level.vector_len());
        let (order, old) = (a.height(), |row: usize| level.sums.diagonals[finest.locate(row).0]);

        // A new time step may have scaled the whole matrix, which does no harm.
        let mut ratios: [f64; 15] =
            std::array::from_fn(|at| (2 * at + 1) * order / 30).map(|row| old(row) / a.entry(row, row));
        ratios.sort_unstable_by(f64::total_cmp);
        let scale = ratios[ratios.len() / 2];
        let new = |row: usize| scale * a.entry(row, row);
        if !scale.is_normal()
            || !sample(order, SAMPLES.min(order / RAREST)).any(|row| differ(old(row), new(row)))
        {
            return Ok(());
        }

        if self.diagonals.is_empty() {
            reserve(&mut self.diagonals, order)?;
            self.diagonals.extend((0..order).map(|row| (a.diagonal_index(row) as u32, old(row) as f32)));
        }
        for (row, &(entry, old)) in self.diagonals.iter().enumerate() {
            if !a.values().get(entry as usize).is_some_and(|value| differ(old.into(), scale * value)) {
                continue;
            }
            if DENSEST * self.rows.len() > order {
                self.rows.clear();
                break;
            }
            let (mut sum, mut diagonal) = (0.0, 0.0);
            for (column, value) in a.row(row) {
                (sum, diagonal) = (sum + value, if column == row { scale * value } else { diagonal });
                self.couplings.push(finest.place(level, column), -scale * value)?;
            }
            self.couplings.end_row()?;
            let inverse_diagonal = if diagonal > 0.0 { 1.0 / diagonal } else { 0.0 };
            push(
                &mut self.rows,
                Row { place: finest.place(level, row), sink: scale * sum, inverse_diagonal },
            )?;
        }
        Ok(())
    }

    /// `steps` = S f, and f -= A S f.
    pub fn sweep_forward<T: Real>(
        &self,
        Work { vectors: Vectors { f, .. }, steps, .. }: &mut Work<T>,
    ) -> Result {
        refill(steps, self.rows.len(), T::zero())?;
        for (at, (row, step)) in self.rows.iter().zip(steps).enumerate() {
            let found = row.inverse_diagonal * Into::<f64>::into(f[row.place]);
            self.couplings.row(at).for_each(|(place, coupling)| f[place] += T::rounded(coupling * found));
            *step = T::rounded(found);
        }
        Ok(())
    }

    /// z += S' (f - A z) + `steps`.
    pub fn sweep_backward<T: Real>(&self, Work { vectors: Vectors { f, z, .. }, steps, .. }: &mut Work<T>) {
        for (at, row) in self.rows.iter().enumerate().rev() {
            let own = z[row.place];
            let fluxes =
                self.couplings.row(at).map(|(place, coupling)| coupling * Into::<f64>::into(z[place] - own));
            let residual =
                Into::<f64>::into(f[row.place]) - row.sink * Into::<f64>::into(own) + fluxes.sum::<f64>();
            z[row.place] += T::rounded(row.inverse_diagonal * residual);
        }
        self.rows.iter().zip(steps).for_each(|(row, step)| z[row.place] += *step);
    }
}
