//! Grids as real codes have them. Each is a finite-volume equation built from cell sizes, conductivities and a flow.

use ilucg::gallery::Problem;

/// A repeatable value in [0, 1) for each cell and salt.
pub fn hash([i, j, k]: [usize; 3], salt: u64) -> f64 {
    let mut state = (i as u64) << 42 ^ (j as u64) << 21 ^ k as u64 ^ salt.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    for _ in 0..2 {
        state = (state ^ state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    }
    (state >> 11) as f64 / (1u64 << 53) as f64
}

type Field<T> = Box<dyn Fn([f64; 3]) -> T>;

pub struct Model {
    pub extents: [usize; 3],
    /// The size of a cell along an axis, from the axis and the cell's place in (0, 1).
    pub size: fn(usize, f64) -> f64,
    /// Zero blocks a cell.
    pub conductivity: Field<f64>,
    pub velocity: Field<[f64; 3]>,
    pub is_upwind: bool,
    /// The faces with a fixed value, in the order of the arrays.
    pub fixed: [bool; 6],
    pub storage: f64,
}

impl Model {
    pub fn new(extents: [usize; 3]) -> Self {
        let (conductivity, velocity) = (Box::new(|_| 1.0), Box::new(|_| [0.0; 3]));
        let fixed = [false, true, false, false, false, false];
        Self { extents, size: |_, _| 1.0, conductivity, velocity, is_upwind: true, fixed, storage: 0.0 }
    }

    pub fn problem(&self) -> Problem {
        let place =
            |cell: [usize; 3]| [0, 1, 2].map(|axis| (cell[axis] as f64 + 0.5) / self.extents[axis] as f64);
        let sizes = |cell| [0, 1, 2].map(|axis| (self.size)(axis, place(cell)[axis]));
        let mut problem = Problem::assemble(self.extents, |cell| {
            let (h, own) = (sizes(cell), (self.conductivity)(place(cell)));
            let (volume, mut row) = (h[0] * h[1] * h[2], [0.0; 7]);
            if own == 0.0 {
                return (row, 0.0);
            }
            row[0] = self.storage * volume;
            for face in 0..6 {
                let (axis, mut other) = (face / 2, cell);
                other[axis] = if face % 2 == 1 { cell[axis] + 1 } else { cell[axis].wrapping_sub(1) };
                let area = volume / h[axis];
                if other[axis] >= self.extents[axis] {
                    row[0] += if self.fixed[face] { 2.0 * own * area / h[axis] } else { 0.0 };
                } else if (self.conductivity)(place(other)) > 0.0 {
                    let resistance = h[axis] / own + sizes(other)[axis] / (self.conductivity)(place(other));
                    let middle = [0, 1, 2].map(|along| (place(cell)[along] + place(other)[along]) / 2.0);
                    let inflow =
                        area * (self.velocity)(middle)[axis] * if face % 2 == 1 { -1.0 } else { 1.0 };
                    let coupling =
                        2.0 * area / resistance + if self.is_upwind { inflow.max(0.0) } else { inflow / 2.0 };
                    row[face + 1] = -coupling;
                    row[0] += coupling;
                }
            }
            (row, volume * (hash(cell, 1) - 0.5 + place(cell)[0] - place(cell)[1] * place(cell)[2]))
        })
        .unwrap();
        if self.fixed == [false; 6] && self.storage == 0.0 {
            let mean = problem.rhs.iter().sum::<f64>() / problem.rhs.len() as f64;
            problem.rhs.iter_mut().for_each(|b| *b -= mean);
        }
        problem
    }
}

fn scale_rows(mut problem: Problem, factor: impl Fn(usize, &Problem) -> f64) -> Problem {
    for row in 0..problem.rhs.len() {
        let factor = factor(row, &problem);
        problem.coefficients.iter_mut().chain([&mut problem.rhs]).for_each(|array| array[row] *= factor);
    }
    problem
}

/// Replaces the rows that `is_chosen` by `diagonal` x = `diagonal`, with or without their couplings.
fn fix_cells(
    mut problem: Problem,
    diagonal: f64,
    keep_couplings: bool,
    is_chosen: impl Fn([usize; 3]) -> bool,
) -> Problem {
    let [n1, n2, _] = problem.extents;
    for row in (0..problem.rhs.len()).filter(|row| is_chosen([row % n1, row / n1 % n2, row / n1 / n2])) {
        problem.coefficients.iter_mut().filter(|_| !keep_couplings).for_each(|array| array[row] = 0.0);
        (problem.coefficients[0][row], problem.rhs[row]) =
            (diagonal, if keep_couplings { 0.0 } else { diagonal });
    }
    problem
}

/// Named problems of about n^3 cells.
pub fn hard_grids(n: usize) -> Vec<(&'static str, Problem)> {
    let cube = || Model::new([n, n + 1, n - 3]);
    let flat = || Model::new([5 * n, 5 * n + 3, 1]);
    let sized = |size| Model { size, ..cube() }.problem();
    let conducting = |conductivity: Field<f64>| Model { conductivity, ..cube() }.problem();
    let block = |p: [f64; 3], count: f64| p.map(|at| (at * count) as usize);
    let ball = |p: [f64; 3]| p.iter().map(|at| (at - 0.45).powi(2)).sum::<f64>() < 0.08;
    let vortex = |speed: f64| -> Field<[f64; 3]> {
        Box::new(move |[x, y, _]| {
            [
                4.0 * speed * x * (1.0 - x) * (2.0 * y - 1.0),
                -4.0 * speed * y * (1.0 - y) * (2.0 * x - 1.0),
                0.0,
            ]
        })
    };
    let flowing = |velocity, is_upwind| Model { velocity, is_upwind, fixed: [true; 6], ..cube() }.problem();
    let walls: fn(usize, f64) -> f64 = |_, at| 100f64.powf(-(2.0 * at - 1.0).abs());
    let jump = || conducting(Box::new(move |p| if ball(p) { 1000.0 } else { 1.0 }));
    let closed = || Model { fixed: [false; 6], ..cube() };
    vec![
        ("poisson", cube().problem()),
        ("flat", flat().problem()),
        ("flat, stretched", Model { size: |axis, _| [1.0, 30.0, 1.0][axis], ..flat() }.problem()),
        ("flat, stretched across", Model { size: |axis, _| [30.0, 1.0, 1.0][axis], ..flat() }.problem()),
        ("flat, graded", Model { size: walls, ..flat() }.problem()),
        ("short first axis", Model::new([3, 3 * n, 3 * n]).problem()),
        ("thin along 1", sized(|axis, _| [0.01, 1.0, 1.0][axis])),
        ("thin along 2", sized(|axis, _| [1.0, 0.03, 1.0][axis])),
        ("thin along 3", sized(|axis, _| [1.0, 1.0, 0.1][axis])),
        ("long along 1", sized(|axis, _| [30.0, 1.0, 1.0][axis])),
        ("long along 2", sized(|axis, _| [1.0, 100.0, 1.0][axis])),
        ("long along 3", sized(|axis, _| [1.0, 1.0, 4.0][axis])),
        ("three sizes", sized(|axis, _| [1.0, 10.0, 100.0][axis])),
        ("graded to all walls", sized(walls)),
        ("graded along one axis", sized(|axis, at| if axis == 2 { 1e4f64.powf(at - 0.5) } else { 1.0 })),
        ("graded, per volume", {
            let volume = |row: usize, p: &Problem| {
                let [n1, n2, _] = p.extents;
                let cell = [row % n1, row / n1 % n2, row / n1 / n2];
                (0..3)
                    .map(|axis| walls(axis, (cell[axis] as f64 + 0.5) / p.extents[axis] as f64))
                    .product::<f64>()
            };
            scale_rows(sized(walls), |row, p| 1.0 / volume(row, p))
        }),
        ("jump of 1000", jump()),
        ("jump of 1e6", conducting(Box::new(move |p| if ball(p) { 1.0 } else { 1e6 }))),
        ("jump, unit diagonal", scale_rows(jump(), |row, p| 1.0 / p.coefficients[0][row])),
        (
            "checkerboard",
            conducting(Box::new(
                move |p| if block(p, 5.0).iter().sum::<usize>() % 2 == 0 { 1000.0 } else { 1.0 },
            )),
        ),
        ("layers", conducting(Box::new(move |p| 1e4f64.powf(hash([block(p, 11.0)[2], 0, 0], 3))))),
        (
            "droplets",
            conducting(Box::new(move |p| if hash(block(p, 13.0), 5) < 0.15 { 1000.0 } else { 1.0 })),
        ),
        ("random, four orders", conducting(Box::new(move |p| 1e4f64.powf(hash(block(p, 1e4), 2))))),
        ("blocked ball", conducting(Box::new(move |p| if ball(p) { 0.0 } else { 1.0 }))),
        (
            "rod bundle",
            conducting(Box::new(
                move |p| if block(p, 17.0)[1..].iter().all(|at| at % 2 == 1) { 0.0 } else { 1.0 },
            )),
        ),
        (
            "baffles",
            conducting(Box::new(move |p| {
                let slab = (p[0] * n as f64) as usize;
                if slab % 7 == 3 && (p[1] < 0.8) == (slab.is_multiple_of(2)) && (0.2..0.8).contains(&p[1])
                    || slab % 7 == 3
                        && (p[1] < 0.2) == (slab.is_multiple_of(2))
                        && !(0.2..0.8).contains(&p[1])
                {
                    0.0
                } else {
                    1.0
                }
            })),
        ),
        ("upwind, uniform", flowing(Box::new(|_| [-50.0, 30.0, -20.0]), true)),
        ("upwind, vortex", flowing(vortex(100.0), true)),
        ("central, vortex", flowing(vortex(5.0), false)),
        ("central, strong", flowing(Box::new(|_| [-10.0, 6.0, 4.0]), false)),
        ("all Neumann", closed().problem()),
        (
            "all Neumann, jump",
            Model { conductivity: Box::new(move |p| if ball(p) { 1000.0 } else { 1.0 }), ..closed() }
                .problem(),
        ),
        ("one pinned cell", fix_cells(closed().problem(), 1.0, false, |cell| cell == [n / 2, 3, 2])),
        (
            "identity rows",
            fix_cells(scale_rows(closed().problem(), |_, _| -50.0), 1.0, false, |cell| {
                cell[0] == 0 || cell[2] == 0
            }),
        ),
        ("big-number rows", fix_cells(closed().problem(), 1e30, true, |cell| cell[1] == 0)),
        ("small storage", Model { storage: 1e-4, ..closed() }.problem()),
        ("large storage", Model { storage: 0.3, ..closed() }.problem()),
        ("rows of either sign", scale_rows(cube().problem(), |row, _| if row % 3 == 0 { -1.0 } else { 1.0 })),
    ]
}
