//! The vector loops against the obvious ones.

use crate::kernel::Substitution;
use crate::kernel::reference::*;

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
            let fill = |rows: std::ops::Range<usize>, block: &mut [&mut [f64]]| {
                block.iter_mut().zip(&basis).for_each(|(out, v)| {
                    out.iter_mut().zip(&v[rows.clone()]).for_each(|(out, v)| *out = 2.0 * v)
                });
                0.25
            };
            team.gram([n, 64], count, &fill, &[])
        });

        let partners: Vec<&[f64]> = basis.iter().rev().map(Vec::as_slice).collect();
        let entry = |i: usize, j: usize| dot(&basis[i.max(j)], partners[i.min(j)]);
        check(
            &(0..count * count).map(|at| entry(at / count, at % count)).collect::<Vec<_>>(),
            1e-13,
            |team| {
                let fill = |rows: std::ops::Range<usize>, block: &mut [&mut [f64]]| {
                    block.iter_mut().zip(&basis).for_each(|(out, v)| out.copy_from_slice(&v[rows.clone()]));
                    1.0
                };
                team.gram([n, crate::kernel::GRAM_BLOCK], count, &fill, &partners)
            },
        );

        let pairs: Vec<_> = weights.iter().map(|weight| [*weight, 1.0 - weight]).take(count).collect();
        let combined =
            |which: usize, i: usize| (0..count).map(|j| pairs[j][which] * basis[j][i]).sum::<f64>();
        check(&(0..2 * n).map(|at| combined(at / n, at % n)).collect::<Vec<_>>(), 1e-14, |team| {
            let mut both = vec![f64::NAN; 2 * n];
            team.combine_twice(
                both.split_at_mut(n).into(),
                &pairs,
                &basis.iter().map(|v| &v[..]).collect::<Vec<_>>(),
            );
            both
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
            team.rotate_through(&mut t, 1.0, &turns, &mut turned);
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
fn banded_substitution() {
    for (n, width) in [(0, 0), (1, 0), (2, 1), (7, 2), (8, 3), (9, 8), (48, 47), (102, 10)] {
        let ([f, d], c) = ([1, 2].map(|seed| noise::<f64>(n, seed)), noise::<f64>(n * width, 3));
        let row = |i: usize| c[i * width..][..width].iter().map(|c| c / width as f64);
        let mut plain = vec![0.0; width];
        (0..n)
            .for_each(|i| plain.push(d[i] * f[i] + row(i).zip(&plain[i..]).map(|(c, y)| c * y).sum::<f64>()));

        let mut triangle = Substitution::default();
        triangle.set(width, (0..n).map(|i| (d[i], row(i)))).unwrap();
        check(&plain, 1e-14, |team| {
            let [before, len] = [width, n].map(Substitution::padded);
            let mut y = [&vec![0.0; before], &f[..], &vec![0.0; len - n]].concat();
            team.substitute(&triangle, &mut y);
            y[before - width..before + n].to_vec()
        });
    }
}

#[test]
fn rotation_across_arrays() {
    for n in [3, 4, 50_001] {
        let (arrays, shifts) =
            ([1, 2, 3, 4, 5, 6, 7].map(|seed| noise::<f64>(n, seed).to_vec()), [0, 6, 1, 5, 2, 4, 3]);
        let amounts: Vec<f64> = (0..n).map(|i| ((i + i / 9) % 7) as f64).collect();
        let plain = shifts
            .map(|shift| (0..n).map(|i| arrays[(amounts[i] as usize + shift) % 7][i]).collect::<Vec<_>>());
        check(&plain.concat(), 0.0, |team| {
            let mut arrays = arrays.clone();
            team.rotate_across(arrays.each_mut().map(|array| &mut array[..]), &amounts, shifts);
            arrays.concat()
        });
    }
}
