//! Convection by a high-order scheme: central, QUICK, second-order upwind or blended.
//!
//! Such a matrix has entries with the sign of its diagonal, and no multigrid can be built on it as it is. The entries that
//! reach past the next cell are moved onto the diagonal here. The multigrid then upwinds the faces.

use super::{Stencil, Stored, sample};
use crate::error::Result;
use crate::kernel::{Rows, Shape};
use crate::network::Crossing;

/// A sampled row may sum to minus this share of its 1-norm, as where the flow diverges. One row in `EXCEPTIONS` may sum to less.
const DEFICIT: f64 = 0.03;
const EXCEPTIONS: usize = 10;

/// The entries off the diagonal that have its sign, in a sample of rows. Each counts by its share of its row's 1-norm.
#[derive(Default)]
pub struct WrongSigns {
    /// Those whose mirror is zero, as for the cell behind the upwind one.
    far: f64,
    /// Those whose mirror has the other sign, as for the downwind cell.
    downwind: f64,
    /// Those whose mirror has the same sign, as in finite elements.
    mutual: f64,
    has_deficits: bool,
}

/// The sign of most diagonal entries.
fn usual_sign(order: usize, diagonal: impl Fn(usize) -> f64) -> f64 {
    sample(order, 15).map(|i| diagonal(i).signum()).sum::<f64>().signum()
}

impl WrongSigns {
    /// `a` may be one process's block, with these `crossings`.
    pub fn of(a: &Stored, crossings: &[Crossing]) -> Self {
        let mut found = Self::default();
        let (sign, mut deficits) = (usual_sign(a.order(), |i| a.diagonal(i)), 0);
        for i in a.sample_rows(100) {
            let across = Crossing::in_row(crossings, i).iter().map(|entry| entry.value);
            let (sum, size) = a
                .couplings(i)
                .map(|entry| entry.1)
                .chain(across)
                .fold((a.diagonal(i), a.diagonal(i).abs()), |(sum, size), a| (sum + a, size + a.abs()));
            deficits += usize::from(sign * sum < -DEFICIT * size);
            for (j, value) in a.couplings(i).filter(|(_, value)| sign * value > 0.0) {
                *match sign * a.entry(j, i) {
                    0.0 => &mut found.far,
                    ..0.0 => &mut found.downwind,
                    _ => &mut found.mutual,
                } += value.abs() / size;
            }
        }
        Self { has_deficits: EXCEPTIONS * deficits > a.order().min(100), ..found }
    }

    /// Whether they come from convection by a high-order scheme.
    pub fn are_from_convection(&self) -> bool {
        !self.has_deficits && self.far + self.downwind > self.mutual
    }

    /// Whether that scheme reaches past the next cell.
    pub fn reach_far(&self) -> bool {
        self.are_from_convection() && self.far > self.mutual
    }
}

/// `a` with its far entries moved onto the diagonal: as a stencil if its cells form a box, and then in the memory of `old`.
pub fn without_far_entries(a: &Rows, old: Option<Stored>) -> Result<Stored> {
    if let Some(shape) = star_shape(a) {
        let mut stencil = match old {
            Some(Stored::Grid(stencil)) if stencil.shape == shape => stencil,
            _ => Stencil::zeros(shape)?,
        };
        if fill_stencil(a, &mut stencil) {
            return Ok(Stored::Grid(stencil));
        }
    }
    let (mut near, mut mirrors) = (Rows::with_room(a.height(), a.values().len())?, Vec::new());
    a.find_mirrors(&mut mirrors, &mut Vec::new())?;
    let sign = usual_sign(a.height(), |i| a.entry(i, i));
    for i in 0..a.height() {
        let entries = || a.row(i).zip(&mirrors[a.span(i)]);
        let is_far =
            |&((j, value), mirror): &(_, &f64)| j != i && sign * value >= 0.0 && sign * mirror >= 0.0;
        let moved: f64 = entries().filter(is_far).map(|((_, value), _)| value).sum();
        for ((j, value), _) in entries().filter(|entry| !is_far(entry)) {
            near.push(j, if j == i { value + moved } else { value })?;
        }
        near.end_row()?;
    }
    Ok(Stored::plain(near))
}

/// A box in which a sample of rows reaches no more than two cells along each axis.
fn star_shape(a: &Rows) -> Option<Shape> {
    let n = a.height();
    let distances = || sample(n, 100).flat_map(|i| a.row(i).map(move |(j, _)| i.abs_diff(j)));
    let stride_after =
        |stride: usize| distances().filter(|distance| *distance > 2 * stride).min().unwrap_or(n);
    let line = stride_after(1);
    let plane = stride_after(line);
    (stride_after(plane) == n && line < n && plane.is_multiple_of(line) && n.is_multiple_of(plane))
        .then(|| Shape([line, plane / line, n / plane]))
}

/// Returns false if some entry of `a` lies more than two cells from its row, off the axes, or around a periodic one.
fn fill_stencil(a: &Rows, stencil: &mut Stencil) -> bool {
    let (shape, mut arrays) = (stencil.shape, stencil.arrays_mut());
    let [_, line, plane] = shape.strides().map(|stride| stride as isize);
    // The offsets from the diagonal in ascending order, each with its array.
    let slots = [
        (-2 * plane, 0),
        (-plane, 5),
        (-2 * line, 0),
        (-line, 3),
        (-2, 0),
        (-1, 1),
        (0, 0),
        (1, 2),
        (2, 0),
        (line, 4),
        (2 * line, 0),
        (plane, 6),
        (2 * plane, 0),
    ];
    for (i, cell) in shape.each_cell().enumerate() {
        let (mut row, mut slots) = ([0.0; 7], slots.iter());
        for (j, value) in a.row(i).filter(|entry| entry.1 != 0.0) {
            let Some((_, array)) = slots.find(|slot| slot.0 == j as isize - i as isize) else { return false };
            row[*array] += value;
        }
        let leaves_box = |axis: usize| {
            cell[axis] == 0 && row[2 * axis + 1] != 0.0
                || cell[axis] + 1 == shape.0[axis] && row[2 * axis + 2] != 0.0
        };
        if (0..3).any(leaves_box) {
            return false;
        }
        arrays.iter_mut().zip(row).for_each(|(array, value)| array[i] = value);
    }
    true
}
