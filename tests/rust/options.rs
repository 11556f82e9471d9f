//! Option strings.

use crate::common::*;
use ilucg::{Preconditioner, Solver, Status};

#[test]
fn any_case_separator_and_exponent_letter() {
    for options in [
        "METHOD=GMRES,K=5,RTOL=1D-10,PRECOND=ILU",
        "  method = gmres\tk=5.0 ,, rtol=1e-10 precond='ilu' ",
        "k=9 precond=ilu rtol=.1d-9 method=gmres k=5",
    ] {
        let solver = solved(&dd([5; 3]), options);
        assert_eq!(solver.statistics().choice, "method=gmres k=5 precond=ilu");
        assert!(solver.statistics().relative_residual <= 1e-10);
    }
}

#[test]
fn a_mistake_is_named_with_the_nearest_valid_word() {
    for (options, words) in [
        ("metod=gmres", "nearest is 'method'"),
        ("method=gmress", "nearest is 'gmres'"),
        ("rtol", "has no value"),
        ("rtol=", "has no value"),
        ("rtol=-1", "at least 0"),
        ("rtol=nan", "finite"),
        ("maxiter=2.5", "whole number"),
        ("method=gmres k=0", "k >= 1"),
        ("method=bicgstab k=3", "gmres"),
        ("method=dlm1 side=left", "side=left does not apply to method=dlm1"),
        ("method=dlm2 guess=y", "dlm4 or dlm5 or dlm6"),
        ("inner=1", "precond=ilu"),
        ("precond=ilu inner=1 levels=1", "one kind of fill"),
        ("guess=x history=3", "guess=auto"),
        ("provides=transpse", "nearest is 'transpose'"),
    ] {
        assert_fails(Solver::new(options), Status::Option, words);
    }
    let a = dd([3; 3]).matrix().unwrap();
    assert_fails(Preconditioner::new(&a, "precond=multigrid inner=1"), Status::Option, "does not apply");
    assert_fails(
        Solver::new("").unwrap().statistics().count("iteration"),
        Status::Option,
        "nearest is 'iterations'",
    );
}

#[test]
fn later_options_change_only_their_keys_and_drop_what_no_longer_applies() {
    let problem = dd([5; 3]);
    let mut solver = Solver::new("method=dlm5 guess=y inner=1 rtol=1e-11").unwrap();
    let mut choice_after = |options| {
        let outcome = solver.set_options(options);
        solver.reset().unwrap();
        solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut [0.0; 125]).unwrap();
        assert!(solver.statistics().relative_residual <= 1e-11);
        (outcome.is_ok(), solver.statistics().choice.clone())
    };
    assert_eq!(choice_after("outer=1"), (true, "method=dlm5 inner=1 outer=1 precond=ilu".into()));
    assert_eq!(
        choice_after("inner=default method=nonsense"),
        (false, "method=dlm5 inner=1 outer=1 precond=ilu".into())
    );
    assert_eq!(choice_after("inner=default"), (true, "method=dlm5 outer=1 precond=ilu".into()));
    assert_eq!(choice_after("method=gmres history=2"), (true, "method=gmres k=30 precond=multigrid".into()));
}

#[test]
fn simd_caps_the_instruction_set() {
    let width =
        |name: &str| ["avx512", "avx2"].iter().position(|wide| *wide == name).map_or(128, |at| 512 >> at);
    let used = |cap: &str| solved(&dd([9, 10, 11]), &format!("simd={cap}")).statistics().simd;
    for cap in ["avx512", "avx2", "sse2", "neon", "scalar"] {
        assert_eq!(width(used(cap)), width(cap).min(width(used("auto"))), "{cap}");
    }
    let mut solver = solved(&dd([4; 3]), "");
    solver.set_options("simd=sse2").unwrap();
    solver.solve(&dd([4; 3]).matrix().unwrap(), None, &[1.0; 64], &mut [0.0; 64]).unwrap();
    assert_eq!(width(solver.statistics().simd), 128);
}
