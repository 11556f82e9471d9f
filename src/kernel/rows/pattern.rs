//! Questions about the pattern of a square matrix whose columns ascend in each row, and its renumbering.

use super::Rows;
use crate::error::Result;
use crate::kernel::{prefetch, push, refill, reserve};
use num_traits::PrimInt;
use std::ops::Range;

/// Folds one more word into a hash.
#[inline]
pub fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Whether an entry and its mirror agree, but for rounding in single precision.
#[inline]
pub fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 5e-7 * (a + b).abs()
}

/// Gives each row of a run the `len` slots of the row before, plus `step`.
#[inline]
pub fn repeat_shifted<T: PrimInt>(slots: &mut [T], len: usize, step: T) {
    let ((first, rest), mut shift) = (slots.split_at_mut(len), step);
    for row in rest.chunks_exact_mut(len.max(1)) {
        row.iter_mut().zip(&*first).for_each(|(slot, first)| *slot = *first + shift);
        shift = shift + step;
    }
}

impl Rows {
    /// How many of these few rows, from the first on, have its offsets from the diagonal.
    #[inline]
    pub fn run_length(&self, rows: Range<usize>) -> usize {
        let span = self.span(rows.start);
        let alike = rows.take_while(|row| self.span(*row).len() == span.len()).count();
        let columns = &self.columns[span.start..][..alike * span.len()];
        let follow = |rows: usize| {
            let columns = &columns[..rows * span.len()];
            columns.iter().zip(&columns[span.len()..]).fold(true, |all, (own, next)| all & (own + 1 == *next))
        };
        if follow(alike) { alike } else { (2..alike).take_while(|rows| follow(*rows)).count() + 1 }
    }

    /// A number that tells this pattern from any other, but for a chance of about 1 in 2^60.
    pub fn fingerprint(&self) -> u64 {
        [&self.starts, &self.columns].into_iter().fold(self.width as u64, |hash, list| {
            let ((eights, rest), mut lanes) = (list.as_chunks::<8>(), [hash; 4]);
            for words in eights {
                (0..4).for_each(|at| {
                    lanes[at] = mix(lanes[at], u64::from(words[2 * at]) | u64::from(words[2 * at + 1]) << 32)
                });
            }
            lanes.into_iter().chain(rest.iter().map(|word| u64::from(*word))).fold(list.len() as u64, mix)
        })
    }

    /// Calls `visit(entry, mirror)` for the entries left of the diagonal, and those right of it that have no mirror,
    /// for as long as it returns true. The rows come in order, so each row's mirrors are met from left to right.
    #[inline(always)]
    fn each_pair(
        &self,
        cursors: &mut Vec<u32>,
        mut visit: impl FnMut(usize, Option<usize>) -> bool,
    ) -> Result<bool> {
        refill(cursors, self.height(), 0)?;
        for i in 0..self.height() {
            let (span, mut below) = (self.span(i), 0);
            for (entry, &j) in
                (span.start..).zip(&self.columns[span.clone()]).take_while(|entry| (*entry.1 as usize) < i)
            {
                let (mut at, end) = (cursors[j as usize] as usize, self.starts[j as usize + 1] as usize);
                while at < end && (self.columns[at] as usize) < i {
                    if !visit(at, None) {
                        return Ok(false);
                    }
                    at += 1;
                }
                let has_mirror = at < end && self.columns[at] as usize == i;
                if !visit(entry, has_mirror.then_some(at)) {
                    return Ok(false);
                }
                (cursors[j as usize], below) = ((at + usize::from(has_mirror)) as u32, below + 1);
            }
            let has_diagonal = below < span.len() && self.columns[span.start + below] as usize == i;
            cursors[i] = (span.start + below + usize::from(has_diagonal)) as u32;
        }
        Ok(cursors
            .iter()
            .zip(&self.starts[1..])
            .all(|(at, end)| (*at as usize..*end as usize).all(|at| visit(at, None))))
    }

    /// Calls `visit(entry, mirror)` once for each pair a_ij and a_ji off the diagonal.
    pub fn each_mirrored_pair(&self, cursors: &mut Vec<u32>, mut visit: impl FnMut(usize, usize)) -> Result {
        self.each_pair(cursors, |entry, mirror| {
            mirror.into_iter().for_each(|mirror| visit(entry, mirror));
            true
        })
        .map(drop)
    }

    /// Whether A = A', but for rounding in single precision.
    pub fn is_symmetric(&self, cursors: &mut Vec<u32>) -> Result<bool> {
        self.each_pair(cursors, |entry, mirror| {
            is_near(self.values[entry], mirror.map_or(0.0, |mirror| self.values[mirror]))
        })
    }

    /// Sets a_ji beside each a_ij off the diagonal.
    pub fn find_mirrors(&self, mirrors: &mut Vec<f64>, cursors: &mut Vec<u32>) -> Result {
        refill(mirrors, self.values.len(), 0.0)?;
        let exchange = |entry: usize, mirror: Option<usize>| {
            mirror.inspect(|&mirror| {
                (mirrors[entry], mirrors[mirror]) = (self.values[mirror], self.values[entry])
            });
            true
        };
        self.each_pair(cursors, exchange).map(drop)
    }

    /// Takes the pattern of `a` with its unknowns numbered breadth first, and leaves each row's entries in their order.
    /// `old` and `new` then give each numbering from the other.
    pub fn renumber_breadth_first(&mut self, a: &Self, old: &mut Vec<u32>, new: &mut Vec<u32>) -> Result {
        let (n, unseen) = (a.height(), u32::MAX);
        assert_eq!(n, a.width);
        refill(new, n, unseen)?;
        refill(old, n + 1, 0)?;
        self.restart(n);
        reserve(&mut self.starts, n)?;
        reserve(&mut self.columns, a.columns.len())?;
        refill(&mut self.values, a.columns.len(), 0.0)?;
        let (mut found, mut seed) = (0, 0);
        for next in 0..n {
            if next == found {
                seed += new[seed..].iter().position(|new| *new == unseen).expect("a row is left");
                (old[found], new[seed], found) = (seed as u32, found as u32, found + 1);
            }
            // The rows come from all over memory, so one that is soon due is asked for now.
            prefetch(&a.columns, a.starts[old[found.min(next + 12) - 1] as usize] as usize);
            prefetch(&a.starts, old[found.min(next + 24) - 1] as usize);
            self.columns.extend(a.columns[a.span(old[next] as usize)].iter().map(|&column| {
                let (number, is_new) =
                    (new[column as usize].min(found as u32), new[column as usize] == unseen);
                (old[found], new[column as usize], found) = (column, number, found + usize::from(is_new));
                number
            }));
            self.starts.push(self.columns.len() as u32);
        }
        old.truncate(n);
        Ok(())
    }

    /// Gives each row the `values` that go with its `old` row in `a`.
    pub fn gather_rows(&mut self, a: &Self, values: &[f64], old: &[u32]) {
        for (i, row) in old.iter().enumerate() {
            old.get(i + 12).inspect(|due| prefetch(values, a.starts[**due as usize] as usize));
            // A short row takes some values too many, which those after it overwrite. A fixed length is copied faster.
            let (from, to) = (a.span(*row as usize), self.span(i));
            match (values[from.start..].first_chunk::<8>(), self.values[to.start..].first_chunk_mut()) {
                (Some(from), Some(values)) if to.len() <= 8 => *values = *from,
                _ => self.values[to].copy_from_slice(&values[from]),
            }
        }
    }

    /// Gives two matrices the patterns of its strict triangles, with zeros.
    pub fn split_pattern(&self, lower: &mut Self, upper: &mut Self) -> Result {
        for half in [&mut *lower, upper] {
            half.restart(self.width);
            reserve(&mut half.starts, self.height())?;
        }
        for i in 0..self.height() {
            let columns = &self.columns[self.span(i)];
            let below = columns.iter().take_while(|j| (**j as usize) < i).count();
            let above = below + usize::from(columns.get(below) == Some(&(i as u32)));
            for (half, columns) in [(&mut *lower, &columns[..below]), (upper, &columns[above..])] {
                columns.iter().try_for_each(|column| push(&mut half.columns, *column))?;
                half.starts.push(half.columns.len() as u32);
            }
        }
        [lower, upper].into_iter().try_for_each(|half| refill(&mut half.values, half.columns.len(), 0.0))
    }

    /// Makes this a copy of `a`.
    pub fn copy_from(&mut self, a: &Self) -> Result {
        self.restart(a.width);
        self.append(a)
    }

    /// Adds the rows of `a`, which has the same width.
    pub fn append(&mut self, a: &Self) -> Result {
        assert_eq!(self.width, a.width);
        let before = self.columns.len() as u32;
        Self::end_at(self.columns.len() + a.columns.len())?;
        reserve(&mut self.starts, a.height())?;
        reserve(&mut self.columns, a.columns.len())?;
        reserve(&mut self.values, a.columns.len())?;
        self.columns.extend(&a.columns);
        self.values.extend(&a.values);
        self.starts.extend(a.starts[1..].iter().map(|start| before + start));
        Ok(())
    }
}
