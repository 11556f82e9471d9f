//! The pattern of a triangle in SLAP's compressed lines, which may be rows or columns.

use crate::columns::Arrays;
use crate::fortran::{Int, array_mut, store_if_writable};
use crate::memory::{gathered, with_room};
use ilucg::Real;

/// Both count from 1. A line's diagonal entry comes first.
pub struct Triangle {
    starts: Vec<Int>,
    indices: Vec<Int>,
}

/// The caller's count of entries, and arrays of starts, indices and values.
pub struct Destination<T>(pub *mut Int, pub *mut Int, pub *mut Int, pub *mut T);

impl Triangle {
    /// Of the entries for which `place(row, column)` gives (line, index along it).
    pub fn new<T: Real>(arrays: &Arrays<T>, place: impl Fn(usize, usize) -> Option<(usize, usize)>) -> Self {
        let mut keys = with_room(arrays.values().len() << u32::from(arrays.is_symmetric));
        let key = |(line, index): (usize, usize)| {
            (line as u64) << 32 | u64::from(index != line) << 31 | index as u64 & 0x7fff_ffff
        };
        arrays.each(|_, row, column| keys.extend(place(row, column).map(key)));
        keys.sort_unstable();
        keys.dedup();
        let mut before = 0;
        let starts = gathered((0..=arrays.n.max(0) as u64).map(|line| {
            before += keys[before..].iter().take_while(|key| **key >> 32 < line).count();
            before as Int + 1
        }));
        Self {
            starts,
            indices: gathered(keys.iter().map(|key| ((key & 0x7fff_ffff) as Int).wrapping_add(1))),
        }
    }

    /// Where an entry lies, if it is there.
    pub fn find(&self, line: usize, index: usize) -> Option<usize> {
        let ends = self.starts.get(line..line + 2)?;
        (ends[0] as usize - 1..ends[1] as usize - 1).find(|at| self.indices[*at] as usize == index + 1)
    }

    /// Writes the pattern, and `value(line, index)` for each entry. Returns the values.
    pub unsafe fn store<'a, T: Real>(
        &self,
        to: Destination<T>,
        value: impl Fn(usize, usize) -> f64,
    ) -> &'a mut [T] {
        let count = self.indices.len() as Int;
        // SAFETY: the crate's contract.
        let values = unsafe {
            store_if_writable(to.0, count);
            array_mut(to.1, self.starts.len() as Int).copy_from_slice(&self.starts);
            array_mut(to.2, count).copy_from_slice(&self.indices);
            array_mut(to.3, count)
        };
        for (line, ends) in self.starts.windows(2).enumerate() {
            let span = ends[0] as usize - 1..ends[1] as usize - 1;
            for (stored, index) in values[span.clone()].iter_mut().zip(&self.indices[span]) {
                *stored = T::rounded(value(line, (*index as usize).wrapping_sub(1)));
            }
        }
        values
    }
}
