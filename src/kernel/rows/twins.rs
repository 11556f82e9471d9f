//! The loops over compressed rows against the obvious ones.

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
    let mut y = vec![0.0; n];
    rows.product(0..n, &x, &mut y);
    for (row, y) in y.into_iter().enumerate() {
        let expected: f64 = entries(row).map(|(column, value)| value * x[column]).sum();
        assert_eq!(y, expected, "row {row}");
    }
}
