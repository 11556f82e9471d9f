//! The preconditioners, a file each. They know nothing of the methods that use them.

mod arrange;
mod block;
mod built;
mod direct;
mod factors;
mod fill;
mod ilu;
mod ilut;
mod jacobi;
mod line;
mod multigrid;
mod pivots;
mod recipe;
mod separable;
mod ssor;
mod stretch;
mod table;
mod triangles;

pub use block::check_pressure;
pub use built::Built;
pub use factors::Solve;
pub use line::TestVectors;
pub use recipe::Recipe;
pub use table::{FAMILIES, Family, Nature, PRECOND_KEYS, Symmetry, refuse_key};
