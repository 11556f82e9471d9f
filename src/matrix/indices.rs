//! A caller's index arrays, checked and read as a list of (row, column).

use super::MOST_UNKNOWNS;
use crate::error::{Result, fail};
use crate::kernel::collected;
use std::ops::Range;

/// `i32` or `i64`.
pub trait Index: Copy + Into<i64> {}

impl Index for i32 {}
impl Index for i64 {}

/// The places of a matrix's entries, in the caller's order.
pub struct Pattern<'a, I> {
    pub order: usize,
    pub base: i64,
    /// What the caller calls our column 0, our number for the caller's first row, and the columns that count.
    pub origin: i64,
    pub lead: usize,
    is_part: bool,
    pub owned: Range<usize>,
    form: Form<'a, I>,
}

#[derive(Clone, Copy)]
enum Form<'a, I> {
    Compressed { starts: &'a [I], others: &'a [I], by_column: bool },
    Coordinates { rows: &'a [I], columns: &'a [I] },
}

pub fn check_order(n: usize) -> Result {
    if !(1..=MOST_UNKNOWNS).contains(&n) {
        fail!(Argument, "n is {n}; it must be from 1 to {MOST_UNKNOWNS}");
    }
    Ok(())
}

pub fn check_entry_count(count: usize) -> Result {
    if count > MOST_UNKNOWNS {
        fail!(Argument, "{count} entries are more than the limit of {MOST_UNKNOWNS}");
    }
    Ok(())
}

pub fn check_base(base: i32) -> Result<i64> {
    if base != 0 && base != 1 {
        fail!(Argument, "base is {base}; it must be 0 (indices as in C) or 1 (as in Fortran)");
    }
    Ok(base.into())
}

/// The names of the two index arrays of compressed storage.
pub fn compressed_names(by_column: bool) -> (&'static str, &'static str) {
    if by_column { ("column_start", "rows") } else { ("row_start", "columns") }
}

/// Checks the n + 1 starts of compressed storage, and returns the number of entries.
pub fn count_entries<I: Index>(name: &str, starts: &[I], base: i32) -> Result<usize> {
    let base = check_base(base)?;
    check_order(starts.len().saturating_sub(1))?;
    let start = |at: usize| starts[at].into();
    if start(0) != base {
        fail!(Argument, "{name} begins with {}, but base is {base}; the two must be equal", start(0));
    }
    if let Some(at) = (1..starts.len()).find(|&at| start(at) < start(at - 1)) {
        let place = at as i64 + base;
        fail!(Argument, "{name} decreases from {} to {} at element {place}", start(at - 1), start(at));
    }
    let count = usize::try_from(start(starts.len() - 1) - base).unwrap_or(usize::MAX);
    check_entry_count(count).map(|()| count)
}

fn check_range<I: Index>(name: &str, indices: &[I], order: usize, base: i64) -> Result {
    let last = order as i64 - 1 + base;
    // The extremes are found at the speed of memory; only a fault needs its place.
    let Some(&first) = indices.first() else { return Ok(()) };
    let (least, most) = indices.iter().fold((first, first), |(least, most), index| {
        (
            if (*index).into() < least.into() { *index } else { least },
            if (*index).into() > most.into() { *index } else { most },
        )
    });
    let is_outside = |index: &I| !(base..=last).contains(&(*index).into());
    if (is_outside(&least) || is_outside(&most))
        && let Some(at) = indices.iter().position(is_outside)
    {
        let (index, place) = (indices[at].into(), at as i64 + base);
        let hint = if index == base - 1 || index == last + 1 { "; are base and n right?" } else { "" };
        fail!(Argument, "{name} holds {index} at element {place}, out of the range {base} to {last}{hint}");
    }
    Ok(())
}

impl<'a, I: Index> Pattern<'a, I> {
    fn new(order: usize, base: i64, form: Form<'a, I>) -> Self {
        Self { order, base, origin: base, lead: 0, is_part: false, owned: 0..order, form }
    }

    /// Compressed rows from `first` on, of a matrix of this order. The starts must have been checked.
    pub fn rows_of_whole(starts: &'a [I], others: &'a [I], base: i64, first: usize, order: usize) -> Self {
        Self { lead: first, ..Self::new(order, base, Form::Compressed { starts, others, by_column: false }) }
    }

    /// Of those rows, the entries in these `columns`, as a matrix of this order in which they come `lead` rows down.
    pub fn block(&self, columns: Range<usize>, lead: usize, order: usize) -> Self {
        let origin = self.base + columns.start as i64 - lead as i64;
        Self {
            order,
            base: self.base,
            origin,
            lead,
            is_part: true,
            owned: lead..lead + columns.len(),
            form: self.form,
        }
    }

    /// Calls `visit(entry, row, column)` for their other entries, and refuses one that is out of range.
    pub fn each_outside(
        &self,
        columns: Range<usize>,
        mut visit: impl FnMut(usize, usize, usize) -> Result,
    ) -> Result {
        const CHUNK: usize = 64;
        let Form::Compressed { starts, others, .. } = self.form else { return Ok(()) };
        let plain = |index: &I| (*index).into().wrapping_sub(self.base) as usize;
        // An index outside makes one of these differences wrap around.
        let margins = |index: &I| {
            plain(index).wrapping_sub(columns.start) | columns.end.wrapping_sub(1).wrapping_sub(plain(index))
        };
        let reaches_out =
            |(_, chunk): &(_, &[I])| chunk.iter().fold(0, |all, index| all | margins(index)) > usize::MAX / 2;
        for (first, chunk) in (0..).step_by(CHUNK).zip(others.chunks(CHUNK)).filter(reaches_out) {
            let mut row = starts.partition_point(|start| plain(start) <= first) - 1;
            for (entry, index) in (first..).zip(chunk).filter(|(_, index)| !columns.contains(&plain(index))) {
                if plain(index) >= self.order {
                    let (index, place) = ((*index).into(), entry as i64 + self.base);
                    fail!(
                        Argument,
                        "columns holds {index} at element {place}, but there are {} rows in all",
                        self.order
                    );
                }
                row += starts[row + 1..].iter().take_while(|start| plain(start) <= entry).count();
                visit(entry, self.lead + row, plain(index))?;
            }
        }
        Ok(())
    }

    pub fn compressed(starts: &'a [I], others: &'a [I], base: i32, by_column: bool) -> Result<Self> {
        let (starts_name, others_name) = compressed_names(by_column);
        let count = count_entries(starts_name, starts, base)?;
        if others.len() != count {
            fail!(Argument, "{others_name} has {} elements, but {starts_name} counts {count}", others.len());
        }
        let (order, base) = (starts.len() - 1, base.into());
        check_range(others_name, others, order, base)?;
        Ok(Self::new(order, base, Form::Compressed { starts, others, by_column }))
    }

    pub fn coordinates(order: usize, rows: &'a [I], columns: &'a [I], base: i32) -> Result<Self> {
        let base = check_base(base)?;
        check_order(order)?;
        check_entry_count(rows.len())?;
        if rows.len() != columns.len() {
            fail!(Argument, "rows has {} elements, but columns has {}", rows.len(), columns.len());
        }
        check_range("rows", rows, order, base)?;
        check_range("columns", columns, order, base)?;
        Ok(Self::new(order, base, Form::Coordinates { rows, columns }))
    }

    pub fn entry_count(&self) -> usize {
        match self.form {
            Form::Compressed { others, .. } => others.len(),
            Form::Coordinates { rows, .. } => rows.len(),
        }
    }

    /// For compressed rows: each row with its first entry, and its columns as the caller counts them.
    pub fn rows(&self) -> Option<impl Iterator<Item = (usize, usize, &'a [I])>> {
        let Form::Compressed { starts, others, by_column: false } = self.form else { return None };
        let (base, rows) = (self.base, (self.lead..).zip(starts.windows(2)));
        let plain = move |index: I| (index.into() - base) as usize;
        Some(rows.map(move |(row, ends)| (row, plain(ends[0]), &others[plain(ends[0])..plain(ends[1])])))
    }

    /// If `len` compressed rows from `row` on are those `distance` before them, moved along the diagonal: how many entries lie between.
    #[inline(always)]
    pub fn repeats(&self, row: usize, len: usize, distance: usize) -> Option<usize> {
        let Form::Compressed { starts, others, .. } = self.form else { return None };
        let (own, before) =
            (starts.get(row - self.lead..=row - self.lead + len)?, &starts[row - self.lead - distance..]);
        let [first, last, earlier] =
            [own[0], own[len], before[0]].map(|start| (start.into() - self.base) as usize);
        // An index out of range is refused elsewhere, so the low halves tell.
        let are_ahead = |list: &[I], before: &[I], by: usize| {
            let excess =
                |(index, before): (&I, &I)| (*index).into().wrapping_sub((*before).into()) as u32 ^ by as u32;
            list.iter().zip(before).map(excess).fold(0, |odd, excess| odd | excess) == 0
        };
        (are_ahead(own, before, first - earlier)
            && are_ahead(&others[first..last], &others[earlier..], distance))
        .then_some(first - earlier)
    }

    /// The starts and the columns from 0, if these are compressed rows whose columns ascend.
    pub fn as_sorted_rows(&self) -> Result<Option<(Vec<u32>, Vec<u32>)>> {
        let Form::Compressed { starts, others, by_column: false } = self.form else { return Ok(None) };
        if self.is_part {
            return Ok(None);
        }
        let plain = |list: &[I]| collected(list.iter().map(|index| ((*index).into() - self.base) as u32));
        let (starts, columns) = (plain(starts)?, plain(others)?);
        // They ascend if every descent in the whole list is from one row to the next.
        let descents =
            columns.iter().zip(columns.iter().skip(1)).map(|(a, b)| u32::from(a >= b)).sum::<u32>();
        let is_descent = |ends: &&[u32]| {
            0 < ends[0] && ends[0] < ends[1] && columns[ends[0] as usize - 1] >= columns[ends[0] as usize]
        };
        Ok((starts.windows(2).filter(is_descent).count() == descents as usize).then_some((starts, columns)))
    }

    /// Does as `each` for some of the entries, or for all if they are few.
    pub fn some(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let (plain, count) = (|index: I| (index.into() - self.base) as usize, self.entry_count());
        if count <= 2000 {
            return self.each(visit);
        }
        for entry in (0..16).chain(super::sample(count, 300)).chain(count - 16..count) {
            let (row, column) = match self.form {
                Form::Compressed { starts, others, by_column } => {
                    let line = starts.partition_point(|start| plain(*start) <= entry) - 1;
                    if by_column {
                        (plain(others[entry]), line)
                    } else {
                        (self.lead + line, self.column(others[entry]))
                    }
                }
                Form::Coordinates { rows, columns } => (plain(rows[entry]), plain(columns[entry])),
            };
            if self.owned.contains(&column) {
                visit(entry, row, column);
            }
        }
    }

    #[inline]
    pub fn column(&self, index: I) -> usize {
        index.into().wrapping_sub(self.origin) as usize
    }

    /// Calls `visit(entry, row, column)` for each entry, all counted from 0.
    #[inline]
    pub fn each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let plain = |index: I| (index.into() - self.base) as usize;
        match self.form {
            Form::Compressed { starts, others, by_column } => {
                for (line, ends) in starts.windows(2).enumerate() {
                    for (entry, &other) in (plain(ends[0])..).zip(&others[plain(ends[0])..plain(ends[1])]) {
                        let (row, column) = if by_column {
                            (plain(other), line)
                        } else {
                            (self.lead + line, self.column(other))
                        };
                        if self.owned.contains(&column) {
                            visit(entry, row, column);
                        }
                    }
                }
            }
            Form::Coordinates { rows, columns } => {
                (0..rows.len()).for_each(|entry| visit(entry, plain(rows[entry]), plain(columns[entry])));
            }
        }
    }
}
