//! All that depends on the operating system or the processor's control registers.
#![allow(unsafe_code)]

mod float_mode;
pub mod openmp;
mod pages;
mod process;

pub use float_mode::{FloatMode, out_of_line};
pub use pages::{Block, prefer_huge_pages};
pub use process::last_level_cache;
