//! The diagonal of an operator, as the host has passed it in.

use crate::error::{Error, Result, position};
use crate::kernel::{Pool, Real, Team, Work};
use std::sync::Arc;

pub struct Diagonal {
    /// Where an entry is zero, the mean magnitude of all takes its place.
    pub inverse: Arc<Work>,
    pub first_zero: Option<usize>,
}

impl Diagonal {
    pub fn new<T: Real>(team: &Team, entries: &[T]) -> Result<Self> {
        if let Some(at) = entries.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::not_finite("diagonal", position("element", at), entries[at].into()));
        }
        let mut inverse = Pool::new(entries.len()).take()?;
        team.convert(&mut inverse, 1.0, entries);
        let first_zero = inverse.iter().position(|entry| !entry.is_normal());
        let mean = Some(team.survey(&inverse).0 / entries.len() as f64)
            .filter(|mean| mean.is_normal())
            .unwrap_or(1.0);
        inverse.iter_mut().for_each(|entry| *entry = 1.0 / if entry.is_normal() { *entry } else { mean });
        Ok(Self { inverse: inverse.into(), first_zero })
    }
}
