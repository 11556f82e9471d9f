//! All that a recurrence may ask of the system.

use super::{Inverse, RESERVE, System, say};
use crate::kernel::{Pool, Team};
use crate::method::{Halt, Norms, Space, Step};
use crate::mode::{Mode, Side};

impl Space for System<'_> {
    fn team(&self) -> &Team {
        self.team
    }

    fn pool(&self) -> &Pool {
        self.pool
    }

    fn side(&self) -> Side {
        self.side
    }

    fn is_preconditioned(&self) -> bool {
        self.inverse_kind[0]
    }

    fn is_distributed(&self) -> bool {
        self.caller_sums || self.hooks.sum.is_some() || self.matrix().is_some_and(|a| a.border().is_some())
    }

    fn is_inexact(&self) -> bool {
        self.inverse_kind[1]
    }

    fn scale_of_spectrum(&self) -> f64 {
        if self.is_preconditioned() { 1.0 } else { self.unit() }
    }

    fn mean_diagonal(&self) -> Option<f64> {
        let a = self.stored()?;
        Some(
            (0..a.order()).map(|row| a.diagonal(row) * self.scale_of_spectrum()).sum::<f64>()
                / a.order() as f64,
        )
    }

    fn apply_without_product(&mut self, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        let (Inverse::Built(built), Some(a), Side::Split, 0) =
            (&self.inverse, self.multiplier(), self.side, self.exponents[1])
        else {
            return false;
        };
        let is_done = built.split_product(self.team, a, v, z, w);
        self.statistics.precond_solves += 2 * usize::from(is_done);
        is_done
    }

    async fn product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        if self.trial.is_some() {
            self.follow_trial().await?;
        }
        let mut weighted =
            (transpose && self.has_weighted_operator()).then(|| self.pool.copy_of(x)).transpose()?;
        weighted.iter_mut().for_each(|x| self.apply_weights::<false>(x));
        self.plain_product(transpose, weighted.as_deref().unwrap_or(x), y).await?;
        if !transpose {
            self.apply_weights::<false>(y);
        }
        Ok(())
    }

    fn product_and_dot(&mut self, x: &[f64], y: &mut [f64]) -> Step<Option<f64>> {
        let Some((a, block)) = self
            .explicit()
            .and(self.multiplier())
            .and_then(|a| Some((a, a.stored()?)))
            .filter(|_| self.exponents[1] == 0 && self.weights.is_none())
        else {
            return Ok(None);
        };
        self.count_products(1);
        let (team, mut dots) = (self.team, [0.0; 2]);
        let mut within = |y: &mut [f64]| {
            dots[0] = team.fill_and_dot(y, x, &|rows, y| block.partial_products(team, rows, &[x], &mut [y]))
        };
        match a.border() {
            Some(border) => self.survive(border.product_and_dot(x, y, within).map(|dot| dots[1] = dot), y)?,
            None => within(y),
        }
        Ok(Some(dots[0] + dots[1]))
    }

    async fn precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        let mut plain = (mode == Mode::Whole && self.has_weighted_operator())
            .then(|| self.pool.copy_of(r))
            .transpose()?;
        plain.iter_mut().for_each(|r| self.apply_weights::<true>(r));
        self.plain_precondition(mode, plain.as_deref().unwrap_or(r), z).await?;
        if mode != Mode::Whole {
            self.apply_weights::<true>(z);
        }
        Ok(())
    }

    async fn sum(&mut self, values: &mut [f64]) -> Step {
        self.statistics.sums += 1;
        if !self.is_distributed() {
            return Ok(());
        }
        self.pool.keep_idle(RESERVE + self.history).or_else(|error| self.raise(error.into()))?;
        let mut packet = [values, &[f64::from(self.pending_halt.is_some())][..]].concat();
        self.add_over_processes(&mut packet).await?;
        values.copy_from_slice(&packet[..values.len()]);
        if packet[values.len()] == 0.0 { Ok(()) } else { self.shared_halt().await }
    }

    fn start(&mut self, own: f64) -> Step {
        self.trial.iter_mut().for_each(|trial| trial.begin_run(self.stopping.estimate));
        self.stopping.start(own)
    }

    fn go_on_as(&mut self, method: &'static str) {
        self.statistics.choice = self.statistics.choice.replacen(self.statistics.method, method, 1);
        self.statistics.method = method;
    }

    fn would_end(&self, norms: Norms) -> bool {
        self.stopping.verdict(self.judged(norms)).is_some()
    }

    fn advance(&mut self, norms: Norms) -> Step<bool> {
        let norms = self.judged(norms);
        self.stopping.record(norms);
        self.statistics.iterations = self.stopping.iterations;
        if let Some(trial) = &mut self.trial {
            trial.record(
                self.stopping.estimate,
                self.stopping.target.max(f64::EPSILON * self.stopping.reference),
            );
        }
        let (iteration, relative) = (self.stopping.iterations, self.stopping.progress());
        if self.prints_steps {
            say(format_args!("iteration {iteration:5}, relative residual {relative:.3e}"));
        }
        if self.hooks.monitor.as_mut().is_some_and(|monitor| !monitor(iteration, relative)) {
            self.raise(Halt::Stopped)?;
        }
        if self.hooks.test.is_none() {
            return self.stopping.judge(norms);
        }
        self.verdict = Some(self.stopping.judge(norms));
        Ok(true)
    }

    async fn inspect(&mut self, x: &[f64]) -> Step {
        if let Some(verdict) = self.verdict.take() {
            let mut unscaled = self.pool.copy_of(x)?;
            self.shift_solution(&mut unscaled, 1);
            if self.hooks.test.as_mut().is_some_and(|test| test(self.stopping.iterations, &unscaled)) {
                return Err(Halt::Met);
            }
            if !verdict? {
                return Ok(());
            }
        }
        let norm = self.residual(x, &mut self.pool.take()?).await?;
        self.stopping.observe(norm)
    }
}
