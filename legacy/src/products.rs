//! The products that callers pass as MATVEC and MTTVEC. They work on the caller's arrays where those lie.

use crate::columns::Arrays;
use crate::fortran::{Int, Unit, array, array_mut};
use ilucg::Real;

fn multiply<T: Real>(arrays: Arrays<T>, transpose: bool, x: &[T], y: &mut [T]) {
    let values = arrays.values();
    y.fill(T::rounded(0.0));
    if !arrays.has_starts() {
        return arrays.each(|at, row, column| {
            if transpose { y[column] += values[at] * x[row] } else { y[row] += values[at] * x[column] }
        });
    }
    let (rows, starts) = arrays.pattern();
    let column = |ends: &[Int]| {
        let span = ends[0] as usize - 1..ends[1] as usize - 1;
        rows[span.clone()].iter().map(|row| (*row as usize).wrapping_sub(1)).zip(&values[span])
    };
    if !transpose || arrays.is_symmetric {
        for (ends, &x) in starts.windows(2).zip(x) {
            column(ends).for_each(|(row, value)| y[row] += *value * x);
        }
    }
    if transpose || arrays.is_symmetric {
        for (own, (ends, y)) in starts.windows(2).zip(y).enumerate() {
            let others = column(ends).filter(|(row, _)| !arrays.is_symmetric || *row != own);
            *y = others.fold(*y, |sum, (row, value)| sum + *value * x[row]);
        }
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
