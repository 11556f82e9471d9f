//! The Krylov recurrences, a file each. They know nothing of matrices, preconditioners or stopping rules.

mod arnoldi;
mod bicgstab;
mod cgne;
mod cgnr;
mod gmres;
mod hessenberg;
mod space;
mod table;

pub use arnoldi::orthogonalize;
pub use cgne::add_image_of_y;
pub use space::{Halt, Norms, Space, Step};
pub use table::{METHODS, Method};

use crate::mode::{Abilities, Side};
use crate::options::Options;
use table::Recurrence;

/// A method with its parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Iteration {
    pub method: &'static Method,
    pub side: Side,
    pub k: usize,
}

impl Iteration {
    pub fn new(method: &'static Method, options: &Options) -> Self {
        let side = Side::ALL.into_iter().find(|side| Some(side.name()) == options.word("side"));
        let k = options.count("k").or(method.k.map(|(_, default)| default));
        Self { method, side: side.unwrap_or(method.sides[0]), k: k.unwrap_or(0) }
    }

    /// What this needs of a preconditioner.
    pub fn needs(&self) -> Abilities {
        Abilities {
            transpose: self.method.needs_transpose() && self.side != Side::Spd,
            split: self.side == Side::Split,
        }
    }

    /// Improves x, whose residual b - A x is in r, until the space halts it. It leaves r undefined.
    pub async fn run(
        &self,
        space: &mut impl Space,
        x: &mut [f64],
        r: &mut [f64],
        y: Option<&mut [f64]>,
    ) -> Halt {
        let outcome = match self.method.recurrence {
            Recurrence::Cgnr => cgnr::cgnr(space, x, r).await,
            Recurrence::Cgne => cgne::cgne(space, x, r, y).await,
            Recurrence::Bicgstab => bicgstab::bicgstab(space, x, r).await,
            Recurrence::Gmres => gmres::gmres(space, x, r, self.k).await,
        };
        outcome.err().unwrap_or(Halt::Check)
    }
}
