//! The block kernels against plain loops over a dense copy.

use super::{Blocks, Fill, MOST_BLOCK, inverse};
use crate::kernel::{Rows, Team, Tuned};

fn number(seed: usize) -> f64 {
    (seed as f64 * 0.7548776662).fract() - 0.5
}

/// Full blocks within `reach` cells of the diagonal. The large entry of each row lies off the diagonal of its block.
fn banded(size: usize, cells: usize, reach: usize) -> Rows {
    let (n, mut a) = (size * cells, Rows::new(size * cells));
    for i in 0..n {
        for j in (0..n).filter(|j| (i / size).abs_diff(j / size) <= reach) {
            let is_large = j == i / size * size + (i + 1) % size;
            a.push(j, if is_large { 30.0 } else { f64::from(i != j) * number(i * i + 31 * j * j) }).unwrap();
        }
        a.end_row().unwrap();
    }
    a
}

fn plain_product(a: &Rows, x: &[f64]) -> Vec<f64> {
    (0..a.height()).map(|i| a.row(i).map(|(j, value)| value * x[j]).sum()).collect()
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
        "{found:?} {expected:?}"
    );
}

#[test]
fn products_agree_and_a_band_is_factored_exactly() {
    for (size, reach) in (1..=MOST_BLOCK).flat_map(|size| [(size, 1), (size, 3)]) {
        let (a, team) = (banded(size, 11, reach), Team::new(1));
        let x: Vec<f64> = (0..a.height()).map(|i| number(i * i * i)).collect();
        let (mut b, mut blocks, mut w) =
            (plain_product(&a, &x), Blocks::<f64>::new(size), vec![1.0; x.len()]);
        blocks.load(&a, 1.0, false).unwrap();
        blocks.residual(&team, &b, &x, &mut w);
        assert_near(&w, &vec![0.0; x.len()]);

        let mut tuned = Tuned::new(&a).unwrap();
        tuned.copy_values(&a);
        tuned.products(&team, &a, 8..x.len() - 1, &[&x], &mut [&mut w[8..x.len() - 1]]);
        assert_eq!(tuned.block_size(), size);
        assert_near(&w[8..x.len() - 1], &b[8..]);

        assert_eq!(
            blocks.factor(&team, if reach == 1 { Fill::Pivots } else { Fill::Pattern }).unwrap(),
            None
        );
        if reach == 1 {
            let mut z: Vec<f64> = (0..x.len()).map(number).collect();
            blocks.smooth(&team, &b, &mut z, &mut w);
            assert_near(&z, &x);
        }
        blocks.solve(&team, &mut b);
        assert_near(&b, &x);
    }
}

#[test]
fn a_singular_block_is_told_from_a_badly_scaled_one() {
    let scaled = |a: [[f64; 3]; 3]| {
        std::array::from_fn(|i| {
            std::array::from_fn(|j| a[i][j] * [1e-9, 1.0, 1e12][i] * [1e7, 1e-11, 3.0][j])
        })
    };
    assert!(inverse::<3>(scaled([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]]), 1e-15).is_none());
    let a: [[f64; 3]; 3] = scaled([[0.0, 2.0, 3.0], [4.0, 0.0, 6.0], [7.0, 8.0, 0.0]]);
    let found = inverse(a, 1e-15).unwrap();
    assert_near(&[0, 1, 2].map(|i| (0..3).map(|k| found[i][k] * a[k][i]).sum()), &[1.0; 3]);
}
