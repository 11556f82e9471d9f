//! Loops over plain vectors.

mod basis;
mod fused;
mod indexed;
#[cfg(test)]
mod reference;
mod rotation;
mod substitution;

pub use basis::GRAM_BLOCK;
pub use indexed::{MOST_MEMBERS, Membership};
pub use substitution::Substitution;
