//! What the automatic choice asks about a matrix. A sample of its rows answers, when first asked.

use crate::matrix::Stored;
use std::cell::OnceCell;

pub struct Features<'a> {
    a: &'a Stored,
    character: OnceCell<Character>,
}

impl<'a> Features<'a> {
    pub fn new(a: &'a Stored) -> Self {
        Self { a, character: OnceCell::new() }
    }

    pub fn order(&self) -> usize {
        self.a.order()
    }

    /// Whether it is a stencil in two or three dimensions, with few entries beside.
    pub fn is_grid(&self) -> bool {
        self.a.stencil().is_some_and(|a| a.dimensions() > 1 && a.wraps.len() <= 2 * self.order())
    }

    pub fn is_tridiagonal(&self) -> bool {
        self.a.stencil().is_some_and(|a| a.dimensions() <= 1 && a.is_plain())
    }

    pub fn is_general(&self) -> bool {
        !self.is_grid() && !self.is_tridiagonal()
    }

    pub fn character(&self) -> &Character {
        self.character.get_or_init(|| character(self.a))
    }

    pub fn suits_aggregation(&self) -> bool {
        suits_aggregation(self.a)
    }
}

/// What a look at some rows shows.
pub struct Character {
    pub has_zero_diagonal: bool,
    /// Whether each row is nearly dominant, with its other entries opposed to the diagonal in sign.
    pub is_diffusive: bool,
    /// Whether a row's entries lie all over the matrix.
    pub is_scattered: bool,
}

/// Whether diffusion rules: most rows sum to nearly zero, none is far from dominant, and convection is mild.
fn suits_aggregation(a: &Stored) -> bool {
    let (mut entries, mut room, rows) = (Vec::new(), Vec::new(), 200);
    let (mut balanced, mut skew) = (0, 0.0);
    for row in a.sample_rows(rows) {
        a.read_row(row, &mut entries);
        let shares = || entries.iter().map(|entry| entry.1 / a.diagonal(row));
        if a.diagonal(row) == 0.0 || shares().map(f64::abs).sum::<f64>() > 2.5 {
            return false;
        }
        balanced += usize::from(shares().sum::<f64>().abs() < 0.03);
        let differences =
            entries.iter().map(|&(column, value)| (value - a.entry(column, row, &mut room)).abs());
        skew += (differences.sum::<f64>() / a.diagonal(row).abs()).min(1.0);
    }
    2 * balanced > rows && skew < 0.5 * rows as f64
}

fn character(a: &Stored) -> Character {
    let (mut entries, mut distance, mut count) = (Vec::new(), 0, 0);
    let mut found = Character { has_zero_diagonal: false, is_diffusive: true, is_scattered: false };
    for row in a.sample_rows(200) {
        a.read_row(row, &mut entries);
        let (diagonal, others) = (a.diagonal(row), || entries.iter().filter(|entry| entry.0 != row));
        found.has_zero_diagonal |= diagonal == 0.0;
        found.is_diffusive &= others().all(|entry| entry.1 / diagonal <= 0.0)
            && others().map(|entry| entry.1 / diagonal).sum::<f64>() >= -1.1;
        (distance, count) =
            (distance + others().map(|entry| entry.0.abs_diff(row)).sum::<usize>(), count + others().count());
    }
    Character { is_scattered: a.order() > 1000 && 20 * distance > count * a.order(), ..found }
}
