//! Systems with several unknowns in each cell: their input, their preconditioners, and each field's answer.

use crate::cells::{self, Coupled};
use crate::common::*;
use crate::flows::{Assembly, Grid, Noise};
use crate::network::solve_in_parts;
use ilucg::{Matrix, Mode, Preconditioner, Solver, Statistics, Status};
use proptest::prelude::*;
use std::sync::Arc;

const BLOCK_FORMS: [&str; 4] = ["block-jacobi", "block-ilu", "block-multigrid", "cpr"];

fn system(case: &Coupled) -> System {
    System::from_rows(&case.a.csr(), &case.b)
}

/// The same with the zeros of its blocks stored.
fn with_full_blocks(case: &Coupled) -> System {
    let (mut full, block) = (system(case), case.block);
    let mut pairs: Vec<_> = full.entries.iter().map(|entry| (entry.0 / block, entry.1 / block)).collect();
    pairs.sort_unstable();
    pairs.dedup();
    for (cell, other) in pairs {
        full.entries.extend(
            (0..block * block).map(|at| (cell * block + at / block, other * block + at % block, 0.0)),
        );
    }
    full
}

fn solved_by(system: &System, options: &str) -> (Vec<f64>, Statistics) {
    let (outcome, x, solver) = attempt(&system.matrix(), &system.b, options);
    outcome.unwrap_or_else(|error| panic!("{options}: {error}"));
    system.assert_solved(&x, 1e-8, options);
    (x, solver.statistics().clone())
}

fn on_ranks(system: &System, block: usize, ranks: usize, options: &str) -> (Vec<f64>, Statistics) {
    let cuts: Vec<usize> = (0..=ranks).map(|rank| system.b.len() / block * rank / ranks * block).collect();
    let (outcome, x, statistics) = solve_in_parts(system, &cuts, options, &vec![0.0; system.b.len()]);
    outcome.unwrap_or_else(|error| panic!("{options} on {ranks} ranks: {error}"));
    system.assert_solved(&x, 1e-8, options);
    (x, statistics)
}

fn field(x: &[f64], block: usize, which: usize) -> Vec<f64> {
    x[which..].iter().step_by(block).copied().collect()
}

/// A pressure that diffuses, in the cell's second place, beside quantities that stay in their cell. Some diagonal entries are zero.
fn reservoir(grid: Grid, compressibility: f64) -> Coupled {
    let (mut case, noise) = (Coupled::new(3, grid.cells()), &mut Noise(4));
    let rock = grid.smooth_noise(noise, [2.0; 3]);
    for (equation, share) in [(0, 1.0), (1, 0.3), (2, 0.1)] {
        case.add([equation, 1], 1e-7 * share, &grid.diffusion(|cell| rock[cell].exp()));
        case.add_local([equation, 1], |_| 1e-7 * compressibility);
    }
    for (at, value) in [([0, 2], -1.0), ([1, 0], 1.0), ([1, 2], 1.0), ([2, 0], -1.0)] {
        case.add_local(at, |_| value);
    }
    case.b = (0..case.b.len()).map(|_| noise.uniform(-1.0, 1.0)).collect();
    case
}

#[test]
fn each_case_runs_on_a_multigrid_whose_cycles_hardly_grow_with_the_ranks() {
    for (name, most) in cells::NAMES.into_iter().zip([24, 20, 20, 40]) {
        let case = cells::case(name, 0.7, 1);
        let (system, options) = (system(&case), format!("block={}", case.block));
        let alone = solved_by(&system, &options).1;
        assert!(alone.precond == "block-multigrid" && alone.precond_solves <= most, "{name}: {alone:?}");
        for ranks in [2, 4, 11] {
            let shared = on_ranks(&system, case.block, ranks, &options).1;
            // Eleven ranks hold two planes each, and serve to agglomerate in two stages.
            let is_level = ranks > 4 || 2 * shared.precond_solves <= 3 * alone.precond_solves;
            assert!(shared.escalations == 0 && is_level, "{name} on {ranks}: {shared:?} {alone:?}");
        }
    }
}

#[test]
fn full_blocks_and_the_pressure_are_recognised_and_an_easy_system_gets_block_ilu() {
    let grid = Grid([20, 18, 16]);
    let [hard, easy] = [1e-4, 2.0].map(|compressibility| with_full_blocks(&reservoir(grid, compressibility)));
    let found = solved_by(&hard, "").1;
    assert!(
        found.choice.contains("block=3") && found.precond == "cpr" && found.precond_solves <= 30,
        "{found:?}"
    );
    assert_eq!(solved_by(&hard, "pressure=2").1.precond_solves, found.precond_solves);
    let shared = on_ranks(&hard, 3, 4, "").1;
    assert!(
        shared.precond == "cpr" && 2 * shared.precond_solves <= 3 * found.precond_solves,
        "{shared:?} {found:?}"
    );
    assert_eq!(solved_by(&easy, "").1.precond, "block-ilu");
    assert!(!BLOCK_FORMS.contains(&solved_by(&easy, "block=1").1.precond));
    assert_fails(
        attempt(&hard.matrix(), &hard.b, "pressure=4").0,
        Status::Option,
        "pressure=4, but a cell has 3",
    );
}

#[test]
fn each_field_is_right_whatever_its_units() {
    let (case, exact) = cells::two_phase(Grid([14, 12, 16]), &mut Noise(2));
    for precond in ["auto", "block-ilu", "block-multigrid", "cpr"] {
        let options = format!("block=3 precond={precond}");
        for x in [solved_by(&system(&case), &options).0, on_ranks(&system(&case), 3, 3, &options).0] {
            for which in 0..3 {
                assert!(
                    distance(&field(&x, 3, which), &field(&exact, 3, which)) < 1e-4,
                    "{precond}, field {which}"
                );
            }
        }
    }
}

#[test]
fn operators_threads_and_restart_files_work_as_for_scalar_systems() {
    let system = system(&cells::case("two_temperatures", 1.0, 1));
    let (a, (x, alone)) = (Arc::new(system.matrix()), solved_by(&system, "block=2"));
    assert_eq!(solved_by(&system, "block=2 threads=2").0, x);
    for way in [Way::Callbacks, Way::Reverse] {
        let (mut solver, mut x) = (Solver::new("block=2").unwrap(), vec![0.0; x.len()]);
        way.solve(&mut solver, &a, None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "an operator");
        assert_eq!(solver.statistics().precond, "block-multigrid");
    }
    let (mut resumed, mut x) = (Solver::new("block=2").unwrap(), vec![0.0; x.len()]);
    resumed.load_state(&attempt(&a, &system.b, "block=2").2.save_state().unwrap()).unwrap();
    resumed.solve(&a, None, &system.b, &mut x).unwrap();
    system.assert_solved(&x, 1e-8, "resumed");
    assert!(3 * resumed.statistics().precond_solves < alone.precond_solves, "{:?}", resumed.statistics());
}

#[test]
fn a_transient_keeps_its_preconditioner_while_that_pays() {
    for precond in ["block-ilu", "block-multigrid", "cpr"] {
        let at = |step: u32| with_full_blocks(&reservoir(Grid([12, 11, 10]), 0.01 + 1e-4 * f64::from(step)));
        let (mut a, mut solver) = (at(0).matrix(), Solver::new(&format!("precond={precond}")).unwrap());
        let (mut x, mut setups) = (vec![0.0; a.order()], 0);
        for system in (0..12).map(at) {
            a.update_values(&system.values()).unwrap();
            solver.solve(&a, None, &system.b, &mut x).unwrap();
            system.assert_solved(&x, 1e-8, precond);
            setups += solver.statistics().setups;
        }
        assert!((1..=6).contains(&setups), "{precond}: {setups}");
    }
}

#[test]
fn a_bad_block_size_and_a_singular_block_are_named_and_nothing_is_lost() {
    let mut system = system(&cells::case("two_temperatures", 0.25, 1));
    let (n, a) = (system.b.len(), Arc::new(system.matrix()));
    let bad = (3..=8).find(|block| n % block != 0).unwrap();
    for way in [Way::Stored, Way::Callbacks, Way::Reverse] {
        let (mut solver, mut x) = (Solver::new(&format!("block={bad}")).unwrap(), vec![7.0; n]);
        assert_fails(way.solve(&mut solver, &a, None, &system.b, &mut x), Status::Option, "does not divide");
        assert_eq!(x, vec![7.0; n]);
    }
    assert_fails(
        Preconditioner::new(&a, &format!("precond=cpr block={bad}")),
        Status::Option,
        "does not divide",
    );
    assert_fails(Solver::new("block=9"), Status::Option, "from 1 to 8, or 'auto'");

    system
        .entries
        .iter_mut()
        .filter(|entry| entry.0 / 2 == 40 && entry.1 / 2 == 40)
        .for_each(|entry| entry.2 = 50.0);
    for precond in BLOCK_FORMS {
        let (outcome, x, _) = attempt(&system.matrix(), &system.b, &format!("block=2 precond={precond}"));
        assert_fails(
            outcome,
            Status::Preconditioner,
            "diagonal block of cell 40 (41 counting from 1) is singular",
        );
        assert_eq!(x, vec![0.0; n]);
    }
    assert!(!BLOCK_FORMS.contains(&solved_by(&system, "block=2").1.precond));
    let [scalar, named] =
        ["", "block=2"].map(|block| Preconditioner::new(&a, &format!("precond=ilu {block}")).unwrap());
    assert_eq!(solve(&scalar, Mode::Whole, &system.b), solve(&named, Mode::Whole, &system.b));
}

/// Stokes flow under a moving lid on staggered square cells. The pressures come last, from the returned index on.
fn cavity(side: usize) -> (System, usize) {
    let faces = side * (side - 1);
    let (mut a, mut b) = (Assembly::new(2 * faces + side * side), vec![0.0; 2 * faces + side * side]);
    for (axis, along, across) in (0..2 * faces).map(|at| (at / faces, at % faces / side, at % side)) {
        let row = axis * faces + along * side + across;
        a.add(row, row, 4.0 + f64::from(across == 0 || across == side - 1));
        let others = [
            (along > 0, row.wrapping_sub(side)),
            (along + 2 < side, row + side),
            (across > 0, row.wrapping_sub(1)),
            (across + 1 < side, row + 1),
        ];
        others.into_iter().filter(|other| other.0).for_each(|other| a.add(row, other.1, -1.0));
        for (cell, sign) in [(along, -1.0), (along + 1, 1.0)] {
            let pressure = 2 * faces + if axis == 0 { cell + side * across } else { across + side * cell };
            a.add(row, pressure, sign);
            a.add(pressure, row, sign);
        }
        b[row] = 2.0 * f64::from(axis == 0 && across == side - 1);
    }
    (System::from_rows(&a.csr(), &b), 2 * faces)
}

#[test]
fn a_closed_domains_pressure_keeps_its_mean() {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    for (side, start) in [(4, 0.0), (4, 3.0), (20, -2.0)] {
        let (system, first) = cavity(side);
        let mut x: Vec<f64> = (0..system.b.len()).map(|row| start * f64::from(row >= first)).collect();
        Solver::new("").unwrap().solve(&system.matrix(), None, &system.b, &mut x).unwrap();
        system.assert_solved(&x, 1e-8, "the cavity");
        assert!((mean(&x[first..]) - start).abs() < 1e-9, "{side}: {}", mean(&x[first..]));
    }
    let closed = system(&cells::coupled_flow(Grid([12, 11, 10]), &mut Noise(1), false));
    for (x, statistics) in [solved_by(&closed, "block=4"), on_ranks(&closed, 4, 3, "block=4")] {
        assert!(
            mean(&field(&x, 4, 3)).abs() < 1e-9 && statistics.precond == "block-multigrid",
            "{statistics:?}"
        );
    }
}

#[test]
fn a_pressure_in_large_units_is_not_taken_for_a_closed_domain() {
    // The columns of the other fields sum to zero, and the pressure's are small beside their rows.
    let system = system(&reservoir(Grid([7, 6, 5]), 0.01));
    for options in ["", "block=3"] {
        assert_eq!(solved_by(&system, options).1.floating_regions, 0);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn blocks_are_read_by_columns_in_both_forms(
        block in 1usize..=8, extents in [1usize..5, 1usize..4, 1usize..4], is_periodic: bool, seed: u64,
    ) {
        let (grid, mut random, square) = (Grid(extents), Random(seed), block * block);
        let (n, layout) = (block * grid.cells(), if is_periodic { "periodic=1 neighbors=negated" } else { "" });
        let mut arrays: [Vec<f64>; 7] = std::array::from_fn(|_| random.vector(square * grid.cells()));
        // The large entry of each row lies off the diagonal, so that a block needs pivoting.
        (0..n).for_each(|row| arrays[0][row / block * square + (row + 1) % block * block + row % block] += 40.0);

        let (mut starts, mut columns, mut values, mut entries) = (vec![1], Vec::new(), Vec::new(), Vec::new());
        for cell in 0..grid.cells() {
            for (array, blocks) in arrays.iter().enumerate() {
                let (axis, sign) = (array.saturating_sub(1) / 2, if is_periodic && array > 0 { -1.0 } else { 1.0 });
                let (own, extent) = (grid.at(cell)[axis], extents[axis]);
                let next = own + extent + [1, 0, 2, 0, 2, 0, 2][array] - 1;
                if (extent..2 * extent).contains(&next) || is_periodic && axis == 0 {
                    let other = cell + next % extent * grid.stride(axis) - own * grid.stride(axis);
                    let given = blocks[cell * square..][..square].iter().map(|value| sign * value);
                    columns.push(other as i32 + 1);
                    values.extend(given.clone());
                    entries.extend(given.enumerate().map(|(at, value)| (cell * block + at % block, other * block + at / block, value)));
                }
            }
            starts.push(columns.len() as i32 + 1);
        }
        let system = System { entries, b: random.vector(n) };
        let zeros = vec![0.0; square * grid.cells()];
        let mut stencil = Matrix::from_block_stencil(block, extents, [&zeros[..]; 7], layout).unwrap();
        stencil.update_block_stencil(arrays.each_ref().map(|array| &array[..])).unwrap();
        let mut rows = Matrix::from_bsr(block, &starts, &columns, &vec![1.0; values.len()], 1).unwrap();
        rows.update_values(&values).unwrap();

        assert_fails(stencil.update_values(&values), Status::Argument, "no list of values");
        assert_fails(rows.update_block_stencil([&zeros[..]; 7]), Status::Argument, "not created from a stencil of blocks");
        assert_fails(stencil.update_block_stencil([&vec![f64::NAN; zeros.len()][..]; 7]), Status::NotFinite, "at cell 0");
        for (a, precond) in [&stencil, &rows].into_iter().flat_map(|a| BLOCK_FORMS.map(|precond| (a, precond))) {
            let (outcome, x, _) = attempt(a, &system.b, &format!("precond={precond}"));
            outcome.unwrap();
            system.assert_solved(&x, 1e-8, precond);
        }
    }
}
