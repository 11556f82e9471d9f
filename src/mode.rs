//! The words that methods and preconditioners share: which solve, on which side.

use crate::options::{Key, Kind, Options};

/// A solve with a preconditioner M = LU or one of its parts. The numbers are those of the C interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// M z = r.
    Whole = 0,
    /// M' z = r.
    WholeTransposed = 1,
    /// L z = r.
    Lower = 2,
    /// L' z = r.
    LowerTransposed = 3,
    /// U z = r.
    Upper = 4,
    /// U' z = r.
    UpperTransposed = 5,
}

impl Mode {
    /// Every mode, in the order of their numbers.
    pub const ALL: [Self; 6] = [
        Self::Whole,
        Self::WholeTransposed,
        Self::Lower,
        Self::LowerTransposed,
        Self::Upper,
        Self::UpperTransposed,
    ];

    /// The solve with the transpose of the same factor.
    pub fn transposed(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    pub(crate) fn needs(self) -> Abilities {
        Abilities { transpose: self as usize % 2 == 1, split: self as usize >= 2 }
    }
}

/// What a preconditioner or operator has, or a method needs, beyond the plain operation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Abilities {
    pub transpose: bool,
    pub split: bool,
}

pub const PROVIDES: &[Key] = &[Key {
    name: "provides",
    kind: Kind::Words(&["none", "transpose", "split"]),
    default: "`none`",
    about: "What a caller's preconditioner or reverse-communication loop has beyond the plain operation.",
}];

impl Abilities {
    pub const ALL: Self = Self { transpose: true, split: true };
    pub const PLAIN: Self = Self { transpose: false, split: false };
    pub const TRANSPOSE: Self = Self { transpose: true, split: false };

    pub fn declared(options: &Options) -> Self {
        let has = |word| options.words("provides").contains(&word);
        Self { transpose: has("transpose"), split: has("split") }
    }

    /// The first of `needed` that is missing here: the word for it, and what it means.
    pub fn lacking(self, needed: Self) -> Option<(&'static str, &'static str)> {
        let transpose = (needed.transpose && !self.transpose).then_some(("transpose", "transposed solves"));
        transpose.or((needed.split && !self.split).then_some(("split", "separate solves with L and U")))
    }
}

/// Where the preconditioner acts: a method works on D = P1^-1 A P2^-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Right,
    Left,
    Split,
    /// Split between the two square roots of a positive definite M, which are never formed.
    Spd,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::Right, Self::Left, Self::Split, Self::Spd];
    pub const NAMES: [&str; 4] = ["right", "left", "split", "spd"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The solves with P1 and P2; `None` is the identity.
    pub fn factors(self) -> (Option<Mode>, Option<Mode>) {
        match self {
            Self::Right | Self::Spd => (None, Some(Mode::Whole)),
            Self::Left => (Some(Mode::Whole), None),
            Self::Split => (Some(Mode::Lower), Some(Mode::Upper)),
        }
    }
}
