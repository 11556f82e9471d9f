//! Loops over plain vectors.

mod basis;
mod fused;
mod indexed;
#[cfg(test)]
mod twins;

pub use indexed::{MOST_MEMBERS, Membership};
