//! Whether a method, a preconditioner and an operand go together.

use super::{Choice, Problem, Source};
use crate::error::{Result, fail};
use crate::matrix::Stored;
use crate::method::Iteration;
use crate::mode::Side;
use crate::precond::{Nature, Symmetry};
use crate::solver::settings::Settings;
use crate::solver::system::{Inverse, Operand};

/// Refuses what rests on a symmetry that is not there. A caller's own preconditioner is taken on trust.
fn check_symmetry(choice: &Choice, a: &Stored) -> Result {
    let Iteration { method, side, .. } = choice.iteration;
    let (name, precond) = (method.name, choice.precond_name());
    let is_own = !matches!(choice.source, Source::Ready(Inverse::Built(_)));
    let is_always_symmetric = choice.recipe().is_none_or(|recipe| recipe.family.symmetry == Symmetry::Always);
    if method.needs_symmetric_matrix() && is_own && !a.is_symmetric() {
        fail!(
            Option,
            "method={name} needs a symmetric matrix, and this one is not; use method=bicgstab or method=gmres"
        );
    }
    let is_symmetric_part = || match choice.nature() {
        None | Some(Nature::SymmetricPart) => true,
        Some(Nature::Identity) => a.is_skew_but_for_a_shift(),
        Some(nature) => nature == Nature::Separable && !is_own,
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

/// Refuses a choice that needs more than its operand or preconditioner has.
pub fn check(choice: &Choice, settings: &Settings, problem: &Problem) -> Result {
    let Iteration { method, side, .. } = choice.iteration;
    let (name, needs) = (method.name, choice.iteration.needs());
    match problem.multiplier() {
        Operand::Matrix(a) if method.needs_transpose() && !a.has_transpose() => fail!(
            Option,
            "method={name} needs products with the transpose; give the operator an apply_transpose, or use method=bicgstab"
        ),
        Operand::Caller(_) if method.needs_transpose() && !settings.provides.transpose => fail!(
            Option,
            "method={name} needs products with the transpose; if your loop answers them, say provides=transpose"
        ),
        // Of a matrix that is distributed over processes, too, symmetry is taken on trust.
        Operand::Matrix(a) => {
            a.stored().filter(|_| a.border().is_none()).map_or(Ok(()), |a| check_symmetry(choice, a))?
        }
        _ => {}
    }
    let user = || {
        if side == Side::Split && !method.is_dlm() {
            format!("method={name} side=split")
        } else {
            format!("method={name}")
        }
    };
    match &choice.source {
        Source::Ready(Inverse::GaussSeidel | Inverse::None | Inverse::Diagonal(_)) => Ok(()),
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
