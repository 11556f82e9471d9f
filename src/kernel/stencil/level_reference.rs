//! The multigrid passes against the obvious loops, in both precisions.

use crate::kernel::reference::{SHAPES, check, noise};
use crate::kernel::*;

/// A random dominant level, with its pivots and random f and z.
fn level<T: Real>(team: &Team, shape: Shape) -> (GridLevel<T>, Vectors<T>) {
    let mut level = GridLevel::<T>::zeros(shape).unwrap();
    let padded = level.padded();
    let [mut f, mut z, w] = Buffer::array(padded.cells()).unwrap();
    for (array, values) in level.coefficients_mut().into_iter().chain([&mut f[..], &mut z[..]]).enumerate() {
        for (cell, value) in shape.each_cell().zip(noise::<T>(shape.cells(), array as u64 + 1).iter()) {
            let edge = |axis: usize| if array % 2 == 1 { 0 } else { shape.0[axis] - 1 };
            let points_out = (1..7).contains(&array) && cell[(array - 1) / 2] == edge((array - 1) / 2);
            values[padded.index(cell)] = if points_out { T::zero() } else { value.abs() + T::rounded(0.1) };
        }
    }
    // Half of the shapes are symmetric.
    level.is_symmetric = shape.0[0] % 2 == 1;
    for (axis, stride) in padded.strides().into_iter().enumerate().filter(|_| level.is_symmetric) {
        level.lower[axis][stride..].copy_from_slice(&level.upper[axis][..padded.cells() - stride]);
    }
    team.factor_level(&mut level, 0.1);
    (level, Vectors { f, z, w })
}

fn unpadded<T: Real>(shape: Shape, values: &[T]) -> Vec<f64> {
    shape.each_cell().map(|cell| values[padded::<T>(shape).index(cell)].into()).collect()
}

/// The same level without padding, in double precision.
struct Plain {
    shape: Shape,
    sink: Vec<f64>,
    lower: [Vec<f64>; 3],
    upper: [Vec<f64>; 3],
}

impl Plain {
    /// A cell's lower or upper neighbours, as (axis, index, coupling).
    fn neighbors(&self, i: usize, upper: bool) -> impl Iterator<Item = (usize, usize, f64)> {
        let couplings = if upper { &self.upper } else { &self.lower };
        let index = move |axis: usize| {
            if upper { i + self.shape.strides()[axis] } else { i - self.shape.strides()[axis] }
        };
        (0..3)
            .filter(move |axis| couplings[*axis][i] != 0.0)
            .map(move |axis| (axis, index(axis), couplings[axis][i]))
    }

    fn both(&self, i: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        self.neighbors(i, false).chain(self.neighbors(i, true))
    }

    fn pivots(&self) -> Vec<f64> {
        let mut e = Vec::<f64>::new();
        for i in 0..self.sink.len() {
            let passed_on = |axis: usize, p: usize| {
                1.1 * self.upper[axis][p] - 0.1 * self.upper.iter().map(|c| c[p]).sum::<f64>()
            };
            let eliminated: f64 =
                self.neighbors(i, false).map(|(axis, p, c)| c * passed_on(axis, p) / e[p]).sum();
            e.push(self.sink[i] + self.both(i).map(|(.., c)| c).sum::<f64>() - eliminated);
        }
        e
    }

    fn residual(&self, f: &[f64], z: &[f64]) -> Vec<f64> {
        (0..f.len())
            .map(|i| {
                f[i] - self.sink[i] * z[i] - self.both(i).map(|(_, p, c)| c * (z[i] - z[p])).sum::<f64>()
            })
            .collect()
    }

    fn solve(&self, f: &[f64]) -> Vec<f64> {
        let (e, mut y) = (self.pivots(), f.to_vec());
        (0..f.len()).for_each(|i| {
            y[i] = (y[i] + self.neighbors(i, false).map(|(_, p, c)| c * y[p]).sum::<f64>()) / e[i]
        });
        (0..f.len())
            .rev()
            .for_each(|i| y[i] += self.neighbors(i, true).map(|(_, p, c)| c * y[p]).sum::<f64>() / e[i]);
        y
    }
}

fn passes<T: Real>(tolerance: f64) {
    for shape in SHAPES.map(Shape).into_iter().chain([Shape([150, 2, 2])]) {
        let (tuned, vectors) = level::<T>(&Team::new(1), shape);
        let own = |values: &Buffer<T>| unpadded(shape, values);
        let plain = Plain {
            shape,
            sink: own(&tuned.sink),
            lower: tuned.lower.each_ref().map(own),
            upper: tuned.upper.each_ref().map(own),
        };
        let (f, z) = (own(&vectors.f), own(&vectors.z));
        let r = plain.residual(&f, &z);

        let inverse_pivots: Vec<f64> = plain.pivots().iter().map(|pivot| 1.0 / pivot).collect();
        check(&inverse_pivots, tolerance, |team| own(&level::<T>(team, shape).0.inverse_pivots));
        let after = |team: &Team, pass: &dyn Fn(&GridLevel<T>, &mut Vectors<T>)| {
            let (level, mut vectors) = level::<T>(team, shape);
            pass(&level, &mut vectors);
            own(&vectors.z)
        };
        check(&plain.solve(&f), tolerance, |team| {
            after(team, &|level, vectors| {
                team.smooth_forward::<T, false>(level, vectors);
                team.smooth_backward::<T, false>(level, vectors)
            })
        });
        let corrected: Vec<f64> = plain.solve(&r).iter().zip(&z).map(|(change, z)| z + change).collect();
        check(&corrected, tolerance, |team| {
            after(team, &|level, vectors| {
                team.smooth_forward::<T, true>(level, vectors);
                team.smooth_backward::<T, true>(level, vectors)
            })
        });

        check(&r, tolerance, |team| {
            let (level, mut vectors) = level::<T>(team, shape);
            team.grid_residual(&level, &mut vectors);
            own(&vectors.w)
        });

        for joins in [|_| true, |_| false, |i| i % 5 != 2] as [fn(usize) -> bool; 3] {
            let merging = [0, 1, 2]
                .map(|axis| Merging::new(shape.0[axis], if axis == 1 { |_| true } else { joins }).unwrap());
            let coarse = Shape(merging.each_ref().map(Merging::coarse_cells));
            let parent =
                |cell: [usize; 3]| coarse.index([0, 1, 2].map(|axis| merging[axis].parent(cell[axis])));
            let summed = |values: &[f64], counts: &dyn Fn([usize; 3]) -> bool| {
                let mut sums = vec![0.0; coarse.cells()];
                shape
                    .each_cell()
                    .zip(values)
                    .filter(|(cell, _)| counts(*cell))
                    .for_each(|(cell, value)| sums[parent(cell)] += value);
                sums
            };
            let room = || vec![T::zero(); padded::<T>(coarse).cells()];
            check(&summed(&r, &|_| true), tolerance, |team| {
                let (mut sums, (level, mut vectors)) = (room(), level::<T>(team, shape));
                team.restrict_residual(&level, &mut vectors, &merging, &mut sums);
                unpadded(coarse, &sums)
            });
            for (axis, side) in (0..3).flat_map(|axis| [(axis, Pick::Lower), (axis, Pick::Upper)]) {
                let couplings = &(if side == Pick::Lower { &tuned.lower } else { &tuned.upper })[axis];
                let is_on_side = |cell: [usize; 3]| {
                    let children = merging[axis].children(merging[axis].parent(cell[axis]));
                    cell[axis] == if side == Pick::Lower { children.start } else { children.end - 1 }
                };
                check(&summed(&own(couplings), &is_on_side), tolerance, |team| {
                    let mut sums = room();
                    team.restrict(
                        &merging,
                        [0, 1, 2].map(|along| if along == axis { side } else { Pick::Both }),
                        couplings,
                        &mut sums,
                    );
                    unpadded(coarse, &sums)
                });
            }
            let parents = noise::<T>(room().len(), 12);
            let values = unpadded(coarse, &parents);
            let prolonged: Vec<f64> =
                shape.each_cell().zip(&z).map(|(cell, z)| z + values[parent(cell)]).collect();
            check(&prolonged, tolerance, |team| {
                after(team, &|_, vectors| team.prolong(&merging, &parents, &mut vectors.z))
            });
        }
    }
}

#[test]
fn passes_in_single_precision() {
    passes::<f32>(3e-6);
}

#[test]
fn passes_in_double_precision() {
    passes::<f64>(1e-14);
}
