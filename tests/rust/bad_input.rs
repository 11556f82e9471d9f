//! Bad arguments get a status and a message, and change nothing.

use crate::common::*;
use ilucg::{Matrix, Mode, Preconditioner, Solver, Status};

#[test]
fn bad_index_arrays() {
    let csr =
        |starts: &[i32], columns: &[i32], base| Matrix::from_csr(starts, columns, &[1.0, 2.0, 3.0], base);
    assert_fails(csr(&[0, 2, 3], &[0, 1, 1], 2), Status::Argument, "base is 2");
    assert_fails(csr(&[1, 3, 4], &[1, 2, 2], 0), Status::Argument, "begins with 1, but base is 0");
    assert_fails(csr(&[0, 4, 3], &[0, 1, 1], 0), Status::Argument, "decreases from 4 to 3 at element 2");
    assert_fails(csr(&[1, 3, 4], &[1, 0, 2], 1), Status::Argument, "columns holds 0 at element 2");
    assert_fails(csr(&[0, 2, 3], &[0, 1, 7], 0), Status::Argument, "columns holds 7 at element 2");
    assert_fails(csr(&[0], &[], 0), Status::Argument, "n is 0");
    assert_fails(
        Matrix::from_coo(2, &[0, i64::MIN], &[0, 1], &[1.0, 1.0], 0),
        Status::Argument,
        "rows holds",
    );
    assert_fails(Matrix::from_csr(&[0, i64::MAX], &[0], &[1.0], 0), Status::Argument, "limit");
    assert_fails(
        Matrix::from_neighbors(&[0, 3, 0, 0, 0, 0], [&[1.0]; 7], 1, ""),
        Status::Argument,
        "holds 3 for cell 1",
    );
}

#[test]
fn bad_sizes() {
    let one: [&[f64]; 7] = [&[1.0]; 7];
    assert_fails(Matrix::from_stencil([1 << 40, 1 << 40, 2], one, ""), Status::Argument, "limit");
    assert_fails(Matrix::from_stencil([3, 0, 2], one, ""), Status::Argument, "at least 1");
    assert_fails(Matrix::from_stencil([2, 1, 1], one, ""), Status::Argument, "center has 1 values");
    assert_fails(
        Matrix::from_stencil([1, 1, 1], one, "extents=99999x99999x99999"),
        Status::Argument,
        "limit",
    );
    let (a, mut x) = (dd([2; 3]).matrix().unwrap(), [0.0; 8]);
    assert_fails(Solver::new("").unwrap().solve(&a, None, &[1.0; 7], &mut x), Status::Argument, "order 8");
    let m = Preconditioner::new(&dd([3; 3]).matrix().unwrap(), "").unwrap();
    assert_fails(
        Solver::new("").unwrap().solve(&a, Some(&m), &[1.0; 8], &mut x),
        Status::Argument,
        "order 27",
    );
}

#[test]
fn a_refused_update_leaves_the_matrix_as_it_was() {
    let problem = dd([4, 3, 5]);
    let (system, x) = (System::from(&problem), Random(1).vector(60));
    let (mut stencil, mut listed) = (problem.matrix().unwrap(), system.shuffled(1).matrix());
    let mut changed = dd([4, 3, 5]);
    changed.coefficients[0].fill(1.0);
    changed.coefficients[4][7] = f64::INFINITY;
    assert_fails(
        stencil.update_stencil(changed.arrays()),
        Status::NotFinite,
        "upper2 holds inf at element 7 (8 counting from 1)",
    );
    assert_fails(stencil.update_values(&system.values()), Status::Argument, "not created from CSR");
    let mut values = vec![1.0; system.entries.len()];
    values[9] = f64::NAN;
    let place = format!("values holds NaN at element 9, in row {}", system.shuffled(1).entries[9].0);
    assert_fails(listed.update_values(&values), Status::NotFinite, &place);
    assert_fails(listed.update_values(&values[1..]), Status::Argument, "created with");
    assert_fails(listed.update_stencil(problem.arrays()), Status::Argument, "not created from a stencil");
    for (a, system) in [(stencil, system.clone()), (listed, system.shuffled(1))] {
        let mut y = x.clone();
        a.apply(false, &x, &mut y).unwrap();
        assert!(distance(&y, &system.times(&x)) < 1e-15);
    }
}

#[test]
fn a_refused_update_leaves_the_preconditioner_as_it_was() {
    let mut m =
        Preconditioner::new(&System::dense([[2.0, 1.0], [0.0, 4.0]], [0.0; 2]).matrix(), "precond=ilu")
            .unwrap();
    let singular = System::dense([[1.0, 1.0], [1.0, 1.0]], [0.0; 2]).matrix();
    assert_fails(m.update(&singular), Status::Preconditioner, "row 1 (2 counting from 1): the pivot is zero");
    let mut z = [0.0; 2];
    m.apply(Mode::Whole, &[4.0, 8.0], &mut z).unwrap();
    assert_eq!(z, [1.0, 2.0]);
}
