//! Preconditioners for systems with several unknowns in each cell. Their options always hold the size of a block.

mod cpr;
mod ilu;
mod pressure;

use super::factors::Factors;
use super::multigrid::with_blocks;
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::options::Options;
use cpr::Cpr;
use ilu::BlockIlu;

fn block_of(options: &Options) -> usize {
    options.count("block").expect("it has been filled in")
}

pub fn jacobi(options: &Options, _: &Stored) -> Result<Box<dyn Factors>> {
    Ok(Box::new(BlockIlu::<f64>::new(block_of(options), true)))
}

pub fn ilu(options: &Options, _: &Stored) -> Result<Box<dyn Factors>> {
    Ok(match options.word("precision") {
        Some("single") => Box::new(BlockIlu::<f32>::new(block_of(options), false)),
        _ => Box::new(BlockIlu::<f64>::new(block_of(options), false)),
    })
}

pub fn multigrid(options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    Ok(with_blocks(options, a, block_of(options)))
}

/// `pressure` counts from 1.
pub fn check_pressure(block: usize, pressure: Option<usize>) -> Result {
    match pressure.filter(|pressure| *pressure > block) {
        Some(pressure) => fail!(
            Option,
            "pressure={pressure}, but a cell has {block} unknowns, counted from 1; is block= right?"
        ),
        None => Ok(()),
    }
}

pub fn cpr(options: &Options, _: &Stored) -> Result<Box<dyn Factors>> {
    let (block, pressure) = (block_of(options), options.count("pressure"));
    check_pressure(block, pressure)?;
    let pressure = pressure.map(|pressure| pressure - 1);
    Ok(match options.word("precision") {
        Some("double") => Box::new(Cpr::<f64>::new(block, pressure)),
        _ => Box::new(Cpr::<f32>::new(block, pressure)),
    })
}
