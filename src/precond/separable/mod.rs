//! A fast direct solver for separable matrices on grids, by matrix decomposition. Elman (1982), chapter 10.
//!
//! Two axes are transformed to Schur form by dense products. That leaves shifted tridiagonal systems along the
//! third, coupled only triangularly. A solve costs about N times the length of a transformed axis.

mod approximate;
mod schur;

use super::direct::Budget;
use super::factors::Factors;
use crate::error::{Fault, Result, fail};
use crate::kernel::{Shape, Team, ensure_room, filled, lock};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use approximate::{Tridiagonal, approximate};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, c64};
use schur::{Scalar, Schur};
use std::sync::Mutex;

pub struct Separable {
    shape: Shape,
    budget: Budget,
    solver: Option<Box<dyn Solver>>,
}

trait Solver: Send + Sync {
    fn solve(&self, transposed: bool, r: &[f64], z: &mut [f64]);
}

/// The axes in the order (left alone, transformed, transformed), for the matrix and for its transpose.
struct Decomposition<T> {
    shape: Shape,
    /// The matrix's strides along those axes.
    strides: [usize; 3],
    /// The size of an entry. The factors are divided by it, which keeps their squares in range.
    unit: f64,
    factors: [(Tridiagonal, [Schur<T>; 2]); 2],
    room: Mutex<Room<T>>,
}

/// Two arrays of the grid's size, and the rows of one tridiagonal factorization.
type Room<T> = ([Vec<T>; 2], Vec<[T; 3]>);

impl Separable {
    pub fn new(options: &Options, a: &Stored) -> Result<Self> {
        match a.stencil().filter(|stencil| stencil.is_plain()) {
            Some(stencil) => Ok(Self { shape: stencil.shape, budget: Budget::new(options), solver: None }),
            None => fail!(
                Option,
                "precond=separable needs a five- or seven-point grid with no periodic axis; use precond=auto"
            ),
        }
    }
}

impl Factors for Separable {
    fn fits(&self, a: &Stored) -> bool {
        a.stencil().is_some_and(|stencil| stencil.shape == self.shape && stencil.is_plain())
    }

    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        ensure_room(200.0 * self.shape.0.iter().sum::<usize>() as f64)?;
        let mut factors = approximate(a.stencil().expect("the matrix was checked to fit"));
        let entries =
            factors.iter_mut().flat_map(|t| [&mut t.lower, &mut t.diagonal, &mut t.upper]).flatten();
        let mut entries: Vec<&mut f64> = entries.collect();
        let unit = entries.iter().fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
        entries.iter_mut().for_each(|entry| **entry /= unit);

        // The axis that would cost most to transform is left alone.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|axis| {
            std::cmp::Reverse(factors[*axis].order() * if factors[*axis].is_symmetric() { 1 } else { 8 })
        });
        let [kept, first, second] = axes.map(|axis| &factors[axis]);
        self.budget.check_and_ensure(100.0 * (first.order().pow(2) + second.order().pow(2)) as f64)?;
        let strides = axes.map(|axis| self.shape.strides()[axis]);
        self.solver = None;
        self.solver = Some(if first.is_symmetric() && second.is_symmetric() {
            Box::new(Decomposition::<f64>::new([kept, first, second], strides, unit)?)
        } else {
            Box::new(Decomposition::<c64>::new([kept, first, second], strides, unit)?)
        });
        Ok(())
    }

    fn solve(&self, _: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        self.solver.as_ref().expect("it was factored").solve(mode == Mode::WholeTransposed, r, z);
        Ok(())
    }
}

impl<T: Scalar> Decomposition<T> {
    fn new(
        factors @ [kept, first, second]: [&Tridiagonal; 3],
        strides: [usize; 3],
        unit: f64,
    ) -> Result<Self> {
        let (shape, forms) =
            (Shape(factors.map(Tridiagonal::order)), [Schur::new(first)?, Schur::new(second)?]);
        let transposed = (kept.transposed(), forms.each_ref().map(Schur::transposed));
        let array = || filled(shape.cells(), T::zero());
        let room = Mutex::new(([array()?, array()?], filled(kept.order(), [T::zero(); 3])?));
        ensure_room(0.0)?;
        Ok(Self { shape, strides, unit, factors: [(kept.clone(), forms), transposed], room })
    }
}

/// Multiplies each block of `from`, a matrix of `rows` rows, by `matrix` on the right.
fn transform<T: Scalar, M: faer::traits::Conjugate<Canonical = T>>(
    rows: usize,
    matrix: MatRef<M>,
    from: &[T],
    to: &mut [T],
) {
    let columns = matrix.nrows();
    for (from, to) in from.chunks(rows * columns).zip(to.chunks_mut(rows * columns)) {
        let (from, to) = (
            MatRef::from_column_major_slice(from, rows, columns),
            MatMut::from_column_major_slice_mut(to, rows, columns),
        );
        matmul(to, Accum::Replace, from, matrix, T::one(), Par::Seq);
    }
}

/// From the last slice of u to the first: takes out the later slices' terms, and has `solve` deal with its shift.
fn back_substitute<T: Scalar>(form: &Schur<T>, u: &mut [T], mut solve: impl FnMut(T, &mut [T])) {
    let (count, len) = (form.s.nrows(), u.len() / form.s.nrows());
    for i in (0..count).rev() {
        let (slice, later) = u[i * len..].split_at_mut(len);
        if !form.is_diagonal {
            let (later, terms) =
                (MatRef::from_column_major_slice(later, len, count - 1 - i), form.s.get(i..i + 1, i + 1..));
            matmul(
                MatMut::from_column_major_slice_mut(slice, len, 1),
                Accum::Add,
                later,
                terms.transpose(),
                T::from(-1.0),
                Par::Seq,
            );
        }
        solve(form.s[(i, i)], slice);
    }
}

/// Solves (t + `shift`) u = u, with partial pivoting. The zero pivot of a singular system becomes 1.
fn solve_shifted<T: Scalar>(t: &Tridiagonal, shift: T, u: &mut [T], rows: &mut [[T; 3]]) {
    let (n, zero) = (u.len(), T::zero());
    let inverse = |pivot: T| if pivot.size() > 1e-14 { T::one() / pivot } else { T::one() };
    let mut row = [T::from(t.diagonal[0]) + shift, t.upper[0].into(), zero];
    for i in 0..n - 1 {
        let mut next = [t.lower[i + 1].into(), T::from(t.diagonal[i + 1]) + shift, t.upper[i + 1].into()];
        if next[0].size() > row[0].size() {
            std::mem::swap(&mut row, &mut next);
            u.swap(i, i + 1);
        }
        rows[i] = [inverse(row[0]), row[1], row[2]];
        let multiplier = next[0] * rows[i][0];
        let above = u[i];
        u[i + 1] -= multiplier * above;
        row = [next[1] - multiplier * row[1], next[2] - multiplier * row[2], zero];
    }
    rows[n - 1] = [inverse(row[0]), zero, zero];
    let (mut first, mut second) = (zero, zero);
    for (u, row) in u.iter_mut().zip(rows).rev() {
        *u = (*u - row[2] * second - row[1] * first) * row[0];
        (first, second) = (*u, first);
    }
}

impl<T: Scalar> Solver for Decomposition<T> {
    fn solve(&self, transposed: bool, r: &[f64], z: &mut [f64]) {
        let ((kept, [first, second]), [_, line, plane]) =
            (&self.factors[usize::from(transposed)], self.shape.strides());
        let ([u, v], rows) = &mut *lock(&self.room);
        let places = || {
            self.shape
                .each_cell()
                .map(|[i, j, k]| i * self.strides[0] + j * self.strides[1] + k * self.strides[2])
        };
        places().zip(u.iter_mut()).for_each(|(at, u)| *u = r[at].into());
        transform(line, first.z.conjugate(), u, v);
        transform(plane, second.z.conjugate(), v, u);
        back_substitute(second, u, |outer, u| {
            back_substitute(first, u, |inner, u| solve_shifted(kept, outer + inner, u, rows))
        });
        transform(plane, second.z.transpose(), u, v);
        transform(line, first.z.transpose(), v, u);
        places().zip(u.iter()).for_each(|(at, u)| z[at] = u.real() / self.unit);
    }
}
