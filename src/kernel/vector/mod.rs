//! Loops over plain vectors.

mod basis;
mod fused;
#[cfg(test)]
mod twins;
