//! Decoupled rows are solved by division. They are left out of all norms, where a huge one would hide the other rows.

use crate::kernel::push;
use crate::method::{Space, Step};

/// Their rows and their values.
#[derive(Default)]
pub struct Decoupled(Vec<(usize, f64)>);

impl Decoupled {
    /// Solves those of the rows, given with their diagonal entries, in which b or x is not zero.
    pub fn solve(
        rows: impl Iterator<Item = usize>,
        diagonal: impl Fn(usize) -> f64,
        b: &[f64],
        x: &[f64],
    ) -> Step<Self> {
        let mut solved = Vec::new();
        for row in rows.filter(|row| b[*row] != 0.0 || x[*row] != 0.0) {
            let value = b[row] / diagonal(row);
            if value.is_normal() || b[row] == 0.0 {
                push(&mut solved, (row, value))?;
            }
        }
        Ok(Self(solved))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Keeps those that two products confirm. The matrix that they were found in may be old, or only one process's block.
    pub async fn confirm(&mut self, space: &mut impl Space, diagonal: impl Fn(usize) -> f64) -> Step {
        let [mut v, mut image] = space.pool().take_several()?;
        v.iter_mut().enumerate().for_each(|(row, v)| *v = 1.0 + (row as f64 * 0.618_033_988_75).fract());
        space.product(false, &v, &mut image).await?;
        self.0.retain(|&(row, _)| image[row] == diagonal(row) * v[row]);

        v.fill(0.0);
        self.0.iter().for_each(|&(row, _)| v[row] = 1.0);
        space.product(false, &v, &mut image).await?;
        self.clear(&mut image);
        let coupled = space.team().survey(&image).0;
        if space.summed([coupled]).await? != [0.0] {
            self.0.clear();
        }
        Ok(())
    }

    pub fn clear(&self, v: &mut [f64]) {
        self.0.iter().for_each(|&(row, _)| v[row] = 0.0);
    }

    pub fn are_solved_in(&self, x: &[f64]) -> bool {
        self.0.iter().all(|&(row, value)| x[row] == value)
    }

    pub fn write(&self, x: &mut [f64]) {
        self.0.iter().for_each(|&(row, value)| x[row] = value);
    }
}
