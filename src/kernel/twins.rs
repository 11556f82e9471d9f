//! Each tuned loop against the obvious one, at every instruction level of this machine, with and without threads.

use super::*;
use fearless_simd::Level;

/// Shapes with every remainder of a vector, extents of one, and one large enough for three threads.
pub const SHAPES: [[usize; 3]; 10] = [
    [1, 1, 1],
    [2, 3, 2],
    [4, 1, 5],
    [7, 7, 7],
    [9, 4, 1],
    [1, 6, 5],
    [16, 3, 3],
    [30, 5, 4],
    [35, 1, 1],
    [45, 41, 43],
];

pub fn teams() -> Vec<Team> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let levels = [
        best.as_avx512().map(Level::Avx512),
        best.as_avx2().map(Level::Avx2),
        best.as_sse2().map(Level::Sse2),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels = [Some(best)];
    levels
        .into_iter()
        .flatten()
        .flat_map(|level| [1, 3].map(|threads| Team::at_level(level, threads)))
        .collect()
}

/// Repeatable values in (-1, 1).
pub fn noise<T: Real>(len: usize, seed: u64) -> Buffer<T> {
    let mut values = Buffer::zeros(len).unwrap();
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    for value in values.iter_mut() {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        *value = T::rounded((state >> 11) as f64 / (1u64 << 52) as f64 - 1.0);
    }
    values
}

#[track_caller]
pub fn assert_close<T: Real>(tuned: &[T], plain: &[f64], tolerance: f64) {
    assert_eq!(tuned.len(), plain.len());
    let size = plain.iter().fold(1.0, |size, value| value.abs().max(size));
    for (index, (&tuned, plain)) in tuned.iter().zip(plain).enumerate() {
        let tuned: f64 = tuned.into();
        assert!((tuned - plain).abs() <= tolerance * size, "element {index}: {tuned} against {plain}");
    }
}

/// Checks `tuned` against `plain` for every team, and that threads change no bit.
#[track_caller]
pub fn check(plain: &[f64], tolerance: f64, tuned: impl Fn(&Team) -> Vec<f64>) {
    for pair in teams().chunks(2) {
        let (alone, together) = (tuned(&pair[0]), tuned(&pair[1]));
        assert_close(&alone, plain, tolerance);
        assert!(alone == together, "threads changed the result");
    }
}

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(u, v)| u * v).sum()
}

#[test]
fn fused_update() {
    for n in [0, 1, 7, 8, 9, 8193, 80_001] {
        let [x, p, q] = [1, 2, 3].map(|seed| noise::<f64>(n, seed));
        let mut plain: Vec<f64> = (0..n).map(|i| x[i] + 0.3 * p[i]).collect();
        plain.extend([dot(&plain, &q), dot(&p, &p)].map(|sum| sum / (n + 1) as f64));
        check(&plain, 1e-14, |team| {
            let mut x = x.to_vec();
            let sums = team.update([&mut x], [&p, &q], |[x], [p, q]| {
                *x += 0.3 * p;
                [*x * q, p * p]
            });
            [x, sums.map(|sum| sum / (n + 1) as f64).to_vec()].concat()
        });
    }
}

#[test]
fn diagonal_product() {
    for (shape, transpose) in SHAPES.map(Shape).into_iter().flat_map(|shape| [(shape, false), (shape, true)])
    {
        let (n, [_, line, plane]) = (shape.cells(), shape.strides().map(|stride| stride as isize));
        let values = [0, 1, 2, 3, 4, 5, 6].map(|seed| noise::<f64>(n, seed));
        let offsets = [-plane, -line, -1, 0, 1, line, plane];
        let a: Vec<_> =
            offsets.iter().zip(&values).map(|(&offset, values)| Diagonal { offset, values }).collect();
        let (x, mut plain) = (noise::<f64>(n, 9), vec![0.0; n]);
        for (diagonal, row) in a.iter().flat_map(|diagonal| (0..n).map(move |row| (diagonal, row))) {
            if let Some(column) = row.checked_add_signed(diagonal.offset).filter(|column| *column < n) {
                let (to, from) = if transpose { (column, row) } else { (row, column) };
                plain[to] += diagonal.values[row] * x[from];
            }
        }
        check(&plain, 1e-14, |team| {
            let mut y = vec![f64::NAN; n];
            team.fill(&mut y, &|rows, y| team.diagonal_product(&a, transpose, rows, [&x], [y]));
            y
        });
    }
}

fn plain_sweep(triangle: Triangle, rhs: &[f64]) -> Vec<f64> {
    let Triangle { shape, couplings, upper, transposed } = triangle;
    let mut y = rhs.to_vec();
    for step in 0..y.len() {
        let row = if upper != transposed { y.len() - 1 - step } else { step };
        for axis in (0..3).filter(|axis| couplings[*axis][row] != 0.0) {
            let column = if upper { row + shape.strides()[axis] } else { row - shape.strides()[axis] };
            let (to, from) = if transposed { (column, row) } else { (row, column) };
            y[to] += couplings[axis][row] * y[from];
        }
    }
    y
}

#[test]
fn sweeps() {
    for shape in SHAPES.map(Shape) {
        for (upper, transposed) in [(false, false), (false, true), (true, false), (true, true)] {
            let n = shape.cells();
            let mut couplings = [1, 2, 3].map(|seed| noise::<f64>(n, seed));
            for (axis, values) in couplings.iter_mut().enumerate() {
                values.iter_mut().for_each(|value| *value *= if axis == 0 { 0.9 } else { 0.3 });
                let outside = if upper { shape.0[axis] - 1 } else { 0 };
                shape.slab(axis, outside).for_each(|cell| values[shape.index(cell)] = 0.0);
            }
            let triangle = Triangle { shape, couplings: &couplings, upper, transposed };
            let (rhs, weight) = (noise::<f64>(n, 4), noise::<f64>(n, 5));
            let weighted: Vec<f64> = (0..n).map(|i| rhs[i] * weight[i]).collect();
            let plain = plain_sweep(triangle, &weighted);
            check(&plain, 1e-14, |team| {
                let mut y = vec![f64::NAN; n];
                team.sweep(triangle, Some(&weight), Some(&rhs), &mut y);
                y
            });
            check(&plain, 1e-14, |team| {
                let mut y = weighted.clone();
                team.sweep(triangle, None, None, &mut y);
                y
            });
        }
    }
}

#[test]
fn basis_operations() {
    for (n, count) in [(5, 1), (200, 3), (1001, 7), (75_000, 5)] {
        let basis: Vec<Vec<f64>> = (0..count).map(|j| noise(n, j as u64 + 2).to_vec()).collect();
        let (w, weights) = (noise::<f64>(n, 40), noise::<f64>(count, 50));

        check(&basis.iter().map(|v| dot(v, &w)).collect::<Vec<_>>(), 1e-12, |team| {
            let mut dots = vec![0.0; count];
            team.project(&basis, &w, &mut dots);
            dots
        });

        let gram: Vec<f64> = basis.iter().flat_map(|u| basis.iter().map(|v| dot(u, v))).collect();
        check(&gram, 1e-13, |team| {
            team.gram(n, count, &|rows, block| {
                block.iter_mut().zip(&basis).for_each(|(out, v)| out.copy_from_slice(&v[rows.clone()]))
            })
        });

        let rest: Vec<f64> =
            (0..n).map(|i| w[i] - (0..count).map(|j| weights[j] * basis[j][i]).sum::<f64>()).collect();
        check(&rest, 1e-14, |team| {
            let mut w = w.to_vec();
            assert_close(&[team.combine(&mut w, -1.0, &weights, &basis)], &[dot(&rest, &rest)], 1e-13);
            w
        });

        let turns: Vec<_> = weights.iter().map(|angle| (angle.cos(), angle.sin())).collect();
        let (mut t, mut turned) = (w.to_vec(), basis.clone());
        for (q, (c, s)) in turned.iter_mut().zip(&turns).rev() {
            (0..n).for_each(|i| (t[i], q[i]) = (c * q[i] + s * t[i], c * t[i] - s * q[i]));
        }
        check(&[t, turned.concat()].concat(), 1e-14, |team| {
            let (mut t, mut turned) = (w.to_vec(), basis.clone());
            team.rotate_through(&mut t, &turns, &mut turned);
            [t, turned.concat()].concat()
        });
    }
}

#[test]
fn survey() {
    for n in [1, 31, 32, 100, 75_001] {
        let mut values = noise::<f64>(n, 3);
        check(&[values.iter().map(|value| value.abs()).sum()], 1e-13, |team| vec![team.survey(&values).0]);
        for (team, at) in teams().iter().flat_map(|team| [(team, 0), (team, n / 2), (team, n - 1)]) {
            assert!(!team.survey(&values).1);
            let kept = std::mem::replace(&mut values[at], 0.0);
            assert!(team.survey(&values).1);
            values[at] = f64::NAN;
            assert!(team.survey(&values).0.is_nan());
            values[at] = kept;
        }
    }
}

#[test]
fn ragged_rows_and_quads_multiply_like_the_obvious_loop() {
    let n = 90;
    let entries =
        |row: usize| (0..row * row % 11).map(move |at| ((7 * row + 13 * at) % n, (row + 3 * at) as f64));
    let (mut rows, mut quads) = (super::Rows::new(n), super::Quads::default());
    quads.restart(n);
    for row in 0..n {
        entries(row).for_each(|(column, value)| rows.push(column, value).unwrap());
        rows.end_row().unwrap();
        quads.push_row(entries(row)).unwrap();
    }
    // Sums of small integers are exact in any order. The infinity must reach only the rows that hold its column.
    let mut x: Vec<f64> = (0..n).map(|at| (at % 17) as f64 + 1.0).chain([0.0]).collect();
    x[40] = f64::INFINITY;
    let mut y = vec![0.0; n];
    rows.product(0..n, &x, &mut y);
    for (row, y) in y.into_iter().enumerate() {
        let expected: f64 = entries(row).map(|(column, value)| value * x[column]).sum();
        assert_eq!([y, quads.dot(row, &x)], [expected; 2], "row {row}");
    }
}
