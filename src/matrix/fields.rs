//! The fields of a system: sets of unknowns in the same units, such as a pressure and a concentration.
//!
//! With p = |a_ij / a_ii| and q = |a_ji / a_jj|, a change of units multiplies p by some factor and divides q by it. So
//! min(p, q), the strength of a coupling, is large only within a field. Fields are found by single-linkage clustering: strong
//! couplings always join two sets, and weaker ones, from the strongest down, only while one of the two is too small for a field.

use super::pieces::{Wholes, root};
use super::{Matrix, Regions, Stored};
use crate::error::Result;
use crate::kernel::{NONE, collected, filled};
use crate::network::Peers;

const STRONG: f64 = 1.0 / 32.0;
/// A field has at least one in so many of a process's unknowns.
const MOST_FIELDS: usize = 16;
/// A coupling without a mirror shows nothing of the units, so its strength is min(p, 1/p) times this.
const ONE_WAY: f64 = 1e-10;
/// A seven-point grid holds coupled fields only as the layers of an axis with no more cells than this.
const SHORT_AXIS: usize = 8;

pub struct Fields {
    /// Each row's field; empty if there is only one.
    pub of_row: Vec<u32>,
    /// For each field, whether its rows refer to the unknowns of another. All processes number them alike.
    pub are_driven: Vec<bool>,
    /// Whether they are coupled throughout, and not just at a surface as two materials are.
    pub are_interwoven: bool,
}

fn strength(p: f64, q: f64) -> f64 {
    if q > 0.0 { p.min(q) } else { ONE_WAY * p.min(1.0 / p) }
}

/// Each row's cluster, by the number of one of its rows, and the least strength that has joined any.
fn clusters(a: &Stored, least: usize) -> Result<(Vec<u32>, f64)> {
    let (mut parents, mut sizes) = (collected(0..a.order() as u32)?, filled(a.order(), 1u32)?);
    let (mut threshold, mut weakest) = (STRONG, STRONG);
    while threshold > 0.0 {
        let mut strongest_left = 0.0f64;
        for i in 0..a.order() {
            let diagonal = a.diagonal(i);
            a.couplings(i).for_each(|(j, value)| {
                let [p, q] = [i, j].map(|row| root(&mut parents, row));
                let [small, large] = if sizes[p] < sizes[q] { [p, q] } else { [q, p] };
                if p == q || threshold < STRONG && sizes[small] as usize >= least {
                    return;
                }
                let strength = strength((value / diagonal).abs(), (a.entry(j, i) / a.diagonal(j)).abs());
                if strength >= threshold {
                    weakest = weakest.min(strength);
                    (parents[small], sizes[large]) = (large as u32, sizes[large] + sizes[small]);
                } else {
                    strongest_left = strongest_left.max(strength);
                }
            });
        }
        let has_small =
            (0..a.order()).any(|row| parents[row] as usize == row && (sizes[row] as usize) < least);
        threshold = if has_small { STRONG * strongest_left } else { 0.0 };
    }
    (0..a.order()).for_each(|row| parents[row] = root(&mut parents, row) as u32);
    Ok((parents, weakest))
}

/// Each row's field on this process, their number, and the least strength within any. Small sets that are coupled to nothing go with the largest.
fn own_fields(a: &Stored) -> Result<(Vec<u32>, usize, f64)> {
    let least = a.order().div_ceil(MOST_FIELDS);
    let has_layers =
        a.stencil().is_none_or(|a| a.shape.0.iter().any(|cells| (2..=SHORT_AXIS).contains(cells)));
    let (mut sets, weakest) = if has_layers {
        clusters(a, least)?
    } else {
        let mut regions = Regions::default();
        (regions.follow(a, &[]).and_then(|()| regions.of_rows(a.order()))?, f64::MIN_POSITIVE)
    };
    let mut sizes = filled(a.order(), 0u32)?;
    for same in sets.chunk_by(|p, q| p == q).filter(|same| same[0] != NONE) {
        sizes[same[0] as usize] += same.len() as u32;
    }
    let mut large: Vec<u32> =
        (0..a.order() as u32).filter(|set| sizes[*set as usize] as usize >= least).collect();
    large.sort_by_key(|set| std::cmp::Reverse(sizes[*set as usize]));
    sets.iter_mut().for_each(|set| *set = large.iter().position(|large| large == set).unwrap_or(0) as u32);
    Ok((sets, large.len().max(1), weakest))
}

impl Fields {
    /// The entries must be stored. With a `block` above 1, each unknown of a cell is a field. Collective.
    pub fn find(matrix: &Matrix, block: usize) -> Result<Self> {
        let a = matrix.stored().expect("the entries are stored");
        if block > 1 {
            let of_row = matrix.agree(collected((0..a.order()).map(|row| (row % block) as u32)))?;
            return Ok(Self { of_row, are_driven: matrix.driven_fields(block)?, are_interwoven: true });
        }
        let (mut of_row, mut count, weakest) = matrix.agree(own_fields(a))?;
        let crossings = matrix.crossings();
        let mut joins = matrix.agree(filled(crossings.len(), false))?;
        if let Some(border) = matrix.border() {
            let share = |at: usize| (crossings[at].value / a.diagonal(crossings[at].row as usize)).abs();
            border.each_mirror(share, |at, mirror| joins[at] = strength(share(at), mirror) >= weakest)?;
            let wholes = Wholes::join(border, Ok((&of_row, count)), |at| joins[at])?;
            of_row.iter_mut().for_each(|field| *field = wholes.of_piece[*field as usize]);
            count = wholes.count;
        }
        if count == 1 {
            return Ok(Self { of_row: Vec::new(), are_driven: vec![false], are_interwoven: false });
        }

        // For each field: its entries that point at other fields, and its rows.
        let mut counts = matrix.agree(filled(count, [0.0; 2]))?;
        for (i, field) in of_row.iter().enumerate() {
            let [outward, rows] = &mut counts[*field as usize];
            *outward += a.couplings(i).filter(|(j, _)| of_row[*j] != *field).count() as f64;
            *rows += 1.0;
        }
        for (entry, _) in crossings.iter().zip(joins).filter(|(entry, joins)| entry.value != 0.0 && !joins) {
            counts[of_row[entry.row as usize] as usize][0] += 1.0;
        }
        Peers::of(matrix.network()).sum(counts.as_flattened_mut())?;
        let are_driven = matrix.agree(collected(counts.iter().map(|[outward, _]| *outward > 0.0)))?;
        Ok(Self {
            of_row,
            are_driven,
            are_interwoven: counts.iter().any(|[outward, rows]| 2.0 * outward > *rows),
        })
    }

    pub fn count(&self) -> usize {
        self.are_driven.len()
    }

    /// For each field, the sums over this process's rows of what `formula` gives for a row and its field.
    pub fn sums<const K: usize>(&self, formula: impl Fn(usize, usize) -> [f64; K]) -> Result<Vec<[f64; K]>> {
        let mut sums = filled(self.count(), [0.0; K])?;
        for (row, field) in self.of_row.iter().map(|field| *field as usize).enumerate() {
            sums[field].iter_mut().zip(formula(row, field)).for_each(|(sum, value)| *sum += value);
        }
        Ok(sums)
    }
}
