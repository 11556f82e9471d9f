//! The set-up routines, which write a preconditioner into the caller's arrays in SLAP's formats.

use crate::columns::Arrays;
use crate::drivers::factor;
use crate::fortran::{Int, array_mut, known_solution, narrow, store_if_writable};
use crate::memory::{filled, gathered, with_room};
use ilucg::{Preconditioner, Real};

fn diagonal<T: Real>(arrays: &Arrays<T>) -> Vec<f64> {
    let mut diagonal = filled(arrays.n.max(0) as usize, 0.0);
    arrays.each_stored(|at, row, column| {
        diagonal[row] += if row == column { arrays.values()[at].into() } else { 0.0 }
    });
    diagonal
}

fn store_inverses<T: Real>(values: impl IntoIterator<Item = f64>, to: &mut [T]) {
    to.iter_mut().zip(values).for_each(|(to, value)| *to = T::rounded(1.0 / value));
}

/// The arrays of a compressed triangle: starts, indices and values.
struct Triangle<T>(*mut Int, *mut Int, *mut T);

impl<T: Real> Triangle<T> {
    /// Stores the entries for which `place(row, column)` gives (line, index along it); a line's diagonal goes first.
    /// Returns how many there are.
    unsafe fn store(
        &self,
        arrays: &Arrays<T>,
        place: impl Fn(usize, usize) -> Option<(usize, usize)>,
        value: impl Fn(usize, usize, f64) -> f64,
    ) -> Int {
        let mut entries = with_room(arrays.values().len() << u32::from(arrays.is_symmetric));
        arrays.each(|at, row, column| {
            entries.extend(
                place(row, column)
                    .map(|place| (place, (row, column), Into::<f64>::into(arrays.values()[at]))),
            )
        });
        entries.sort_unstable_by_key(|&((line, index), ..)| (line, index != line, index));
        entries.dedup_by(|again, kept| {
            kept.2 += if again.0 == kept.0 { again.2 } else { 0.0 };
            again.0 == kept.0
        });
        let count = entries.len() as Int;
        // SAFETY: the crate's contract.
        let (starts, indices, values) =
            unsafe { (array_mut(self.0, arrays.n + 1), array_mut(self.1, count), array_mut(self.2, count)) };
        (0..)
            .zip(starts)
            .for_each(|(line, start)| *start = 1 + entries.partition_point(|entry| entry.0.0 < line) as Int);
        for (at, ((_, index), (row, column), given)) in entries.into_iter().enumerate() {
            (indices[at], values[at]) = (index as Int + 1, T::rounded(value(row, column, given)));
        }
        count
    }
}

/// An entry of the factors; NaN if the matrix was bad, so that the iteration then reports failure.
fn entry(m: &ilucg::Result<Preconditioner>, row: usize, column: usize) -> f64 {
    m.as_ref().ok().and_then(|m| m.factor_entry(row, column)).unwrap_or(f64::NAN)
}

fn store_pivots<T: Real>(m: &ilucg::Result<Preconditioner>, to: &mut [T]) {
    narrow(&gathered((0..to.len()).map(|row| entry(m, row, row))), to);
}

export!(dsds_, ssds_, (n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, dinv: *mut T) {
    store_inverses(diagonal(&Arrays::new(n, nelt, ia, ja, a, isym)), array_mut(dinv, *n));
});

// The inverse of the diagonal of A A'.
export!(dsd2s_, ssd2s_, (n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, dinv: *mut T) {
    store_inverses(Arrays::new(n, nelt, ia, ja, a, isym).row_norms().iter().map(|norm| norm * norm), array_mut(dinv, *n));
});

// Scales the system symmetrically to a unit diagonal, or with JOB = 0 back.
export!(dsdscl_, ssdscl_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, x: *mut T, b: *mut T,
    dinv: *mut T, job: *const Int, itol: *const Int
) {
    let (arrays, factors) = (Arrays::new(n, nelt, ia, ja, a, isym), array_mut(dinv, *n));
    let divisors = if *job == 0 { crate::fortran::widened(factors) } else { gathered(diagonal(&arrays).iter().map(|entry| entry.sqrt())) };
    store_inverses(divisors, factors);
    arrays.each_stored(|at, row, column| *a.add(at) *= factors[row] * factors[column]);
    array_mut(b, *n).iter_mut().zip(&*factors).for_each(|(b, factor)| *b *= factor);
    for unknowns in [array_mut(x, *n)].into_iter().chain((*itol == 11).then(|| known_solution::<T>(*n)).flatten()) {
        unknowns.iter_mut().zip(&*factors).for_each(|(x, factor)| *x /= factor);
    }
});

// The lower triangle, by columns.
export!(ds2lt_, ss2lt_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, nel: *mut Int, iel: *mut Int,
    jel: *mut Int, el: *mut T
) {
    let by_columns = |row, column| (row >= column).then_some((column, row));
    store_if_writable(nel, Triangle(jel, iel, el).store(&Arrays::new(n, nelt, ia, ja, a, isym), by_columns, |_, _, given| given));
});

// L by rows with its unit diagonal, and the inverse of D, for L D L'.
export!(dsics_, ssics_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, nel: *mut Int, iel: *mut Int,
    jel: *mut Int, el: *mut T, d: *mut T, _r: *mut T, iwarn: *mut Int
) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    let symmetric = arrays.mirrored_lower();
    let plain = symmetric.as_ref().map_err(Clone::clone).and_then(|a| Preconditioner::new(a, "precond=ic"));
    *iwarn = plain.as_ref().err().map_or(0, |error| error.row().map_or(1, |row| row as Int + 1));
    let m = plain.or_else(|_| factor(&symmetric?, "ic"));
    let unit_lower = |row, column, _| if row == column { 1.0 } else { entry(&m, row, column) };
    store_if_writable(nel, Triangle(iel, jel, el).store(&arrays, |row, column| (row >= column).then_some((row, column)), unit_lower));
    store_pivots(&m, array_mut(d, *n));
});

// L by rows and U by columns, without their unit diagonals, and the inverse of D, for L D U.
export!(dsilus_, ssilus_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, nl: *mut Int, il: *mut Int,
    jl: *mut Int, l: *mut T, dinv: *mut T, nu: *mut Int, iu: *mut Int, ju: *mut Int, u: *mut T, _nrow: *mut Int, _ncol: *mut Int
) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    let m = arrays.matrix().and_then(|a| factor(&a, "ilu"));
    let value = |row, column, _| entry(&m, row, column);
    store_if_writable(nl, Triangle(il, jl, l).store(&arrays, |row, column| (row > column).then_some((row, column)), value));
    store_if_writable(nu, Triangle(ju, iu, u).store(&arrays, |row, column| (row < column).then_some((column, row)), value));
    store_pivots(&m, array_mut(dinv, *n));
});
