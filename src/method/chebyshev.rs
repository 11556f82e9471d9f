//! Chebyshev iteration, with given parameters or finding them as it goes (Manteuffel, 1977 and 1978).
//!
//! Elman (1982), Algorithms 8.1 and 8.2. The spectrum of D must lie in an ellipse that leaves out the origin.
//! A step needs one global sum, and that only for the stopping test. If it starts wildly, use `hybrid`.

use super::ellipse::{Ellipse, Hull};
use super::space::{Halt, Space, Step};
use super::spectrum::eigenvalues;
use crate::kernel::Work;
use faer::c64;
use std::collections::VecDeque;

/// Steps between estimates, and the residuals that an estimate uses.
const CYCLE: usize = 20;
const PAIRS: usize = 4;

/// The recurrence for one ellipse. s is the step, and w = P1^-1 A s.
struct Chebyshev {
    ellipse: Ellipse,
    /// -1 for a spectrum in the left half plane.
    sign: f64,
    /// Of the last step.
    alpha: f64,
    steps: usize,
    s: Work,
    w: Work,
}

impl Chebyshev {
    fn new(space: &impl Space, ellipse: Ellipse, sign: f64) -> Step<Self> {
        Ok(Self { ellipse, sign, alpha: 0.0, steps: 0, s: space.pool().zeros()?, w: space.pool().zeros()? })
    }

    /// Returns the new |r|, and D r for the r before the step.
    async fn step(&mut self, space: &mut impl Space, x: &mut [f64], r: &mut [f64]) -> Step<(f64, Work)> {
        let Ellipse { d, c2 } = self.ellipse;
        let alpha = match self.steps {
            0 => 1.0 / d,
            1 => 2.0 * d / (2.0 * d * d - c2),
            _ => 1.0 / (d - c2 / 4.0 * self.alpha),
        };
        let (beta, length) = (if self.steps == 0 { 0.0 } else { d * alpha - 1.0 }, self.sign * alpha);
        (self.alpha, self.steps) = (alpha, self.steps + 1);

        let [mut z, mut image] = space.pool().take_several()?;
        space.apply_keeping(r, &mut z, &mut image).await?;
        let sums = space.team().update(
            [x, r, &mut self.s, &mut self.w],
            [&z, &image],
            move |[x, r, s, w], [z, image]| {
                *s = length * z + beta * *s;
                *w = length * image + beta * *w;
                *x += *s;
                *r -= *w;
                [*r * *r]
            },
        );
        let [r_r] = space.summed(sums).await?;
        space.step(space.norms(r_r), x).await.map(|()| (r_r.sqrt(), image))
    }
}

pub async fn chebyshev(space: &mut impl Space, x: &mut [f64], r: &mut [f64], given: Option<Ellipse>) -> Step {
    space.start_from(r).await?;
    let Some(Ellipse { d, c2 }) = given else { return adaptive(space, x, r, Vec::new()).await };
    let scale = space.scale_of_spectrum();
    let mut recurrence =
        Chebyshev::new(space, Ellipse { d: scale * d.abs(), c2: scale * c2 * scale }, d.signum())?;
    loop {
        recurrence.step(space, x, r).await?;
    }
}

/// Adapts the ellipse, starting from some eigenvalue estimates or none. r is already P1^-1 (b - A x).
pub async fn adaptive(space: &mut impl Space, x: &mut [f64], r: &mut [f64], estimates: Vec<c64>) -> Step {
    let first = space.typical_eigenvalue(r).await?;
    let (sign, mut hull) = (first.signum(), Hull::default());
    hull.add(estimates.iter().map(|z| sign * z));
    if hull.is_empty() {
        hull.add([c64::new(first.abs(), 0.0)]);
    }
    if hull.is_empty() {
        return Err(Halt::Breakdown("the first estimate of an eigenvalue"));
    }
    let mut recurrence = Chebyshev::new(space, hull.best_ellipse(), sign)?;
    let (mut best_x, mut best_r) = (space.pool().copy_of(x)?, space.pool().copy_of(r)?);
    let mut best = space.dot(r, r).await?.sqrt();
    let mut norm = best;
    loop {
        let (mut pairs, mut least) = (VecDeque::new(), norm);
        for step in 1..=CYCLE {
            pairs.truncate(PAIRS - 1);
            let (before, image);
            (before, (norm, image)) = (space.pool().copy_of(r)?, recurrence.step(space, x, r).await?);
            pairs.push_front((before, image));
            least = least.min(norm);
            if step >= PAIRS && norm > 1e4 * least {
                break;
            }
        }
        if norm < best {
            best = norm;
            best_x.copy_from_slice(x);
            best_r.copy_from_slice(r);
        }

        hull.add(ritz_values(space, pairs).await?.iter().map(|z| sign * z));
        let fitted = hull.best_ellipse();
        let is_better =
            hull.convergence_factor(recurrence.ellipse) > hull.convergence_factor(fitted).powf(0.99);
        let is_lost = norm > 1e8 * best;
        if is_better || is_lost {
            norm = best;
            x.copy_from_slice(&best_x);
            r.copy_from_slice(&best_r);
        }
        match (is_better, is_lost) {
            (true, _) => recurrence = Chebyshev::new(space, fitted, sign)?,
            (false, true) => return Err(Halt::Divergence),
            (false, false) => {}
        }
    }
}

/// The eigenvalues of V'D V, where V is an orthonormal basis of the residuals in `pairs` (r, D r), newest first.
async fn ritz_values(space: &mut impl Space, pairs: VecDeque<(Work, Work)>) -> Step<Vec<c64>> {
    let (mut basis, mut images) = (Vec::new(), Vec::new());
    for (mut v, mut image) in pairs {
        let (whole, mut h) = (space.dot(&v, &v).await?, vec![0.0; basis.len()]);
        let mut square = whole;
        for _ in 0..2 * usize::from(!basis.is_empty()) {
            square = super::orthogonalize(space, &basis, &mut v, &mut h).await?;
        }
        if square <= 1e-12 * whole {
            break;
        }
        space.team().combine(&mut image, -1.0, &h, &images);
        space.team().scale(&mut v, 1.0 / square.sqrt());
        space.team().scale(&mut image, 1.0 / square.sqrt());
        basis.push(v);
        images.push(image);
    }
    let mut columns = vec![0.0; basis.len() * basis.len()];
    for (image, column) in images.iter().zip(columns.chunks_mut(basis.len().max(1))) {
        space.team().project(&basis, image, column);
    }
    space.sum(&mut columns).await?;
    Ok(eigenvalues(basis.len(), |i, j| columns[j * basis.len() + i]))
}
