//! What is kept between calls: the one piece of global state.
//!
//! A session is found by its whole pattern, and takes all its values anew on each call. So the host may reuse its
//! arrays for any other matrix. A session in use is out of the cache, which makes threads safe.

use crate::columns::{Arrays, Conversion};
use crate::environment::Environment;
use crate::fortran::Int;
use crate::kept::{KeptFactors, KeptMatrix};
use crate::memory::copied;
use crate::triangle::Triangle;
use ilucg::{Real, Solver};
use std::sync::{Mutex, MutexGuard, PoisonError};

const MOST_SESSIONS: usize = 8;
/// Beyond the latest two, sessions go once their patterns hold more indices than this: those without a history, and with.
const MOST_INDICES: [usize; 2] = [1 << 22, 1 << 27];

/// What tells one of the host's equations from another.
pub struct Key<'a> {
    pub routine: &'static str,
    /// N, and whatever else changes the meaning of the indices or the method.
    pub numbers: [Int; 3],
    pub environment: &'a Environment,
    /// The address of x, or 0 if there is no history: pressure and energy share a pattern, but each deserves its own.
    pub unknown: usize,
    pub pattern: [&'a [Int]; 2],
}

impl<'a> Key<'a> {
    pub fn of<T: Real>(routine: &'static str, arrays: &'a Arrays<T>, environment: &'a Environment) -> Self {
        let numbers = [arrays.n, arrays.is_symmetric.into(), 0];
        Self { routine, numbers, environment, unknown: 0, pattern: arrays.pattern().into() }
    }

    /// `saved` is the number of vectors that the method keeps.
    pub fn without_pattern(routine: &'static str, n: Int, saved: Int, environment: &'a Environment) -> Self {
        Self { routine, numbers: [n, 0, saved], environment, unknown: 0, pattern: [&[]; 2] }
    }
}

#[derive(Default)]
pub struct Session {
    label: (&'static str, [Int; 3], Environment),
    unknown: usize,
    pattern: [Vec<Int>; 2],
    /// How to bring the arrays into Column format, and `Arrays::counts`.
    pub columns: Option<(Conversion, (usize, usize))>,
    pub room: Vec<f64>,
    pub matrix: KeptMatrix,
    /// What is factored, if that is not the matrix itself.
    pub factored: KeptMatrix,
    pub factors: KeptFactors,
    pub triangles: Vec<Triangle>,
    /// For the routine's own method, and for what the environment chooses.
    pub named: Option<Solver>,
    pub chosen: Option<Solver>,
}

/// The most recently used comes first.
#[expect(clippy::vec_box, reason = "a session is large, and moves in and out on each call")]
fn sessions() -> MutexGuard<'static, Vec<Box<Session>>> {
    static SESSIONS: Mutex<Vec<Box<Session>>> = Mutex::new(Vec::new());
    SESSIONS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    /// The session of earlier calls with this key, or a new one.
    pub fn open(Key { routine, numbers, environment, unknown, pattern }: Key) -> Box<Self> {
        let mut sessions = sessions();
        let fits = |session: &Self| {
            (session.label.0, session.label.1, &session.label.2) == (routine, numbers, environment)
                && session.pattern == pattern
        };
        // A host whose x keeps moving fills the cache, and from then on takes over its latest session.
        let own = sessions.iter().position(|session| session.unknown == unknown && fits(session));
        let latest = || sessions.iter().position(|session| sessions.len() == MOST_SESSIONS && fits(session));
        let found = own.or_else(latest).map(|at| sessions.remove(at));
        drop(sessions);
        let label = || (routine, numbers, environment.clone());
        let mut session = found.unwrap_or_else(|| {
            Box::new(Self { label: label(), pattern: pattern.map(copied), ..Self::default() })
        });
        session.unknown = unknown;
        session
    }

    pub fn put_back(self: Box<Self>) {
        let (mut sessions, mut count, mut indices) = (sessions(), 0, [0; 2]);
        sessions.insert(0, self);
        sessions.retain(|session| {
            let kind = usize::from(session.unknown != 0);
            // A routine with callbacks has no pattern, but vectors.
            (count, indices[kind]) = (
                count + 1,
                indices[kind] + session.pattern[0].len().max(4 * session.label.1[0].max(0) as usize),
            );
            count <= 2 || count <= MOST_SESSIONS && indices[kind] <= MOST_INDICES[kind]
        });
    }

    /// Gives all memory back.
    pub fn drop_all() {
        sessions().clear();
    }
}
