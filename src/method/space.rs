//! All that a recurrence may do: multiply, precondition, sum, and report a step.
//!
//! The operations are `async` so that one recurrence serves every way of calling. With a stored matrix
//! or callbacks none of them ever suspends; under reverse communication each request does.

use crate::error::Error;
use crate::kernel::{Pool, Team};
use crate::mode::{Mode, Side};

/// Why a recurrence stops. It never stops by itself: it runs until a `?` meets one of these.
#[derive(Clone, Debug)]
pub enum Halt {
    /// The recurred residual is small enough, or has fallen as far as it can be trusted.
    Check,
    /// The method's own test, or the caller's, is met.
    Met,
    Limit,
    Stopped,
    /// The divisor named has vanished.
    Breakdown(&'static str),
    Stagnation,
    Divergence,
    NotFinite,
    /// The driver has found a better way to solve the system, and starts again.
    Superseded,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type Step<T = ()> = Result<T, Halt>;

/// `numerator / divisor`, or a breakdown that names the divisor.
pub fn quotient(numerator: f64, divisor: f64, name: &'static str) -> Step<f64> {
    match numerator / divisor {
        _ if !(numerator.is_finite() && divisor.is_finite()) => Err(Halt::NotFinite),
        quotient if quotient.is_finite() => Ok(quotient),
        _ => Err(Halt::Breakdown(name)),
    }
}

/// The norms that a step leaves.
#[derive(Clone, Copy)]
pub struct Norms {
    /// Of the residual that the recurrence works with.
    pub own: f64,
    /// Of b - A x, if the recurrence carries that.
    pub plain: Option<f64>,
}

impl Norms {
    pub fn plain(norm: f64) -> Self {
        Self { own: norm, plain: Some(norm) }
    }
}

/// The system D = P1^-1 A P2^-1, as a recurrence sees it.
pub trait Space {
    fn team(&self) -> &Team;
    fn pool(&self) -> &Pool;
    fn side(&self) -> Side;
    fn is_preconditioned(&self) -> bool;
    /// Whether other processes hold some of the rows.
    fn is_distributed(&self) -> bool;
    /// Whether the preconditioner is linear only to single precision.
    fn is_inexact(&self) -> bool;

    /// What D's eigenvalues are multiplied by here, beside the caller's.
    fn scale_of_spectrum(&self) -> f64;
    /// The mean of A's diagonal, if that is at hand.
    fn mean_diagonal(&self) -> Option<f64>;

    /// y = A x, or A' x.
    async fn product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step;
    /// y = A x and this process's (x, y) in one pass. Returns None, and does nothing, where that does not apply.
    fn product_and_dot(&mut self, x: &[f64], y: &mut [f64]) -> Step<Option<f64>>;
    async fn precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step;
    /// z = P2^-1 v and w = D v by Eisenstat's trick. Returns false, and does nothing, where that does not apply.
    fn apply_without_product(&mut self, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool;
    /// Adds `values` over all processes. Every inner product passes through here.
    async fn sum(&mut self, values: &mut [f64]) -> Step;

    /// Reports the norm of the recurrence's own residual before its first step.
    fn start(&mut self, own: f64) -> Step;
    /// Reports that the run goes on as another method.
    fn go_on_as(&mut self, method: &'static str);
    /// Whether a step that left these norms would end the run.
    fn would_end(&self, norms: Norms) -> bool;
    /// Counts a step. If it returns true, `inspect` must be given the iterate.
    fn advance(&mut self, norms: Norms) -> Step<bool>;
    async fn inspect(&mut self, x: &[f64]) -> Step;

    /// q = A p. Returns (p, q).
    async fn curvature(&mut self, p: &[f64], q: &mut [f64]) -> Step<f64> {
        match self.product_and_dot(p, q)? {
            Some(own) => self.summed([own]).await.map(|[sum]| sum),
            None => {
                self.product(false, p, q).await?;
                self.dot(p, q).await
            }
        }
    }

    /// Counts a step whose iterate is at hand.
    async fn step(&mut self, norms: Norms, x: &[f64]) -> Step {
        if self.advance(norms)? { self.inspect(x).await } else { Ok(()) }
    }

    /// The solves with P1 and P2; `None` is the identity.
    fn factors(&self) -> (Option<Mode>, Option<Mode>) {
        if self.is_preconditioned() { self.side().factors() } else { (None, None) }
    }

    /// The norms of a step that left (P1^-1 r, P1^-1 r) = `square`.
    fn norms(&self, square: f64) -> Norms {
        Norms { own: square.sqrt(), plain: self.factors().0.is_none().then(|| square.sqrt()) }
    }

    /// The solve `mode` applied to v: in `room`, or v itself where there is nothing to solve.
    async fn solved<'v>(&mut self, mode: Option<Mode>, v: &'v [f64], room: &'v mut [f64]) -> Step<&'v [f64]> {
        match mode {
            Some(mode) if self.is_preconditioned() => self.precondition(mode, v, room).await.map(|()| &*room),
            _ => Ok(v),
        }
    }

    /// P1^-1 v.
    async fn left<'v>(&mut self, v: &'v [f64], room: &'v mut [f64]) -> Step<&'v [f64]> {
        self.solved(self.factors().0, v, room).await
    }

    /// P2^-1 v.
    async fn right<'v>(&mut self, v: &'v [f64], room: &'v mut [f64]) -> Step<&'v [f64]> {
        self.solved(self.factors().1, v, room).await
    }

    /// Replaces b - A x by P1^-1 of it, and starts the run from that. Returns its square.
    async fn start_from(&mut self, r: &mut [f64]) -> Step<f64> {
        if let Some(mode) = self.factors().0 {
            let plain = self.pool().copy_of(r)?;
            self.precondition(mode, &plain, r).await?;
        }
        let square = self.dot(r, r).await?;
        self.start(square.sqrt()).map(|()| square)
    }

    /// w = P1^-1 A z.
    async fn left_product(&mut self, z: &[f64], w: &mut [f64]) -> Step {
        let Some(mode) = self.factors().0 else { return self.product(false, z, w).await };
        let mut plain = self.pool().take()?;
        self.product(false, z, &mut plain).await?;
        self.precondition(mode, &plain, w).await
    }

    /// w = D v. Returns z = P2^-1 v, the change of x that goes with it.
    async fn apply<'v>(&mut self, v: &'v [f64], room: &'v mut [f64], w: &mut [f64]) -> Step<&'v [f64]> {
        if self.apply_without_product(v, room, w) {
            return Ok(room);
        }
        let z = self.right(v, room).await?;
        self.left_product(z, w).await.map(|()| z)
    }

    /// The same, with z in a vector of its own even where P2 is the identity.
    async fn apply_keeping(&mut self, v: &[f64], z: &mut [f64], w: &mut [f64]) -> Step {
        if self.factors().1.is_none() {
            self.team().copy(z, v);
        }
        self.apply(v, z, w).await.map(drop)
    }

    /// z = P2^-1 v, in a vector of its own even where P2 is the identity.
    async fn right_keeping(&mut self, v: &[f64], z: &mut [f64]) -> Step {
        if self.factors().1.is_none() {
            self.team().copy(z, v);
        }
        self.right(v, z).await.map(drop)
    }

    /// A first guess at an eigenvalue of D: 1 if preconditioned, else the mean diagonal or a Rayleigh quotient.
    async fn typical_eigenvalue(&mut self, v: &[f64]) -> Step<f64> {
        if let Some(value) = self.is_preconditioned().then_some(1.0).or_else(|| self.mean_diagonal()) {
            return Ok(value);
        }
        let mut image = self.pool().take()?;
        self.product(false, v, &mut image).await?;
        let sums = self.team().sums([v, &image], |[v, image]| [v * image, v * v]);
        self.summed(sums).await.map(|[v_image, v_v]| v_image / v_v)
    }

    /// w = D' v.
    async fn apply_transpose(&mut self, v: &[f64], w: &mut [f64]) -> Step {
        let (left, right) = self.factors();
        let mut room = self.pool().take()?;
        let Some(right) = right else {
            let u = self.solved(left.map(Mode::transposed), v, &mut room).await?;
            return self.product(true, u, w).await;
        };
        let u = self.solved(left.map(Mode::transposed), v, w).await?;
        self.product(true, u, &mut room).await?;
        self.precondition(right.transposed(), &room, w).await
    }

    /// The inner products of a fused pass, added over all processes.
    async fn summed<const K: usize>(&mut self, mut sums: [f64; K]) -> Step<[f64; K]> {
        self.sum(&mut sums).await.map(|()| sums)
    }

    async fn dot(&mut self, u: &[f64], v: &[f64]) -> Step<f64> {
        let dot = self.team().dot(u, v);
        self.summed([dot]).await.map(|[dot]| dot)
    }
}
