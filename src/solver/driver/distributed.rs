//! What the processes of a distributed matrix agree on before a solve.

use super::Driver;
use crate::error::{Error, Result, Status, fail};
use crate::kernel::Real;
use crate::matrix::Matrix;
use crate::network::Network;
use crate::solver::system::{Input, Operand};

impl Driver {
    /// Has all processes agree that their input is valid, and moves the terms of each other's blocked cells into b.
    pub fn agree_on_input<'a, T: Real>(
        &mut self,
        a: &Matrix,
        input: Result<Input<'a>>,
        x: &[T],
    ) -> Result<Input<'a>> {
        self.clear_statistics();
        let checked = input.and_then(|mut input| {
            self.check(Operand::Matrix(a))?;
            if a.has_known_across() {
                input.b.owned(&self.pool)?;
            }
            Ok(input)
        });
        self.agree_on_options(
            a.network().expect("the matrix is distributed"),
            checked.as_ref().map(drop).map_err(Clone::clone),
        )?;
        let mut input = checked?;
        if a.has_known_across() {
            a.add_known_across(-1.0, x, input.b.owned(&self.pool)?)?;
            input.sizes[0] = self.team.survey(&input.b).0;
            let message = "x is not finite in another process's blocked cell, at which an entry points";
            a.agree(if input.b.iter().all(|b| b.is_finite()) {
                Ok(())
            } else {
                Err(Error::new(Status::NotFinite, message))
            })?;
        }
        Ok(input)
    }

    /// Has all processes agree that they are ready and have the same options. Unless all have made the same solves with
    /// this network, they drop their plans and preconditioners. Collective.
    fn agree_on_options(&mut self, network: &Network, readiness: Result) -> Result {
        let solves = self.agreed.as_ref().filter(|agreed| agreed.0 == *network).map_or(0, |agreed| agreed.1);
        let hashes = [self.settings.fingerprint(), solves.wrapping_mul(0x9e37_79b9_7f4a_7c15)];
        let [have_same_options, have_same_past] = network.compare(readiness.map(|()| hashes))?;
        if !have_same_options {
            fail!(
                Option,
                "the processes' solvers have different options; only threads, simd, verbose and dump may differ"
            );
        }
        if solves == 0 || !have_same_past {
            (self.plan, self.reuse) = Default::default();
            self.survey.forget();
        }
        self.agreed = Some((network.clone(), if have_same_past { solves + 1 } else { 1 }));
        Ok(())
    }
}
