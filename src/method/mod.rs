//! The Krylov recurrences, a file each. They know nothing of matrices, preconditioners or stopping rules.

mod arnoldi;
mod axel;
mod bicg;
mod bicgstab;
mod bicgstabl;
mod broyden;
mod cg;
mod cgne;
mod cgnr;
mod cgs;
mod chebyshev;
mod cr;
mod diom;
mod ellipse;
mod gcg;
mod gcr;
mod gmres;
mod hessenberg;
mod hybrid;
mod nested;
mod normal_spd;
mod orthores;
mod richardson;
mod space;
mod spectrum;
mod table;

pub use arnoldi::orthogonalize;
pub use cgne::add_image_of_y;
pub use nested::Turns;
pub use space::{Halt, Norms, Space, Step};
pub use spectrum::{arnoldi_values, lanczos_values};
pub use table::{METHOD_KEYS, METHODS, Method};

use crate::error::{Result, fail};
use crate::mode::{Abilities, Side};
use crate::options::{ALL, Options};
use ellipse::Ellipse;
use hybrid::Opening;
use table::Recurrence::*;

/// A method with its parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Iteration {
    pub method: &'static Method,
    pub side: Side,
    pub k: usize,
    /// Those of `METHOD_KEYS` that were given.
    pub options: Options,
}

impl Iteration {
    pub fn new(method: &'static Method, options: &Options) -> Result<Self> {
        let side = Side::ALL.into_iter().find(|side| Some(side.name()) == options.word("side"));
        let (k, options) =
            (options.count("k").unwrap_or(method.k), options.only(|key| method.keys.contains(&key)));
        match (options.real("d"), options.real("c2")) {
            (None, Some(_)) => {
                fail!(Option, "c2 needs d, the centre of the ellipse; without both, Chebyshev adapts")
            }
            (Some(d), c2) if d == 0.0 || c2.unwrap_or(0.0) / d / d >= 1.0 => {
                fail!(
                    Option,
                    "the ellipse must leave out the origin: d may not be 0, and c2 must be less than d^2"
                )
            }
            _ => Ok(Self { method, side: side.unwrap_or(method.sides[0]), k, options }),
        }
    }

    /// What this needs of a preconditioner.
    pub fn needs(&self) -> Abilities {
        Abilities {
            transpose: self.method.needs_transpose() && self.side != Side::Spd,
            split: self.side == Side::Split,
        }
    }

    /// Whether Q\r is updated from step to step, or spanned by earlier solves, and not solved for afresh.
    pub fn carries_solved_residual(&self) -> bool {
        self.side != Side::Right
            || matches!(self.method.recurrence, Cr | BicgstabL | Gcr(gcr::Variant::Orthodir))
    }

    /// Whether all that it gives the preconditioner is of about the residual's size.
    pub fn solves_for_residuals(&self) -> bool {
        self.side == Side::Right && matches!((self.method.recurrence, self.k), (Cg, _) | (Bicgstab, 0))
    }

    /// Improves x, whose residual b - A x is in r, until the space halts it. It leaves r undefined.
    pub async fn run(
        &self,
        space: &mut impl Space,
        x: &mut [f64],
        r: &mut [f64],
        y: Option<&mut [f64]>,
    ) -> Halt {
        let Self { method, side, k, ref options } = *self;
        let outcome = match method.recurrence {
            Cgnr | Cgne if side == Side::Spd => {
                normal_spd::normal_spd(space, x, r, method.recurrence == Cgne).await
            }
            Cgnr => cgnr::cgnr(space, x, r).await,
            Cgne => cgne::cgne(space, x, r, y).await,
            Cg => cg::cg(space, x, r).await,
            Cr => cr::cr(space, x, r).await,
            Gcr(variant) => gcr::gcr(space, x, r, variant, k).await,
            Axel => axel::axel(space, x, r, k).await,
            Gcg => gcg::gcg(space, x, r).await,
            Orthores => orthores::orthores(space, x, r, k).await,
            Gmres { is_flexible } => gmres::gmres(space, x, r, gmres::Variant::gmres(k, is_flexible)).await,
            Iom => gmres::gmres(space, x, r, gmres::Variant::iom(k, ALL)).await,
            Diom => diom::diom(space, x, r, k).await,
            Chebyshev => {
                let given = options.real("d").map(|d| Ellipse { d, c2: options.real("c2").unwrap_or(0.0) });
                chebyshev::chebyshev(space, x, r, given).await
            }
            Hybrid => {
                let opening = options.word("first").filter(|first| *first != "gcr");
                let opening =
                    opening.map_or(Opening::Gcr, |first| Opening::Iom(if first == "fom" { ALL } else { k }));
                hybrid::hybrid(space, x, r, opening, options.count("steps").unwrap_or(10)).await
            }
            Broyden => broyden::broyden(space, x, r).await,
            Bicgstab => bicgstab::bicgstab(space, x, r, k).await,
            BicgstabL => bicgstabl::bicgstabl(space, x, r, k).await,
            Bicg => bicg::bicg(space, x, r).await,
            Cgs => cgs::cgs(space, x, r).await,
            Richardson => richardson::richardson(space, x, r).await,
        };
        outcome.err().unwrap_or(Halt::Check)
    }
}
