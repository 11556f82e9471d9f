//! The stencil products and sweeps against the obvious loops.

use crate::kernel::reference::*;
use crate::kernel::*;

#[test]
fn diagonal_product() {
    for (shape, transpose) in SHAPES.map(Shape).into_iter().flat_map(|shape| [(shape, false), (shape, true)])
    {
        let (n, [_, line, plane]) = (shape.cells(), shape.strides().map(|stride| stride as isize));
        let values = [0, 1, 2, 3, 4, 5, 6].map(|seed| noise::<f64>(n, seed));
        let offsets = [-plane, -line, -1, 0, 1, line, plane];
        let a: Vec<_> = offsets
            .iter()
            .zip(&values)
            .map(|(&offset, values)| Diagonal { offset, values, is_by_column: offset == -1 })
            .collect();
        let (x, mut plain) = (noise::<f64>(n, 9), vec![0.0; n]);
        for (diagonal, row) in a.iter().flat_map(|diagonal| (0..n).map(move |row| (diagonal, row))) {
            if let Some(column) = row.checked_add_signed(diagonal.offset).filter(|column| *column < n) {
                let (to, from) = if transpose { (column, row) } else { (row, column) };
                plain[to] += diagonal.values[if diagonal.is_by_column { column } else { row }] * x[from];
            }
        }
        check(&plain, 1e-14, |team| {
            let mut y = vec![f64::NAN; n];
            team.fill(&mut y, &|rows, y| team.diagonal_product(&a, transpose, rows, [&x], [y]));
            y
        });
        if !transpose {
            // What is left once the rounded product is taken away is rounding alone, so every term must be exact.
            let pairs = |row: usize| {
                let inside = move |diagonal: &Diagonal| {
                    row.checked_add_signed(diagonal.offset).filter(|column| *column < n)
                };
                let x = &x;
                a.iter().filter_map(move |diagonal| {
                    inside(diagonal).map(|column| {
                        (diagonal.values[if diagonal.is_by_column { column } else { row }], x[column])
                    })
                })
            };
            let left: Vec<f64> =
                (0..n).map(|row| Team::new(1).compensated_excess(pairs(row), plain[row])).collect();
            check(&left, 1e-12, |team| {
                let mut y = vec![f64::NAN; n];
                team.fill(&mut y, &|rows, y| {
                    team.compensated_diagonal_excess((1.0, &a), rows, &x, &plain, y)
                });
                y
            });
        }
    }
}

#[test]
fn a_compensated_sum_keeps_what_rounding_loses() {
    let near_one = 1.0 + 2f64.powi(-30);
    let pairs = [(near_one, near_one), (1e20, 1.0), (-1e20, 1.0)];
    assert_eq!(
        Team::new(1).compensated_excess(pairs[..1].iter().copied(), 1.0 + 2f64.powi(-29)),
        2f64.powi(-60)
    );
    assert_eq!(Team::new(1).compensated_excess(pairs[1..].iter().copied(), 1.0), -1.0);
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
