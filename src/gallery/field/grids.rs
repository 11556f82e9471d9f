//! The cases of finite volumes on a box.

use super::Case;
use super::network::{Network, Random};
use crate::error::Result;
use crate::kernel::{Shape, collected, filled, push};
use std::f64::consts::{PI, TAU};

type Cell = [usize; 3];

fn sized(extents: [f64; 3], scale: f64) -> Shape {
    Shape(extents.map(|extent| (extent * scale) as usize))
}

/// Calls `visit(cell, axis, next cell)` for each face inside the box.
fn each_face(shape: Shape, mut visit: impl FnMut(Cell, usize, Cell) -> Result) -> Result {
    for (cell, axis) in shape.each_cell().flat_map(|cell| [0, 1, 2].map(|axis| (cell, axis))) {
        let mut next = cell;
        next[axis] += 1;
        if next[axis] < shape.0[axis] {
            visit(cell, axis, next)?;
        }
    }
    Ok(())
}

/// `conductance` is that of each face, and `sink` each cell's to a fixed value.
fn diffusion(
    shape: Shape,
    extra: usize,
    conductance: impl Fn(Cell, usize, Cell) -> f64,
    sink: impl Fn(Cell) -> f64,
) -> Result<Network> {
    let mut network = Network::new(shape.cells() + extra)?;
    each_face(shape, |cell, axis, next| {
        network.join(shape.index(cell), shape.index(next), conductance(cell, axis, next))
    })?;
    shape.each_cell().for_each(|cell| network.ground(shape.index(cell), sink(cell)));
    Ok(network)
}

fn harmonic_mean(a: f64, b: f64) -> f64 {
    2.0 / (1.0 / a + 1.0 / b)
}

/// A smooth wave and noise, each of size 1, times `weight`.
fn source(shape: Shape, random: &mut Random, weight: impl Fn(Cell) -> f64) -> Result<Vec<f64>> {
    collected((0..shape.cells()).map(|at| {
        let cell = shape.coordinates(at);
        let [x, y, z] = [0, 1, 2].map(|axis| (cell[axis] as f64 + 0.5) / shape.0[axis] as f64);
        weight(cell) * ((5.0 * x + 1.0).sin() * (4.0 * y).cos() * (3.0 * z).cos() + random.real(-1.0..1.0))
    }))
}

/// Whether each cell lies in one of so many spheres.
fn spheres(shape: Shape, count: f64, radii: std::ops::Range<f64>, random: &mut Random) -> Result<Vec<bool>> {
    let mut inside = filled(shape.cells(), false)?;
    for _ in 0..count as usize {
        let (center, radius) =
            (shape.0.map(|extent| random.real(0.0..extent as f64)), random.real(radii.clone()));
        for offset in Shape([2 * radius as usize + 3; 3]).each_cell() {
            let cell = [0, 1, 2].map(|axis| (center[axis] - radius) as usize + offset[axis]);
            let square: f64 = (0..3).map(|axis| (cell[axis] as f64 + 0.5 - center[axis]).powi(2)).sum();
            if square < radius * radius && (0..3).all(|axis| cell[axis] < shape.0[axis]) {
                inside[shape.index(cell)] = true;
            }
        }
    }
    Ok(inside)
}

fn open_top(shape: Shape, cell: Cell) -> f64 {
    2.0 * f64::from(cell[2] + 1 == shape.0[2])
}

pub fn plain(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([46.0; 3], scale);
    diffusion(shape, 0, |_, _, _| 1.0, |cell| open_top(shape, cell))?
        .finish(source(shape, random, |_| 1.0)?, Some(shape.0))
}

pub fn baffles(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([100.0, 30.0, 30.0], scale);
    let places: [usize; 9] = std::array::from_fn(|at| (at + 1) * shape.0[0] / 10 + random.whole(0..3) - 1);
    let conductance = |cell: Cell, axis, _| {
        let y = (cell[1] as f64 + 0.5) / shape.0[1] as f64;
        let baffle = places.iter().position(|place| axis == 0 && *place == cell[0]);
        f64::from(baffle.is_none_or(|at| if at % 2 == 0 { y > 0.85 } else { y < 0.15 }))
    };
    diffusion(shape, 0, conductance, |cell| 2.0 * f64::from(cell[0] + 1 == shape.0[0]))?
        .finish(source(shape, random, |_| 1.0)?, Some(shape.0))
}

pub fn pipe(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([32.0, 48.0, 64.0], scale);
    let edge = |i: usize| (2.0 * i as f64 / shape.0[0] as f64).tanh() / 2f64.tanh();
    let (r, dr) = (|i| (edge(i + 1) + edge(i)) / 2.0, |i| edge(i + 1) - edge(i));
    let (angle, dz) = (TAU / shape.0[1] as f64, 6.0 / shape.0[2] as f64);
    let conductance = |[i, ..]: Cell, axis: usize| {
        [edge(i + 1) * angle * dz / (r(i + 1) - r(i)), dr(i) * dz / (r(i) * angle), r(i) * dr(i) * angle / dz]
            [axis]
    };
    let mut network = diffusion(
        shape,
        0,
        |cell, axis, _| conductance(cell, axis),
        |cell| open_top(shape, cell) * conductance(cell, 2),
    )?;
    for cell @ [i, _, k] in shape.slab(1, 0) {
        network.join(shape.index(cell), shape.index([i, shape.0[1] - 1, k]), conductance(cell, 1))?;
    }
    network.finish(source(shape, random, |[i, ..]| r(i) * dr(i))?, Some(shape.0))
}

pub fn cavity(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([46.0; 3], scale);
    let edge = |i: usize| (2.7 * (2.0 * i as f64 / shape.0[0] as f64 - 1.0)).tanh();
    let width = |i: usize| edge(i + 1) - edge(i);
    let volume = |cell: Cell| cell.map(width).iter().product::<f64>();
    let conductance = |cell: Cell, axis: usize, next: Cell| {
        2.0 * volume(cell) / width(cell[axis]) / (width(cell[axis]) + width(next[axis]))
    };
    let mut b = source(shape, random, volume)?;
    let mean = b.iter().sum::<f64>() / b.len() as f64;
    b.iter_mut().for_each(|b| *b -= mean);
    diffusion(shape, 0, conductance, |_| 0.0)?.finish(b, Some(shape.0))
}

pub fn energy(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([46.0; 3], scale);
    let side = shape.0[0] as f64;
    let stream =
        |i: usize, k: usize| 100.0 * side / PI * (PI * i as f64 / side).sin() * (PI * k as f64 / side).sin();
    let mut network = diffusion(shape, 0, |_, _, _| 1.0, |cell| 2.0 * f64::from(cell[0] == 0))?;
    each_face(shape, |cell, axis, next @ [i, _, k]| {
        let flow = [stream(i, k + 1) - stream(i, k), 0.0, stream(i, k) - stream(i + 1, k)][axis];
        let (from, to) = if flow > 0.0 { (cell, next) } else { (next, cell) };
        network.carry(shape.index(from), shape.index(to), flow.abs())
    })?;
    let mut b = source(shape, random, |_| 1.0)?;
    b.iter_mut().for_each(|b| *b += 1.0);
    network.finish(b, Some(shape.0))
}

pub fn vessel(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([40.0, 40.0, 60.0], scale);
    let (half, height) = (shape.0[0] as f64 / 2.0, shape.0[2] as f64);
    let (pitch, shift) = (random.whole(3..6), random.whole(0..3));
    let radius = |[i, j, _]: Cell| (i as f64 + 0.5 - half).hypot(j as f64 + 0.5 - half) / half;
    // Walls part the zones: the plenums, the downcomer, and each duct.
    let zone = |cell @ [i, j, k]: Cell| match (k as f64 + 0.5) / height {
        ..0.15 => 0,
        _ if radius(cell) > 0.8 => 1,
        ..0.7 => 2 + (i + shift) / pitch * shape.0[1] + (j + shift) / pitch,
        _ => 0,
    };
    let conductance = |cell: Cell, axis, next| match axis {
        _ if radius(cell).max(radius(next)) >= 1.0 => 0.0,
        2 if cell[2] == (0.15 * height) as usize && radius(cell) < 0.8 => 0.5e-3,
        2 => 0.5,
        _ => 2.0 * f64::from(zone(cell) == zone(next)),
    };
    let outlet = |cell| 0.5 * open_top(shape, cell) * f64::from(radius(cell) < 0.2);
    diffusion(shape, 0, conductance, outlet)?
        .finish(source(shape, random, |cell| f64::from(radius(cell) < 1.0))?, Some(shape.0))
}

pub fn bubbles(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([40.0, 40.0, 60.0], scale);
    let is_gas = spheres(shape, 300.0 * scale.powi(3), 1.0..3.0, random)?;
    let k = |cell| if is_gas[shape.index(cell)] { 1.0 } else { 1e-3 };
    diffusion(
        shape,
        0,
        |cell, _, next| harmonic_mean(k(cell), k(next)),
        |cell| k(cell) * open_top(shape, cell),
    )?
    .finish(source(shape, random, |_| 1.0)?, Some(shape.0))
}

pub fn aquifer(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([80.0, 60.0, 20.0], scale);
    let mut field = collected((0..shape.cells()).map(|_| random.real(-1.0..1.0)))?;
    for (axis, width) in [3.0, 2.0, 0.5].into_iter().enumerate() {
        let blurred = |at: usize| {
            let (cell, stride) = (shape.coordinates(at)[axis], shape.strides()[axis]);
            let weight = |other: usize| (-0.5 * (cell.abs_diff(other) as f64 / width).powi(2)).exp();
            (cell.saturating_sub(10)..shape.0[axis].min(cell + 11))
                .map(|other| weight(other) * field[at + other * stride - cell * stride])
                .sum()
        };
        field = collected((0..shape.cells()).map(blurred))?;
    }
    let deviation = (field.iter().map(|value| value * value).sum::<f64>() / field.len() as f64).sqrt();
    let k = |cell| (3.0 * field[shape.index(cell)] / deviation).exp();
    // Cells of 20 x 10 x 1, ten times less permeable upward.
    let conductance = |cell, axis: usize, next| [0.5, 2.0, 20.0][axis] * harmonic_mean(k(cell), k(next));
    let mut b = source(shape, random, |_| 0.01)?;
    shape.slab(0, 0).for_each(|cell| b[shape.index(cell)] += k(cell));
    diffusion(shape, 0, conductance, |cell| k(cell) * f64::from(cell[0] == 0 || cell[0] + 1 == shape.0[0]))?
        .finish(b, Some(shape.0))
}

pub fn plant(scale: f64, random: &mut Random) -> Result<Case> {
    const LOOP: usize = 200;
    let shape = sized([40.0, 40.0, 60.0], scale);
    let (cells, plane) = (shape.cells(), shape.strides()[2]);
    let mut network = diffusion(shape, 4 * LOOP, |_, _, _| 1.0, |_| 0.0)?;
    for first in (cells..cells + 4 * LOOP).step_by(LOOP) {
        network.join(cells - 1 - random.whole(0..plane), first, 4.0)?;
        (first + 1..first + LOOP).try_for_each(|at| network.join(at - 1, at, 4.0))?;
        network.join(first + LOOP - 1, random.whole(0..plane), 4.0)?;
    }
    network.ground(cells + 50, 1.0);
    let mut b = source(shape, random, |_| 1.0)?;
    (0..4 * LOOP).try_for_each(|_| push(&mut b, 0.0))?;
    network.finish(b, None)
}

pub fn pebbles(scale: f64, random: &mut Random) -> Result<Case> {
    let shape = sized([56.0; 3], scale);
    let (is_solid, mut is_wet) =
        (spheres(shape, 550.0 * scale.powi(3), 3.0..4.5, random)?, filled(shape.cells(), false)?);
    // The fluid is what can be reached from the top.
    let mut reached: Vec<Cell> = shape.slab(2, shape.0[2] - 1).collect();
    while let Some(cell) = reached.pop() {
        if (0..3).all(|axis| cell[axis] < shape.0[axis])
            && !is_solid[shape.index(cell)]
            && !std::mem::replace(&mut is_wet[shape.index(cell)], true)
        {
            for (axis, step) in [0, 1, 2].into_iter().flat_map(|axis| [(axis, -1), (axis, 1)]) {
                push(
                    &mut reached,
                    std::array::from_fn(|along| {
                        cell[along].wrapping_add_signed(if along == axis { step } else { 0 })
                    }),
                )?;
            }
        }
    }
    let (everywhere, mut numbers, mut b) =
        (source(shape, random, |_| 1.0)?, filled(shape.cells(), None)?, Vec::new());
    for at in (0..shape.cells()).filter(|at| is_wet[*at]) {
        numbers[at] = Some(b.len());
        push(&mut b, everywhere[at])?;
    }
    let (mut network, number) = (Network::new(b.len())?, |cell| numbers[shape.index(cell)]);
    each_face(shape, |cell, _, next| {
        number(cell).zip(number(next)).map_or(Ok(()), |(i, j)| network.join(i, j, 1.0))
    })?;
    shape.slab(2, shape.0[2] - 1).filter_map(number).for_each(|i| network.ground(i, 2.0));
    network.finish(b, None)
}
