//! Incomplete LU: Gaussian elimination that keeps only chosen entries.
//!
//! Meijerink & van der Vorst (1977); with stripes, Dongarra, Leaf & Minkoff.

use super::factors::Factors;
use super::fill::{Fill, RowPattern};
use super::pivots::PivotRule;
use super::triangles::{Ldu, Triangles};
use crate::error::{Fault, Result, fail};
use crate::kernel::{Buffer, Rows, Team, filled};
use crate::matrix::{Stencil, Stored};
use crate::mode::Mode;
use crate::options::Options;

pub struct Ilu {
    ldu: Ldu,
    rule: PivotRule,
    fill: Fill,
    /// Not needed on a grid without fill.
    scratch: Option<Scratch>,
}

struct Scratch {
    pattern: RowPattern,
    /// The row being eliminated, spread over all columns.
    work: Vec<f64>,
    /// Without fill, the fingerprint of the pattern whose halves the triangles have.
    split_for: Option<u64>,
}

impl Ilu {
    /// `theta` is the default share of dropped fill that goes to the diagonal.
    pub fn new(options: &Options, a: &Stored, theta: f64) -> Result<Self> {
        let fill = Fill::new(options, a)?;
        let ldu = Ldu::new(a, fill == Fill::None && a.stencil().is_some_and(Stencil::is_plain))?;
        let scratch = match ldu.grid() {
            Some(_) => None,
            None => {
                let (pattern, work) = (RowPattern::new(a.order())?, filled(a.order(), 0.0)?);
                Some(Scratch { pattern, work, split_for: None })
            }
        };
        Ok(Self { ldu, rule: PivotRule::new(options, theta), fill, scratch })
    }

    /// Incomplete Cholesky: the same factors of a symmetric matrix, with pivots of one sign, split evenly.
    pub fn cholesky(options: &Options, a: &Stored) -> Result<Self> {
        let mut ilu = Self::new(options, a, 0.0)?;
        ilu.ldu.is_cholesky = true;
        Ok(ilu)
    }
}

impl Factors for Ilu {
    fn fits(&self, a: &Stored) -> bool {
        let plain = a.stencil().filter(|stencil| stencil.is_plain() && self.fill == Fill::None);
        self.fill.fits(a) && self.ldu.grid() == plain.map(|stencil| stencil.shape)
    }

    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        if self.ldu.is_cholesky {
            if !a.is_symmetric() {
                fail!(
                    Option,
                    "precond=ic needs a symmetric matrix; use precond=ilu, or precond=symmetric-part"
                );
            }
            self.rule.sign = a.diagonal(0).signum();
        }
        if self.rule.repair {
            let sizes = a.sample_rows(16).map(|row| a.diagonal(row).abs());
            self.rule.usual_size = sizes.filter(|size| size.is_normal()).reduce(f64::min).unwrap_or(1.0);
            self.rule.keeps_signs = a.are_symmetric(a.sample_rows(16));
        }
        let inverse = &mut self.ldu.inverse_pivots;
        match (&mut self.ldu.triangles, a, &mut self.scratch) {
            (Triangles::Grid { lower, upper, .. }, Stored::Grid(a), _) => {
                on_grid(a, self.rule, lower, upper, inverse)
            }
            (Triangles::General { lower, upper }, Stored::General(a, _), Some(scratch))
                if self.fill == Fill::None && self.rule.theta == 0.0 =>
            {
                let pattern = Some(a.fingerprint());
                if scratch.split_for.take() != pattern {
                    a.split_pattern(lower, upper)?;
                }
                scratch.split_for = pattern;
                without_fill(a, self.rule, &mut scratch.work, lower, upper, inverse)
            }
            (Triangles::General { lower, upper }, _, Some(scratch)) => {
                by_rows(a, self.rule, &self.fill, scratch, lower, upper, inverse)
            }
            _ => unreachable!("the storage was chosen for this matrix"),
        }?;
        Ok(self.ldu.tune()?)
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        self.ldu.solve(team, mode, r, z);
        Ok(())
    }

    fn ldu(&self) -> Option<&Ldu> {
        Some(&self.ldu)
    }

    fn split_product(&self, team: &Team, a: &Stencil, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        self.ldu.split_product(team, &a.center, 1.0, v, z, w)
    }
}

/// A grid has no triangles, so without fill elimination changes only the diagonal:
/// E_i = a_ii - the sum over lower neighbours p of a_ip (a_pi + theta * the other upper entries of row p)/E_p.
fn on_grid(
    a: &Stencil,
    rule: PivotRule,
    l: &mut [Buffer; 3],
    u: &mut [Buffer; 3],
    inverse: &mut [f64],
) -> Result<(), Fault> {
    let (n, strides) = (a.shape.cells(), a.shape.strides());
    let [lower, upper] = [&a.lower, &a.upper].map(|arrays| arrays.each_ref().map(|array| &array[..n]));
    let [l, u] = [l, u].map(|arrays| arrays.each_mut().map(|array| &mut array[..n]));
    let (center, inverse) = (&a.center[..n], &mut inverse[..n]);
    for i in 0..n {
        let mut pivot = center[i] + rule.alpha;
        // The nearest neighbour goes last: only its term waits for the previous division.
        for axis in (0..3).rev() {
            // Where there is no neighbour the entry is zero, and any finite row will do.
            let Some(p) = i.checked_sub(strides[axis]) else { continue };
            let others = upper[(axis + 1) % 3][p] + upper[(axis + 2) % 3][p];
            l[axis][i] = -lower[axis][i] * inverse[p];
            pivot += l[axis][i] * (upper[axis][p] + rule.theta * others);
        }
        let row_size =
            || lower.iter().chain(&upper).fold(center[i].abs(), |sum, values| sum + values[i].abs());
        inverse[i] = 1.0 / rule.accept(i, pivot, center[i], row_size)?;
        (0..3).for_each(|axis| u[axis][i] = -upper[axis][i] * inverse[i]);
    }
    Ok(())
}

/// What is dropped is not needed, so it may land in `work` outside the row's pattern, where nothing reads it.
fn without_fill(
    a: &Rows,
    rule: PivotRule,
    work: &mut [f64],
    lower: &mut Rows,
    upper: &mut Rows,
    inverse: &mut [f64],
) -> Result<(), Fault> {
    for i in 0..a.height() {
        work[i] = 0.0;
        a.scatter_row(i, work, |_, value| value);
        let (diagonal, (columns, l)) = (work[i], lower.row_mut(i));
        for (t, l) in columns.iter().map(|t| *t as usize).zip(l) {
            let w = work[t];
            upper.scatter_row(t, work, |entry, u| entry - w * u);
            *l = w * inverse[t];
        }
        let row_size =
            || a.row(i).filter(|(j, _)| *j != i).fold(diagonal.abs(), |sum, (j, _)| sum + work[j].abs());
        inverse[i] = 1.0 / rule.accept(i, work[i] + rule.alpha, diagonal, row_size)?;
        let (columns, u) = upper.row_mut(i);
        columns.iter().zip(u).for_each(|(j, u)| *u = work[*j as usize] * inverse[i]);
    }
    Ok(())
}

fn by_rows(
    a: &Stored,
    rule: PivotRule,
    fill: &Fill,
    Scratch { pattern, work, split_for }: &mut Scratch,
    lower: &mut Rows,
    upper: &mut Rows,
    inverse: &mut [f64],
) -> Result<(), Fault> {
    *split_for = None;
    lower.clear();
    upper.clear();
    pattern.restart();
    let mut entries = Vec::new();
    for i in 0..a.order() {
        a.read_row(i, &mut entries);
        pattern.choose(fill, i, &entries, upper)?;
        pattern.columns().for_each(|j| work[j] = 0.0);
        entries.iter().for_each(|&(j, value)| work[j] = value);
        let (diagonal, mut dropped) = (work[i], 0.0);
        for t in pattern.columns().take_while(|t| *t < i) {
            let w = work[t];
            lower.push(t, w * inverse[t])?;
            for (j, u) in upper.row(t) {
                if pattern.holds(j) { work[j] -= w * u } else { dropped -= w * u }
            }
        }
        let row_size =
            || pattern.columns().filter(|j| *j != i).fold(diagonal.abs(), |sum, j| sum + work[j].abs());
        inverse[i] = 1.0 / rule.accept(i, work[i] + rule.alpha + rule.theta * dropped, diagonal, row_size)?;
        pattern.columns().filter(|j| *j > i).try_for_each(|j| upper.push(j, work[j] * inverse[i]))?;
        lower.end_row()?;
        upper.end_row()?;
    }
    Ok(())
}
