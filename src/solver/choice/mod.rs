//! What to run: exactly what the options name, or under `auto` a list of ever stronger choices.

mod check;
mod escalation;
mod features;
mod plan;
mod problem;
mod sweeps;
mod table;

pub use escalation::Escalation;
pub use plan::Plan;
pub use problem::{Examined, Problem};
pub use sweeps::sweeps_suffice;
pub use table::{Demand, automatic};

use super::settings::{Nullspace, Settings, Wanted};
use super::system::{Budget, Inverse, Operand};
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::method::{Iteration, Method};
use crate::mode::{Abilities, Side};
use crate::options::ALL;
use crate::precond::{Nature, Recipe};
use check::check;
use features::Features;
use std::sync::OnceLock;
use table::{Allowance, FIRST_METHOD, FOR_OPERATORS, LATER_METHOD, Named, Row, methods_for_one};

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
    /// See `sweeps.rs`.
    fn sweeps() -> Self {
        Self {
            iteration: on_the_right(("mr", 0)),
            source: Source::Ready(Inverse::GaussSeidel),
            allowance: Allowance::PerDigit(sweeps::MOST_SWEEPS),
            only_without_exact_factors: false,
            description: OnceLock::new(),
        }
    }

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
        match self.source {
            Source::Ready(Inverse::None) => Some(Nature::Identity),
            Source::Ready(Inverse::Diagonal(_) | Inverse::GaussSeidel) => Some(Nature::Approximate),
            _ => self.recipe().map(|recipe| recipe.family.nature),
        }
    }

    pub fn precond_name(&self) -> &'static str {
        match self.source {
            Source::Ready(Inverse::None) => "none",
            Source::Ready(Inverse::Diagonal(_)) => "jacobi",
            Source::Ready(Inverse::GaussSeidel) => "ssor",
            _ => self.recipe().map_or("caller", |recipe| recipe.family.name),
        }
    }

    /// Whether the method works as well on W A with W M, for any weights W.
    pub fn takes_weights(&self) -> bool {
        let Iteration { method, side, .. } = self.iteration;
        side == Side::Right
            && !(method.needs_symmetric_matrix() || method.needs_symmetric_part() || method.retains_y())
    }

    pub fn is_exact(&self) -> bool {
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

    /// While there is another choice to try, this one is given up as soon as it is slow. The last is given up only if it stagnates.
    pub fn budget(&self, is_last: bool, unknowns: usize) -> Budget {
        let (iterations, gain) = match self.allowance {
            _ if is_last && self.iteration.method.is_monotone => (150, 1e-5),
            Allowance::PerDigit(iterations) if !is_last => (iterations, 0.9),
            Allowance::PerDigitBySize(least, divisor) if !is_last => {
                (least + unknowns.isqrt() / divisor, 0.9)
            }
            Allowance::Fixed(iterations) if !is_last => (iterations, 0.5),
            Allowance::BySize(least, divisor) if !is_last => (least + unknowns.isqrt() / divisor, 0.5),
            _ => (1500, 0.01),
        };
        Budget { iterations: iterations.min(150 + 10 * unknowns), gain, is_last }
    }
}

fn on_the_right((name, k): Named) -> Iteration {
    let method = Method::named(name).expect("a method of the table");
    Iteration { method, side: Side::Right, k, options: Default::default() }
}

/// The preconditioners to try, with their rows if they come from the table.
fn sources(
    settings: &Settings,
    problem: &Problem,
    block: usize,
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
    let diagonal = problem.diagonal.clone().map(Inverse::Diagonal);
    match (&problem.given, &settings.precond, problem.entries(), diagonal) {
        (Some(given), ..) => ready(given.clone()),
        (None, Wanted::Caller, ..) => {
            fail!(
                Option,
                "precond=caller is for reverse communication; here, pass a preconditioner made from a callback"
            )
        }
        (None, Wanted::Named(recipe), ..) if recipe.family.nature == Nature::Identity => ready(Inverse::None),
        (None, Wanted::Auto, None, Some(diagonal)) if settings.iteration.is_none() => ready(diagonal),
        (.., None, _) if !settings.names_precond() => ready(Inverse::None),
        (None, Wanted::Named(recipe), None, Some(diagonal)) if recipe.family.name == "jacobi" => {
            ready(diagonal)
        }
        (.., None, _) => fail!(
            Option,
            "precond={} needs the matrix's entries, and an operator has none; say probe=yes to recover them, or pass a \
             preconditioner of your own",
            if let Wanted::Named(recipe) = &settings.precond { recipe.family.name } else { "auto" }
        ),
        (None, Wanted::Auto, Some(a), _) if is_spd_split && !a.is_symmetric_by(Stored::is_symmetric)? => {
            Ok(vec![own(&Recipe::written("precond=symmetric-part").within_memory(&settings.options), None)?])
        }
        (None, Wanted::Auto, Some(a), _) => {
            let abilities = settings.iteration.as_ref().map_or(Abilities::PLAIN, Iteration::needs);
            let demand = Demand { abilities, symmetry, chooses_method: settings.iteration.is_none() };
            automatic(a, demand, (block, settings.options.count("pressure")))?
                .map(|(row, recipe)| own(&recipe.within_memory(&settings.options), Some(row)))
                .collect()
        }
        (None, Wanted::Named(recipe), Some(_), _) => Ok(vec![own(recipe, None)?]),
    }
}

fn choices(settings: &Settings, problem: &Problem, block: usize) -> Result<Vec<Choice>> {
    if settings.caller_sums && matches!(problem.operand, Operand::Matrix(_)) {
        fail!(Option, "sum=caller is for reverse communication; here, give the solver a sum callback");
    }
    let mut sources = sources(settings, problem, block)?;
    // Each process may choose its own preconditioner, but all must have as many choices.
    sources.truncate(if problem.shares_only_sums { 1 } else { usize::MAX });
    let choice = |(source, row): &(Source, Option<&Row>), (method, otherwise): (Named, Allowance)| Choice {
        iteration: match &settings.iteration {
            Some(named) => named.clone(),
            None => on_the_right(
                row.and_then(|row| row.method).filter(|_| !problem.shares_only_sums).unwrap_or(method),
            ),
        },
        source: source.clone(),
        description: OnceLock::new(),
        allowance: match (row, source) {
            _ if problem.shares_only_sums => otherwise,
            (_, Source::Own(recipe))
                if problem.is_distributed() && recipe.family.nature != Nature::Multilevel =>
            {
                otherwise
            }
            (Some(row), _) => row.allowance,
            (None, Source::Own(recipe)) if recipe.family.nature == Nature::Multilevel => {
                Allowance::MULTILEVEL
            }
            (None, _) => otherwise,
        },
        only_without_exact_factors: row.is_some_and(|row| row.only_without_exact_factors),
    };
    let mut choices: Vec<Choice> = match (&settings.iteration, &sources[..]) {
        (None, [only]) => methods(problem)?.into_iter().map(|method| choice(only, method)).collect(),
        _ => {
            let methods = std::iter::once(FIRST_METHOD).chain(std::iter::repeat(LATER_METHOD));
            sources
                .iter()
                .zip(methods)
                .map(|(source, method)| choice(source, (method, Allowance::UNKNOWN)))
                .collect()
        }
    };
    if settings.iteration.is_some() {
        choices.iter().try_for_each(|choice| check(choice, settings, problem))?;
    }
    // What would solve the bare operator is tried before the costly choices.
    let has_gained_preconditioner =
        problem.copy.is_some() && problem.given.is_none() || problem.has_only_diagonal();
    if has_gained_preconditioner && settings.leaves_all_to_auto() {
        let is_costly = |choice: &Choice| choice.is_exact() || choice.iteration.k > LATER_METHOD.1;
        let bare = choice(&(Source::Ready(Inverse::None), None), (FOR_OPERATORS, Allowance::BARE));
        choices.insert(choices.iter().position(is_costly).unwrap_or(choices.len()), bare);
    }
    Ok(choices)
}

/// The methods to try with a single preconditioner.
fn methods(problem: &Problem) -> Result<Vec<(Named, Allowance)>> {
    let own_is_built = problem.copy.is_some() && problem.given.is_none();
    let examined = problem.examined.filter(|_| !own_is_built);
    let suits_cg = match (examined, problem.entries().filter(|_| !problem.shares_only_sums)) {
        (Some(examined), _) if !examined.inverse.suits_cg => false,
        (Some(_), Some(a)) => Features::new(a, 1)?.suits_cg(),
        (examined, _) => examined.is_some_and(|examined| examined.operator_suits_cg),
    };
    // Under a global sum, another process may have the preconditioner.
    let is_callers = problem.given.as_ref().is_some_and(Inverse::is_callers) && !problem.shares_only_sums
        || examined.is_some_and(|examined| examined.inverse.varies);
    Ok(methods_for_one(examined.map(|examined| examined.inverse), suits_cg, is_callers))
}
