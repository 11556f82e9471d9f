//! Filling the finest level, with row weights if the matrix needs them. With other processes every function here is collective.
//!
//! The weights are those that make the columns sum to zero. If some make the matrix symmetric, a search finds them exactly
//! (`weights.rs`). Otherwise they are found by relaxation (`balance.rs`).

use super::interface::{connect, has_misfit};
use super::weights::Weighting;
use super::{Finest, balance, typical_scale};
use crate::error::{Fault, Result};
use crate::kernel::{Real, Rows, Team};
use crate::matrix::Stored;
use crate::matrix::weights::{Face, Seeds};
use crate::multigrid::level::{LevelMatrix, Scratch};
use crate::multigrid::parameters::weights::RANGE;
use crate::network::{Border, Peers};

pub struct Loaded<'a> {
    /// The caller's rows, if the level uses them in place of a copy.
    pub borrowed: Option<&'a Rows>,
    /// Whether the level was asked to be like the one before, and on every process its rows have kept their places.
    pub is_alike: bool,
}

pub struct Loader<'a, 'b, T> {
    pub finest: &'b mut Finest<T>,
    pub team: &'b Team,
    pub a: &'a Stored,
    pub border: Option<&'b Border>,
    pub upwind: f64,
    pub level: &'b mut LevelMatrix<T>,
    pub scratch: &'b mut Scratch,
}

/// One filling of the level, with counts of processes.
struct Filled<'a> {
    borrowed: Option<&'a Rows>,
    moved: usize,
    weighted: usize,
    nonsymmetric: usize,
}

impl<'a, T: Real> Loader<'a, '_, T> {
    pub fn load(mut self, is_alike: bool) -> Result<Loaded<'a>, Fault> {
        let (scale, peers) = (self.common_scale()?, Peers::of(self.border.map(Border::network)));
        let mut filled = self.fill(scale, Weighting::IfUneven, is_alike)?;
        let has_moved = filled.moved > 0;
        if let Some(border) = self.border.filter(|_| filled.weighted > 0) {
            filled = self.join_weights(scale, border)?;
        }
        if filled.weighted == 0
            && filled.nonsymmetric > 0
            && balance::are_scaled(&peers, (self.level, filled.borrowed), self.scratch)?
        {
            // Upwinding makes sense only once the rows have their weights.
            let upwind = std::mem::take(&mut self.upwind);
            let raw = self.fill(scale, Weighting::Never, true)?;
            self.upwind = upwind;
            let weights = balance::weights(&peers, (self.level, raw.borrowed), self.scratch)?;
            filled = self.fill(scale, weights.as_deref().map_or(Weighting::Never, Weighting::Given), true)?;
        }
        self.level.has_moved |= has_moved;
        Ok(Loaded { borrowed: filled.borrowed, is_alike: !has_moved })
    }

    /// The geometric mean of the processes' scales.
    fn common_scale(&self) -> Result<f64> {
        let (own, count) = (typical_scale(self.a), self.a.order() as f64);
        let Some(border) = self.border else { return Ok(own.unwrap_or(1.0)) };
        let own = own.map_or([0.0; 3], |scale| [count.copysign(scale), count * scale.abs().log2(), count]);
        let [sign, exponents, count] = border.network().summed(Ok(own))?;
        Ok((exponents / count.max(1.0)).round().exp2().copysign(sign))
    }

    fn fill(&mut self, scale: f64, weighting: Weighting, is_alike: bool) -> Result<Filled<'a>, Fault> {
        let Self { finest, team, a, border, upwind, level, scratch } = self;
        let crossings = border.map_or(&[][..], |border| &border.entries);
        level.start_anew(border.is_some());
        let loaded =
            finest.load_block(team, a, (scale, crossings), (weighting, *upwind), level, &mut scratch.cursors);
        let is_symmetric = level.grid().map_or(level.sums.mirrors.is_empty(), |grid| grid.is_symmetric);
        let mut counts =
            [!is_alike || level.has_moved, finest.has_row_weights(), !is_symmetric].map(f64::from);
        if let Some(border) = border {
            border.network().settle(loaded.as_ref().err().map(Fault::status), &mut counts)?;
        }
        let (borrowed, [moved, weighted, nonsymmetric]) = (loaded?, counts.map(|count| count as usize));
        border.map_or(Ok(()), |border| connect(finest, border, *upwind, level))?;
        Ok(Filled { borrowed, moved, weighted, nonsymmetric })
    }

    /// Some processes have made their blocks symmetric. As in one process, all rows get weights that fit every face, or none do.
    fn join_weights(&mut self, scale: f64, border: &Border) -> Result<Filled<'a>, Fault> {
        let (network, seeds) = (border.network(), &mut Seeds::default());
        let fitting = self.fill(scale, Weighting::From(seeds), true)?.weighted;
        let interface = self.level.interface.as_ref().expect("it was just connected");
        let faces = interface.couplings.iter().filter(|face| face.value * face.mirror > 0.0).map(|face| {
            Face { row: face.row as usize, ghost: face.ghost as usize, values: [face.value, face.mirror] }
        });
        if fitting == network.ranks() && seeds.join(&interface.halo, faces, RANGE.end)? {
            let filled = self.fill(scale, Weighting::From(seeds), true)?;
            if filled.weighted == network.ranks()
                && network.summed(Ok([f64::from(has_misfit(self.level))]))? == [0.0]
            {
                return Ok(filled);
            }
        }
        self.fill(scale, Weighting::Never, true)
    }
}
