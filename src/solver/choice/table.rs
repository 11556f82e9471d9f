//! What `auto` tries, cheapest first: each row with its condition and its budget.

use super::features::{Features, Spread};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mode::Abilities;
use crate::precond::{Family, Nature, Recipe, check_pressure};
use crate::solver::system::InverseProperties;

/// What the method asks of a preconditioner.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub abilities: Abilities,
    /// Whether it must be symmetric for a symmetric matrix.
    pub symmetry: bool,
    /// Whether the method is left to `auto` too.
    pub chooses_method: bool,
}

/// How many iterations a choice gets to halve the residual, while there is another to try.
#[derive(Clone, Copy)]
pub enum Allowance {
    /// So many for each digit: the next choice is likely to be quicker than one that needs more.
    PerDigit(usize),
    /// The same, and the square root of the order over the second number: recirculation slows a V-cycle on a large grid.
    PerDigitBySize(usize, usize),
    /// So many, whatever the size.
    Fixed(usize),
    /// The first number, and the square root of the order over the second: a small system is cheap to hand on.
    BySize(usize, usize),
    /// It is given up only when it is stuck.
    Unlimited,
}

impl Allowance {
    pub const MULTILEVEL: Self = Self::Fixed(25);
    const TRANSPORT: Self = Self::PerDigitBySize(15, 12);
    const FACTORS: Self = Self::BySize(30, 4);
    /// For a recovered operator without a preconditioner, ahead of its exact factors.
    pub const BARE: Self = Self::PerDigit(300);
    const EXACT: Self = Self::Fixed(10);
    /// For a preconditioner whose strength is not known: the caller's, a named one, or one of each process's block.
    /// No stronger one follows, and BiCGSTAB's residual may rise for a long time before it falls.
    pub const UNKNOWN: Self = Self::BySize(300, 1);
}

pub struct Row {
    precond: &'static str,
    /// The method and its k, where the row needs its own.
    pub method: Option<Named>,
    applies: fn(&Features, Demand) -> bool,
    pub allowance: Allowance,
    /// Whether it is passed over once exact factors have been tried, and did fit in memory.
    pub only_without_exact_factors: bool,
}

const fn row(precond: &'static str, allowance: Allowance, applies: fn(&Features, Demand) -> bool) -> Row {
    Row { precond, method: None, applies, allowance, only_without_exact_factors: false }
}

/// A method's name and its k.
pub type Named = (&'static str, usize);

/// BiCGSTAB is cheapest while it works. Where it has failed, GMRES cannot break down.
pub const FIRST_METHOD: Named = ("bicgstab", 0);
pub const LATER_METHOD: Named = ("gmres", 40);
/// BiCGSTAB that goes on as BiCGSTAB(4) once it struggles. That takes up to ten times fewer products, and never many more.
pub const FOR_OPERATORS: Named = ("bicgstab", 4);

/// The methods to try where there is only one preconditioner. If the host supplies that or the products, they have been `examined`.
pub fn methods_for_one(
    examined: Option<InverseProperties>,
    suits_cg: bool,
    is_callers: bool,
) -> Vec<(Named, Allowance)> {
    let gmres = if is_callers && examined.is_some() { "fgmres" } else { "gmres" };
    let short_recurrences: &[_] = match examined {
        None => &[(FIRST_METHOD, Allowance::UNKNOWN)],
        Some(inverse) if inverse.varies => &[],
        Some(_) => &[(("cg", 0), Allowance::Unlimited), (FOR_OPERATORS, Allowance::UNKNOWN)]
            [usize::from(!suits_cg)..],
    };
    [short_recurrences, &[40, 300].map(|k| ((gmres, k), Allowance::UNKNOWN))].concat()
}

/// Below this order exact factors cost about as much as an iteration with incomplete ones.
const TINY: usize = 500;
/// Below this one single precision gains nothing, and has less range.
const LEAST_FOR_SINGLE: usize = 1500;
/// Below this one exact factors always fit.
const SMALL: usize = 5000;

fn suits_aggregation(a: &Features) -> bool {
    a.is_general() && a.is_transport()
}

fn suits_single(a: &Features) -> bool {
    suits_aggregation(a) && (a.order() >= LEAST_FOR_SINGLE || a.is_distributed())
}

/// Where the multigrid fails on such a matrix, so do aggregation and ILU(0).
fn is_large_high_order(a: &Features) -> bool {
    a.is_high_order() && (a.order() >= LEAST_FOR_SINGLE || a.is_distributed()) && a.is_transport()
}

fn suits_low_order(a: &Features) -> bool {
    suits_single(a) && a.is_wide_grid()
}

fn takes_cg(a: &Features, demand: Demand) -> bool {
    demand.chooses_method && a.suits_cg()
}

const fn with(method: &'static str, row: Row) -> Row {
    Row { method: Some((method, 0)), ..row }
}

fn suits_ilu(a: &Features, demand: Demand) -> bool {
    a.is_general() && (demand.symmetry || !a.rows().has_zero_diagonal && !is_large_high_order(a))
}

/// Whether it has several unknowns in each cell, which `spread` in one of these ways.
fn is_coupled(a: &Features, demand: Demand, spread: &[Spread]) -> bool {
    !demand.symmetry
        && (a.order() >= TINY || a.is_distributed())
        && a.spread.is_some_and(|own| spread.contains(&own))
}

const ANY_SPREAD: &[Spread] = &[Spread::Little, Spread::OneField, Spread::SeveralFields];

/// `order=?` stands for `order=rcm` if the numbering is scattered.
const TABLE: &[Row] = &[
    with(
        "bicgstab",
        row("block-ilu precision=single", Allowance::PerDigit(10), |a, demand| {
            is_coupled(a, demand, &[Spread::Little])
        }),
    ),
    with(
        "bicgstab",
        row("block-multigrid", Allowance::TRANSPORT, |a, demand| {
            is_coupled(a, demand, &[Spread::SeveralFields])
        }),
    ),
    with("bicgstab", row("cpr", Allowance::PerDigit(15), |a, demand| is_coupled(a, demand, ANY_SPREAD))),
    with(
        "bicgstab",
        row("block-multigrid precision=double", Allowance::TRANSPORT, |a, demand| {
            is_coupled(a, demand, ANY_SPREAD)
        }),
    ),
    with("bicgstab", row("block-ilu", Allowance::FACTORS, |a, demand| is_coupled(a, demand, ANY_SPREAD))),
    with(
        "cg",
        row("multigrid", Allowance::PerDigit(20), |a, demand| {
            (a.is_grid() || suits_low_order(a)) && takes_cg(a, demand)
        }),
    ),
    with(
        "bicgstab",
        row("multigrid", Allowance::TRANSPORT, |a, demand| {
            a.is_grid() || suits_single(a) && a.reaches_far() || suits_low_order(a) && !takes_cg(a, demand)
        }),
    ),
    with(
        "cg",
        row("aggregation precision=single", Allowance::PerDigit(30), |a, demand| {
            suits_single(a) && takes_cg(a, demand) && !a.is_wide_grid()
        }),
    ),
    // Aggregation is slow on anisotropy that is oblique to the mesh.
    with("cg", row("classical", Allowance::PerDigit(60), |a, demand| suits_single(a) && takes_cg(a, demand))),
    with(
        "bicgstab",
        row("aggregation precision=single", Allowance::TRANSPORT, |a, _| suits_single(a) && !a.reaches_far()),
    ),
    with(
        "bicgstab",
        row("classical", Allowance::PerDigit(30), |a, demand| {
            suits_single(a) && !a.is_high_order() && !takes_cg(a, demand)
        }),
    ),
    with(
        "cg",
        row("aggregation", Allowance::PerDigit(30), |a, demand| {
            suits_aggregation(a) && !suits_single(a) && takes_cg(a, demand)
        }),
    ),
    row("aggregation", Allowance::MULTILEVEL, |a, _| {
        (a.is_grid() || suits_aggregation(a)) && !is_large_high_order(a)
    }),
    // Incomplete factors do not see smooth errors, unless the rows are dominant.
    row("direct equilibrate=yes", Allowance::EXACT, |a, demand| {
        a.is_general() && a.order() < TINY && !a.rows().is_dominant && !demand.symmetry
    }),
    row("ilu pivots=repair", Allowance::FACTORS, |a, _| !a.is_general() && !is_large_high_order(a)),
    row("ilu pivots=repair theta=0.9 order=?", Allowance::FACTORS, |a, demand| {
        suits_ilu(a, demand) && a.rows().is_diffusive
    }),
    row("ilu pivots=repair order=?", Allowance::FACTORS, |a, demand| {
        suits_ilu(a, demand) && !a.rows().is_diffusive
    }),
    with(
        "bicgstab",
        row("multigrid upwind=0.9", Allowance::PerDigitBySize(30, 4), |a, _| is_large_high_order(a)),
    ),
    // What follows costs many times as much, unless the system is small.
    with(
        "bicgstab",
        row("ilu levels=1 pivots=repair order=?", Allowance::BySize(50, 2), |a, demand| {
            is_large_high_order(a)
                || a.order() >= SMALL && !demand.symmetry && (a.is_grid() || !a.rows().has_zero_diagonal)
        }),
    ),
    row("ilut drop=1e-3 fill=10 matching=yes equilibrate=yes order=rcm", Allowance::FACTORS, |_, demand| {
        !demand.symmetry
    }),
    // Exact factors that are small, as in two dimensions, cost less than nearly exact ones.
    row("direct equilibrate=yes memory=256", Allowance::EXACT, |_, demand| !demand.symmetry),
    row("ilut drop=1e-6 fill=60 matching=yes equilibrate=yes order=rcm", Allowance::FACTORS, |_, demand| {
        !demand.symmetry
    }),
    Row { only_without_exact_factors: true, ..row("direct equilibrate=yes", Allowance::EXACT, |_, _| true) },
    // Where exact factors do not fit and incomplete ones are unstable, as on indefinite matrices in three
    // dimensions, a long run of BiCG may still get there.
    Row {
        method: Some(("bicg", 0)),
        only_without_exact_factors: true,
        ..row("jacobi", Allowance::Unlimited, |a, demand| demand.chooses_method && a.order() >= SMALL)
    },
];

/// The rows that apply to `a`, whose entries must be stored, and meet the demand, each with its preconditioner. A cell has
/// `block` unknowns, of which the caller may have named the `pressure`.
pub fn automatic(
    a: &Matrix,
    demand: Demand,
    (block, pressure): (usize, Option<usize>),
) -> Result<impl Iterator<Item = (&'static Row, Recipe)>> {
    check_pressure(block, pressure)?;
    let (features, is_distributed) = (Features::new(a, block)?, a.is_distributed());
    let chosen = TABLE.iter().filter_map(move |row| {
        let order = || if features.is_scattered() { " order=rcm" } else { "" };
        let options = || match row.precond.strip_suffix(" order=?") {
            Some(rest) => format!("precond={rest}{}", order()),
            None => format!("precond={}", row.precond),
        };
        (row.applies)(&features, demand)
            .then(|| (row, Recipe::written(&options()).for_cells(block, pressure)))
    });
    // The exact factors of one process's block are not exact.
    let suits = move |family: &Family| {
        family.abilities.lacking(demand.abilities).is_none()
            && !(is_distributed && family.nature == Nature::Exact)
    };
    Ok(chosen.filter(move |(_, recipe)| suits(recipe.family)))
}
