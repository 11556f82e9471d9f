//! Statuses, and the error that pairs one with its cause.

use std::fmt::Display;

/// Why a call did not succeed. The numbers are those of the C interface, where 0 is success.
///
/// Positive: the solve ended unconverged, with a finite x. Negative: nothing was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// `maxiter` iterations were done; x is the last iterate.
    IterationLimit = 1,
    /// The recurrence met a zero divisor; x is no worse than it came in.
    Breakdown = 2,
    /// The residual stopped falling; x is no worse than it came in.
    Stagnation = 3,
    /// The residual grew without bound; x is no worse than it came in.
    Divergence = 4,
    /// The monitor, or an early finish, stopped the solve; x is the last iterate.
    Stopped = 5,
    /// A bad argument, or a call out of order.
    Argument = -1,
    /// A bad option, or a combination that cannot work.
    Option = -2,
    /// NaN or infinity in the input.
    NotFinite = -3,
    /// The preconditioner could not be built.
    Preconditioner = -4,
    /// A callback reported failure.
    Callback = -5,
    /// Memory ran out.
    Memory = -6,
    /// A file or a saved state could not be read or written.
    File = -7,
    /// A fault in this library.
    Internal = -8,
}

impl Status {
    /// What processes can tell each other, the gravest first.
    pub(crate) const BY_GRAVITY: [Self; 9] = [
        Self::Internal,
        Self::Argument,
        Self::Option,
        Self::NotFinite,
        Self::Memory,
        Self::File,
        Self::Callback,
        Self::Preconditioner,
        Self::Stopped,
    ];

    /// The number that C and Fortran callers see.
    pub fn code(self) -> i32 {
        self as i32
    }

    /// Whether a solve that ended so has still written an x.
    pub fn has_iterate(self) -> bool {
        self.code() > 0
    }
}

/// A status with a message that gives the cause, the place and what to try.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    status: Status,
    message: String,
    row: Option<u32>,
    is_over_budget: bool,
}

impl Error {
    /// An error of this kind with this message.
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), row: None, is_over_budget: false }
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The row, from 0, in which a preconditioner could not be built.
    pub fn row(&self) -> Option<usize> {
        self.row.map(|row| row as usize)
    }

    pub(crate) fn in_row(self, row: usize) -> Self {
        Self { row: Some(row as u32), ..self }
    }

    pub(crate) fn out_of_memory(bytes: u128) -> Self {
        Self::new(Status::Memory, format!("out of memory: could not allocate {bytes} bytes"))
    }

    /// Memory that was not asked for, because the option `memory` forbids it.
    pub(crate) fn over_budget(message: String) -> Self {
        Self { is_over_budget: true, ..Self::new(Status::Memory, message) }
    }

    pub(crate) fn is_over_budget(&self) -> bool {
        self.is_over_budget
    }

    pub(crate) fn not_finite(array: &str, place: impl Display, value: f64) -> Self {
        Self::new(Status::NotFinite, format!("{array} holds {value} at {place}; every value must be finite"))
    }
}

/// Why a preconditioner could not be built.
pub(crate) enum Fault {
    /// Something went wrong in this row, of our numbering. The text follows the row's name.
    InRow(usize, String),
    Other(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Fault {
    pub fn status(&self) -> Status {
        if let Self::Other(error) = self { error.status() } else { Status::Preconditioner }
    }
}

/// The result of a call into this library.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// Names a position for C and Fortran readers alike, where the caller's base is not known.
pub(crate) fn position(noun: &str, index: usize) -> String {
    format!("{noun} {index} ({} counting from 1)", index + 1)
}

/// Returns early with an [`Error`] of the given [`Status`].
macro_rules! fail {
    ($status:ident, $($message:tt)+) => {
        return Err($crate::error::Error::new($crate::error::Status::$status, format!($($message)+)).into())
    };
}
pub(crate) use fail;
