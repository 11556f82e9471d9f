//! What the automatic choice asks about a matrix. A sample of its rows answers, when first asked.

use crate::matrix::Stored;
use std::cell::OnceCell;

pub struct Features<'a> {
    a: &'a Stored,
    rows: OnceCell<Sample>,
    is_symmetric: OnceCell<bool>,
}

/// What a look at some rows shows.
#[derive(Default)]
pub struct Sample {
    pub has_zero_diagonal: bool,
    /// Whether each row is nearly dominant, with its other entries opposed to the diagonal in sign.
    pub is_diffusive: bool,
    /// Whether most rows sum to nearly zero.
    is_balanced: bool,
    /// The most that a row's other entries outweigh its diagonal by.
    overweight: f64,
}

impl Sample {
    fn new(a: &Stored) -> Self {
        let (mut entries, mut balanced, rows) = (Vec::new(), 0, a.order().min(200));
        let mut found = Self { is_diffusive: true, ..Self::default() };
        for row in a.sample_rows(rows) {
            a.read_row(row, &mut entries);
            let diagonal = a.diagonal(row);
            let shares = || entries.iter().filter(|entry| entry.0 != row).map(|entry| entry.1 / diagonal);
            found.has_zero_diagonal |= diagonal == 0.0;
            found.is_diffusive &= shares().all(|share| share <= 0.0) && shares().sum::<f64>() >= -1.1;
            found.overweight = found.overweight.max(shares().map(f64::abs).sum());
            balanced += usize::from((1.0 + shares().sum::<f64>()).abs() < 0.03);
        }
        Self { is_balanced: 2 * balanced > rows, ..found }
    }
}

impl<'a> Features<'a> {
    pub fn new(a: &'a Stored) -> Self {
        Self { a, rows: OnceCell::new(), is_symmetric: OnceCell::new() }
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

    /// Whether the numbering is all but random. Any other most often suits incomplete LU better than a new one.
    pub fn is_scattered(&self) -> bool {
        self.a.is_scattered(0.15)
    }

    pub fn rows(&self) -> &Sample {
        self.rows.get_or_init(|| Sample::new(self.a))
    }

    /// Whether it is symmetric with a diagonal of one sign, as far as can be seen, so that it may well be definite.
    pub fn suits_cg(&self) -> bool {
        let (a, sign) = (self.a, self.a.diagonal(0).signum());
        *self.is_symmetric.get_or_init(|| {
            a.are_symmetric(a.sample_rows(8))
                && a.sample_rows(64).all(|row| sign * a.diagonal(row) > 0.0)
                && a.is_symmetric()
        })
    }

    /// Whether most rows are balances of fluxes, and the smoother would be stable on them.
    pub fn is_transport(&self) -> bool {
        let Sample { has_zero_diagonal, is_balanced, overweight, .. } = *self.rows();
        !has_zero_diagonal && is_balanced && (overweight <= 1.5 || overweight <= 5.0 && self.suits_cg())
    }
}
