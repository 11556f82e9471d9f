//! What `precond=auto` tries, cheapest first. The choice rests on the matrix's structure and size alone.

use super::recipe::Recipe;
use crate::matrix::Stored;
use crate::mode::Abilities;

/// What a look at some rows shows.
struct Character {
    has_zero_diagonal: bool,
    /// Whether each row is nearly dominant, with its other entries opposed to the diagonal in sign.
    is_diffusive: bool,
    /// Whether a row's entries lie all over the matrix.
    is_scattered: bool,
}

/// Below this order incomplete LU is as quick as aggregation.
const LEAST_FOR_AGGREGATION: usize = 5000;

/// Whether diffusion rules: most rows sum to nearly zero, none is far from dominant, and convection is mild.
fn suits_aggregation(a: &Stored) -> bool {
    let (mut entries, mut room, rows) = (Vec::new(), Vec::new(), 200);
    let (mut balanced, mut skew) = (0, 0.0);
    for row in a.sample_rows(rows) {
        a.read_row(row, &mut entries);
        let shares = || entries.iter().map(|entry| entry.1 / a.diagonal(row));
        if a.diagonal(row) == 0.0 || shares().map(f64::abs).sum::<f64>() > 2.5 {
            return false;
        }
        balanced += usize::from(shares().sum::<f64>().abs() < 0.03);
        let differences =
            entries.iter().map(|&(column, value)| (value - a.entry(column, row, &mut room)).abs());
        skew += (differences.sum::<f64>() / a.diagonal(row).abs()).min(1.0);
    }
    2 * balanced > rows && skew < 0.5 * rows as f64
}

fn character(a: &Stored) -> Character {
    let (mut entries, mut distance, mut count) = (Vec::new(), 0, 0);
    let mut found = Character { has_zero_diagonal: false, is_diffusive: true, is_scattered: false };
    for row in a.sample_rows(200) {
        a.read_row(row, &mut entries);
        let (diagonal, others) = (a.diagonal(row), || entries.iter().filter(|entry| entry.0 != row));
        found.has_zero_diagonal |= diagonal == 0.0;
        found.is_diffusive &= others().all(|entry| entry.1 / diagonal <= 0.0)
            && others().map(|entry| entry.1 / diagonal).sum::<f64>() >= -1.1;
        (distance, count) =
            (distance + others().map(|entry| entry.0.abs_diff(row)).sum::<usize>(), count + others().count());
    }
    Character { is_scattered: a.order() > 1000 && 20 * distance > count * a.order(), ..found }
}

/// Those that have what a method `needs`, and if it asks, are `symmetric` for a symmetric matrix.
pub fn automatic(a: &Stored, needs: Abilities, symmetric: bool) -> Vec<Recipe> {
    let mut ladder = Vec::new();
    if a.stencil().is_some_and(|stencil| stencil.dimensions() > 1 && stencil.wraps.len() <= 2 * a.order()) {
        let choices = ["multigrid", "multigrid precision=double", "aggregation", "ilu pivots=repair"];
        ladder.extend(choices.map(|choice| Recipe::written(&format!("precond={choice}"))));
    } else if a.stencil().is_some_and(|stencil| stencil.is_plain()) {
        // On one line it is exact.
        ladder.push(Recipe::written("precond=ilu pivots=repair"));
    } else {
        let Character { has_zero_diagonal, is_diffusive, is_scattered } = character(a);
        let (theta, order) =
            (if is_diffusive { " theta=0.9" } else { "" }, if is_scattered { " order=rcm" } else { "" });
        if a.order() >= LEAST_FOR_AGGREGATION && suits_aggregation(a) {
            ladder.push(Recipe::written(&format!("precond=aggregation{order}")));
        }
        if symmetric || !has_zero_diagonal {
            ladder.push(Recipe::written(&format!("precond=ilu pivots=repair{theta}{order}")));
        }
    }
    let threshold = |strength| {
        Recipe::written(&format!("precond=ilut {strength} matching=yes equilibrate=yes order=rcm"))
    };
    if !symmetric {
        // Exact factors that are small, as in two dimensions, cost less than nearly exact ones.
        let small = Recipe::written("precond=direct equilibrate=yes memory=256");
        ladder.extend([threshold("drop=1e-3 fill=10"), small, threshold("drop=1e-6 fill=60")]);
    }
    ladder.push(Recipe::written("precond=direct equilibrate=yes"));
    ladder.retain(|recipe| recipe.family.abilities.lacking(needs).is_none());
    ladder
}
