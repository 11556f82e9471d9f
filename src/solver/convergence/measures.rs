//! The norms that the tests of `stop=auto` compare, from one pass over the vectors.

use crate::kernel::{greater, lesser};
use crate::method::{Space, Step};
use crate::solver::system::System;

/// D stands in for the diagonal unless it is this many times larger in a sampled row.
const OFF_DIAGONAL: f64 = 10.0;

/// The norms of x and of x - mean(x). Unknowns that are exactly zero, as blocked cells are, do not count.
#[derive(Clone, Copy)]
pub struct FieldSize {
    pub norm: f64,
    pub variation: f64,
}

pub struct Measures {
    /// The norms of D^-1 r and of D^-1 b.
    pub residual: f64,
    pub rhs: f64,
    pub x: FieldSize,
    /// About the norm of |A| |x|.
    pub terms: f64,
    /// The mean of D over its harmonic mean.
    pub unevenness: f64,
    /// The mean of min(1, |r_i| / |a_ii x_i|), which no change of units affects; infinite if D is far from the diagonal.
    pub componentwise: f64,
    /// |r| times |z| / |v| for the method's latest solve z = M^-1 v; not finite if there was none.
    pub estimate: f64,
}

impl Measures {
    /// D is `unit` times `sizes`.
    pub async fn new(
        system: &mut System<'_>,
        (sizes, unit): (&[f64], f64),
        x: &[f64],
        r: &[f64],
        unknowns: f64,
    ) -> Step<Self> {
        // The variation is summed from one of the values of x, so that a large offset does not cancel.
        let origin = common_origin(system, x).await?;
        let own = system.team.sums([sizes, r, system.b, x], move |[size, r, b, x]| {
            let (size, is_counted) = ((unit * size).abs(), f64::from(x != 0.0));
            let (inverse, apart) = (1.0 / size, is_counted * (x - origin));
            let [scaled_r, scaled_b, term] = [r * inverse, b * inverse, size * x];
            let share = lesser(scaled_r.abs() / greater(x.abs(), f64::MIN_POSITIVE), 1.0);
            [
                scaled_r * scaled_r,
                scaled_b * scaled_b,
                r * r,
                term * term,
                size,
                is_counted,
                apart,
                apart * apart,
                share,
                inverse,
            ]
        });
        let is_off_diagonal = system.operator.explicit().and_then(|a| a.stored()).is_some_and(|a| {
            let exceeds = |row: usize| {
                sizes[row] * unit > OFF_DIAGONAL * system.scaling.on_entries() * a.diagonal(row).abs()
            };
            a.sample_rows(64).any(exceeds)
        });
        let [z_z, v_v] = system.preconditioner.latest_solve();
        let more = [z_z, v_v, f64::from(is_off_diagonal)];
        let own = std::array::from_fn(|at| own.get(at).copied().unwrap_or_else(|| more[at - own.len()]));
        let [residual, rhs, r_r, terms, size, count, apart, squares, shares, inverse, z_z, v_v, off_diagonal] =
            system.summed(own).await?;
        let (shift, spread) = if count > 0.0 {
            (apart / count, (squares - apart * apart / count).max(0.0))
        } else {
            (0.0, 0.0)
        };
        let x =
            FieldSize { norm: (spread + count * (origin + shift).powi(2)).sqrt(), variation: spread.sqrt() };
        Ok(Self {
            residual: residual.sqrt(),
            rhs: rhs.sqrt(),
            x,
            terms: terms.sqrt().max(size / unknowns * x.norm),
            unevenness: size / unknowns * inverse / unknowns,
            componentwise: if off_diagonal > 0.0 { f64::INFINITY } else { shares / unknowns },
            estimate: if z_z > 0.0 { (z_z / v_v).sqrt() * r_r.sqrt() } else { f64::INFINITY },
        })
    }
}

/// The mean of the processes' middle values that are not zero.
async fn common_origin(system: &mut System<'_>, x: &[f64]) -> Step<f64> {
    let (below, above) = x.split_at(x.len() / 2);
    let own = above.iter().chain(below).find(|x| **x != 0.0).map_or([0.0; 2], |x| [*x, 1.0]);
    let [sum, count] = if system.is_distributed() { system.summed(own).await? } else { own };
    Ok(sum / count.max(1.0))
}
