//! Preconditioned Krylov solvers for large sparse nonsymmetric systems, made for time-stepping codes.
//!
//! ```
//! use ilucg::{Solver, gallery};
//!
//! let first = gallery::bubble([8, 8, 16], 0.0)?;
//! let mut a = first.matrix()?;
//! let mut solver = Solver::new("rtol=1e-8")?;
//! let mut pressure = vec![0.0; a.order()];
//! for step in 0..10 {
//!     let system = gallery::bubble([8, 8, 16], 0.001 * f64::from(step))?;
//!     a.update_stencil(system.arrays())?;
//!     solver.solve(&a, None, &system.rhs, &mut pressure)?;
//!     assert!(solver.statistics().relative_residual <= 1e-8);
//! }
//! # Ok::<(), ilucg::Error>(())
//! ```
//!
//! The same library serves C (`include/ilucg.h`) and Fortran (`include/ilucg_mod.f90`).

// The unit tests leave out the C boundary, so that they need not compile all that it reaches.
#![cfg_attr(test, allow(dead_code, unused_imports))]

mod error;
#[cfg(not(test))]
mod ffi;
pub mod gallery;
pub mod host;
pub mod io;
mod kernel;
mod manual;
mod matrix;
mod method;
mod mode;
mod multigrid;
mod network;
mod options;
mod platform;
mod precond;
mod solver;

pub use error::{Error, Result, Status};
pub use kernel::Real;
pub use manual::option_tables;
pub use matrix::{Apply, Index, Matrix, Summary};
pub use mode::Mode;
pub use network::{Messages, Network, Transport};
pub use precond::Solve;
pub use solver::{Exchange, Monitor, Preconditioner, Request, Solver, Statistics, Sum, Test};

#[cfg(doctest)]
#[doc = include_str!("../docs/install.md")]
struct ManualSamples;
