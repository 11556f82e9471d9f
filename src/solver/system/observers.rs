//! Those who watch the iteration: the caller's monitor and stopping test, and the option `verbose`.

use crate::method::Step;
use std::io::Write;

/// Called after each iteration with its number and the relative residual, as the recurrence estimates it.
/// It returns whether to go on.
pub type Monitor = Box<dyn FnMut(usize, f64) -> bool + Send>;

/// A caller's own stopping test. It sees each iteration's number and x, and returns whether that x will do.
pub type Test = Box<dyn FnMut(usize, &[f64]) -> bool + Send>;

pub fn say(line: std::fmt::Arguments) {
    // In one piece, as other processes write too. A closed standard error is no reason to fail a solve.
    let _ = std::io::stderr().write_all(format!("ilucg: {line}\n").as_bytes());
}

pub struct Observers<'a> {
    monitor: Option<&'a mut Monitor>,
    test: Option<&'a mut Test>,
    prints_steps: bool,
    /// What the stopping rule has said of the latest step, until the caller's test has seen its x.
    postponed: Option<Step<bool>>,
}

impl<'a> Observers<'a> {
    pub fn new(monitor: Option<&'a mut Monitor>, test: Option<&'a mut Test>, prints_steps: bool) -> Self {
        Self { monitor, test, prints_steps, postponed: None }
    }

    /// Reports a step. Returns whether the monitor lets the iteration go on.
    pub fn report(&mut self, iteration: usize, relative: f64) -> bool {
        if self.prints_steps {
            say(format_args!("iteration {iteration:5}, relative residual {relative:.3e}"));
        }
        self.monitor.as_mut().is_none_or(|monitor| monitor(iteration, relative))
    }

    /// Passes on what the stopping rule has `decided`. With a test of the caller's, it postpones that and asks for x.
    pub fn after_test(&mut self, decided: Step<bool>) -> Step<bool> {
        if self.test.is_none() {
            return decided;
        }
        self.postponed = Some(decided);
        Ok(true)
    }

    pub fn take_postponed(&mut self) -> Option<Step<bool>> {
        self.postponed.take()
    }

    pub fn accepts(&mut self, iteration: usize, x: &[f64]) -> bool {
        self.test.as_mut().is_some_and(|test| test(iteration, x))
    }
}
