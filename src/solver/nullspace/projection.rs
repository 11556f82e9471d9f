//! The part of b that floating regions allow, and what the caller is told of the rest.

use super::floating::{FloatingRegions, Imbalance};
use crate::error::{Error, Status};
use crate::kernel::Work;
use crate::method::{Space, Step};

/// Beyond this share of b, taking out the imbalance leaves a rounding error that must be taken out too.
const LARGE: f64 = 1e-4;

pub struct Projection {
    pub b: Work,
    pub imbalance: Imbalance,
    /// The imbalance's norm over that of the caller's b.
    pub share: f64,
}

impl Projection {
    pub async fn new(
        space: &mut impl Space,
        floating: &FloatingRegions<'_>,
        given: &[f64],
        wholly: bool,
    ) -> Step<Self> {
        let mut b = space.pool().copy_of(given)?;
        let imbalance = floating.project(space, &mut b, wholly).await?;
        let share =
            if imbalance.norm > 0.0 { imbalance.norm / space.dot(given, given).await?.sqrt() } else { 0.0 };
        if share > LARGE {
            floating.project(space, &mut b, wholly).await?;
        }
        Ok(Self { b, imbalance, share })
    }

    /// The target for the projected system that leaves room for the imbalance, if any does.
    pub fn target_within(&self, target: f64, is_orthogonal: bool) -> f64 {
        match self.imbalance.norm / target {
            share @ ..1.0 if is_orthogonal => target * (1.0 - share * share).sqrt().max(1e-3),
            share @ ..1.0 => target * (1.0 - share).max(1e-3),
            _ => target,
        }
    }

    /// `place` names the imbalance's row, if it is this process's to name. `unit` takes b to the caller's scale.
    pub fn refusal(&self, place: Option<String>, unit: f64) -> Error {
        let Imbalance { unknowns, excess, .. } = self.imbalance;
        let (sum, share) = (unit * excess * unknowns, self.share);
        let cause = match place {
            Some(place) if unknowns == 1.0 => format!("{place} has only zeros, but b is {sum:.3e} there"),
            Some(place) => format!(
                "the sources sum to {sum:.3e} in a closed region of {unknowns} unknowns, which holds {place}"
            ),
            None => format!("the sources sum to {sum:.3e} in a closed domain of {unknowns} unknowns"),
        };
        let advice = "x is the best that there is. Balance the sources, or have nullspace=project do it";
        let message = format!(
            "A is singular and b is not consistent: {cause}. The imbalance is {share:.3e} of b, and {advice}"
        );
        Error::new(Status::Stagnation, message)
    }
}
