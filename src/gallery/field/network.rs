//! Assembling a matrix from conductances, and the random numbers that place things.

use super::Case;
use crate::error::Result;
use crate::gallery::Csr;
use crate::kernel::{filled, push, reserve};
use std::ops::Range;

/// SplitMix64 (Steele, Lea & Flood, 2014).
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn real(&mut self, range: Range<f64>) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        range.start + (range.end - range.start) * ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn whole(&mut self, range: Range<usize>) -> usize {
        self.real(range.start as f64..range.end as f64) as usize
    }
}

/// Terms of a matrix, which are summed where they meet.
pub struct Network {
    diagonal: Vec<f64>,
    others: Vec<(u32, u32, f64)>,
}

impl Network {
    pub fn new(order: usize) -> Result<Self> {
        Ok(Self { diagonal: filled(order, 0.0)?, others: Vec::new() })
    }

    /// A conductance from an unknown to a fixed value of zero.
    pub fn ground(&mut self, i: usize, conductance: f64) {
        self.diagonal[i] += conductance;
    }

    /// A flow into `to` that carries the value of `from`.
    pub fn carry(&mut self, from: usize, to: usize, flow: f64) -> Result {
        self.diagonal[to] += flow;
        if flow == 0.0 { Ok(()) } else { push(&mut self.others, (to as u32, from as u32, -flow)) }
    }

    pub fn join(&mut self, i: usize, j: usize, conductance: f64) -> Result {
        self.carry(i, j, conductance).and(self.carry(j, i, conductance))
    }

    pub fn diagonal(&self, i: usize) -> f64 {
        self.diagonal[i]
    }

    /// An unknown that nothing touches gets a row of the identity.
    pub fn finish(self, rhs: Vec<f64>, extents: Option<[usize; 3]>) -> Result<Case> {
        let Self { diagonal, others: mut terms } = self;
        reserve(&mut terms, diagonal.len())?;
        terms.extend((0..).zip(&diagonal).map(|(i, value)| (i, i, if *value == 0.0 { 1.0 } else { *value })));
        terms.sort_unstable_by_key(|term| (term.0, term.1, term.2.to_bits()));
        let mut csr = Csr { row_start: filled(diagonal.len() + 1, 0)?, ..Csr::default() };
        for same in terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            push(&mut csr.columns, same[0].1 as i32)?;
            push(&mut csr.values, same.iter().map(|term| term.2).sum())?;
            csr.row_start[same[0].0 as usize + 1] = csr.values.len() as i32;
        }
        Ok(Case { csr, rhs, extents })
    }
}
