//! Vessels of many proportions: a round barrel, ducted assemblies and an orifice plate.

use crate::common::*;
use crate::diffusion::Diffusion;
use proptest::prelude::*;

/// `lateral` is the conductance across the ducts, and `orifice` that of the plate, beside the axial one.
fn vessel([width, height, pitch]: [usize; 3], lateral: f64, orifice: f64) -> Diffusion {
    let place = |cell: usize| [cell % width, cell / width % width, cell / width / width];
    let radius = |cell: usize| {
        let [x, y, _] = place(cell).map(|at| (2 * at + 1) as f64 / width as f64 - 1.0);
        x.hypot(y)
    };
    let zone = |cell: usize| match (place(cell)[2] as f64 + 0.5) / height as f64 {
        ..0.15 => 0,
        _ if radius(cell) > 0.8 => 1,
        ..0.7 => 2 + place(cell)[0] / pitch * width + place(cell)[1] / pitch,
        _ => 0,
    };
    let mut case = Diffusion::new([width, width, height], |p, q| match q - p == width * width {
        _ if radius(p).max(radius(q)) >= 1.0 => 0.0,
        true if place(p)[2] == 3 * height / 20 && radius(p) < 0.8 => orifice,
        true => 1.0,
        false => lateral * f64::from(zone(p) == zone(q)),
    });
    case.b = Random(1).vector(case.b.len());
    for cell in 0..case.b.len() {
        if radius(cell) >= 1.0 {
            case.fix(cell, 0.0);
        } else if place(cell)[2] + 1 == height && radius(cell) < 0.2 {
            case.tie(cell, 2.0, 0.0);
        }
    }
    case
}

#[track_caller]
fn assert_quick(case: &Diffusion, options: &str) -> Vec<f64> {
    let (outcome, x, solver) = attempt(&case.stencil(), &case.b, options);
    outcome.unwrap();
    case.system().assert_solved(&x, 1e-8, "a vessel");
    let found = solver.statistics();
    assert!(found.escalations == 0 && found.precond_solves <= 26, "{:?}: {found:?}", case.extents);
    x
}

#[test]
fn a_barrel_that_cuts_off_only_the_edges_of_boxes_is_seen() {
    for (sizes, lateral) in [([20, 30, 2], 1.0), ([20, 30, 2], 4.0), ([20, 30, 3], 0.25)] {
        assert_quick(&vessel(sizes, lateral, 1e-3), "");
    }
}

#[test]
fn the_cycle_stays_definite_where_the_last_levels_shrink_slowly() {
    for (sizes, lateral, orifice) in
        [([20, 30, 3], 1.0, 1e-3), ([24, 30, 3], 4.0, 1.0), ([28, 30, 4], 1.0, 1.0)]
    {
        assert_quick(&vessel(sizes, lateral, orifice), "");
    }
}

#[test]
fn one_that_is_paired_in_slabs_gives_the_same_bits_on_any_threads() {
    let case = vessel([64, 100, 4], 4.0, 1e-3);
    assert!(assert_quick(&case, "threads=1") == assert_quick(&case, "threads=3"));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_takes_few_cycles(sizes in (12..34usize, 14..50usize, 2..7usize), lateral in -1.0..1.3f64, orifice in -3.0..0.0f64) {
        assert_quick(&vessel(sizes.into(), 10f64.powf(lateral), 10f64.powf(orifice)), "");
    }
}
