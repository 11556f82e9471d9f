//! A level's matrix as a set-up reads it, whatever its storage: a sink for each unknown, and its couplings.

use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Real, Rows, inlined, prefetch, refill};
use crate::multigrid::parameters::aggregates::DOMINANT;

/// Evaluates `$body` with `$graph` bound to a `LevelGraph`'s contents, so that it is compiled for each storage.
macro_rules! with_graph {
    ($level:expr, $graph:ident => $body:expr) => {
        match &$level {
            $crate::multigrid::level::LevelGraph::Grid($graph) => $body,
            $crate::multigrid::level::LevelGraph::Rows($graph) => $body,
        }
    };
}
pub(in crate::multigrid) use with_graph;

/// (A z)_i = sink_i z_i + the sum over neighbours of c_ij (z_i - z_j).
pub trait Graph: Sync {
    fn order(&self) -> usize;
    fn sink(&self, i: usize) -> f64;
    fn diagonal(&self, i: usize) -> f64;
    /// For each row, the sum of its couplings with other processes, which count in the diagonal; empty if there are none.
    fn across(&self) -> &[f32];
    /// The most calls of `visit` for one row.
    fn longest_row(&self) -> usize;
    /// The entries in a row, on average.
    fn usual_row(&self) -> f64;
    /// The aggregates of a uniform grid do not straddle multiples of this number of rows.
    fn layer(&self) -> usize {
        1
    }
    /// Whether c_ij = c_ji, but for rounding.
    fn is_symmetric(&self) -> bool;
    /// What the values that `each` gives are multiplied by to make couplings.
    fn unit(&self) -> f64;
    /// The coupling that `each` gives for j = i, which callers must subtract.
    fn own_coupling(&self, i: usize) -> f64;
    /// Prefetches row i, if there is one; with `WHOLE`, its sink and diagonal too.
    fn prefetch<const WHOLE: bool>(&self, _i: usize) {}
    /// Calls `visit(j, c_ij)` for each neighbour, or with `BACK` `visit(j, c_ji)`; maybe also with zeros for other j.
    fn each<const BACK: bool>(&self, i: usize, visit: impl FnMut(usize, f64));

    /// Whether row i is so diagonally dominant that it needs no coarse correction; also true for a row of zeros.
    #[inline(always)]
    fn is_left_to_smoother(&self, i: usize) -> bool {
        let diagonal = self.diagonal(i);
        !(self.sink(i) < DOMINANT * diagonal && diagonal > 0.0)
    }
}

/// A grid, numbered with its padding.
pub struct GridGraph<'a, T> {
    arrays: [&'a [T]; 7],
    order: usize,
    is_symmetric: bool,
    strides: [usize; 3],
    links: &'a [Entry<T>],
    /// Where each row's links start; empty if there are none.
    link_starts: &'a [u32],
    across: &'a [f32],
}

impl<'a, T: Real> GridGraph<'a, T> {
    pub fn new(
        level: &'a GridLevel<T>,
        links: &'a [Entry<T>],
        across: &'a [f32],
        link_starts: &'a mut Vec<u32>,
    ) -> Result<Self> {
        let ([l1, l2, l3], [u1, u2, u3]) = (&level.lower, &level.upper);
        refill(link_starts, if links.is_empty() { 0 } else { level.sink.len() + 1 }, 0)?;
        links.iter().for_each(|link| link_starts[link.row + 1] += 1);
        (1..link_starts.len()).for_each(|row| link_starts[row] += link_starts[row - 1]);
        let arrays = [&level.sink, l1, u1, l2, u2, l3, u3].map(|array| &array[..]);
        Ok(Self {
            arrays,
            order: level.sink.len(),
            is_symmetric: level.is_symmetric,
            strides: level.padded().strides(),
            links,
            link_starts,
            across,
        })
    }

    #[inline(always)]
    fn links_of(&self, i: usize) -> &[Entry<T>] {
        self.link_starts.get(i..i + 2).map_or(&[], |ends| &self.links[ends[0] as usize..ends[1] as usize])
    }
}

impl<T: Real> Graph for GridGraph<'_, T> {
    fn order(&self) -> usize {
        self.order
    }

    #[inline(always)]
    fn sink(&self, i: usize) -> f64 {
        self.arrays[0][i].into()
    }

    #[inline(always)]
    fn diagonal(&self, i: usize) -> f64 {
        let on_grid = self
            .arrays
            .iter()
            .fold(T::rounded(self.across.get(i).map_or(0.0, |sum| (*sum).into())), |sum, array| {
                sum + array[i]
            });
        self.links_of(i).iter().fold(on_grid, |sum, link| sum + link.value).into()
    }

    fn across(&self) -> &[f32] {
        self.across
    }

    fn longest_row(&self) -> usize {
        6 + self.link_starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0) as usize
    }

    fn layer(&self) -> usize {
        8 * self.strides.into_iter().rfind(|stride| *stride < self.order).unwrap_or(1)
    }

    fn usual_row(&self) -> f64 {
        7.0
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }

    fn unit(&self) -> f64 {
        1.0
    }

    fn own_coupling(&self, _: usize) -> f64 {
        0.0
    }

    #[inline(always)]
    fn each<const BACK: bool>(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        // Across the box's edge the coupling is zero either way.
        let mut across = inlined(
            #[inline(always)]
            |j: usize, forth: usize, back: usize| {
                if j < self.order {
                    visit(
                        j,
                        if BACK {
                            self.arrays[back][..self.order][j]
                        } else {
                            self.arrays[forth][..self.order][i]
                        }
                        .into(),
                    );
                }
            },
        );
        across(i.wrapping_sub(self.strides[2]), 5, 6);
        across(i.wrapping_sub(self.strides[1]), 3, 4);
        across(i.wrapping_sub(1), 1, 2);
        across(i + 1, 2, 1);
        across(i + self.strides[1], 4, 3);
        across(i + self.strides[2], 6, 5);
        for link in self.links_of(i) {
            let back = || self.links_of(link.column).iter().find(|back| back.column == i);
            visit(link.column, if BACK { back() } else { Some(link) }.map_or(0.0, |link| link.value.into()));
        }
    }
}

/// What goes with compressed rows to make a graph of them.
#[derive(Default)]
pub struct RowSums {
    /// The graph is that of the rows times this, and the sinks and diagonals are already so scaled.
    pub scale: f64,
    pub sinks: Vec<f64>,
    pub diagonals: Vec<f64>,
    /// a_ji beside each a_ij; empty if the matrix is symmetric.
    pub mirrors: Vec<f64>,
    /// See `Graph::across`. A grid has this one too.
    pub across: Vec<f32>,
    /// For the finest level: whether its negative couplings come from convection, and whether that is so strong that it has been
    /// upwinded in part.
    pub is_central: bool,
    pub is_upwinded: bool,
}

#[derive(Clone, Copy)]
pub struct RowGraph<'a> {
    pub rows: &'a Rows,
    pub sums: &'a RowSums,
}

impl Graph for RowGraph<'_> {
    fn order(&self) -> usize {
        self.rows.height()
    }

    #[inline(always)]
    fn sink(&self, i: usize) -> f64 {
        self.sums.sinks[i]
    }

    #[inline(always)]
    fn diagonal(&self, i: usize) -> f64 {
        self.sums.diagonals[i]
    }

    fn across(&self) -> &[f32] {
        &self.sums.across
    }

    fn longest_row(&self) -> usize {
        self.rows.pattern().0.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0) as usize
    }

    fn usual_row(&self) -> f64 {
        self.rows.values().len() as f64 / self.order() as f64
    }

    fn is_symmetric(&self) -> bool {
        self.sums.mirrors.is_empty()
    }

    fn unit(&self) -> f64 {
        -self.sums.scale
    }

    #[inline(always)]
    fn own_coupling(&self, i: usize) -> f64 {
        -self.diagonal(i)
    }

    #[inline(always)]
    fn prefetch<const WHOLE: bool>(&self, i: usize) {
        self.rows.prefetch(i);
        if WHOLE {
            prefetch(&self.sums.sinks, i);
            prefetch(&self.sums.diagonals, i);
        }
    }

    #[inline(always)]
    fn each<const BACK: bool>(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        if BACK {
            for ((j, _), mirror) in self.rows.row(i).zip(&self.sums.mirrors[self.rows.span(i)]) {
                visit(j, *mirror);
            }
        } else {
            for (j, value) in self.rows.row(i) {
                visit(j, value);
            }
        }
    }
}
