//! T = Z S Z*, with Z unitary and S upper triangular.
//!
//! A nonsymmetric T is never diagonalised: with convection its eigenvectors are as good as dependent.

use super::approximate::Tridiagonal;
use crate::error::{Result, fail};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::ComputeEigenvectors;
use faer::linalg::gevd::{GeneralizedSchurParams, qz_cplx};
use faer::traits::ComplexField;
use faer::{Auto, Col, Mat, Par, c64};
use num_traits::NumAssign;

pub struct Schur<T> {
    pub z: Mat<T>,
    pub s: Mat<T>,
    pub is_diagonal: bool,
}

/// Real numbers, which serve while every transformed axis is symmetric, or complex ones.
pub trait Scalar:
    ComplexField<Real = f64, Canonical = Self> + NumAssign + From<f64> + Copy + Send + Sync + 'static
{
    fn real(self) -> f64;
    fn size(self) -> f64;
    fn triangularize(t: &Tridiagonal) -> Option<Schur<Self>>;
}

impl Scalar for f64 {
    fn real(self) -> f64 {
        self
    }

    fn size(self) -> f64 {
        self.abs()
    }

    fn triangularize(_: &Tridiagonal) -> Option<Schur<Self>> {
        None
    }
}

impl Scalar for c64 {
    fn real(self) -> f64 {
        self.re
    }

    fn size(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    /// faer offers the Schur form of a pencil: Q* T Z = S and Q* I Z = B. B is unitary and triangular, so diagonal.
    fn triangularize(t: &Tridiagonal) -> Option<Schur<Self>> {
        let n = t.order();
        let (mut s, [mut b, mut q, mut z]) =
            (Mat::from_fn(n, n, |i, j| t.entry(i, j).into()), [(); 3].map(|()| Mat::identity(n, n)));
        let (mut alpha, mut beta, parameters) =
            (Col::zeros(n), Col::zeros(n), <GeneralizedSchurParams as Auto<Self>>::auto());
        let mut room =
            MemBuffer::try_new(qz_cplx::hessenberg_to_qz_scratch::<Self>(n, Par::Seq, parameters)).ok()?;
        qz_cplx::hessenberg_to_qz(
            s.as_mut(),
            b.as_mut(),
            Some(q.as_mut()),
            Some(z.as_mut()),
            alpha.as_mut(),
            beta.as_mut(),
            ComputeEigenvectors::Yes,
            Par::Seq,
            parameters,
            MemStack::new(&mut room),
        );
        let s = Mat::from_fn(n, n, |i, j| if i <= j { s[(i, j)] / b[(i, i)] } else { 0.0.into() });
        s.is_all_finite().then_some(Schur { z, s, is_diagonal: false })
    }
}

fn diagonalize<T: Scalar>(t: &Tridiagonal) -> Option<Schur<T>> {
    let n = t.order();
    let eigen = Mat::from_fn(n, n, |i, j| t.entry(i, j)).self_adjoint_eigen(faer::Side::Lower).ok()?;
    let s = Mat::from_fn(n, n, |i, j| if i == j { eigen.S()[i] } else { 0.0 }.into());
    Some(Schur { z: Mat::from_fn(n, n, |i, j| eigen.U()[(i, j)].into()), s, is_diagonal: true })
}

impl<T: Scalar> Schur<T> {
    pub fn new(t: &Tridiagonal) -> Result<Self> {
        match if t.is_symmetric() { diagonalize(t) } else { T::triangularize(t) } {
            Some(schur) => Ok(schur),
            None => fail!(
                Preconditioner,
                "precond=separable could not decompose an axis of this matrix; use precond=multigrid"
            ),
        }
    }

    /// That of T' = conj(Z) S' Z', with the order reversed to keep it upper triangular.
    pub fn transposed(&self) -> Self {
        let z = self.z.conjugate().reverse_cols().to_owned();
        Self { z, s: self.s.transpose().reverse_rows_and_cols().to_owned(), is_diagonal: self.is_diagonal }
    }
}
