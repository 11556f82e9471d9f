//! Algebraic multigrid by aggregation, for diffusion on any mesh. It is smoothed by Gauss-Seidel.
//!
//! Pairing twice merges about four unknowns into one. Copying a value to all four loses much of the correction, so a
//! level is visited twice and its steps are lengthened. The weights are fixed, which keeps the cycle linear.

mod pairs;

use super::factors::{Factors, Fault};
use crate::error::Result;
use crate::kernel::{Quads, Rows, Team, lock, push, refill};
use crate::matrix::Stored;
use crate::mode::Mode;
use pairs::Pairs;
use std::sync::Mutex;

/// The weight of each of the two visits. The error is multiplied by (1 - `STEP` mu)^2, with mu in (0, 1].
const STEP: f64 = 1.6;

/// A = L + D + U. Vectors have one element more, a zero, for the padding and for unknowns that are left out.
#[derive(Default)]
struct Level {
    lower: Quads,
    upper: Quads,
    diagonal: Vec<f64>,
    inverse: Vec<f64>,
    /// The sum of the finest diagonal entries that went into each of ours, against which a zero is judged.
    size: Vec<f64>,
    parent: Vec<u32>,
}

/// The right-hand side, the result of a visit, and that of the visit before.
type Vectors = [Vec<f64>; 3];

pub struct Aggregation {
    levels: Vec<Level>,
    depth: usize,
    /// Room for the set-up.
    pairs: [Pairs; 2],
    matrices: [Rows; 2],
    /// Sets of vectors, one for each solve that has been under way at once.
    idle: Mutex<Vec<Vec<Vectors>>>,
}

impl Level {
    fn order(&self) -> usize {
        self.inverse.len()
    }

    fn load(&mut self, a: &Rows) -> Result {
        self.lower.restart(a.height());
        self.upper.restart(a.height());
        self.diagonal.clear();
        self.inverse.clear();
        for i in 0..a.height() {
            self.lower.push_row(a.row(i).filter(|entry| entry.0 < i))?;
            self.upper.push_row(a.row(i).filter(|entry| entry.0 > i))?;
            let d = a.row(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1);
            push(&mut self.diagonal, d)?;
            // A whole floating region sums to zero, and its constant is left alone.
            push(&mut self.inverse, if d.abs() > 1e-14 * self.size[i] { 1.0 / d } else { 0.0 })?;
        }
        Ok(())
    }
}

/// One visit from zero: z approximates A^-1 f on the first of the levels.
fn visit(levels: &[Level], vectors: &mut [Vectors]) {
    let ([level, coarser @ ..], [[f, z, _], below @ ..]) = (levels, vectors) else { return };
    let Level { lower, upper, inverse, parent, .. } = level;
    for i in 0..level.order() {
        z[i] = inverse[i] * (f[i] - lower.dot(i, z));
    }
    if let Some(next) = coarser.first() {
        // After that sweep the residual is -U z. Rows are summed with their diagonals made positive.
        below[0][0].fill(0.0);
        for (i, parent) in parent.iter().enumerate() {
            below[0][0][*parent as usize] -= inverse[i].signum() * upper.dot(i, z);
        }
        visit(coarser, below);
        if coarser.len() > 1 && 3 * next.order() <= level.order() {
            visit_again(coarser, below);
        }
        z.iter_mut().zip(parent).for_each(|(z, parent)| *z += below[0][1][*parent as usize]);
    }
    for i in (0..level.order()).rev() {
        z[i] = inverse[i] * ((f[i] - lower.dot(i, z)) - upper.dot(i, z));
    }
}

/// Lengthens z by `STEP`, and takes a second such step from there.
fn visit_again(levels: &[Level], vectors: &mut [Vectors]) {
    let (Level { lower, upper, diagonal, .. }, [f, z, before]) = (&levels[0], &mut vectors[0]);
    for (i, d) in diagonal.iter().enumerate() {
        f[i] -= STEP * (lower.dot(i, z) + d * z[i] + upper.dot(i, z));
    }
    std::mem::swap(z, before);
    visit(levels, vectors);
    let [_, z, before] = &mut vectors[0];
    z.iter_mut().zip(before).for_each(|(z, before)| *z = STEP * (*z + *before));
}

impl Aggregation {
    pub fn new() -> Self {
        let (levels, pairs, idle) = Default::default();
        Self { levels, depth: 0, pairs, matrices: [0, 0].map(Rows::new), idle }
    }

    fn build(&mut self, finest: &Rows) -> Result {
        let ([first, second], [halved, coarse]) = (&mut self.pairs, &mut self.matrices);
        for depth in 0.. {
            self.levels.resize_with(self.levels.len().max(depth + 2), Level::default);
            let [level, next, ..] = &mut self.levels[depth..] else { unreachable!("both were just made") };
            let a = if depth == 0 { finest } else { &*coarse };
            if depth == 0 {
                level.size.clear();
                (0..a.height()).try_for_each(|i| push(&mut level.size, a.entry(i, i).abs()))?;
            }
            level.load(a)?;
            let sign = |i: usize| level.inverse[i].signum();
            first.choose(a, sign)?;
            first.sum(a, sign, halved)?;
            second.choose(halved, |_| 1.0)?;
            second.sum(halved, |_| 1.0, coarse)?;
            if second.count() == 0 || 5 * second.count() > 4 * level.order() {
                self.depth = depth + 1;
                break;
            }
            level.parent.clear();
            refill(&mut next.size, second.count() + 1, 0.0)?;
            for (pair, size) in first.parent.iter().zip(&level.size) {
                let parent = second.parent.get(*pair as usize).copied().unwrap_or(second.count() as u32);
                next.size[parent as usize] += size;
                push(&mut level.parent, parent)?;
            }
        }
        Ok(())
    }

    fn fit(&self, vectors: &mut Vec<Vectors>) -> Result {
        vectors.resize_with(self.depth, Vectors::default);
        for (level, vectors) in self.levels.iter().zip(vectors) {
            let len = level.order() + 1;
            vectors
                .iter_mut()
                .filter(|vector| vector.len() != len)
                .try_for_each(|vector| refill(vector, len, 0.0))?;
        }
        Ok(())
    }
}

impl Factors for Aggregation {
    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        if let Some(row) = (0..a.order()).find(|row| a.diagonal(*row) == 0.0) {
            return Err(Fault::InRow(
                row,
                "its diagonal entry is zero; use precond=ilut matching=yes".into(),
            ));
        }
        Ok(match a {
            Stored::General(rows) => self.build(rows),
            Stored::Grid(_) => self.build(&a.to_rows()?),
        }?)
    }

    fn solve(&self, _: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let mut vectors = lock(&self.idle).pop().unwrap_or_default();
        self.fit(&mut vectors)?;
        vectors[0][0][..r.len()].copy_from_slice(r);
        visit(&self.levels[..self.depth], &mut vectors);
        z.copy_from_slice(&vectors[0][1][..r.len()]);
        lock(&self.idle).push(vectors);
        Ok(())
    }
}
