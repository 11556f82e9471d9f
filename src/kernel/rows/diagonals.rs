//! A second copy of a matrix whose entries fill a few diagonals, as a nine-point stencil on one block does.

use super::Rows;
use crate::error::Result;
use crate::kernel::simd::{Scan, load, splat, store, vectorized};
use crate::kernel::stencil::MOST_DIAGONALS;
use crate::kernel::{Buffer, Diagonal, Real, Team};
use fearless_simd::prelude::*;
use std::ops::Range;
use std::sync::OnceLock;

pub struct Diagonals {
    /// Ascending. Each has an array of entries by row, which is zero where the matrix has none.
    offsets: Vec<isize>,
    arrays: Vec<Buffer>,
    order: usize,
    /// The answer of `is_mirrored` for the present values.
    mirrored: OnceLock<bool>,
}

fn offsets_in(a: &Rows, row: usize) -> impl Iterator<Item = isize> {
    a.columns[a.span(row)].iter().map(move |column| *column as isize - row as isize)
}

impl Diagonals {
    /// The pattern of a square matrix whose columns ascend, unless it would hold too many zeros.
    pub fn new(a: &Rows) -> Result<Option<Self>> {
        let (order, mut offsets) = (a.height(), Vec::new());
        let most = MOST_DIAGONALS.min(4 * a.values.len() / (3 * order.max(1)));
        // The middle rows come first: they most often have every offset.
        for row in (order / 2..order).chain(0..order / 2) {
            let columns = &a.columns[a.span(row)];
            let agrees =
                |all, (column, offset): (&u32, &isize)| all & (*column as isize - row as isize == *offset);
            if columns.len() == offsets.len() && columns.iter().zip(&offsets).fold(true, agrees) {
                continue;
            }
            let mut at = 0;
            for offset in offsets_in(a, row) {
                at += offsets[at..].iter().take_while(|known| **known < offset).count();
                if offsets.get(at) != Some(&offset) {
                    if offsets.len() == most {
                        return Ok(None);
                    }
                    offsets.insert(at, offset);
                }
            }
        }
        let arrays = Buffer::many(offsets.len(), order)?;
        Ok(Some(Self { offsets, arrays, order, mirrored: OnceLock::new() }))
    }

    /// Takes over the values of a matrix with the pattern that this was made for.
    pub fn copy_values(&mut self, a: &Rows) {
        assert_eq!(a.height(), self.order);
        self.mirrored.take();
        let mut row = 0;
        while row < self.order {
            // Rows that have the same offsets are a dense block to transpose.
            let (rows, span) = (row..self.order.min(row + 64), a.span(row));
            let (count, mut diagonals) = (span.len(), self.offsets.iter().zip(&mut self.arrays));
            let run = match count == self.offsets.len() {
                true => rows.take_while(|row| a.span(*row).len() == count).count(),
                false => a.run_length(rows),
            };
            let values = &a.values[span.start..][..run * count];
            for (at, offset) in offsets_in(a, row).enumerate() {
                let (_, array) = diagonals.find(|known| *known.0 == offset).expect("the pattern is the same");
                for (i, entry) in array[row..][..run].iter_mut().enumerate() {
                    // SAFETY: i is less than `run`, and `at` less than `count`.
                    *entry = unsafe { *values.get_unchecked(i * count + at) };
                }
            }
            row += run;
        }
    }

    /// Whether the matrix is exactly symmetric. Once that is known, products read only half of it.
    pub fn is_mirrored(&self) -> bool {
        let pairs =
            || (0..self.offsets.len().div_ceil(2)).map(|lower| (lower, self.offsets.len() - 1 - lower));
        let agree = |(lower, upper): (usize, usize)| {
            let (below, above) = (&self.arrays[lower][self.offsets[upper] as usize..], &self.arrays[upper]);
            let stretches = below.chunks(512).zip(above.chunks(512));
            stretches
                .into_iter()
                .all(|(below, above)| below.iter().zip(above).fold(true, |all, (a, b)| all & (a == b)))
        };
        *self.mirrored.get_or_init(|| {
            pairs().all(|(lower, upper)| self.offsets[lower] == -self.offsets[upper]) && pairs().all(agree)
        })
    }

    /// The elements `rows` of A x or A' x, on this thread.
    pub fn product(&self, team: &Team, transpose: bool, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        let (count, is_mirrored) = (self.offsets.len(), self.mirrored.get() == Some(&true));
        let mut diagonals = [Diagonal { offset: 0, values: &[], is_by_column: false }; MOST_DIAGONALS];
        for (at, &offset) in self.offsets.iter().enumerate() {
            let is_by_column = is_mirrored && offset < 0;
            let values = &self.arrays[if is_by_column { count - 1 - at } else { at }];
            diagonals[at] = Diagonal { offset, values, is_by_column };
        }
        team.diagonal_product(&diagonals[..count], transpose, rows, [x], [y]);
    }

    /// Whether this is a strict triangle in which only the nearest diagonal joins rows of one vector.
    pub fn suits_sweeps(&self) -> bool {
        let is_clear = |offset: &isize| offset.unsigned_abs() == 1 || offset.unsigned_abs() >= f64::LANES;
        self.offsets
            .first()
            .zip(self.offsets.last())
            .is_some_and(|(first, last)| first.signum() == last.signum())
            && self.offsets.iter().all(is_clear)
    }

    /// Solves (I + self) y = `weight` * `rhs`, or the same with the transpose. No weight means 1, and no `rhs` y itself.
    pub fn sweep(
        &self,
        team: &Team,
        transposed: bool,
        weight: Option<&[f64]>,
        rhs: Option<&[f64]>,
        y: &mut [f64],
    ) {
        assert!(
            self.suits_sweeps() && weight.into_iter().chain(rhs).chain([&*y]).all(|v| v.len() == self.order)
        );
        let mut terms = [Term { entries: std::ptr::null(), offset: 0 }; MOST_DIAGONALS];
        for (term, (array, &offset)) in terms.iter_mut().zip(self.arrays.iter().zip(&self.offsets)) {
            *term = match transposed {
                true => Term { entries: array.origin().wrapping_offset(-offset), offset: -offset },
                false => Term { entries: array.origin(), offset },
            };
        }
        let terms = &mut terms[..self.offsets.len()];
        // The nearest go last: their y have only just been found.
        if self.offsets[0] > 0 {
            terms.reverse();
        }
        let (terms, y) = (&*terms, y.as_mut_ptr());
        let sweep = Sweep {
            terms,
            order: self.order,
            weight: weight.map(<[f64]>::as_ptr),
            rhs: rhs.map_or(y, <[f64]>::as_ptr),
            y,
        };
        // SAFETY: the lengths were checked, and an offset is less than the order.
        vectorized!(team.level, simd => unsafe { if terms[0].offset > 0 { sweep.run::<_, true>(simd) } else { sweep.run::<_, false>(simd) } })
    }
}

/// Row i has the term `entries[i] y[i + offset]`, wherever that y exists.
#[derive(Clone, Copy)]
struct Term {
    entries: *const f64,
    offset: isize,
}

/// The terms come farthest first, and all point the same way.
#[derive(Clone, Copy)]
struct Sweep<'a> {
    terms: &'a [Term],
    order: usize,
    weight: Option<*const f64>,
    rhs: *const f64,
    y: *mut f64,
}

impl Sweep<'_> {
    /// # Safety
    /// Each vector must have the order's length, and y be this thread's.
    #[inline(always)]
    unsafe fn run<S: Simd, const BACK: bool>(self, simd: S) {
        let (mut done, mut first) = (0, self.terms.len());
        let row = |done: usize, len: usize| if BACK { self.order - done - len } else { done };
        // Rows go in stretches over which the same terms exist.
        while done < self.order {
            while first > 0 && self.terms[first - 1].offset.unsigned_abs() <= done {
                first -= 1;
            }
            let end = first.checked_sub(1).map_or(self.order, |next| self.terms[next].offset.unsigned_abs());
            let terms = &self.terms[first..];
            let (far, near) = terms
                .split_at(terms.len() - usize::from(terms.last().is_some_and(|term| term.offset.abs() == 1)));
            // SAFETY: the caller's promise; these terms exist for all rows of the stretch.
            unsafe {
                let mut scan = Scan::<f64, S, BACK>::new(
                    simd,
                    if done > 0 { *self.y.add(row(done - 1, 1)) } else { 0.0 },
                );
                while done + f64::LANES <= end {
                    let i = row(done, f64::LANES);
                    let mut b = load(simd, self.rhs.add(i));
                    if let Some(weight) = self.weight {
                        b *= load(simd, weight.add(i));
                    }
                    for term in far {
                        b = (-load(simd, term.entries.wrapping_add(i)))
                            .mul_add(load(simd, self.y.add(i).offset(term.offset).cast_const()), b);
                    }
                    let a = if let [term] = near {
                        -load(simd, term.entries.wrapping_add(i))
                    } else {
                        splat(simd, 0.0)
                    };
                    store(self.y.add(i), scan.next(a, b));
                    done += f64::LANES;
                }
                for i in (done..end).map(|done| row(done, 1)) {
                    let b = *self.rhs.add(i) * self.weight.map_or(1.0, |weight| *weight.add(i));
                    let term =
                        |term: &Term| *term.entries.wrapping_add(i) * *self.y.add(i).offset(term.offset);
                    *self.y.add(i) = terms.iter().fold(b, |b, next| b - term(next));
                }
            }
            done = end;
        }
    }
}
