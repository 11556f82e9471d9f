//! Tests through the Rust API. Each judges a solution by a residual that it computes itself.

mod bad_input;
mod common;
mod dlm;
mod hard_grids;
mod layouts;
mod multigrid;
mod options;
mod state;
mod transient;
mod ways;
