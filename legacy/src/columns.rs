//! SLAP's two matrix formats. Triad: any order. Column: JA holds the starts, and each column has its diagonal first.

use crate::fortran::{Int, array, array_mut};
use crate::memory::{filled, gathered, with_room};
use ilucg::{Error, Real, Result, Status};

/// The arguments N, NELT, IA, JA, A and ISYM.
#[derive(Clone, Copy)]
pub struct Arrays<T> {
    pub n: Int,
    pub nelt: Int,
    pub ia: *mut Int,
    pub ja: *mut Int,
    pub a: *mut T,
    pub is_symmetric: bool,
}

/// How to rewrite Triad arrays as Column ones.
#[derive(Default)]
pub struct Conversion {
    /// The old place of each entry; none if the arrays stay as they are.
    origins: Vec<u32>,
    ia: Vec<Int>,
    ja: Vec<Int>,
}

fn bad(message: String) -> Error {
    Error::new(Status::Argument, message)
}

impl<T: Real> Arrays<T> {
    /// The methods below are sound only under the crate's contract, which the caller of this one vouches for.
    pub unsafe fn new(
        n: *const Int,
        nelt: *const Int,
        ia: *mut Int,
        ja: *mut Int,
        a: *mut T,
        isym: *const Int,
    ) -> Self {
        // SAFETY: the crate's contract.
        unsafe { Self { n: *n, nelt: *nelt, ia, ja, a, is_symmetric: *isym == 1 } }
    }

    /// With no more entries than rows, Triad arrays end before JA(N+1), which tells the formats apart. A nonsingular
    /// matrix then has one entry in each column, and its Column arrays read the same as Triad ones.
    pub fn has_starts(&self) -> bool {
        // SAFETY: promised to `new`.
        self.nelt > self.n && unsafe { *self.ja.add(self.n as usize) } == self.nelt.wrapping_add(1)
    }

    /// IA, and as much of JA as is in use.
    pub fn pattern(&self) -> (&[Int], &[Int]) {
        // SAFETY: promised to `new`.
        unsafe {
            (
                array(self.ia, self.nelt),
                array(self.ja, if self.has_starts() { self.n + 1 } else { self.nelt }),
            )
        }
    }

    pub fn values(&self) -> &[T] {
        // SAFETY: promised to `new`.
        unsafe { array(self.a, self.nelt) }
    }

    /// Calls `visit(entry, row, column)`, all from 0, for each stored entry in either format.
    #[inline]
    pub fn each_stored(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let (ia, ja) = self.pattern();
        if self.has_starts() {
            for (column, ends) in ja.windows(2).enumerate() {
                (ends[0] as usize - 1..ends[1] as usize - 1)
                    .for_each(|at| visit(at, ia[at] as usize - 1, column));
            }
        } else {
            (0..ia.len()).for_each(|at| visit(at, ia[at] as usize - 1, ja[at] as usize - 1));
        }
    }

    /// The same for each entry of the whole matrix, so that symmetric storage gives some twice.
    #[inline]
    pub fn each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        self.each_stored(|at, row, column| {
            visit(at, row, column);
            if self.is_symmetric && row != column {
                visit(at, column, row);
            }
        });
    }

    pub fn check(&self) -> Result {
        if self.n < 1 || self.nelt < 1 {
            return Err(bad(format!("N is {} and NELT is {}; both must be at least 1", self.n, self.nelt)));
        }
        let (ia, ja) = self.pattern();
        if self.has_starts() && (ja[0] != 1 || !ja.is_sorted()) {
            return Err(bad("JA(N+1) = NELT+1 marks Column format, but JA does not rise from 1".into()));
        }
        for (name, indices) in [("IA", ia), ("JA", if self.has_starts() { &[] } else { ja })] {
            if let Some(at) = indices.iter().position(|index| !(1..=self.n).contains(index)) {
                return Err(bad(format!(
                    "{name}({}) is {}, which is not from 1 to N = {}",
                    at + 1,
                    indices[at],
                    self.n
                )));
            }
        }
        Ok(())
    }

    pub fn conversion(&self) -> Result<Conversion> {
        self.check()?;
        if self.has_starts() {
            return Ok(Conversion::default());
        }
        let (rows, columns) = self.pattern();
        let mut starts = filled(self.n as usize + 2, 0);
        columns.iter().for_each(|column| starts[*column as usize + 1] += 1);
        (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
        let mut origins = filled(rows.len(), 0);
        for (at, column) in columns.iter().enumerate() {
            origins[starts[*column as usize]] = at as u32;
            starts[*column as usize] += 1;
        }
        // Now starts[c] is where column c + 1 begins.
        starts.pop();
        for (column, ends) in (1..).zip(starts.windows(2)) {
            origins[ends[0]..ends[1]]
                .sort_unstable_by_key(|at| (rows[*at as usize] != column, rows[*at as usize], *at));
        }
        let in_order = |indices: &[Int]| gathered(origins.iter().map(|at| indices[*at as usize]));
        // JA(N+2) is zeroed, as far as JA reaches.
        let ja = match self.nelt > self.n {
            true => gathered(starts.iter().map(|start| *start as Int + 1).chain([0]).take(rows.len())),
            false => in_order(columns),
        };
        Ok(Conversion { ia: in_order(rows), ja, origins })
    }

    /// Rewrites the arrays by a conversion that was made for this pattern.
    pub fn convert(&self, Conversion { origins, ia, ja }: &Conversion, room: &mut Vec<f64>) {
        if !origins.is_empty() {
            let values = self.values();
            if room.capacity() < origins.len() {
                *room = with_room(origins.len());
            }
            room.clear();
            room.extend(origins.iter().map(|at| Into::<f64>::into(values[*at as usize])));
            // SAFETY: promised to `new`; none of the three is longer than NELT.
            unsafe {
                crate::fortran::narrow(room, array_mut(self.a, self.nelt));
                array_mut(self.ia, self.nelt).copy_from_slice(ia);
                array_mut(self.ja, ja.len() as Int).copy_from_slice(ja);
            }
        }
    }

    /// The entries off the diagonal of the whole matrix, and those of its lower triangle with the diagonal.
    pub fn counts(&self) -> (usize, usize) {
        let (mut off_diagonal, mut lower) = (0, 0);
        self.each(|_, row, column| {
            (off_diagonal, lower) =
                (off_diagonal + usize::from(row != column), lower + usize::from(row >= column))
        });
        (off_diagonal, lower)
    }

    /// The norm of each row.
    pub fn row_norms(&self) -> Vec<f64> {
        let (values, mut norms) = (self.values(), filled(self.n as usize, 0.0f64));
        self.each(|at, row, _| norms[row] = norms[row].hypot(values[at].into()));
        norms
    }
}

export!(ds2y_, ss2y_, (n: *const Int, nelt: *const Int, ia: *mut Int, ja: *mut Int, a: *mut T, isym: *const Int) {
    let arrays = Arrays::new(n, nelt, ia, ja, a, isym);
    // Bad indices leave the arrays as they are, for the driver to report.
    if let Ok(conversion) = arrays.conversion() {
        arrays.convert(&conversion, &mut Vec::new());
    }
});
