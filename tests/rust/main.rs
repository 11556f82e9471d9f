//! Tests through the Rust API. Each judges a solution by a residual that it computes itself.

mod aggregation;
mod bad_input;
mod c_boundary;
#[cfg(feature = "cli")]
mod command;
mod common;
mod diffusion;
mod distributed;
mod dlm;
mod elman;
mod energies;
mod every_method;
mod field;
mod files;
mod hard_grids;
mod hard_inputs;
mod identities;
mod ilin;
mod layouts;
mod manual;
mod multigrid;
mod network;
mod norms;
mod options;
mod preconditioners;
mod properties;
mod published;
mod ranks;
mod real_matrices;
mod right_answers;
mod singular;
mod state;
mod transient;
mod vessels;
mod ways;
mod wide_grids;
