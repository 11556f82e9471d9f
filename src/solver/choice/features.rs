//! What the automatic choice asks about a matrix. A sample of its rows answers, when first asked.

use crate::error::Result;
use crate::matrix::{Matrix, Stored};
use crate::network::Crossing;
use std::cell::OnceCell;

/// The smoother is stable on rows whose other entries outweigh the diagonal by the first; if symmetric, by the second.
const MILD: f64 = 1.5;
const HEAVY: f64 = 5.0;

pub struct Features<'a> {
    a: &'a Stored,
    rows: OnceCell<Sample>,
    is_symmetric: OnceCell<bool>,
    /// If the matrix is spread over processes: its order, and whether some blocks are grids and all suit their multigrid.
    whole: Option<(usize, bool)>,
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
    fn new(a: &Stored, crossings: &[Crossing]) -> Self {
        let (mut entries, mut balanced, rows) = (Vec::new(), 0, a.order().min(200));
        let mut found = Self { is_diffusive: true, ..Self::default() };
        for row in a.sample_rows(rows) {
            a.read_row(row, &mut entries);
            entries.extend(Crossing::in_row(crossings, row).iter().map(|entry| (usize::MAX, entry.value)));
            if entries.iter().all(|entry| entry.1 == 0.0) {
                // A blocked cell.
                balanced += 1;
                continue;
            }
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
    /// Among several processes this is collective, and all get the same answers.
    pub fn new(matrix: &'a Matrix) -> Result<Self> {
        let a = matrix.stored().expect("the entries are stored");
        let own = Self { a, rows: OnceCell::new(), is_symmetric: OnceCell::new(), whole: None };
        if matrix.border().is_none() {
            return Ok(own);
        }
        let (is_symmetric, rows) = (
            matrix.is_symmetric_by(|a| a.are_symmetric(a.sample_rows(8)) && a.is_symmetric())?,
            Sample::new(a, matrix.crossings()),
        );
        let placement = matrix.placement();
        let has_sign = |sign: f64| {
            a.sample_rows(64).any(|row| placement.their_index(row).is_some() && sign * a.diagonal(row) >= 0.0)
        };
        let votes = [
            true,
            own.is_grid(),
            rows.has_zero_diagonal,
            !rows.is_diffusive,
            rows.is_balanced,
            rows.overweight > MILD,
            rows.overweight > HEAVY,
            has_sign(1.0),
            has_sign(-1.0),
        ];
        let [order, in_grids, zero, mixed, balanced, beyond_mild, beyond_heavy, positive, negative] =
            matrix.summed(votes.map(|vote| f64::from(vote) * placement.unknowns() as f64))?;
        let overweight = if beyond_heavy > 0.0 {
            f64::INFINITY
        } else if beyond_mild > 0.0 {
            HEAVY
        } else {
            MILD
        };
        let rows = Sample {
            has_zero_diagonal: zero > 0.0,
            is_diffusive: mixed == 0.0,
            is_balanced: 2.0 * balanced > order,
            overweight,
        };
        let all = Self {
            rows: rows.into(),
            is_symmetric: (is_symmetric && positive.min(negative) == 0.0).into(),
            ..own
        };
        Ok(Self {
            whole: Some((order as usize, in_grids == order || in_grids > 0.0 && all.is_transport())),
            ..all
        })
    }

    pub fn order(&self) -> usize {
        self.whole.map_or(self.a.order(), |whole| whole.0)
    }

    pub fn is_spread(&self) -> bool {
        self.whole.is_some()
    }

    /// Whether it is a stencil in two or three dimensions, with few entries beside.
    pub fn is_grid(&self) -> bool {
        let is_own =
            || self.a.stencil().is_some_and(|a| a.dimensions() > 1 && a.wraps.len() <= 2 * self.order());
        self.whole.map_or_else(is_own, |whole| whole.1)
    }

    pub fn is_tridiagonal(&self) -> bool {
        !self.is_spread() && self.a.stencil().is_some_and(|a| a.dimensions() <= 1 && a.is_plain())
    }

    pub fn is_general(&self) -> bool {
        !self.is_grid() && !self.is_tridiagonal()
    }

    /// Whether the numbering is all but random. Any other most often suits incomplete LU better than a new one.
    pub fn is_scattered(&self) -> bool {
        self.a.is_scattered(0.15)
    }

    pub fn rows(&self) -> &Sample {
        self.rows.get_or_init(|| Sample::new(self.a, &[]))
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
        !has_zero_diagonal && is_balanced && (overweight <= MILD || overweight <= HEAVY && self.suits_cg())
    }
}
