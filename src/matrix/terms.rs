//! The sizes of a matrix's rows, and what rounding does to a residual.

use super::{Matrix, Regions, Stored};
use crate::error::Result;
use crate::kernel::{Team, peak, push, refill};
use crate::network::Crossing;

/// What a preconditioner remembers of its matrix, for solves that see only products.
#[derive(Default)]
pub struct RowFacts {
    pub sizes: Vec<f64>,
    /// Unknowns that are coupled to nothing, with their diagonal entries.
    pub decoupled: Vec<(usize, f64)>,
    regions: Regions,
}

impl RowFacts {
    pub fn follow(&mut self, team: &Team, a: &Stored) -> Result {
        refill(&mut self.sizes, a.order(), 0.0)?;
        a.row_sizes(team, &mut self.sizes);
        self.regions.follow(a, &[])?;
        self.decoupled.clear();
        self.regions.decoupled.iter().try_for_each(|&row| push(&mut self.decoupled, (row, a.diagonal(row))))
    }
}

impl Stored {
    /// The largest magnitude in each row; 1 for a row of zeros.
    pub fn row_sizes(&self, team: &Team, sizes: &mut [f64]) {
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        match self {
            Self::Grid(a) => {
                let ([l1, l2, l3], [u1, u2, u3]) = (&a.lower, &a.upper);
                team.update([sizes], [&a.center, l1, u1, l2, u2, l3, u3], move |[size], row| {
                    *size = or_one(peak(
                        peak(peak(row[0].abs(), row[1]), peak(row[2].abs(), row[3])),
                        peak(peak(row[4].abs(), row[5]), row[6]),
                    ));
                    []
                });
                a.wraps.iter().for_each(|wrap| sizes[wrap.row] = peak(sizes[wrap.row], wrap.value));
            }
            Self::General(a, _) => team
                .fill(sizes, &|rows, sizes| a.summarise(team, rows, |at, _, size| sizes[at] = or_one(size))),
        }
    }

    /// The norm of |A| |x|, with each row times its `weight`: rounding leaves about this much, times epsilon, in a residual.
    pub fn norm_of_terms(&self, x: &[f64], weight: impl Fn(usize) -> f64) -> f64 {
        let mut entries = Vec::new();
        (0..self.order()).fold(0.0, |norm, row| {
            self.read_row(row, &mut entries);
            entries
                .iter()
                .map(|&(column, value)| (weight(row) * value * x[column]).abs())
                .sum::<f64>()
                .hypot(norm)
        })
    }
}

impl Matrix {
    /// The same sizes, with any border.
    pub(crate) fn row_sizes(&self, team: &Team, sizes: &mut [f64]) {
        self.stored().inspect(|a| a.row_sizes(team, sizes));
        self.crossings()
            .iter()
            .for_each(|entry| sizes[entry.row as usize] = peak(sizes[entry.row as usize], entry.value));
    }

    /// The same norm over all processes. The few terms across a border are left out.
    pub(crate) fn norm_of_terms(&self, x: &[f64], weight: impl Fn(usize) -> f64) -> Result<f64> {
        let own = self.stored().map_or(0.0, |a| a.norm_of_terms(x, weight));
        if self.border().is_some() { self.summed([own * own]).map(|[square]| square.sqrt()) } else { Ok(own) }
    }

    /// y = `scale` A x - b, as if in twice the precision. The entries must be stored.
    pub(crate) fn compensated_excess(
        &self,
        team: &Team,
        scale: f64,
        x: &[f64],
        b: &[f64],
        y: &mut [f64],
    ) -> Result {
        let a = self.stored().expect("the entries are stored");
        let term = |(column, value): (usize, f64)| (scale * value, x[column]);
        team.fill(y, &|rows, y| match a {
            Stored::Grid(a) => team.compensated_diagonal_excess(
                (scale, &a.diagonals()[..2 * a.dimensions() + 1]),
                rows,
                x,
                b,
                y,
            ),
            Stored::General(a, _) => {
                rows.zip(y).for_each(|(row, y)| *y = team.compensated_excess(a.row(row).map(term), b[row]))
            }
        });

        // Rows with further entries are summed anew.
        let ghosts = self.border().map(|border| border.halo.fetch(|row| x[row])).transpose()?;
        let (ghosts, mut entries) = (ghosts.as_deref().map_or(&[][..], Vec::as_slice), Vec::new());
        let wraps = a.stencil().into_iter().flat_map(|a| &a.wraps).map(|wrap| wrap.row);
        for row in wraps.chain(self.crossings().iter().map(|entry| entry.row as usize)) {
            a.read_row(row, &mut entries);
            let across = Crossing::in_row(self.crossings(), row)
                .iter()
                .map(|entry| (scale * entry.value, ghosts[entry.ghost as usize]));
            y[row] = team.compensated_excess(entries.iter().copied().map(term).chain(across), b[row]);
        }
        Ok(())
    }
}
