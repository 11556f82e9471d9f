//! The one list of preconditioners and of their options. It feeds the parser, the manual and the tests.

use super::factors::{Factors, Identity};
use super::ilu::Ilu;
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::mode::Abilities;
use crate::options::{Key, Kind, MOST, Options};

type Make = fn(&Options, &Stored) -> Result<Box<dyn Factors>>;

/// A kind of preconditioner.
pub struct Family {
    pub name: &'static str,
    pub keys: &'static [&'static str],
    pub abilities: Abilities,
    /// About how many solves with it a set-up costs.
    pub setup_cost: f64,
    /// Allocates it for a matrix; `Factors::factor` then computes it.
    pub(super) make: Make,
}

fn boxed(factors: Result<impl Factors + 'static>) -> Result<Box<dyn Factors>> {
    Ok(Box::new(factors?))
}

pub const FAMILIES: &[Family] = &[
    Family {
        name: "none",
        keys: &[],
        abilities: Abilities::ALL,
        setup_cost: 0.0,
        make: |_, _| boxed(Ok(Identity)),
    },
    Family {
        name: "ilu",
        keys: &["inner", "outer", "levels", "theta", "alpha", "pivots"],
        abilities: Abilities::ALL,
        setup_cost: 3.0,
        make: |options, a| boxed(Ilu::new(options, a, 0.0)),
    },
    Family {
        name: "multigrid",
        keys: &["precision"],
        abilities: Abilities::PLAIN,
        setup_cost: 3.0,
        make: super::multigrid::make,
    },
];

impl Family {
    pub fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }

    /// Refuses `user`, who `needs` more than this family has.
    pub fn check(&self, needs: Abilities, user: &str) -> Result {
        match self.abilities.lacking(needs) {
            Some((_, what)) => {
                fail!(Option, "{user} needs {what}, which precond={} lacks; use precond=ilu", self.name)
            }
            None => Ok(()),
        }
    }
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
        name: "precision",
        kind: Kind::Word(&["single", "double"]),
        default: "`single`",
        about: "The precision of a multigrid cycle. The iteration around it is always in double precision.",
    },
    Key {
        name: "pivots",
        kind: Kind::Word(&["fail", "repair"]),
        default: "`fail`",
        about: "`repair` replaces a pivot that has lost its size or sign, in Kershaw's manner.",
    },
];
