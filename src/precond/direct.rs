//! Exact sparse factors, by the crate faer: Cholesky of the symmetric part, and LU with partial pivoting.

use super::factors::Factors;
use super::stretch::stretched;
use crate::error::{Error, Fault, Result, Status, fail};
use crate::kernel::{Buffer, Rows, Team, collected, ensure_room, lock};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::{LuError, cholesky, lu, qr};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use std::sync::Mutex;

/// Compressed rows, read as the columns of the transpose.
struct Columns {
    starts: Vec<usize>,
    indices: Vec<usize>,
    rows: Rows,
}

impl Columns {
    fn new(rows: Rows) -> Result<Self> {
        let widen = |list: &[u32]| collected(list.iter().map(|index| *index as usize));
        let columns = Self { starts: widen(rows.pattern().0)?, indices: widen(rows.pattern().1)?, rows };
        // Ordering takes a few words for each entry and each row.
        ensure_room(64.0 * (columns.indices.len() + 4 * columns.starts.len()) as f64).map(|()| columns)
    }

    fn view(&self) -> SparseColMatRef<'_, usize, f64> {
        let n = self.rows.height();
        SparseColMatRef::new(
            SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.indices),
            self.rows.values(),
        )
    }
}

fn no_memory<E>(_: E) -> Error {
    Error::new(Status::Memory, "out of memory in a sparse direct factorization")
}

fn scratch(size: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(size).map_err(no_memory)
}

/// The option `memory`, in bytes.
#[derive(Clone, Copy)]
pub struct Budget(f64);

impl Budget {
    pub fn new(options: &Options) -> Self {
        Self(options.count("memory").unwrap_or(2048) as f64 * 1048576.0)
    }

    /// The same, for memory that faer is about to take.
    pub fn check_and_ensure(self, bytes: f64) -> Result {
        self.check(bytes).and_then(|()| ensure_room(2.0 * bytes))
    }

    pub fn check(self, bytes: f64) -> Result {
        if bytes > self.0 {
            let (needed, allowed) = ((bytes / 1048576.0).ceil(), self.0 / 1048576.0);
            let cause = format!(
                "the factors could take {needed} MiB, more than the limit of {allowed}; raise memory="
            );
            return Err(Error::over_budget(cause));
        }
        Ok(())
    }
}

/// M = (A + A')/2, which must be definite, of either sign.
pub struct SymmetricPart {
    budget: Budget,
    factored: Option<(cholesky::SymbolicCholesky<usize>, Buffer, Mutex<MemBuffer>)>,
    sign: f64,
}

impl SymmetricPart {
    pub fn new(options: &Options) -> Self {
        Self { budget: Budget::new(options), factored: None, sign: 1.0 }
    }
}

impl Factors for SymmetricPart {
    fn factor(&mut self, _: &Team, a: &Stored) -> Result<(), Fault> {
        (self.factored, self.sign) = (None, a.diagonal(0).signum());
        let rows = a.to_rows()?;
        let half = Columns::new(rows.plus(&rows.transposed()?, 0.5 * self.sign)?)?;
        let symbolic = cholesky::factorize_symbolic_cholesky(
            half.view().symbolic(),
            Side::Lower,
            Default::default(),
            Default::default(),
        )
        .map_err(no_memory)?;
        self.budget.check_and_ensure(8.0 * symbolic.len_val() as f64)?;
        let mut values = Buffer::zeros(symbolic.len_val())?;
        let mut room = scratch(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()))?;
        let stack = MemStack::new(&mut room);
        if symbolic
            .factorize_numeric_llt(
                &mut values,
                half.view(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_err()
        {
            fail!(
                Preconditioner,
                "the symmetric part of this matrix is not definite; use method=auto precond=auto"
            );
        }
        let room = scratch(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))?;
        self.factored = Some((symbolic, values, room.into()));
        Ok(())
    }

    fn solve(&self, team: &Team, _: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let (symbolic, values, room) = self.factored.as_ref().expect("it was factored");
        team.set_multiple(z, self.sign, r);
        let z = MatMut::from_column_major_slice_mut(z, r.len(), 1);
        cholesky::LltRef::new(symbolic, values).solve_in_place_with_conj(
            Conj::No,
            z,
            Par::Seq,
            MemStack::new(&mut lock(room)),
        );
        Ok(())
    }
}

type Lu = (lu::SymbolicLu<usize>, lu::NumericLu<usize, f64>);

/// M = A. The factors are those of A', whose columns are our rows, once A is stretched.
pub struct Direct {
    budget: Budget,
    factored: Option<(Lu, Mutex<(MemBuffer, Buffer)>)>,
}

impl Direct {
    pub fn new(options: &Options) -> Self {
        Self { budget: Budget::new(options), factored: None }
    }
}

impl Factors for Direct {
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        self.factored = None;
        let columns = Columns::new(stretched(a.to_rows()?)?)?;
        let pattern = columns.view().symbolic();
        // Whatever the pivots, L and U fit in the patterns of a QR factorization (George & Ng, 1987).
        self.budget.check_and_ensure(
            12.0 * qr::factorize_symbolic_qr(pattern, Default::default()).map_err(no_memory)?.len_val()
                as f64,
        )?;
        let (symbolic, mut numeric) = (
            lu::factorize_symbolic_lu(pattern, Default::default()).map_err(no_memory)?,
            lu::NumericLu::new(),
        );
        let mut room = scratch(symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()))?;
        let is_factored = match symbolic.factorize_numeric_lu(
            &mut numeric,
            columns.view(),
            Par::Seq,
            MemStack::new(&mut room),
            Default::default(),
        ) {
            Err(LuError::Generic(error)) => return Err(no_memory(error).into()),
            outcome => outcome.is_ok(),
        };
        let room = scratch(
            symbolic
                .solve_in_place_scratch::<f64>(1, Par::Seq)
                .or(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq)),
        )?;
        self.factored = Some(((symbolic, numeric), (room, Buffer::zeros(columns.rows.height())?).into()));
        // A zero pivot shows only in a solve.
        let [mut probe, mut z] = Buffer::array(a.order())?;
        probe.fill(1.0);
        if !(is_factored
            && self.solve(team, Mode::Whole, &probe, &mut z).is_ok()
            && z.iter().all(|z| z.is_finite()))
        {
            fail!(Preconditioner, "the direct factorization met a zero pivot: the matrix is singular");
        }
        Ok(())
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let ((symbolic, numeric), room) = self.factored.as_ref().expect("it was factored");
        let ((room, padded), factors) = (&mut *lock(room), lu::LuRef::new_unchecked(symbolic, numeric));
        let (n, len, stack) = (r.len(), padded.len(), MemStack::new(room));
        team.copy(&mut padded[..n], r);
        padded[n..].fill(0.0);
        let column = MatMut::from_column_major_slice_mut(padded, len, 1);
        match mode {
            Mode::Whole => factors.solve_transpose_in_place_with_conj(Conj::No, column, Par::Seq, stack),
            _ => factors.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack),
        }
        team.copy(z, &padded[..n]);
        Ok(())
    }
}
