//! What to run: exactly what the options name, or under `auto` a list of ever stronger choices.

mod check;
mod fallback;
mod features;
mod iterate;
mod plan;
mod table;

pub use fallback::Fallback;
pub use iterate::Iterate;
pub use plan::Plan;
pub use table::{Demand, automatic};

use super::settings::{Nullspace, Settings, Wanted};
use super::stopping::Budget;
use super::system::{Inverse, Operand};
use crate::error::{Result, fail};
use crate::matrix::{RowFacts, Stored};
use crate::method::{Iteration, Method};
use crate::mode::{Abilities, Side};
use crate::options::ALL;
use crate::precond::{Built, Nature, Recipe, entries_of};
use check::check;
use std::sync::{Arc, OnceLock};
use table::{Allowance, FIRST_METHOD, LAST_METHOD, LATER_METHOD, Row};

/// Where a choice's preconditioner comes from.
#[derive(Clone)]
pub enum Source {
    Ready(Inverse),
    Own(Recipe),
}

/// A method with a preconditioner.
pub struct Choice {
    pub iteration: Iteration,
    pub source: Source,
    allowance: Allowance,
    only_without_exact_factors: bool,
    description: OnceLock<String>,
}

impl Choice {
    /// None for no preconditioner, and for the caller's own.
    fn recipe(&self) -> Option<&Recipe> {
        match &self.source {
            Source::Own(recipe) => Some(recipe),
            Source::Ready(Inverse::Built(built)) => built.recipe.as_ref(),
            Source::Ready(_) => None,
        }
    }

    /// None for the caller's own preconditioner.
    fn nature(&self) -> Option<Nature> {
        let is_none = matches!(self.source, Source::Ready(Inverse::None));
        self.recipe().map(|recipe| recipe.family.nature).or(is_none.then_some(Nature::Identity))
    }

    fn precond_name(&self) -> &'static str {
        let unnamed = if self.nature().is_some() { "none" } else { "caller" };
        self.recipe().map_or(unnamed, |recipe| recipe.family.name)
    }

    /// What a preconditioner of the caller's remembers of its matrix.
    pub fn facts(&self) -> Option<&RowFacts> {
        if let Source::Ready(Inverse::Built(built)) = &self.source { built.facts.as_ref() } else { None }
    }

    /// Whether the method works as well on W A with W M, for any weights W.
    fn takes_weights(&self) -> bool {
        let Iteration { method, side, .. } = self.iteration;
        side == Side::Right
            && !(method.needs_symmetric_matrix() || method.needs_symmetric_part() || method.retains_y())
    }

    fn is_exact(&self) -> bool {
        self.nature() == Some(Nature::Exact)
    }

    /// The options that name this choice.
    pub fn describe(&self) -> &str {
        self.description.get_or_init(|| self.write_options())
    }

    fn write_options(&self) -> String {
        let Iteration { method, side, k, ref options } = self.iteration;
        let k = match k {
            _ if method.least_k.is_none()
                || method.name == "hybrid" && options.word("first") != Some("iom") =>
            {
                String::new()
            }
            ALL => " k=all".into(),
            k => format!(" k={k}"),
        };
        let side = if side == method.sides[0] { String::new() } else { format!(" side={}", side.name()) };
        let precond = self
            .recipe()
            .map_or(format!("precond={}", self.precond_name()), |recipe| recipe.options.to_string());
        let parameters = if options.names().next().is_some() { format!(" {options}") } else { String::new() };
        format!("method={}{k}{side}{parameters} {precond}", method.name)
    }

    /// While there is another choice to try, this one is given up as soon as it is slow; else only when it is stuck.
    fn budget(&self, is_last: bool, unknowns: usize) -> Budget {
        let (iterations, gain) = match self.allowance {
            _ if is_last && self.iteration.method.is_monotone => (150, 1e-5),
            Allowance::PerDigit(iterations) if !is_last => (iterations, 0.9),
            Allowance::Fixed(iterations) if !is_last => (iterations, 0.5),
            Allowance::BySize(least, divisor) if !is_last => (least + unknowns.isqrt() / divisor, 0.5),
            _ => (1500, 0.01),
        };
        Budget { iterations: iterations.min(150 + 10 * unknowns), gain, grows: is_last }
    }
}

fn on_the_right((name, k): (&str, usize)) -> Iteration {
    let method = Method::named(name).expect("a method of the table");
    Iteration { method, side: Side::Right, k, options: Default::default() }
}

/// The preconditioners to try, with their rows if they come from the table.
fn sources(
    settings: &Settings,
    operand: Operand,
    given: Option<Arc<Built>>,
) -> Result<Vec<(Source, Option<&'static Row>)>> {
    let ready = |inverse| Ok(vec![(Source::Ready(inverse), None)]);
    let own = |recipe: &Recipe, row| {
        Ok((
            Source::Own(if settings.nullspace != Nullspace::None {
                recipe.for_singular_matrix()?
            } else {
                recipe.clone()
            }),
            row,
        ))
    };
    let is_spd_split = settings.iteration.as_ref().is_some_and(|iteration| iteration.side == Side::Spd);
    let symmetry = is_spd_split
        || settings.iteration.as_ref().is_some_and(|iteration| iteration.method.needs_symmetric_matrix());
    let stored = if let Operand::Matrix(a) = operand { a.stored().map(|_| a) } else { None };
    match (given, &settings.precond, operand, stored) {
        (Some(built), ..) => ready(Inverse::Built(built)),
        (None, Wanted::Caller, Operand::Caller(_), _) => ready(Inverse::Caller),
        (None, Wanted::Caller, ..) => {
            fail!(
                Option,
                "precond=caller is for reverse communication; here, pass a preconditioner made from a callback"
            )
        }
        (None, Wanted::Named(recipe), ..) if recipe.family.nature == Nature::Identity => ready(Inverse::None),
        (None, Wanted::Auto, _, None) => ready(Inverse::None),
        (.., None) if !settings.names_precond() => ready(Inverse::None),
        (None, Wanted::Auto, _, Some(a)) if is_spd_split && !a.is_symmetric_by(Stored::is_symmetric)? => {
            Ok(vec![own(&Recipe::written("precond=symmetric-part"), None)?])
        }
        (None, Wanted::Auto, _, Some(a)) => {
            let abilities = settings.iteration.as_ref().map_or(Abilities::PLAIN, Iteration::needs);
            let demand = Demand { abilities, symmetry, chooses_method: settings.iteration.is_none() };
            automatic(a, demand)?.map(|(row, recipe)| own(&recipe, Some(row))).collect()
        }
        (None, Wanted::Named(recipe), Operand::Matrix(a), _) => {
            entries_of(a, recipe.family.name).and_then(|_| Ok(vec![own(recipe, None)?]))
        }
        (None, Wanted::Named(recipe), ..) => fail!(
            Option,
            "precond={} needs the matrix's entries, and reverse communication has none; pass a preconditioner handle, \
             or use precond=caller",
            recipe.family.name
        ),
    }
}

fn choices(
    settings: &Settings,
    operand: Operand,
    given: Option<Arc<Built>>,
    shares_only_sums: bool,
) -> Result<Vec<Choice>> {
    if settings.caller_sums && matches!(operand, Operand::Matrix(_)) {
        fail!(Option, "sum=caller is for reverse communication; here, give the solver a sum callback");
    }
    let mut sources = sources(settings, operand, given)?;
    // Each process may choose its own preconditioner, but all must have as many choices.
    sources.truncate(if shares_only_sums { 1 } else { usize::MAX });
    let is_spread = matches!(operand, Operand::Matrix(a) if a.border().is_some());
    let choice = |(source, row): &(Source, Option<&Row>), method| Choice {
        iteration: match &settings.iteration {
            Some(named) => named.clone(),
            None => on_the_right(row.and_then(|row| row.method).unwrap_or(method)),
        },
        source: source.clone(),
        description: OnceLock::new(),
        allowance: match (row, source) {
            _ if shares_only_sums => Allowance::UNKNOWN,
            (_, Source::Own(recipe)) if is_spread && recipe.family.nature != Nature::Multilevel => {
                Allowance::UNKNOWN
            }
            (Some(row), _) => row.allowance,
            (None, Source::Own(recipe)) if recipe.family.nature == Nature::Multilevel => {
                Allowance::MULTILEVEL
            }
            (None, _) => Allowance::UNKNOWN,
        },
        only_without_exact_factors: row.is_some_and(|row| row.only_without_exact_factors),
    };
    let methods = || std::iter::once(FIRST_METHOD).chain(std::iter::repeat(LATER_METHOD));
    let choices: Vec<Choice> = match (&settings.iteration, &sources[..]) {
        (None, [only]) => [FIRST_METHOD, LATER_METHOD, LAST_METHOD].map(|method| choice(only, method)).into(),
        _ => sources.iter().zip(methods()).map(|(source, method)| choice(source, method)).collect(),
    };
    if settings.iteration.is_some() {
        choices.iter().try_for_each(|choice| check(choice, settings, operand))?;
    }
    Ok(choices)
}
