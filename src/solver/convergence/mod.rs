//! Whether an x is the answer, and what the caller is told if none is.
//!
//! A recurrence only estimates its residual; `system/stopping.rs` ends it by that estimate. All that is here rests on
//! b - A x computed afresh.

mod ending;
mod errors;
mod measures;
mod restart;
mod status;
mod units;

pub use ending::Ending;
pub use errors::ErrorTests;
pub use restart::Restarts;
pub use status::FinalCheck;
pub use units::KnownFields;
