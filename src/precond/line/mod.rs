//! Line factorization with generalized compensation (Il'in & Laevskii), nested for seven-point grids.
//!
//! With L, U the negated couplings between lines, a plane is approximated by P = (G - L) G^-1 (G - U), where
//!
//! ```text
//! G_k = D_k - K - theta C,    K = L_k band(G_{k-1}^-1) U_{k-1},    C Y_k = (L_k G_{k-1}^-1 U_{k-1} - K) Y_k.
//! ```
//!
//! So at theta = 1 it agrees with A on the test vectors Y. Planes are joined the same way, with P in place of G.

mod band;
mod vectors;

pub use vectors::{NAMES as VECTOR_NAMES, Point, TestVectors};

use super::factors::Factors;
use crate::error::{Fault, Result, fail};
use crate::kernel::{Buffer, Pool, Shape, Team, filled};
use crate::matrix::{Stencil, Stored};
use crate::mode::Mode;
use crate::options::Options;
use band::Row;

struct Line<const P: usize> {
    shape: Shape,
    theta: f64,
    vectors: TestVectors,
    /// The factors of every line's G.
    g: Vec<Row<P>>,
    /// The negated entries toward the line, then the plane, below and above.
    lower: [Buffer; 2],
    upper: [Buffer; 2],
    /// Vectors of one plane.
    pool: Pool,
}

/// `given` takes the place of the option `vectors`.
pub fn make(options: &Options, a: &Stored, given: Option<TestVectors>) -> Result<Box<dyn Factors>> {
    let Some(Stencil { shape, .. }) = a.stencil() else {
        fail!(
            Option,
            "precond=line needs a five- or seven-point grid, and none was found in this matrix; use precond=ilu"
        );
    };
    let names = if options.has("vectors") { options.words("vectors") } else { &["const"] };
    let (vectors, is_wide) =
        (given.unwrap_or_else(|| TestVectors::Named(names.to_vec())), options.word("bands") == Some("5"));
    if shape.0[2] > 1 && (is_wide || vectors.count() > 1) {
        fail!(Option, "on a seven-point grid precond=line has only bands=3 and one test vector");
    }
    vectors.check(if is_wide { 5 } else { 3 }, shape.0[0])?;
    let theta =
        options.real("theta").unwrap_or(1.0 - 2.0 / (shape.0.into_iter().max().unwrap_or(1) + 1) as f64);
    Ok(if is_wide {
        Box::new(Line::<5>::new(*shape, theta, vectors)?)
    } else {
        Box::new(Line::<3>::new(*shape, theta, vectors)?)
    })
}

/// Solves with (G - L) G^-1 (G - U), or its transpose, in place. The blocks have the length of `room`, and
/// `solve_block(start, u)` applies the inverse of the one that begins at `start`.
fn solve_blocks(
    lower: &[f64],
    upper: &[f64],
    transposed: bool,
    z: &mut [f64],
    room: &mut [f64],
    mut solve_block: impl FnMut(usize, &mut [f64]),
) {
    let len = room.len();
    solve_block(0, &mut z[..len]);
    for start in (len..z.len()).step_by(len) {
        let (before, here) = z[start - len..start + len].split_at_mut(len);
        let couplings = if transposed { &upper[start - len..] } else { &lower[start..] };
        here.iter_mut()
            .zip(couplings.iter().zip(before))
            .for_each(|(z, (coupling, before))| *z += coupling * *before);
        solve_block(start, here);
    }
    for start in (0..z.len() - len).step_by(len).rev() {
        let (here, after) = z[start..start + 2 * len].split_at_mut(len);
        let couplings = if transposed { &lower[start + len..] } else { &upper[start..] };
        room.iter_mut()
            .zip(couplings.iter().zip(after))
            .for_each(|(t, (coupling, after))| *t = coupling * *after);
        solve_block(start, room);
        here.iter_mut().zip(&*room).for_each(|(z, t)| *z += t);
    }
}

impl<const P: usize> Line<P> {
    fn new(shape: Shape, theta: f64, vectors: TestVectors) -> Result<Self> {
        let (g, pool) = (filled(shape.cells(), [0.0; P])?, Pool::new(shape.strides()[2]));
        Ok(Self {
            shape,
            theta,
            vectors,
            g,
            lower: Buffer::array(shape.cells())?,
            upper: Buffer::array(shape.cells())?,
            pool,
        })
    }

    /// u = P^-1 u for the plane that begins at cell `start`.
    fn solve_plane(&self, start: usize, transposed: bool, u: &mut [f64], room: &mut [f64]) {
        let (len, g) = (self.shape.0[0], &self.g[start..]);
        let solve_line = |line: usize, u: &mut [f64]| band::solve(&g[line..line + len], transposed, u);
        solve_blocks(
            &self.lower[0][start..],
            &self.upper[0][start..],
            transposed,
            u,
            &mut room[..len],
            solve_line,
        );
    }

    /// `from_below` = Lz P^-1 Uz y for the plane that begins at cell `start`, y being the one test vector.
    fn eliminate_plane_below(&self, start: usize, y: &mut [Point], from_below: &mut [f64]) -> Result {
        let (below, len) = (start - from_below.len(), y.len());
        for (line, values) in (0..).step_by(len).zip(from_below.chunks_mut(len)) {
            self.vectors.on_line(start + line, y);
            values
                .iter_mut()
                .enumerate()
                .for_each(|(i, value)| *value = self.upper[1][below + line + i] * y[i][0]);
        }
        self.solve_plane(below, false, from_below, &mut self.pool.take()?);
        from_below.iter_mut().zip(&self.lower[1][start..]).for_each(|(value, coupling)| *value *= coupling);
        Ok(())
    }
}

impl<const P: usize> Factors for Line<P> {
    fn fits(&self, a: &Stored) -> bool {
        a.stencil().is_some_and(|stencil| stencil.shape == self.shape)
    }

    fn factor(&mut self, team: &Team, stored: &Stored) -> Result<(), Fault> {
        let a = stored.stencil().expect("the matrix was checked to fit");
        let ([_, n, plane], w, m) = (self.shape.strides(), P / 2, self.vectors.count());
        if m > 1 && !stored.is_symmetric() {
            fail!(
                Argument,
                "more than one test vector needs a symmetric matrix, or the factors are unstable; use vectors=const"
            );
        }
        for axis in 0..2 {
            team.set_multiple(&mut self.lower[axis], -1.0, &a.lower[axis + 1]);
            team.set_multiple(&mut self.upper[axis], -1.0, &a.upper[axis + 1]);
        }
        // The bands of the inverses: of this plane's lines so far, and of the plane below for the rest.
        let (mut inverses, mut c) = (filled(plane, [0.0; P])?, filled(n, [0.0; P])?);
        let (mut y, mut v) = (filled(n, [0.0; 3])?, filled(n, [0.0; 3])?);
        let (mut from_below, mut column) = (self.pool.zeros()?, filled(n, 0.0)?);
        for start in (0..self.shape.cells()).step_by(n) {
            let (line, ordinal) = (start % plane, start / n + 1);
            if line == 0 && start > 0 {
                self.eliminate_plane_below(start, &mut y, &mut from_below)?;
            }
            self.vectors.on_line(start, &mut y);
            let (done, g) = self.g[..start + n].split_at_mut(start);

            // g holds K for now, and v what the exact elimination would make of Y.
            g.fill([0.0; P]);
            v.iter_mut().zip(&from_below[line..]).for_each(|(v, below)| *v = [*below, 0.0, 0.0]);
            for (axis, back) in
                [(0, n), (1, plane)].into_iter().filter(|(axis, _)| [line, start - line][*axis] > 0)
            {
                let (lower, upper, z) = (
                    &self.lower[axis][start..],
                    &self.upper[axis][start - back..],
                    &inverses[line - back % plane..],
                );
                (0..n).for_each(|i| {
                    band::columns::<P>(i, n)
                        .for_each(|(place, j)| g[i][place] += lower[i] * z[i][place] * upper[j])
                });
            }
            for vector in (0..m).filter(|_| line > 0) {
                (0..n).for_each(|i| column[i] = self.upper[0][start - n + i] * y[i][vector]);
                band::solve(&done[start - n..], false, &mut column);
                (0..n).for_each(|i| v[i][vector] += self.lower[0][start + i] * column[i]);
            }
            for (i, vector) in (0..n).flat_map(|i| (0..m).map(move |vector| (i, vector))) {
                v[i][vector] -=
                    band::columns::<P>(i, n).map(|(place, j)| g[i][place] * y[j][vector]).sum::<f64>();
            }
            vectors::fit(m, &y, &v, &mut c).map_err(|i| {
                Fault::InRow(
                    start + i,
                    format!("the test vectors are dependent on line {ordinal}, from point {} on", i + 1),
                )
            })?;

            for (i, (g, c)) in g.iter_mut().zip(&c).enumerate() {
                (0..P).for_each(|place| g[place] = -g[place] - self.theta * c[place]);
                g[w - 1] += a.lower[0][start + i];
                g[w] += a.center[start + i];
                g[w + 1] += a.upper[0][start + i];
            }
            band::factor(g, |i, pivot| {
                pivot.is_normal() && (1e-12..f64::INFINITY).contains(&(pivot / a.center[start + i]))
            })
            .map_err(|i| {
                Fault::InRow(
                    start + i,
                    format!(
                        "breakdown on line {ordinal}, at point {}; try a smaller theta, or one test vector",
                        i + 1
                    ),
                )
            })?;
            band::band_of_inverse(g, &mut inverses[line..line + n]);
        }
        Ok(())
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        let ([mut plane_room, mut line_room], transposed) =
            (self.pool.take_several()?, mode == Mode::WholeTransposed);
        team.copy(z, r);
        let solve_plane =
            |start: usize, u: &mut [f64]| self.solve_plane(start, transposed, u, &mut line_room);
        solve_blocks(&self.lower[1], &self.upper[1], transposed, z, &mut plane_room, solve_plane);
        Ok(())
    }
}
