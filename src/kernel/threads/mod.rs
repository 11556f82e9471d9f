//! The threads that kernels run on, and their floating-point mode.

mod float_mode;
mod openmp;
mod team;
mod workers;

pub use float_mode::{FloatMode, out_of_line};
pub(super) use team::Shared;
pub use team::Team;
