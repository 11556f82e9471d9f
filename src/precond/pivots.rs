//! What an incomplete factorization puts on its diagonal, and what it does with a bad pivot.

use crate::error::Fault;
use crate::options::Options;

/// A pivot this much smaller than its diagonal entry is all rounding.
const LOST: f64 = 1e-15;
/// One this much smaller would swamp the factors.
const UNSTABLE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub struct PivotRule {
    /// The share of dropped fill that is added to the diagonal: 0 in ILU, 1 in MILU.
    pub theta: f64,
    /// Added to the diagonal.
    pub alpha: f64,
    /// The sign that all pivots must have, or 0.
    pub sign: f64,
    pub repair: bool,
    /// Whether repair also replaces a good pivot that has changed its sign.
    pub keeps_signs: bool,
    /// What repair gives a row of zeros.
    pub usual_size: f64,
}

impl PivotRule {
    pub fn new(options: &Options, theta: f64) -> Self {
        let (theta, alpha) = (options.real("theta").unwrap_or(theta), options.real("alpha").unwrap_or(0.0));
        Self {
            theta,
            alpha,
            sign: 0.0,
            keeps_signs: false,
            usual_size: 1.0,
            repair: options.word("pivots") == Some("repair"),
        }
    }

    /// The pivot to use in `row`, whose entries' magnitudes sum to `row_size()`.
    ///
    /// Repair follows Kershaw (1978): a pivot that has lost its size, or in a symmetric matrix its sign, gives way to one
    /// as large as the rest of its row. That changes one entry of M, which costs a Krylov method about one step.
    #[inline]
    pub fn accept(
        &self,
        row: usize,
        pivot: f64,
        diagonal: f64,
        row_size: impl Fn() -> f64,
    ) -> Result<f64, Fault> {
        let is_usable = pivot.is_normal() && pivot.abs() > LOST * diagonal.abs() && pivot * self.sign >= 0.0;
        if !self.repair {
            return if is_usable { Ok(pivot) } else { Err(self.fault(row, pivot)) };
        }
        let sign = if self.sign != 0.0 { self.sign } else { diagonal.signum() };
        let size = if self.keeps_signs { pivot * sign } else { pivot.abs() };
        if is_usable && size > UNSTABLE * diagonal.abs() {
            return Ok(pivot);
        }
        let size = row_size();
        Ok(sign * if size.is_normal() { size } else { self.usual_size })
    }

    #[cold]
    fn fault(&self, row: usize, pivot: f64) -> Fault {
        let what = match pivot {
            _ if !pivot.is_finite() => "overflowed",
            _ if pivot * self.sign < 0.0 => {
                "changed sign, so the matrix is not definite or not dominant enough"
            }
            _ => "is zero",
        };
        let smaller = if self.theta > 0.0 { "a smaller theta, " } else { "" };
        Fault::InRow(row, format!("the pivot {what}; try {smaller}pivots=repair or precond=auto"))
    }
}
