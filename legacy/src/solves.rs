//! The solves that callers pass as MSOLVE. They read factors that the caller holds, where those lie.

use crate::fortran::{Int, array, array_mut};
use ilucg::Real;

/// A triangle in compressed lines, seen as the lower one whose rows those lines are.
#[derive(Clone, Copy)]
struct Lines<'a, T> {
    starts: &'a [Int],
    indices: &'a [Int],
    values: &'a [T],
    /// 1 if each line begins with a diagonal entry, which is not part of the triangle.
    skip: usize,
}

impl<T: Real> Lines<'_, T> {
    unsafe fn new(n: Int, starts: *const Int, indices: *const Int, values: *const T, skip: usize) -> Self {
        // SAFETY: the crate's contract.
        unsafe {
            let starts = array(starts, n + 1);
            let count = starts.last().map_or(0, |end| end - 1);
            Self { starts, indices: array(indices, count), values: array(values, count), skip }
        }
    }

    /// The indices, from 1, and the values of the line between these two starts.
    #[inline(always)]
    fn line(&self, ends: &[Int]) -> (&[Int], &[T]) {
        let span = ends[0] as usize - 1 + self.skip..ends[1] as usize - 1;
        (&self.indices[span.clone()], &self.values[..self.indices.len()][span])
    }

    /// The line's entries, but for a last one that lies beside the diagonal; and that one's value.
    #[inline(always)]
    fn split_line(&self, line: usize, ends: &[Int]) -> (impl Iterator<Item = (usize, T)>, Option<T>) {
        match self.line(ends) {
            ([indices @ .., last], [values @ .., near]) if *last as usize == line => {
                (entries((indices, values)), Some(*near))
            }
            whole => (entries(whole), None),
        }
    }
}

#[inline(always)]
fn entries<T: Copy>((indices, values): (&[Int], &[T])) -> impl Iterator<Item = (usize, T)> {
    indices.iter().zip(values).map(|(index, value)| ((*index as usize).wrapping_sub(1), *value))
}

/// x = (first D last')^-1 x, with unit diagonals in both triangles.
fn solve<T: Real>(first: Lines<T>, inverse_pivots: &[T], last: Lines<T>, x: &mut [T]) {
    // An entry beside the diagonal passes its value on in a register, which is far quicker than through memory.
    let mut latest = T::rounded(0.0);
    for (row, ends) in (0..x.len()).zip(first.starts.windows(2)) {
        let (others, near) = first.split_line(row, ends);
        let sum = others.fold(x[row], |sum, (column, value)| sum - value * x[column]);
        latest = near.map_or(sum, |value| sum - value * latest);
        x[row] = latest;
    }
    x.iter_mut().zip(inverse_pivots).for_each(|(x, inverse)| *x *= *inverse);
    let mut passed = T::rounded(0.0);
    for (column, ends) in (0..x.len()).zip(last.starts.windows(2)).rev() {
        let ((others, near), found) = (last.split_line(column, ends), x[column] - passed);
        x[column] = found;
        others.for_each(|(row, value)| x[row] -= value * found);
        passed = near.map_or(T::rounded(0.0), |value| value * found);
    }
}

/// X, holding B. The two may be one array.
unsafe fn start<'a, T>(n: Int, b: *const T, x: *mut T) -> &'a mut [T] {
    // SAFETY: the crate's contract.
    unsafe {
        x.copy_from(b, n.max(0) as usize);
        array_mut(x, n)
    }
}

/// Solves with L D U or, where `transposes` says so, with its transpose, one after the other.
unsafe fn solve_ldu<T: Real>(
    transposes: &[bool],
    n: Int,
    b: *const T,
    x: *mut T,
    [il, jl, iu, ju]: [*const Int; 4],
    [l, dinv, u]: [*const T; 3],
) {
    // SAFETY: the crate's contract.
    let (x, l, dinv, u) =
        unsafe { (start(n, b, x), Lines::new(n, il, jl, l, 0), array(dinv, n), Lines::new(n, ju, iu, u, 0)) };
    transposes
        .iter()
        .for_each(|transpose| if *transpose { solve(u, dinv, l, x) } else { solve(l, dinv, u, x) });
}

unsafe fn solve_ldl<T: Real>(
    n: Int,
    b: *const T,
    x: *mut T,
    iel: *const Int,
    jel: *const Int,
    el: *const T,
    dinv: *const T,
) {
    // SAFETY: the crate's contract.
    let (x, l, dinv) = unsafe { (start(n, b, x), Lines::new(n, iel, jel, el, 1), array(dinv, n)) };
    solve(l, dinv, l, x);
}

/// A lower triangle by columns, each with its diagonal first.
unsafe fn solve_lower<T: Real>(
    n: Int,
    b: *const T,
    x: *mut T,
    iel: *const Int,
    jel: *const Int,
    el: *const T,
) {
    // SAFETY: the crate's contract.
    let (x, l) = unsafe { (start(n, b, x), Lines::new(n, jel, iel, el, 1)) };
    for column in 0..x.len() {
        let found = x[column] / l.values[l.starts[column] as usize - 1];
        x[column] = found;
        entries(l.line(&l.starts[column..])).for_each(|(row, value)| x[row] -= value * found);
    }
}

/// The part of `work` that IWORK(`slot`) locates.
unsafe fn located<E>(work: *const E, iwork: *const Int, slot: usize) -> *const E {
    // SAFETY: the crate's contract.
    unsafe { work.offset(*iwork.add(slot - 1) as isize - 1) }
}

/// A routine with MSOLVE's arguments, of which it uses those named.
macro_rules! msolve {
    ($double:ident, $single:ident, |$n:ident, $b:ident, $x:ident, $rwork:ident, $iwork:ident| $body:expr) => {
        export!($double, $single, (
            $n: *const Int, $b: *const T, $x: *mut T, _nelt: *const Int, _ia: *const Int, _ja: *const Int, _a: *const T,
            _isym: *const Int, $rwork: *const T, $iwork: *const Int
        ) { $body });
    };
}

/// Both forms of a solve with the incomplete factors: with MSOLVE's arguments, and with the arrays themselves.
macro_rules! ldu {
    ($double:ident, $single:ident, $double_plain:ident, $single_plain:ident, $transposes:expr) => {
        msolve!($double, $single, |n, b, x, rwork, iwork| {
            let (indices, values) = ([1, 2, 3, 4].map(|slot| located(iwork, iwork, slot)), [5, 6, 7].map(|slot| located(rwork, iwork, slot)));
            solve_ldu(&$transposes, *n, b, x, indices, values)
        });
        export!($double_plain, $single_plain, (
            n: *const Int, b: *const T, x: *mut T, il: *const Int, jl: *const Int, l: *const T, dinv: *const T,
            iu: *const Int, ju: *const Int, u: *const T
        ) { solve_ldu(&$transposes, *n, b, x, [il, jl, iu, ju], [l, dinv, u]) });
    };
}

ldu!(dslui_, sslui_, dslui2_, sslui2_, [false]);
ldu!(dsluti_, ssluti_, dslui4_, sslui4_, [true]);
ldu!(dsmmti_, ssmmti_, dsmmi2_, ssmmi2_, [false, true]);

msolve!(dsdi_, ssdi_, |n, b, x, rwork, iwork| {
    start(*n, b, x).iter_mut().zip(array(located(rwork, iwork, 4), *n)).for_each(|(x, inverse)| *x *= inverse)
});
msolve!(dsli_, ssli_, |n, b, x, rwork, iwork| {
    solve_lower(*n, b, x, located(iwork, iwork, 2), located(iwork, iwork, 3), located(rwork, iwork, 4))
});
msolve!(dsllti_, ssllti_, |n, b, x, rwork, iwork| {
    solve_ldl(
        *n,
        b,
        x,
        located(iwork, iwork, 3),
        located(iwork, iwork, 2),
        located(rwork, iwork, 4),
        located(rwork, iwork, 5),
    )
});
export!(dsli2_, ssli2_, (n: *const Int, b: *const T, x: *mut T, _nel: *const Int, iel: *const Int, jel: *const Int, el: *const T) {
    solve_lower(*n, b, x, iel, jel, el)
});
export!(dllti2_, sllti2_, (
    n: *const Int, b: *const T, x: *mut T, _nel: *const Int, iel: *const Int, jel: *const Int, el: *const T, dinv: *const T
) { solve_ldl(*n, b, x, iel, jel, el, dinv) });
