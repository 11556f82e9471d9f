//! Test vectors, and the band matrix C that makes up for dropped entries on them: C Y = V.

use super::band::Row;
use crate::error::{Result, fail};
use std::f64::consts::PI;
use std::sync::Arc;

pub const NAMES: &[&str] = &["const", "linear", "quadratic", "alternating", "sine", "cyclic3"];

/// The values of up to three vectors at one point.
pub type Point = [f64; 3];

#[derive(Clone)]
pub enum TestVectors {
    /// The same on every line.
    Named(Vec<&'static str>),
    /// So many, at every cell.
    Given(usize, Arc<Vec<Point>>),
}

impl TestVectors {
    pub fn count(&self) -> usize {
        match self {
            Self::Named(names) => names.iter().map(|name| if *name == "cyclic3" { 3 } else { 1 }).sum(),
            Self::Given(count, _) => *count,
        }
    }

    pub fn check(&self, bands: usize, points: usize) -> Result {
        match self.count() {
            m if 2 * m - 1 > bands && m <= 3 => {
                fail!(Option, "{m} test vectors need {} diagonals; use bands=5", 2 * m - 1)
            }
            m if m > points.min(3) => {
                fail!(Option, "{m} test vectors are more than three, or than the {points} points of a line")
            }
            _ => Ok(()),
        }
    }

    /// Fills y for the line that starts at cell `start`.
    pub fn on_line(&self, start: usize, y: &mut [Point]) {
        let n = y.len();
        let names = match self {
            Self::Named(names) => names,
            Self::Given(_, points) => return y.copy_from_slice(&points[start..start + n]),
        };
        for (j, point) in (1..).zip(y) {
            let values = names.iter().flat_map(|name| {
                let value = match *name {
                    "linear" => j as f64,
                    "quadratic" => (j as f64).powi(2),
                    "alternating" => [1.0, -1.0][j % 2],
                    "sine" => (j as f64 * PI / (n + 1) as f64).sin(),
                    _ => 1.0,
                };
                let is_cyclic = *name == "cyclic3";
                (0..if is_cyclic { 3 } else { 1 })
                    .map(move |class| if is_cyclic { f64::from(j % 3 == class) } else { value })
            });
            point.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        }
    }
}

/// Solves the sum over j of c_j `window[j]` = `b`, or returns None if the window is singular to 1e-12.
fn combine(window: &[Point], b: Point) -> Option<Point> {
    let m = window.len();
    // One equation for each vector, scaled to largest magnitude 1, with b in the last column.
    let mut rows = [[0.0; 4]; 3];
    for (vector, row) in rows[..m].iter_mut().enumerate() {
        let size = window.iter().fold(0.0, |most, point| point[vector].abs().max(most));
        window.iter().enumerate().for_each(|(j, point)| row[j] = point[vector] / size);
        row[3] = b[vector] / size;
    }
    let mut determinant = 1.0;
    for j in 0..m {
        let largest = (j..m).max_by(|p, q| rows[*p][j].abs().total_cmp(&rows[*q][j].abs()))?;
        rows.swap(j, largest);
        let pivot = rows[j];
        determinant *= pivot[j];
        for (_, row) in rows[..m].iter_mut().enumerate().filter(|(other, _)| *other != j) {
            let multiplier = row[j] / pivot[j];
            (0..4).for_each(|column| row[column] -= multiplier * pivot[column]);
        }
    }
    (determinant.abs() > 1e-12).then(|| [0, 1, 2].map(|j| if j < m { rows[j][3] / rows[j][j] } else { 0.0 }))
}

/// Fits C, of 2m - 1 diagonals, row by row: what lies left of a window of m columns is taken by symmetry.
/// Returns the first point of a window where the vectors are dependent, if there is one.
pub fn fit<const P: usize>(m: usize, y: &[Point], v: &[Point], c: &mut [Row<P>]) -> Result<(), usize> {
    let w = P / 2;
    for i in 0..y.len() {
        let (start, mut b) = (i.min(y.len() - m), v[i]);
        c[i] = [0.0; P];
        for j in (i + 1).saturating_sub(m)..start {
            c[i][w + j - i] = c[j][w + i - j];
            (0..m).for_each(|vector| b[vector] -= c[i][w + j - i] * y[j][vector]);
        }
        let found = combine(&y[start..start + m], b).ok_or(start)?;
        c[i][w + start - i..][..m].copy_from_slice(&found[..m]);
    }
    Ok(())
}
