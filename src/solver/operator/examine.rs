//! Finding the properties of an operator or a preconditioner from its action on random vectors.
//!
//! All decisions rest on global sums, so that every process makes the same requests.

use crate::kernel::Work;
use crate::matrix::probe::TestProduct;
use crate::method::{Space, Step};
use crate::mode::Mode;
use crate::solver::system::{InverseProperties, Properties, System};

/// The mean magnitude of a random vector's elements.
const MEAN_ELEMENT: f64 = 1.5;
/// Symmetry must hold to this share of the terms, or to a multiple of the nonlinearity.
const SYMMETRY: f64 = 1e-8;
const OVER_NONLINEARITY: f64 = 30.0;
/// A map that is less linear than this is not the same from one application to the next.
const VARYING: f64 = 1e-4;
/// The products from which a diagonal is estimated.
pub const DIAGONAL_SAMPLES: u32 = 10;

/// A random vector u, with its elements divided by the roots of any `sizes`, and A u.
async fn sample(system: &mut System<'_>, seed: u32, sizes: Option<&[f64]>) -> Step<[Work; 2]> {
    let [mut u, mut image] = system.pool.take_several()?;
    system.team.fill_randomly(&mut u, seed);
    u.iter_mut().zip(sizes.unwrap_or_default()).for_each(|(u, size)| *u /= size.sqrt());
    system.clear_gaps(&mut u);
    system.statistics.probes += 1;
    system.given_product(false, &u, &mut image).await.map(|()| [u, image])
}

/// The product with a fixed random vector, and a hash of it, which tells whether the operator has changed.
pub async fn test_product(system: &mut System<'_>) -> Step<(TestProduct, u64)> {
    let [vector, image] = sample(system, 0, None).await?;
    let hash =
        image.iter().map(|value| value.to_bits()).fold(0u64, |sum, bits| sum.wrapping_add(bits ^ bits >> 29));
    Ok((TestProduct { vector, image, nonlinearity: 0.0, is_symmetric: false }, hash))
}

/// Takes two more products; four if the rows are very uneven.
pub async fn examine_operator(system: &mut System<'_>, test: &TestProduct) -> Step<Properties> {
    let (team, u, of_u) = (system.team, &test.vector[..], &test.image[..]);
    let ([v, of_v], [mut sum, mut sizes]) = (sample(system, 1, None).await?, system.pool.take_several()?);
    team.update([&mut sum], [u, &v], |[sum], [u, v]| {
        *sum = u + v;
        []
    });
    system.statistics.probes += 1;
    system.given_product(false, &sum, &mut sizes).await?;
    let sums = team.update([&mut sizes], [of_u, &of_v], |[size], [of_u, of_v]| {
        let defect = (*size - of_u - of_v).abs();
        *size = (of_u.abs() + of_v.abs() + size.abs()) * (1.0 / (3.0 * MEAN_ELEMENT));
        let (is_counted, inverse) = if *size > 0.0 { (1.0, 1.0 / *size) } else { (0.0, 0.0) };
        [is_counted, *size, inverse, defect * inverse, defect]
    });
    let [rows, size, inverse, nonlinearity, defect] = system.summed(sums).await?;
    let (mean_size, nonlinearity) = (size / rows, nonlinearity / rows);
    if !(mean_size.is_normal() && inverse.is_finite()) {
        return Ok(Properties::default());
    }
    team.update([&mut sizes], [], move |[size], []| {
        *size = if *size > 0.0 { *size } else { mean_size };
        []
    });

    let (unevenness, defect) = (mean_size * inverse / rows, defect / rows.sqrt());
    let found =
        Properties { row_sizes: Some(sizes), mean_size, unevenness, nonlinearity, defect, suits_cg: false };
    let suits_cg = match found.sizes_if_hiding() {
        None => is_symmetric_definite(system, [u, of_u, &v, &of_v], mean_size, nonlinearity).await?,
        sizes => {
            let ([u, of_u], [v, of_v]) = (sample(system, 0, sizes).await?, sample(system, 1, sizes).await?);
            is_symmetric_definite(system, [&u, &of_u, &v, &of_v], 1.0, nonlinearity).await?
        }
    };
    Ok(Properties { suits_cg, ..found })
}

/// From two vectors and their images, whose elements' products are of about this `size`.
async fn is_symmetric_definite(
    system: &mut System<'_>,
    vectors: [&[f64]; 4],
    size: f64,
    nonlinearity: f64,
) -> Step<bool> {
    let unit = 1.0 / size;
    let sums = system.team.sums(vectors, move |[u, of_u, v, of_v]| {
        let (of_u, of_v) = (unit * of_u, unit * of_v);
        [u * of_v - v * of_u, (u * of_v).powi(2) + (v * of_u).powi(2), u * of_u, v * of_v]
    });
    let [asymmetry, squares, first, second] = system.summed(sums).await?;
    let allowed = SYMMETRY.max(OVER_NONLINEARITY * nonlinearity) * squares.sqrt();
    Ok(nonlinearity < VARYING && asymmetry.abs() <= allowed && allowed.is_finite() && first * second > 0.0)
}

/// Takes two products and four solves with the system's preconditioner. Like residuals, the vectors lie in the range of A.
pub async fn examine_inverse(
    system: &mut System<'_>,
    b: &[f64],
    sizes: Option<&[f64]>,
) -> Step<InverseProperties> {
    let ([_, p], [_, q]) = (sample(system, 2, sizes).await?, sample(system, 3, sizes).await?);
    let (team, [mut of_p, mut of_q, mut of_b, mut sum, mut of_sum]) =
        (system.team, system.pool.take_several()?);
    // An inner iteration would treat two random vectors alike, but not b and one of them.
    let [p_size, b_size] = system.summed([team.survey(&p).0, team.survey(b).0]).await?;
    let factor = if (p_size / b_size).is_normal() { p_size / b_size } else { 0.0 };
    team.set_multiple(&mut sum, factor, b);
    if factor == 0.0 {
        team.copy(&mut sum, &q);
    }
    system.plain_precondition(Mode::Whole, &sum, &mut of_b).await?;
    team.add_multiple(&mut sum, 1.0, &p);
    for (vector, image) in [(&sum, &mut of_sum), (&p, &mut of_p), (&q, &mut of_q)] {
        system.plain_precondition(Mode::Whole, vector, image).await?;
    }
    let sums = team.sums([&of_sum, &of_p, &of_b, &p], |[of_sum, of_p, of_b, p]| {
        [(of_sum - of_p - of_b).abs(), of_p.abs() + of_b.abs(), (p * of_p).abs(), 1.0]
    });
    let [defect, terms, products, count] = system.summed(sums).await?;
    let suits_cg =
        is_symmetric_definite(system, [&p, &of_p, &q, &of_q], products / count, defect / terms).await?;
    Ok(InverseProperties { varies: defect / terms > VARYING, suits_cg })
}

/// The inverse of a diagonal that stands in for the operator's: the size of each row, with the sign of (u, A u).
///
/// The sum of u_i (A u)_i over some u estimates a_ii (Bekas, Kokiopoulou & Saad, 2007). Where that is most of the row, its sign is used.
pub async fn estimate_diagonal(system: &mut System<'_>, mean_size: f64) -> Step<Option<Work>> {
    let (team, mut sizes, mut diagonal) = (system.team, system.pool.zeros()?, system.pool.zeros()?);
    for seed in 4..4 + DIAGONAL_SAMPLES {
        let [u, image] = sample(system, seed, None).await?;
        team.update([&mut sizes, &mut diagonal], [&u, &image], |[size, diagonal], [u, image]| {
            (*size, *diagonal) = (*size + image.abs(), *diagonal + u.signum() * image);
            []
        });
    }
    let [sign] = system.summed(team.sums([&diagonal], |[diagonal]| [diagonal.signum()])).await?;
    let scale = MEAN_ELEMENT * f64::from(DIAGONAL_SAMPLES);
    let sums = team.update([&mut diagonal], [&sizes], move |[diagonal], [size]| {
        let sign = if diagonal.abs() > 0.95 * size { *diagonal } else { sign };
        *diagonal = if size == 0.0 { 1.0 / mean_size } else { scale / size }.copysign(sign);
        [0.0 * (*diagonal + size)]
    });
    Ok(system.summed(sums).await?[0].is_finite().then_some(diagonal))
}
