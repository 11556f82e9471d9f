//! Elman's model problems on the unit square: Yale reports 229 (1982) and 203 (1981).
//!
//! Each has `inv_h - 1` points a side, with x running fastest, and is multiplied by h^2.

use super::Problem;
use crate::error::Result;
use std::f64::consts::PI;

/// -(B u_x)_x - (C u_y)_y + E u_y + (E u)_y + F u = G, from the coefficients `[B, C, E, F]` at a point.
fn self_adjoint_plus_skew(
    inv_h: usize,
    gamma: f64,
    coefficients: impl Fn(f64, f64) -> [f64; 4],
) -> Result<Problem> {
    let (n, h) = (inv_h.saturating_sub(1), 1.0 / inv_h as f64);
    Problem::assemble([n, n, 1], |[i, j, _]| {
        let (x, y) = ((i + 1) as f64 * h, (j + 1) as f64 * h);
        let [west, east] = [-0.5, 0.5].map(|way| coefficients(x + way * h, y)[0]);
        let [south, north] = [-0.5, 0.5].map(|way| coefficients(x, y + way * h)[1]);
        let [below, above] =
            [-h, h].map(|step| h / 2.0 * (coefficients(x, y)[2] + coefficients(x, y + step)[2]));
        let center = west + east + south + north + h * h * coefficients(x, y)[3];
        ([center, -west, -east, -south - below, -north + above, 0.0, 0.0], h * h * source(gamma, x, y))
    })
}

/// G for the solution u = x exp(x y) sin(pi x) sin(pi y).
fn source(gamma: f64, x: f64, y: f64) -> f64 {
    let (e, (sx, cx), (sy, cy)) = ((x * y).exp(), (PI * x).sin_cos(), (PI * y).sin_cos());
    -sy * ((y - PI * PI * x) * sx + PI * (2.0 + x * y) * cx)
        - x * e * e * sx * ((2.0 * x * x - PI * PI) * sy + 3.0 * PI * x * cy)
        + 2.0 * gamma * (x + y) * x * e * sx * (x * sy + PI * cy)
        + (gamma + 1.0 / (1.0 + x + y)) * x * e * sx * sy
}

/// The problem of 1982: B = exp(-x y), C = exp(x y), E = gamma (x + y), F = 1/(1 + x + y), and u = 0 all round.
pub fn elman82(inv_h: usize, gamma: f64) -> Result<Problem> {
    self_adjoint_plus_skew(inv_h, gamma, |x, y| {
        [(-x * y).exp(), (x * y).exp(), gamma * (x + y), 1.0 / (1.0 + x + y)]
    })
}

/// The separable matrix with which Elman preconditions [`elman82`], with that problem's right-hand side.
pub fn elman82_separable(inv_h: usize, gamma: f64) -> Result<Problem> {
    self_adjoint_plus_skew(inv_h, gamma, |x, y| {
        [(-x / 2.0).exp(), (y / 2.0).exp(), gamma * (0.5 + y), 0.5 / (1.5 + x) + 0.5 / (1.5 + y)]
    })
}

/// The problems of 1981: -Laplace(u) + beta u_x = 0, with u = 0 at y = 0, u = 1 at x = 0 and y = 1, and outflow at
/// x = 1. The first has a uniform grid; the second is `graded` towards y = 0.
pub fn elman81(inv_h: usize, beta: f64, graded: bool) -> Result<Problem> {
    let (n, h) = (inv_h.saturating_sub(1), 1.0 / inv_h as f64);
    let slope = |t: f64| if graded { 1.0 / beta + 4.0 * (1.0 - 1.0 / beta) * t.powi(3) } else { 1.0 };
    Problem::assemble([n, n, 1], |[i, j, _]| {
        let (t, west, east) = ((j + 1) as f64 * h, -(1.0 + beta * h / 2.0), -(1.0 - beta * h / 2.0));
        let [south, north] = [-0.5, 0.5].map(|way| -1.0 / (slope(t) * slope(t + way * h)));
        let center = 2.0 - south - north + if i + 1 == n { east } else { 0.0 };
        let b = if i == 0 { -west } else { 0.0 } + if j + 1 == n { -north } else { 0.0 };
        ([center, west, east, south, north, 0.0, 0.0], b)
    })
}
