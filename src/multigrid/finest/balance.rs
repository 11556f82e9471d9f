//! Row weights where convection keeps the matrix from being symmetric.
//!
//! In a balance of fluxes, what leaves one cell enters another, so no column's couplings exceed its diagonal. The weights w that
//! undo a row scaling therefore nearly solve A'w = 0. A few Gauss-Seidel sweeps on that equation find them, up to a factor that
//! varies slowly and does no harm. They start from the inverse of the diagonal, unless the host's own scaling is better.

use crate::error::Result;
use crate::kernel::{Real, Rows, collected, filled, greater};
use crate::matrix::sample;
use crate::multigrid::level::{Coupling, Graph, Interface, LevelMatrix, Scratch, with_graph};
use crate::multigrid::parameters::weights::{EXCESS, MOST_EXCESS, SWEEPS};
use crate::network::Peers;

/// The columns of a level's matrix, with their couplings from other processes.
struct Columns<'a, G> {
    a: &'a G,
    interface: Option<&'a Interface>,
    peers: &'a Peers,
}

/// Whether a sample of the level's columns shows that its rows are scaled. Collective.
pub fn are_scaled<T: Real>(
    peers: &Peers,
    (level, borrowed): (&LevelMatrix<T>, Option<&Rows>),
    scratch: &mut Scratch,
) -> Result<bool> {
    let (graph, interface) =
        (peers.agree(level.graph(borrowed, &mut scratch.link_starts))?, level.interface.as_ref());
    with_graph!(graph, a => Ok(Columns { a, interface, peers }.excess(|_| 1.0)? > MOST_EXCESS))
}

/// The weights, by the rows of the level's graph; None unless they halve the excess of the columns. Collective.
pub fn weights<T: Real>(
    peers: &Peers,
    (level, borrowed): (&LevelMatrix<T>, Option<&Rows>),
    scratch: &mut Scratch,
) -> Result<Option<Vec<f64>>> {
    let (graph, interface) =
        (peers.agree(level.graph(borrowed, &mut scratch.link_starts))?, level.interface.as_ref());
    with_graph!(graph, a => Columns { a, interface, peers }.balance())
}

impl<G: Graph> Columns<'_, G> {
    fn across(&self, i: usize) -> impl Iterator<Item = &Coupling> {
        let couplings = self.interface.map_or(&[][..], |interface| &interface.couplings);
        let first = couplings.partition_point(|coupling| (coupling.row as usize) < i);
        couplings[first..].iter().take_while(move |coupling| coupling.row as usize == i)
    }

    /// Calls `visit(i, c_ij)` for each of this process's rows i that is coupled with j.
    #[inline(always)]
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64)) {
        let mut visit = |i: usize, value: f64| visit(i, if i == j { 0.0 } else { self.a.unit() * value });
        if self.a.is_symmetric() {
            self.a.each::<false>(j, &mut visit)
        } else {
            self.a.each::<true>(j, &mut visit)
        }
    }

    /// The sum over row i of `term` of its sink and of each coupling.
    #[inline(always)]
    fn row_sum(&self, i: usize, term: impl Fn(f64) -> f64) -> f64 {
        let mut sum = self.across(i).fold(term(self.a.sink(i)), |sum, coupling| sum + term(coupling.value));
        self.a.each::<false>(i, |j, value| sum += if j == i { 0.0 } else { term(self.a.unit() * value) });
        sum
    }

    /// The mean, over a sample of the weighted columns, of the share by which their couplings exceed their diagonal.
    ///
    /// A cell with few neighbours adds nothing. It lies at a wall, where convection that is not conservative leaves an excess too.
    fn excess(&self, weight: impl Fn(usize) -> f64) -> Result<f64> {
        let ghosts = self.interface.map(|interface| interface.halo.fetch(&weight)).transpose()?;
        let ghost =
            |coupling: &Coupling| ghosts.as_ref().map_or(0.0, |ghosts| ghosts[coupling.ghost as usize]);
        let (a, mut sums) = (self.a, [0.0; 2]);
        let sampled =
            || sample(a.order(), (a.order() / 64).clamp(32, 1000)).filter(|j| !a.is_left_to_smoother(*j));
        let neighbors = |j: usize| {
            let mut count = self.across(j).count();
            self.column(j, |_, coupling| count += usize::from(coupling != 0.0));
            count
        };
        let usual = sampled().map(neighbors).sum::<usize>().div_ceil(sampled().count().max(1));
        for j in sampled() {
            let mut others: f64 = self.across(j).map(|coupling| ghost(coupling) * coupling.mirror).sum();
            self.column(j, |i, coupling| others += weight(i) * coupling);
            let share = (others / weight(j) - self.row_sum(j, |c| c)) / self.row_sum(j, f64::abs);
            sums = [
                sums[0] + if share > EXCESS && neighbors(j) >= usual { share.min(1.0) } else { 0.0 },
                sums[1] + 1.0,
            ];
        }
        drop(ghosts);
        self.peers.summed(Ok(sums)).map(|[excess, count]| excess / count.max(1.0))
    }

    /// The sweeps see only the positive couplings, which keeps the weights positive.
    fn balance(&self) -> Result<Option<Vec<f64>>> {
        let (n, positive) = (self.a.order(), |value: f64| greater(value, 0.0));
        let inverse =
            |i: usize| Some(1.0 / self.row_sum(i, positive)).filter(|w| w.is_normal()).unwrap_or(1.0);
        let lists = || Ok((collected((0..n).map(inverse))?, filled(n, 1.0)?, filled(n, 0.0)?));
        let (inverses, mut w, mut sources): (Vec<f64>, Vec<f64>, Vec<f64>) = self.peers.agree(lists())?;
        let before = self.excess(|_| 1.0)?;
        let is_from_diagonal = self.excess(|i| inverses[i])? < before;
        let start = |i: usize| if is_from_diagonal { inverses[i] } else { 1.0 };
        w.iter_mut().enumerate().for_each(|(i, w)| *w = start(i));

        for _ in 0..SWEEPS {
            // A sink is a coupling with a cell outside, which keeps its first weight.
            sources
                .iter_mut()
                .enumerate()
                .for_each(|(j, source)| *source = positive(self.a.sink(j)) * start(j));
            if let Some(Interface { halo, couplings, .. }) = self.interface {
                let ghosts = halo.fetch(|row| w[row])?;
                for &Coupling { row, ghost, mirror, .. } in couplings {
                    sources[row as usize] += ghosts[ghost as usize] * positive(mirror);
                }
            }
            let mut relax = |j: usize| {
                let mut sum = sources[j];
                self.column(j, |i, coupling| sum += w[i] * positive(coupling));
                w[j] = if sum > 0.0 { sum * inverses[j] } else { w[j] };
            };
            (0..n).for_each(&mut relax);
            (0..n).rev().for_each(&mut relax);
        }
        // A column that nothing flows out of, or a fixed value, would otherwise get a weight beyond all bounds.
        w.iter_mut().enumerate().for_each(|(i, w)| *w = w.clamp(1e-4 * start(i), 1e4 * start(i)));
        Ok((self.excess(|i| w[i])? < 0.5 * before).then_some(w))
    }
}
