//! A closed domain in a coupled system: a constant may be added to its pressure, and to no other field.

use super::floating::{Closure, DOUBLE_ROUNDING, Floating, NullSpace};
use super::{Matrix, Stored};
use crate::error::Result;
use crate::kernel::push;
use crate::network::Crossing;

/// Whether A times the vector that is 1 on the `members` is zero, but for rounding, and not just for want of entries. Collective.
fn is_null(matrix: &Matrix, a: &Stored, is_member: impl Fn(usize) -> bool) -> Result<bool> {
    let ghosts =
        matrix.border().map(|border| border.halo.fetch(|row| f64::from(is_member(row)))).transpose()?;
    let mut has_terms = false;
    let is_closed = (0..a.order()).all(|row| {
        let across = Crossing::in_row(matrix.crossings(), row).iter();
        let across =
            across.filter(|entry| ghosts.as_ref().is_some_and(|ghosts| ghosts[entry.ghost as usize] != 0.0));
        let own = a.couplings(row).chain([(row, a.diagonal(row))]).filter(|entry| is_member(entry.0));
        let terms = own.map(|entry| entry.1).chain(across.map(|entry| entry.value));
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        has_terms |= size > 0.0;
        sum.abs() <= DOUBLE_ROUNDING * size
    });
    drop(ghosts);
    matrix
        .summed([!is_closed, has_terms].map(f64::from))
        .map(|[open, with_terms]| open == 0.0 && with_terms > 0.0)
}

impl NullSpace {
    /// If no region floats as a whole, looks for a field that does: one unknown of each `block`, or as in staggered Stokes flow
    /// all that have no diagonal entry. Collective.
    pub fn follow_field(&mut self, matrix: &Matrix, block: usize) -> Result {
        let a = matrix.stored().expect("the entries are stored");
        if !self.floating.is_empty() {
            return Ok(());
        }
        let has_zeros = || a.stencil().is_none() && a.sample_rows(32).any(|row| a.diagonal(row) == 0.0);
        if block == 1 && matrix.summed([f64::from(has_zeros())])? == [0.0] {
            return Ok(());
        }
        for field in 0..block {
            let is_member =
                |row: usize| if block > 1 { row % block == field } else { a.diagonal(row) == 0.0 };
            if is_null(matrix, a, is_member)? {
                self.left.clear();
                let floating =
                    Floating::new(0, [Closure::Exact, Closure::Open]).expect("its rows are closed");
                let listed = self.regions.set_rows((0..a.order()).filter(|row| is_member(*row)));
                return matrix.agree(listed.and_then(|()| push(&mut self.floating, floating)));
            }
        }
        Ok(())
    }
}
