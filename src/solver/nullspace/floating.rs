//! What one solve does about floating regions. With w'A = 0 on a region, A x = b needs w'b = 0, and x has a free constant.

use crate::kernel::{Team, collected, filled, push};
use crate::matrix::{Closure, Floating, NullSpace, sum_over};
use crate::method::{Space, Step};
use std::ops::Range;

/// A w'b below this share of |w|'|b| is left in b: the first if the matrix was rounded to single precision and so is not
/// exactly singular, the second if w was computed and is no more exact than that.
const ROUNDED_IMBALANCE: f64 = 3e-7;
const UNCERTAIN_IMBALANCE: f64 = 1e-11;

pub struct FloatingRegions<'a> {
    null: &'a NullSpace,
    /// For each floating region: its unknowns, and the mean that x is to have there.
    counts: Vec<f64>,
    means: Vec<f64>,
    /// Whether the preconditioner is completed by `deflate`.
    pub deflates: bool,
}

/// What was taken out of b.
pub struct Imbalance {
    pub norm: f64,
    /// Of the region with most of it: a row, the number of its unknowns, and what each had too much.
    pub row: usize,
    pub unknowns: f64,
    pub excess: f64,
}

impl<'a> FloatingRegions<'a> {
    /// Each region gets the mean zero, unless it is told to keep another.
    pub async fn new(space: &mut impl Space, null: &'a NullSpace) -> Step<Self> {
        let count = |floating: &Floating| {
            null.regions.stretches(floating.region).iter().map(Range::len).sum::<usize>() as f64
        };
        let mut counts = collected(null.floating.iter().map(count))?;
        space.sum(&mut counts).await?;
        Ok(Self { null, means: filled(counts.len(), 0.0)?, counts, deflates: false })
    }

    /// Takes the means of x in those regions where the constant vector has a norm within the `limit`.
    pub async fn keep_means_of(&mut self, space: &mut impl Space, x: &[f64], limit: f64) -> Step {
        self.means = self.means_of(space, x).await?;
        for (mean, count) in self.means.iter_mut().zip(&self.counts) {
            *mean = if mean.abs() * count.sqrt() <= limit { *mean } else { 0.0 };
        }
        Ok(())
    }

    /// Whether w is 1, so that what is taken out of b is orthogonal to every A x.
    pub fn is_orthogonal(&self) -> bool {
        self.null.left.is_empty()
    }

    fn regions(&self) -> impl ExactSizeIterator<Item = (&'a Floating, &'a [Range<usize>])> + use<'a> {
        let null = self.null;
        null.floating.iter().map(|floating| (floating, null.regions.stretches(floating.region)))
    }

    async fn means_of(&self, space: &mut impl Space, x: &[f64]) -> Step<Vec<f64>> {
        let team = space.team();
        let sum = |stretches| sum_over(stretches, |rows| team.sums([&x[rows]], |[x]| [x]))[0];
        let mut means =
            collected(self.regions().zip(&self.counts).map(|((_, rows), count)| sum(rows) / count))?;
        space.sum(&mut means).await.map(|()| means)
    }

    /// w'v, |w|'|v| and the sum of |w| over these rows.
    fn weighted_sums(&self, team: &Team, stretches: &[Range<usize>], v: &[f64]) -> [f64; 3] {
        sum_over(stretches, |rows| match self.null.left.get(rows.clone()) {
            Some(w) => team.sums([w, &v[rows]], |[w, v]| [w * v, (w * v).abs(), w.abs()]),
            None => team.sums([&v[rows]], |[v]| [v, v.abs(), 1.0]),
        })
    }

    /// Subtracts from b, on each region, the constant that makes w'b zero: `wholly`, or unless that is negligible.
    /// In a row that the host has negated, where w is negative, it is added.
    pub async fn project(&self, space: &mut impl Space, b: &mut [f64], wholly: bool) -> Step<Imbalance> {
        let mut sums = collected(self.regions().map(|(_, rows)| self.weighted_sums(space.team(), rows, b)))?;
        space.sum(sums.as_flattened_mut()).await?;

        let mut worst = Imbalance { norm: 0.0, row: 0, unknowns: 0.0, excess: 0.0 };
        for (((floating, stretches), [sum, terms, weight]), &unknowns) in
            self.regions().zip(sums).zip(&self.counts)
        {
            let negligible = match floating.is_rounded {
                _ if wholly => 0.0,
                true => ROUNDED_IMBALANCE,
                false => UNCERTAIN_IMBALANCE * f64::from(!self.null.left.is_empty()),
            };
            let excess = if sum.abs() > negligible * terms { sum / weight } else { 0.0 };
            // What differs from the excess only by rounding is all excess.
            for row in stretches.iter().cloned().flatten().filter(|_| excess != 0.0) {
                let left = b[row] - self.null.left.get(row).map_or(excess, |w| w.signum() * excess);
                b[row] = if left.abs() <= 1e-13 * excess.abs() { 0.0 } else { left };
            }
            worst.norm = worst.norm.hypot(excess * unknowns.sqrt());
            if excess.abs() * unknowns.sqrt() > worst.excess.abs() * worst.unknowns.sqrt() {
                worst = Imbalance {
                    row: stretches.first().map_or(0, |rows| rows.start),
                    unknowns,
                    excess,
                    ..worst
                };
            }
        }
        Ok(worst)
    }

    /// Gives x its means, where a constant is free.
    pub async fn set_means(&self, space: &mut impl Space, x: &mut [f64]) -> Step {
        let means = self.means_of(space, x).await?;
        for ((floating, stretches), (found, wanted)) in self.regions().zip(means.iter().zip(&self.means)) {
            if floating.rows == Closure::Exact
                && stretches
                    .first()
                    .is_some_and(|rows| self.null.regions.empty_rows.binary_search(&rows.start).is_err())
            {
                add(stretches, wanted - found, x);
            }
        }
        Ok(())
    }

    /// The largest mean that x is given.
    pub fn offset(&self) -> f64 {
        let pinned =
            self.regions().zip(&self.means).filter(|((floating, _), _)| floating.rows == Closure::Exact);
        pinned
            .map(|(_, mean)| *mean)
            .fold(0.0, |most, mean| if mean.abs() > most.abs() { mean } else { most })
    }

    /// In a matrix rounded to single precision, the constant has an eigenvalue near 1e-9, which no multigrid resolves.
    /// This adds the constant c with
    /// w'(r - A (z + c)) = 0 to z = M^-1 r (deflation, as in Tang, Nabben, Vuik & Erlangga, 2009).
    pub async fn deflate(&self, space: &mut impl Space, r: &[f64], z: &mut [f64]) -> Step {
        let (team, drains) = (space.team(), &self.null.drains);
        let rounded = || {
            self.regions().filter(|(floating, _)| floating.is_rounded && floating.rows == Closure::Rounded)
        };
        let mut sums = Vec::new();
        for (_, stretches) in rounded() {
            let [drained, drain, squares] = sum_over(stretches, |rows| {
                team.sums([&drains[rows.clone()], &z[rows]], |[drain, z]| [drain * z, drain, drain * drain])
            });
            push(&mut sums, [self.weighted_sums(team, stretches, r)[0] - drained, drain, squares])?;
        }
        if !sums.is_empty() {
            space.sum(sums.as_flattened_mut()).await?;
        }
        for ((_, stretches), [left, drain, squares]) in rounded().zip(sums) {
            if drain.abs() > 1e-4 * squares.sqrt() {
                add(stretches, left / drain, z);
            }
        }
        Ok(())
    }
}

fn add(stretches: &[Range<usize>], constant: f64, v: &mut [f64]) {
    stretches.iter().for_each(|rows| v[rows.clone()].iter_mut().for_each(|v| *v += constant));
}
