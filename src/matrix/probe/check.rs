//! Comparing a copy with its operator, row by row, on one vector.

use super::{Obstacle, Operator, Probed};
use crate::kernel::{Rows, Work, push};
use crate::matrix::Matrix;

/// A row of the copy is right if it agrees with the operator's to this share of its terms, or to a multiple of the
/// operator's own nonlinearity.
const AGREEMENT: f64 = 1e-10;
const OVER_NONLINEARITY: f64 = 300.0;
/// An old copy may serve while no row has changed by more than this share.
const DRIFT: f64 = 0.15;

/// A random vector u and the operator's A u. A wrong row of a copy is all but certain to give another result.
pub struct TestProduct {
    pub vector: Work,
    pub image: Work,
    /// |A (u + v) - A u - A v| over the size of the terms.
    pub nonlinearity: f64,
    pub is_symmetric: bool,
}

impl TestProduct {
    pub fn of_operator_with(self, nonlinearity: f64, is_symmetric: bool) -> Self {
        Self { nonlinearity, is_symmetric, ..self }
    }

    fn tolerance(&self) -> f64 {
        AGREEMENT.max(OVER_NONLINEARITY * self.nonlinearity)
    }

    /// Whether the copy has the operator's rows, apart from the `unresolved` ones.
    pub(super) fn agrees_with(
        &self,
        operator: &impl Operator,
        a: &Matrix,
        unresolved: &[u32],
    ) -> Probed<bool> {
        self.is_within(self.tolerance(), operator, a, unresolved)
    }

    pub(super) fn is_close_to(
        &self,
        operator: &impl Operator,
        a: &Matrix,
        unresolved: &[u32],
    ) -> Probed<bool> {
        self.is_within(DRIFT, operator, a, unresolved)
    }

    fn is_within(
        &self,
        share: f64,
        operator: &impl Operator,
        a: &Matrix,
        unresolved: &[u32],
    ) -> Probed<bool> {
        let mut entries = Vec::new();
        let allowed = |row, _| {
            a.entries().read_row(row, &mut entries);
            share * self.terms(entries.iter().copied())
        };
        have_same_rows(operator, a, [&self.vector, &self.image], unresolved, share, allowed)
    }

    pub(super) fn wrong_rows(&self, operator: &impl Operator, a: &Rows) -> Probed<Vec<u32>> {
        let (mut own, mut wrong) = (operator.pool().take()?, Vec::new());
        a.product(0..a.height(), &self.vector, &mut own);
        for (row, (own, image)) in own.iter().zip(&*self.image).enumerate() {
            if (own - image).abs() > self.tolerance() * self.terms(a.row(row)) {
                push(&mut wrong, row as u32)?;
            }
        }
        Ok(wrong)
    }

    /// A row of |A| |u|.
    fn terms(&self, row: impl Iterator<Item = (usize, f64)>) -> f64 {
        row.map(|(column, value)| (value * self.vector[column]).abs()).sum()
    }
}

/// Whether each row's sum is close to the copy's, and zero where that is zero. If so, closed regions are still closed,
/// and open ones have their outlets.
pub async fn has_close_row_sums(
    operator: &mut impl Operator,
    a: &Matrix,
    unresolved: &[u32],
) -> Probed<bool> {
    let [mut ones, mut sums] = operator.pool().take_several()?;
    ones.fill(1.0);
    operator.apply(&ones, &mut sums).await?;
    let rounding = |row, sum: f64| DRIFT * sum.abs() + 64.0 * f64::EPSILON * a.entries().diagonal(row).abs();
    have_same_rows(operator, a, [&ones, &sums], unresolved, DRIFT, rounding)
}

/// Whether the copy's A x differs from `image` by at most what is `allowed` for each row, given its own result. That is
/// asked only where the difference is more than a `share` of the result.
fn have_same_rows(
    operator: &impl Operator,
    a: &Matrix,
    [x, image]: [&[f64]; 2],
    unresolved: &[u32],
    share: f64,
    mut allowed: impl FnMut(usize, f64) -> f64,
) -> Probed<bool> {
    const BLOCK: usize = 512;
    let mut own = [0.0; BLOCK];
    for (start, image) in (0..).step_by(BLOCK).zip(image.chunks(BLOCK)) {
        let own = &mut own[..image.len()];
        a.entries().partial_products(operator.team(), start..start + image.len(), &[x], &mut [own]);
        let is_near = |(own, image): (&f64, &f64)| (own - image).abs() <= share * own.abs();
        if own.iter().zip(image).fold(true, |all, pair| all & is_near(pair)) {
            continue;
        }
        for (row, (own, image)) in (start..).zip(own.iter().zip(image)).filter(|(_, pair)| !is_near(*pair)) {
            if !(own - image).is_finite() {
                return Err(Obstacle::NotFinite);
            }
            if (own - image).abs() > allowed(row, *own) && unresolved.binary_search(&(row as u32)).is_err() {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
