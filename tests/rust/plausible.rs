//! Random systems like those of flow codes, each field of which is compared with a refined direct solve.
//!
//! `ILUCG_FUZZ_ROUNDS=2000` makes a long run, and `ILUCG_SEED` starts it elsewhere.

use crate::banded::Banded;
use crate::common::*;
use crate::diffusion::{largest_error, mean, range};
use ilucg::Solver;
use std::collections::BTreeMap;

struct Case {
    name: String,
    system: System,
    start: Vec<f64>,
    /// Each unknown's field, and each field's unit.
    fields: Vec<usize>,
    units: Vec<f64>,
    is_closed: bool,
}

fn pick<T: Copy, const N: usize>(random: &mut Random, choices: [T; N]) -> T {
    choices[random.below(N)]
}

fn between(random: &mut Random, least: f64, most: f64) -> f64 {
    least * (most / least).powf(random.real())
}

/// Entries that are summed as they are added.
#[derive(Default)]
struct Entries(BTreeMap<(usize, usize), f64>);

impl Entries {
    fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.0.entry((row, column)).or_default() += value;
    }

    /// A flux from `from` to `to`, of `factor` times the value in `cell`.
    fn flux(&mut self, [from, to]: [usize; 2], cell: usize, factor: f64) {
        self.add(from, cell, factor);
        self.add(to, cell, -factor);
    }

    fn link(&mut self, [p, q]: [usize; 2], conductance: f64) {
        self.flux([p, q], p, conductance);
        self.flux([q, p], q, conductance);
    }

    fn with(&self, b: Vec<f64>) -> System {
        System { entries: self.0.iter().map(|(&(row, column), &value)| (row, column, value)).collect(), b }
    }
}

#[derive(Clone, Copy)]
struct Grid([usize; 3]);

impl Grid {
    fn random(random: &mut Random, most: usize) -> Self {
        let cells = between(random, 60.0, most as f64);
        let (flat, cubic) = (cells.sqrt(), cells.cbrt());
        Self(
            pick(random, [[0.8 * flat, 1.25 * flat, 1.0], [0.8 * cubic, 0.9 * cubic, 1.4 * cubic]])
                .map(|side| side as usize),
        )
    }

    fn cells(self) -> usize {
        self.0.iter().product()
    }

    fn stride(self, axis: usize) -> usize {
        self.0[..axis].iter().product()
    }

    fn index(self, cell: usize, axis: usize) -> usize {
        cell / self.stride(axis) % self.0[axis]
    }

    fn place(self, cell: usize) -> [f64; 3] {
        [0, 1, 2].map(|axis| (self.index(cell, axis) as f64 + 0.5) / self.0[axis] as f64)
    }

    /// Smooth, rough, or in one cell.
    fn source(self, random: &mut Random) -> Vec<f64> {
        let (kind, spot, wave) = (random.below(3), random.below(self.cells()), 2.0 + 6.0 * random.real());
        let value = |cell: usize| match (kind, self.place(cell)) {
            (0, [x, y, z]) => (wave * x + 1.0).sin() * (3.0 * y + z).cos(),
            (1, _) => random.real() - 0.4,
            _ => f64::from(cell == spot),
        };
        (0..self.cells()).map(value).collect()
    }

    /// Diffusion and convection by a vortex, in conservative form, with closed walls. Also returns a description.
    fn transport(self, random: &mut Random) -> (Entries, String) {
        let (jump, anisotropy) =
            (pick(random, [1.0, 1.0, 1e2, 1e4, 1e6]), pick(random, [1.0, 1.0, 1e-2, 1e-4, 1e2]));
        let (centre, is_rough, weak_axis) = (random.vector(3), random.real() < 0.3, random.below(3));
        let conductivity = |cell: usize| {
            let is_inside =
                self.place(cell).iter().zip(&centre).all(|(x, centre)| (x - 0.5 - 0.6 * centre).abs() < 0.25);
            if is_rough {
                between(random, 1.0 / f64::sqrt(jump), 1.0)
            } else if is_inside {
                1.0
            } else {
                1.0 / jump
            }
        };
        let k: Vec<f64> = (0..self.cells()).map(conductivity).collect();
        let scheme = pick(random, ["none", "none", "upwind", "central", "quick"]);
        let least = k.iter().copied().fold(1.0, f64::min)
            * if weak_axis < 2 { f64::min(anisotropy, 1.0) } else { 1.0 };
        let peclet = between(random, 0.1, if scheme == "upwind" { 300.0 } else { 10.0 });
        let stream = |i: usize, j: usize| {
            let wave = |at: usize, cells: usize| {
                if at == cells { 0.0 } else { (std::f64::consts::PI * at as f64 / cells as f64).sin() }
            };
            least * peclet * self.0[0] as f64 / 3.0 * wave(i, self.0[0]) * wave(j, self.0[1])
        };
        let mut a = Entries::default();
        for (p, axis) in (0..3 * self.cells()).map(|at| (at / 3, at % 3)) {
            let (index, stride) = (self.index(p, axis), self.stride(axis));
            if index + 1 == self.0[axis] {
                continue;
            }
            let (q, [i, j]) = (p + stride, [0, 1].map(|axis| self.index(p, axis)));
            a.link(
                [p, q],
                2.0 / (1.0 / k[p] + 1.0 / k[q]) * if axis == weak_axis { anisotropy } else { 1.0 },
            );
            let flow =
                [stream(i + 1, j + 1) - stream(i + 1, j), stream(i, j + 1) - stream(i + 1, j + 1), 0.0][axis];
            let (up, down, far) = match flow > 0.0 {
                true => (p, q, (index > 0).then(|| p - stride)),
                false => (q, p, (index + 2 < self.0[axis]).then_some(q + stride)),
            };
            let shares = match (scheme, far) {
                ("none", _) => vec![],
                ("central", _) => vec![(up, 0.5), (down, 0.5)],
                ("quick", Some(far)) if flow != 0.0 => vec![(up, 0.75), (down, 0.375), (far, -0.125)],
                _ => vec![(up, 1.0)],
            };
            shares.into_iter().for_each(|(cell, share)| a.flux([p, q], cell, share * flow));
        }
        (a, format!("{:?} jump {jump:e} anisotropy {anisotropy:e} {scheme} {peclet:.1}", self.0))
    }

    /// The same with fixed values on one wall, or with a time step.
    fn open(self, random: &mut Random, offset: f64) -> (System, String) {
        let (mut a, name) = self.transport(random);
        let diagonal: Vec<f64> = (0..self.cells()).map(|cell| a.0[&(cell, cell)].abs()).collect();
        let typical = diagonal.iter().copied().fold(f64::MAX, f64::min);
        let mut b: Vec<f64> = self.source(random).iter().map(|source| typical * source).collect();
        let kind = pick(random, ["wall", "penalty", "identity", "step"]);
        let (penalty, step) = (between(random, 1e6, 1e30), between(random, 1e-4, 10.0) * typical);
        for cell in (0..self.cells()).filter(|cell| kind == "step" || self.index(*cell, 0) == 0) {
            let value = offset + if kind == "step" { 0.0 } else { self.place(cell)[1] };
            if kind == "identity" {
                a.0.range_mut((cell, 0)..(cell + 1, 0)).for_each(|entry| *entry.1 = 0.0);
                b[cell] = 0.0;
            }
            let sink = match kind {
                "wall" => diagonal[cell],
                "penalty" => penalty,
                "identity" => 1.0,
                _ => step,
            };
            a.add(cell, cell, sink);
            b[cell] += sink * value;
        }
        (a.with(b), format!("{name} {kind} offset {offset:e}"))
    }
}

fn scalar(name: String, system: System, start: f64, is_closed: bool) -> Case {
    let n = system.b.len();
    Case { name, system, start: vec![start; n], fields: vec![0; n], units: vec![1.0], is_closed }
}

fn open_domain(random: &mut Random) -> Case {
    let offset = pick(random, [0.0, 0.0, 300.0, 1e7]);
    let (system, name) = Grid::random(random, 4000).open(random, offset);
    scalar(name, system, pick(random, [0.0, offset]), false)
}

fn closed_domain(random: &mut Random) -> Case {
    let grid = Grid::random(random, 4000);
    let ((a, name), source) = (grid.transport(random), grid.source(random));
    let mut system = a.with(source.iter().map(|value| value - mean(&source)).collect());
    let growth = pick(random, [1.0, 1.0, 1e3f64]);
    let volume = |cell: usize| growth.powf(grid.place(cell)[1]);
    system.entries.iter_mut().for_each(|entry| entry.2 /= volume(entry.0));
    (0..grid.cells()).for_each(|cell| system.b[cell] /= volume(cell));
    scalar(format!("closed {name} volumes {growth:e}"), system, pick(random, [0.0, 1.0, 100.0, 1e5]), true)
}

/// A main line with bypasses and branches, some throttled valves, a little compressibility, and one fixed pressure.
fn network(random: &mut Random) -> Case {
    let (n, mut a) = (between(random, 50.0, 6000.0) as usize, Entries::default());
    let (valves, conductance) = ([0; 3].map(|_| 1 + random.below(n - 1)), between(random, 1e-5, 1.0));
    let mut since = 0;
    for cell in 1..n {
        if valves.contains(&cell) {
            a.link([cell - 1, cell], conductance * between(random, 1e-8, 1e-2));
            since = cell;
            continue;
        }
        let earlier = |random: &mut Random| cell - 1 - random.below(30.min(cell - since));
        let parent = if random.real() < 0.1 { earlier(random) } else { cell - 1 };
        a.link([parent, cell], conductance * between(random, 0.3, 3.0));
        if random.real() < 0.05 {
            a.link([earlier(random), cell], conductance);
        }
    }
    let (offset, storage) = (pick(random, [0.0, 1e5, 1.5e7]), conductance * between(random, 1e-9, 1e-4));
    let sinks: Vec<f64> = (0..n).map(|cell| if cell == 0 { 10.0 * conductance } else { storage }).collect();
    (0..n).for_each(|cell| a.add(cell, cell, sinks[cell]));
    let mut b: Vec<f64> = sinks.iter().map(|sink| sink * offset).collect();
    (0..3).for_each(|_| b[random.below(n)] += conductance * between(random, 1e-3, 1e3));
    scalar(format!("network of {n} offset {offset:e}"), a.with(b), offset, false)
}

/// Fields on one grid that exchange in each cell, with their unknowns cell by cell.
fn coupled(random: &mut Random) -> Case {
    let (count, exchange) = (2 + random.below(4), pick(random, [0.0, 1e-8, 1e-3, 0.1, 1.0]));
    let (grid, is_one_way) = (Grid::random(random, 5000 / count), random.real() < 0.3);
    let (n, mut a) = (count * grid.cells(), Entries::default());
    let units: Vec<f64> = (0..count).map(|_| between(random, 1e-3, 1e7)).collect();
    let (mut b, mut name) =
        (vec![0.0; n], format!("{count} fields, exchange {exchange:e}, units {units:.0?}"));
    for field in 0..count {
        let (own, description) = grid.open(random, 0.0);
        let scale = [1.0, units[field], between(random, 1e-3, 1e3)][random.below(3)];
        let at = |cell: usize| count * cell + field;
        let weakest = own
            .entries
            .iter()
            .filter(|entry| entry.0 == entry.1)
            .fold(1.0f64, |least, entry| least.min(entry.2.abs()));
        own.entries.iter().for_each(|&(i, j, value)| a.add(at(i), at(j), scale * value / units[field]));
        for other in
            (0..if is_one_way { field } else { count }).filter(|other| *other != field && exchange > 0.0)
        {
            let rate = scale * exchange * weakest * random.real();
            for cell in 0..grid.cells() {
                a.add(at(cell), at(cell), rate / units[field]);
                a.add(at(cell), count * cell + other, -rate / units[other]);
            }
        }
        (0..grid.cells()).for_each(|cell| b[at(cell)] = scale * own.b[cell]);
        name += &format!("; {description}");
    }
    Case {
        name,
        system: a.with(b),
        start: vec![0.0; n],
        fields: (0..n).map(|at| at % count).collect(),
        units,
        is_closed: false,
    }
}

impl Case {
    /// In a closed domain the last equation gives way to a fixed value, which is then chosen for the mean.
    fn solution(&self) -> Option<Vec<f64>> {
        let (mut system, last) = (self.system.clone(), self.start.len() - 1);
        if self.is_closed {
            system.entries.retain(|entry| entry.0 != last);
            system.entries.push((last, last, 1.0));
            system.b[last] = 0.0;
        }
        let sizes: Vec<f64> = self.fields.iter().map(|field| self.units[*field]).collect();
        let x = Banded::new(&system, &sizes).refined(&system)?;
        let shift = if self.is_closed { mean(&self.start) - mean(&x) } else { 0.0 };
        Some(x.iter().map(|x| x + shift).collect())
    }

    /// The unknowns in their own order, field by field, or shuffled.
    fn numbering(&self, random: &mut Random) -> Vec<usize> {
        let mut old: Vec<usize> = (0..self.start.len()).collect();
        match random.below(4) {
            0 => random.shuffle(&mut old),
            1 => old.sort_by_key(|at| self.fields[*at]),
            _ => {}
        }
        let mut new = old.clone();
        old.iter().enumerate().for_each(|(at, old)| new[*old] = at);
        new
    }

    /// The largest error in a field, over that field's range, or a millionth of its mean if that is more.
    fn error(&self, x: &[f64], right: &[f64]) -> f64 {
        let of = |v: &[f64], field| {
            v.iter().zip(&self.fields).filter(|pair| *pair.1 == field).map(|pair| *pair.0).collect::<Vec<_>>()
        };
        let size = |right: &[f64]| range(right).max(1e-6 * mean(right).abs());
        let error = |field| largest_error(&of(x, field), &of(right, field)) / size(&of(right, field));
        (0..self.units.len()).map(error).fold(0.0, f64::max)
    }
}

#[test]
fn status_0_means_that_every_field_is_right() {
    let setting =
        |name, usual: u64| std::env::var(name).map_or(usual, |value: String| value.parse().unwrap());
    let (first, rounds) = (setting("ILUCG_SEED", 0), setting("ILUCG_FUZZ_ROUNDS", 200));
    let (mut wrong, mut faults, mut judged, mut worst) = (Vec::new(), Vec::new(), 0, 0.0f64);
    for seed in first..first + rounds {
        let random = &mut Random(seed * 7919 + 1);
        random.real();
        let case = pick(random, [open_domain, closed_domain, network, coupled, coupled])(random);
        let (Some(right), new) = (case.solution(), case.numbering(random)) else { continue };
        let (mut system, mut x) = (case.system.clone(), case.start.clone());
        system.entries.iter_mut().for_each(|entry| *entry = (new[entry.0], new[entry.1], entry.2));
        new.iter().zip(&case.system.b).for_each(|(new, b)| system.b[*new] = *b);

        let mut solver = Solver::new("").unwrap();
        let outcome = solver.solve(&system.matrix(), None, &system.b, &mut x);
        let x: Vec<f64> = new.iter().map(|new| x[*new]).collect();
        let (statistics, error) = (solver.statistics(), case.error(&x, &right));
        let place = format!(
            "seed {seed}, {}: {}, {} iterations",
            case.name, statistics.choice, statistics.iterations
        );
        match outcome {
            Ok(()) => {
                (judged, worst) = (judged + 1, worst.max(error));
                wrong.extend((error > 0.01).then(|| format!("{place}: a field is off by {error:.1e}")));
                let residual = norm(&case.system.exact_residual(&x)) / norm(&system.b);
                faults
                    .extend((residual > 1.01e-8).then(|| format!("{place}: the residual is {residual:.1e}")));
                let moved = (mean(&x) - mean(&right)).abs() / (range(&right) + mean(&right).abs());
                faults.extend(
                    (case.is_closed && moved > 1e-9)
                        .then(|| format!("{place}: the mean has moved by {moved:.1e}")),
                );
            }
            Err(error) => {
                let is_solvable = norm(&case.system.exact_residual(&right)) <= 1e-8 * norm(&system.b);
                faults.extend(is_solvable.then(|| format!("{place}: {error}")));
            }
        }
    }
    println!("{judged} of {rounds} solved; the largest error of a field is {worst:.1e} of its range");
    assert!(
        faults.is_empty() && wrong.len() as u64 <= rounds / 2000 && 10 * judged >= 8 * rounds,
        "{wrong:#?} {faults:#?}"
    );
}
