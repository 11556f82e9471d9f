//! What the latest attempt did.

use crate::error::{Result, fail};
use crate::options::nearest;

/// Counts and norms of a solver's latest attempt, whatever its status. Norms are those that the option `norm` names.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps of the method, over all restarts.
    pub iterations: usize,
    /// Products with A or its transpose. For an operator, those that the host computed.
    pub products: usize,
    /// Those of them that served to examine or probe the operator.
    pub probes: usize,
    /// Products with the recovered copy of an operator, which the host does not see.
    pub copy_products: usize,
    /// The entries of that copy; 0 if there is none.
    pub recovered_entries: usize,
    /// Solves with the preconditioner or one of its factors.
    pub precond_solves: usize,
    /// Times that the solver built its own preconditioner.
    pub setups: usize,
    /// Times that a method was started again from the true residual.
    pub restarts: usize,
    /// Times that `auto` gave up on one choice for a stronger one.
    pub escalations: usize,
    /// Global sums, or those that would be needed under MPI.
    pub sums: usize,
    /// Messages that this process sent to others, if the matrix is distributed over them.
    pub messages: usize,
    /// The bytes in those.
    pub bytes_sent: usize,
    /// Earlier solutions that the starting guess drew on.
    pub history: usize,
    /// Closed regions, whose rows or columns sum to zero, if the solver looked for them.
    pub floating_regions: usize,
    /// The norm of b - A x for the x returned.
    pub residual: f64,
    /// That over the norm of b, or under `stop=initial` over `initial_residual`.
    pub relative_residual: f64,
    /// The same once x is rounded to the caller's precision, which only single precision changes.
    pub rounded_relative_residual: f64,
    /// The norm of b - A x for the caller's x.
    pub initial_residual: f64,
    /// The norm of b - A x for the x that the iteration started from.
    pub starting_residual: f64,
    /// The norm of b.
    pub rhs_norm: f64,
    /// The norm of what those regions cannot take of b, over that of b.
    pub imbalance: f64,
    /// Under `stop=auto`, and otherwise -1: the backward error of x, with the rows and the fields scaled to one size.
    pub backward_error: f64,
    /// Likewise, an estimate of the largest relative error of a field.
    pub forward_error: f64,
    /// With the option `spectrum`: the least real part of the preconditioned matrix's eigenvalues, as estimated.
    pub eigenvalue_min: f64,
    /// The largest real part.
    pub eigenvalue_max: f64,
    /// The largest imaginary part.
    pub eigenvalue_imaginary: f64,
    /// The largest modulus over the least.
    pub condition: f64,
    /// The method that ran last.
    pub method: &'static str,
    /// The preconditioner that it had.
    pub precond: &'static str,
    /// Options that name both, with their parameters.
    pub choice: String,
    /// What became of an operator's copy: `none`, `recovered`, `kept`, `refreshed` or `outdated`. Or why probing was given up:
    /// `dense`, `nonlinear`, `not-finite`, `maxiter` or `memory`.
    pub probe: &'static str,
    /// The vector instructions in use: `avx512`, `avx2`, `sse2`, `neon` or `scalar`.
    pub simd: &'static str,
}

type Reader<T> = (&'static str, fn(&Statistics) -> T);

const COUNTS: &[Reader<usize>] = &[
    ("iterations", |s| s.iterations),
    ("products", |s| s.products),
    ("probes", |s| s.probes),
    ("copy_products", |s| s.copy_products),
    ("recovered_entries", |s| s.recovered_entries),
    ("precond_solves", |s| s.precond_solves),
    ("setups", |s| s.setups),
    ("restarts", |s| s.restarts),
    ("escalations", |s| s.escalations),
    ("sums", |s| s.sums),
    ("messages", |s| s.messages),
    ("bytes_sent", |s| s.bytes_sent),
    ("history", |s| s.history),
    ("floating_regions", |s| s.floating_regions),
];

const REALS: &[Reader<f64>] = &[
    ("residual", |s| s.residual),
    ("relative_residual", |s| s.relative_residual),
    ("rounded_relative_residual", |s| s.rounded_relative_residual),
    ("initial_residual", |s| s.initial_residual),
    ("starting_residual", |s| s.starting_residual),
    ("rhs_norm", |s| s.rhs_norm),
    ("imbalance", |s| s.imbalance),
    ("backward_error", |s| s.backward_error),
    ("forward_error", |s| s.forward_error),
    ("eigenvalue_min", |s| s.eigenvalue_min),
    ("eigenvalue_max", |s| s.eigenvalue_max),
    ("eigenvalue_imaginary", |s| s.eigenvalue_imaginary),
    ("condition", |s| s.condition),
];

const TEXTS: &[Reader<String>] = &[
    ("method", |s| s.method.into()),
    ("precond", |s| s.precond.into()),
    ("choice", |s| s.choice.clone()),
    ("probe", |s| s.probe.into()),
    ("simd", |s| s.simd.into()),
];

impl Statistics {
    pub(super) fn new(simd: &'static str) -> Self {
        Self { simd, probe: "none", backward_error: -1.0, forward_error: -1.0, ..Self::default() }
    }

    pub(super) fn add_work_of(&mut self, earlier: &Self) {
        self.iterations += earlier.iterations;
        self.products += earlier.products;
        self.precond_solves += earlier.precond_solves;
        self.setups += earlier.setups;
    }

    fn read<T>(&self, kind: &str, readers: &[Reader<T>], name: &str) -> Result<T> {
        let names = || readers.iter().map(|reader| reader.0);
        match readers.iter().find(|reader| reader.0.eq_ignore_ascii_case(name.trim())) {
            Some((_, read)) => Ok(read(self)),
            None => fail!(
                Option,
                "no {kind} statistic is called '{name}'; the nearest is '{}' (valid: {})",
                nearest(name, names()),
                names().collect::<Vec<_>>().join(" ")
            ),
        }
    }

    /// A count by its field's name.
    pub fn count(&self, name: &str) -> Result<usize> {
        self.read("integer", COUNTS, name)
    }

    /// A norm by its field's name.
    pub fn real(&self, name: &str) -> Result<f64> {
        self.read("real", REALS, name)
    }

    /// A text by its field's name.
    pub fn text(&self, name: &str) -> Result<String> {
        self.read("text", TEXTS, name)
    }
}
