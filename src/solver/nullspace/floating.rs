//! What one solve does about floating regions. With w'A = 0 on a region, A x = b needs w'b = 0, and x has a free constant.
//!
//! If the rows sum to zero, a constant added to x gives it its mean. Otherwise the iteration holds the mean, by taking that of each
//! correction away. Rounded entries make A nonsingular, so that one mean alone solves the system exactly. The caller's mean is
//! then held only while w'r, which the other corrections cannot change, leaves room for the target.

use crate::kernel::{Team, Work, collected, filled};
use crate::matrix::{Closure, Floating, NullSpace, sum_over};
use crate::method::{Space, Step};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A w'b below this share of |w|'|b| is left in b: the first if the matrix was rounded to single precision and so is not
/// exactly singular, the second if w was computed and is no more exact than that.
const ROUNDED_IMBALANCE: f64 = 3e-7;
const UNCERTAIN_IMBALANCE: f64 = 1e-11;

pub struct FloatingRegions<'a> {
    null: &'a NullSpace,
    /// For each floating region: its unknowns, and the mean that x is to have there.
    counts: Vec<f64>,
    means: Vec<f64>,
    /// Whether the method lets the preconditioner be changed by `complete`.
    pub completes: bool,
    /// Whether the rounded regions have been left to find their own means.
    are_released: AtomicBool,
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
        Ok(Self {
            null,
            means: filled(counts.len(), 0.0)?,
            counts,
            completes: false,
            are_released: false.into(),
        })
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
                _ if !floating.has_left => f64::INFINITY,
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

    /// Gives x its means, where a constant is free or at least harmless.
    pub async fn set_means(&self, space: &mut impl Space, x: &mut [f64]) -> Step {
        self.shift(space, x, true, |floating| floating.rows != Closure::Open && !floating.is_rounded).await
    }

    /// Takes the means out of a correction.
    pub async fn remove_means(&self, space: &mut impl Space, z: &mut [f64]) -> Step {
        self.shift(space, z, false, |floating| !self.is_released(floating)).await
    }

    /// Adds a constant to v in the regions that are `chosen`, so that they have x's means or else the mean zero.
    async fn shift(
        &self,
        space: &mut impl Space,
        v: &mut [f64],
        is_x: bool,
        chosen: impl Fn(&Floating) -> bool,
    ) -> Step {
        if !self.null.floating.iter().any(&chosen) {
            return Ok(());
        }
        let (means, empty_rows) = (self.means_of(space, v).await?, &self.null.regions.empty_rows);
        for ((floating, stretches), (found, wanted)) in self.regions().zip(means.iter().zip(&self.means)) {
            if chosen(floating)
                && stretches.first().is_some_and(|rows| empty_rows.binary_search(&rows.start).is_err())
            {
                add(stretches, if is_x { wanted - found } else { -found }, v);
            }
        }
        Ok(())
    }

    pub fn has_rounded(&self) -> bool {
        self.null.floating.iter().any(|floating| floating.is_rounded)
    }

    fn is_released(&self, floating: &Floating) -> bool {
        floating.is_rounded && self.are_released.load(Relaxed)
    }

    fn is_held(&self, floating: &Floating) -> bool {
        self.completes && floating.rows != Closure::Exact && !self.is_released(floating)
    }

    /// The largest mean that x is given.
    pub fn offset(&self) -> f64 {
        let pinned =
            self.regions().zip(&self.means).filter(|((floating, _), _)| floating.rows == Closure::Exact);
        pinned
            .map(|(_, mean)| *mean)
            .fold(0.0, |most, mean| if mean.abs() > most.abs() { mean } else { most })
    }

    /// For each rounded region: w'r, w'A v, w'A 1, |A'w|^2, |w|^2 and |r|^2.
    async fn balances(&self, space: &mut impl Space, r: &[f64], v: &[f64]) -> Step<Vec<[f64; 6]>> {
        let (team, NullSpace { left, left_defect, .. }) = (space.team(), self.null);
        let formula =
            |[w, defect, r, v]: [f64; 4]| [w * r, defect * v, defect, defect * defect, w * w, r * r];
        let balance = |(floating, stretches): (&Floating, _)| match floating.is_rounded && floating.has_left {
            true => sum_over(stretches, |rows| {
                let [defect, r, v] = [left_defect, r, v].map(|vector| &vector[rows.clone()]);
                match left.get(rows) {
                    Some(w) => team.sums([w, defect, r, v], formula),
                    None => team.sums([defect, r, v], move |[defect, r, v]| formula([1.0, defect, r, v])),
                }
            }),
            false => [0.0; 6],
        };
        let mut sums = collected(self.regions().map(balance))?;
        space.sum(sums.as_flattened_mut()).await.map(|()| sums)
    }

    /// Releases the rounded regions if these values of w'r and |w|^2 leave no room for the `target`.
    fn release_if_needed(&self, balances: impl Iterator<Item = [f64; 2]>, target: f64) {
        let least: f64 = balances.filter(|[_, w_w]| *w_w > 0.0).map(|[w_r, w_w]| w_r * w_r / w_w).sum();
        self.are_released.fetch_or(least.sqrt() > target, Relaxed);
    }

    /// Gives a start x, whose residual is r, the means that the iteration is to hold. `unit` takes A's entries to the system's.
    pub async fn hold_means(
        &self,
        space: &mut impl Space,
        x: &mut [f64],
        r: &[f64],
        [unit, target]: [f64; 2],
    ) -> Step {
        if self.has_rounded() {
            let (means, balances) = (self.means_of(space, x).await?, self.balances(space, r, x).await?);
            let shifts = self.means.iter().zip(&means).map(|(wanted, found)| wanted - found);
            let shifted = balances
                .iter()
                .zip(shifts)
                .map(|([w_r, _, w_a1, _, w_w, _], c)| [w_r - c * unit * w_a1, *w_w]);
            self.release_if_needed(shifted, target);
        }
        self.shift(space, x, true, |floating| self.is_held(floating)).await
    }

    /// Takes out of a small residual the w'r that rounding has left, on which a method would break down.
    pub async fn balance(&self, space: &mut impl Space, r: &mut [f64]) -> Step {
        if self.has_rounded() { Ok(()) } else { self.project(space, r, true).await.map(drop) }
    }

    /// r with w'r = 0, if the means of rounded regions are held. M would turn the rest into a constant that swamps z.
    pub async fn without_imbalance(&self, space: &mut impl Space, r: &[f64]) -> Step<Option<Work>> {
        if !self.has_rounded() || self.are_released.load(Relaxed) {
            return Ok(None);
        }
        let mut balanced = space.pool().copy_of(r)?;
        self.project(space, &mut balanced, true).await.map(|_| Some(balanced))
    }

    /// Completes z = M^-1 r. If r is a multiple of the residual, `target` gives the same multiple of the target from |r|.
    /// Returns whether this has released the rounded regions.
    ///
    /// In a released region the constant has an eigenvalue near 1e-9, which no multigrid resolves. So z gets the constant c with
    /// w'(r - A (z + c)) = 0 (deflation, as in Tang, Nabben, Vuik & Erlangga, 2009).
    pub async fn complete(
        &self,
        space: &mut impl Space,
        r: &[f64],
        z: &mut [f64],
        target: Option<impl Fn(f64) -> f64>,
    ) -> Step<bool> {
        let was_released = self.are_released.load(Relaxed);
        self.shift(space, z, false, |floating| self.is_held(floating)).await?;
        if !self.has_rounded() || target.is_none() && !was_released {
            return Ok(false);
        }
        let balances = self.balances(space, r, z).await?;
        if let Some(target) = target {
            let norm = balances.iter().map(|[.., r_r]| r_r).sum::<f64>().sqrt();
            self.release_if_needed(
                balances.iter().map(|[w_r, w_az, .., w_w, _]| [w_r - w_az, *w_w]),
                target(norm),
            );
        }
        for ((floating, stretches), [w_r, w_az, w_a1, squares, ..]) in self.regions().zip(balances) {
            if self.is_released(floating)
                && floating.rows == Closure::Rounded
                && w_a1.abs() > 1e-4 * squares.sqrt()
            {
                add(stretches, (w_r - w_az) / w_a1, z);
            }
        }
        Ok(self.are_released.load(Relaxed) != was_released)
    }
}

fn add(stretches: &[Range<usize>], constant: f64, v: &mut [f64]) {
    stretches.iter().for_each(|rows| v[rows.clone()].iter_mut().for_each(|v| *v += constant));
}
