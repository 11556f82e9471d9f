//! What can be said of a matrix at a glance.

use super::{Matrix, NullSpace};
use crate::kernel::Team;

/// Facts about a stored matrix.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Stored entries, with symmetric storage expanded and repeats summed. A grid stores every neighbour.
    pub entries: usize,
    /// Those that are not zero.
    pub nonzeros: usize,
    /// Rows whose diagonal entry is zero or absent.
    pub zero_diagonals: usize,
    /// Rows whose diagonal entry is at least as large as all their others together.
    pub dominant_rows: usize,
    /// The farthest that a nonzero entry lies from the diagonal.
    pub bandwidth: usize,
    /// The least and the largest magnitude of a nonzero entry.
    pub magnitudes: [f64; 2],
    /// Whether A = A', to about six digits.
    pub is_symmetric: bool,
    /// Rows that hold only zeros.
    pub empty_rows: usize,
    /// Sets of coupled unknowns whose rows or columns sum to zero, empty rows apart. Each makes the matrix singular.
    pub floating_regions: usize,
}

impl Matrix {
    /// None for an operator or one process's part, or if memory runs out.
    pub fn summary(&self) -> Option<Summary> {
        let (a, mut entries, mut least) =
            (self.stored().filter(|_| self.border.is_none())?, Vec::new(), f64::INFINITY);
        let mut summary =
            Summary { entries: a.entry_count(), is_symmetric: a.is_symmetric(), ..Summary::default() };
        let mut null = NullSpace::default();
        null.follow(&Team::new(1), &self.pool, self, None).ok()?;
        summary.empty_rows = null.regions.empty_rows.len();
        summary.floating_regions = null.floating.len() - summary.empty_rows;
        for row in 0..a.order() {
            a.read_row(row, &mut entries);
            let (diagonal, mut sum) = (a.diagonal(row).abs(), 0.0);
            for &(column, value) in entries.iter().filter(|entry| entry.1 != 0.0) {
                summary.nonzeros += 1;
                summary.bandwidth = summary.bandwidth.max(row.abs_diff(column));
                (least, sum) = (least.min(value.abs()), sum + value.abs());
                summary.magnitudes = [least, summary.magnitudes[1].max(value.abs())];
            }
            summary.zero_diagonals += usize::from(diagonal == 0.0);
            summary.dominant_rows += usize::from(diagonal > 0.0 && sum <= 2.0 * diagonal * (1.0 + 1e-12));
        }
        Some(summary)
    }
}
