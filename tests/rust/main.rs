//! Tests through the Rust API. Each judges a solution by a residual that it computes itself.

mod bad_input;
mod common;
mod dlm;
mod elman;
mod every_method;
mod hard_grids;
mod identities;
mod ilin;
mod layouts;
mod multigrid;
mod options;
mod preconditioners;
mod published;
mod state;
mod transient;
mod ways;
