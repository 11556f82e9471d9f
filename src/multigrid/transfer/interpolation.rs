//! A sparse interpolation P with a few entries in each row, and R = P'.

use super::Transfer;
use crate::error::Result;
use crate::kernel::{Buffer, Real, Rows, Team, reserve};
use crate::multigrid::level::LevelMatrix;

/// The most coarse unknowns that a fine one is interpolated from.
pub const MOST_SOURCES: usize = 4;

/// A row of P. A shorter one repeats its first source, with the weight zero.
struct Row<const N: usize> {
    place: u32,
    sources: [u32; N],
    weights: [f32; N],
}

/// The rows by their length, so that the loops have no branch.
#[derive(Default)]
pub struct Interpolation {
    single: Vec<Row<1>>,
    double: Vec<Row<2>>,
    longer: Vec<Row<MOST_SOURCES>>,
}

/// The rows of `p` with more entries than `shorter`, and at most `N`.
fn rows_of<const N: usize>(p: &Rows, shorter: usize) -> Result<Vec<Row<N>>> {
    let (chosen, mut rows) =
        ((0..p.height()).filter(|i| (shorter + 1..=N).contains(&p.span(*i).len())), Vec::new());
    reserve(&mut rows, chosen.clone().count())?;
    rows.extend(chosen.map(|i| {
        let mut row =
            Row { place: i as u32, sources: [p.pattern().1[p.span(i).start]; N], weights: [0.0; N] };
        for (at, (source, weight)) in p.row(i).enumerate() {
            (row.sources[at], row.weights[at]) = (source as u32, weight as f32);
        }
        row
    }));
    Ok(rows)
}

fn renumber<T: Real, const N: usize>(rows: &mut [Row<N>], fine: &LevelMatrix<T>, coarse: &LevelMatrix<T>) {
    for row in rows {
        row.place = fine.place(row.place as usize) as u32;
        row.sources = row.sources.map(|source| coarse.place(source as usize) as u32);
    }
}

fn restrict<T: Real, const N: usize>(rows: &[Row<N>], fine: &[T], coarse: &mut [T]) {
    for Row { place, sources, weights } in rows {
        let value = fine[*place as usize];
        (0..N).for_each(|at| coarse[sources[at] as usize] += T::rounded(weights[at].into()) * value);
    }
}

fn prolong<T: Real, const N: usize>(rows: &[Row<N>], coarse: &[T], fine: &mut [T]) {
    for Row { place, sources, weights } in rows {
        let term = |at: usize| T::rounded(weights[at].into()) * coarse[sources[at] as usize];
        fine[*place as usize] += (1..N).fold(term(0), |sum, at| sum + term(at));
    }
}

impl Interpolation {
    /// Indexed by the rows of the two levels, until `move_to_places`.
    pub fn new(p: &Rows) -> Result<Self> {
        Ok(Self { single: rows_of(p, 0)?, double: rows_of(p, 1)?, longer: rows_of(p, 2)? })
    }

    pub fn move_to_places<T: Real>(&mut self, fine: &LevelMatrix<T>, coarse: &LevelMatrix<T>) {
        renumber(&mut self.single, fine, coarse);
        renumber(&mut self.double, fine, coarse);
        renumber(&mut self.longer, fine, coarse);
    }
}

impl<T: Real> Transfer<T> for Interpolation {
    fn restrict(&self, _: &Team, fine: &Buffer<T>, coarse: &mut [T]) {
        coarse.fill(T::zero());
        restrict(&self.single, fine, coarse);
        restrict(&self.double, fine, coarse);
        restrict(&self.longer, fine, coarse);
    }

    fn prolong(&self, _: &Team, coarse: &Buffer<T>, fine: &mut [T]) {
        prolong(&self.single, coarse, fine);
        prolong(&self.double, coarse, fine);
        prolong(&self.longer, coarse, fine);
    }
}
