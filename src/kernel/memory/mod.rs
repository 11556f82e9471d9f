//! Memory whose allocation can fail without aborting the host, and work vectors that are used again.

mod buffer;
mod pool;

pub use buffer::{Buffer, collected, ensure_room, filled, push, refill, reserve};
pub use pool::{Pool, Work, lock};
