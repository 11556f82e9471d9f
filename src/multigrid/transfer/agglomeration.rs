//! Moving a vector from a group of processes to its leader, and back.

use crate::error::Result;
use crate::kernel::Real;
use crate::multigrid::level::LevelMatrix;
use crate::network::Halo;

pub struct Agglomeration {
    /// The others lend their rows to the leader.
    pub halo: Halo,
    /// The leader's own rows, which come first in the agglomerated level.
    pub own: Vec<u32>,
    /// The number of processes with rows in a group.
    pub group: usize,
}

/// Both are collective, and take the distributed level and the agglomerated one.
impl Agglomeration {
    pub fn gather<T: Real>(&self, [part, whole]: [&LevelMatrix<T>; 2], from: &[T], to: &mut [T]) -> Result {
        let others = self.halo.fetch(|row| from[part.place(row)].into())?;
        let own = self.own.iter().map(|row| from[part.place(*row as usize)]);
        let values = own.chain(others.iter().map(|value| T::rounded(*value)));
        values.enumerate().for_each(|(row, value)| to[whole.place(row)] = value);
        Ok(())
    }

    pub fn scatter<T: Real>(&self, [part, whole]: [&LevelMatrix<T>; 2], from: &[T], to: &mut [T]) -> Result {
        let value = |row: usize| from[whole.place(row)];
        to.fill(T::zero());
        self.own.iter().enumerate().for_each(|(row, own)| to[part.place(*own as usize)] = value(row));
        let fill = |others: &mut [f64]| {
            (self.own.len()..).zip(others).for_each(|(row, other)| *other = value(row).into())
        };
        self.halo.send_back(fill, |row, value| to[part.place(row)] = T::rounded(value))
    }
}
