//! When a run of a method ends, as far as the norms of its own recurrence can tell.

use crate::method::{Halt, Norms, Step};

/// A recurred residual is not trusted below this share of its first value.
const TRUSTED_FALL: f64 = 1e-15;
const DIVERGENT_RISE: f64 = 1e20;
/// With an operator whose products have errors, b - A x is computed after every so many steps.
const STEPS_PER_LOOK: usize = 10;

/// How long a run may go without its own residual falling by the share `gain`. It may always go as long again as it took
/// to get this far, so that a method that has converged steadily is not left at a plateau.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    pub iterations: usize,
    pub gain: f64,
    /// Whether no other choice follows.
    pub is_last: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Rule {
    /// b - A x must fall to the target.
    #[default]
    Plain,
    /// The method's own residual, which for x = 0 would be `reference`, must fall to `target`.
    Own { target: f64, reference: f64 },
    /// The run only reports its own residual, and halts.
    ReportOnly,
}

/// Norms are those of the scaled system.
#[derive(Default)]
pub struct StoppingTest {
    pub rule: Rule,
    pub target: f64,
    /// Whether an x that meets the target must also pass the tests of `stop=auto`.
    pub has_error_tests: bool,
    /// Whether the target lies below rounding, so that a run's own residual must do.
    pub is_refining: bool,
    /// The absolute tolerance.
    pub floor: f64,
    pub rhs_norm: f64,
    /// What a relative residual is relative to.
    pub reference: f64,
    pub iterations: usize,
    pub limit: usize,
    pub budget: Budget,
    /// Whether the recurrence carries Q\r for a Q that is linear only to single precision.
    pub carries_inexact_solves: bool,
    /// The norm of the errors in a product, if they are more than rounding.
    pub noise: Option<f64>,
    /// The latest estimate of |b - A x|.
    pub estimate: f64,
    /// The latest norm of the method's own residual.
    pub own: f64,
    run: Run,
}

#[derive(Default)]
struct Run {
    /// The estimate at which the run ends, and the fall of its own residual that ends it too.
    aim: f64,
    fall: f64,
    own_start: f64,
    /// |b - A x| over the method's own residual, when both were last known.
    ratio: f64,
    /// The estimate at which a method that does not carry b - A x has it computed.
    next_look: f64,
    /// |b - A x| when it was last computed, and whether the recurrence carries that norm.
    seen: f64,
    carries_plain: bool,
    steps: usize,
    best: f64,
    best_step: usize,
}

impl StoppingTest {
    /// For a solve that has taken so many `iterations` already.
    pub fn new(iterations: usize, has_error_tests: bool) -> Self {
        Self { iterations, has_error_tests, ..Self::default() }
    }

    /// Prepares for a run from a residual of this norm.
    ///
    /// After a run whose recurrence `drifted` from the truth, the next aims lower and is checked sooner.
    pub fn begin_run(&mut self, norm: f64, drifted: bool) {
        let (aim, fall) = if drifted {
            (0.25 * self.target, 1e-4)
        } else {
            (self.target, if self.carries_inexact_solves { 1e-5 } else { TRUSTED_FALL })
        };
        self.estimate = norm;
        self.run = Run { aim, fall, ..Run::default() };
    }

    pub fn start(&mut self, own: f64) -> Step {
        (self.own, self.run.own_start, self.run.best) = (own, own, own);
        self.calibrate(self.estimate);
        match self.rule {
            _ if !own.is_finite() => Err(Halt::NotFinite),
            Rule::ReportOnly => Err(Halt::Met),
            Rule::Own { target, .. } if own <= target => Err(Halt::Met),
            _ if own == 0.0 => Err(Halt::Breakdown("the method's own residual")),
            _ if self.iterations >= self.limit => Err(Halt::Limit),
            _ => Ok(()),
        }
    }

    /// Takes note of a computed |b - A x|. It ends the run if it meets the target, or if the operator's errors have taken over.
    pub fn observe(&mut self, norm: f64) -> Step {
        let has_drifted = self.run.carries_plain && norm > 2.0 * self.estimate;
        let is_at_noise = |noise: f64| has_drifted || norm <= 4.0 * noise && norm > 0.5 * self.run.seen;
        let ends = norm <= self.target || self.rule == Rule::Plain && self.noise.is_some_and(is_at_noise);
        self.calibrate(norm);
        if ends { Err(Halt::Check) } else { Ok(()) }
    }

    /// The next look at b - A x comes halfway to the target, on a log scale.
    fn calibrate(&mut self, norm: f64) {
        (self.estimate, self.run.seen) = (norm, norm);
        self.run.ratio = norm / self.own;
        let goal = self.run.aim.max(TRUSTED_FALL * norm);
        self.run.next_look = if norm > 30.0 * goal { norm.sqrt() * goal.sqrt() } else { 1.5 * goal };
    }

    /// How a step that left `norms` ends the run, if it does so by its residual alone.
    pub fn ends_run(&self, norms: Norms) -> Option<Halt> {
        match self.rule {
            Rule::Own { target, .. } => (norms.own <= target).then_some(Halt::Met),
            _ => {
                let has_arrived = norms.plain.is_some_and(|plain| plain <= self.run.aim);
                (has_arrived || norms.own <= self.run.fall * self.run.own_start).then_some(Halt::Check)
            }
        }
    }

    /// Counts a step.
    pub fn record(&mut self, norms: Norms) {
        self.iterations += 1;
        self.run.steps += 1;
        (self.own, self.run.carries_plain) = (norms.own, norms.plain.is_some());
        self.estimate = norms.plain.unwrap_or(norms.own * self.run.ratio);
        if norms.own < (1.0 - self.budget.gain) * self.run.best {
            (self.run.best, self.run.best_step) = (norms.own, self.run.steps);
        }
    }

    /// Judges the step just recorded. True asks for b - A x to be computed.
    pub fn judge(&self, norms: Norms) -> Step<bool> {
        let allowed = self.budget.iterations.max(self.run.best_step);
        match self.ends_run(norms) {
            _ if !(norms.own.is_finite() && self.estimate.is_finite()) => Err(Halt::NotFinite),
            Some(halt) => Err(halt),
            None if norms.own > DIVERGENT_RISE * self.run.own_start => Err(Halt::Divergence),
            None if self.iterations >= self.limit => Err(Halt::Limit),
            None if self.run.steps - self.run.best_step > allowed => Err(Halt::Stagnation),
            None => {
                let is_due = norms.plain.is_none() && self.estimate <= self.run.next_look
                    || self.noise.is_some() && self.run.steps.is_multiple_of(STEPS_PER_LOOK);
                Ok(self.rule == Rule::Plain && is_due)
            }
        }
    }

    /// The relative residual by the rule in force, as far as the latest step shows it.
    pub fn progress(&self) -> f64 {
        if let Rule::Own { reference, .. } = self.rule {
            self.own / reference
        } else {
            self.relative(self.estimate)
        }
    }

    pub fn relative(&self, norm: f64) -> f64 {
        if norm == 0.0 { 0.0 } else { (norm / self.reference).min(f64::MAX) }
    }
}
