//! Operators whose entries are not recovered: their convergence test, their methods, and their diagonal.

use crate::common::*;
use crate::hosts::*;
use ilucg::gallery::Problem;
use ilucg::{Preconditioner, Solver, Status};

fn diagonal(system: &System) -> Vec<f64> {
    let mut diagonal = vec![0.0; system.b.len()];
    system.entries.iter().filter(|entry| entry.0 == entry.1).for_each(|entry| diagonal[entry.0] += entry.2);
    diagonal
}

fn with_jacobi(system: &System) -> Host {
    let diagonal = diagonal(system);
    Host::of(system).with_preconditioner(move |r| r.iter().zip(&diagonal).map(|(r, d)| r / d).collect())
}

/// Central differences of diffusion and convection on a square.
fn central(side: usize, peclet: f64) -> System {
    let (along, across) = (0.5 * peclet, 0.25 * peclet);
    let row = |[i, j, _]: [usize; 3]| {
        (
            [4.0, -1.0 - along, along - 1.0, -1.0 - across, across - 1.0, 0.0, 0.0],
            ((i * j) as f64).cos() + 1.0,
        )
    };
    System::from(&Problem::assemble([side, side, 1], row).unwrap())
}

#[test]
fn values_fixed_by_a_large_diagonal_come_out_right() {
    let row = |[i, ..]: [usize; 3]| {
        (
            [if i % 99 == 0 { 1e20 } else { 2.0 }, -1.0, -1.0, 0.0, 0.0, 0.0, 0.0],
            if i == 0 { 1e20 } else { 0.0 },
        )
    };
    let system = System::from(&Problem::assemble([100, 1, 1], row).unwrap());
    let exact: Vec<f64> = (0..100).map(|at| 1.0 - f64::from(at) / 99.0).collect();
    for (host, call) in
        [Host::of(&system), with_jacobi(&system)].iter().flat_map(|host| CALLS.map(|call| (host, call)))
    {
        for options in ["", "probe=no", "sum=caller"].into_iter().take(2 + usize::from(call == Call::Reverse))
        {
            let x = host.solved(call, &mut Solver::new(options).unwrap(), &system.b).1;
            assert!(distance(&x, &exact) < 1e-5, "{options} {call:?}: x(50) = {}", x[49]);
        }
    }
}

#[test]
fn a_dense_operator_with_a_few_huge_diagonal_entries_comes_out_right() {
    for (mirrored, fixed_value) in [(0.0, 1.0), (1.0, 1.0), (0.0, 0.0)] {
        let (n, mut random) = (200, Random(1));
        let mut system = System {
            entries: (0..n).map(|at| (at, at, if at % 60 == 3 { 1e20 } else { 2.0 })).collect(),
            b: Vec::new(),
        };
        for (at, value) in random.vector(n * n).into_iter().enumerate() {
            system.entries.extend([(at / n, at % n, 0.1 * value), (at % n, at / n, 0.1 * mirrored * value)]);
        }
        let exact: Vec<f64> =
            (0..n).map(|at| if at % 60 == 3 { fixed_value } else { 1.0 + random.real() }).collect();
        for call in CALLS {
            let (products, x) =
                Host::of(&system).solved(call, &mut Solver::new("").unwrap(), &system.times(&exact));
            assert!(
                distance(&x, &exact) < 1e-6 && products < 100,
                "{:e} after {products}",
                distance(&x, &exact)
            );
        }
    }
}

#[test]
fn a_finite_difference_stops_at_its_level_and_says_so() {
    for (system, options) in
        [(field("plain", 0.3), ""), (field("plain", 0.3).shuffled(1), ""), (central(40, 1.0), "probe=no")]
    {
        let (linear, u) = (
            Host::of(&system),
            Random(1).vector(system.b.len()).iter().map(|u| 20.0 * u).collect::<Vec<_>>(),
        );
        let residual = move |u: &[f64]| -> Vec<f64> {
            linear.times(u).iter().zip(u).map(|(y, u)| y + 1e-5 * u.powi(3)).collect()
        };
        let at_u = residual(&u);
        let host = Host::new(move |v| {
            let moved: Vec<f64> = u.iter().zip(v).map(|(u, v)| u + 1.5e-8 * v).collect();
            residual(&moved).iter().zip(&at_u).map(|(moved, at_u)| (moved - at_u) / 1.5e-8).collect()
        });
        let enough = host
            .solved(Call::Callback, &mut Solver::new(&format!("{options} rtol=1e-5")).unwrap(), &system.b)
            .0;
        let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![0.0; system.b.len()]);
        let outcome = host.solve(Call::Reverse, &mut solver, &system.b, &mut x);
        let level = distance(&host.times(&x), &system.b).log10().round();
        assert_fails(outcome, Status::Stagnation, &format!("not linear to better than about 1e{level}"));
        let products = solver.statistics().products;
        assert!(
            distance(&host.times(&x), &system.b) < 3.2e-6 && 2 * products <= 3 * enough + 20,
            "{products} against {enough}"
        );
    }
}

#[test]
fn a_preconditioner_that_varies_gets_flexible_gmres() {
    let mut system = central(30, 1.0);
    system.entries.extend((0..900).map(|row| (row, row, 1.0)));
    let inner = system.clone();
    // Steps of least residual, until that has fallen by a tenth.
    let host = Host::of(&system).with_preconditioner(move |r| {
        let (mut z, mut s) = (vec![0.0; r.len()], r.to_vec());
        while norm(&s) > 0.9 * norm(r) {
            let t = inner.times(&s);
            let step = dot(&s, &t) / dot(&t, &t);
            (0..r.len()).for_each(|at| (z[at], s[at]) = (z[at] + step * s[at], s[at] - step * t[at]));
        }
        z
    });
    let by_gcr = host.solved(Call::Callback, &mut Solver::new("method=gcr").unwrap(), &system.b).0;
    for (options, call) in [("", Call::Callback), ("", Call::Reverse), ("method=fgmres k=50", Call::Reverse)]
    {
        let mut solver = Solver::new(options).unwrap();
        let (products, x) = host.solved(call, &mut solver, &system.b);
        system.assert_solved(&x, 1e-8, options);
        assert!(
            solver.statistics().method == "fgmres" && products <= by_gcr + 4,
            "{products} against {by_gcr}"
        );
    }
}

#[test]
fn cg_is_taken_where_both_sides_suit_it() {
    let system = field("bubbles", 0.25);
    let (lower, mut skew) = (system.clone(), system.clone());
    skew.entries.iter_mut().filter(|entry| entry.0 == entry.1 + 1).for_each(|entry| entry.2 *= 0.999);
    let (d, m) = (diagonal(&system), Preconditioner::new(&system.matrix(), "precond=multigrid").unwrap());
    let gauss_seidel = Host::of(&system).with_preconditioner(move |r| {
        let mut z: Vec<f64> = r.iter().zip(&d).map(|(r, d)| r / d).collect();
        lower
            .entries
            .iter()
            .filter(|entry| entry.1 < entry.0)
            .for_each(|&(i, j, value)| z[i] -= value * z[j] / d[i]);
        z
    });
    for (host, options, is_cg) in [
        (with_jacobi(&system), "", true),
        (with_jacobi(&system), "sum=caller", true),
        (Host::of(&system).with_preconditioner(move |r| solve(&m, ilucg::Mode::Whole, r)), "", true),
        (Host::of(&system).with_dense_part(), "", true),
        (Host::of(&system), "sum=caller", true),
        (gauss_seidel, "", false),
        (with_jacobi(&skew), "", false),
    ] {
        let mut solver = Solver::new(options).unwrap();
        let (products, x) = host.solved(Call::Reverse, &mut solver, &system.b);
        assert!(distance(&host.times(&x), &system.b) <= 1e-8);
        assert_eq!(
            (solver.statistics().method == "cg", solver.statistics().escalations),
            (is_cg, 0),
            "{options}"
        );
        let bare = host.bare_products(&system.b);
        assert!(products <= bare + 25.max(bare / 4), "{products} against {bare}");
    }
}

#[test]
fn an_indefinite_operator_falls_back_from_cg() {
    let mut system = central(20, 0.0);
    system.entries.extend((0..400).map(|row| (row, row, -0.3)));
    let (host, mut solver) = (Host::of(&system).with_dense_part(), Solver::new("").unwrap());
    let x = host.solved(Call::Callback, &mut solver, &system.b).1;
    assert!(distance(&host.times(&x), &system.b) <= 1e-8 && solver.statistics().escalations > 0);
}

#[test]
fn bicgstab_goes_on_with_a_higher_degree_under_strong_convection() {
    for scale in [1.0, 1e30] {
        let system = central(50, 10.0).scaled(scale, 1.0);
        let (host, mut solver) = (Host::of(&system), Solver::new("sum=caller").unwrap());
        let (products, x) = host.solved(Call::Reverse, &mut solver, &system.b);
        system.assert_solved(&x, 1e-8, "auto");
        assert_eq!(solver.statistics().choice, "method=bicgstabl precond=none");
        let (named, x) =
            host.solved(Call::Reverse, &mut Solver::new("method=bicgstabl k=8").unwrap(), &system.b);
        system.assert_solved(&x, 1e-8, "named");
        let mut plain = Solver::new("method=bicgstab").unwrap();
        let _ = host.solve(Call::Reverse, &mut plain, &system.b, &mut vec![0.0; x.len()]);
        assert!(2 * products.max(named) < plain.statistics().products, "{products} and {named}");
    }
    assert_fails(Solver::new("method=bicgstabl k=9"), Status::Option, "k <= 8");
}

#[test]
fn bicgstabl_of_degree_one_is_bicgstab() {
    let system = central(12, 1.0);
    let x = |method| attempt(&system.matrix(), &system.b, &format!("{method} precond=ssor maxiter=4")).1;
    assert!(distance(&x("method=bicgstabl k=1"), &x("method=bicgstab")) < 1e-12);
}

#[test]
fn a_diagonal_that_is_passed_in_preconditions() {
    let system = field("bubbles", 0.25);
    let (host, d) = (Host::of(&system), diagonal(&system));
    let stored = attempt(&system.matrix(), &system.b, "method=cg precond=jacobi").2.statistics().iterations;
    for options in ["sum=caller", "method=cg precond=jacobi"] {
        let mut solver = Solver::new(options).unwrap();
        solver.set_diagonal(Some(&d)).unwrap();
        system.assert_solved(&host.solved(Call::Reverse, &mut solver, &system.b).1, 1e-8, options);
        assert_eq!(solver.statistics().choice, "method=cg precond=jacobi");
        assert!(solver.statistics().iterations.abs_diff(stored) <= stored / 10);
    }

    let (mut solver, mut x) = (Solver::new("precond=jacobi").unwrap(), system.b.clone());
    solver.set_diagonal(Some(&d[1..])).unwrap();
    assert_fails(solver.set_diagonal(Some(&[1.0, f32::NAN])), Status::NotFinite, "element 1");
    assert_fails(
        host.solve(Call::Callback, &mut solver, &system.b, &mut x),
        Status::Argument,
        "the diagonal that was set",
    );
    solver.set_diagonal(Some(&[&[0.0], &d[1..]].concat())).unwrap();
    assert_fails(host.solve(Call::Callback, &mut solver, &system.b, &mut x), Status::Preconditioner, "row 0");
    solver.set_diagonal::<f64>(None).unwrap();
    assert_fails(host.solve(Call::Callback, &mut solver, &system.b, &mut x), Status::Option, "entries");
    assert_eq!(x, system.b);
}
