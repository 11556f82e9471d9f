//! CPR, the two-stage preconditioner of Wallis (1983), for a pressure that is coupled with transported quantities.
//!
//! 1. p = one multigrid cycle for (W A C) p = W r, the pressure equation.
//! 2. z = C p + M^-1 (r - A C p), with M the block ILU(0) of A.

use super::ilu::BlockIlu;
use super::pressure::PressureSystem;
use crate::error::{Error, Fault, Result, Status, position};
use crate::kernel::{MOST_BLOCK, Pool, Real, Team};
use crate::matrix::{Placement, Stored, diffusivity_sums};
use crate::mode::Mode;
use crate::multigrid::{Multigrid, Parameters, Renewal};
use crate::network::{Border, Peers};
use crate::precond::factors::Factors;

pub struct Cpr<T> {
    block: usize,
    /// The pressure's place in a cell, from 0, if the caller has named it.
    named: Option<usize>,
    ilu: BlockIlu<T>,
    first_stage: Option<FirstStage<T>>,
}

struct FirstStage<T> {
    system: PressureSystem,
    multigrid: Multigrid<T>,
    /// Where the cells lie among the rows of the pressure matrix, as it is stored.
    placement: Placement,
    /// Vectors over the unknowns, over the cells, and over those rows.
    pools: [Pool; 3],
}

impl<T: Real> Cpr<T> {
    pub fn new(block: usize, named: Option<usize>) -> Self {
        Self { block, named, ilu: BlockIlu::new(block, false), first_stage: None }
    }

    /// The named field, or else the most diffusive one. Collective.
    fn pressure_field(&self, a: &Stored, border: Option<&Border>) -> Result<usize> {
        let own = diffusivity_sums(a, border.map_or(&[], |border| &border.entries), self.block);
        let sums: [f64; MOST_BLOCK + 1] = Peers::of(border.map(Border::network)).summed(Ok(own))?;
        Ok(self.named.unwrap_or(
            (0..self.block).fold(0, |best, field| if sums[field] > sums[best] { field } else { best }),
        ))
    }
}

impl<T: Real> Factors for Cpr<T> {
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        self.renew(team, a, None, Renewal::Everything)
    }

    fn renew(
        &mut self,
        team: &Team,
        a: &Stored,
        border: Option<&Border>,
        renewal: Renewal,
    ) -> Result<(), Fault> {
        let (block, field, old) = (self.block, self.pressure_field(a, border)?, self.first_stage.take());
        let (mut system, multigrid, mut pools) = match old {
            Some(old) => (old.system, Some(old.multigrid), old.pools),
            None => (PressureSystem::new(block), None, Default::default()),
        };
        let own =
            a.with_rows(|a| system.take(a, self.ilu.load(a)?, field)).and_then(|()| self.ilu.eliminate(team));
        border.map_or(Ok(()), |border| {
            border.network().settle(own.as_ref().err().map(Fault::status), &mut [])
        })?;
        own?;

        let matrix = system.matrix(border)?;
        let stored = matrix.stored().expect("it is stored");
        let mut placement = Placement::identity(stored.order());
        let mut multigrid = multigrid.unwrap_or_else(|| Multigrid::new(stored, Parameters::default()));
        multigrid.set_up(team, stored, matrix.border(), renewal).map_err(|fault| match fault {
            Fault::InRow(row, what) => {
                let cell = position("cell", matrix.placement().their_index(row).unwrap_or(row));
                Error::new(
                    Status::Preconditioner,
                    format!("precond=cpr failed in the pressure equation of {cell}: {what}"),
                )
            }
            Fault::Other(error) => error,
        })?;
        placement.copy_unknowns(matrix.placement())?;
        for (pool, len) in pools.iter_mut().zip([a.order(), a.order() / block, stored.order()]) {
            pool.fit(len);
            pool.stock(if len == a.order() { 1 } else { 2 })?;
        }
        self.first_stage = Some(FirstStage { system, multigrid, placement, pools });
        Ok(())
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let FirstStage { system, multigrid, placement, pools } =
            self.first_stage.as_ref().expect("it was set up");
        let (mut rest, mut p, [mut f, mut found]) =
            (pools[0].take()?, pools[1].take()?, pools[2].take_several()?);
        system.combine(r, &mut p);
        placement.gather(team, &p, &mut f);
        multigrid.solve(team, None, &f, &mut found)?;
        placement.scatter(team, &found, &mut p);

        system.remainder(r, &p, &mut rest)?;
        self.ilu.solve(team, mode, &rest, z)?;
        system.add_pressure(&p, z);
        Ok(())
    }

    fn is_inexact(&self) -> bool {
        size_of::<T>() < 8
    }
}
