//! The loops where the time goes, and what they run on: memory, vector instructions and threads.
//!
//! Every function offered here is safe. The tests hold a plain twin of each tuned loop.
#![allow(clippy::redundant_locals, reason = "a closure's own copy of an address can stay in a register")]
#![allow(unsafe_code)]

mod basis;
mod buffer;
mod cycle;
mod float_mode;
mod fused;
mod grid;
mod level;
#[cfg(test)]
mod level_twins;
mod pool;
mod product;
mod quads;
mod rows;
mod simd;
mod smoother;
mod sweep;
mod team;
mod transfer;
#[cfg(test)]
mod twins;
mod workers;

pub use buffer::{Buffer, collected, filled, push, refill, reserve};
pub use cycle::Vectors;
pub use float_mode::{FloatMode, out_of_line};
pub use grid::{Entry, Shape};
pub use level::{Level, Merging, padded};
pub use pool::{Pool, Work, lock};
pub use product::Diagonal;
pub use quads::Quads;
pub use rows::Rows;
pub use simd::Real;
pub use sweep::Triangle;
pub use team::{MOST_THREADS, Team};
pub use transfer::Pick;
