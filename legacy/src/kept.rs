//! A matrix and its factors, which take new values into the memory and the pattern that they have.

use crate::columns::Arrays;
use crate::fortran::Int;
use crate::memory::{filled, with_room};
use ilucg::{Matrix, Preconditioner, Real, Result};
use std::sync::Arc;

/// Which matrix is made of the caller's entries.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    Lower,
    /// The symmetric matrix that the lower triangle defines.
    Mirrored,
}

#[derive(Default)]
pub struct KeptMatrix {
    matrix: Option<Arc<Matrix>>,
    /// The caller's place of each entry, and room for their values; none if they are the caller's as they stand.
    origins: Vec<u32>,
    values: Vec<f64>,
}

impl KeptMatrix {
    /// Gives the matrix these values, creating it on the first call.
    pub fn load<T: Real>(
        &mut self,
        values: &[T],
        create: impl FnOnce() -> Result<Matrix>,
    ) -> Result<Arc<Matrix>> {
        match self.matrix.as_mut().and_then(Arc::get_mut) {
            Some(matrix) => matrix.update_values(values)?,
            None => self.matrix = Some(Arc::new(create()?)),
        }
        Ok(self.matrix.clone().expect("it was just set"))
    }

    /// The same for a part of SLAP's arrays, which must be the same part on each call.
    pub fn follow<T: Real>(&mut self, arrays: &Arrays<T>, part: Part) -> Result<Arc<Matrix>> {
        let (given, mut rows, mut columns) = (arrays.values(), Vec::new(), Vec::new());
        let is_as_given = part == Part::Whole && !arrays.is_symmetric;
        if self.matrix.as_mut().and_then(Arc::get_mut).is_none() {
            let most = given.len() << usize::from(!is_as_given);
            (rows, columns, self.origins) =
                (with_room(most), with_room(most), with_room(if is_as_given { 0 } else { most }));
            let mut add = |at: usize, row: usize, column: usize| {
                rows.push(row as Int + 1);
                columns.push(column as Int + 1);
                self.origins.extend((!is_as_given).then_some(at as u32));
            };
            arrays.each(|at, row, column| {
                if part == Part::Whole || row >= column {
                    add(at, row, column);
                }
                if part == Part::Mirrored && row > column {
                    add(at, column, row);
                }
            });
            self.values = filled(self.origins.len(), 0.0);
        }
        if is_as_given {
            return self.load(given, || Matrix::from_coo(arrays.n as usize, &rows, &columns, given, 1));
        }
        let mut values = std::mem::take(&mut self.values);
        values.iter_mut().zip(&self.origins).for_each(|(value, at)| *value = given[*at as usize].into());
        let matrix = self.load(&values, || Matrix::from_coo(arrays.n as usize, &rows, &columns, &values, 1));
        self.values = values;
        matrix
    }
}

#[derive(Default)]
pub struct KeptFactors(Option<Preconditioner>);

impl KeptFactors {
    pub fn latest(&self) -> Option<Preconditioner> {
        self.0.clone()
    }

    /// The preconditioner of this name, which must be the same on each call.
    pub fn follow(&mut self, a: &Matrix, name: &str) -> Result<Preconditioner> {
        match &mut self.0 {
            Some(kept) => kept.update(a).map(|()| kept.clone()),
            None => Ok(self.0.insert(Preconditioner::new(a, &format!("precond={name}"))?).clone()),
        }
    }

    /// The same for an incomplete factorization; where a pivot fails, with that repaired.
    pub fn repaired(&mut self, a: &Matrix, name: &str) -> Result<Preconditioner> {
        self.follow(a, name).or_else(|_| Preconditioner::new(a, &format!("precond={name} pivots=repair")))
    }
}
