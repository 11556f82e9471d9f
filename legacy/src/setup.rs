//! The set-up routines, which write a preconditioner into the caller's arrays in SLAP's formats.

use crate::cache::{Key, Session};
use crate::columns::Arrays;
use crate::environment::Environment;
use crate::fortran::{Int, array_mut, known_solution};
use crate::kept::Part;
use crate::memory::{filled, gathered};
use crate::triangle::{Destination, Triangle};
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

/// The factors' entries by row and column; NaN if the matrix was bad, so that the iteration then reports failure.
fn entries(m: &ilucg::Result<Preconditioner>) -> impl Fn(usize, usize) -> f64 {
    let entries = m.as_ref().ok().and_then(Preconditioner::factor_entries);
    move |row, column| entries.as_ref().and_then(|entry| entry(row, column)).unwrap_or(f64::NAN)
}

fn store_pivots<T: Real>(entry: impl Fn(usize, usize) -> f64, to: &mut [T]) {
    to.iter_mut().enumerate().for_each(|(row, to)| *to = T::rounded(entry(row, row)));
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
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    let lower = Triangle::new(&arrays, |row, column| (row >= column).then_some((column, row)));
    let values = lower.store(Destination(nel, jel, iel, el), |_, _| 0.0);
    arrays.each(|entry, row, column| lower.find(column, row).into_iter().for_each(|at| values[at] += arrays.values()[entry]));
});

// L by rows with its unit diagonal, and the inverse of D, for L D L'.
export!(dsics_, ssics_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, nel: *mut Int, iel: *mut Int,
    jel: *mut Int, el: *mut T, d: *mut T, _r: *mut T, iwarn: *mut Int
) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    let mut session = Session::open(Key::of("SICS", &arrays, &Environment::default()));
    let Session { factored, factors, triangles, .. } = &mut *session;
    let symmetric = factored.follow(&arrays, Part::Mirrored);
    let plain = symmetric.clone().and_then(|a| factors.follow(&a, "ic"));
    *iwarn = plain.as_ref().err().map_or(0, |error| error.row().map_or(1, |row| row as Int + 1));
    let m = plain.or_else(|_| factors.repaired(&*symmetric?, "ic"));
    if triangles.is_empty() {
        triangles.push(Triangle::new(&arrays, |row, column| (row >= column).then_some((row, column))));
    }
    let entry = entries(&m);
    triangles[0].store(Destination(nel, iel, jel, el), |row, column| if row == column { 1.0 } else { entry(row, column) });
    store_pivots(entry, array_mut(d, *n));
    session.put_back();
});

// L by rows and U by columns, without their unit diagonals, and the inverse of D, for L D U.
export!(dsilus_, ssilus_, (
    n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, nl: *mut Int, il: *mut Int,
    jl: *mut Int, l: *mut T, dinv: *mut T, nu: *mut Int, iu: *mut Int, ju: *mut Int, u: *mut T, _nrow: *mut Int, _ncol: *mut Int
) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    let mut session = Session::open(Key::of("SILUS", &arrays, &Environment::default()));
    let Session { matrix, factors, triangles, .. } = &mut *session;
    let m = matrix.follow(&arrays, Part::Whole).and_then(|a| factors.repaired(&a, "ilu"));
    if triangles.is_empty() {
        triangles.push(Triangle::new(&arrays, |row, column| (row > column).then_some((row, column))));
        triangles.push(Triangle::new(&arrays, |row, column| (row < column).then_some((column, row))));
    }
    let entry = entries(&m);
    triangles[0].store(Destination(nl, il, jl, l), &entry);
    triangles[1].store(Destination(nu, ju, iu, u), |column, row| entry(row, column));
    store_pivots(entry, array_mut(dinv, *n));
    session.put_back();
});
