//! Orthores and Orthores(k) (Young & Jea, 1980); Elman (1982), Algorithm 7.4.
//!
//! Each residual is made orthogonal to all before it, or to the latest k. It minimises nothing, and truncated it
//! may diverge; `gcr` and `orthomin` are safer.

use super::space::{Space, Step, quotient};

/// Each step: one product with its solves, and three passes over the stored (x_j, r_j).
pub async fn orthores(space: &mut impl Space, x: &mut [f64], r: &mut [f64], k: usize) -> Step {
    let mut r_r = space.start_from(r).await?;
    // The x_j are stored less the first, which keeps the start out of the cancellation below.
    let (first, mut change) = (space.pool().copy_of(x)?, space.pool().zeros()?);
    let (mut xs, mut rs, mut squares) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        if rs.len() == k {
            drop((xs.remove(0), rs.remove(0), squares.remove(0)));
        }
        xs.push(change);
        rs.push(space.pool().copy_of(r)?);
        squares.push(r_r);

        let (mut u, w) = (space.pool().take()?, &mut *r);
        space.apply_keeping(&rs[rs.len() - 1], &mut u, w).await?;
        let mut c = vec![0.0; rs.len()];
        space.team().project(&rs, w, &mut c);
        space.sum(&mut c).await?;
        c.iter_mut().zip(&squares).for_each(|(c, square)| *c /= square);
        let inverse = quotient(1.0, c.iter().sum(), "the sum of the coefficients")?;
        space.team().combine(w, -1.0, &c, &rs);
        space.team().combine(&mut u, 1.0, &c, &xs);

        let sums = space.team().update([x, w, &mut u], [&first], move |[x, r, u], [first]| {
            *u *= inverse;
            *x = first + *u;
            *r *= -inverse;
            [*r * *r]
        });
        ([r_r], change) = (space.summed(sums).await?, u);
        space.step(space.norms(r_r), x).await?;
    }
}
