//! The one list of methods. It feeds the options, the manual and the tests.

use crate::mode::Side::{self, Left, Right, Split};
use crate::options::ALL;

/// The file that a method runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recurrence {
    Cgnr,
    Cgne,
    Bicgstab,
    Gmres,
}

/// What the driver must know of a method.
#[derive(Debug, PartialEq)]
pub struct Method {
    pub name: &'static str,
    pub recurrence: Recurrence,
    /// The sides it admits, the default first.
    pub sides: &'static [Side],
    /// The least k and the default, if the method has a k.
    pub k: Option<(usize, usize)>,
    /// Work vectors beyond x and r: so many, and so many more for each of the k.
    pub vectors: (usize, usize),
    /// Whether its own residual never rises, so that a short plateau already means a stall.
    pub is_monotone: bool,
    /// Options that only this method and its like take.
    pub keys: &'static [&'static str],
}

const EVERY_FACTOR: &[Side] = &[Right, Left, Split];

const fn method(
    name: &'static str,
    recurrence: Recurrence,
    sides: &'static [Side],
    vectors: usize,
) -> Method {
    Method { name, recurrence, sides, k: None, vectors: (vectors, 0), is_monotone: false, keys: &[] }
}

impl Method {
    const fn with_k(self, least: usize, default: usize, vectors_each: usize) -> Self {
        Self { k: Some((least, default)), vectors: (self.vectors.0, vectors_each), ..self }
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
        matches!(self.recurrence, Recurrence::Cgnr | Recurrence::Cgne)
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
    method("bicgstab", Bicgstab, EVERY_FACTOR, 5),
    method("gmres", Gmres, EVERY_FACTOR, 5).with_k(1, 30, 1).monotone(),
];
