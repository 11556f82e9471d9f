//! Whether an x is the answer, and what the caller is told if none is.
//!
//! A recurrence only estimates its residual; `system/stopping.rs` ends it by that estimate. All that is here rests on
//! b - A x computed afresh.

mod ending;
mod restart;
mod scaled;
mod status;

pub use ending::Ending;
pub use restart::Restarts;
pub use scaled::ScaledTests;
pub use status::FinalCheck;
