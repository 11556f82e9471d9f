//! Matrices given as a list of entries (CSR, CSC, coordinates), and the map that makes updates cheap.

use super::indices::{Index, Pattern};
use super::origins::{ABSENT, Origins};
use super::recognize::{grid_shape, has_distance};
use super::{Direction, MOST_UNKNOWNS, Stencil, Stored};
use crate::error::{Error, Result, fail};
use crate::kernel::{Entry, Real, Rows, Shape, Team, Tuned, collected, filled, inlined, push};
use std::ops::Range;

/// Where each of the caller's values goes.
///
/// The slots of a general matrix are its values, and those of a grid its seven arrays.
pub struct Listing {
    /// The first of the caller's entries that belongs in each of a grid's slots.
    on_grid: Origins,
    /// The same for its wraps; or for a general matrix's slots, and then empty if each is in its place.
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
            on_grid: Origins::default(),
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
        let (mut on_grid, mut repeats, mut wraps) = (Origins::default(), Vec::new(), Vec::new());
        let (sides, [_, line, plane]) =
            (sides_of_cells(shape, &pattern.owned)?, shape.strides().map(|stride| stride as isize));
        let offsets = [0, -1, 1, -line, line, -plane, plane];
        // Returns whether the entry is the first in a slot.
        let mut place = inlined(
            #[inline(always)]
            |entry: usize, row: usize, column: usize, origins: &mut [u32; 7]| {
                let arrays = (0..7).fold(0, |arrays, array| {
                    arrays | u8::from(row.wrapping_add_signed(offsets[array]) == column) << array
                });
                match (arrays & sides[row]).checked_ilog2().map(|array| array as usize) {
                    Some(array) if origins[array] == ABSENT => origins[array] = entry as u32,
                    Some(array) => {
                        return push(&mut repeats, (array * n + row, entry as u32)).map(|()| false);
                    }
                    None => return push(&mut wraps, (row, column, entry as u32)).map(|()| false),
                }
                Ok::<_, Error>(true)
            },
        );
        if let Some(rows) = pattern.rows() {
            // How many rows in a row have had a slot for each entry, and the first that has no origins yet.
            let (mut plain, mut next) = (0, 0);
            for (row, first, columns) in rows {
                if row < next {
                    continue;
                }
                // Most lines are like that of the plane before, or the line before; and else most rows like the row before.
                let repeats = inlined(
                    #[inline(always)]
                    |len: usize, distance: usize| {
                        let is_alike = distance <= plain
                            && sides[row..]
                                .iter()
                                .zip(&sides[row - distance..][..len])
                                .fold(true, |all, (own, before)| all & (own == before));
                        is_alike
                            .then(|| pattern.repeats(row, len, distance))
                            .flatten()
                            .map(|by| [len, distance, by])
                    },
                );
                let repeat = match sides[row] >> 1 & 1 {
                    0 => repeats(line as usize, plane as usize)
                        .or_else(|| repeats(line as usize, line as usize)),
                    _ => repeats(1, 1),
                };
                if let Some(repeat @ [len, ..]) = repeat {
                    on_grid.repeat(repeat)?;
                    (plain, next) = (plain + len, row + len);
                    continue;
                }
                let (mut found, mut is_plain) = ([ABSENT; 7], true);
                for (entry, column) in (first..).zip(columns.iter().map(|column| pattern.column(*column))) {
                    is_plain &= pattern.owned.contains(&column) && place(entry, row, column, &mut found)?;
                }
                on_grid.push(row, found)?;
                plain = if is_plain { plain + 1 } else { 0 };
            }
        } else {
            let (mut found, mut outcome) = (filled(n, [ABSENT; 7])?, Ok(()));
            pattern.each(|entry, row, column| {
                place(entry, row, column, &mut found[row]).map_or_else(|error| outcome = Err(error), drop)
            });
            outcome?;
            found.into_iter().enumerate().try_for_each(|(row, found)| on_grid.push(row, found))?;
        }
        if 4 * wraps.len() > pattern.entry_count()
            || !wraps.iter().all(|wrap| has_distance(shape, wrap.0.abs_diff(wrap.1)))
        {
            return Ok(None);
        }
        wraps.sort_unstable();
        let origins = collected(wraps.iter().map(|wrap| wrap.2))?;
        let mut stencil = Stencil::zeros(shape)?;
        stencil.wraps = collected(wraps.iter().map(|&(row, column, _)| Entry { row, column, value: 0.0 }))?;
        Ok(Some((Self { on_grid, ..Self::new(pattern, origins, repeats) }, Stored::Grid(stencil))))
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
                let (n, is_flat) = (stencil.shape.cells(), stencil.dimensions() < 3);
                let mut arrays = stencil.arrays_mut();
                let gather = if is_flat { Origins::gather::<T, 5> } else { Origins::gather::<T, 7> };
                gather(&self.on_grid, team, values, arrays.each_mut().map(|array| &mut array[..]));
                self.repeats.iter().for_each(|&(slot, origin)| arrays[slot / n][slot % n] += value(origin));
                stencil
                    .wraps
                    .iter_mut()
                    .zip(&self.origins)
                    .for_each(|(wrap, origin)| wrap.value = value(*origin));
            }
        }
    }

    /// ", in row r" for one of the caller's entries.
    fn row_of(&self, entry: usize, stored: &Stored) -> String {
        let listed = self.origins.iter().position(|origin| *origin as usize == entry);
        let repeated = self.repeats.iter().find(|again| again.1 as usize == entry).map(|again| again.0);
        let row = match stored {
            Stored::General(rows, _) => {
                let slot = listed
                    .or(repeated)
                    .or((self.origins.is_empty() && self.foreign.is_empty()).then_some(entry));
                slot.map(|slot| rows.pattern().0.partition_point(|start| *start as usize <= slot) - 1)
            }
            Stored::Grid(a) => listed
                .map(|wrap| a.wraps[wrap].row)
                .or(repeated.map(|slot| slot % stored.order()))
                .or_else(|| self.on_grid.row_of(entry)),
        };
        row.map_or(String::new(), |row| format!(", in row {}", (row - self.lead) as i64 + self.base))
    }
}
