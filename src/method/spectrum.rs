//! Estimates of the extreme eigenvalues of D: the Ritz values of Lanczos's process or Arnoldi's.
//!
//! They approach from the inside, so the condition number comes out low rather than high.

use super::arnoldi::Arnoldi;
use super::space::{Space, Step};
use crate::kernel::{Work, ensure_room};
use faer::{Mat, c64};

/// What finding eigenvalues takes for each entry of a dense matrix.
const BYTES_AN_ENTRY: f64 = 64.0;

/// The eigenvalues of a small matrix; none if they cannot be found.
pub fn eigenvalues(order: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<c64> {
    let matrix = Mat::from_fn(order, order, entry);
    if order > 0 && matrix.is_all_finite() { matrix.eigenvalues().unwrap_or_default() } else { Vec::new() }
}

/// Those of a Hessenberg matrix, from each column's last entries down to h[j+1,j].
pub fn hessenberg_eigenvalues(columns: &[Vec<f64>]) -> Vec<c64> {
    eigenvalues(columns.len(), |i, j| {
        (i + columns[j].len()).checked_sub(j + 2).and_then(|at| columns[j].get(at)).map_or(0.0, |h| *h)
    })
}

/// For any D. It keeps `steps` vectors.
pub async fn arnoldi_values(space: &mut impl Space, start: Work, steps: usize) -> Step<Vec<c64>> {
    ensure_room(8.0 * (steps * (steps + start.len())) as f64)?;
    let norm = space.dot(&start, &start).await?.sqrt();
    let (mut arnoldi, mut columns) = (Arnoldi::new(space, &start, norm)?.careful(), Vec::<Vec<f64>>::new());
    while columns.len() < steps
        && columns.last().is_none_or(|h| h[h.len() - 1] > 1e-10 * h[h.len() - 2].abs())
    {
        let [mut room, mut w] = space.pool().take_several()?;
        space.apply(arnoldi.newest(), &mut room, &mut w).await?;
        columns.push(arnoldi.extend(space, w, steps).await?);
    }
    ensure_room(BYTES_AN_ENTRY * (steps * steps) as f64)?;
    Ok(hessenberg_eigenvalues(&columns))
}

/// For symmetric A and Q, with Q on the right, in the inner product (u, Q\v). None if Q proves indefinite.
pub async fn lanczos_values(space: &mut impl Space, mut v: Work, steps: usize) -> Step<Option<Vec<c64>>> {
    let ([mut room, mut w], mut before) = (space.pool().take_several()?, space.pool().zeros()?);
    let (mut diagonal, mut beside) = (Vec::<f64>::new(), Vec::new());
    let mut square_before = None;
    while diagonal.len() < steps {
        let z = space.apply(&v, &mut room, &mut w).await?;
        let sums = space.team().sums([&v, z, &w], |[v, z, w]| [v * z, z * w]);
        let [square, z_w] = space.summed(sums).await?;
        // v is the last step's remainder, from vectors of norm 1; the sign of `square` is that of Q.
        let (norm, alpha) = (square.abs().sqrt(), z_w / square);
        match (square_before, diagonal.last()) {
            (_, Some(last)) if norm <= 1e-10 * last.abs() => break,
            (Some(earlier), _) if earlier * square < 0.0 => return Ok(None),
            (Some(_), _) => beside.push(norm),
            _ => {}
        }
        space.team().update([&mut v, &mut before], [&w], move |[v, before], [w]| {
            (*v, *before) = ((w - alpha * *v) / norm - norm * *before, *v / norm);
            []
        });
        diagonal.push(alpha);
        square_before = Some(square);
    }
    let entry = |i: usize, j: usize| {
        if i == j {
            diagonal[i]
        } else if i.abs_diff(j) == 1 {
            beside[i.min(j)]
        } else {
            0.0
        }
    };
    ensure_room(BYTES_AN_ENTRY * (steps * steps) as f64)?;
    let matrix = Mat::from_fn(diagonal.len(), diagonal.len(), entry);
    let values =
        matrix.is_all_finite().then(|| matrix.self_adjoint_eigenvalues(faer::Side::Lower).ok()).flatten();
    Ok(values.map(|values| values.into_iter().map(c64::from).collect()))
}
