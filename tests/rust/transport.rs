//! Nonsymmetric transport: high-order schemes, scaled rows, oblique anisotropy, and under-relaxed equations at loose tolerances.

use crate::common::*;
use crate::flows::{self, Assembly, CENTRAL, Grid, Noise, QUICK, UPWIND};
use crate::network::solve_evenly;
use ilucg::{Matrix, Mode, Preconditioner, Solver, Statistics};
use proptest::prelude::*;

fn system((a, b): (Assembly, Vec<f64>)) -> System {
    System::from_rows(&a.csr(), &b)
}

fn solved_by(system: &System, options: &str) -> Statistics {
    let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
    outcome.unwrap_or_else(|error| panic!("{options}: {error}"));
    system.assert_solved(&x, 1e-8, options);
    solver.statistics().clone()
}

fn stirred(peclet: f64, scheme: flows::Scheme) -> System {
    let (grid, noise) = (Grid::scaled(0.5), &mut Noise(3));
    system((grid.stirred(noise, peclet, scheme), grid.source(noise, 1.0)))
}

#[test]
fn each_case_runs_on_a_multigrid_and_takes_at_most_twice_the_cycles_on_several_ranks() {
    for (name, most) in flows::NAMES.into_iter().zip([35, 60, 110, 110, 40, 25, 30, 70]) {
        let system = system(flows::case(name, 0.6, 1));
        let alone = solved_by(&system, "");
        let expected = if name == "oblique" { "classical" } else { "multigrid" };
        assert!(alone.precond == expected && alone.precond_solves <= most, "{name}: {alone:?}");
        for ranks in [2, 4] {
            let shared = solve_evenly(&system, ranks, "");
            assert!(shared.precond_solves <= 2 * alone.precond_solves, "{name} on {ranks}: {shared:?}");
        }
    }
}

#[test]
fn every_scheme_runs_on_the_multigrid_in_any_numbering_and_of_either_sign() {
    let schemes = [CENTRAL, QUICK, [-0.5, 1.5, 0.0], [-0.25, 1.0, 0.25], [0.0, 0.6, 0.4]];
    for (scheme, peclet) in schemes.into_iter().flat_map(|scheme| [(scheme, 1.0), (scheme, 60.0)]) {
        let system = stirred(peclet, scheme);
        for system in [system.shuffled(1), system.scaled(-1e-9, 1.0), system] {
            let found = solved_by(&system, "");
            let is_multigrid = ["multigrid", "aggregation"].contains(&found.precond);
            assert!(
                is_multigrid && found.escalations == 0 && found.precond_solves <= 130,
                "{scheme:?}, {peclet}: {found:?}"
            );
        }
    }
}

#[test]
fn a_rank_that_holds_few_planes_still_sees_a_high_order_scheme() {
    let system = stirred(300.0, QUICK);
    let (alone, shared) = (solved_by(&system, ""), solve_evenly(&system, 6, ""));
    assert!(shared.escalations == 0 && shared.precond_solves <= 2 * alone.precond_solves, "{shared:?}");
}

#[test]
fn the_cycle_is_stable_along_long_streamlines() {
    let grid = Grid([300, 300, 1]);
    for (peclet, most) in [(4.0, 15), (20.0, 80)] {
        let mut a = grid.diffusion(|_| 1.0);
        grid.convect(&mut a, &vec![[peclet, peclet, 0.0]; grid.cells()], CENTRAL, |_| 1.0);
        a.add_diagonal(|cell| grid.at(cell)[..2].iter().map(|at| peclet * f64::from(*at == 299)).sum());
        let system = system((a, grid.source(&mut Noise(1), 1.0)));
        for options in ["method=bicgstab precond=multigrid", "method=bicgstab precond=aggregation"] {
            let cycles = solved_by(&system, options).precond_solves;
            assert!(cycles <= most, "{options}, {peclet}: {cycles}");
        }
    }
}

#[test]
fn scaled_rows_take_about_the_cycles_of_unscaled_ones_with_convection_too() {
    let grid = Grid::scaled(0.5);
    let is_gas = grid.spheres(&mut Noise(2), 12);
    let volume =
        |cell: usize| (3.0 * (0.3 * grid.at(cell)[0] as f64).cos() + 0.2 * grid.at(cell)[2] as f64).exp();
    let scalings: [&dyn Fn(usize) -> f64; 2] = [&|cell| if is_gas[cell] { 1e3 } else { 1.0 }, &volume];
    for (peclet, scheme) in [(3.0, UPWIND), (1000.0, UPWIND), (20.0, CENTRAL), (50.0, QUICK)] {
        let plain = stirred(peclet, scheme);
        let most = 10 + 3 * solved_by(&plain, "").precond_solves / 2;
        for factor in scalings {
            let mut scaled = plain.clone();
            scaled.entries.iter_mut().for_each(|entry| entry.2 *= factor(entry.0));
            scaled.b.iter_mut().enumerate().for_each(|(row, b)| *b *= factor(row));
            for found in
                [solved_by(&scaled, ""), solved_by(&scaled.shuffled(1), ""), solve_evenly(&scaled, 3, "")]
            {
                assert!(
                    found.escalations == 0 && found.precond_solves <= most,
                    "{scheme:?}, {peclet}, {most}: {found:?}"
                );
            }
        }
    }
}

#[test]
fn the_classical_cycle_is_symmetric_and_keeps_a_closed_domain_closed() {
    let mut system = system(flows::case("oblique", 0.4, 2));
    let m = Preconditioner::new(&system.matrix(), "precond=classical precision=double").unwrap();
    let [u, v] = [1, 2].map(|seed| Random(seed).vector(system.b.len()));
    let [of_u, of_v] = [&u, &v].map(|r| solve(&m, Mode::Whole, r));
    assert!(dot(&u, &of_u) > 0.0 && (dot(&v, &of_u) - dot(&u, &of_v)).abs() < 1e-10 * dot(&u, &of_u));

    let sums = system.times(&vec![1.0; system.b.len()]);
    system.entries.iter_mut().filter(|entry| entry.0 == entry.1).for_each(|entry| entry.2 -= sums[entry.0]);
    system.b = system.times(&u);
    assert!(solved_by(&system, "method=cg precond=classical").iterations <= 40);
}

#[test]
fn a_solver_that_has_needed_the_classical_multigrid_keeps_to_it() {
    let system = system(flows::case("oblique", 0.6, 1));
    let (mut a, mut solver) = (system.matrix(), Solver::new("guess=zero").unwrap());
    for step in 0..3 {
        let (stepped, mut x) = (system.scaled(1.0 + 0.01 * f64::from(step), 1.0), vec![0.0; system.b.len()]);
        a.update_values(&stepped.values()).unwrap();
        solver.solve(&a, None, &stepped.b, &mut x).unwrap();
        stepped.assert_solved(&x, 1e-8, "a step");
        assert_eq!(
            (solver.statistics().precond, solver.statistics().escalations),
            ("classical", usize::from(step == 0))
        );
    }
}

/// Upwind momentum on a grid with some cells left out, under-relaxed by this factor.
fn momentum(grid: Grid, relaxation: f64, seed: u64, is_kept: impl Fn(usize) -> bool) -> System {
    let noise = &mut Noise(seed);
    let whole = system((grid.stirred(noise, 30.0, UPWIND), grid.source(noise, 0.0)));
    let kept: Vec<usize> = (0..grid.cells()).filter(|cell| is_kept(*cell)).collect();
    let entry = |&(i, j, value): &(usize, usize, f64)| {
        Some((
            kept.binary_search(&i).ok()?,
            kept.binary_search(&j).ok()?,
            if i == j { value / relaxation } else { value },
        ))
    };
    System {
        entries: whole.entries.iter().filter_map(entry).collect(),
        b: kept.iter().map(|cell| whole.b[*cell]).collect(),
    }
}

#[test]
fn a_loose_solve_of_an_under_relaxed_equation_has_no_set_up() {
    let grid = Grid([30, 12, 10]);
    let forms =
        [momentum(grid, 0.7, 1, |_| true), momentum(grid, 0.7, 1, |cell| cell % 360 >= 60 || cell > 1800)];
    for system in [&forms[0], &forms[1], &forms[0].shuffled(1)] {
        for options in ["stop=initial rtol=0.05", "rtol=0.05"] {
            let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
            outcome.unwrap();
            system.assert_solved(&x, 0.05, options);
            let found = solver.statistics();
            assert!(
                found.choice == "method=mr precond=ssor" && found.setups == 0 && found.iterations <= 3,
                "{found:?}"
            );
        }
        assert!(solved_by(system, "").setups > 0);
    }
    let shared = crate::ranks::on_ranks(3, |rank, network| {
        let (csr, rows) = (forms[0].csr(), crate::ranks::even_share(grid.cells(), rank, 3));
        let a = crate::ranks::Part::new(&csr, rows.clone()).matrix(network, &csr).unwrap();
        let (outcome, x, solver) = attempt(&a, &forms[0].b[rows], "stop=initial rtol=0.05");
        assert!(outcome.is_ok() && solver.statistics().setups == 0);
        x
    });
    forms[0].assert_solved(&shared.concat(), 0.05, "three ranks");
}

#[test]
fn sweeps_that_the_sampled_rows_misled_give_way_to_the_usual_choices() {
    // A long chain of balanced rows, or one with no diagonal entry, beside a large dominant block.
    for has_diagonal in [true, false] {
        let (mut system, chain) = (momentum(Grid([40, 40, 40]), 0.5, 1, |_| true), 64_000..64_300);
        system.b.fill(0.0);
        for row in chain.clone() {
            system.entries.extend((has_diagonal || row != 64_007).then_some((row, row, 2.0)));
            system
                .entries
                .extend([row - 1, row + 1].into_iter().filter(|j| chain.contains(j)).map(|j| (row, j, -1.0)));
            system.b.push(1.0);
        }
        let (outcome, x, solver) = attempt(&system.matrix(), &system.b, "stop=initial rtol=0.05");
        outcome.unwrap();
        system.assert_solved(&x, 0.05, "a chain");
        assert!(solver.statistics().escalations > 0);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    /// Each storage has its own kernel for the sweeps, and the named preconditioner has none of them.
    #[test]
    fn the_sweeps_are_those_of_ssor(extents in [2..40usize, 2..9usize, 2..6usize], form in 0..4, seed: u64) {
        let is_kept = |cell: usize| form != 1 || !(extents[0]..2 * extents[0]).contains(&cell);
        let mut system = momentum(Grid(extents), 0.6, seed, is_kept);
        let n = system.b.len();
        match form {
            2 => system = system.shuffled(seed),
            3 => system.entries.extend((5..n).map(|row| (row, row - 5 + 3 * (seed as usize % 2), -0.01))),
            _ => {}
        }
        let a: Matrix = system.matrix();
        let [(own, found), (named, _)] = ["", "method=mr precond=ssor"].map(|options| {
            let (_, x, solver) = attempt(&a, &system.b, &format!("stop=initial rtol=0.01 maxiter=1 {options}"));
            (x, solver.statistics().clone())
        });
        // A grid's wraps are left out of the sweeps, so only a whole box or plain rows must agree.
        prop_assume!(a.grid().is_none() || form == 0);
        prop_assert!(found.setups == 0 && distance(&own, &named) < 1e-12, "{found:?}");
    }
}
