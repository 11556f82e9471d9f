//! The reduced system of a two-cyclic matrix. Elman (1982), chapter 10.
//!
//! With the unknowns coloured so that A = [D1 C1; C2 D2], D1 and D2 diagonal, the black ones solve
//! S x2 = b2 - C2 D1^-1 b1, where S = D2 - C2 D1^-1 C1. Then x1 = D1^-1 (b1 - C1 x2).

use super::{Matrix, Version};
use crate::error::{Result, fail, position};
use crate::kernel::{Rows, collected, filled, push};

pub struct Reduced {
    /// S, with the black unknowns in their natural order.
    pub matrix: Matrix,
    /// Of the matrix that it was made from.
    pub version: Version,
    black: Vec<usize>,
    /// The red unknowns with the inverses of their diagonal entries, and for each its row of D1^-1 C1.
    red: Vec<(usize, f64)>,
    red_rows: Rows,
    /// C2 D1^-1, with the columns of A.
    black_rows: Rows,
}

/// Whether each unknown is red. In each connected piece that is the larger colour that can be eliminated.
fn colors(a: &Matrix, rows: &Rows, diagonal: impl Fn(usize) -> f64) -> Result<Vec<bool>> {
    let (n, columns) = (rows.height(), rows.transposed()?);
    let name = |row: usize| position("row", a.placement().their_index(row).unwrap_or(row));
    let (mut colors, mut piece) = (filled(n, None)?, Vec::new());
    for seed in 0..n {
        if colors[seed].is_some() {
            continue;
        }
        piece.clear();
        push(&mut piece, seed)?;
        colors[seed] = Some(true);
        let mut next = 0;
        while let Some(&row) = piece.get(next) {
            for (other, _) in
                rows.row(row).chain(columns.row(row)).filter(|entry| entry.0 != row && entry.1 != 0.0)
            {
                if colors[other] == colors[row] {
                    fail!(
                        Option,
                        "reduce=red-black needs a two-cyclic matrix, and {} lies on a cycle of odd length; use reduce=none",
                        name(row)
                    );
                } else if colors[other].is_none() {
                    colors[other] = colors[row].map(|is_red| !is_red);
                    push(&mut piece, other)?;
                }
            }
            next += 1;
        }
        let merit = |color| {
            let members = || piece.iter().filter(|row| colors[**row] == Some(color));
            (members().all(|row| diagonal(*row).is_normal()), members().count())
        };
        if !merit(true).0 && !merit(false).0 {
            fail!(
                Option,
                "reduce=red-black needs one colour with no zero on the diagonal, and the piece around {} has none",
                name(seed)
            );
        } else if merit(false) > merit(true) {
            piece.iter().for_each(|row| colors[*row] = colors[*row].map(|is_red| !is_red));
        }
    }
    // A diagonal matrix would leave nothing to solve.
    let is_all_red = colors.iter().all(|color| *color == Some(true));
    collected(colors.iter().enumerate().map(|(row, color)| *color == Some(true) && !(is_all_red && row == 0)))
}

impl Reduced {
    pub fn new(a: &Matrix) -> Result<Self> {
        let Some(stored) = a.stored() else {
            fail!(Option, "reduce=red-black needs the matrix's entries, and an operator has none");
        };
        let (n, rows) = (stored.order(), stored.to_rows()?);
        let is_red = colors(a, &rows, |row| stored.diagonal(row))?;
        let (mut red, mut black, mut number) = (Vec::new(), Vec::new(), filled(n, 0)?);
        for row in 0..n {
            number[row] = if is_red[row] { red.len() } else { black.len() };
            if is_red[row] {
                push(&mut red, (row, 1.0 / stored.diagonal(row)))?
            } else {
                push(&mut black, row)?
            }
        }
        let coupled = |row: usize| rows.row(row).filter(move |entry| entry.0 != row && entry.1 != 0.0);
        let (mut red_rows, mut black_rows) = (Rows::new(black.len()), Rows::new(n));
        for &(row, inverse) in &red {
            coupled(row).try_for_each(|(column, value)| red_rows.push(number[column], value * inverse))?;
            red_rows.end_row()?;
        }

        // Terms that land on one entry of S are summed as it is stored.
        let (mut starts, mut columns, mut values) = (vec![0i64], Vec::new(), Vec::new());
        for &row in &black {
            let mut add =
                |column: usize, value| push(&mut columns, column as i64).and(push(&mut values, value));
            add(number[row], stored.diagonal(row))?;
            for (column, value) in coupled(row) {
                black_rows.push(column, value * red[number[column]].1)?;
                red_rows.row(number[column]).try_for_each(|(beyond, passed)| add(beyond, -value * passed))?;
            }
            black_rows.end_row()?;
            push(&mut starts, columns.len() as i64)?;
        }
        let matrix = Matrix::from_csr(&starts, &columns, &values, 0)?;
        Ok(Self { matrix, version: a.version().clone(), black, red, red_rows, black_rows })
    }

    /// The reduced right-hand side, and the black part of x.
    pub fn reduce(&self, b: &[f64], x: &[f64], b2: &mut [f64], x2: &mut [f64]) {
        self.black_rows.product(0..b2.len(), b, b2);
        for (at, &row) in self.black.iter().enumerate() {
            (b2[at], x2[at]) = (b[row] - b2[at], x[row]);
        }
    }

    /// The whole x, from its black part.
    pub fn expand(&self, b: &[f64], x2: &[f64], x: &mut [f64]) {
        self.black.iter().zip(x2).for_each(|(row, value)| x[*row] = *value);
        for (at, &(row, inverse)) in self.red.iter().enumerate() {
            x[row] =
                self.red_rows.row(at).fold(inverse * b[row], |sum, (column, value)| sum - value * x2[column]);
        }
    }
}
