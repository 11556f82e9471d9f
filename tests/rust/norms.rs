//! `norm=1` and `norm=max`.

use crate::common::*;
use crate::diffusion::*;
use ilucg::{Solver, Status};
use std::sync::Arc;

type Norm = fn(&[f64]) -> f64;

pub const NORMS: [(&str, Norm); 3] = [
    ("1", |v| v.iter().map(|v| v.abs()).sum()),
    ("2", norm),
    ("max", |v| v.iter().fold(0.0, |most, v| v.abs().max(most))),
];

fn residual(system: &System, x: &[f64]) -> Vec<f64> {
    system.times(x).iter().zip(&system.b).map(|(image, b)| b - image).collect()
}

/// |b - A x| / |b|.
pub fn share(system: &System, x: &[f64], norm: Norm) -> f64 {
    norm(&residual(system, x)) / norm(&system.b)
}

/// With one source and with many, the norms' ratios are at their extremes.
fn systems() -> [System; 2] {
    let spread = System::from(&dd([14, 13, 12]));
    let b = (0..spread.b.len()).map(|cell| f64::from(cell == 1000)).collect();
    [System { b, ..spread.clone() }, System { b: vec![1.0; spread.b.len()], ..spread }]
}

#[test]
fn the_rule_holds_in_the_norm_that_is_named() {
    for (system, (name, norm)) in systems().iter().flat_map(|system| NORMS.map(|norm| (system, norm))) {
        let a = Arc::new(system.matrix());
        let stored = [
            "",
            "stop=rhs",
            "method=gmres side=left precond=ilu",
            "method=dlm5",
            "method=orthomin precond=ilu reduce=red-black",
        ];
        for (options, way) in
            stored.map(|options| (options, Way::Stored)).into_iter().chain([("", Way::Reverse)])
        {
            let options = format!("{options} norm={name} rtol=1e-5");
            let (mut solver, mut x) = (Solver::new(&options).unwrap(), vec![0.0; system.b.len()]);
            way.solve(&mut solver, &a, None, &system.b, &mut x).unwrap();
            let share = share(system, &x, norm);
            assert!((1e-9..=1e-5).contains(&share), "{options}: {share:e}");
            assert_near(solver.statistics().relative_residual, share, 1e-6);
            assert_near(solver.statistics().rhs_norm, norm(&system.b), 1e-12);
        }
    }
}

#[test]
fn a_reduction_and_an_absolute_tolerance_are_in_that_norm_too() {
    for (system, (name, norm)) in systems().iter().flat_map(|system| NORMS.map(|norm| (system, norm))) {
        let start = Random(3).vector(system.b.len());
        for (options, target) in
            [("stop=initial rtol=0.01", 0.01 * norm(&residual(system, &start))), ("rtol=0 atol=1e-4", 1e-4)]
        {
            let (mut solver, mut x) = (
                Solver::new(&format!("{options} norm={name} precond=jacobi guess=x")).unwrap(),
                start.clone(),
            );
            solver.solve(&system.matrix(), None, &system.b, &mut x).unwrap();
            let left = norm(&residual(system, &x));
            assert!(
                (0.01 * target..=target).contains(&left),
                "{options} norm={name}: {left:e} for {target:e}"
            );
        }
    }
}

#[test]
fn the_error_tests_hold_under_every_norm() {
    try_random_cases(600, |case, options, x, random| {
        let options = format!("{options} norm={}", ["1", "max"][random.below(2)]);
        Solver::new(&options).unwrap().solve(&case.forms()[random.below(3)], None, &case.b, x)
    });
}

#[test]
fn a_methods_own_residual_has_no_other_norm() {
    assert_fails(Solver::new("stop=internal norm=max"), Status::Option, "norm");
}
