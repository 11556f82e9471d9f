//! When an iteration stops, and what the caller is told.

mod ending;
mod rule;

pub use ending::Ending;
pub use rule::{Budget, Rule, StoppingTest};
