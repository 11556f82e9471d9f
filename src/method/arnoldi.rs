//! Arnoldi's process: an orthonormal basis v_j of the Krylov space, with D V = V H.

use super::space::{Space, Step};
use crate::kernel::Work;

/// One pass of Gram-Schmidt magnifies the basis's departure from orthogonality by up to |w before|/|w after|.
/// Once the product of these could turn rounding into 1e-6, every vector gets a second pass.
const SAFE_MAGNIFICATION: f64 = 1e10;

pub struct Arnoldi {
    pub basis: Vec<Work>,
    magnification: f64,
}

impl Arnoldi {
    /// Starts from v_1 = r/`norm`.
    pub fn new(space: &impl Space, r: &[f64], norm: f64) -> Step<Self> {
        let mut first = space.pool().take()?;
        space.team().set_multiple(&mut first, 1.0 / norm, r);
        Ok(Self { basis: vec![first], magnification: 1.0 })
    }

    /// With two passes from the first step.
    pub fn careful(self) -> Self {
        Self { magnification: f64::INFINITY, ..self }
    }

    pub fn newest(&self) -> &[f64] {
        &self.basis[self.basis.len() - 1]
    }

    /// Orthogonalises w = D v_j against the latest `k` vectors, and appends it.
    ///
    /// Returns their coefficients, oldest first, followed by h[j+1,j]. That is zero if the space is invariant.
    pub async fn extend(&mut self, space: &mut impl Space, mut w: Work, k: usize) -> Step<Vec<f64>> {
        let recent = &self.basis[self.basis.len().saturating_sub(k)..];
        let mut h = vec![0.0; recent.len() + 1];
        let mut square = orthogonalize(space, recent, &mut w, &mut h).await?;
        let before = h.iter().fold(square, |sum, h| sum + h * h);
        self.magnification *= (before / square).sqrt();
        if self.magnification > SAFE_MAGNIFICATION {
            square = orthogonalize(space, recent, &mut w, &mut h).await?;
        }
        if square > before * f64::EPSILON.powi(2) {
            h[recent.len()] = square.sqrt();
            space.team().scale(&mut w, 1.0 / square.sqrt());
        }
        self.basis.push(w);
        Ok(h)
    }
}

/// One pass of classical Gram-Schmidt, whose inner products share one sum. Adds the coefficients to `h`
/// and returns (w, w).
pub async fn orthogonalize(
    space: &mut impl Space,
    basis: &[Work],
    w: &mut [f64],
    h: &mut [f64],
) -> Step<f64> {
    let mut dots = vec![0.0; basis.len()];
    space.team().project(basis, w, &mut dots);
    space.sum(&mut dots).await?;
    h.iter_mut().zip(&dots).for_each(|(h, dot)| *h += dot);
    let square = space.team().combine(w, -1.0, &dots, basis);
    space.summed([square]).await.map(|[square]| square)
}
