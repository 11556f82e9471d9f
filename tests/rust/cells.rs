//! Coupled systems, with several unknowns in each cell. The benchmark races the same systems.

use crate::flows::{Assembly, CENTRAL, Grid, Noise, UPWIND};

pub const NAMES: [&str; 4] = ["two_temperatures", "neutrons", "coupled_flow", "two_phase"];

/// A system whose unknowns are numbered cell by cell.
pub struct Coupled {
    pub block: usize,
    pub a: Assembly,
    pub b: Vec<f64>,
}

impl Coupled {
    pub fn new(block: usize, cells: usize) -> Self {
        Self { block, a: Assembly::new(block * cells), b: vec![0.0; block * cells] }
    }

    /// Adds `factor` times a scalar matrix to the terms of one equation in one field.
    pub fn add(&mut self, [equation, field]: [usize; 2], factor: f64, part: &Assembly) {
        for (cell, entries) in part.0.iter().enumerate() {
            for (other, value) in entries {
                self.a.add(cell * self.block + equation, other * self.block + field, factor * value);
            }
        }
    }

    /// The same for a term within each cell.
    pub fn add_local(&mut self, [equation, field]: [usize; 2], value: impl Fn(usize) -> f64) {
        for cell in 0..self.b.len() / self.block {
            self.a.add(cell * self.block + equation, cell * self.block + field, value(cell));
        }
    }

    fn set_source(&mut self, equation: usize, values: impl IntoIterator<Item = f64>) {
        self.b[equation..].iter_mut().step_by(self.block).zip(values).for_each(|(b, value)| *b = value);
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        self.a.0.iter().map(|entries| entries.iter().map(|(j, value)| value * x[*j]).sum()).collect()
    }
}

/// How many of a cell's faces lie on the box's surface.
fn walls(grid: Grid, cell: usize) -> f64 {
    (0..3).filter(|axis| [0, grid.0[*axis] - 1].contains(&grid.at(cell)[*axis])).count() as f64
}

fn two_temperatures(grid: Grid, noise: &mut Noise) -> Coupled {
    let (mut system, bumps) = (Coupled::new(2, grid.cells()), grid.smooth_noise(noise, [4.0; 3]));
    system.add([0, 0], 1.0, &grid.stirred(noise, 50.0, UPWIND));
    system.add([1, 1], 1.0, &grid.diffusion(|_| 20.0));
    for (at, sign) in [([0, 0], 1.0), ([0, 1], -1.0), ([1, 0], -1.0), ([1, 1], 1.0)] {
        system.add_local(at, |cell| sign * 10f64.powf(bumps[cell].clamp(-2.0, 2.0)));
    }
    system.set_source(1, grid.source(noise, 1.0));
    system
}

fn neutrons(grid: Grid, noise: &mut Noise) -> Coupled {
    const SCATTER: [(usize, usize, f64); 4] = [(0, 1, 0.07), (1, 2, 0.06), (2, 3, 0.2), (3, 2, 0.05)];
    const BIRTHS: [f64; 2] = [0.75, 0.25];
    const FISSION: [f64; 4] = [0.008, 0.007, 0.06, 0.17];
    let enrichments: Vec<f64> = (0..400).map(|_| noise.uniform(0.9, 1.1)).collect();
    let fuel = |cell: usize| {
        let (at, [x, y, z]) = (
            grid.at(cell),
            [0, 1, 2].map(|axis| (grid.at(cell)[axis] as f64 + 0.5) / grid.0[axis] as f64 - 0.5),
        );
        f64::from(x.hypot(y) < 0.4 && z.abs() < 0.4) * enrichments[at[0] / 4 % 20 * 20 + at[1] / 4 % 20]
    };
    let mut system = Coupled::new(4, grid.cells());
    for (group, (diffusion, absorption)) in
        [(1.9, 0.004), (0.9, 0.012), (0.55, 0.04), (0.3, 0.1)].into_iter().enumerate()
    {
        system.add(
            [group; 2],
            diffusion / 4.0,
            &grid.diffusion(|cell| if fuel(cell) > 0.0 { 1.0 } else { 0.7 }),
        );
        system.add_local([group; 2], |cell| {
            0.2 * walls(grid, cell).min(1.0) + absorption * if fuel(cell) > 0.0 { 1.0 } else { 0.1 }
        });
    }
    for (from, to, rate) in SCATTER {
        system.add_local([from; 2], |_| rate);
        system.add_local([to, from], |_| -rate);
    }

    // The multiplication factor, by power iteration.
    let csr = system.a.csr();
    let loss = ilucg::Matrix::from_csr(&csr.row_start, &csr.columns, &csr.values, 0).unwrap();
    let mut solver = ilucg::Solver::with_overrides("block=4 stop=rhs rtol=1e-4", "").unwrap();
    let born = |flux: &[f64]| -> Vec<f64> {
        flux.chunks(4)
            .enumerate()
            .map(|(cell, flux)| fuel(cell) * (0..4).map(|group| FISSION[group] * flux[group]).sum::<f64>())
            .collect()
    };
    let (mut flux, mut factor) = (vec![1.0; system.b.len()], 1.0);
    for _ in 0..25 {
        let before = born(&flux);
        (0..2).for_each(|group| {
            system.set_source(group, before.iter().map(|born| BIRTHS[group] * born / factor))
        });
        solver.solve(&loss, None, &system.b, &mut flux).unwrap();
        factor *= born(&flux).iter().sum::<f64>() / before.iter().sum::<f64>();
    }
    for (group, share) in BIRTHS.into_iter().enumerate() {
        (0..4).for_each(|from| {
            system.add_local([group, from], |cell| -0.97 / factor * share * FISSION[from] * fuel(cell))
        });
        system.set_source(group, (0..grid.cells()).map(|cell| share * fuel(cell)));
    }
    system
}

/// Unless it `is_open` at the top, the pressure is fixed only up to a constant.
pub fn coupled_flow(grid: Grid, noise: &mut Noise, is_open: bool) -> Coupled {
    let (mut system, mut momentum) = (Coupled::new(4, grid.cells()), grid.diffusion(|_| 1.0));
    momentum.add_diagonal(|cell| 2.0 * walls(grid, cell));
    grid.convect(&mut momentum, &grid.eddies(noise, 20.0), UPWIND, |_| 1.0);
    for axis in 0..3 {
        let mut divergence = Assembly::new(grid.cells());
        let along = [0, 1, 2].map(|other| f64::from(other == axis));
        grid.convect(&mut divergence, &vec![along; grid.cells()], CENTRAL, |_| 1.0);
        for (cell, entries) in divergence.0.iter().enumerate() {
            for (other, value) in entries {
                system.a.add(4 * cell + 3, 4 * other + axis, *value);
                system.a.add(4 * other + axis, 4 * cell + 3, -value);
            }
        }
        system.add([axis; 2], 1.0, &momentum);
        system.set_source(axis, grid.source(noise, 0.0));
    }
    let mobility = |cell: usize| 1.0 / momentum.0[cell].iter().find(|entry| entry.0 == cell).unwrap().1;
    system.add([3, 3], 1.0, &grid.diffusion(mobility));
    system.add_local([3, 3], |cell| 2.0 * mobility(cell) * f64::from(is_open && grid.is_top(cell)));
    system
}

/// With the solution that b is made from.
pub fn two_phase(grid: Grid, noise: &mut Noise) -> (Coupled, Vec<f64>) {
    const HEAT: f64 = 4e6;
    let [beds, bumps] = [[2.0, 1.0, 3.0], [2.0; 3]].map(|widths| grid.smooth_noise(noise, widths));
    let permeability = |cell: usize| (1.5 * beds[cell]).exp();
    let water = |cell: usize| {
        (0.9 - 0.7 * (grid.at(cell)[2] as f64 + 0.5) / grid.0[2] as f64 + 0.15 * bumps[cell]).clamp(0.1, 0.9)
    };
    let mobilities = |cell: usize| [water(cell).powi(2), 10.0 * (1.0 - water(cell)).powi(2)];
    let total = |cell: usize| mobilities(cell).iter().sum::<f64>();
    let (flow, leaving) = grid.seepage(permeability, 5.0);
    let carry = |stored: f64, carried: &dyn Fn(usize) -> f64| {
        let mut a = Assembly::new(grid.cells());
        grid.convect(&mut a, &flow, UPWIND, carried);
        a.add_diagonal(|cell| stored + leaving[cell] * carried(cell));
        a
    };
    let darcy = [0, 1].map(|phase| {
        let conductivity = |cell: usize| 1e-4 * permeability(cell) * mobilities(cell)[phase];
        let mut a = grid.diffusion(conductivity);
        a.add_diagonal(|cell| 2.0 * conductivity(cell) * f64::from(grid.is_top(cell)));
        a
    });
    let front = carry(1.0, &|cell| 20.0 * water(cell) * (1.0 - water(cell)) / total(cell).powi(2));

    let mut system = Coupled::new(3, grid.cells());
    for (equation, phase, unit, sign) in [(0, 0, 1e3, 1.0), (1, 1, 20.0, -1.0), (2, 0, 300.0 * HEAT, 1.0)] {
        system.add([equation, 0], unit, &darcy[phase]);
        system.add([equation, 1], sign * unit, &front);
    }
    system.add_local([0, 0], |_| 5e-7);
    system.add_local([1, 0], |cell| 2e-6 * (1.0 - water(cell)));
    system.add_local([0, 2], |cell| -0.5 * water(cell));
    system.add_local([1, 2], |cell| -0.05 * (1.0 - water(cell)));
    system.add([2, 2], HEAT, &carry(2.0, &|cell| mobilities(cell)[0] / total(cell)));
    system.add([2, 2], 0.1 * HEAT, &grid.cooled());
    let fields = [4.0, 1.0, 2.0].map(|width| grid.smooth_noise(noise, [width; 3]));
    let x: Vec<f64> =
        (0..3 * grid.cells()).map(|at| [1e5, 0.05, 2.0][at % 3] * fields[at % 3][at / 3]).collect();
    system.b = system.product(&x);
    (system, x)
}

/// One of `NAMES`, which `docs/performance.md` describes. `scale` multiplies each extent.
pub fn case(name: &str, scale: f64, seed: u64) -> Coupled {
    let (grid, noise) = (|share: f64| Grid::scaled(share * scale), &mut Noise(seed));
    match name {
        "two_temperatures" => two_temperatures(grid(0.8), noise),
        "neutrons" => neutrons(grid(0.65), noise),
        "coupled_flow" => coupled_flow(grid(0.65), noise, true),
        "two_phase" => two_phase(grid(0.7), noise).0,
        _ => panic!("no case is called {name}"),
    }
}
