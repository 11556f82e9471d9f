//! The caller's MATVEC and MSOLVE as a matrix and a preconditioner.

use crate::cache::{Key, Session};
use crate::columns::Arrays;
use crate::environment::Environment;
use crate::fortran::{Callback, Int, narrow};
use crate::kept::Part;
use crate::memory::{filled, gathered};
use crate::task::solved;
use ilucg::{Apply, Matrix, Mode, Preconditioner, Real, Result, Status};
use std::sync::Arc;

pub type Product<T> =
    unsafe extern "C" fn(&Int, *const T, *mut T, *const Int, *mut Int, *mut Int, *mut T, *const Int);
pub type Solve<T> = unsafe extern "C" fn(
    &Int,
    *const T,
    *mut T,
    *const Int,
    *mut Int,
    *mut Int,
    *mut T,
    *const Int,
    *mut T,
    *mut Int,
);

/// The arguments that are only handed on to the callbacks.
#[derive(Clone, Copy)]
pub struct Host<T> {
    pub n: Int,
    pub nelt: *const Int,
    pub ia: *mut Int,
    pub ja: *mut Int,
    pub a: *mut T,
    pub isym: *const Int,
    pub rwork: *mut T,
    pub iwork: *mut Int,
}

// SAFETY: callbacks run only on the thread that called us, and before that call returns.
unsafe impl<T> Send for Host<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Host<T> {}

/// Runs a routine of the caller's precision from `input` to `output`.
fn through<T: Real>(input: &[f64], output: &mut [f64], routine: impl FnOnce(*const T, *mut T)) -> Result {
    if size_of::<T>() == size_of::<f64>() {
        ilucg::host::call_back(|| routine(input.as_ptr().cast(), output.as_mut_ptr().cast()));
        return Ok(());
    }
    let (mut from, mut to) = (filled(input.len(), T::rounded(0.0)), filled(input.len(), T::rounded(0.0)));
    narrow(input, &mut from);
    ilucg::host::call_back(|| routine(from.as_mut_ptr(), to.as_mut_ptr()));
    output.iter_mut().zip(to).for_each(|(output, found)| *output = found.into());
    Ok(())
}

impl<T: Real> Host<T> {
    fn product(self, routine: Product<T>) -> Apply {
        Box::new(move |x, y| {
            let host = &self;
            // SAFETY: the crate's contract.
            through(x, y, |x, y| unsafe {
                routine(&host.n, x, y, host.nelt, host.ia, host.ja, host.a, host.isym)
            })
        })
    }

    pub fn solve(&self, routine: Solve<T>, r: &[f64], z: &mut [f64]) -> Result {
        // SAFETY: the crate's contract.
        through(r, z, |r, z| unsafe {
            routine(&self.n, r, z, self.nelt, self.ia, self.ja, self.a, self.isym, self.rwork, self.iwork)
        })
    }

    /// The matrix of MATVEC and MTTVEC, and the session that keeps the solver. If those are our own routines, the tuned
    /// products stand in for them.
    pub fn open(
        self,
        (plain, transposed): (Product<T>, Option<Product<T>>),
        key: Key,
    ) -> Result<(Arc<Matrix>, Box<Session>)> {
        if Callback::Product.is::<T>(plain as _)
            && transposed.is_none_or(|routine| Callback::TransposedProduct.is::<T>(routine as _))
        {
            // SAFETY: the crate's contract, as these are the arguments of DSMV.
            let arrays = unsafe { Arrays::new(&self.n, self.nelt, self.ia, self.ja, self.a, self.isym) };
            let numbers = [self.n, arrays.is_symmetric.into(), key.numbers[2]];
            let mut session = Session::open(Key { numbers, pattern: arrays.pattern().into(), ..key });
            match session.matrix.follow(&arrays, Part::Whole) {
                Ok(a) => return Ok((a, session)),
                Err(error) if error.status() == Status::Argument => return Err(error),
                Err(_) => {}
            }
        }
        let transposed = transposed.map(|routine| self.product(routine));
        Ok((
            Arc::new(Matrix::from_operator(self.n as usize, self.product(plain), transposed)?),
            Session::open(key),
        ))
    }

    /// The factors that DSILUS or DSICS made last for this pattern, if `routine` is our solve with them.
    fn kept_factors(&self, routine: Solve<T>) -> Option<Preconditioner> {
        let pairs = [(Callback::IluSolve, "SILUS"), (Callback::CholeskySolve, "SICS")];
        let (_, maker) = pairs.into_iter().find(|pair| pair.0.is::<T>(routine as _))?;
        // SAFETY: as in `open`.
        let arrays = unsafe { Arrays::new(&self.n, self.nelt, self.ia, self.ja, self.a, self.isym) };
        let session = Session::open(Key::of(maker, &arrays, &Environment::default()));
        let kept = session.factors.latest()?;
        session.put_back();
        // The caller's arrays may hold others by now.
        let probe = gathered((0..self.n as usize).map(|at| 1.0 + (at * at % 61) as f64 / 64.0));
        let (ours, mut theirs) = (solved(&kept, Mode::Whole, &probe), filled(probe.len(), 0.0));
        self.solve(routine, &probe, &mut theirs).ok()?;
        let rounding = 1e3 * Into::<f64>::into(T::epsilon());
        ours.iter()
            .zip(theirs)
            .all(|(ours, theirs)| (ours - theirs).abs() <= rounding * ours.abs())
            .then_some(kept)
    }

    /// MSOLVE. Where both it and MATVEC are our own routines, the tuned sweeps stand in for it.
    pub fn inverse(self, routine: Solve<T>, matvec: Product<T>) -> Apply {
        match Callback::Product.is::<T>(matvec as _).then(|| self.kept_factors(routine)).flatten() {
            Some(kept) => Box::new(move |r, z| kept.apply(Mode::Whole, r, z)),
            None => Box::new(move |r, z| self.solve(routine, r, z)),
        }
    }
}
