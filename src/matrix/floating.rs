//! Floating regions: connected unknowns whose rows, or whose columns, sum to zero. Each makes the matrix singular.

use super::regions::Tie;
use super::{Matrix, Regions, Stored};
use crate::error::Result;
use crate::kernel::{Pool, Team, push, refill};
use std::ops::Range;

/// A sum this much smaller than its row is rounding in double precision, or in single.
pub(super) const DOUBLE_ROUNDING: f64 = 32.0 * f64::EPSILON;
pub(super) const SINGLE_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;

/// Outlets mostly lie in a grid's first or last plane. They are looked for in one part in so many of the rows at either
/// end of a region, with this step, before all rows are summed.
const NEAR_AN_END: usize = 64;
const STEP: usize = 13;

/// Improves w towards A'w = 0 on the given rows, which is a solve of its own.
pub type FindLeft = fn(&Stored, &mut dyn Iterator<Item = usize>, &mut [f64]) -> Result;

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
    /// Where the rows sum to zero, a constant may be added to x.
    pub rows: Closure,
    /// Whether rounding in its entries has made the region's matrix nonsingular.
    pub is_rounded: bool,
    /// Whether its w is known.
    pub has_left: bool,
}

impl Floating {
    /// None unless the region's rows or its columns sum to zero.
    pub(super) fn new(region: usize, closures @ [rows, columns]: [Closure; 2]) -> Option<Self> {
        let (is_rounded, has_left) = (!closures.contains(&Closure::Exact), columns != Closure::Open);
        (closures != [Closure::Open; 2]).then_some(Self { region, rows, is_rounded, has_left })
    }
}

#[derive(Default)]
pub struct NullSpace {
    pub regions: Regions,
    pub floating: Vec<Floating>,
    /// w with w'A = 0 on each floating region, such as the cells' volumes; empty if it is 1 throughout.
    pub left: Vec<f64>,
    /// What rounding has left of A'w; empty if no region is rounded.
    pub left_defect: Vec<f64>,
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

/// What the sums of each row and its column are measured against: the row's largest entry. But a diagonal entry far below that
/// belongs to an unknown in large units, as a pressure beside a saturation is, whose whole column is so small.
pub(super) fn line_sizes(team: &Team, a: &Stored, sizes: &mut [f64]) {
    a.row_sizes(team, sizes);
    let small_diagonal =
        |row: usize, size: f64| Some(a.diagonal(row).abs()).filter(|own| *own > 0.0 && *own < 1e-4 * size);
    if a.sample_rows(32).any(|row| small_diagonal(row, sizes[row]).is_some()) {
        sizes
            .iter_mut()
            .enumerate()
            .for_each(|(row, size)| *size = small_diagonal(row, *size).unwrap_or(*size));
    }
}

impl NullSpace {
    /// All unknowns as one region, which floats if its rows close. Its columns are taken to.
    pub fn set_whole(&mut self, order: usize, rows: Closure) {
        self.regions.set_whole(order);
        self.left.clear();
        self.left_defect.clear();
        self.floating.clear();
        self.floating.extend(Floating::new(0, [rows; 2]).filter(|_| rows == Closure::Exact));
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
        self.left_defect.clear();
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

    /// Finds the floating regions of `a`, with vectors from `pool`.
    pub fn follow(&mut self, team: &Team, pool: &Pool, matrix: &Matrix, solve: Option<FindLeft>) -> Result {
        let a = matrix.stored().expect("the entries are stored");
        self.clear();
        self.regions.follow(a, &[])?;
        if (0..self.regions.count()).all(|region| self.shows_outlets(a, &[], region)) {
            return Ok(());
        }
        let [mut ones, mut sizes, mut by_row, mut by_column] = pool.take_several()?;
        line_sizes(team, a, &mut sizes);
        let product = |transpose, x: &[f64], y: &mut [f64]| {
            a.product(team, transpose, x, y);
            Ok(())
        };
        self.sum_lines(product, &mut ones, [&mut by_row, &mut by_column])?;

        refill(&mut self.outlets, self.regions.count(), [0; 2])?;
        for region in 0..self.regions.count() {
            let closures =
                [&by_row, &by_column].map(|sums| Closure::of(self.evidence(team, region, sums, &sizes)));
            match Floating::new(region, closures) {
                Some(floating) => push(&mut self.floating, floating)?,
                None => self.note_outlets(region, [&by_row, &by_column], &sizes),
            }
        }
        self.find_left(team, matrix, solve, [&mut sizes, &mut by_column])
    }
}
