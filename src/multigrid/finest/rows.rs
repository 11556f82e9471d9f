//! The finest level of a matrix that is no grid. It borrows the rows, unless they must be renumbered or weighted.

use super::Scaled;
use super::weights::{Weighting, weights_for_rows};
use crate::error::{Fault, Result};
use crate::kernel::{NONE, Real, Rows, SlicedLevel, Team, refill, reserve};
use crate::matrix::{Stored, WrongSigns, wide_shape};
use crate::multigrid::level::upwind::upwind_rows;
use crate::multigrid::level::{LevelMatrix, RowSums, Storage};
use crate::multigrid::parameters::finest::{DECOUPLED, MOST_COUPLINGS, NO_SINK, RANGE};
use crate::network::Crossing;
use std::hint::select_unpredictable;

#[derive(Default)]
pub struct FinestRows {
    /// The level holds the matrix times this power of two, with the sign that makes most diagonals positive.
    scale: f64,
    /// What each of the matrix's rows is multiplied by besides; empty if all by 1.
    weights: Vec<f64>,
    pub undoes_scaling: bool,
    /// The matrix's row for each of the level's, and the reverse; empty if they are the same.
    old: Vec<u32>,
    new: Vec<u32>,
    /// The fingerprint of the pattern that those are for.
    renumbered_for: Option<u64>,
    /// Where each of the matrix's rows lies in the level's vectors; empty if it lies in plain runs.
    places: Vec<u32>,
    /// The reverse, with `NONE` where no row lies; empty too if there are weights.
    origins: Vec<u32>,
}

impl FinestRows {
    /// Fills `sums`, and `own` unless it returns the rows of `a` in its place.
    pub fn load<'a>(
        &mut self,
        a: &'a Stored,
        (scale, crossings): Scaled,
        (weighting, upwind): (Weighting, f64),
        own: &mut Rows,
        sums: &mut RowSums,
        cursors: &mut Vec<u32>,
    ) -> Result<Option<&'a Rows>, Fault> {
        let converted;
        let (rows, mut borrowed) = match a {
            Stored::General(rows, _) => (rows, Some(rows)),
            Stored::Grid(_) => {
                converted = a.to_rows()?;
                (&converted, None)
            }
        };
        self.scale = scale;
        self.weights.clear();
        sums.mirrors.clear();
        if !a.is_symmetric() || matches!(weighting, Weighting::Given(_)) {
            rows.find_mirrors(&mut sums.mirrors, cursors)?;
        }
        if a.is_scattered(0.05) && wide_shape(rows).is_none() {
            self.renumber(rows, own, &mut sums.mirrors)?;
            borrowed = None;
        } else {
            self.renumbered_for = None;
            self.old.clear();
            self.new.clear();
            borrowed.map_or_else(|| own.copy_from(rows), |_| Ok(()))?;
        }

        let has_special_rows = self.sum_rows(borrowed.unwrap_or(own), self.scale, crossings, sums)?;
        sums.is_central = !sums.mirrors.is_empty() && WrongSigns::of(a, crossings).are_from_convection();
        sums.is_upwinded =
            sums.is_central && (0..rows.height()).any(|i| is_heavy(borrowed.unwrap_or(own), sums, i));
        self.undoes_scaling =
            weights_for_rows(borrowed.unwrap_or(own), sums, weighting, &mut self.weights, cursors)?;
        if !self.undoes_scaling && !has_special_rows && !sums.is_upwinded {
            return Ok(borrowed);
        }
        borrowed.map_or(Ok(()), |rows| own.copy_from(rows))?;
        self.weigh(own, sums)?;
        self.sum_rows(own, 1.0, crossings, sums)?;
        if sums.is_upwinded {
            upwind_rows(upwind, own, sums);
        }
        if self.weights.iter().all(|weight| *weight == 1.0) {
            self.weights.clear();
        }
        Ok(None)
    }

    /// Makes `own` a copy of `a` in which neighbours lie near each other, and has the mirrors follow.
    fn renumber(&mut self, a: &Rows, own: &mut Rows, mirrors: &mut [f64]) -> Result {
        let pattern = Some(a.fingerprint());
        if self.renumbered_for.take() != pattern {
            own.renumber_breadth_first(a, &mut self.old, &mut self.new)?;
        }
        self.renumbered_for = pattern;
        let gather = |own: &mut Rows, values: &[f64]| own.gather_rows(a, values, &self.old);
        if !mirrors.is_empty() {
            gather(own, mirrors);
            mirrors.copy_from_slice(own.values());
        }
        gather(own, a.values());
        Ok(())
    }

    /// Returns whether some row has the other sign, or is decoupled with a diagonal far from the rest.
    fn sum_rows(
        &self,
        a: &Rows,
        scale: f64,
        crossings: &[Crossing],
        sums: &mut RowSums,
    ) -> Result<bool, Fault> {
        let mut has_special_rows = false;
        sums.scale = scale;
        for list in [&mut sums.sinks, &mut sums.diagonals] {
            list.clear();
            reserve(list, a.height())?;
        }
        for i in 0..a.height() {
            let (sum, diagonal) = a.row(i).fold((0.0, 0), |(sum, diagonal), (j, value)| {
                (sum + value, select_unpredictable(j == i, value.to_bits(), diagonal))
            });
            let diagonal = scale * f64::from_bits(diagonal);
            if diagonal == 0.0 && a.row(i).any(|entry| entry.1 != 0.0) {
                let row = self.old.get(i).map_or(i, |old| *old as usize);
                return Err(Fault::InRow(
                    row,
                    "its diagonal entry is zero; use precond=ilut matching=yes".into(),
                ));
            }
            let sink = if (scale * sum).abs() <= NO_SINK * diagonal.abs() { 0.0 } else { scale * sum };
            has_special_rows |= diagonal < 0.0 || is_out_of_range(sink, diagonal);
            sums.sinks.push(sink);
            sums.diagonals.push(diagonal);
        }
        for entries in crossings.chunk_by(|a, b| a.row == b.row) {
            let (i, factor) = self.locate(entries[0].row as usize);
            let sum = scale * a.row(i).map(|entry| entry.1).sum::<f64>()
                + factor * entries.iter().map(|entry| entry.value).sum::<f64>();
            sums.sinks[i] = if sum.abs() <= NO_SINK * sums.diagonals[i].abs() { 0.0 } else { sum };
        }
        Ok(has_special_rows)
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The level's row for one of the matrix's, and what that is multiplied by.
    pub fn locate(&self, row: usize) -> (usize, f64) {
        let i = self.new.get(row).map_or(row, |new| *new as usize);
        (i, self.scale * self.weights.get(i).unwrap_or(&1.0))
    }

    /// Where one of the matrix's rows lies in the level's vectors.
    #[inline]
    pub fn place<T: Real>(&self, level: &LevelMatrix<T>, row: usize) -> usize {
        self.places.get(row).map_or_else(|| level.place(row), |place| *place as usize)
    }

    /// Scales the level's rows, and leaves the weights in the level's order. Under central differences the
    /// diagonal of a heavy row is a small difference, whose sign means nothing.
    fn weigh(&mut self, own: &mut Rows, sums: &mut RowSums) -> Result {
        if !self.undoes_scaling {
            refill(&mut self.weights, own.height(), 1.0)?;
        }
        for (i, weight) in self.weights.iter_mut().enumerate() {
            let (sink, diagonal) = (*weight * sums.sinks[i], *weight * sums.diagonals[i]);
            if is_out_of_range(sink, diagonal) {
                *weight /= diagonal;
            } else if diagonal < 0.0 && !(sums.is_upwinded && is_heavy(own, sums, i)) {
                *weight = -*weight;
            }
        }
        for (i, weight) in self.weights.iter().enumerate() {
            let mirrors = sums.mirrors.get_mut(own.span(i)).unwrap_or_default();
            let (columns, values) = own.row_mut(i);
            values.iter_mut().for_each(|value| *value = weight * (self.scale * *value));
            mirrors
                .iter_mut()
                .zip(columns)
                .for_each(|(mirror, j)| *mirror = self.weights[*j as usize] * (self.scale * *mirror));
        }
        Ok(())
    }

    /// The level's slices, if they hold stretches of the matrix's rows as they are.
    fn plain_runs<'a, T: Real>(&self, level: &'a LevelMatrix<T>) -> Option<&'a SlicedLevel<T>> {
        let Storage::Sliced(slices, _) = &level.storage else { return None };
        (slices.is_in_runs() && self.old.is_empty() && self.weights.is_empty()).then_some(slices)
    }

    /// Notes where each of the matrix's rows lies in the level's vectors.
    pub fn find_places<T: Real>(&mut self, level: &LevelMatrix<T>) -> Result {
        let (place, rows) =
            (|row: u32| level.places().get(row as usize).copied().unwrap_or(row), 0..level.order as u32);
        self.places.clear();
        self.origins.clear();
        if self.plain_runs(level).is_none() {
            reserve(&mut self.places, level.order)?;
            self.places.extend(rows.map(|row| place(self.new.get(row as usize).copied().unwrap_or(row))));
            if self.weights.is_empty() {
                refill(&mut self.origins, level.vector_len(), NONE)?;
                (0..).zip(&self.places).for_each(|(row, place)| self.origins[*place as usize] = row);
            }
        }
        Ok(())
    }

    pub fn import<T: Real>(&self, team: &Team, level: &LevelMatrix<T>, r: &[f64], unit: f64, f: &mut [T]) {
        let factor = unit.copysign(self.scale);
        if let Some(slices) = self.plain_runs(level) {
            slices.stretches().for_each(|(places, row)| {
                team.convert(&mut f[places.clone()], factor, &r[row..][..places.len()])
            });
        } else if self.weights.is_empty() {
            let of = move |row: &u32| r.get(*row as usize).map_or(T::zero(), |r| T::rounded(factor * r));
            team.fill(f, &move |places, f| {
                f.iter_mut().zip(&self.origins[places]).for_each(|(f, row)| *f = of(row))
            });
        } else {
            let weight = |row: usize| self.weights[self.new.get(row).map_or(row, |new| *new as usize)];
            (0..r.len())
                .for_each(|row| f[self.places[row] as usize] = T::rounded(factor * r[row] * weight(row)));
        }
    }

    pub fn export<T: Real>(
        &self,
        team: &Team,
        level: &LevelMatrix<T>,
        solution: &[T],
        unit: f64,
        z: &mut [f64],
    ) {
        let factor = self.scale.abs() / unit;
        if let Some(slices) = self.plain_runs(level) {
            return slices.stretches().for_each(|(places, row)| {
                team.convert(&mut z[row..][..places.len()], factor, &solution[places])
            });
        }
        team.fill(z, &move |rows, z| {
            z.iter_mut()
                .zip(&self.places[rows])
                .for_each(|(z, place)| *z = factor * Into::<f64>::into(solution[*place as usize]));
        });
    }
}

/// Whether a row's couplings outweigh its diagonal so much that DILU would be unstable.
fn is_heavy(a: &Rows, sums: &RowSums, i: usize) -> bool {
    let size: f64 = a.row(i).map(|(_, value)| (sums.scale * value).abs()).sum();
    size > (1.0 + MOST_COUPLINGS) * sums.diagonals[i].abs()
}

fn is_out_of_range(sink: f64, diagonal: f64) -> bool {
    !(1.0 / RANGE..RANGE).contains(&diagonal.abs())
        && diagonal.is_normal()
        && (diagonal - sink).abs() <= DECOUPLED * diagonal.abs()
}
