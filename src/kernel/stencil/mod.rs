//! Loops over five- and seven-point stencils: products, triangular sweeps, and the passes of a multigrid cycle.

mod compensated;
mod cycle;
mod level;
#[cfg(test)]
mod level_reference;
mod product;
#[cfg(test)]
mod reference;
mod smoother;
mod sweep;
mod transfer;

pub use cycle::Vectors;
pub use level::{GridLevel, Merging, padded};
pub use product::{Diagonal, MOST_DIAGONALS};
pub use sweep::Triangle;
pub use transfer::Pick;
