//! Operators that the host applies itself, by a callback or by reverse communication: what is learned from their products,
//! and when their entries are recovered.

mod diagonal;
mod examine;
mod session;

pub use diagonal::Diagonal;
pub use session::{OperatorState, Session};
