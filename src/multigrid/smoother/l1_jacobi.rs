//! l1-Jacobi (Baker, Falgout, Kolev & Yang, 2011): M = diag(a_ii + sum_j |c_ij|).
//!
//! M - A is positive semidefinite for any symmetric A, so it converges without a damping factor. Its result does not depend
//! on the order of the rows, but it needs several times the cycles of DILU.

use super::Smoother;
use crate::error::Result;
use crate::kernel::{Real, Team, Vectors, refill};
use crate::multigrid::level::{Graph, LevelMatrix, Setup, Work, with_graph};

pub struct L1Jacobi<T> {
    /// M^-1, by place.
    inverses: Vec<T>,
}

impl<T> Default for L1Jacobi<T> {
    fn default() -> Self {
        Self { inverses: Vec::new() }
    }
}

fn l1_diagonal(a: &impl Graph, i: usize) -> f64 {
    let mut sum = a.diagonal(i) + a.across().get(i).map_or(0.0, |across| f64::from(*across));
    a.each::<false>(i, |j, value| sum += if j == i { 0.0 } else { (a.unit() * value).abs() });
    sum
}

impl<T: Real> Smoother<T> for L1Jacobi<T> {
    fn set_up(&mut self, setup: &mut Setup, a: &mut LevelMatrix<T>) -> Result {
        refill(&mut self.inverses, a.vector_len(), T::zero())?;
        with_graph!(a.graph(setup.borrowed, &mut setup.scratch.link_starts)?, graph => {
            for i in 0..graph.order() {
                let diagonal = l1_diagonal(graph, i);
                self.inverses[a.place(i)] = T::rounded(if diagonal > 0.0 { 1.0 / diagonal } else { 0.0 });
            }
        });
        Ok(())
    }

    fn smooth_from_zero(&self, team: &Team, _: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        let Vectors { f, z, .. } = &mut work.vectors;
        team.fill(z, &|places, z| z.iter_mut().zip(places).for_each(|(z, i)| *z = self.inverses[i] * f[i]));
        Ok(())
    }

    fn smooth(&self, team: &Team, a: &LevelMatrix<T>, work: &mut Work<T>) -> Result {
        work.residual(team, a);
        let Vectors { z, w, .. } = &mut work.vectors;
        team.fill(z, &|places, z| z.iter_mut().zip(places).for_each(|(z, i)| *z += self.inverses[i] * w[i]));
        Ok(())
    }
}
