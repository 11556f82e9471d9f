//! Solvers kept between calls when `ILUCG_OPTIONS` chooses the method: the one piece of global state.
//!
//! A session is found by its whole pattern, and takes all its values anew on each call. So the host may reuse its
//! arrays for any other matrix. A session in use is out of the cache, which makes threads safe.

use crate::columns::Conversion;
use crate::fortran::Int;
use crate::memory::copied;
use ilucg::{Matrix, Solver};
use std::sync::{Arc, Mutex, PoisonError};

const MOST_SESSIONS: usize = 8;
/// Older sessions go once the patterns of all hold more indices than this.
const MOST_INDICES: usize = 1 << 27;

/// What tells one of the host's equations from another.
pub struct Key<'a> {
    /// The solver's options, the environment's, and whatever else changes the meaning of the indices.
    pub label: String,
    /// The address of x: pressure and energy share a pattern, but each deserves its own history.
    pub unknown: usize,
    pub pattern: [&'a [Int]; 2],
}

pub struct Session {
    label: String,
    unknown: usize,
    pattern: [Vec<Int>; 2],
    pub conversion: Conversion,
    /// See `Arrays::counts`.
    pub counts: (usize, usize),
    pub room: Vec<f64>,
    pub matrix: Option<Arc<Matrix>>,
    pub solver: Solver,
}

/// The most recently used comes first.
static SESSIONS: Mutex<Vec<Session>> = Mutex::new(Vec::new());

impl Session {
    pub fn new(Key { label, unknown, pattern }: Key, solver: Solver) -> Self {
        let (pattern, (conversion, counts, room, matrix)) = (pattern.map(copied), Default::default());
        Self { label, unknown, pattern, conversion, counts, room, matrix, solver }
    }

    pub fn take(key: &Key) -> Option<Self> {
        let mut sessions = SESSIONS.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |session: &Self| {
            session.label == key.label && (0..2).all(|at| session.pattern[at] == key.pattern[at])
        };
        // A host whose x keeps moving fills the cache, and from then on takes over its latest session.
        let own = sessions.iter().position(|session| session.unknown == key.unknown && fits(session));
        let found =
            own.or_else(|| sessions.iter().position(fits).filter(|_| sessions.len() == MOST_SESSIONS))?;
        Some(Self { unknown: key.unknown, ..sessions.remove(found) })
    }

    pub fn put_back(self) {
        let mut sessions = SESSIONS.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.insert(0, self);
        let mut indices = 0;
        let has_room = |session: &&Self| {
            indices += session.pattern[0].len();
            indices <= MOST_INDICES
        };
        let kept = sessions.iter().take(MOST_SESSIONS).take_while(has_room).count().max(1);
        sessions.truncate(kept);
    }

    /// Gives the matrix these values, creating it on the first call.
    pub fn load<T: ilucg::Real>(
        &mut self,
        values: &[T],
        create: impl FnOnce() -> ilucg::Result<Matrix>,
    ) -> ilucg::Result<Arc<Matrix>> {
        match self.matrix.as_mut().and_then(Arc::get_mut) {
            Some(matrix) => matrix.update_values(values)?,
            None => self.matrix = Some(Arc::new(create()?)),
        }
        Ok(self.matrix.clone().expect("it was just set"))
    }
}
