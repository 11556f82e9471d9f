//! Reducible and singular systems: decoupled rows, and floating regions, in which the solution has a free constant.

mod decoupled;
mod floating;
mod projection;

pub use decoupled::Decoupled;
pub use floating::FloatingRegions;
pub use projection::Projection;
