//! The products that callers pass as MATVEC and MTTVEC. They work on the caller's arrays where those lie.

use crate::columns::Arrays;
use crate::fortran::{Int, Unit, array, array_mut, complain};
use ilucg::Real;

/// Returns nothing if it meets an index that is out of range.
fn try_to_multiply<T: Real>(arrays: &Arrays<T>, transpose: bool, x: &[T], y: &mut [T]) -> Option<()> {
    let values = arrays.values();
    y.fill(T::rounded(0.0));
    if !arrays.has_starts() {
        arrays.check().ok()?;
        arrays.each(|at, row, column| {
            if transpose { y[column] += values[at] * x[row] } else { y[row] += values[at] * x[column] }
        });
        return Some(());
    }
    let ((rows, starts), from_zero) = (arrays.pattern(), |index: &Int| (*index as usize).wrapping_sub(1));
    let column = |ends: &[Int]| {
        let span = from_zero(&ends[0])..from_zero(&ends[1]);
        Some(rows.get(span.clone())?.iter().map(from_zero).zip(values.get(span)?))
    };
    if !transpose || arrays.is_symmetric {
        for (ends, &x) in starts.windows(2).zip(x) {
            column(ends)?.try_for_each(|(row, value)| y.get_mut(row).map(|y| *y += *value * x))?;
        }
    }
    if transpose || arrays.is_symmetric {
        for (own, (ends, y)) in starts.windows(2).zip(y).enumerate() {
            let mut others = column(ends)?.filter(|(row, _)| !arrays.is_symmetric || *row != own);
            *y = others.try_fold(*y, |sum, (row, value)| Some(sum + *value * *x.get(row)?))?;
        }
    }
    Some(())
}

/// There is no IERR, so a bad index gives NaN and a line on standard error.
fn multiply<T: Real>(arrays: Arrays<T>, transpose: bool, x: &[T], y: &mut [T]) {
    if try_to_multiply(&arrays, transpose, x, y).is_none() {
        y.fill(T::rounded(f64::NAN));
        let name =
            [["SSMV", "SSMTV"], ["DSMV", "DSMTV"]][usize::from(size_of::<T>() == 8)][usize::from(transpose)];
        arrays.check().unwrap_or_else(|error| complain(name, &error));
    }
}

export!(dsmv_, ssmv_, (n: *const Int, x: *const T, y: *mut T, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int) {
    multiply(Arrays::new(n, nelt, ia, ja, a, isym), false, array(x, *n), array_mut(y, *n));
});

export!(dsmtv_, ssmtv_, (n: *const Int, x: *const T, y: *mut T, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int) {
    multiply(Arrays::new(n, nelt, ia, ja, a, isym), true, array(x, *n), array_mut(y, *n));
});

/// The most rows and columns of a picture.
const PICTURE: usize = 225;

/// Draws the pattern: D on the diagonal, and elsewhere # for a positive entry, * for a negative one and 0 for zero.
fn draw<T: Real>(arrays: Arrays<T>, unit: Unit) {
    let size = (arrays.n as usize).min(PICTURE);
    let mut picture = vec![b' '; size * size];
    arrays.each(|at, row, column| {
        let value: f64 = arrays.values()[at].into();
        if row.max(column) < size {
            picture[row * size + column] = if value == 0.0 {
                b'0'
            } else if row == column {
                b'D'
            } else if value > 0.0 {
                b'#'
            } else {
                b'*'
            };
        }
    });
    unit.write(format_args!(
        "The first {size} rows and columns of a matrix with N = {} and NELT = {}",
        arrays.n, arrays.nelt
    ));
    (1..)
        .zip(picture.chunks(size))
        .for_each(|(row, marks)| unit.write(format_args!("{row:3} {}", marks.escape_ascii())));
}

export!(dcpplt_, scpplt_, (n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int, iunit: *const Int) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    match arrays.check() {
        Ok(()) => draw(arrays, Unit(*iunit)),
        Err(error) => Unit(*iunit).write(format_args!("{error}")),
    }
});
