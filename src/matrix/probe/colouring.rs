//! New values for a known pattern (Curtis, Powell & Reid, 1974).
//!
//! Columns that share no row may have one colour. The product with the sum of their unit vectors holds all their entries.

use super::{Operator, Probed};
use crate::error::Result;
use crate::kernel::{filled, push};

pub struct Colouring {
    /// The colour of each column.
    colours: Vec<u32>,
    /// For each colour, the rows of its entries and their places in the list of values.
    entries: Groups,
}

/// The (row, entry) pairs of a pattern, sorted into groups.
struct Groups {
    starts: Vec<u32>,
    pairs: Vec<[u32; 2]>,
}

impl Groups {
    /// Puts each entry into one of `count` groups, by its column.
    fn new(
        (starts, columns): (&[i32], &[i32]),
        count: usize,
        group: impl Fn(usize) -> usize,
    ) -> Result<Self> {
        let (mut next, mut pairs) = (filled(count + 2, 0)?, filled(columns.len(), [0; 2])?);
        columns.iter().for_each(|column| next[group(*column as usize) + 2] += 1);
        (1..=count).for_each(|at| next[at + 1] += next[at]);
        for (row, span) in (0..).zip(starts.windows(2)) {
            for entry in span[0] as u32..span[1] as u32 {
                let place = &mut next[group(columns[entry as usize] as usize) + 1];
                pairs[*place as usize] = [row, entry];
                *place += 1;
            }
        }
        next.pop();
        Ok(Self { starts: next, pairs })
    }

    fn get(&self, group: usize) -> &[[u32; 2]] {
        &self.pairs[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

impl Colouring {
    /// Gives each column in turn the first colour that none of its rows has yet.
    pub fn greedy(pattern @ (starts, _): (&[i32], &[i32])) -> Result<Self> {
        let n = starts.len() - 1;
        let (by_column, mut colours) = (Groups::new(pattern, n, |column| column)?, filled(n, 0)?);
        // For each block of 64 colours, a word for each row, whose bits are the colours that the row has.
        let (mut taken, mut count) = (Vec::<Vec<u64>>::new(), 0);
        for (column, colour) in colours.iter_mut().enumerate() {
            let rows = || by_column.get(column).iter().map(|pair| pair[0] as usize);
            let first_free = |(block, words): (usize, &Vec<u64>)| {
                let used = rows().fold(0, |used, row| used | words[row]);
                (used != u64::MAX).then(|| 64 * block + used.trailing_ones() as usize)
            };
            let free = taken.iter().enumerate().find_map(first_free).unwrap_or(64 * taken.len());
            if free == 64 * taken.len() {
                push(&mut taken, filled(n, 0)?)?;
            }
            rows().for_each(|row| taken[free / 64][row] |= 1 << (free % 64));
            (*colour, count) = (free as u32, count.max(free + 1));
        }
        drop(by_column);
        Ok(Self { entries: Groups::new(pattern, count, |column| colours[column] as usize)?, colours })
    }

    pub fn count(&self) -> usize {
        self.entries.starts.len() - 1
    }

    /// The operator's present values, in the order of the pattern.
    pub async fn values(&self, operator: &mut impl Operator) -> Probed<Vec<f64>> {
        let ([mut x, mut image], mut values) =
            (operator.pool().take_several()?, filled(self.entries.pairs.len(), 0.0)?);
        for colour in 0..self.count() {
            x.iter_mut().zip(&self.colours).for_each(|(x, own)| *x = f64::from(*own == colour as u32));
            operator.apply(&x, &mut image).await?;
            self.entries
                .get(colour)
                .iter()
                .for_each(|&[row, entry]| values[entry as usize] = image[row as usize]);
        }
        Ok(values)
    }
}
