//! The cases of finite elements for Poisson's equation, with the nodes of the top held weakly at zero.

use super::Case;
use super::network::{Network, Random};
use crate::error::Result;
use crate::kernel::{Shape, collected, filled};

type Point = [f64; 3];

fn dot(u: Point, v: Point) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

fn cross(u: Point, v: Point) -> Point {
    [0, 1, 2].map(|axis| u[(axis + 1) % 3] * v[(axis + 2) % 3] - u[(axis + 2) % 3] * v[(axis + 1) % 3])
}

struct Mesh {
    points: Vec<Point>,
    network: Network,
    load: Vec<f64>,
}

impl Mesh {
    fn new(points: Vec<Point>) -> Result<Self> {
        Ok(Self { network: Network::new(points.len())?, load: filled(points.len(), 0.0)?, points })
    }

    /// Adds an element, given each point of quadrature as its weight and the shape functions' reference gradients.
    fn add<const N: usize>(&mut self, nodes: [usize; N], quadrature: &[(f64, [Point; N])]) -> Result {
        let mut stiffness = [[0.0; N]; N];
        for (weight, reference) in quadrature {
            let tangent = |along: usize| {
                [0, 1, 2]
                    .map(|axis| (0..N).map(|at| reference[at][along] * self.points[nodes[at]][axis]).sum())
            };
            let [u, v, w]: [Point; 3] = [0, 1, 2].map(tangent);
            let (normals, jacobian) = ([cross(v, w), cross(w, u), cross(u, v)], dot(u, cross(v, w)).abs());
            let gradients = reference
                .map(|of| [0, 1, 2].map(|axis| dot(of, normals.map(|normal| normal[axis])) / jacobian));
            for (i, row) in stiffness.iter_mut().enumerate() {
                (0..i).for_each(|j| row[j] += weight * jacobian * dot(gradients[i], gradients[j]));
                self.load[nodes[i]] += weight * jacobian / N as f64;
            }
        }
        (0..N)
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .try_for_each(|(i, j)| self.network.join(nodes[i], nodes[j], -stiffness[i][j]))
    }

    fn finish(mut self, random: &mut Random) -> Result<Case> {
        for (i, point) in self.points.iter().enumerate() {
            self.network.ground(i, f64::from(point[2] > 1.0 - 1e-9) * self.network.diagonal(i));
            self.load[i] *= random.real(0.0..2.0);
        }
        self.network.finish(self.load, None)
    }
}

pub fn skewed(scale: f64, random: &mut Random) -> Result<Case> {
    let side = (36.0 * scale) as usize;
    let (shape, corners) =
        (Shape([side; 3]), std::array::from_fn::<_, 8, _>(|at| Shape([2; 3]).coordinates(at)));
    let mut mesh = Mesh::new(collected((0..shape.cells()).map(|at| {
        let [x, y, z] = shape.coordinates(at).map(|index| index as f64 / (side - 1) as f64);
        [2.5 * (x + 0.1 * (3.0 * y + 2.0 * z).sin()), 2.5 * (y + 0.1 * (4.0 * x).sin()), z]
    }))?)?;
    // Gauss's points lie towards the corners. A factor of a shape function is large at the point on its own side.
    let factor = |corner: usize, point: usize| 0.5 + if corner == point { 0.5 } else { -0.5 } / 3f64.sqrt();
    let gradient = |corner: [usize; 3], point: [usize; 3]| {
        [0, 1, 2].map(|along| {
            (0..3)
                .map(|axis| {
                    if axis == along {
                        2.0 * corner[axis] as f64 - 1.0
                    } else {
                        factor(corner[axis], point[axis])
                    }
                })
                .product()
        })
    };
    let quadrature = corners.map(|point| (0.125, corners.map(|corner| gradient(corner, point))));
    for cell in Shape([side - 1; 3]).each_cell() {
        mesh.add(corners.map(|corner| shape.index(cell) + shape.index(corner)), &quadrature)?;
    }
    mesh.finish(random)
}

pub fn tetrahedra(scale: f64, random: &mut Random) -> Result<Case> {
    let side = (30.0 * scale) as usize;
    let (corners, centers) = (Shape([side + 1; 3]), Shape([side; 3]));
    let mut numbers = collected(0..corners.cells() + centers.cells())?;
    (1..numbers.len()).for_each(|at| numbers.swap(at, random.whole(0..at + 1)));
    let mut points = filled(numbers.len(), [0.0; 3])?;
    let lattice =
        corners.each_cell().map(|cell| (cell, 0.0)).chain(centers.each_cell().map(|cell| (cell, 0.5)));
    for ((cell, shift), number) in lattice.zip(&numbers) {
        let jittered =
            |at: f64| if at > 0.0 && at < side as f64 { at + random.real(-0.12..0.12) } else { at };
        points[*number] = cell.map(|index| index as f64 + shift).map(jittered).map(|at| at / side as f64);
    }
    let mut mesh = Mesh::new(points)?;
    let quadrature = [(1.0 / 6.0, [[-1.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])];
    // Two centres and an edge of the face between them make a tetrahedron. At a wall, the face is halved instead.
    for (cell, axis, is_upper) in
        centers.each_cell().flat_map(|cell| (0..6).map(move |side| (cell, side / 2, side % 2 == 1)))
    {
        let (strides, center) = (corners.strides(), |at: usize| numbers[corners.cells() + at]);
        let (first, u, v) = (
            corners.index(cell) + usize::from(is_upper) * strides[axis],
            strides[(axis + 1) % 3],
            strides[(axis + 2) % 3],
        );
        let (face, own) =
            ([0, u, u + v, v].map(|offset| numbers[first + offset]), center(centers.index(cell)));
        if cell[axis] == usize::from(is_upper) * (side - 1) {
            [1, 3]
                .into_iter()
                .try_for_each(|apex| mesh.add([own, face[0], face[2], face[apex]], &quadrature))?;
        } else if is_upper {
            let next = center(centers.index(cell) + centers.strides()[axis]);
            (0..4).try_for_each(|at| mesh.add([own, next, face[at], face[(at + 1) % 4]], &quadrature))?;
        }
    }
    mesh.finish(random)
}
