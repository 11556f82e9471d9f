//! All that a recurrence may ask of the system.

use super::System;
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
        self.preconditioner.side
    }

    fn is_preconditioned(&self) -> bool {
        self.preconditioner.is_present
    }

    fn is_distributed(&self) -> bool {
        self.processes.are_several()
    }

    fn is_inexact(&self) -> bool {
        self.preconditioner.is_inexact
    }

    fn scale_of_spectrum(&self) -> f64 {
        if self.is_preconditioned() { 1.0 } else { self.scaling.on_entries() }
    }

    fn mean_diagonal(&self) -> Option<f64> {
        let a = self.operator.stored()?;
        Some(
            (0..a.order()).map(|row| a.diagonal(row) * self.scale_of_spectrum()).sum::<f64>()
                / a.order() as f64,
        )
    }

    fn apply_without_product(&mut self, v: &[f64], z: &mut [f64], w: &mut [f64]) -> bool {
        let (Some(built), Some(a), Side::Split, 0) = (
            self.preconditioner.built(),
            self.operator.multiplier(),
            self.preconditioner.side,
            self.scaling.a,
        ) else {
            return false;
        };
        let is_done = built.split_product(self.team, a, v, z, w);
        self.statistics.precond_solves += 2 * usize::from(is_done);
        is_done
    }

    async fn product(&mut self, transpose: bool, x: &[f64], y: &mut [f64]) -> Step {
        if self.operator.trial.is_some() {
            self.follow_trial().await?;
        }
        let mut weighted =
            (transpose && self.norm.has_weighted_operator()).then(|| self.pool.copy_of(x)).transpose()?;
        weighted.iter_mut().for_each(|x| self.norm.apply_weights::<false>(self.team, x));
        self.plain_product(transpose, weighted.as_deref().unwrap_or(x), y).await?;
        if !transpose {
            self.norm.apply_weights::<false>(self.team, y);
        }
        Ok(())
    }

    fn product_and_dot(&mut self, x: &[f64], y: &mut [f64]) -> Step<Option<f64>> {
        let Some((a, block)) = self
            .operator
            .explicit()
            .and(self.operator.multiplier())
            .and_then(|a| Some((a, a.stored()?)))
            .filter(|_| self.scaling.a == 0 && self.norm.weights().is_none())
        else {
            return Ok(None);
        };
        self.count_products(1);
        let (team, mut dots) = (self.team, [0.0; 2]);
        let mut within = |y: &mut [f64]| {
            dots[0] = team.fill_and_dot(y, x, &|rows, y| block.partial_products(team, rows, &[x], &mut [y]))
        };
        match a.border() {
            Some(border) => {
                self.processes.check(border.product_and_dot(x, y, within).map(|dot| dots[1] = dot), y)?
            }
            None => within(y),
        }
        Ok(Some(dots[0] + dots[1]))
    }

    async fn precondition(&mut self, mode: Mode, r: &[f64], z: &mut [f64]) -> Step {
        let mut plain = (mode == Mode::Whole && self.norm.has_weighted_operator())
            .then(|| self.pool.copy_of(r))
            .transpose()?;
        plain.iter_mut().for_each(|r| self.norm.apply_weights::<true>(self.team, r));
        self.plain_precondition(mode, plain.as_deref().unwrap_or(r), z).await?;
        if mode != Mode::Whole {
            self.norm.apply_weights::<true>(self.team, z);
        } else if self.stopping.has_error_tests && self.preconditioner.side == Side::Right {
            self.preconditioner.latest_solve = self.team.sampled_squares([z, r]);
        }
        Ok(())
    }

    async fn sum(&mut self, values: &mut [f64]) -> Step {
        self.statistics.sums += 1;
        self.processes.sum(self.pool, self.stopping.iterations, values).await
    }

    fn start(&mut self, own: f64) -> Step {
        self.operator.trial.iter_mut().for_each(|trial| trial.begin_run(self.stopping.estimate));
        self.stopping.start(own)
    }

    fn go_on_as(&mut self, method: &'static str) {
        self.statistics.choice = self.statistics.choice.replacen(self.statistics.method, method, 1);
        self.statistics.method = method;
    }

    fn would_end(&self, norms: Norms) -> bool {
        self.stopping.ends_run(self.norm.judged(norms)).is_some()
    }

    fn advance(&mut self, norms: Norms) -> Step<bool> {
        let norms = self.norm.judged(norms);
        self.stopping.record(norms);
        self.statistics.iterations = self.stopping.iterations;
        if let Some(trial) = &mut self.operator.trial {
            trial.record(
                self.stopping.estimate,
                self.stopping.target.max(f64::EPSILON * self.stopping.reference),
            );
        }
        if !self.observers.report(self.stopping.iterations, self.stopping.progress()) {
            self.processes.raise(Halt::Stopped)?;
        }
        self.observers.after_test(self.stopping.judge(norms))
    }

    async fn inspect(&mut self, x: &[f64]) -> Step {
        if let Some(wants_residual) = self.observers.take_postponed() {
            let mut unscaled = self.pool.copy_of(x)?;
            self.scaling.unscale_solution(self.team, &mut unscaled);
            if self.observers.accepts(self.stopping.iterations, &unscaled) {
                return Err(Halt::Met);
            }
            if !wants_residual? {
                return Ok(());
            }
        }
        let norm = self.residual(x, &mut self.pool.take()?).await?;
        self.stopping.observe(norm)
    }
}
