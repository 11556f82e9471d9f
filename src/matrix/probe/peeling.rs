//! Probing rows of any pattern, by peeling an invertible Bloom lookup table (Goodrich & Mitzenmacher, 2011).
//!
//! A round splits the columns into random classes, and applies A to each class twice: with ones, and with a distinct code
//! for each column. For a row and a class that gives a cell (sum a_ij, sum a_ij code_j). If the cell holds one entry, the
//! ratio of the two is that column's code. Subtracting the entry from the row's other cells may leave more with one.

use super::{Obstacle, Operator, Probed, TestProduct, listing};
use crate::error::Result;
use crate::kernel::{Buffer, Rows, collected, push, reserve};

const MOST_ROUNDS: usize = 16;
const MOST_CLASSES: usize = 160;
/// Rounding leaves at most this in a cell, beside the row's largest entry.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// No further round is made for cells that are this small beside it.
const NEGLIGIBLE: f64 = 1e-11;
/// A code can be read only if the operator is linear to this.
const LINEARITY: f64 = 1e-13;
/// A copy is of use while at most one row in so many is unresolved.
const UNRESOLVED_SHARE: usize = 4;

pub fn can_read_codes(test: &TestProduct) -> bool {
    test.nonlinearity <= LINEARITY
}

fn classes_for(entries: usize) -> usize {
    (entries / 2 + 3).min(MOST_CLASSES)
}

/// About how many products rows of so many `entries` take: the last two entries must be separated in each of n rows.
pub fn cost(n: usize, entries: usize) -> usize {
    let (classes, pairs) = (classes_for(entries), (n * entries * entries / 2).max(1) as f64);
    2 * classes * (pairs.log(classes as f64).ceil() as usize).max(4)
}

fn hash(word: u64) -> u64 {
    let word = (word ^ word >> 31).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// A code is a number in [1, 2). Its leading bits are the column's number, scrambled so that neighbours get distant codes.
/// The other bits are random, so that a mean of codes is no code.
#[derive(Clone, Copy)]
struct Codes {
    bits: u32,
}

impl Codes {
    /// An odd number, and its inverse modulo 2^32.
    const SCRAMBLE: [u32; 2] = [0x9e37_79b9, 0x144c_bc89];

    fn scramble(self, number: u32, direction: usize) -> u32 {
        number.wrapping_mul(Self::SCRAMBLE[direction]) & u32::MAX >> (32 - self.bits)
    }

    fn of(self, column: u32) -> f64 {
        // The random part lies in the middle half of its range, so that rounding does not carry into the leading bits.
        let (rest, leading) = (52 - self.bits, u64::from(self.scramble(column, 0)));
        f64::from_bits(
            1f64.to_bits() | leading << rest | ((1 << (rest - 2)) + (hash(column.into()) >> (65 - rest))),
        )
    }

    fn column(self, code: f64) -> u32 {
        self.scramble((code.to_bits() >> (52 - self.bits)) as u32, 1)
    }
}

/// A split of the columns.
#[derive(Clone, Copy)]
struct Round {
    number: u16,
    classes: u16,
}

impl Round {
    fn class(self, column: u32) -> u16 {
        (((hash(u64::from(self.number + 1) << 32 | u64::from(column)) >> 32) * u64::from(self.classes)) >> 32)
            as u16
    }
}

/// What the entries found so far leave of a row's two sums over a class.
#[derive(Clone, Copy)]
struct Cell {
    round: Round,
    class: u16,
    sums: [f64; 2],
}

/// One row's entries, and its cells that those do not explain.
#[derive(Default)]
struct Row {
    entries: Vec<(u32, f64)>,
    cells: Vec<Cell>,
}

impl Row {
    fn size(&self) -> f64 {
        let values =
            self.entries.iter().map(|entry| entry.1).chain(self.cells.iter().map(|cell| cell.sums[0]));
        values.fold(0.0, crate::kernel::peak)
    }

    fn has_cell_over(&self, limit: f64) -> bool {
        self.cells.iter().any(|cell| cell.sums[0].abs().max(cell.sums[1].abs()) > limit)
    }

    /// Adds the cells of a new round, less the entries found before.
    fn add_round(&mut self, round: Round, codes: Codes, sums: impl Iterator<Item = [f64; 2]>) {
        let first = self.cells.len();
        self.cells.extend((0..).zip(sums).map(|(class, sums)| Cell { round, class, sums }));
        for &(column, value) in &self.entries {
            let sums = &mut self.cells[first + usize::from(round.class(column))].sums;
            *sums = [sums[0] - value, sums[1] - value * codes.of(column)];
        }
    }

    /// Takes out each entry that is alone in a cell, until none is. Drops the cells that are then empty.
    fn peel(&mut self, codes: Codes, order: usize) {
        let rounding = ROUNDING * self.size();
        let single_entry = |&Cell { round, class, sums: [value, coded] }: &Cell| {
            let column = codes.column(coded / value);
            let is_alone = (column as usize) < order
                && (coded - value * codes.of(column)).abs() <= rounding
                && round.class(column) == class;
            (is_alone && value.abs() > 8.0 * rounding).then_some((column, value))
        };
        // Each entry empties a cell. The bound stops rounding errors from doing so for ever.
        for _ in 0..self.cells.len() + 1 {
            self.cells.retain(|cell| cell.sums[0].abs().max(cell.sums[1].abs()) > rounding);
            let before = self.entries.len();
            for at in (0..self.cells.len()).rev() {
                let Some((column, value)) = single_entry(&self.cells[at]) else { continue };
                let (code, mut latest) = (codes.of(column), (u16::MAX, 0));
                for cell in &mut self.cells {
                    if cell.round.number != latest.0 {
                        latest = (cell.round.number, cell.round.class(column));
                    }
                    if cell.class == latest.1 {
                        cell.sums = [cell.sums[0] - value, cell.sums[1] - value * code];
                    }
                }
                self.entries.push((column, value));
            }
            if self.entries.len() == before {
                break;
            }
        }
    }
}

/// Rows, stored one after another.
#[derive(Default)]
struct Table {
    /// Each row's number, and where its entries and its cells end.
    rows: Vec<(u32, [usize; 2])>,
    entries: Vec<(u32, f64)>,
    cells: Vec<Cell>,
}

impl Table {
    fn push(&mut self, number: u32, row: &Row) -> Result {
        reserve(&mut self.entries, row.entries.len())?;
        reserve(&mut self.cells, row.cells.len())?;
        self.entries.extend(&row.entries);
        self.cells.extend(&row.cells);
        push(&mut self.rows, (number, [self.entries.len(), self.cells.len()]))
    }

    /// Copies the row at this place, and returns its number.
    fn read(&self, at: usize, row: &mut Row) -> u32 {
        let ((number, ends), starts) =
            (self.rows[at], at.checked_sub(1).map_or([0; 2], |at| self.rows[at].1));
        self.entries[starts[0]..ends[0]].clone_into(&mut row.entries);
        self.cells[starts[1]..ends[1]].clone_into(&mut row.cells);
        number
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.entries[..]) + size_of_val(&self.cells[..])
    }
}

/// `known`, with its `wrong` rows found anew; and those of them that could not be. `entries` is the length of a typical row.
pub async fn correct(
    operator: &mut impl Operator,
    known: Rows,
    wrong: &[u32],
    entries: usize,
    test: &TestProduct,
) -> Probed<(Rows, Vec<u32>)> {
    let n = operator.pool().vector_len();
    if wrong.is_empty() {
        return Ok((known, Vec::new()));
    }
    let (mut open, mut done, mut row) = (Table::default(), Table::default(), Row::default());
    wrong.iter().try_for_each(|number| open.push(*number, &row))?;
    let (codes, is_linear) = (Codes { bits: n.next_power_of_two().ilog2().max(1) }, can_read_codes(test));
    let (mut classes, mut images, mut unresolved) = (classes_for(entries), Vec::new(), wrong.len());
    let for_matrix = listing::bytes(known.values().len() + wrong.len() * entries);

    for number in 0..if is_linear { MOST_ROUNDS as u16 } else { 0 } {
        let round = Round { number, classes: classes as u16 };
        operator.check_memory(
            for_matrix.max(2 * classes * n * size_of::<f64>() + 2 * open.bytes() + done.bytes()),
        )?;
        apply_to_classes(operator, round, codes, &mut images).await?;
        let (before, mut promising) = (std::mem::take(&mut open), 0);
        unresolved = 0;
        for at in 0..before.rows.len() {
            let number = before.read(at, &mut row);
            row.add_round(
                round,
                codes,
                images.chunks(2).map(|pair| [0, 1].map(|at| pair[at][number as usize])),
            );
            row.peel(codes, n);
            if row.has_cell_over(NEGLIGIBLE * row.size()) {
                // A row that fills every cell of a round has too many entries left for classes of this size.
                let filled = row.cells.iter().filter(|cell| cell.round.number == round.number).count();
                (unresolved, promising) = (unresolved + 1, promising + usize::from(filled < classes));
            }
            (if row.cells.is_empty() { &mut done } else { &mut open }).push(number, &row)?;
        }
        match (UNRESOLVED_SHARE * (unresolved - promising) > n, promising) {
            (true, _) if classes == MOST_CLASSES => break,
            (true, _) => classes = MOST_CLASSES.min(2 * classes),
            (false, 0) => break,
            (false, _) => {}
        }
    }
    if UNRESOLVED_SHARE * unresolved > n {
        return Err(if is_linear { Obstacle::Dense } else { Obstacle::Nonlinear });
    }
    drop(images);
    Ok(merge(&known, [&done, &open], is_linear, test)?)
}

/// Sets `images` to the products with each class, with ones and with codes in turn.
async fn apply_to_classes(
    operator: &mut impl Operator,
    round: Round,
    codes: Codes,
    images: &mut Vec<Buffer>,
) -> Probed {
    let (n, count) = (operator.pool().vector_len(), 2 * usize::from(round.classes));
    if images.len() != count {
        images.clear();
        *images = Buffer::many(count, n)?;
    }
    let (classes, [mut x, mut coded]) =
        (collected((0..n as u32).map(|j| round.class(j)))?, operator.pool().take_several()?);
    (0..).zip(&mut *coded).for_each(|(column, code)| *code = codes.of(column));
    for (at, image) in images.iter_mut().enumerate() {
        let (class, is_coded) = (at as u16 / 2, at % 2 == 1);
        for ((x, code), own) in x.iter_mut().zip(&*coded).zip(&classes) {
            *x = f64::from(*own == class) * if is_coded { *code } else { 1.0 };
        }
        operator.apply(&x, image).await?;
        if !operator.team().survey(image).0.is_finite() {
            return Err(Obstacle::NotFinite);
        }
    }
    Ok(())
}

/// The rows of the `tables` where those have them, and else the `known` ones; and the numbers of the unresolved rows.
fn merge(
    known: &Rows,
    tables: [&Table; 2],
    were_probed: bool,
    test: &TestProduct,
) -> Result<(Rows, Vec<u32>)> {
    let mut places = crate::kernel::filled(test.image.len(), None)?;
    for (which, table) in (0u8..).zip(tables) {
        (0u32..).zip(&table.rows).for_each(|(at, row)| places[row.0 as usize] = Some((which, at)));
    }
    let room = known.values().len() + tables.iter().map(|table| table.entries.len()).sum::<usize>();
    let (mut rows, mut unresolved, mut row) =
        (Rows::with_room(places.len(), room)?, Vec::new(), Row::default());
    // A stand-in has the size of its row, and the sign that most diagonal entries have.
    let sign = test.vector.iter().zip(&*test.image).map(|(u, image)| (u * image).signum()).sum::<f64>();
    for (number, place) in places.into_iter().enumerate() {
        match place.map(|(which, at)| tables[usize::from(which)].read(at as usize, &mut row)) {
            None => known.row(number).try_for_each(|(column, value)| rows.push(column, value))?,
            Some(_) if !were_probed || row.has_cell_over(NEGLIGIBLE * row.size()) => {
                push(&mut unresolved, number as u32)?;
                rows.push(number, row.size().max(test.image[number].abs()).copysign(sign))?;
            }
            Some(_) => {
                row.entries.sort_unstable_by_key(|entry| entry.0);
                for same in row.entries.chunk_by(|a, b| a.0 == b.0) {
                    rows.push(same[0].0 as usize, same.iter().map(|entry| entry.1).sum())?;
                }
            }
        }
        rows.end_row()?;
    }
    Ok((rows, unresolved))
}
