//! Probing a box of three, five or seven points, straight into a stencil.
//!
//! With p points, cell (i, j, k) has the colour i + 2 j + 3 k modulo p, so a cell and its neighbours all differ in colour.
//! The product with the cells of one colour therefore holds one entry of each row.

use super::{Operator, Probed};
use crate::kernel::{Shape, Team, collected};
use crate::matrix::{Body, Matrix, Stencil, Stored};

/// How the colours of the stencil's seven arrays differ from the cell's own.
const SHIFTS: [isize; 7] = [0, -1, 1, -2, 2, -3, 3];

pub fn allocate(operator: &impl Operator, shape: Shape) -> Probed<Matrix> {
    // The multigrid takes about as much as the seven arrays.
    operator.check_memory(2 * 7 * size_of::<f64>() * shape.cells())?;
    Ok(Matrix::new(Body::Probed(Stored::Grid(Stencil::zeros(shape)?)), shape.cells()))
}

fn stencil(a: &Matrix) -> &Stencil {
    a.entries().stencil().expect("it was allocated as a grid")
}

pub fn colours(a: &Matrix) -> usize {
    2 * stencil(a).dimensions() + 1
}

pub fn entry_count(a: &Matrix) -> usize {
    let (shape, n) = (stencil(a).shape, a.order());
    n + shape.0.iter().map(|extent| 2 * (n - n / extent)).sum::<usize>()
}

pub async fn probe(operator: &mut impl Operator, a: &mut Matrix) -> Probed {
    let count = colours(a);
    a.version.updates += 1;
    let Body::Probed(Stored::Grid(stencil)) = &mut a.body else { unreachable!("it was allocated as a grid") };
    let [mut x, mut colours] = operator.pool().take_several()?;
    let (shape, len) = (stencil.shape, stencil.shape.0[0]);
    let along_line = collected((0..len + count).map(|i| (i % count) as f64))?;
    for (line, [_, j, k]) in colours.chunks_exact_mut(len).zip(shape.slab(0, 0)) {
        line.copy_from_slice(&along_line[(2 * j + 3 * k) % count..][..len]);
    }

    let mut arrays = stencil.arrays_mut().map(|array| &mut array[..]);
    for (colour, image) in (0..count as u32).map(f64::from).zip(&mut arrays) {
        operator.team().update([&mut x], [&colours], move |[x], [own]| {
            *x = if own == colour { 1.0 } else { 0.0 };
            []
        });
        operator.apply(&x, image).await?;
    }
    match (count, arrays) {
        (3, [a, b, c, ..]) => sort_into_diagonals(operator.team(), [a, b, c], &colours),
        (5, [a, b, c, d, e, ..]) => sort_into_diagonals(operator.team(), [a, b, c, d, e], &colours),
        (7, arrays) => sort_into_diagonals(operator.team(), arrays, &colours),
        _ => {}
    }
    stencil.clear_outward_entries();
    let size = operator.team().survey(&stencil.center).0.min(f64::MAX) / shape.cells() as f64;
    a.size = if size > 0.0 { size } else { 1.0 };
    Ok(())
}

/// The arrays come as the products with each colour, and leave as the stencil's diagonals.
fn sort_into_diagonals<const P: usize>(team: &Team, arrays: [&mut [f64]; P], colours: &[f64]) {
    team.rotate_across(
        arrays,
        colours,
        std::array::from_fn(|array| SHIFTS[array].rem_euclid(P as isize) as usize),
    );
}
