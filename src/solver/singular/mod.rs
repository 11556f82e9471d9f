//! Systems that fall apart: unknowns that are coupled to nothing, and regions that float.

mod balance;
mod lone;
mod projection;

pub use balance::Balance;
pub use lone::Lone;
pub use projection::Projection;
