//! Each field in units of its own size, so that a large field does not hide the error of a small one.

use super::measures::{FieldSize, Measures};
use crate::error::Result;
use crate::kernel::collected;
use crate::matrix::{Fields, Matrix, Stored, Version};
use crate::method::{Space, Step};
use crate::solver::system::System;

/// The fields of a matrix. New values seldom change them, so they are found anew only once its updates have doubled.
#[derive(Default)]
pub struct KnownFields {
    found: Option<(Version, Fields)>,
    block: usize,
}

impl KnownFields {
    /// Takes note of the unknowns in a cell.
    pub fn set_block(&mut self, block: usize) {
        if block != self.block {
            *self = Self { found: None, block };
        }
    }

    pub fn are_interwoven_in(&self, a: &Matrix) -> bool {
        self.found
            .as_ref()
            .is_some_and(|(known, fields)| known.is_of_matrix(a.version()) && fields.are_interwoven)
    }

    /// Collective.
    pub fn of(&mut self, a: &Matrix) -> Result<&Fields> {
        let version = a.version();
        let is_recent =
            |known: &Version| known.is_of_matrix(version) && version.updates() < 2 * known.updates().max(1);
        let known = match self.found.take().filter(|(known, _)| is_recent(known)) {
            Some(known) => known,
            None => (version.clone(), Fields::find(a, self.block)?),
        };
        Ok(&self.found.insert(known).1)
    }
}

pub struct Units<'a> {
    fields: &'a Fields,
    /// For each field: its unit, and its size unless it is at rest, with neither a source nor another field to move it.
    units: Vec<f64>,
    sizes: Vec<Option<FieldSize>>,
}

impl<'a> Units<'a> {
    /// A field's unit is the root mean square of x, or of the change that a Jacobi step would make if that is larger.
    pub async fn new(system: &mut System<'_>, fields: &'a Fields, x: &[f64], r: &[f64]) -> Step<Self> {
        let (a, b, unit) = (entries(system), system.b, system.scaling.on_entries());
        let mut sums = fields.sums(|row, _| {
            let step = Some(r[row] / (unit * a.diagonal(row))).filter(|step| step.is_finite()).unwrap_or(0.0);
            [f64::from(x[row] != 0.0), x[row], x[row] * x[row], b[row].abs(), step * step, 1.0]
        })?;
        system.sum(sums.as_flattened_mut()).await?;
        let apart = |row: usize, field: usize| {
            if x[row] == 0.0 { 0.0 } else { x[row] - sums[field][1] / sums[field][0] }
        };
        let mut spreads = fields.sums(|row, field| [apart(row, field).powi(2)])?;
        system.sum(spreads.as_flattened_mut()).await?;

        let sizes = collected((0..fields.count()).map(|field| {
            let [_, _, square, source, ..] = sums[field];
            let size = FieldSize { norm: square.sqrt(), variation: spreads[field][0].sqrt() };
            (source > 0.0 || fields.are_driven[field]).then_some(size)
        }))?;
        let typical = |[_, _, square, _, step, count]: &[f64; 6]| {
            Some((square.max(*step) / count).sqrt()).filter(|size| size.is_normal())
        };
        let largest = sums.iter().filter_map(typical).reduce(f64::max).unwrap_or(1.0);
        let unit = |(sums, size): (_, &Option<_>)| size.and(typical(sums)).unwrap_or(largest);
        Ok(Self { fields, units: collected(sums.iter().zip(&sizes).map(unit))?, sizes })
    }

    fn of_row(&self, row: usize) -> f64 {
        self.units[self.fields.of_row[row] as usize]
    }

    /// Sets `sizes` to D for these units, and returns the measures. Entries that point at other processes are left out of D.
    pub async fn measure(
        &self,
        system: &mut System<'_>,
        sizes: &mut [f64],
        x: &[f64],
        r: &[f64],
        unknowns: f64,
    ) -> Step<Measures> {
        let (a, mut scaled) = (entries(system), system.pool.take()?);
        for row in 0..x.len() {
            let own = a.diagonal(row).abs() * self.of_row(row);
            let size = a
                .couplings(row)
                .fold(own, |most, (column, value)| most.max(value.abs() * self.of_row(column)));
            sizes[row] = system.scaling.on_entries() * if size > 0.0 { size } else { self.of_row(row) };
            scaled[row] = x[row] / self.of_row(row);
        }
        Measures::new(system, (sizes, 1.0), &scaled, r, unknowns).await
    }

    /// For each field that is not at rest: the larger of |D^-1 r| and |M^-1 r| in the caller's units, and its size.
    pub async fn errors(
        &self,
        system: &mut System<'_>,
        sizes: &[f64],
        r: &[f64],
        solved: Option<&[f64]>,
    ) -> Step<Vec<(f64, FieldSize)>> {
        let mut squares = self.fields.sums(|row, field| {
            [self.units[field] * r[row] / sizes[row], solved.map_or(0.0, |solved| solved[row])]
                .map(|error| error * error)
        })?;
        system.sum(squares.as_flattened_mut()).await?;
        let errors = squares.iter().map(|[scaled, solved]| scaled.max(*solved).sqrt());
        Ok(errors.zip(&self.sizes).filter_map(|(error, size)| Some((error, (*size)?))).collect())
    }
}

fn entries<'a>(system: &System<'a>) -> &'a Stored {
    system.operator.explicit().and_then(Matrix::stored).expect("fields are found from entries")
}
