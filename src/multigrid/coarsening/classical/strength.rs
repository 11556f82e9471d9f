//! The strength of connection: i depends strongly on j if c_ij >= theta max_k c_ik.

use crate::error::Result;
use crate::kernel::{collected, filled, push, reserve};
use crate::multigrid::level::Graph;
use crate::multigrid::parameters::classical::THETA;

/// A list of unknowns for each unknown.
pub struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    #[inline(always)]
    pub fn of(&self, i: usize) -> impl ExactSizeIterator<Item = usize> {
        self.items[self.starts[i] as usize..self.starts[i + 1] as usize].iter().map(|item| *item as usize)
    }

    pub fn transposed(&self) -> Result<Self> {
        let (n, mut items) = (self.starts.len() - 1, filled(self.items.len(), 0)?);
        let mut starts = filled(n + 2, 0u32)?;
        self.items.iter().for_each(|j| starts[*j as usize + 2] += 1);
        (2..n + 2).for_each(|j| starts[j] += starts[j - 1]);
        for i in 0..n {
            for j in self.of(i) {
                items[starts[j + 1] as usize] = i as u32;
                starts[j + 1] += 1;
            }
        }
        starts.pop();
        Ok(Self { starts, items })
    }
}

pub struct Strength {
    /// For each unknown, those on which it depends strongly.
    pub strong: Lists,
    /// Whether each is left to the smoother. Those depend on none, and none on them.
    pub is_out: Vec<bool>,
}

impl Strength {
    pub fn of(a: &impl Graph) -> Result<Self> {
        let is_out = collected((0..a.order()).map(|i| a.is_left_to_smoother(i)))?;
        let (mut starts, mut items, mut row) = (vec![0], Vec::new(), filled(a.longest_row() + 1, (0, 0.0))?);
        reserve(&mut starts, a.order())?;
        reserve(&mut items, 3 * a.order())?;
        for i in 0..a.order() {
            let (mut count, mut most) = (0, 0.0);
            a.each::<false>(i, |j, value| {
                let coupling = if j == i || is_out[i] || is_out[j] { 0.0 } else { a.unit() * value };
                (row[count], most) = ((j as u32, coupling), if coupling > most { coupling } else { most });
                count += usize::from(coupling > 0.0);
            });
            let least = THETA * most;
            row[..count]
                .iter()
                .filter(|entry| entry.1 >= least)
                .try_for_each(|entry| push(&mut items, entry.0))?;
            starts.push(items.len() as u32);
        }
        Ok(Self { strong: Lists { starts, items }, is_out })
    }
}
