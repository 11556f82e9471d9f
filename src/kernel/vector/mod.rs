//! Loops over plain vectors.

mod basis;
mod fused;
mod indexed;
mod rotation;
mod substitution;
#[cfg(test)]
mod twins;

pub use basis::GRAM_BLOCK;
pub use indexed::{MOST_MEMBERS, Membership};
pub use substitution::Substitution;
