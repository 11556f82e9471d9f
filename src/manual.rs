//! The manual's tables of options, made from the tables that the parser itself uses.

use crate::matrix::LAYOUT_KEYS;
use crate::method::{METHOD_KEYS, METHODS, Method};
use crate::mode::PROVIDES;
use crate::options::{ALL, Key};
use crate::precond::{FAMILIES, Family, PRECOND_KEYS};
use crate::solver::SOLVER_KEYS;

fn listed<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    words.into_iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(" ")
}

fn keys(title: &str, tables: &[&[Key]]) -> String {
    let rows: String = tables.iter().copied().flatten().map(Key::manual_row).collect();
    format!("\n## {title}\n\n| Key | Values | Default | Meaning |\n|---|---|---|---|\n{rows}")
}

fn method_row(method: &Method) -> String {
    let k = match (method.least_k, method.k) {
        (None, _) => String::new(),
        (Some(least), ALL) => format!("`all`; at least {least}"),
        (Some(least), k) if method.most_k != ALL => format!("{k}; from {least} to {}", method.most_k),
        (Some(least), k) => format!("{k}; at least {least}"),
    };
    let sides = listed(method.sides.iter().map(|side| side.name()));
    format!("| `{}` | {sides} | {k} | {} |\n", method.name, listed(method.keys.iter().copied()))
}

fn family_row(family: &Family) -> String {
    let modes = ["0", "0, 1", "0 to 5"]
        [usize::from(family.abilities.transpose) + usize::from(family.abilities.split)];
    format!("| `{}` | {modes} | {} |\n", family.name, listed(family.keys.iter().copied()))
}

/// Every option, method and preconditioner, as Markdown tables.
pub fn option_tables() -> String {
    [
        keys("A solver's options", &[SOLVER_KEYS, METHOD_KEYS, PROVIDES]),
        "\n## What each method takes\n\n| Method | `side`, default first | Default `k` | Other keys |\n|---|---|---|---|\n".into(),
        METHODS.iter().map(method_row).collect(),
        keys("A preconditioner's options, which a solver takes too", &[PRECOND_KEYS]),
        "\n## What each preconditioner takes\n\n| Preconditioner | Modes | Keys |\n|---|---|---|\n".into(),
        FAMILIES.iter().map(family_row).collect(),
        keys("A stencil's layout", &[LAYOUT_KEYS]),
    ]
    .concat()
}
