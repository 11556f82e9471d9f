//! The model problem of Dongarra, Leaf & Minkoff: -Laplace(phi) + V . grad(phi) = x^2 y z on the unit cube.

use super::{Cube, Problem};
use crate::error::Result;
use crate::matrix::Direction;

/// The condition on the bottom or the top of the cube. Its four sides are always Neumann.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// phi is 1 on the bottom, 2 on the top.
    Dirichlet,
    /// No flux.
    Neumann,
}

/// The velocity field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// Vx = Vy = 800 x(1-x) y(1-y) z, and Vz = 4 x y z^2.
    Plain,
    /// The same with Vx times x - 1/2 and Vy times y - 1/2.
    Rotational,
}

/// The problem in `[nx, ny, nz]` cells, by central differences, with z running fastest, then x, then y.
///
/// With Neumann conditions at both `ends` (bottom, top), the first cell is pinned to zero.
pub fn dlm(cells: [usize; 3], ends: [End; 2], flow: Flow) -> Result<Problem> {
    let cube = Cube::new(cells);
    let velocity = |axis: usize, [x, y, z]: [f64; 3]| match (axis, flow) {
        (0, _) => 4.0 * x * y * z * z,
        (_, Flow::Plain) => 800.0 * x * (1.0 - x) * y * (1.0 - y) * z,
        (_, Flow::Rotational) => 800.0 * x * (1.0 - x) * y * (1.0 - y) * z * ([x, y][axis - 1] - 0.5),
    };
    let is_pinned = ends == [End::Neumann; 2];
    Problem::assemble(cube.extents, |cell| {
        let [x, y, z] = cube.point(cell, 0, 0.0);
        let (mut row, mut f) = ([0.0; 7], x * x * y * z);
        for direction in Direction::ALL {
            let (axis, end) = (direction.axis(), usize::from(direction.is_upper()));
            let (h, way) = (cube.step(axis), [-1.0, 1.0][end]);
            let w = -1.0 / (h * h) + way * velocity(axis, cube.point(cell, axis, way / 2.0)) / (2.0 * h);
            row[0] += 1.0 / (h * h);
            if !cube.is_at_wall(cell, direction) {
                let touches_pin = cell == [0; 3] || end == 0 && cell.iter().sum::<usize>() == 1;
                row[direction.array()] = if is_pinned && touches_pin { 0.0 } else { w };
            } else if axis == 0 && ends[end] == End::Dirichlet {
                row[0] -= w;
                f -= 2.0 * [1.0, 2.0][end] * w;
            } else {
                row[0] += w;
            }
        }
        (row, if is_pinned && cell == [0; 3] { 0.0 } else { f })
    })
}
