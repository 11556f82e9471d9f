//! A times each of a few vectors, for a block of rows at a time.

use crate::kernel::{Team, Work};
use crate::matrix::Stored;
use crate::method::{Space, Step};
use crate::solver::system::System;
use std::ops::Range;

pub enum Images<'a> {
    /// A stored matrix makes them as they are asked for, so that all share one pass over its coefficients.
    Deferred(&'a Stored, &'a [&'a [f64]]),
    Whole(Vec<Work>),
}

impl<'a> Images<'a> {
    pub async fn new<'s: 'a>(system: &mut System<'s>, vectors: &'a [&'a [f64]]) -> Step<Self> {
        if let Some(a) = system.operator.stored().filter(|_| system.scaling.a == 0) {
            return Ok(Self::Deferred(a, vectors));
        }
        let mut images = Vec::new();
        for vector in vectors {
            let mut image = system.pool.take()?;
            system.product(false, vector, &mut image).await?;
            images.push(image);
        }
        Ok(Self::Whole(images))
    }

    /// How many products have not been made, nor counted.
    pub fn deferred(&self) -> usize {
        if let Self::Deferred(_, vectors) = self { vectors.len() } else { 0 }
    }

    pub fn fill(&self, team: &Team, rows: Range<usize>, block: &mut [&mut [f64]]) {
        match self {
            Self::Deferred(a, vectors) => a.partial_products(team, rows, vectors, block),
            Self::Whole(images) => block
                .iter_mut()
                .zip(images)
                .for_each(|(out, image)| out.copy_from_slice(&image[rows.clone()])),
        }
    }
}
