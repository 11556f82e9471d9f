//! The loops where the time goes, by the storage that they serve, and what they run on.
//!
//! Every function offered here is safe. The tests hold a plain reference version of each tuned loop.
#![allow(clippy::redundant_locals, reason = "a closure's own copy of an address can stay in a register")]
#![allow(unsafe_code)]

mod blocks;
mod memory;
mod order;
#[cfg(test)]
mod reference;
mod rows;
mod shape;
mod simd;
mod slices;
mod stencil;
mod threads;
mod vector;

pub(crate) use blocks::by_size;
pub use blocks::{Blocks, Fill, MOST_BLOCK, inverse};
pub use memory::{Buffer, Pool, Work, collected, ensure_room, filled, lock, push, refill, reserve};
pub use order::{greater, lesser, middle, peak, power_near};
pub use rows::{Diagonals, Rows, Tuned, is_near, mix};
pub use shape::{Entry, Shape};
pub use simd::{INSTRUCTION_SETS, Real, inlined, prefetch};
pub use slices::{NONE, PivotRule, Schedule, SlicedLevel};
pub use stencil::{Diagonal, GridLevel, Merging, Pick, Triangle, Vectors, padded};
pub use threads::Team;
pub use vector::{GRAM_BLOCK, MOST_MEMBERS, Membership, Substitution};
