//! The C boundary. It translates and holds no numerics; `include/ilucg.h` is generated from it.
//!
//! One safety contract covers every function: each pointer is NULL or valid for the length that the
//! header gives, and each handle is NULL or live.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod blocks;
mod callbacks;
mod constants;
mod drivers;
mod files;
mod guard;
mod handle;
mod kept;
mod matrix;
mod network;
mod precond;
mod reverse;
mod solver;
