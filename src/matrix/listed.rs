//! Matrices given as a list of entries (CSR, CSC, coordinates), and the map that makes updates cheap.

use super::indices::{Index, Pattern};
use super::recognize::{grid_shape, has_distance};
use super::{Direction, MOST_UNKNOWNS, Stencil, Stored};
use crate::error::{Error, Result, fail};
use crate::kernel::{Entry, Real, Rows, Shape, Team, Tuned, collected, filled, push};
use std::ops::Range;

/// Marks a slot of our storage that the caller gives no value for.
const ABSENT: u32 = u32::MAX;

/// Rows of a grid filled at a time, so that the caller's values are read from cache seven times over.
const BLOCK: usize = 512;

/// Where each of the caller's values goes.
///
/// The slots of a general matrix are its values; those of a grid are its seven arrays, then its wraps.
pub struct Listing {
    /// For each slot, the first of the caller's entries that belongs there; empty if each is in its place.
    origins: Vec<u32>,
    /// (slot, entry) for entries given again.
    repeats: Vec<(usize, u32)>,
    count: usize,
    base: i64,
    /// The rows of ours ahead of the caller's first, and the caller's entries that point at other processes.
    lead: usize,
    foreign: Vec<u32>,
}

/// For each cell, a bit for each of the seven arrays that has an entry among the `owned` cells of the box.
fn sides_of_cells(shape: Shape, owned: &Range<usize>) -> Result<Vec<u8>> {
    let mut sides = filled(shape.cells(), 0x7f)?;
    for direction in Direction::ALL {
        let (axis, bit) = (direction.axis(), 1 << direction.array());
        let stride = shape.strides()[axis];
        for block in sides.chunks_exact_mut(stride * shape.0[axis]) {
            block[stride * direction.edge(shape)..][..stride].iter_mut().for_each(|sides| *sides &= !bit);
        }
        let outward = match direction.is_upper() {
            true => owned.end.saturating_sub(stride)..owned.end,
            false => owned.start..owned.end.min(owned.start + stride),
        };
        sides[outward].iter_mut().for_each(|sides| *sides &= !bit);
    }
    Ok(sides)
}

impl Listing {
    /// Chooses the storage for `pattern`; its values are still zero.
    pub fn arrange<I: Index>(pattern: &Pattern<I>) -> Result<(Self, Stored)> {
        // Some of the entries most often tell the box. If the rest do not bear that out, all must tell it.
        for is_sampled in [true, false] {
            let Some(shape) = grid_shape(pattern, is_sampled) else { break };
            if let Some(arranged) = Self::on_grid(pattern, shape)? {
                return Ok(arranged);
            }
        }
        Self::in_rows(pattern)
    }

    /// The same for these rows of a `whole` matrix and their own columns. Also returns how many rows of ours come first.
    ///
    /// Rows of a grid that start or end within a plane are stored in whole planes, whose other cells are no unknowns.
    pub fn arrange_part<I: Index>(whole: &Pattern<I>, rows: Range<usize>) -> Result<(Self, Stored, usize)> {
        let (lead, shape) = match grid_shape(whole, true).map(|shape| shape.0) {
            _ if rows.is_empty() => (0, Some([1; 3])),
            Some([line, lines, planes]) if lines > 1 => {
                let unit = if planes > 1 { line * lines } else { line };
                let (lead, count) = (rows.start % unit, (rows.start % unit + rows.len()).div_ceil(unit));
                (
                    lead,
                    (count * unit <= MOST_UNKNOWNS.min(2 * rows.len())).then_some(if planes > 1 {
                        [line, lines, count]
                    } else {
                        [line, count, 1]
                    }),
                )
            }
            _ => (0, None),
        };
        if let Some(shape) = shape.map(Shape)
            && let Some((listing, stored)) =
                Self::on_grid(&whole.block(rows.clone(), lead, shape.cells()), shape)?
        {
            return Ok((listing, stored, lead));
        }
        Self::arrange(&whole.block(rows.clone(), 0, rows.len())).map(|(listing, stored)| (listing, stored, 0))
    }

    pub fn with_foreign(self, foreign: Vec<u32>) -> Self {
        Self { foreign, ..self }
    }

    pub fn foreign_values<T: Real>(&self, values: &[T]) -> impl Iterator<Item = f64> {
        self.foreign.iter().map(|entry| values[*entry as usize].into())
    }

    fn new<I: Index>(pattern: &Pattern<I>, origins: Vec<u32>, repeats: Vec<(usize, u32)>) -> Self {
        Self {
            origins,
            repeats,
            count: pattern.entry_count(),
            base: pattern.base,
            lead: pattern.lead,
            foreign: Vec::new(),
        }
    }

    /// Gives up if an entry's distance from the diagonal is none of this box's, or a quarter join no neighbours.
    fn on_grid<I: Index>(pattern: &Pattern<I>, shape: Shape) -> Result<Option<(Self, Stored)>> {
        let n = shape.cells();
        let mut origins = filled(7 * n, ABSENT)?;
        let (mut repeats, mut wraps) = (Vec::new(), Vec::new());
        let (sides, [_, line, plane]) =
            (sides_of_cells(shape, &pattern.owned)?, shape.strides().map(|stride| stride as isize));
        // The arrays in the order of ascending columns, with their offsets.
        let ascending = [(5, -plane), (3, -line), (1, -1), (0, 0), (2, 1), (4, line), (6, plane)];
        let mut place = |entry: usize, row: usize, column: usize, origins: &mut [u32]| {
            let is_there = |&(array, offset): &(usize, isize)| {
                (row.wrapping_add_signed(offset) == column) & (sides[row] >> array & 1 == 1)
            };
            let arrays =
                ascending.iter().fold(0u32, |arrays, side| arrays | u32::from(is_there(side)) << side.0);
            match arrays.checked_ilog2().map(|array| array as usize * n + row) {
                Some(slot) if origins[slot] == ABSENT => origins[slot] = entry as u32,
                Some(slot) => push(&mut repeats, (slot, entry as u32))?,
                None => push(&mut wraps, (row, column, entry as u32))?,
            }
            Ok::<_, Error>(())
        };
        if let Some(rows) = pattern.rows() {
            for (row, first, columns) in rows {
                // Most rows have just the cell's neighbours, in order, and most cells have all six.
                let offset_of = |column: &I| (pattern.column(*column).wrapping_sub(row)) as i64;
                if sides[row] == 0x7f
                    && columns.len() == 7
                    && (0..7).all(|at| offset_of(&columns[at]) == ascending[at].1 as i64)
                {
                    (0..7).for_each(|at| origins[ascending[at].0 * n + row] = (first + at) as u32);
                    continue;
                }
                let (mut next, mut found) = (0, [ABSENT; 7]);
                for (array, offset) in ascending {
                    let is_next = columns.get(next).is_some_and(|column| offset_of(column) == offset as i64);
                    if is_next && sides[row] >> array & 1 == 1 {
                        (found[array], next) = ((first + next) as u32, next + 1);
                    }
                }
                (0..7).for_each(|array| origins[array * n + row] = found[array]);
                for (at, column) in columns
                    .iter()
                    .map(|column| pattern.column(*column))
                    .enumerate()
                    .skip(next)
                    .filter(|(_, column)| pattern.owned.contains(column))
                {
                    place(first + at, row, column, &mut origins)?;
                }
            }
        } else {
            let mut outcome = Ok(());
            pattern.each(|entry, row, column| {
                place(entry, row, column, &mut origins).unwrap_or_else(|error| outcome = Err(error))
            });
            outcome?;
        }
        if 4 * wraps.len() > pattern.entry_count()
            || !wraps.iter().all(|wrap| has_distance(shape, wrap.0.abs_diff(wrap.1)))
        {
            return Ok(None);
        }
        wraps.sort_unstable();
        wraps.iter().try_for_each(|wrap| push(&mut origins, wrap.2))?;
        let mut stencil = Stencil::zeros(shape)?;
        stencil.wraps = collected(wraps.iter().map(|&(row, column, _)| Entry { row, column, value: 0.0 }))?;
        Ok(Some((Self::new(pattern, origins, repeats), Stored::Grid(stencil))))
    }

    fn in_rows<I: Index>(pattern: &Pattern<I>) -> Result<(Self, Stored)> {
        let n = pattern.order;
        if let Some((starts, columns)) = pattern.as_sorted_rows()? {
            let rows = Rows::from_parts(n, starts, columns, filled(pattern.entry_count(), 0.0)?);
            return Self::general(pattern, Vec::new(), Vec::new(), rows);
        }
        let mut starts = filled(n + 1, 0u32)?;
        pattern.each(|_, row, _| starts[row + 1] += 1);
        (0..n).for_each(|row| starts[row + 1] += starts[row]);
        let (mut columns, mut origins) =
            (filled(pattern.entry_count(), 0)?, filled(pattern.entry_count(), 0)?);
        let mut ends = collected(starts[..n].iter().copied())?;
        pattern.each(|entry, row, column| {
            (columns[ends[row] as usize], origins[ends[row] as usize]) = (column as u32, entry as u32);
            ends[row] += 1;
        });

        // Sort each row and close it up over its repeats.
        let (mut repeats, mut sorted, mut slots) = (Vec::new(), Vec::new(), 0);
        for row in 0..n {
            sorted.clear();
            (starts[row] as usize..ends[row] as usize)
                .try_for_each(|at| push(&mut sorted, (columns[at], origins[at])))?;
            sorted.sort_unstable();
            starts[row] = slots as u32;
            for same in sorted.chunk_by(|a, b| a.0 == b.0) {
                (columns[slots], origins[slots]) = same[0];
                same[1..].iter().try_for_each(|again| push(&mut repeats, (slots, again.1)))?;
                slots += 1;
            }
        }
        starts[n] = slots as u32;
        columns.truncate(slots);
        origins.truncate(slots);
        let rows = Rows::from_parts(n, starts, columns, filled(slots, 0.0)?);
        Self::general(pattern, origins, repeats, rows)
    }

    fn general<I: Index>(
        pattern: &Pattern<I>,
        origins: Vec<u32>,
        repeats: Vec<(usize, u32)>,
        rows: Rows,
    ) -> Result<(Self, Stored)> {
        let tuned = Tuned::new(&rows)?;
        Ok((Self::new(pattern, origins, repeats), Stored::General(rows, tuned)))
    }

    pub fn entry_count(&self) -> usize {
        self.count
    }

    /// Checks the values for `stored`. Returns the size of a typical one.
    pub fn check<T: Real>(&self, team: &Team, values: &[T], stored: &Stored) -> Result<f64> {
        if values.len() != self.count {
            fail!(
                Argument,
                "{} values were given, but the matrix was created with {}",
                values.len(),
                self.count
            );
        }
        let (size, _) = team.survey(values);
        if !size.is_finite()
            && let Some(at) = values.iter().position(|value| !value.is_finite())
        {
            let place = format!("element {}{}", at as i64 + self.base, self.row_of(at, stored));
            return Err(Error::not_finite("values", place, values[at].into()));
        }
        Ok(if size > 0.0 { size.min(f64::MAX) / self.count as f64 } else { 1.0 })
    }

    /// Fills `stored` with values that have been checked.
    pub fn load<T: Real>(&self, team: &Team, values: &[T], stored: &mut Stored) {
        let value = |origin: u32| values.get(origin as usize).map_or(0.0, |value| (*value).into());
        let gather = |slots: &mut [f64], origins: &[u32]| {
            slots.iter_mut().zip(origins).for_each(|(slot, origin)| *slot = value(*origin));
        };
        match stored {
            Stored::General(rows, tuned) => {
                if self.origins.is_empty() && self.foreign.is_empty() {
                    team.convert(rows.values_mut(), 1.0, values);
                } else {
                    team.fill(rows.values_mut(), &|range, slots| gather(slots, &self.origins[range]));
                }
                self.repeats.iter().for_each(|&(slot, origin)| rows.values_mut()[slot] += value(origin));
                tuned.copy_values(rows);
            }
            Stored::Grid(stencil) => {
                let (n, used) = (stencil.shape.cells(), 2 * stencil.dimensions() + 1);
                let mut arrays = stencil.arrays_mut();
                team.fill_several(arrays.each_mut().map(|array| &mut array[..]), &|rows, mut parts| {
                    for start in (0..rows.len()).step_by(BLOCK) {
                        for (part, origins) in parts.iter_mut().zip(self.origins.chunks(n)).take(used) {
                            gather(
                                &mut part[start..rows.len().min(start + BLOCK)],
                                &origins[rows.start + start..],
                            );
                        }
                    }
                });
                self.repeats.iter().for_each(|&(slot, origin)| arrays[slot / n][slot % n] += value(origin));
                stencil
                    .wraps
                    .iter_mut()
                    .zip(&self.origins[7 * n..])
                    .for_each(|(wrap, origin)| wrap.value = value(*origin));
            }
        }
    }

    /// ", in row r" for one of the caller's entries.
    fn row_of(&self, entry: usize, stored: &Stored) -> String {
        let first = self
            .origins
            .iter()
            .position(|origin| *origin as usize == entry)
            .or(self.origins.is_empty().then_some(entry));
        let slot = first.or(self.repeats.iter().find(|again| again.1 as usize == entry).map(|again| again.0));
        let n = stored.order();
        let row = slot.map(|slot| match stored {
            Stored::General(rows, _) => rows.pattern().0.partition_point(|start| *start as usize <= slot) - 1,
            Stored::Grid(stencil) if slot >= 7 * n => stencil.wraps[slot - 7 * n].row,
            Stored::Grid(_) => slot % n,
        });
        row.map_or(String::new(), |row| format!(", in row {}", (row - self.lead) as i64 + self.base))
    }
}
