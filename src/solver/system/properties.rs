//! What a few products show of the host's operator, and a few solves of its preconditioner.

use crate::kernel::Work;

/// Rounding in double precision leaves less nonlinearity than this.
const LINEAR: f64 = 1e-13;
/// With rows more uneven than this, the large ones hide the others in an inner product.
const HIDING: f64 = 1e4;

#[derive(Default)]
pub struct Properties {
    /// An estimate of each row's norm. None if a product was not finite.
    pub row_sizes: Option<Work>,
    /// Their mean, and that over their harmonic mean.
    pub mean_size: f64,
    pub unevenness: f64,
    /// |A (u + v) - A u - A v| for random u and v: the mean over the rows of its share of the row, and its norm.
    pub nonlinearity: f64,
    pub defect: f64,
    /// Whether (u, A v) = (v, A u), and (u, A u) has the sign of (v, A v).
    pub suits_cg: bool,
}

impl Properties {
    /// The row sizes, if a test of symmetry must scale its vectors by them.
    pub fn sizes_if_hiding(&self) -> Option<&[f64]> {
        self.row_sizes.as_deref().filter(|_| self.unevenness > HIDING)
    }

    /// The norm of the errors in a product with a vector of ones, if they are more than rounding in double precision.
    pub fn noise(&self) -> Option<f64> {
        (self.nonlinearity > LINEAR).then_some(self.defect)
    }
}

#[derive(Clone, Copy, Default)]
pub struct InverseProperties {
    /// Whether it is no fixed linear map, as with an inner iteration.
    pub varies: bool,
    pub suits_cg: bool,
}
