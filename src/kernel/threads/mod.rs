//! The threads that kernels run on.

mod shared;
mod team;
mod workers;

pub(super) use shared::Shared;
pub use team::Team;
