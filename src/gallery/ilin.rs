//! The model problems of Il'in & Laevskii, and a convective one for the nested form of their factorization.

use super::Problem;
use crate::error::Result;
use std::f64::consts::PI;

/// Which of the paper's three problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IlinProblem {
    /// The solution is all ones, and the start a smooth hump.
    Hump,
    /// A constant source, from zero.
    Source,
    /// The solution is zero, and the start exp((i - k) h).
    Decay,
}

/// The five-point Laplacian on `n` x `n` points, and the vector that the paper starts from.
pub fn ilin(n: usize, which: IlinProblem) -> Result<(Problem, Vec<f64>)> {
    let (h, mut start) = (1.0 / (n as f64 + 1.0), Vec::new());
    let problem = Problem::assemble([n, n, 1], |[i, k, _]| {
        let (x, y) = ((i + 1) as f64 * h, (k + 1) as f64 * h);
        let walls = [i == 0, i + 1 == n, k == 0, k + 1 == n].into_iter().map(f64::from).sum();
        let (f, u) = match which {
            IlinProblem::Hump => (walls, (10.0 * (PI * x).sin() * (PI * y).sin()).powi(2) + 2.0),
            IlinProblem::Source => (100.0 * h * h, 0.0),
            IlinProblem::Decay => (0.0, (x - y).exp()),
        };
        start.push(u);
        ([4.0, -1.0, -1.0, -1.0, -1.0, 0.0, 0.0], f)
    })?;
    Ok((problem, start))
}

/// -Laplace(u) + v . grad(u) = 1 on the interior `points` of the unit cube, x running fastest, with u = 0 all round.
///
/// An axis of one point is left out. Convection is differenced `upwind`, or else centrally.
pub fn convection(
    points: [usize; 3],
    velocity: impl Fn([f64; 3]) -> [f64; 3],
    upwind: bool,
) -> Result<Problem> {
    let steps = points.map(|count| 1.0 / (count as f64 + 1.0));
    Problem::assemble(points, |cell| {
        let (v, mut row) = (velocity([0, 1, 2].map(|axis| (cell[axis] + 1) as f64 * steps[axis])), [0.0; 7]);
        for (axis, h) in steps.into_iter().enumerate().filter(|(axis, _)| points[*axis] > 1) {
            let diffusion = 1.0 / (h * h) + if upwind { v[axis].abs() / (2.0 * h) } else { 0.0 };
            row[0] += 2.0 * diffusion;
            (row[2 * axis + 1], row[2 * axis + 2]) =
                (-diffusion - v[axis] / (2.0 * h), -diffusion + v[axis] / (2.0 * h));
        }
        (row, 1.0)
    })
}
