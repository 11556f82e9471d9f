//! A level with what ties it to the next.

use crate::error::Result;
use crate::kernel::{Entry, Level, Merging, Real, Shape, Team, Vectors};

/// The share of the dropped fill's size that is added to the smoother's pivots. Without it, incomplete LU
/// overshoots on errors that oscillate across a weakly coupled axis.
const DAMPING: f64 = 0.1;

/// A coupling around a periodic axis.
#[derive(Clone, Copy)]
pub struct Wrap {
    pub cell: [usize; 3],
    pub other: [usize; 3],
    pub coupling: f64,
}

pub struct Tier<T> {
    pub level: Level<T>,
    pub wraps: Vec<Wrap>,
    /// The same by index. The smoother sees only their share of the diagonal, which is in the sink.
    pub links: Vec<Entry<T>>,
    /// Empty on the last tier.
    pub merging: [Merging; 3],
}

impl<T: Real> Tier<T> {
    pub fn new(shape: Shape) -> Result<(Self, Vectors<T>)> {
        let (level, [f, z, w]) = Level::zeros(shape)?;
        Ok((
            Self { level, wraps: Vec::new(), links: Vec::new(), merging: Default::default() },
            Vectors { f, z, w },
        ))
    }

    /// Readies the smoother, once the next tier has been made from this one.
    pub fn factor(&mut self, team: &Team) -> Result {
        let padded = self.level.padded();
        self.links.clear();
        crate::kernel::reserve(&mut self.links, self.wraps.len())?;
        for wrap in &self.wraps {
            let link = Entry {
                row: padded.index(wrap.cell),
                column: padded.index(wrap.other),
                value: T::rounded(wrap.coupling),
            };
            self.level.sink[link.row] += link.value;
            self.links.push(link);
        }
        team.factor_level(&mut self.level, DAMPING);
        Ok(())
    }

    /// Adds `sign` times the wraps' terms to f, as the kernels know nothing of them.
    pub fn move_wraps(&self, sign: T, vectors: &mut Vectors<T>) {
        self.links.iter().for_each(|link| vectors.f[link.row] += sign * link.value * vectors.z[link.column]);
    }
}
