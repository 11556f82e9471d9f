//! The caller's b and x, checked and brought into our numbering.

use super::shift;
use crate::error::{Error, Result, position};
use crate::kernel::{Pool, Real, Team, Work};
use crate::matrix::Placement;
use std::ops::Deref;

/// A vector that is copied only if it has to be.
pub enum Vector<'a> {
    Lent(&'a [f64]),
    Owned(Work),
}

impl Deref for Vector<'_> {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        match self {
            Self::Lent(values) => values,
            Self::Owned(work) => work,
        }
    }
}

impl Vector<'_> {
    /// The values, which are copied first if they are the caller's.
    pub fn owned(&mut self, pool: &Pool) -> Result<&mut [f64]> {
        if let Self::Lent(values) = self {
            *self = Self::Owned(pool.copy_of(values)?);
        }
        let Self::Owned(work) = self else { unreachable!("it was just made so") };
        Ok(work)
    }

    /// Multiplies by 2^`exponent`, which is exact.
    pub fn shift(&mut self, team: &Team, pool: &Pool, exponent: i32) -> Result {
        if exponent != 0 {
            shift(team, self.owned(pool)?, exponent);
        }
        Ok(())
    }

    pub fn detach(self, pool: &Pool) -> Result<Vector<'static>> {
        Ok(Vector::Owned(match self {
            Self::Lent(values) => pool.copy_of(values)?,
            Self::Owned(work) => work,
        }))
    }
}

pub struct Input<'a> {
    /// With the known values' terms moved over.
    pub b: Vector<'a>,
    pub x: Vector<'a>,
    /// The sums of their magnitudes.
    pub sizes: [f64; 2],
    pub unknowns: usize,
    /// Whether the caller's arrays are of single precision.
    pub is_single: bool,
    /// The norm that rtol applies to, if that is not to be found from this b and x.
    pub reference: Option<f64>,
}

impl<'a> Input<'a> {
    /// What a process with bad input brings to the first sum.
    pub fn empty() -> Self {
        Self {
            b: Vector::Lent(&[]),
            x: Vector::Lent(&[]),
            sizes: [0.0; 2],
            unknowns: 0,
            is_single: false,
            reference: None,
        }
    }

    pub fn new<T: Real>(
        team: &Team,
        pool: &Pool,
        placement: &Placement,
        b: &'a [T],
        x: &'a [T],
    ) -> Result<Self> {
        let bad = |name, at: usize, values: &[T]| {
            Error::not_finite(name, position("element", at), values[at].into())
        };
        let bring = |name, values: &'a [T]| {
            let vector = match T::as_f64(values) {
                Some(values) if placement.is_identity() => Vector::Lent(values),
                _ => {
                    let mut copy = pool.take()?;
                    placement.gather(team, values, &mut copy);
                    Vector::Owned(copy)
                }
            };
            let (size, _) = team.survey(&vector);
            let culprit = (!size.is_finite()).then(|| vector.iter().position(|value| !value.is_finite()));
            match culprit.flatten().and_then(|at| placement.their_index(at)) {
                Some(at) => Err(bad(name, at, values)),
                None => Ok((vector, size)),
            }
        };
        let ((mut inner_b, mut b_size), (inner_x, x_size)) = (bring("b", b)?, bring("x", x)?);
        if let Some(entry) = placement.known.iter().find(|entry| !x[entry.column].is_finite()) {
            return Err(bad("x", entry.column, x));
        }
        if let (Vector::Owned(b), false) = (&mut inner_b, placement.known.is_empty()) {
            placement.add_known(-1.0, x, b);
            b_size = team.survey(b).0;
        }
        let (unknowns, is_single) = (placement.unknowns(), T::as_f64(x).is_none());
        Ok(Self { b: inner_b, x: inner_x, sizes: [b_size, x_size], unknowns, is_single, reference: None })
    }

    /// The same for one pass, which copies what it changes.
    pub fn lend(&self) -> Input<'_> {
        Input { b: Vector::Lent(&self.b), x: Vector::Lent(&self.x), ..*self }
    }

    /// The same with copies of the caller's arrays.
    pub fn detach(self, pool: &Pool) -> Result<Input<'static>> {
        let Self { b, x, sizes, unknowns, is_single, reference } = self;
        Ok(Input { b: b.detach(pool)?, x: x.detach(pool)?, sizes, unknowns, is_single, reference })
    }
}
