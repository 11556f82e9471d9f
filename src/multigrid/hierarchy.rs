//! The levels, and the loop that makes each from the one above.
//!
//! A distributed level is coarsened by each process as if it were alone, and the couplings between processes are then summed
//! like any others. Where that would leave too little work for each, groups of processes hand their rows to one
//! (agglomeration), until one process has them all.

use super::coarse::Band;
use super::coarsening::{self, Coarsening, agglomerate, connect};
use super::level::{LevelMatrix, Scratch, Setup};
use super::parameters::agglomeration::{COUPLED_GROUP, LEAST_SHARE, MOST_HELD_BACK, MOST_KEPT, SMALL_GROUP};
use super::parameters::hierarchy::W_CYCLE_RATIO;
use super::parameters::{Parameters, Renewal};
use super::smoother::{self, Smoother};
use super::transfer::{Agglomeration, Transfer};
use crate::error::Result;
use crate::kernel::{Real, Rows, Team};
use crate::network::{Network, Peers};

/// What the cycle does on a level.
pub enum Action {
    /// It smooths, and corrects from the next level, which the coarsening with this index has made.
    Coarsen(usize),
    /// It passes the problem to the next level, which has the same rows on fewer processes.
    Agglomerate(Agglomeration),
    /// The last level: it solves directly.
    Solve,
    /// The last level, if no coarsening accepts it: it only smooths.
    Smooth,
}

pub struct Level<T> {
    pub matrix: LevelMatrix<T>,
    pub action: Action,
    pub smoother: Box<dyn Smoother<T>>,
    pub direct: Band,
    /// How often each visit of the level above comes here: 1 in a V-cycle, 2 in a W-cycle.
    pub visits: usize,
}

pub struct Hierarchy<T> {
    /// The first `depth` are in use. The others keep their memory for a later set-up.
    levels: Vec<Level<T>>,
    depth: usize,
    pub parameters: Parameters,
    coarsenings: Vec<Box<dyn Coarsening<T>>>,
    scratch: Scratch,
}

/// What a set-up carries from one level to the next.
struct Descent {
    /// The unknowns of the level, over all processes.
    order: usize,
    /// The ranks that are multiples of this hold its rows.
    stride: usize,
    renewal: Renewal,
    /// Whether this level or one above it is visited twice.
    is_in_w_cycle: bool,
}

/// A new coarse level: this process's choice of coarsening, and totals over all processes.
struct Coarsened {
    kind: usize,
    order: usize,
    held_back: usize,
    is_unchanged: bool,
    wants_w_cycle: bool,
    is_grid_everywhere: bool,
}

impl<T: Real> Level<T> {
    fn empty(parameters: Parameters) -> Self {
        let (matrix, smoother) = (LevelMatrix::empty(parameters.block()), smoother::for_levels(parameters));
        Self { matrix, action: Action::Smooth, smoother, direct: Band::default(), visits: 1 }
    }
}

impl<T: Real> Hierarchy<T> {
    pub fn new(parameters: Parameters) -> Self {
        let (levels, coarsenings) = (vec![Level::empty(parameters)], coarsening::in_order(parameters));
        Self { levels, depth: 0, parameters, coarsenings, scratch: Scratch::default() }
    }

    /// None until a set-up has succeeded.
    pub fn levels(&self) -> &[Level<T>] {
        &self.levels[..self.depth]
    }

    pub fn transfer(&self, kind: usize, depth: usize) -> &dyn Transfer<T> {
        self.coarsenings[kind].transfer(depth)
    }

    pub fn setup_cost(&self) -> Option<f64> {
        let Action::Coarsen(kind) = self.levels[0].action else { return None };
        Some(self.coarsenings[kind].setup_cost())
    }

    /// Begins a set-up. The caller fills the finest matrix, and then calls `build`.
    pub fn start(&mut self) -> (&mut LevelMatrix<T>, &mut Scratch) {
        self.depth = 0;
        (&mut self.levels[0].matrix, &mut self.scratch)
    }

    /// Makes the coarse levels and all smoothers. The finest level may have `borrowed` its rows from the caller's matrix.
    pub fn build(
        &mut self,
        team: &Team,
        peers: &Peers,
        mut borrowed: Option<&Rows>,
        renewal: Renewal,
    ) -> Result {
        let [order] = peers.summed(Ok([self.levels[0].matrix.order as f64]))?;
        let mut descent = Descent { order: order as usize, stride: 1, renewal, is_in_w_cycle: false };
        self.levels[0].visits = 1;
        for depth in 0.. {
            self.levels.resize_with(self.levels.len().max(depth + 2), || Level::empty(self.parameters));
            let [fine, coarse, ..] = &mut self.levels[depth..] else { unreachable!("both were just made") };
            let holders = Peers::of(peers.network().filter(|network| descent.stride < network.ranks()));
            let mut setup =
                Setup { team, peers: &holders, depth, borrowed: borrowed.take(), scratch: &mut self.scratch };
            descent.build_level(&mut setup, &mut self.coarsenings, fine, coarse)?;
            if matches!(fine.action, Action::Solve | Action::Smooth) {
                self.depth = depth + 1;
                break;
            }
        }
        Ok(())
    }
}

impl Descent {
    /// Chooses the action of `fine`, prepares it, and fills the matrix of `coarse` if the action needs one.
    fn build_level<T: Real>(
        &mut self,
        setup: &mut Setup,
        coarsenings: &mut [Box<dyn Coarsening<T>>],
        fine: &mut Level<T>,
        coarse: &mut Level<T>,
    ) -> Result {
        let network = setup.peers.network();
        match network.map(|network| (network, self.group_if_small(network, &fine.action))) {
            None if fine.direct.factor(setup, &fine.matrix)? => {
                fine.action = Action::Solve;
                return Ok(());
            }
            Some((network, Some(group))) => return self.agglomerate(setup, network, group, fine, coarse),
            _ => {}
        }

        let keeps_patterns = coarsenings.iter().any(|coarsening| coarsening.keeps_patterns());
        if !keeps_patterns {
            fine.matrix.free_slots();
        }
        let made = self.coarsen(setup, coarsenings, fine, &mut coarse.matrix)?;
        if let (Some(network), Some(made)) = (network, &made) {
            let is_held_back = made.held_back as f64 > MOST_HELD_BACK * made.order as f64;
            if made.order as f64 > MOST_KEPT[usize::from(is_held_back)] * self.order as f64 {
                return self.agglomerate(setup, network, COUPLED_GROUP, fine, coarse);
            }
        }
        let connected = made.as_ref().map_or(Ok(()), |made| {
            connect(
                &*coarsenings[made.kind],
                setup.depth,
                made.is_grid_everywhere,
                &mut fine.matrix,
                &mut coarse.matrix,
            )
        });
        fine.matrix.store_sinks();
        let smoothed = connected.and_then(|()| fine.smoother.set_up(setup, &mut fine.matrix));
        setup.peers.agree(smoothed)?;

        // The finest level's rows stay, as they hold its numbering.
        if !keeps_patterns && setup.depth > 0 {
            (fine.matrix.rows, fine.matrix.sums) = (Rows::new(0), Default::default());
        }

        fine.action = Action::Smooth;
        if let Some(made) = made.filter(|made| made.order > 0) {
            let is_w_cycle = made.wants_w_cycle && W_CYCLE_RATIO * made.order as f64 <= self.order as f64;
            (fine.action, coarse.visits, self.order) =
                (Action::Coarsen(made.kind), 1 + usize::from(is_w_cycle), made.order);
        }
        Ok(())
    }

    /// Fills `coarse` by the first coarsening that accepts `fine`. On a distributed level the last one always does.
    fn coarsen<T: Real>(
        &mut self,
        setup: &mut Setup,
        coarsenings: &mut [Box<dyn Coarsening<T>>],
        fine: &Level<T>,
        coarse: &mut LevelMatrix<T>,
    ) -> Result<Option<Coarsened>> {
        // A rescaled coarse matrix lets a correction overshoot nearly twofold, and a second visit diverges if it overshoots
        // more. So beneath a level with two visits, those with one use the plain Galerkin product.
        self.is_in_w_cycle |= fine.visits > 1;
        let is_galerkin = self.is_in_w_cycle && fine.visits == 1;
        let kept = match fine.action {
            Action::Coarsen(kind) if self.renewal == Renewal::AsNeeded => Some(kind),
            _ => None,
        };
        coarse.start_anew(fine.matrix.is_distributed);
        let own =
            coarsenings.iter_mut().enumerate().skip(kept.unwrap_or(0)).find_map(|(kind, coarsening)| {
                let request = coarsening::Request { may_keep: kept == Some(kind), is_galerkin };
                let outcome = coarsening.coarsen(setup, request, &fine.matrix, coarse);
                outcome.map(|outcome| outcome.map(|outcome| (kind, outcome))).transpose()
            });
        let Some(own) = own else { return Ok(None) };

        let has_neighbors =
            fine.matrix.interface.as_ref().is_some_and(|interface| !interface.halo.ranks().is_empty());
        let counts = own.clone().map(|(_, own)| {
            let flags = [!own.is_unchanged, own.wants_w_cycle, has_neighbors && coarse.grid().is_none()]
                .map(usize::from);
            [coarse.order, own.held_back, flags[0], flags[1], flags[2]].map(|count| count as f64)
        });
        let [order, held_back, changed, wanting, unstructured] =
            setup.peers.summed(counts)?.map(|sum| sum as usize);
        let made = Coarsened {
            kind: own?.0,
            order,
            held_back,
            is_unchanged: changed == 0,
            wants_w_cycle: wanting > 0,
            is_grid_everywhere: unstructured == 0,
        };
        self.note_change(!made.is_unchanged);
        Ok(Some(made))
    }

    /// Once a level has other unknowns than before, nothing can be kept below it.
    fn note_change(&mut self, has_changed: bool) {
        if has_changed {
            self.renewal = Renewal::Everything;
        }
    }

    /// How many processes hand their rows to one, if the level is to be agglomerated rather than coarsened.
    fn group_if_small(&self, network: &Network, before: &Action) -> Option<usize> {
        match before {
            Action::Agglomerate(before) if self.renewal == Renewal::AsNeeded => Some(before.group),
            _ => (self.order < LEAST_SHARE * network.ranks().div_ceil(self.stride)).then_some(SMALL_GROUP),
        }
    }

    fn agglomerate<T: Real>(
        &mut self,
        setup: &mut Setup,
        network: &Network,
        group: usize,
        fine: &mut Level<T>,
        coarse: &mut Level<T>,
    ) -> Result {
        if fine.matrix.block.is_some() {
            network.agree(fine.matrix.expand_blocks())?;
        }
        let before = if let Action::Agglomerate(before) = &fine.action { Some(before) } else { None };
        let made =
            agglomerate(setup, network, [self.stride, group], before, &fine.matrix, &mut coarse.matrix)?;
        self.note_change(!made.is_unchanged);
        self.stride = self.stride.saturating_mul(group);
        // An agglomerated grid is no longer structured, so aggregation follows, which needs a W-cycle. With convection
        // its cycle may not contract, and a second visit would square the growth.
        let starts_w_cycle =
            made.is_symmetric && group == SMALL_GROUP && setup.depth > 0 && !self.is_in_w_cycle;
        coarse.visits = if starts_w_cycle { 2 } else { fine.visits };
        (fine.action, fine.visits) = (Action::Agglomerate(made.transfer), 1);
        Ok(())
    }
}
