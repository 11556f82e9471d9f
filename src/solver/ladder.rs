//! What to run: exactly what the options name, or under `auto` a ladder of ever stronger choices.

use super::gauge::Patience;
use super::settings::{Settings, Wanted};
use super::system::{Inverse, Operand};
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::method::{Iteration, Method};
use crate::mode::{Abilities, Side};
use crate::options::ALL;
use crate::precond::{Built, Recipe, automatic, entries_of};
use std::sync::Arc;

/// The exact factors of a smaller matrix always fit.
const LEAST_FOR_BICG: usize = 5000;

/// Where a rung's preconditioner comes from.
#[derive(Clone)]
pub enum Source {
    Ready(Inverse),
    Own(Recipe),
}

pub struct Rung {
    pub iteration: Iteration,
    pub source: Source,
}

impl Rung {
    pub fn precond_name(&self) -> &'static str {
        match &self.source {
            Source::Ready(Inverse::None) => "none",
            Source::Ready(Inverse::Caller) => "caller",
            Source::Ready(Inverse::Built(built)) => built.name(),
            Source::Own(recipe) => recipe.family.name,
        }
    }

    pub fn is_direct(&self) -> bool {
        self.precond_name() == "direct"
    }

    /// Whether this is the rung that `auto` keeps for when exact factors do not fit.
    pub fn stands_in_for_direct(&self) -> bool {
        self.precond_name() == "jacobi" && self.iteration.method.name == "bicg"
    }

    /// The options that name this rung.
    pub fn describe(&self) -> String {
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
        let recipe = match &self.source {
            Source::Own(recipe) => Some(recipe),
            Source::Ready(Inverse::Built(built)) => built.recipe.as_ref(),
            Source::Ready(_) => None,
        };
        let precond =
            recipe.map_or(format!("precond={}", self.precond_name()), |recipe| recipe.options.to_string());
        let parameters = if options.names().next().is_some() { format!(" {options}") } else { String::new() };
        format!("method={}{k}{side}{parameters} {precond}", method.name)
    }

    /// While there is another rung to try, this one is given up as soon as it is slow; else only when it is stuck.
    pub fn patience(&self, is_last: bool, is_distributed: bool, unknowns: usize) -> Patience {
        // A small system is cheap to hand to a stronger preconditioner, and a large one is not.
        let (small, is_monotone) = ((unknowns as f64).sqrt() as usize, self.iteration.method.is_monotone);
        let (iterations, gain) = match &self.source {
            _ if is_last && is_monotone => (150, 1e-5),
            _ if is_last || self.stands_in_for_direct() => (1500, 0.01),
            Source::Own(recipe)
                if !is_distributed && ["multigrid", "aggregation"].contains(&recipe.family.name) =>
            {
                (25, 0.5)
            }
            Source::Own(_) if !is_distributed => (30 + small / 4, 0.5),
            _ => (300 + small, 0.5),
        };
        Patience { iterations: iterations.min(150 + 10 * unknowns), gain, grows: is_last }
    }
}

fn on_the_right(name: &str, k: usize) -> Iteration {
    let method = Method::named(name).expect("a method of the table");
    Iteration { method, side: Side::Right, k, options: Default::default() }
}

/// The preconditioners to try.
fn sources(
    settings: &Settings,
    operand: Operand,
    given: Option<Arc<Built>>,
    needs: Abilities,
) -> Result<Vec<Source>> {
    let ready = |inverse| Ok(vec![Source::Ready(inverse)]);
    let own = |recipe: &Recipe| {
        Ok(Source::Own(if settings.has_nullspace { recipe.for_singular_matrix()? } else { recipe.clone() }))
    };
    let is_spd_split = settings.iteration.as_ref().is_some_and(|iteration| iteration.side == Side::Spd);
    let keeps_symmetry = is_spd_split
        || settings.iteration.as_ref().is_some_and(|iteration| iteration.method.needs_symmetric_matrix());
    let stored = if let Operand::Matrix(a) = operand { a.stored() } else { None };
    match (given, &settings.precond, operand, stored) {
        (Some(built), ..) => ready(Inverse::Built(built)),
        (None, Wanted::Caller, Operand::Caller(_), _) => ready(Inverse::Caller),
        (None, Wanted::Caller, ..) => {
            fail!(
                Option,
                "precond=caller is for reverse communication; here, pass a preconditioner made from a callback"
            )
        }
        (None, Wanted::Named(recipe), ..) if recipe.family.name == "none" => ready(Inverse::None),
        (.., None) if !settings.names_precond() => ready(Inverse::None),
        (None, Wanted::Auto, _, Some(a)) if is_spd_split && !a.is_symmetric() => {
            Ok(vec![own(&Recipe::written("precond=symmetric-part"))?])
        }
        (None, Wanted::Auto, _, stored) => {
            stored.iter().flat_map(|a| automatic(a, needs, keeps_symmetry)).map(|r| own(&r)).collect()
        }
        (None, Wanted::Named(recipe), Operand::Matrix(a), _) => {
            entries_of(a, recipe.family.name).and_then(|_| Ok(vec![own(recipe)?]))
        }
        (None, Wanted::Named(recipe), ..) => fail!(
            Option,
            "precond={} needs the matrix's entries, and reverse communication has none; pass a preconditioner handle, \
             or use precond=caller",
            recipe.family.name
        ),
    }
}

/// Refuses what rests on a symmetry that is not there. A caller's own preconditioner is taken on trust.
fn check_symmetry(rung: &Rung, a: &Stored) -> Result {
    let Iteration { method, side, .. } = rung.iteration;
    let (name, precond) = (method.name, rung.precond_name());
    let is_own = !matches!(rung.source, Source::Ready(Inverse::Built(_)));
    let is_always_symmetric = ["none", "caller", "jacobi", "ic", "symmetric-part"].contains(&precond);
    if method.needs_symmetric_matrix() && is_own && !a.is_symmetric() {
        fail!(
            Option,
            "method={name} needs a symmetric matrix, and this one is not; use method=bicgstab or method=gmres"
        );
    }
    let is_symmetric_part = || match precond {
        "caller" | "symmetric-part" => true,
        "none" => a.is_skew_but_for_a_shift(),
        name => name == "separable" && !is_own,
    };
    if method.needs_symmetric_part() && !is_symmetric_part() {
        fail!(
            Option,
            "method={name} needs the exact symmetric part as its preconditioner; use precond=symmetric-part"
        );
    }
    if side == Side::Spd && is_own && !is_always_symmetric && !a.is_symmetric() {
        fail!(
            Option,
            "side=spd needs a symmetric preconditioner, and precond={precond} of this matrix is not; use precond=symmetric-part"
        );
    }
    Ok(())
}

/// Refuses a rung that needs more than its operand or preconditioner has.
fn check(rung: &Rung, settings: &Settings, operand: Operand) -> Result {
    let Iteration { method, side, .. } = rung.iteration;
    let (name, needs) = (method.name, rung.iteration.needs());
    match operand {
        Operand::Matrix(a) if method.needs_transpose() && !a.has_transpose() => fail!(
            Option,
            "method={name} needs products with the transpose; give the operator an apply_transpose, or use method=bicgstab"
        ),
        Operand::Caller(_) if method.needs_transpose() && !settings.provides.transpose => fail!(
            Option,
            "method={name} needs products with the transpose; if your loop answers them, say provides=transpose"
        ),
        Operand::Matrix(a) => a.stored().map_or(Ok(()), |a| check_symmetry(rung, a))?,
        _ => {}
    }
    let user = || {
        if side == Side::Split && !method.is_dlm() {
            format!("method={name} side=split")
        } else {
            format!("method={name}")
        }
    };
    match &rung.source {
        Source::Ready(Inverse::None) => Ok(()),
        Source::Ready(Inverse::Built(built)) => built.check(needs, &user()),
        Source::Ready(Inverse::Caller) => match settings.provides.lacking(needs) {
            Some((word, what)) => {
                fail!(Option, "{} needs {what}; if your loop answers them, add {word} to provides=", user())
            }
            None => Ok(()),
        },
        Source::Own(recipe) => recipe.family.check(needs, &user()),
    }
}

pub fn ladder(
    settings: &Settings,
    operand: Operand,
    given: Option<Arc<Built>>,
    is_distributed: bool,
) -> Result<Vec<Rung>> {
    if settings.caller_sums && matches!(operand, Operand::Matrix(_)) {
        fail!(Option, "sum=caller is for reverse communication; here, give the solver a sum callback");
    }
    let needs = settings.iteration.as_ref().map_or(Abilities::PLAIN, Iteration::needs);
    let mut sources = sources(settings, operand, given, needs)?;
    // Each process may choose its own preconditioner, but all must climb ladders of one height.
    sources.truncate(if is_distributed { 1 } else { usize::MAX });
    let rung = |iteration: &Iteration, source: &Source| Rung {
        iteration: iteration.clone(),
        source: source.clone(),
    };
    if let Some(iteration) = &settings.iteration {
        let rungs: Vec<Rung> = sources.iter().map(|source| rung(iteration, source)).collect();
        return rungs.iter().try_for_each(|rung| check(rung, settings, operand)).map(|()| rungs);
    }
    // BiCGSTAB is cheapest while it works. Where it has failed, GMRES cannot break down.
    let method =
        |step: usize| if step == 0 { on_the_right("bicgstab", 0) } else { on_the_right("gmres", 40) };
    let mut rungs: Vec<Rung> =
        sources.iter().enumerate().map(|(step, source)| rung(&method(step), source)).collect();
    if let [only] = &sources[..] {
        rungs.extend([40, 300].map(|k| rung(&on_the_right("gmres", k), only)));
    } else if matches!(operand, Operand::Matrix(a) if a.order() >= LEAST_FOR_BICG) {
        // Where exact factors do not fit and incomplete ones are unstable, as on indefinite matrices in three
        // dimensions, a long run of BiCG may still get there.
        rungs.push(rung(&on_the_right("bicg", 0), &Source::Own(Recipe::written("precond=jacobi"))));
    }
    Ok(rungs)
}
