//! Floating regions: connected unknowns whose rows, or whose columns, sum to zero. Each makes the matrix singular.

use super::regions::Tie;
use super::{Regions, Stored};
use crate::error::Result;
use crate::kernel::{Pool, Team, collected, filled, push, refill};
use std::ops::Range;

/// A sum this much smaller than its row is rounding in double precision, or in single.
const DOUBLE_ROUNDING: f64 = 32.0 * f64::EPSILON;
const SINGLE_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// How nearly w'A must vanish, beside its terms, for a w that was computed.
const NULL: f64 = 1e-11;

/// Outlets mostly lie in a grid's first or last plane. They are looked for in one part in so many of the rows at either
/// end of a region, with this step, before all rows are summed.
const NEAR_AN_END: usize = 64;
const STEP: usize = 13;

/// How nearly a region's sums vanish.
#[derive(Clone, Copy, PartialEq)]
pub enum Closure {
    Open,
    /// But for the rounding of a host that works in single precision.
    Rounded,
    Exact,
}

impl Closure {
    /// What `of` needs to know of these sums, for rows of these sizes.
    pub fn evidence(team: &Team, sums: &[f64], sizes: &[f64]) -> [f64; 6] {
        team.sums([sums, sizes], |[sum, size]| {
            let (share, is_single) = (sum / size, |value: f64| value.to_bits() << 35 == 0);
            let beyond = |rounding: f64| if share.abs() <= rounding { 0.0 } else { 1.0 };
            // Where the other entries' sum is itself of single precision, there was nothing to round.
            let is_meant = if is_single(size - sum.abs()) { 1.0 } else { -1.0 };
            [
                beyond(DOUBLE_ROUNDING),
                beyond(SINGLE_ROUNDING),
                f64::from(!is_single(size)),
                is_meant * beyond(DOUBLE_ROUNDING),
                share,
                share.abs(),
            ]
        })
    }

    /// Rounding has either sign, or leaves numbers of single precision. A small sink that is meant does neither.
    pub fn of([beyond_double, beyond_single, doubles, meant, sum, size]: [f64; 6]) -> Self {
        let looks_rounded = doubles == 0.0 && meant < 0.0 || sum.abs() <= 0.5 * size;
        match () {
            () if beyond_double == 0.0 => Self::Exact,
            () if beyond_single == 0.0 && looks_rounded => Self::Rounded,
            () => Self::Open,
        }
    }
}

pub struct Floating {
    pub region: usize,
    /// Where the rows close, a constant may be added to x.
    pub rows: Closure,
    pub is_rounded: bool,
}

/// Improves w towards A'w = 0 on the given rows, which is a solve of its own.
pub type FindLeft = fn(&Stored, &mut dyn Iterator<Item = usize>, &mut [f64]) -> Result;

#[derive(Default)]
pub struct NullSpace {
    pub regions: Regions,
    pub floating: Vec<Floating>,
    /// w with w'A = 0 on each floating region, such as the cells' volumes; empty if it is 1 throughout.
    pub left: Vec<f64>,
    /// What rounding has left of A'w; empty if no region is rounded.
    pub drains: Vec<f64>,
    /// Floating regions that are not listed, since no w was found.
    pub given_up: usize,
    /// For each region, a row and a column that did not sum to zero when last seen.
    pub(super) outlets: Vec<[usize; 2]>,
}

pub fn sum_over<const K: usize>(
    stretches: &[Range<usize>],
    part: impl Fn(Range<usize>) -> [f64; K],
) -> [f64; K] {
    stretches
        .iter()
        .cloned()
        .map(part)
        .fold([0.0; K], |total, part| std::array::from_fn(|k| total[k] + part[k]))
}

impl NullSpace {
    /// All unknowns as one region, which floats if its rows close. Its columns are taken to.
    pub fn set_whole(&mut self, order: usize, rows: Closure) {
        self.regions.set_whole(order);
        self.left.clear();
        self.drains.clear();
        self.floating.clear();
        self.floating.extend((rows == Closure::Exact).then_some(Floating {
            region: 0,
            rows,
            is_rounded: false,
        }));
    }

    /// Whether a region still shows an outlet where it had one, or near one of its ends.
    pub(super) fn shows_outlets(&self, a: &Stored, ties: &[Tie], region: usize) -> bool {
        let mut entries = Vec::new();
        let mut is_outlet = |i: usize, way: usize| {
            a.read_row(i, &mut entries);
            let size = entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most));
            let across = ties.binary_search_by_key(&i, |tie| tie.0).map_or(0.0, |at| ties[at].1[way]);
            let terms = entries.iter().map(|&(j, value)| if way == 1 { a.entry(j, i) } else { value });
            (across + terms.sum::<f64>()).abs() > 2.0 * SINGLE_ROUNDING * size
        };
        let is_inside = |row: &usize| self.regions.stretches(region).iter().any(|rows| rows.contains(row));
        let (rows, near) = (|| self.regions.rows(region), 1 + a.order() / NEAR_AN_END);
        (0..2).all(|way| {
            let known = self.outlets.get(region).map(|outlets| outlets[way]).filter(is_inside);
            let ends = rows().take(near).zip(rows().rev()).step_by(STEP).flat_map(<[usize; 2]>::from);
            known.into_iter().chain(ends).any(|row| is_outlet(row, way))
        })
    }

    /// Notes a row and a column of a region whose `sums` are not zero, if it has any.
    pub(super) fn note_outlets(&mut self, region: usize, sums: [&[f64]; 2], sizes: &[f64]) {
        let find = |sums: &[f64]| {
            self.regions.rows(region).find(|row| sums[*row].abs() > 2.0 * SINGLE_ROUNDING * sizes[*row])
        };
        self.outlets[region] = sums.map(|sums| find(sums).unwrap_or(0));
    }

    pub(super) fn clear(&mut self) {
        self.floating.clear();
        self.drains.clear();
        self.given_up = 0;
    }

    /// Sums the rows and the columns, by a product and a transposed one.
    pub(super) fn sum_lines(
        &self,
        product: impl Fn(bool, &[f64], &mut [f64]) -> Result,
        ones: &mut [f64],
        [by_row, by_column]: [&mut [f64]; 2],
    ) -> Result {
        ones.fill(1.0);
        // To its neighbours, an unknown with no equation is a boundary value.
        self.regions.empty_rows.iter().for_each(|row| ones[*row] = 0.0);
        product(false, ones, by_row)?;
        product(true, ones, by_column)?;
        self.regions.empty_rows.iter().for_each(|row| by_column[*row] = 0.0);
        Ok(())
    }

    pub(super) fn evidence(&self, team: &Team, region: usize, sums: &[f64], sizes: &[f64]) -> [f64; 6] {
        sum_over(self.regions.stretches(region), |rows| {
            Closure::evidence(team, &sums[rows.clone()], &sizes[rows])
        })
    }

    pub(super) fn keep_drains(&mut self, drains: &[f64]) -> Result {
        if self.floating.iter().any(|floating| floating.is_rounded) {
            refill(&mut self.drains, drains.len(), 0.0)?;
            self.drains.copy_from_slice(drains);
        }
        Ok(())
    }

    /// Finds the floating regions of `a`, with vectors from `pool`.
    pub fn follow(&mut self, team: &Team, pool: &Pool, a: &Stored, find_left: Option<FindLeft>) -> Result {
        self.clear();
        self.regions.follow(a, &[])?;
        if (0..self.regions.count()).all(|region| self.shows_outlets(a, &[], region)) {
            return Ok(());
        }
        let [mut ones, mut sizes, mut by_row, mut by_column] = pool.take_several()?;
        a.row_sizes(team, &mut sizes);
        let product = |transpose, x: &[f64], y: &mut [f64]| {
            a.product(team, transpose, x, y);
            Ok(())
        };
        self.sum_lines(product, &mut ones, [&mut by_row, &mut by_column])?;

        refill(&mut self.outlets, self.regions.count(), [0; 2])?;
        let mut uneven = Vec::new();
        for region in 0..self.regions.count() {
            let closures @ [rows, columns] =
                [&by_row, &by_column].map(|sums| Closure::of(self.evidence(team, region, sums, &sizes)));
            if closures == [Closure::Open; 2] {
                self.note_outlets(region, [&by_row, &by_column], &sizes);
                continue;
            }
            if columns == Closure::Open {
                push(&mut uneven, self.floating.len())?;
            }
            push(
                &mut self.floating,
                Floating { region, rows, is_rounded: !closures.contains(&Closure::Exact) },
            )?;
        }

        if uneven.is_empty() {
            self.left.clear();
        } else {
            self.weigh_rows(team, a, &uneven, find_left, [&mut sizes, &mut by_column])?;
        }
        self.keep_drains(&by_column)
    }

    /// Finds w where the columns do not sum to zero, and leaves A'w in `drains`. It tries the w of before, then one from
    /// w_i a_ij = w_j a_ji, then a solve. A region for which all fail is given up.
    fn weigh_rows(
        &mut self,
        team: &Team,
        a: &Stored,
        uneven: &[usize],
        find_left: Option<FindLeft>,
        [sizes, drains]: [&mut [f64]; 2],
    ) -> Result {
        let Self { regions, floating, left, .. } = self;
        if left.len() != a.order() {
            refill(left, a.order(), 1.0)?;
        }
        for (_, even) in floating.iter().enumerate().filter(|(at, _)| uneven.binary_search(at).is_err()) {
            regions.rows(even.region).for_each(|row| left[row] = 1.0);
        }
        let mut wrong = collected(uneven.iter().copied())?;
        for attempt in 0..3 {
            let mut rows = wrong.iter().flat_map(|at| regions.rows(floating[*at].region));
            match (attempt, find_left) {
                (1, _) => balance_faces(a, &mut rows, left)?,
                (2, Some(find_left)) => find_left(a, &mut rows, left)?,
                _ => {}
            }
            a.product(team, true, left, drains);
            wrong.retain(|at| {
                let Floating { region, is_rounded, .. } = floating[*at];
                let [drained, terms] = sum_over(regions.stretches(region), |rows| {
                    team.sums(
                        [&drains[rows.clone()], &sizes[rows.clone()], &left[rows]],
                        |[drain, size, w]| [drain.abs(), (size * w).abs()],
                    )
                });
                let rounding = if is_rounded { 8.0 * SINGLE_ROUNDING } else { NULL };
                !(drained <= rounding * terms && terms.is_normal())
            });
            if wrong.is_empty() {
                break;
            }
        }
        self.given_up = wrong.len();
        wrong.iter().rev().for_each(|at| _ = floating.remove(*at));
        Ok(())
    }
}

/// Sets w on these rows from w_i a_ij = w_j a_ji, breadth first. That is right for diffusion with its rows scaled.
fn balance_faces(a: &Stored, rows: &mut dyn Iterator<Item = usize>, w: &mut [f64]) -> Result {
    let (mut is_seen, mut queue, mut next) = (filled(a.order(), false)?, Vec::new(), 0);
    let mut entries = Vec::new();
    for seed in rows {
        if !std::mem::replace(&mut is_seen[seed], true) {
            w[seed] = 1.0;
            push(&mut queue, seed)?;
        }
        while let Some(&i) = queue.get(next) {
            a.read_row(i, &mut entries);
            for &(j, forth) in &entries {
                let ratio = if is_seen[j] { 0.0 } else { forth / a.entry(j, i) };
                if ratio.is_normal() {
                    (w[j], is_seen[j]) = (w[i] * ratio, true);
                    push(&mut queue, j)?;
                }
            }
            next += 1;
        }
    }
    Ok(())
}
