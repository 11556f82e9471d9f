//! The loops over compressed rows against the obvious ones.

use super::tuned::Second;
use crate::kernel::reference::*;
use crate::kernel::*;

#[test]
fn ragged_rows_multiply_like_the_obvious_loop() {
    let n = 90;
    let entries =
        |row: usize| (0..row * row % 11).map(move |at| ((7 * row + 13 * at) % n, (row + 3 * at) as f64));
    let mut rows = Rows::new(n);
    for row in 0..n {
        entries(row).for_each(|(column, value)| rows.push(column, value).unwrap());
        rows.end_row().unwrap();
    }
    // Sums of small integers are exact in any order. The infinity must reach only the rows that hold its column.
    let mut x: Vec<f64> = (0..n).map(|at| (at % 17) as f64 + 1.0).collect();
    x[40] = f64::INFINITY;
    let expected: Vec<f64> =
        (0..n).map(|row| entries(row).map(|(column, value)| value * x[column]).sum()).collect();
    let mut y = vec![0.0; n];
    rows.product(0..n, &x, &mut y);
    assert_eq!(y, expected);
    for team in teams() {
        y.fill(f64::NAN);
        rows.short_product(&team, 5..n, &x, &mut y[5..]);
        assert_eq!(y[5..], expected[5..]);
    }
    let vectors = [1, 2, 3, 4].map(|seed| noise::<f64>(n, seed));
    for count in 2..=4 {
        let (x, mut y): (Vec<_>, _) =
            (vectors[..count].iter().map(|x| &x[..]).collect(), vec![vec![0.0; n - 8]; count]);
        rows.products(8..n, &x, &mut y.iter_mut().map(|y| &mut y[..]).collect::<Vec<_>>());
        x.iter().zip(&y).for_each(|(x, y)| assert_close(y, &plain_product(&rows, false, x)[8..], 1e-14));
    }
}

fn plain_product(a: &Rows, transpose: bool, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    for (row, (column, value)) in (0..x.len()).flat_map(|row| a.row(row).map(move |entry| (row, entry))) {
        let (to, from) = if transpose { (column, row) } else { (row, column) };
        y[to] += value * x[from];
    }
    y
}

/// Entries at these offsets, but for a few that are left out.
fn banded(n: usize, offsets: &[isize], is_symmetric: bool) -> Rows {
    let (mut a, values) = (Rows::new(n), noise::<f64>(3 * n, 7));
    for row in 0..n {
        for column in
            offsets.iter().filter_map(|offset| row.checked_add_signed(*offset)).filter(|column| *column < n)
        {
            if (row + column) % 23 != 0 {
                a.push(column, 0.2 * values[row + column + if is_symmetric { 0 } else { row }]).unwrap();
            }
        }
        a.end_row().unwrap();
    }
    a
}

#[test]
fn tuned_products() {
    let (nine, wide): (_, Vec<_>) =
        (vec![-31, -30, -29, -1, 0, 1, 29, 30, 31], (-9..=9).map(|step| 7 * step).collect());
    for (n, offsets, is_symmetric) in
        [(301, &nine, false), (75_003, &nine, true), (1003, &wide, false), (75_003, &wide, true)]
    {
        let (a, x) = (banded(n, offsets, is_symmetric), noise::<f64>(n, 1));
        let mut tuned = Tuned::new(&a).unwrap();
        tuned.copy_values(&a);
        assert_eq!(tuned.is_symmetric(&a).unwrap(), is_symmetric);
        assert!(match &tuned.copy {
            Second::Diagonals(diagonals) => offsets.len() == 9 && diagonals.is_mirrored() == is_symmetric,
            copy => offsets.len() != 9 && matches!(copy, Second::Runs(_)),
        });
        check(&plain_product(&a, false, &x), 1e-14, |team| {
            let mut y = vec![f64::NAN; n];
            team.fill(&mut y, &|rows, y| tuned.products(team, &a, rows, &[&x], &mut [y]));
            y
        });
        check(&plain_product(&a, true, &x), 1e-14, |team| {
            let mut y = vec![f64::NAN; n];
            tuned.transposed_product(team, &a, &x, &mut y);
            y
        });
    }
}

#[test]
fn sweeps_over_diagonals() {
    for offsets in [&[-31, -30, -29, -1][..], &[1, 12], &[4, 9], &[-1]] {
        for (n, transposed) in [(203, false), (203, true), (300, false), (300, true)] {
            let (a, [solution, weight]) =
                (banded(n, offsets, false), [1, 2].map(|seed| noise::<f64>(n, seed)));
            let mut diagonals = Diagonals::new(&a).unwrap().unwrap();
            diagonals.copy_values(&a);
            let image: Vec<f64> =
                plain_product(&a, transposed, &solution).iter().zip(&*solution).map(|(y, x)| y + x).collect();
            let rhs: Vec<f64> = image.iter().zip(&*weight).map(|(image, weight)| image / weight).collect();
            check(&solution, 1e-14, |team| {
                let mut y = vec![f64::NAN; n];
                diagonals.sweep(team, transposed, Some(&weight), Some(&rhs), &mut y);
                y
            });
            check(&solution, 1e-14, |team| {
                let mut y = image.clone();
                diagonals.sweep(team, transposed, None, None, &mut y);
                y
            });
        }
    }
}
