//! Triangular solves with a matrix that is stored by diagonals.

use crate::kernel::simd::{Scan, load, splat, store, vectorized};
use crate::kernel::stencil::MOST_DIAGONALS;
use crate::kernel::{Diagonal, Real, Team};
use fearless_simd::prelude::*;

/// The matrix E + T, where the `diagonals` of T all lie on one side. No `pivots` means E = I.
#[derive(Clone, Copy)]
pub struct DiagonalTriangle<'a> {
    pub diagonals: &'a [Diagonal<'a>],
    pub pivots: Option<&'a [f64]>,
}

/// Whether a diagonal joins no two rows of one vector, or only neighbours, which a scan takes care of.
pub fn suits_vectors(offset: isize) -> bool {
    offset.unsigned_abs() == 1 || offset.unsigned_abs() >= f64::LANES
}

impl Team {
    /// Solves `triangle` y = `weight` * `rhs`, on this thread. No weight means 1, and no `rhs` y itself.
    pub fn diagonal_sweep(
        &self,
        triangle: DiagonalTriangle,
        weight: Option<&[f64]>,
        rhs: Option<&[f64]>,
        y: &mut [f64],
    ) {
        let DiagonalTriangle { diagonals, pivots } = triangle;
        let is_upper = diagonals.first().is_some_and(|diagonal| diagonal.offset > 0);
        let arrays = diagonals.iter().map(|diagonal| diagonal.values);
        assert!(arrays.chain(pivots).chain(weight).chain(rhs).all(|array| array.len() == y.len()));
        let (mut terms, mut count) = ([Term { entries: std::ptr::null(), offset: 0 }; MOST_DIAGONALS], 0);
        for &Diagonal { offset, values, is_by_column } in diagonals {
            assert!(offset != 0 && (offset > 0) == is_upper && offset.unsigned_abs() < y.len());
            let entries = values.as_ptr().wrapping_offset(if is_by_column { offset } else { 0 });
            (terms[count], count) = (Term { entries, offset }, count + 1);
        }
        // The nearest go last: their y have only just been found.
        terms[..count].sort_unstable_by_key(|term| -term.offset.abs());
        let (terms, order, y) = (&terms[..count], y.len(), y.as_mut_ptr());
        let [pivots, weight, rhs] = [pivots, weight, rhs].map(|array| array.map(<[f64]>::as_ptr));
        let sweep = Sweep { terms, order, pivots, weight, rhs: rhs.unwrap_or(y), y };
        // SAFETY: the lengths were checked, and an offset is less than the order.
        vectorized!(self.level, simd => unsafe { if is_upper { sweep.run::<_, true>(simd) } else { sweep.run::<_, false>(simd) } })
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
    pivots: Option<*const f64>,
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
        let takes_vectors = self.terms.iter().all(|term| suits_vectors(term.offset));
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
                while takes_vectors && done + f64::LANES <= end {
                    let i = row(done, f64::LANES);
                    let mut b = load(simd, self.rhs.add(i));
                    if let Some(weight) = self.weight {
                        b *= load(simd, weight.add(i));
                    }
                    for term in far {
                        b = (-load(simd, term.entries.wrapping_add(i)))
                            .mul_add(load(simd, self.y.add(i).offset(term.offset).cast_const()), b);
                    }
                    let mut a = if let [term] = near {
                        -load(simd, term.entries.wrapping_add(i))
                    } else {
                        splat(simd, 0.0)
                    };
                    if let Some(pivots) = self.pivots {
                        let inverse = splat(simd, 1.0) / load(simd, pivots.add(i));
                        (a, b) = (a * inverse, b * inverse);
                    }
                    store(self.y.add(i), scan.next(a, b));
                    done += f64::LANES;
                }
                for i in (done..end).map(|done| row(done, 1)) {
                    let b = *self.rhs.add(i) * self.weight.map_or(1.0, |weight| *weight.add(i));
                    let term =
                        |term: &Term| *term.entries.wrapping_add(i) * *self.y.add(i).offset(term.offset);
                    let inverse = self.pivots.map_or(1.0, |pivots| 1.0 / *pivots.add(i));
                    *self.y.add(i) = inverse * terms.iter().fold(b, |b, next| b - term(next));
                }
            }
            done = end;
        }
    }
}
