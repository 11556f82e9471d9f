//! What the automatic choice asks about a matrix. A sample of its rows answers, when first asked.

use crate::error::Result;
use crate::kernel::MOST_BLOCK;
use crate::matrix::{Matrix, Stored, WrongSigns, diffusivity_sums, wide_shape};
use crate::network::Crossing;
use std::cell::OnceCell;

/// The smoother is stable on rows whose other entries outweigh the diagonal by the first; if symmetric, by the second.
const MILD: f64 = 1.5;
const HEAVY: f64 = 5.0;
/// Incomplete LU is slow once the second share of the coupled rows sum to less than the first share of their diagonal.
const BALANCED: f64 = 0.03;
const LEAST_BALANCED: f64 = 0.125;

/// A field needs a multigrid if its diffusivity (see `diffusivity_sums`) exceeds the first. Beside such a one, block ILU
/// copes with those below the second.
const ELLIPTIC: f64 = 0.9;
const LOCAL: f64 = 0.5;

/// How the fields of a coupled system spread from cell to cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    Little,
    /// One does, like a pressure, and the others are carried along.
    OneField,
    SeveralFields,
}

impl Spread {
    /// None unless there are several fields, in cells whose diagonal blocks can be inverted. Collective.
    fn of(matrix: &Matrix, a: &Stored, block: usize) -> Result<Option<Self>> {
        if block == 1 {
            return Ok(None);
        }
        let sums = matrix.summed(diffusivity_sums(a, matrix.crossings(), block))?;
        let (cells, count) = (sums[MOST_BLOCK], |least: f64| {
            sums[..block].iter().filter(|sum| **sum > least * sums[MOST_BLOCK]).count()
        });
        Ok((cells > 0.0).then(|| match [count(ELLIPTIC), count(LOCAL)] {
            [0, _] => Self::Little,
            [_, 1] => Self::OneField,
            _ => Self::SeveralFields,
        }))
    }
}

pub struct Features<'a> {
    pub spread: Option<Spread>,
    a: &'a Stored,
    crossings: &'a [Crossing],
    rows: OnceCell<Sample>,
    is_symmetric: OnceCell<bool>,
    scheme: OnceCell<[bool; 2]>,
    /// If the matrix is distributed over processes: its order, and whether some blocks are grids and all suit their multigrid.
    whole: Option<(usize, bool)>,
}

/// What a look at some rows shows.
#[derive(Default)]
pub struct Sample {
    pub has_zero_diagonal: bool,
    /// Whether each row is nearly dominant, with its other entries opposed to the diagonal in sign.
    pub is_diffusive: bool,
    /// Whether each diagonal entry clearly outweighs the rest of its row.
    pub is_dominant: bool,
    /// Whether many rows sum to nearly zero.
    is_balanced: bool,
    /// Whether some row is too heavy for the smoother, unless the matrix is symmetric; and whether it is too far from that,
    /// or more than a few rows are too heavy even so.
    needs_symmetry: bool,
    lacks_symmetry: bool,
}

/// Whether a row's larger `entries` have mirrors of their own sign, as those of a symmetric matrix have however its rows are
/// scaled. A row that only fixes a value has no mirrors to offer, and does no harm by that.
fn is_mirrored(a: &Stored, row: usize, entries: &[(usize, f64)]) -> bool {
    let (tolerance, mut others) = (0.02 * a.diagonal(row).abs(), Vec::new());
    let is_coupled = |j: usize| {
        a.read_row(j, &mut others);
        others.iter().any(|entry| entry.0 != j && entry.1.abs() > 1e-9 * a.diagonal(j).abs())
    };
    let differs = |&&(j, value): &&(usize, f64)| value.abs() > tolerance && value * a.entry(j, row) <= 0.0;
    !entries.iter().filter(differs).map(|entry| entry.0).any(is_coupled)
}

impl Sample {
    fn new(a: &Stored, crossings: &[Crossing]) -> Self {
        let (mut entries, mut coupled, mut balanced, mut heavy) = (Vec::new(), 0, 0, 0);
        let (mut found, mut signs) =
            (Self { is_diffusive: true, is_dominant: true, ..Self::default() }, [false; 2]);
        // Compressed rows keep this answer, which spares the search for mirrors.
        let is_all_symmetric = a.stencil().is_none() && a.is_symmetric();
        for row in a.sample_rows(200) {
            a.read_row(row, &mut entries);
            let diagonal = a.diagonal(row);
            let is_symmetric = is_all_symmetric || !found.lacks_symmetry && is_mirrored(a, row, &entries);
            entries.extend(Crossing::in_row(crossings, row).iter().map(|entry| (usize::MAX, entry.value)));
            if entries.iter().all(|entry| entry.0 == row || entry.1 == 0.0) {
                // A blocked cell, or a fixed value.
                continue;
            }
            let shares = || entries.iter().filter(|entry| entry.0 != row).map(|entry| entry.1 / diagonal);
            let weight: f64 = shares().map(f64::abs).sum();
            found.has_zero_diagonal |= diagonal == 0.0;
            found.is_diffusive &= shares().all(|share| share <= 0.0) && shares().sum::<f64>() >= -1.1;
            found.is_dominant &= weight < 1.0 - BALANCED;
            found.needs_symmetry |= weight > MILD;
            found.lacks_symmetry = !is_symmetric;
            signs[usize::from(diagonal < 0.0)] = true;
            (coupled, heavy) = (coupled + 1, heavy + usize::from(weight > HEAVY));
            balanced += usize::from((1.0 + shares().sum::<f64>()).abs() < BALANCED);
        }
        found.lacks_symmetry |= signs == [true; 2] || 20 * heavy > coupled;
        Self { is_balanced: balanced as f64 > LEAST_BALANCED * coupled as f64, ..found }
    }
}

impl<'a> Features<'a> {
    /// Among several processes this is collective, and all get the same answers.
    pub fn new(matrix: &'a Matrix, block: usize) -> Result<Self> {
        let a = matrix.stored().expect("the entries are stored");
        let (rows, is_symmetric, scheme) = Default::default();
        let spread = Spread::of(matrix, a, block)?;
        let own = Self { spread, a, crossings: matrix.crossings(), rows, is_symmetric, scheme, whole: None };
        if matrix.border().is_none() {
            return Ok(own);
        }
        let (is_symmetric, rows) =
            (matrix.is_symmetric_by(Stored::is_symmetric)?, Sample::new(a, matrix.crossings()));
        let placement = matrix.placement();
        let has_sign = |sign: f64| {
            a.sample_rows(64).any(|row| placement.their_index(row).is_some() && sign * a.diagonal(row) >= 0.0)
        };
        let votes = [
            true,
            own.is_grid(),
            rows.has_zero_diagonal,
            !rows.is_diffusive,
            !rows.is_dominant,
            rows.is_balanced,
            rows.needs_symmetry,
            rows.lacks_symmetry,
            own.is_high_order(),
            own.reaches_far(),
            has_sign(1.0),
            has_sign(-1.0),
        ];
        let [
            order,
            in_grids,
            zero,
            mixed,
            weak,
            balanced,
            needing,
            lacking,
            high_order,
            far,
            positive,
            negative,
        ] = matrix.summed(votes.map(|vote| f64::from(vote) * placement.unknowns() as f64))?;
        let rows = Sample {
            has_zero_diagonal: zero > 0.0,
            is_diffusive: mixed == 0.0,
            is_dominant: weak == 0.0,
            is_balanced: balanced > LEAST_BALANCED * order,
            needs_symmetry: needing > 0.0,
            lacks_symmetry: lacking > 0.0,
        };
        let all = Self {
            rows: rows.into(),
            scheme: [high_order > 0.0, far > 0.0].into(),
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

    pub fn is_distributed(&self) -> bool {
        self.whole.is_some()
    }

    /// Whether it is a stencil in two or three dimensions, with few entries beside.
    pub fn is_grid(&self) -> bool {
        let is_own =
            || self.a.stencil().is_some_and(|a| a.dimensions() > 1 && a.wraps.len() <= 2 * self.order());
        self.whole.map_or_else(is_own, |whole| whole.1)
    }

    /// Whether it is a box with a stencil of up to 27 points, on one process.
    pub fn is_wide_grid(&self) -> bool {
        !self.is_distributed() && matches!(self.a, Stored::General(a, _) if wide_shape(a).is_some())
    }

    /// Whether it is convection by central differences or by a scheme of higher order, and whether that reaches past the next cell.
    fn scheme(&self) -> [bool; 2] {
        *self.scheme.get_or_init(|| {
            let found = if self.a.is_symmetric() {
                Default::default()
            } else {
                WrongSigns::of(self.a, self.crossings)
            };
            [found.are_from_convection(), found.reach_far()]
        })
    }

    pub fn is_high_order(&self) -> bool {
        self.scheme()[0]
    }

    pub fn reaches_far(&self) -> bool {
        self.scheme()[1]
    }

    pub fn is_tridiagonal(&self) -> bool {
        !self.is_distributed() && self.a.stencil().is_some_and(|a| a.dimensions() <= 1 && a.is_plain())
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
        *self
            .is_symmetric
            .get_or_init(|| a.sample_rows(64).all(|row| sign * a.diagonal(row) > 0.0) && a.is_symmetric())
    }

    /// Whether many rows are balances of fluxes, and the smoother would be stable on them.
    pub fn is_transport(&self) -> bool {
        let Sample { has_zero_diagonal, is_balanced, needs_symmetry, lacks_symmetry, .. } = *self.rows();
        !has_zero_diagonal && (self.is_high_order() || is_balanced && !(needs_symmetry && lacks_symmetry))
    }
}
