//! How an iteration ended, in words for the caller.

use crate::error::{Error, Result, Status};
use crate::method::Halt;
use crate::solver::settings::Settings;
use crate::solver::statistics::Statistics;

pub struct Ending {
    /// None for convergence.
    pub halt: Option<Halt>,
    /// Whether rounding, and not the method, keeps the residual from falling.
    pub is_at_rounding_level: bool,
    /// False if nothing better than the caller's x was found.
    pub has_new_x: bool,
    /// Why the exact factorization could not be tried.
    pub refusal: Option<Error>,
    /// What to do, where the driver knows better than the halt tells.
    pub advice: Option<String>,
}

impl Ending {
    pub const CONVERGED: Self =
        Self { halt: None, is_at_rounding_level: false, has_new_x: true, refusal: None, advice: None };

    pub const AT_ROUNDING_LEVEL: Self = Self {
        halt: Some(Halt::Stagnation),
        is_at_rounding_level: true,
        has_new_x: true,
        refusal: None,
        advice: None,
    };

    /// Whether no other method or preconditioner could change the outcome.
    pub fn is_final(&self) -> bool {
        matches!(self.halt, None | Some(Halt::Stopped)) || self.is_at_rounding_level
    }

    pub fn by(halt: Halt) -> Self {
        Self { halt: Some(halt), ..Self::CONVERGED }
    }

    /// Whether the iterate belongs in the retained state. Some hosts cap every step's iterations on purpose.
    pub fn is_worth_keeping(&self) -> bool {
        self.has_new_x && matches!(self.halt, None | Some(Halt::Limit))
    }

    /// The status, and what happened; None for convergence or an error.
    pub fn describe(&self) -> Option<(Status, String)> {
        Some(match self.halt.as_ref()? {
            Halt::Failed(_) => return None,
            Halt::Limit => (Status::IterationLimit, "reached the iteration limit".into()),
            Halt::Stopped => (Status::Stopped, "was stopped by the caller".into()),
            Halt::Breakdown(divisor) => (Status::Breakdown, format!("broke down, since {divisor} vanished,")),
            Halt::Divergence => (Status::Divergence, "diverged".into()),
            Halt::NotFinite => (Status::Divergence, "met NaN or infinity".into()),
            _ if self.is_at_rounding_level => {
                (Status::Stagnation, "stagnated at the level of rounding errors".into())
            }
            _ => (Status::Stagnation, "stagnated".into()),
        })
    }

    fn usual_advice(&self, settings: &Settings) -> &'static str {
        match self.halt {
            Some(Halt::Limit) => "raise maxiter, or use a stronger preconditioner",
            Some(Halt::Stopped) => "x is the last iterate",
            Some(Halt::NotFinite) => {
                "check what any callbacks return, and that the solution is within the range of numbers"
            }
            _ if self.is_at_rounding_level => {
                "the tolerance cannot be reached in double precision; raise rtol, or if A is singular, make b consistent"
            }
            _ if settings.iteration.is_some() => "try method=auto precond=auto",
            _ if settings.names_precond() => "try precond=auto, and check that the system has a solution",
            _ => "check that the system has a solution: with a singular matrix, b must be consistent",
        }
    }

    pub fn status(&self, statistics: &Statistics, settings: &Settings) -> Result {
        if let Some(Halt::Failed(error)) = &self.halt {
            return Err(error.clone());
        }
        let Some((status, what)) = self.describe() else { return Ok(()) };
        let Statistics { choice, iterations, relative_residual, .. } = statistics;
        let place =
            format!("after {iterations} iterations, at a relative residual of {relative_residual:.3e}");
        let advice = self.advice.as_deref().unwrap_or(self.usual_advice(settings));
        let refusal =
            self.refusal.as_ref().map_or(String::new(), |error| format!(". As for precond=direct: {error}"));
        Err(Error::new(status, format!("{choice} {what} {place}; {advice}{refusal}")))
    }
}
