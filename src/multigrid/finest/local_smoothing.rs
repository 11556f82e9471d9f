//! Local smoothing: Gauss-Seidel on the few rows that have changed much since the set-up, before and after the old cycle.
//!
//! An old hierarchy leaves most of its residual in those rows. With S the forward sweep, z = S r + M^-1 (r - A S r) followed
//! by the backward sweep is symmetric, and positive definite if A and M are.

use super::Finest;
use super::rows::FinestRows;
use crate::error::Result;
use crate::kernel::{Real, Rows, Vectors, push, refill, reserve};
use crate::matrix::{Stored, sample};
use crate::multigrid::level::{LevelMatrix, Work};
use crate::multigrid::parameters::local_smoothing::{CHANGE, DENSEST};

struct Row {
    place: usize,
    sink: f64,
    inverse_diagonal: f64,
}

/// In the finest level's units and places.
pub struct LocalSmoothing {
    rows: Vec<Row>,
    /// Minus their entries, the diagonal ones too.
    couplings: Rows,
    /// For each of the matrix's rows, the index of its diagonal entry and what that was. Empty until it is needed.
    diagonals: Vec<(u32, f32)>,
}

fn differ(old: f64, new: f64) -> bool {
    (new > CHANGE * old) | (old > CHANGE * new)
}

/// The median ratio of the `old` diagonal to that of `a`, if a sample shows that a few rows differ much from it. A factor on
/// the whole matrix, as from a new time step, does the cycle no harm.
fn scale_if_needed(a: &Rows, old: impl Fn(usize) -> f64) -> Option<f64> {
    let (order, new) = (a.height(), |row: usize| a.entry(row, row));
    let mut ratios: [f64; 15] =
        std::array::from_fn(|at| (2 * at + 1) * order / 30).map(|row| old(row) / new(row));
    ratios.sort_unstable_by(f64::total_cmp);
    let (scale, samples) = (ratios[ratios.len() / 2], (order / 64).min(1000));
    let changed = sample(order, samples).filter(|row| differ(old(*row), scale * new(*row))).count();
    (scale.is_normal() && (1..=samples / DENSEST).contains(&changed)).then_some(scale)
}

impl LocalSmoothing {
    pub fn empty() -> Self {
        Self { rows: Vec::new(), couplings: Rows::new(0), diagonals: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.diagonals.clear();
    }

    /// It serves symmetric compressed rows in one process, without weights. If memory runs out, no row is smoothed.
    pub fn adapt_to<T: Real>(&mut self, a: &Stored, finest: &Finest<T>, level: &LevelMatrix<T>) {
        if let (Finest::Rows(finest), Stored::General(a, _)) = (finest, a)
            && !level.is_distributed
            && level.sums.mirrors.is_empty()
            && !finest.has_weights()
            && self.fit(a, finest, level).is_err()
        {
            self.clear();
        }
    }

    /// Takes the rows in which `a` differs much from the matrix that the level holds.
    fn fit<T: Real>(&mut self, a: &Rows, finest: &FinestRows, level: &LevelMatrix<T>) -> Result {
        self.rows.clear();
        self.couplings.restart(level.vector_len());
        let old = |row: usize| level.sums.diagonals[finest.locate(row).0];
        let Some(scale) = scale_if_needed(a, old) else { return Ok(()) };
        if self.diagonals.is_empty() {
            reserve(&mut self.diagonals, a.height())?;
            self.diagonals.extend((0..a.height()).map(|row| (a.diagonal_index(row) as u32, old(row) as f32)));
        }
        for (row, &(entry, old)) in self.diagonals.iter().enumerate() {
            if !a.values().get(entry as usize).is_some_and(|value| differ(old.into(), scale * value)) {
                continue;
            }
            if entry as usize != a.diagonal_index(row) {
                // The pattern is another.
                self.clear();
                return self.fit(a, finest, level);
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
        Work { vectors: Vectors { f, .. }, local_steps: steps, .. }: &mut Work<T>,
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
    pub fn sweep_backward<T: Real>(
        &self,
        Work { vectors: Vectors { f, z, .. }, local_steps: steps, .. }: &mut Work<T>,
    ) {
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

#[cfg(test)]
mod tests {
    use crate::kernel::Team;
    use crate::matrix::Matrix;
    use crate::multigrid::{Coarsenings, Multigrid, Parameters, Renewal};

    const SIDE: usize = 70;

    /// Diffusion on a square, numbered so that it is no grid. The faces in one corner are multiplied by `factor`.
    fn diffusion(factor: f64) -> Matrix {
        let (n, mut entries) = (SIDE * SIDE, vec![(0, 0, 1.0)]);
        for (cell, step) in (0..n).flat_map(|cell| [(cell, 1), (cell, SIDE)]) {
            let c = if cell % SIDE < 12 && cell / SIDE < 12 { factor } else { 1.0 };
            let [i, j] = [cell, cell + step].map(|cell| (cell * 611 % n) as i32);
            if cell + step < n && (step > 1 || cell % SIDE + 1 < SIDE) {
                entries.extend([(i, i, c), (j, j, c), (i, j, -c), (j, i, -c)]);
            }
        }
        let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) = entries.into_iter().collect();
        Matrix::from_coo(n, &rows, &columns, &values, 0).unwrap()
    }

    #[test]
    fn a_cycle_with_local_smoothing_is_still_symmetric_and_definite() {
        let (team, dot) =
            (Team::new(1), |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u * v).sum::<f64>());
        let [u, v] = [1.0, 2.7]
            .map(|rate| (0..SIDE * SIDE).map(|i| (rate * (i * i) as f64).sin()).collect::<Vec<_>>());
        let solve = |m: &Multigrid<f64>, r: &[f64]| {
            let mut z = vec![0.0; r.len()];
            m.solve(&team, None, r, &mut z).map(|()| z).unwrap()
        };
        let a = diffusion(1.0);
        let mut m = Multigrid::new(
            a.stored().unwrap(),
            Parameters { smoother: "dilu", coarsenings: Coarsenings::Aggregation, upwind: None },
        );
        assert!(m.set_up(&team, a.stored().unwrap(), None, Renewal::Everything).is_ok());
        let plain = solve(&m, &u);
        for factor in [3.0, 1e-3, 1e3] {
            m.adapt_to(diffusion(factor).stored().unwrap());
            let [of_u, of_v] = [&u, &v].map(|r| solve(&m, r));
            let sizes = [dot(&u, &of_u), dot(&v, &of_v)];
            assert!(of_u != plain && sizes[0] > 0.0 && sizes[1] > 0.0);
            assert!((dot(&v, &of_u) - dot(&u, &of_v)).abs() < 1e-11 * (sizes[0] + sizes[1]), "{factor}");
        }
        m.adapt_to(diffusion(1.1).stored().unwrap());
        assert_eq!(solve(&m, &u), plain);
    }
}
