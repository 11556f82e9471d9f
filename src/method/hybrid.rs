//! The hybrid method: some steps of GCR, FOM or IOM(k), then adaptive Chebyshev. Elman (1982), section 8.3.
//!
//! The first steps reduce the residual and give a Hessenberg matrix, whose eigenvalues make the first ellipse.
//! That spares Chebyshev iteration its wild start.

use super::chebyshev;
use super::gcr::Directions;
use super::gmres::{Cycle, Variant};
use super::space::{Space, Step};
use super::spectrum::{eigenvalues, hessenberg_eigenvalues};
use faer::c64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opening {
    Gcr,
    /// IOM(k), which with every vector kept is FOM.
    Iom(usize),
}

pub async fn hybrid(
    space: &mut impl Space,
    x: &mut [f64],
    r: &mut [f64],
    opening: Opening,
    steps: usize,
) -> Step {
    let norm = space.start_from(r).await?.sqrt();
    let estimates = match opening {
        Opening::Gcr => open_with_gcr(space, x, r, steps).await?,
        Opening::Iom(k) => {
            hessenberg_eigenvalues(&Cycle::run(space, x, r, norm, Variant::iom(k, steps)).await?)
        }
    };
    chebyshev::adaptive(space, x, r, estimates).await
}

/// D r_i = the sum over j of T[j,i] q_j, with the q_j of norm 1, and r_i - r_{i+1} = a_i q_i. So
/// (q_j, D q_i) = (T[j,i] - T[j,i+1])/a_i, at the price of one more product.
async fn open_with_gcr(space: &mut impl Space, x: &mut [f64], r: &mut [f64], steps: usize) -> Step<Vec<c64>> {
    let (mut stored, mut columns, mut lengths) = (Directions::default(), Vec::new(), Vec::new());
    for step in 0..=steps {
        let pair = stored.pair_from(space, r).await?;
        columns.push([&pair.coefficients[..], &[1.0]].concat());
        if step < steps {
            lengths.push(stored.descend(space, pair, x, r, None).await?);
        }
    }
    let norm = |j: usize| stored.squares[j].sqrt();
    let t = |j: usize, i: usize| columns[i].get(j).map_or(0.0, |c| c * norm(j));
    Ok(eigenvalues(steps, |j, i| (t(j, i) - t(j, i + 1)) / (lengths[i] * norm(i))))
}
