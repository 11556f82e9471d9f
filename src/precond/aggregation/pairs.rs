//! Pairwise aggregation (Notay, 2010): each unknown is merged with the free neighbour that it depends on most.

use crate::error::Result;
use crate::kernel::{Rows, push, refill};

/// A coupling is strong if it is at least this share of the strongest in its row.
const STRONG: f64 = 0.25;
/// A row whose diagonal is so many times all else in it is left to the smoother.
const DOMINANT: f64 = 5.0;
const FREE: u32 = u32::MAX;
const LEFT_OUT: u32 = u32::MAX - 1;

#[derive(Default)]
pub struct Pairs {
    /// The aggregate of each unknown; `count()` for one that is left out.
    pub parent: Vec<u32>,
    /// Each aggregate's members, as a linked list.
    first: Vec<u32>,
    next: Vec<u32>,
    /// Where in the row being summed each column is.
    place: Vec<u32>,
}

impl Pairs {
    pub fn count(&self) -> usize {
        self.first.len()
    }

    fn join(&mut self, unknown: usize, aggregate: u32) {
        self.parent[unknown] = aggregate;
        self.next[unknown] = std::mem::replace(&mut self.first[aggregate as usize], unknown as u32);
    }

    /// `sign` gives that of a row's diagonal.
    pub fn choose(&mut self, a: &Rows, sign: impl Fn(usize) -> f64) -> Result {
        let n = a.height();
        refill(&mut self.parent, n, FREE)?;
        refill(&mut self.next, n, FREE)?;
        self.first.clear();
        for i in 0..n {
            let weight = |(j, value): (usize, f64)| value.abs() * if j == i { 1.0 } else { -DOMINANT };
            if a.row(i).map(weight).sum::<f64>() >= 0.0 || a.row(i).len() == 1 {
                self.parent[i] = LEFT_OUT;
            }
        }
        for i in 0..n {
            if self.parent[i] != FREE {
                continue;
            }
            let (mut strongest, mut strongest_free) = ((i, 0.0), (i, 0.0));
            for (j, coupling) in a.row(i).filter(|entry| entry.0 != i).map(|(j, value)| (j, -sign(i) * value))
            {
                if coupling > strongest.1 {
                    strongest = (j, coupling);
                }
                if coupling > strongest_free.1 && self.parent[j] == FREE {
                    strongest_free = (j, coupling);
                }
            }
            let has_partner = strongest_free.1 > STRONG * strongest.1;
            // One that is left over joins its strongest neighbour.
            if !has_partner && self.parent[strongest.0] < LEFT_OUT {
                self.join(i, self.parent[strongest.0]);
                continue;
            }
            push(&mut self.first, FREE)?;
            self.join(i, self.count() as u32 - 1);
            if has_partner {
                self.join(strongest_free.0, self.parent[i]);
            }
        }
        let count = self.count() as u32;
        self.parent.iter_mut().for_each(|parent| *parent = count.min(*parent));
        Ok(())
    }

    /// The Galerkin matrix P'AP: the sums of A's entries over pairs of aggregates. Its columns are in no order.
    pub fn sum(&mut self, a: &Rows, sign: impl Fn(usize) -> f64, coarse: &mut Rows) -> Result {
        let (count, mut entries) = (self.count(), Vec::<(usize, f64)>::new());
        refill(&mut self.place, count + 1, FREE)?;
        coarse.restart(count);
        for &first in &self.first {
            let members =
                std::iter::successors(Some(first), |i| Some(self.next[*i as usize]).filter(|i| *i != FREE));
            for member in members {
                for (j, value) in a.row(member as usize) {
                    let (column, value) = (self.parent[j] as usize, sign(member as usize) * value);
                    match entries.get_mut(self.place[column] as usize) {
                        Some(entry) => entry.1 += value,
                        None => {
                            self.place[column] = entries.len() as u32;
                            entries.push((column, value));
                        }
                    }
                }
            }
            for (column, value) in entries.drain(..) {
                self.place[column] = FREE;
                if column < count {
                    coarse.push(column, value)?;
                }
            }
            coarse.end_row()?;
        }
        Ok(())
    }
}
