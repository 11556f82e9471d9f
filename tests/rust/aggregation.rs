//! Algebraic multigrid, on matrices in which no grid can be found.

use crate::common::*;
use crate::hard_grids::hard_grids;
use ilucg::{Mode, Preconditioner, gallery};

fn cycles(system: &System, options: &str) -> usize {
    let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
    outcome.unwrap();
    system.assert_solved(&x, 1e-8, options);
    assert_eq!(solver.statistics().precond, "aggregation");
    solver.statistics().precond_solves
}

#[test]
fn auto_chooses_it_for_diffusion_and_cycles_hardly_grow() {
    let [small, large] = [20, 50].map(|n| cycles(&System::from(&dd([n; 3])).shuffled(1), ""));
    assert!(2 * large <= 3 * small && large <= 30, "{small} then {large}");
}

#[test]
fn it_holds_on_hard_coefficients() {
    for (name, problem) in hard_grids(20).into_iter().filter(|grid| grid.0 != "central, strong") {
        let found = solved(&problem, "precond=aggregation").statistics().precond_solves;
        // Sums of rows are poor coarse equations for these two.
        let most = if ["upwind, uniform", "graded, per volume"].contains(&name) { 90 } else { 60 };
        assert!(found <= most, "{name}: {found}");
    }
}

#[test]
fn the_cycle_is_linear_and_keeps_symmetry() {
    let system = System::from(&gallery::bubble([9, 10, 11], 0.0).unwrap()).shuffled(2);
    let symmetric = System::from(&crate::hard_grids::Model::new([9, 10, 11]).problem()).shuffled(2);
    let (u, v) = (&system.b, &symmetric.b);
    let m = Preconditioner::new(&symmetric.matrix(), "precond=aggregation").unwrap();
    let [of_u, of_v] = [u, v].map(|r| solve(&m, Mode::Whole, r));
    assert_near(dot(u, &of_v), dot(v, &of_u), 1e-10);
    let add = |u: &[f64], v: &[f64]| -> Vec<f64> { u.iter().zip(v).map(|(u, v)| u + v).collect() };
    assert!(distance(&solve(&m, Mode::Whole, &add(u, v)), &add(&of_u, &of_v)) <= 1e-12 * norm(&of_v));
}
