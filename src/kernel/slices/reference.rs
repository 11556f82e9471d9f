//! The passes over slices, the transfers and the product over runs against the obvious loops.

use crate::kernel::reference::{check, noise};
use crate::kernel::*;

/// Rows with these offsets; every `stray`th has one more entry somewhere else, and lacks its second offset.
fn matrix(n: usize, offsets: &[isize], stray: usize) -> Rows {
    let (mut a, random) = (Rows::new(n), noise::<f64>(n, 7));
    for i in 0..n {
        let kept = offsets.iter().enumerate().filter(|(at, _)| i % stray != 0 || *at != 1);
        let mut columns: Vec<usize> = kept.filter_map(|(_, offset)| i.checked_add_signed(*offset)).collect();
        columns
            .extend((i % stray == 0).then(|| [i + 3, (random[i].abs() * n as f64) as usize][i / stray % 2]));
        columns.retain(|j| *j < n);
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().for_each(|j| a.push(j, 1.0 + random[(i + 3 * j) % n]).unwrap());
        a.end_row().unwrap();
    }
    a
}

/// With whether each comes in runs.
fn matrices() -> [(Rows, bool); 5] {
    let grid = [-900, -30, -1, 0, 1, 30, 900];
    [
        (matrix(61, &[-11, -1, 0, 1, 11], 1000), true),
        (matrix(3001, &grid, 97), true),
        (matrix(100_003, &grid, 1009), true),
        (matrix(777, &[-5, -2, 0, 1, 4], 1), false),
        (matrix(100_003, &[-70, -2, 0, 3, 70], 50_000), false),
    ]
}

fn passes<T: Real>(tolerance: f64) {
    let ways = [Schedule::InOrder, Schedule::Colors];
    let cases = ways.into_iter().flat_map(|way| matrices().map(|matrix| (matrix, way)));
    for ((a, is_in_runs), schedule) in cases {
        let (n, mut level) = (a.height(), SlicedLevel::<T>::empty().unwrap());
        level.arrange(&matrix(900, &[0, 2], 3), Schedule::InOrder).unwrap();
        level.arrange(&a, schedule).unwrap();
        level.fill(&a, &[], 0.5).unwrap();
        assert_eq!(level.is_in_runs(), is_in_runs);
        let places: Vec<usize> = level.places().iter().map(|place| *place as usize).collect();
        let [f, z, sink] = [1, 2, 3].map(|seed| noise::<T>(n, seed));
        let wide = |value: T| Into::<f64>::into(value);
        let (_, sinks, inverse_pivots) = level.diagonals_mut();
        (0..n).for_each(|i| (sinks[places[i]], inverse_pivots[places[i]]) = (sink[i], T::rounded(0.125)));

        let couplings = |i: usize| {
            let is_kept = |entry: &usize| !level.spilled().contains(&(i, *entry));
            a.span(i)
                .zip(a.row(i))
                .filter(move |(entry, (j, _))| *j != i && is_kept(entry))
                .map(|(_, (j, value))| (j, 0.5 * value))
                .collect::<Vec<_>>()
        };
        let couplings: Vec<_> = (0..n).map(couplings).collect();
        let mut order: Vec<usize> = (0..n).collect();
        let turn = |i: usize| level.places.turn(places[i]);
        order.sort_by_key(|i| turn(*i));
        let solve = |mut y: Vec<f64>| {
            let side = |i: usize, y: &[f64], is_lower| -> f64 {
                couplings[i]
                    .iter()
                    .filter(|(j, _)| (turn(*j) < turn(i)) == is_lower)
                    .map(|(j, c)| c * y[*j])
                    .sum()
            };
            order.iter().for_each(|&i| y[i] = 0.125 * (y[i] + side(i, &y, true)));
            order.iter().rev().for_each(|&i| y[i] += 0.125 * side(i, &y, false));
            y
        };
        let residual = |z: &[f64]| -> Vec<f64> {
            let flows = |i: usize| couplings[i].iter().map(|(j, c)| c * (z[*j] - z[i])).sum::<f64>();
            (0..n).map(|i| wide(f[i]) - wide(sink[i]) * z[i] + flows(i)).collect()
        };
        let r = residual(&z.iter().map(|z| wide(*z)).collect::<Vec<_>>());
        let smoothed = solve(f.iter().map(|f| wide(*f)).collect());

        let after = |pass: &dyn Fn(&mut Vectors<T>), pick: fn(&Vectors<T>) -> &Buffer<T>| {
            let mut vectors = Buffer::array(level.vector_len()).map(|[f, z, w]| Vectors { f, z, w }).unwrap();
            for (i, &place) in places.iter().enumerate() {
                (vectors.f[place], vectors.z[place], vectors.w[place]) = (f[i], z[i], T::nan());
            }
            pass(&mut vectors);
            places.iter().map(|place| wide(pick(&vectors)[*place])).collect()
        };
        check(&r, tolerance, |team| {
            after(&|vectors| team.slices_residual(&level, vectors, false), |vectors| &vectors.w)
        });
        check(&residual(&smoothed), tolerance, |team| {
            let pass = |vectors: &mut Vectors<T>| {
                team.smooth_slices::<T, false>(&level, vectors);
                team.slices_residual(&level, vectors, true)
            };
            after(&pass, |vectors| &vectors.w)
        });
        check(&smoothed, tolerance, |team| {
            after(&|vectors| team.smooth_slices::<T, false>(&level, vectors), |vectors| &vectors.z)
        });
        let corrected: Vec<f64> =
            solve(r).iter().zip(z.iter()).map(|(change, z)| wide(*z) + change).collect();
        check(&corrected, tolerance, |team| {
            after(&|vectors| team.smooth_slices::<T, true>(&level, vectors), |vectors| &vectors.z)
        });
    }
}

#[test]
fn passes_in_single_precision() {
    passes::<f32>(2e-6);
}

#[test]
fn passes_in_double_precision() {
    passes::<f64>(1e-14);
}

#[test]
fn colors_part_all_neighbors_and_fill_the_slices_of_long_rows() {
    let half = matrix(20_000, &[-310, -300, -37, -30, -3, -2, -1, 0], 1);
    let a = half.plus(&half.transposed().unwrap(), 1.0).unwrap();
    let [in_order, by_colors] = [Schedule::InOrder, Schedule::Colors].map(|schedule| {
        let mut level = SlicedLevel::<f32>::empty().unwrap();
        level.arrange(&a, schedule).unwrap();
        assert!(!level.is_in_runs() && level.spilled().is_empty());
        level.vector_len()
    });
    assert!(by_colors < 21_000 && in_order > 2 * by_colors, "{in_order}, {by_colors}");
}

#[test]
fn one_sided_couplings_keep_the_order_of_their_rows() {
    let (a, mut level) = (matrix(777, &[0, 1, 4, 9], 1), SlicedLevel::<f32>::empty().unwrap());
    level.arrange(&a, Schedule::OneSided).unwrap();
    let slice = |i: usize| level.places()[i] as usize / 8;
    assert!(
        !level.is_in_runs() && (0..777).all(|i| a.row(i).all(|(j, _)| slice(j).cmp(&slice(i)) == j.cmp(&i)))
    );
}

/// Every `stride`th coupling is negative, which brings the floor into play.
fn pivots<T: Real>(tolerance: f64) {
    let (damping, safe_share, wrong_sign_weight) = (0.1, 0.95, 20.0);
    for ((mut a, _), stride) in matrices().into_iter().zip([5, 23, 41, 7, usize::MAX]) {
        a.values_mut().iter_mut().step_by(stride).for_each(|value| *value *= -0.25);
        let (n, mut mirrors) = (a.height(), Vec::new());
        a.find_mirrors(&mut mirrors, &mut Vec::new()).unwrap();
        let arranged = || {
            let mut level = SlicedLevel::<T>::empty().unwrap();
            level.arrange(&a, Schedule::InOrder).and_then(|()| level.fill(&a, &mirrors, 1.0)).unwrap();
            level
        };
        let level = arranged();
        let (place, mut order) = (|i: usize| level.places()[i] as usize, (0..n).collect::<Vec<_>>());
        let turn = |i: usize| level.places.turn(place(i));
        order.sort_by_key(|i| turn(*i));

        let (mut inverses, mut laters) = (vec![0.0; n], vec![0.0; n]);
        for &i in &order {
            let (mut diagonal, mut eliminated, mut wrong_sign) = (3.0 + 0.5, 0.0, 0.0);
            for (entry, (j, c)) in a.span(i).zip(a.row(i)) {
                if j == i || level.spilled().contains(&(i, entry)) {
                    continue;
                }
                (diagonal, wrong_sign) = (diagonal + c, wrong_sign - c.min(0.0));
                match turn(j) < turn(i) {
                    true => {
                        eliminated +=
                            c * (mirrors[entry] - damping * (laters[j] - mirrors[entry])) * inverses[j]
                    }
                    false => laters[i] += c,
                }
            }
            let floor = (safe_share * diagonal).min(wrong_sign_weight * wrong_sign);
            inverses[i] = 1.0 / (diagonal - eliminated).max(floor);
        }
        check(&inverses, tolerance, |team| {
            let mut level = arranged();
            let sinks = level.diagonals_mut().1;
            (0..n).for_each(|i| sinks[place(i)] = T::rounded(3.0));
            let outside = |places: &[u32], by_place: &mut [f64]| {
                places.iter().for_each(|place| by_place[*place as usize] = 0.5)
            };
            let rule = PivotRule { damping, safe_share, wrong_sign_weight, is_convective: false };
            team.factor_slices(&mut level, outside, rule, &mut vec![f64::NAN; 9]).unwrap();
            let found = level.diagonals_mut().2;
            (0..n).map(|i| found[place(i)].into()).collect()
        });
    }
}

#[test]
fn pivots_in_both_precisions() {
    pivots::<f32>(2e-6);
    pivots::<f64>(1e-14);
}

#[test]
fn product_over_runs() {
    for (a, _) in matrices().into_iter().filter(|matrix| matrix.1 && matrix.0.height() > 100) {
        let (n, mut runs) = (a.height(), rows::Runs::new(&a).unwrap().unwrap());
        runs.copy_values(&a);
        let x = noise::<f64>(n, 4);
        let plain: Vec<f64> = (0..n).map(|i| a.row(i).map(|(j, value)| value * x[j]).sum()).collect();
        check(&plain, 1e-14, |team| {
            let mut y = vec![f64::NAN; n];
            team.fill(&mut y, &|rows, y| runs.product(team, &a, rows, &x, y));
            y
        });
    }
}

#[test]
fn transfers() {
    for (fine, coarse) in [(7, 2), (400_001, 60_000)] {
        let member = |own: usize, at: usize| {
            if at % 3 == 2 || own + at * coarse >= fine { NONE } else { (own + at * coarse) as u32 }
        };
        let mut membership = Membership::default();
        membership
            .set([fine, coarse], (0..coarse).map(|own| (own, std::array::from_fn(|at| member(own, at)))))
            .unwrap();
        let (u, v, is_in) = (noise::<f64>(fine, 1), noise::<f64>(coarse, 2), |i: usize| i / coarse % 3 != 2);
        let sums: Vec<f64> = (0..coarse)
            .map(|own| (own..fine).step_by(coarse).filter(|i| is_in(*i)).map(|i| u[i]).sum())
            .collect();
        check(&sums, 1e-14, |team| {
            let mut sums = vec![f64::NAN; coarse];
            team.sum_members(&membership, &u, &mut sums);
            sums
        });
        check(
            &(0..fine).map(|i| u[i] + f64::from(is_in(i)) * v[i % coarse]).collect::<Vec<_>>(),
            0.0,
            |team| {
                let mut u = u.to_vec();
                team.add_parents(&membership, &v, &mut u);
                u
            },
        );
    }
}

#[test]
fn mirrors_and_symmetry() {
    for (a, _) in matrices() {
        let (mut mirrors, cursors) = (Vec::new(), &mut Vec::new());
        a.find_mirrors(&mut mirrors, cursors).unwrap();
        let entries = (0..a.height()).flat_map(|i| a.row(i).map(move |entry| (i, entry.0)));
        assert!(entries.zip(mirrors).all(|((i, j), mirror)| i == j || mirror == a.entry(j, i)));
        let mut sum = a.plus(&a.transposed().unwrap(), 0.5).unwrap();
        assert!(!a.is_symmetric(cursors).unwrap() && sum.is_symmetric(cursors).unwrap());
        sum.values_mut()[1] *= 1.0 + 2e-7;
        assert!(sum.is_symmetric(cursors).unwrap());
        sum.values_mut()[1] *= 2.0;
        assert!(!sum.is_symmetric(cursors).unwrap());
    }
}
