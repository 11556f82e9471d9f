//! The one list of preconditioners and of their options. It feeds the parser, the manual and the tests.

use super::direct::{Direct, SymmetricPart};
use super::factors::{Factors, Identity};
use super::ilu::Ilu;
use super::ilut::Ilut;
use super::jacobi::Jacobi;
use super::separable::Separable;
use super::ssor::Ssor;
use super::{block, line, multigrid};
use crate::error::{Result, fail};
use crate::kernel::{Buffer, MOST_BLOCK};
use crate::matrix::Stored;
use crate::mode::Abilities;
use crate::multigrid::SMOOTHERS;
use crate::options::{Key, Kind, MOST, Options};
use std::fmt::Display;

pub type Make = fn(&Options, &Stored) -> Result<Box<dyn Factors>>;

/// How near M is to A.
#[derive(Clone, Copy, PartialEq)]
pub enum Nature {
    Identity,
    /// The iterations grow with the size of the system.
    Approximate,
    /// They do not.
    Multilevel,
    /// The nearest separable matrix, solved exactly.
    Separable,
    /// (A + A')/2, solved exactly.
    SymmetricPart,
    Exact,
}

/// When M is symmetric.
#[derive(Clone, Copy, PartialEq)]
pub enum Symmetry {
    Always,
    AsMatrix,
    Never,
}

/// A kind of preconditioner.
pub struct Family {
    pub name: &'static str,
    pub keys: &'static [&'static str],
    pub abilities: Abilities,
    /// About how many solves with it a set-up costs; 0 if it must never be stale.
    pub setup_cost: f64,
    pub nature: Nature,
    pub symmetry: Symmetry,
    /// Allocates it for a matrix; `Factors::factor` then computes it.
    pub(super) make: Make,
}

fn boxed(factors: Result<impl Factors + 'static>) -> Result<Box<dyn Factors>> {
    Ok(Box::new(factors?))
}

const fn family(
    name: &'static str,
    keys: &'static [&'static str],
    abilities: Abilities,
    setup_cost: f64,
    make: Make,
) -> Family {
    Family {
        name,
        keys,
        abilities,
        setup_cost,
        nature: Nature::Approximate,
        symmetry: Symmetry::AsMatrix,
        make,
    }
}

const ILU_KEYS: &[&str] =
    &["inner", "outer", "levels", "theta", "alpha", "pivots", "order", "matching", "equilibrate"];
const ILUT_KEYS: &[&str] = &["drop", "fill", "memory", "order", "matching", "equilibrate"];

pub const FAMILIES: &[Family] = &[
    family("none", &[], Abilities::ALL, 0.0, |_, _| boxed(Ok(Identity)))
        .of(Nature::Identity)
        .symmetric(Symmetry::Always),
    family("jacobi", &[], Abilities::ALL, 1.0, |_, a| boxed(Buffer::zeros(a.order()).map(Jacobi)))
        .symmetric(Symmetry::Always),
    family("ilu", ILU_KEYS, Abilities::ALL, 3.0, |options, a| boxed(Ilu::new(options, a, 0.0))),
    family("milu", ILU_KEYS, Abilities::ALL, 3.0, |options, a| boxed(Ilu::new(options, a, 1.0))),
    family("ic", ILU_KEYS.split_at(7).0, Abilities::ALL, 3.0, |options, a| boxed(Ilu::cholesky(options, a)))
        .symmetric(Symmetry::Always),
    family("ssor", &["omega"], Abilities::ALL, 1.0, |options, a| boxed(Ssor::new(options, a))),
    family("ilut", ILUT_KEYS, Abilities::ALL, 20.0, |options, a| boxed(Ilut::new(options, a)))
        .symmetric(Symmetry::Never),
    family("direct", &["memory", "equilibrate"], Abilities::TRANSPOSE, 30.0, |options, _| {
        boxed(Ok(Direct::new(options)))
    })
    .of(Nature::Exact),
    family("line", &["theta", "bands", "vectors"], Abilities::TRANSPOSE, 5.0, |options, a| {
        line::make(options, a, None)
    }),
    family("separable", &["memory"], Abilities::TRANSPOSE, 10.0, |options, a| {
        boxed(Separable::new(options, a))
    })
    .of(Nature::Separable),
    family("symmetric-part", &["memory"], Abilities::TRANSPOSE, 0.0, |options, _| {
        boxed(Ok(SymmetricPart::new(options)))
    })
    .of(Nature::SymmetricPart)
    .symmetric(Symmetry::Always),
    family("multigrid", &["precision", "smoother", "upwind"], Abilities::PLAIN, 3.0, multigrid::with_grids)
        .of(Nature::Multilevel),
    family(
        "aggregation",
        &["order", "precision", "smoother", "upwind"],
        Abilities::PLAIN,
        3.0,
        multigrid::aggregation,
    )
    .of(Nature::Multilevel),
    family("classical", &["precision", "smoother", "upwind"], Abilities::PLAIN, 3.0, multigrid::classical)
        .of(Nature::Multilevel),
    family("block-jacobi", &["block"], Abilities::PLAIN, 5.0, block::jacobi),
    family("block-ilu", &["block", "precision"], Abilities::PLAIN, 5.0, block::ilu),
    family("block-multigrid", &["block", "precision"], Abilities::PLAIN, 3.0, block::multigrid)
        .of(Nature::Multilevel),
    family("cpr", &["block", "precision", "pressure"], Abilities::PLAIN, 6.0, block::cpr)
        .of(Nature::Multilevel)
        .symmetric(Symmetry::Never),
];

impl Family {
    const fn of(self, nature: Nature) -> Self {
        Self { nature, ..self }
    }

    const fn symmetric(self, symmetry: Symmetry) -> Self {
        Self { symmetry, ..self }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }

    pub fn takes_blocks(&self) -> bool {
        self.keys.contains(&"block")
    }

    /// Refuses `user`, who `needs` more than this family has.
    pub fn check(&self, needs: Abilities, user: &dyn Display) -> Result {
        match self.abilities.lacking(needs) {
            Some((_, what)) => {
                fail!(Option, "{user} needs {what}, which precond={} lacks; use precond=ilu", self.name)
            }
            None => Ok(()),
        }
    }
}

/// Refuses a key that the preconditioner `name` does not take.
pub fn refuse_key(key: &str, name: &str) -> Result {
    let takers: Vec<_> =
        FAMILIES.iter().filter(|family| family.keys.contains(&key)).map(|family| family.name).collect();
    fail!(
        Option,
        "option '{key}' does not apply to precond={name}; it goes with precond={}",
        takers.join(" or ")
    )
}

fn names() -> Vec<&'static str> {
    ["auto"].into_iter().chain(FAMILIES.iter().map(|family| family.name)).chain(["caller"]).collect()
}

pub const PRECOND_KEYS: &[Key] = &[
    Key {
        name: "precond",
        kind: Kind::Name(names),
        default: "`auto`",
        about: "The preconditioner. `caller` asks a reverse-communication loop for its solves.",
    },
    Key {
        name: "inner",
        kind: Kind::Count(0, MOST),
        default: "0",
        about: "On a grid, extra whole diagonals of fill next to the neighbour along axis 2.",
    },
    Key {
        name: "outer",
        kind: Kind::Count(0, MOST),
        default: "0",
        about: "The same next to the neighbour along axis 3.",
    },
    Key { name: "levels", kind: Kind::Count(0, 100), default: "0", about: "Levels of fill, for any matrix." },
    Key {
        name: "theta",
        kind: Kind::Real(0.0, 1.0),
        default: "by preconditioner",
        about: "The share of the dropped fill that is made up for.",
    },
    Key {
        name: "alpha",
        kind: Kind::Real(f64::MIN, f64::MAX),
        default: "0",
        about: "Added to the diagonal before factoring. It is absolute, so it scales with the matrix.",
    },
    Key {
        name: "drop",
        kind: Kind::Real(0.0, 1.0),
        default: "1e-4",
        about: "Threshold ILU drops entries smaller than this times the largest of their row in A.",
    },
    Key {
        name: "fill",
        kind: Kind::Count(0, MOST),
        default: "20",
        about: "It keeps at most so many entries in each row of L and of U, beyond half of A's.",
    },
    Key {
        name: "order",
        kind: Kind::Word(&["natural", "rcm"]),
        default: "`natural`",
        about: "`rcm` factors in the reverse Cuthill-McKee order, which reduces the bandwidth.",
    },
    Key {
        name: "matching",
        kind: Kind::Word(&["no", "yes"]),
        default: "`no`",
        about: "Permutes the rows first, so that large entries come to the diagonal.",
    },
    Key {
        name: "equilibrate",
        kind: Kind::Word(&["no", "yes"]),
        default: "`no`",
        about: "Scales rows and columns first, so that the largest entry of each is near 1.",
    },
    Key {
        name: "omega",
        kind: Kind::Real(0.0, 2.0),
        default: "1",
        about: "The relaxation factor of SSOR, strictly inside its range.",
    },
    Key {
        name: "bands",
        kind: Kind::Word(&["3", "5"]),
        default: "3",
        about: "The diagonals that a line factorization keeps.",
    },
    Key {
        name: "vectors",
        kind: Kind::Words(line::VECTOR_NAMES),
        default: "`const`",
        about: "Its test vectors, up to three; `cyclic3` counts as three.",
    },
    Key {
        name: "memory",
        kind: Kind::Count(1, MOST),
        default: "2048",
        about: "The most MiB that threshold or exact factors may take; in a solver, also the most that [probing](callbacks.md) may.",
    },
    Key {
        name: "precision",
        kind: Kind::Word(&["single", "double"]),
        default: "`single`; for `aggregation` and `block-ilu`, `double`",
        about: "The precision of a multigrid cycle or of block factors. The iteration around it is always in double precision.",
    },
    Key {
        name: "smoother",
        kind: Kind::Word(SMOOTHERS),
        default: "`dilu`",
        about: "The smoother of a multigrid cycle.",
    },
    Key {
        name: "upwind",
        kind: Kind::Real(0.0, 1.0),
        default: "0.5 to 0.75, rising with the order",
        about: "The share of full upwinding in the matrix that a multigrid is built on, where convection has central differences.",
    },
    Key {
        name: "block",
        kind: Kind::CountOrAuto(MOST_BLOCK),
        default: "`auto`",
        about: "The unknowns in each cell of a [coupled system](coupled.md), numbered cell by cell. `auto`: as the matrix was given, or as its full blocks show.",
    },
    Key {
        name: "pressure",
        kind: Kind::CountOrAuto(MOST_BLOCK),
        default: "`auto`",
        about: "Which unknown of a cell, counted from 1, `cpr` takes for the pressure. `auto`: the most diffusive one.",
    },
    Key {
        name: "pivots",
        kind: Kind::Word(&["fail", "repair"]),
        default: "`fail`",
        about: "`repair` replaces a pivot that has lost its size or sign, in Kershaw's manner.",
    },
];
