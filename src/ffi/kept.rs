//! The matrix that a solver's handle keeps between solves in one call.

use crate::Matrix;
use crate::error::Result;
use crate::kernel::{mix, reserve};
use crate::matrix::sample;

pub struct KeptMatrix {
    matrix: Matrix,
    /// The arguments other than its values.
    made_from: Vec<Vec<u8>>,
    /// A hash of some of its values, and a copy of them all. That is made only once two calls in a row have had the same hash,
    /// so a host whose values always change pays nothing for it.
    sampled: u64,
    values: Vec<Vec<u8>>,
}

fn copy_of(parts: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
    let copy = |part: &&[u8]| {
        let mut copy = Vec::new();
        reserve(&mut copy, part.len()).map(|()| copy.extend_from_slice(part)).map(|()| copy)
    };
    parts.iter().map(copy).collect()
}

fn sampled(values: &[&[u8]]) -> u64 {
    let words = values.iter().flat_map(|part| {
        let words = part.as_chunks().0;
        sample(words.len(), 64 / values.len()).map(|at| u64::from_ne_bytes(words[at]))
    });
    words.fold(values.iter().map(|part| part.len() as u64).sum(), mix)
}

impl KeptMatrix {
    /// The kept matrix, if it was made from these `parts`.
    pub fn made_from<'a>(kept: &'a Option<Self>, parts: &[&[u8]]) -> Option<&'a Matrix> {
        kept.as_ref().filter(|kept| kept.made_from == parts).map(|kept| &kept.matrix)
    }

    /// The kept matrix if it was made from these `parts`, and else a new one in its place.
    ///
    /// It is updated unless the `values` are those that it has, in which case the solver need not look at it again.
    pub fn follow<'a>(
        kept: &'a mut Option<Self>,
        (parts, values): (&[&[u8]], &[&[u8]]),
        update: impl FnOnce(&mut Matrix) -> Result,
        create: impl FnOnce() -> Result<Matrix>,
    ) -> Result<&'a Matrix> {
        kept.take_if(|kept| kept.made_from != parts);
        let sampled = sampled(values);
        let Some(kept) = kept else {
            let made = Self { matrix: create()?, made_from: copy_of(parts)?, sampled, values: Vec::new() };
            return Ok(&kept.insert(made).matrix);
        };
        if sampled != kept.sampled || kept.values != values {
            kept.values.clear();
            update(&mut kept.matrix)?;
            if std::mem::replace(&mut kept.sampled, sampled) == sampled {
                kept.values = copy_of(values).unwrap_or_default();
            }
        }
        Ok(&kept.matrix)
    }
}
