//! The one list of methods. It feeds the options, the manual and the tests.

use super::gcr::Variant;
use crate::mode::Side::{self, Left, Right, Spd, Split};
use crate::options::{ALL, Key, Kind};

/// The file that a method runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recurrence {
    Cgnr,
    Cgne,
    Bicgstab,
    BicgstabL,
    Gmres { is_flexible: bool },
    Iom,
    Cg,
    Cr,
    Gcr(Variant),
    Axel,
    Gcg,
    Orthores,
    Diom,
    Chebyshev,
    Hybrid,
    Broyden,
    Bicg,
    Cgs,
    Richardson,
}

/// What the driver must know of a method.
#[derive(Debug, PartialEq)]
pub struct Method {
    pub name: &'static str,
    pub recurrence: Recurrence,
    /// The sides it admits, the default first.
    pub sides: &'static [Side],
    /// The k that it has unless told otherwise, and if it takes the option, the least.
    pub k: usize,
    pub least_k: Option<usize>,
    pub most_k: usize,
    /// Work vectors beyond x and r: so many, and so many more for each of the k.
    pub vectors: (usize, usize),
    /// Whether its own residual never rises, so that a short plateau already means a stall.
    pub is_monotone: bool,
    /// Options that only this method and its like take.
    pub keys: &'static [&'static str],
}

const EVERY_FACTOR: &[Side] = &[Right, Left, Split];
const EVERY_SIDE: &[Side] = &[Right, Left, Split, Spd];
/// With a symmetric preconditioner these two are the same iteration.
const SYMMETRIC: &[Side] = &[Right, Spd];

const fn method(
    name: &'static str,
    recurrence: Recurrence,
    sides: &'static [Side],
    vectors: usize,
) -> Method {
    Method {
        name,
        recurrence,
        sides,
        k: 0,
        least_k: None,
        most_k: ALL,
        vectors: (vectors, 0),
        is_monotone: false,
        keys: &[],
    }
}

impl Method {
    const fn with_k(self, least: usize, default: usize, vectors_each: usize) -> Self {
        Self { least_k: Some(least), ..self.keeping(default, vectors_each) }
    }

    const fn up_to(self, most_k: usize) -> Self {
        Self { most_k, ..self }
    }

    const fn keeping(self, k: usize, vectors_each: usize) -> Self {
        Self { k, vectors: (self.vectors.0, vectors_each), ..self }
    }

    const fn with_keys(self, keys: &'static [&'static str]) -> Self {
        Self { keys, ..self }
    }

    const fn monotone(self) -> Self {
        Self { is_monotone: true, ..self }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        METHODS.iter().find(|method| method.name == name)
    }

    /// Whether this is one of the six variants, whose preconditioner is incomplete LU unless another is named.
    pub fn is_dlm(&self) -> bool {
        self.name.starts_with("dlm")
    }

    /// Whether the solver keeps this method's y from call to call.
    pub fn retains_y(&self) -> bool {
        self.is_dlm() && self.recurrence == Recurrence::Cgne
    }

    pub fn needs_transpose(&self) -> bool {
        matches!(self.recurrence, Cgnr | Cgne | Bicg)
    }

    pub fn needs_symmetric_matrix(&self) -> bool {
        matches!(self.recurrence, Cg | Cr)
    }

    /// Whether it minimises the error in the norm of a symmetric definite A.
    pub fn has_energy_norm(&self) -> bool {
        matches!(self.recurrence, Cg)
    }

    pub fn needs_symmetric_part(&self) -> bool {
        self.recurrence == Gcg
    }

    /// The work vectors to allocate ahead. A method that keeps every direction takes more as it goes.
    pub fn vectors_for(&self, k: usize) -> usize {
        self.vectors.0 + self.vectors.1 * if k == ALL { 30 } else { k.min(200) }
    }
}

use Recurrence::*;

pub const METHODS: &[Method] = &[
    method("dlm1", Cgnr, &[Right], 7),
    method("dlm2", Cgnr, &[Left], 7),
    method("dlm3", Cgnr, &[Split], 7),
    method("dlm4", Cgne, &[Right], 7),
    method("dlm5", Cgne, &[Left], 7),
    method("dlm6", Cgne, &[Split], 7),
    method("cg", Cg, SYMMETRIC, 3),
    method("cr", Cr, SYMMETRIC, 5),
    method("cgnr", Cgnr, EVERY_SIDE, 7),
    method("cgne", Cgne, EVERY_SIDE, 7),
    method("gcr", Gcr(Variant::Gcr), EVERY_SIDE, 5).with_k(0, ALL, 3).monotone(),
    method("orthomin", Gcr(Variant::Orthomin), EVERY_SIDE, 5).with_k(0, 1, 3).monotone(),
    method("mr", Gcr(Variant::Orthomin), EVERY_SIDE, 5).monotone(),
    method("orthodir", Gcr(Variant::Orthodir), EVERY_SIDE, 6).with_k(1, ALL, 3).monotone(),
    method("lsgcr", Axel, EVERY_FACTOR, 3).keeping(ALL, 2).monotone(),
    method("axel", Axel, EVERY_FACTOR, 3).with_k(1, 2, 2).monotone(),
    method("gcg", Gcg, SYMMETRIC, 4),
    method("orthores", Orthores, EVERY_FACTOR, 4).with_k(1, ALL, 2),
    method("fom", Iom, EVERY_FACTOR, 5).keeping(ALL, 1),
    method("iom", Iom, EVERY_FACTOR, 35).with_k(1, 5, 0),
    method("dfom", Diom, EVERY_FACTOR, 4).keeping(ALL, 2),
    method("diom", Diom, EVERY_FACTOR, 4).with_k(1, 5, 2),
    method("chebyshev", Chebyshev, EVERY_FACTOR, 16).with_keys(&["d", "c2"]),
    method("hybrid", Hybrid, EVERY_FACTOR, 24).with_k(1, 3, 0).with_keys(&["first", "steps"]),
    method("broyden", Broyden, &[Right], 2).keeping(ALL, 2),
    method("bicgstab", Bicgstab, EVERY_FACTOR, 5),
    method("bicgstabl", BicgstabL, EVERY_FACTOR, 5).with_k(1, 4, 2).up_to(8),
    method("gmres", Gmres { is_flexible: false }, EVERY_FACTOR, 5).with_k(1, 30, 1).monotone(),
    method("fgmres", Gmres { is_flexible: true }, &[Right], 5).with_k(1, 30, 2).monotone(),
    method("bicg", Bicg, EVERY_FACTOR, 7),
    method("cgs", Cgs, EVERY_FACTOR, 6),
    method("richardson", Richardson, EVERY_FACTOR, 2),
];

pub const METHOD_KEYS: &[Key] = &[
    Key {
        name: "d",
        kind: Kind::Real(f64::MIN, f64::MAX),
        default: "adaptive",
        about: "The centre of an ellipse around the preconditioned spectrum, which then stays fixed.",
    },
    Key {
        name: "c2",
        kind: Kind::Real(f64::MIN, f64::MAX),
        default: "0",
        about: "The square of the distance from d to that ellipse's foci; negative for a tall one.",
    },
    Key {
        name: "first",
        kind: Kind::Word(&["gcr", "fom", "iom"]),
        default: "`gcr`",
        about: "The method that opens the hybrid. `iom` takes k.",
    },
    Key { name: "steps", kind: Kind::Count(1, 200), default: "10", about: "The steps of that opening." },
];
