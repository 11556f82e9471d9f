//! The pattern of a recovered matrix that is no plain box, kept for later time steps.

use super::colouring::Colouring;
use super::{Operator, Probed};
use crate::error::Result;
use crate::kernel::{Rows, collected, push, reserve};
use crate::matrix::{Matrix, check_entry_count};

/// What so many entries take: in the matrix, the pattern, its colouring, the values on their way, and a preconditioner.
pub fn bytes(entries: usize) -> usize {
    entries.saturating_mul(12 + 4 + 8 + 8 + 16)
}

pub struct Listing {
    starts: Vec<i32>,
    columns: Vec<i32>,
    /// Made when it is first needed.
    colouring: Option<Colouring>,
    /// Rows that were not found, and the values that stand in for their diagonal entries.
    pub unresolved: Vec<u32>,
    stand_ins: Vec<f64>,
}

impl Listing {
    /// The pattern and the matrix of `rows`, whose columns ascend. An `unresolved` row has only a diagonal entry.
    pub fn new(rows: Rows, unresolved: Vec<u32>, is_symmetric: bool) -> Result<(Self, Matrix)> {
        let missing = if is_symmetric { Vec::new() } else { missing_mirrors(&rows, &unresolved)? };
        let rows = if missing.is_empty() { rows } else { with_zeros(&rows, &missing)? };
        check_entry_count(rows.values().len())?;
        let signed = |indices: &[u32]| collected(indices.iter().map(|index| *index as i32));
        let (starts, columns) = (signed(rows.pattern().0)?, signed(rows.pattern().1)?);
        let stand_ins = collected(unresolved.iter().map(|row| rows.entry(*row as usize, *row as usize)))?;
        let matrix = Matrix::from_csr(&starts, &columns, rows.values(), 0)?;
        Ok((Self { starts, columns, colouring: None, unresolved, stand_ins }, matrix))
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    fn colouring(&mut self) -> Result<&Colouring> {
        if self.colouring.is_none() {
            self.colouring = Some(Colouring::greedy((&self.starts, &self.columns))?);
        }
        Ok(self.colouring.as_ref().expect("it was just made"))
    }

    pub fn colours(&mut self) -> Probed<usize> {
        Ok(self.colouring()?.count())
    }

    /// 0 until they have been asked for.
    pub fn known_colours(&self) -> usize {
        self.colouring.as_ref().map_or(0, Colouring::count)
    }

    pub async fn refresh(&mut self, operator: &mut impl Operator, a: &mut Matrix) -> Probed {
        let mut values = self.colouring()?.values(operator).await?;
        for (row, stand_in) in self.unresolved.iter().zip(&self.stand_ins) {
            values[self.starts[*row as usize] as usize] = *stand_in;
        }
        Ok(a.update_values(&values)?)
    }
}

/// The places (j, i), in order, where a_ij is stored and a_ji is not. Upwind differences fill them when the flow turns.
/// A row that would grow more than about threefold mirrors a dense column, and is left as it is.
fn missing_mirrors(a: &Rows, unresolved: &[u32]) -> Result<Vec<[u32; 2]>> {
    let (columns, mut missing) = (|row: u32| &a.pattern().1[a.span(row as usize)], Vec::new());
    for i in 0..a.height() as u32 {
        for &j in columns(i).iter().filter(|j| columns(**j).binary_search(&i).is_err()) {
            push(&mut missing, [j, i])?;
        }
    }
    missing.sort_unstable();
    let mut kept = Vec::new();
    for places in missing.chunk_by(|a, b| a[0] == b[0]) {
        let row = places[0][0];
        if places.len() <= 2 * columns(row).len() + 4 && unresolved.binary_search(&row).is_err() {
            reserve(&mut kept, places.len())?;
            kept.extend(places);
        }
    }
    Ok(kept)
}

/// `a` with a zero stored in each of these `places`.
fn with_zeros(a: &Rows, places: &[[u32; 2]]) -> Result<Rows> {
    let (mut rows, mut places) =
        (Rows::with_room(a.height(), a.values().len() + places.len())?, places.iter().peekable());
    for row in 0..a.height() {
        for (column, value) in a.row(row).chain([(usize::MAX, 0.0)]) {
            while let Some(place) =
                places.next_if(|place| place[0] as usize == row && (place[1] as usize) < column)
            {
                rows.push(place[1] as usize, 0.0)?;
            }
            if column != usize::MAX {
                rows.push(column, value)?;
            }
        }
        rows.end_row()?;
    }
    Ok(rows)
}
