//! Scalar transport as energy, momentum and species equations make it. The benchmark races the same systems.

use ilucg::gallery::Csr;
use ilucg::{Matrix, Solver};
use std::f64::consts::PI;

pub const NAMES: [&str; 8] =
    ["swirl", "central", "central_step", "quick", "conjugate", "plume", "compressible", "oblique"];

/// What a face carries of the cell behind the upwind one, of the upwind cell, and of the downwind one.
pub type Scheme = [f64; 3];
pub const UPWIND: Scheme = [0.0, 1.0, 0.0];
pub const CENTRAL: Scheme = [0.0, 0.5, 0.5];
pub const QUICK: Scheme = [-0.125, 0.75, 0.375];

/// A linear congruential generator (Knuth's multiplier).
pub struct Noise(pub u64);

impl Noise {
    pub fn uniform(&mut self, least: f64, most: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        least
            + (most - least) * ((self.0 ^ self.0 >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64
                / 2f64.powi(53)
    }
}

/// A matrix whose entries are summed as they are added.
#[derive(Clone)]
pub struct Assembly(pub Vec<Vec<(usize, f64)>>);

impl Assembly {
    pub fn new(order: usize) -> Self {
        Self(vec![Vec::new(); order])
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        match self.0[row].binary_search_by_key(&column, |entry| entry.0) {
            _ if value == 0.0 => {}
            Ok(at) => self.0[row][at].1 += value,
            Err(at) => self.0[row].insert(at, (column, value)),
        }
    }

    /// A flux between two cells, of `factor` times the value in `cell`.
    pub fn flux(&mut self, [from, to]: [usize; 2], cell: usize, factor: f64) {
        self.add(from, cell, factor);
        self.add(to, cell, -factor);
    }

    pub fn add_diagonal(&mut self, value: impl Fn(usize) -> f64) {
        (0..self.0.len()).for_each(|row| self.add(row, row, value(row)));
    }

    pub fn scale_rows(&mut self, factor: impl Fn(usize) -> f64) {
        for (row, entries) in self.0.iter_mut().enumerate() {
            entries.iter_mut().for_each(|entry| entry.1 *= factor(row));
        }
    }

    pub fn csr(&self) -> Csr {
        let mut csr = Csr { row_start: vec![0], ..Csr::default() };
        for entries in &self.0 {
            csr.columns.extend(entries.iter().map(|entry| entry.0 as i32));
            csr.values.extend(entries.iter().map(|entry| entry.1));
            csr.row_start.push(csr.columns.len() as i32);
        }
        csr
    }
}

/// The volume flow through each cell's three upper faces.
pub type Flow = Vec<[f64; 3]>;

#[derive(Clone, Copy)]
pub struct Grid(pub [usize; 3]);

impl Grid {
    /// About 92,000 cells at scale 1.
    pub fn scaled(scale: f64) -> Self {
        Self([44.0, 42.0, 50.0].map(|extent| (extent * scale) as usize))
    }

    pub fn cells(self) -> usize {
        self.0.iter().product()
    }

    pub fn stride(self, axis: usize) -> usize {
        self.0[..axis].iter().product()
    }

    pub fn at(self, cell: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| cell / self.stride(axis) % self.0[axis])
    }

    /// Each inner face: the cell before it, its axis, and the cell after it.
    pub fn faces(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let all = (0..self.cells())
            .flat_map(move |cell| [0, 1, 2].map(|axis| (cell, axis, cell + self.stride(axis))));
        all.filter(move |&(cell, axis, _)| self.at(cell)[axis] + 1 < self.0[axis])
    }

    pub fn is_top(self, cell: usize) -> bool {
        self.at(cell)[2] + 1 == self.0[2]
    }

    /// Noise of deviation 1 that is smooth over these `widths`, in cells.
    pub fn smooth_noise(self, noise: &mut Noise, widths: [f64; 3]) -> Vec<f64> {
        let mut field: Vec<f64> = (0..self.cells()).map(|_| noise.uniform(-1.0, 1.0)).collect();
        for (axis, width) in widths.into_iter().enumerate() {
            let (extent, stride) = (self.0[axis], self.stride(axis));
            let bell: Vec<f64> =
                (0..extent).map(|step| (-0.5 * (step as f64 / width).powi(2)).exp()).collect();
            let blurred = |cell: usize| {
                let own = cell / stride % extent;
                (0..extent)
                    .map(|other| bell[own.abs_diff(other)] * field[cell + other * stride - own * stride])
                    .sum()
            };
            field = (0..self.cells()).map(blurred).collect();
        }
        let deviation = (field.iter().map(|value| value * value).sum::<f64>() / field.len() as f64).sqrt();
        field.iter().map(|value| value / deviation).collect()
    }

    /// A smooth wave and noise, each of size 1, about this `mean`.
    pub fn source(self, noise: &mut Noise, mean: f64) -> Vec<f64> {
        let value = |cell: usize| {
            let [x, y, z] = [0, 1, 2].map(|axis| (self.at(cell)[axis] as f64 + 0.5) / self.0[axis] as f64);
            mean + (5.0 * x + 1.0).sin() * (4.0 * y).cos() * (3.0 * z).cos() + noise.uniform(-1.0, 1.0)
        };
        (0..self.cells()).map(value).collect()
    }

    /// Whether each cell lies in one of so many spheres, of 3 to 5 cells in radius.
    pub fn spheres(self, noise: &mut Noise, count: usize) -> Vec<bool> {
        let (mut inside, around) = (vec![false; self.cells()], Self([11; 3]));
        for _ in 0..count {
            let (center, radius) =
                (self.0.map(|extent| noise.uniform(0.0, extent as f64)), noise.uniform(3.0, 5.0));
            for step in (0..around.cells()).map(|at| around.at(at)) {
                let at = [0, 1, 2].map(|axis| (center[axis] - 5.0) as usize + step[axis]);
                let square: f64 = (0..3).map(|axis| (at[axis] as f64 + 0.5 - center[axis]).powi(2)).sum();
                if square < radius * radius && (0..3).all(|axis| at[axis] < self.0[axis]) {
                    inside[(0..3).map(|axis| at[axis] * self.stride(axis)).sum::<usize>()] = true;
                }
            }
        }
        inside
    }

    /// Closed walls, and the harmonic mean of the conductivities on each face.
    pub fn diffusion(self, conductivity: impl Fn(usize) -> f64) -> Assembly {
        let mut a = Assembly::new(self.cells());
        for (p, _, q) in self.faces() {
            let conductance = 2.0 / (1.0 / conductivity(p) + 1.0 / conductivity(q));
            a.flux([p, q], p, conductance);
            a.flux([q, p], q, conductance);
        }
        a
    }

    /// Unit conductivity, with one wall held at zero.
    pub fn cooled(self) -> Assembly {
        let mut a = self.diffusion(|_| 1.0);
        a.add_diagonal(|cell| 2.0 * f64::from(self.at(cell)[0] == 0));
        a
    }

    /// Closed eddies with this `peak`: the curl of a smooth potential that vanishes on the walls.
    pub fn eddies(self, noise: &mut Noise, peak: f64) -> Flow {
        let (corners, width) = (Self(self.0.map(|extent| extent + 1)), self.0[2] as f64 / 6.0);
        let window = |corner: usize| {
            let wave = |axis: usize| {
                (PI * (corners.at(corner)[axis] % self.0[axis]) as f64 / self.0[axis] as f64).sin()
            };
            (0..3).map(wave).product::<f64>()
        };
        let potential = [0.3, 1.0, 0.2].map(|lift| {
            let bumps = corners.smooth_noise(noise, [width; 3]);
            (0..corners.cells())
                .map(|corner| window(corner) * (lift + 0.3 * bumps[corner]))
                .collect::<Vec<_>>()
        });
        let mut flow = vec![[0.0; 3]; self.cells()];
        for (cell, axis, _) in self.faces() {
            let first: usize = (0..3)
                .map(|along| (self.at(cell)[along] + usize::from(along == axis)) * corners.stride(along))
                .sum();
            let slope = |of: usize, along: usize| {
                potential[of % 3][first + corners.stride(along % 3)] - potential[of % 3][first]
            };
            flow[cell][axis] = slope(axis + 2, axis + 1) - slope(axis + 1, axis + 2);
        }
        let most = flow.iter().flatten().fold(0.0, |most: f64, flow| most.max(flow.abs()));
        flow.iter().map(|faces| faces.map(|flow| flow * peak / most)).collect()
    }

    /// Darcy flow from the bottom to the top with this `mean`, and what leaves each cell at the top.
    pub fn seepage(self, permeability: impl Fn(usize) -> f64 + Copy, mean: f64) -> (Flow, Vec<f64>) {
        let opening = |is_open: bool, cell: usize| 2.0 * permeability(cell) * f64::from(is_open);
        let inlet: Vec<f64> = (0..self.cells()).map(|cell| opening(self.at(cell)[2] == 0, cell)).collect();
        let (mut a, mut p) = (self.diffusion(permeability), vec![0.0; self.cells()]);
        a.add_diagonal(|cell| inlet[cell] + opening(self.is_top(cell), cell));
        let csr = a.csr();
        let matrix = Matrix::from_csr(&csr.row_start, &csr.columns, &csr.values, 0).unwrap();
        Solver::with_overrides("stop=rhs rtol=1e-11", "")
            .unwrap()
            .solve(&matrix, None, &inlet, &mut p)
            .unwrap();
        let leaving = |cell: usize| opening(self.is_top(cell), cell) * p[cell];
        let factor = mean * self.stride(2) as f64 / (0..self.cells()).map(leaving).sum::<f64>();
        let mut flow = vec![[0.0; 3]; self.cells()];
        for (cell, axis, next) in self.faces() {
            flow[cell][axis] =
                factor * 2.0 / (1.0 / permeability(cell) + 1.0 / permeability(next)) * (p[cell] - p[next]);
        }
        (flow, (0..self.cells()).map(|cell| factor * leaving(cell)).collect())
    }

    /// Adds convection in conservative form, of `carried` times each cell's unknown.
    pub fn convect(self, a: &mut Assembly, flow: &Flow, scheme: Scheme, carried: impl Fn(usize) -> f64) {
        for (p, axis, q) in self.faces() {
            let (flow, index, stride) = (flow[p][axis], self.at(p)[axis], q - p);
            let cells = match flow > 0.0 {
                true => [if index > 0 { p - stride } else { p }, p, q],
                false => [if index + 2 < self.0[axis] { q + stride } else { q }, q, p],
            };
            cells
                .into_iter()
                .zip(scheme)
                .for_each(|(cell, share)| a.flux([p, q], cell, share * flow * carried(cell)));
        }
    }

    /// The cooled box with eddies at cell Peclet numbers up to `peclet`.
    pub fn stirred(self, noise: &mut Noise, peclet: f64, scheme: Scheme) -> Assembly {
        let mut a = self.cooled();
        self.convect(&mut a, &self.eddies(noise, peclet), scheme, |_| 1.0);
        a
    }
}

/// Bilinear elements on a square of `side` nodes, for conduction that is 1000 times better along bedding that turns by a radian.
fn oblique(side: usize, noise: &mut Noise) -> (Assembly, Vec<f64>) {
    let (mut a, turn, gauss) = (Assembly::new(side * side), noise.uniform(0.0, 0.3), 0.5 / 3f64.sqrt());
    for first in (0..side * (side - 1)).filter(|first| first % side + 1 < side) {
        for [s, t] in [[-gauss, -gauss], [gauss, -gauss], [-gauss, gauss], [gauss, gauss]] {
            let (sine, cosine) = (turn + ((first % side) as f64 + 0.5 + s) / (side - 1) as f64).sin_cos();
            let nodes = [(0, -1.0, -1.0), (1, 1.0, -1.0), (side, -1.0, 1.0), (side + 1, 1.0, 1.0)]
                .map(|(step, u, v)| (first + step, u * (0.5 + v * t), v * (0.5 + u * s)));
            for ((i, ix, iy), (j, jx, jy)) in
                nodes.into_iter().flat_map(|one| nodes.map(|other| (one, other)))
            {
                let along = (cosine * ix + sine * iy) * (cosine * jx + sine * jy);
                a.add(i, j, 0.25 * (along + 1e-3 * (ix * jx + iy * jy)));
            }
        }
    }
    for node in (0..side * side).step_by(side) {
        a.add(node, node, a.0[node].iter().find(|entry| entry.0 == node).unwrap().1);
    }
    (a, (0..side * side).map(|_| noise.uniform(0.0, 1.0)).collect())
}

/// One of `NAMES`, which `docs/performance.md` describes. `scale` multiplies each extent.
pub fn case(name: &str, scale: f64, seed: u64) -> (Assembly, Vec<f64>) {
    let (grid, noise) = (Grid::scaled(scale), &mut Noise(seed));
    let through = |mut a: Assembly, (flow, leaving): (Flow, Vec<f64>)| {
        grid.convect(&mut a, &flow, UPWIND, |_| 1.0);
        a.add_diagonal(|cell| leaving[cell]);
        a
    };
    let a = match name {
        "swirl" => grid.stirred(noise, 1000.0, UPWIND),
        "central" => grid.stirred(noise, 20.0, CENTRAL),
        "quick" => grid.stirred(noise, 100.0, QUICK),
        "central_step" => {
            let mut a = grid.stirred(noise, 200.0, CENTRAL);
            a.add_diagonal(|_| 10.0);
            a
        }
        "plume" => {
            let beds = grid.smooth_noise(noise, [2.0, 1.0, 3.0]);
            through(grid.diffusion(|_| 1.0), grid.seepage(|cell| (2.0 * beds[cell]).exp(), 10.0))
        }
        "conjugate" => {
            let is_solid = grid.spheres(noise, (150.0 * scale.powi(3)) as usize);
            let flow = grid.seepage(|cell| if is_solid[cell] { 1e-9 } else { 1.0 }, 30.0);
            let a = through(grid.diffusion(|cell| if is_solid[cell] { 100.0 } else { 1.0 }), flow);
            return (a, is_solid.into_iter().map(f64::from).collect());
        }
        "compressible" => {
            let void: Vec<f64> = grid
                .smooth_noise(noise, [2.0; 3])
                .iter()
                .map(|bump| 1.0 / (1.0 + (2.0 - 3.0 * bump).exp()))
                .collect();
            let mut a = grid.diffusion(|_| 1.0);
            a.add_diagonal(|cell| 1e-3 * void[cell]);
            grid.convect(&mut a, &grid.eddies(noise, 3.0), UPWIND, |cell| void[cell]);
            a.scale_rows(|cell| 1.0 / (1.0 - 0.99 * void[cell]));
            return (a, grid.source(noise, 0.0));
        }
        "oblique" => return oblique((300.0 * scale.powf(1.5)) as usize, noise),
        _ => panic!("no case is called {name}"),
    };
    (a, grid.source(noise, 1.0))
}
