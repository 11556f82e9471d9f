//! Pressure and energy equations as plant, two-phase and groundwater codes make them.

mod elements;
mod grids;
mod network;

use super::Csr;
use crate::error::{Result, fail};
use crate::matrix::Matrix;
use crate::options::nearest;
use network::Random;

/// A system in compressed rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The matrix.
    pub csr: Csr,
    /// The right-hand side.
    pub rhs: Vec<f64>,
    /// The box, if the unknowns fill one.
    pub extents: Option<[usize; 3]>,
}

impl Case {
    /// The matrix, as the library takes it from compressed rows.
    pub fn matrix(&self) -> Result<Matrix> {
        Matrix::from_csr(&self.csr.row_start, &self.csr.columns, &self.csr.values, 0)
    }
}

type Make = fn(f64, &mut Random) -> Result<Case>;

const CASES: [(&str, Make); 12] = [
    ("plain", grids::plain),
    ("baffles", grids::baffles),
    ("pipe", grids::pipe),
    ("cavity", grids::cavity),
    ("energy", grids::energy),
    ("vessel", grids::vessel),
    ("bubbles", grids::bubbles),
    ("aquifer", grids::aquifer),
    ("plant", grids::plant),
    ("pebbles", grids::pebbles),
    ("skewed", elements::skewed),
    ("tetrahedra", elements::tetrahedra),
];

/// The names that [`field`] takes.
pub fn field_names() -> impl Iterator<Item = &'static str> {
    CASES.iter().map(|case| case.0)
}

/// One of twelve systems from the field, which `docs/performance.md` describes.
///
/// At `scale` 1 most have about 95,000 unknowns; it multiplies each extent, and may be from 0.2 to 6. The `seed` moves
/// walls, bubbles and sources.
pub fn field(name: &str, scale: f64, seed: u64) -> Result<Case> {
    let Some((_, make)) = CASES.iter().find(|case| case.0 == name) else {
        fail!(Argument, "no case is called '{name}'; the nearest is '{}'", nearest(name, field_names()));
    };
    if !(0.2..=6.0).contains(&scale) {
        fail!(Argument, "the scale is {scale}; it must be from 0.2 to 6");
    }
    make(scale, &mut Random::new(seed))
}
