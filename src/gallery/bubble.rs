//! The pressure equation around a gas bubble that rises through a liquid a thousand times denser.

use super::{Cube, Problem};
use crate::error::Result;
use crate::matrix::Direction;
use std::f64::consts::TAU;

/// The system at time `t` in `[nx, ny, nz]` cells of the unit cube, with z running fastest, then x, then y.
///
/// The top is open and the other faces are walls. The transient is t = 0, 0.001, 0.002, ...
pub fn bubble(cells: [usize; 3], t: f64) -> Result<Problem> {
    let cube = Cube::new(cells);
    let center = [0.5 + 0.1 * (TAU * t).sin(), 0.5, 0.3 + 0.4 * t];
    let void = |point: [f64; 3]| {
        let distance = point.iter().zip(center).map(|(p, c)| (p - c).powi(2)).sum::<f64>().sqrt();
        (1.0 - ((distance - 0.2) / 0.05).tanh()) / 2.0
    };
    let density = |point| 1000.0 - 999.0 * void(point);
    Problem::assemble(cube.extents, |cell| {
        let here @ [x, _, z] = cube.point(cell, 0, 0.0);
        let (alpha, rho, mut row) = (void(here), density(here), [0.0; 7]);
        for direction in Direction::ALL {
            let (axis, way) = (direction.axis(), if direction.is_upper() { 1.0 } else { -1.0 });
            let h = cube.step(axis);
            if !cube.is_at_wall(cell, direction) {
                let drift = if axis == 0 { 1.0 - 2.0 * way * h } else { 1.0 };
                row[direction.array()] =
                    -2.0 * drift / ((rho + density(cube.point(cell, axis, way))) * h * h);
                row[0] -= row[direction.array()];
            } else if axis == 0 && direction.is_upper() {
                row[0] += 2.0 / (rho * h * h);
            }
        }
        (row, alpha * (1.0 - alpha) + 0.01 * x * z)
    })
}
