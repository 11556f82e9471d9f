//! What a solve allocates, counted by an allocator of this program's own.
#![allow(unsafe_code)]

#[path = "rust/flows.rs"]
mod flows;
#[expect(dead_code, reason = "boxes are for the other tests")]
#[path = "rust/ranks.rs"]
mod ranks;

use ilucg::gallery::{self, End, Flow};
use ilucg::{Matrix, Preconditioner, Request, Solver, Status};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
    static HELD: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    /// The large allocations so far, and which of them fail. The library makes one ahead of any that fills a page.
    static MADE: Cell<usize> = const { Cell::new(0) };
    static FAILING: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
    /// How many had been made when the library first made sure of room for faer, whose own allocations then cannot fail.
    static BEFORE_FAER: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Counts an allocation, unless it is to fail.
fn is_granted(size: usize) -> bool {
    let [first, end] = FAILING.get();
    if size >= SMALL && !ranks::IS_IN_TRANSPORT.get() && (first..end).contains(&MADE.replace(MADE.get() + 1))
    {
        return false;
    }
    if size >= 8 << 20 {
        BEFORE_FAER.set(BEFORE_FAER.get().min(MADE.get()));
    }
    LARGEST.set(LARGEST.get().max(size));
    HELD.set(HELD.get() + size as isize);
    true
}

/// The library maps its large arrays itself, so this and `munmap` stand in for the C library's.
#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    place: usize,
    size: usize,
    access: i32,
    kind: i32,
    file: i32,
    offset: i64,
) -> libc::c_long {
    if !is_granted(size) {
        return -1;
    }
    // SAFETY: the caller's promise.
    unsafe {
        libc::syscall(libc::SYS_mmap, place, size, access as isize, kind as isize, file as isize, offset)
    }
}

#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
unsafe extern "C" fn munmap(place: usize, size: usize) -> i32 {
    HELD.set(HELD.get() - size as isize);
    // SAFETY: the caller's promise.
    unsafe { libc::syscall(libc::SYS_munmap, place, size) as i32 }
}

struct Counting;

// SAFETY: every call goes on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !is_granted(layout.size()) {
            return std::ptr::null_mut();
        }
        PEAK.set(PEAK.get().max(HELD.get()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Well under one byte for each cell of the grid below, and one block of the guess's columns.
const SMALL: usize = 32_000;

/// Runs `step` on a dozen systems. Past the first `warm_up`, nothing large may be allocated.
fn assert_steady(
    what: &str,
    warm_up: usize,
    mut step: impl FnMut(&gallery::Problem, &mut [f64]) -> ilucg::Result,
) {
    let mut x = vec![0.0; 40 * 40 * 40];
    for at in 0..12 {
        let problem = gallery::bubble([40; 3], 0.001 * at as f64).unwrap();
        LARGEST.set(0);
        step(&problem, &mut x).unwrap_or_else(|error| assert!(error.status() == Status::IterationLimit));
        assert!(at < warm_up || LARGEST.get() < SMALL, "{what}: {} bytes at step {at}", LARGEST.get());
    }
}

#[test]
fn a_repeated_solve_allocates_nothing_that_grows_with_n() {
    let new_matrix = || gallery::bubble([40; 3], 0.0).unwrap().matrix().unwrap();
    for options in [
        "",
        "refresh=always",
        "method=dlm5 guess=y",
        "method=dlm6",
        "method=dlm2 inner=1",
        "method=gmres side=left",
    ] {
        let (mut a, mut solver) = (new_matrix(), Solver::new(&format!("{options} maxiter=12")).unwrap());
        assert_steady(options, 1, |problem, x| {
            a.update_stencil(problem.arrays())?;
            solver.solve(&a, None, &problem.rhs, x)
        });
    }
    // A held preconditioner allocates its spare at the first update.
    let (mut a, mut solver) = (new_matrix(), Solver::new("").unwrap());
    let mut m = Preconditioner::new(&a, "").unwrap();
    assert_steady("reverse communication", 1, |problem, x| {
        a.update_stencil(problem.arrays())?;
        m.update(&a)?;
        solver.rci_start(Some(&m), &problem.rhs, x)?;
        while let Some(exchange) = solver.rci_next()? {
            a.apply(exchange.request == Request::TransposedProduct, exchange.input, exchange.output)?;
        }
        solver.rci_finish(x)
    });
}

fn assert_220_bytes_a_cell(cells: [usize; 3]) {
    let problem = gallery::dlm(cells, [End::Dirichlet; 2], Flow::Plain).unwrap();
    let mut x = vec![0.0; problem.rhs.len()];
    let before = HELD.get();
    PEAK.set(before);
    let a = problem.matrix().unwrap();
    Solver::new("history=0").unwrap().solve(&a, None, &problem.rhs, &mut x).unwrap();
    let bytes = (PEAK.get() - before) as usize / x.len();
    println!("{cells:?}: {bytes} bytes a cell");
    assert!(bytes <= 220, "{cells:?}: {bytes} bytes a cell");
}

const SMALL_BOXES: [[usize; 3]; 6] =
    [[15, 15, 30], [16; 3], [24, 24, 36], [128, 1, 128], [64, 64, 4], [8, 8, 200]];

#[test]
fn the_default_solver_takes_at_most_220_bytes_a_cell_beside_its_history() {
    let large = [[64; 3], [512, 1, 512], [100, 100, 4], [800, 8, 8], [8, 8, 800]];
    large.into_iter().chain(SMALL_BOXES).for_each(assert_220_bytes_a_cell);
}

#[test]
fn real_geometry_takes_at_most_400_bytes_an_unknown_beside_the_history() {
    for (name, seed) in gallery::field_names().take(10).flat_map(|name| (1..=4).map(move |seed| (name, seed)))
    {
        let case = gallery::field(name, 1.0, seed).unwrap();
        let mut x = vec![0.0; case.rhs.len()];
        let before = HELD.get();
        PEAK.set(before);
        Solver::new("history=0").unwrap().solve(&case.matrix().unwrap(), None, &case.rhs, &mut x).unwrap();
        let bytes = (PEAK.get() - before) as usize / x.len();
        println!("{name}: {bytes} bytes an unknown");
        assert!(bytes <= 400, "{name}: {bytes} bytes an unknown");
    }
}

#[test]
fn transport_takes_at_most_400_bytes_an_unknown_with_seven_points_and_600_with_quick() {
    for name in &flows::NAMES[..7] {
        let (a, b) = flows::case(name, 1.0, 1);
        let (csr, mut x) = (a.csr(), vec![0.0; b.len()]);
        let before = HELD.get();
        PEAK.set(before);
        let a = Matrix::from_csr(&csr.row_start, &csr.columns, &csr.values, 0).unwrap();
        Solver::new("history=0").unwrap().solve(&a, None, &b, &mut x).unwrap();
        let bytes = (PEAK.get() - before) as usize / x.len();
        assert!(bytes <= if *name == "quick" { 600 } else { 400 }, "{name}: {bytes} bytes an unknown");
    }
}

#[test]
fn summing_new_values_over_the_aggregates_allocates_nothing_that_grows_with_n() {
    for name in ["vessel", "plant", "skewed", "tetrahedra"] {
        let mut case = gallery::field(name, 0.7, 1).unwrap();
        let mut a = case.matrix().unwrap();
        let mut m = Preconditioner::new(&a, "").unwrap();
        for step in 0..4 {
            case.csr.values.iter_mut().for_each(|value| *value *= 1.01);
            LARGEST.set(0);
            a.update_values(&case.csr.values).and_then(|()| m.update(&a)).unwrap();
            assert!(step == 0 || LARGEST.get() < 4000, "{name}: {} bytes at step {step}", LARGEST.get());
        }
    }
}

#[test]
fn memory_stays_level_over_100000_rounds() {
    let (mut values, mut x) = ([4.0, -1.0, -1.0, 4.0, -1.0, -1.0, 4.0], [0.0; 3]);
    let mut a = Matrix::from_csr(&[0, 2, 5, 7], &[0, 1, 0, 1, 2, 1, 2], &values, 0).unwrap();
    let (mut solver, mut most) = (Solver::new("").unwrap(), [0; 2]);
    for round in 0..100_000 {
        values[3] = 4.0 + f64::from(round).sin();
        a.update_values(&values).unwrap();
        solver.solve(&a, None, &[1.0, 2.0, f64::from(round % 7)], &mut x).unwrap();
        let half = usize::from(round >= 1000);
        most[half] = HELD.get().max(most[half]);
    }
    assert!(most[1] <= most[0], "{most:?}");
}

/// The matrix of a case as an operator, whose products allocate nothing.
fn operator_of(a: Matrix) -> Matrix {
    Matrix::from_operator(a.order(), Box::new(move |x, y| a.apply(false, x, y)), None).unwrap()
}

#[test]
fn a_probed_box_takes_at_most_1_3_times_the_memory_of_a_stored_one() {
    let steps: Vec<_> =
        (0..10).map(|step| gallery::bubble([40; 3], 0.001 * f64::from(step)).unwrap()).collect();
    let operators: Vec<_> = steps.iter().map(|step| operator_of(step.matrix().unwrap())).collect();
    let [stored, probed] = [false, true].map(|is_probed| {
        let (mut x, before) = (vec![0.0; 64_000], HELD.get() + 8 * 64_000);
        let (mut solver, mut a) =
            (Solver::new("").unwrap(), (!is_probed).then(|| steps[0].matrix().unwrap()));
        for (step, operator) in steps.iter().zip(&operators) {
            a.iter_mut().for_each(|a| a.update_stencil(step.arrays()).unwrap());
            solver.solve(a.as_ref().unwrap_or(operator), None, &step.rhs, &mut x).unwrap();
        }
        HELD.get() - before
    });
    assert!(probed as f64 <= 1.3 * stored as f64, "{probed} bytes against {stored}");
}

#[test]
fn an_allocation_that_fails_while_probing_leaves_the_plain_iteration() {
    for name in ["plain", "pipe", "pebbles"] {
        let case = gallery::field(name, 0.4, 1).unwrap();
        let (a, n, mut given_up) = (operator_of(case.matrix().unwrap()), case.rhs.len(), 0);
        let solve = |failing| {
            let (mut solver, mut x, mut image) = (Solver::new("").unwrap(), vec![0.0; n], vec![0.0; n]);
            MADE.set(0);
            FAILING.set(failing);
            let outcome = solver.solve(&a, None, &case.rhs, &mut x);
            FAILING.set([0; 2]);
            outcome.unwrap_or_else(|error| panic!("{name} {failing:?}: {error}"));
            a.apply(false, &x, &mut image).unwrap();
            let square = |v: &mut dyn Iterator<Item = f64>| v.map(|v| v * v).sum::<f64>();
            let left = square(&mut image.iter().zip(&case.rhs).map(|(image, b)| b - image));
            assert!(left <= 1e-16 * square(&mut case.rhs.iter().copied()));
            (MADE.get(), solver.statistics().probe)
        };
        // The first two give the work vectors, which any solve needs.
        let count = solve([0; 2]).0;
        for first in (2..count).step_by(count.div_ceil(25)) {
            for end in [first + 1, usize::MAX] {
                given_up += usize::from(solve([first, end]).1 == "memory");
            }
        }
        assert!(given_up > 0, "{name}");
    }
}

#[test]
fn memory_that_runs_out_on_one_rank_gives_all_the_same_status() {
    for (name, scale, options, row_factors) in [
        ("vessel", 0.4, "", 1.0),
        ("vessel", 0.4, "", 1e3),
        ("plain", 0.5, "", 1.0),
        ("cavity", 0.35, "", 1.0),
        ("aquifer", 0.35, "", 1.0),
        ("energy", 0.3, "method=gmres", 1.0),
        ("tetrahedra", 0.4, "", 1.0),
    ] {
        let mut case = gallery::field(name, scale, 1).unwrap();
        for (row, ends) in case.csr.row_start.windows(2).enumerate() {
            let values = &mut case.csr.values[ends[0] as usize..ends[1] as usize];
            let factor = f64::powf(row_factors, (row as f64).sin().abs());
            values.iter_mut().chain([&mut case.rhs[row]]).for_each(|value| *value *= factor);
        }
        let changed: Vec<f64> = case.csr.values.iter().map(|value| 1.5 * value).collect();
        // Each rank's status and its allocations, when those of `failing` fail on the rank `short`.
        let run = |short: usize, failing: [usize; 2]| {
            ranks::on_ranks(3, |rank, network| {
                let rows = ranks::even_share(case.rhs.len(), rank, 3);
                let (part, mut x) = (ranks::Part::new(&case.csr, rows.clone()), vec![0.0; rows.len()]);
                let mut solver = Solver::new(&format!("{options} rtol=1e-4 refresh=always")).unwrap();
                MADE.set(0);
                FAILING.set(if rank == short { failing } else { [0; 2] });
                let mut is_first = true;
                let outcome = part.matrix(network, &case.csr).and_then(|mut a| {
                    let mut twice = || {
                        solver.solve(&a, None, &case.rhs[rows.clone()], &mut x)?;
                        is_first = false;
                        a.update_values(&changed[part.entries.clone()])?;
                        solver.solve(&a, None, &case.rhs[rows.clone()], &mut x)
                    };
                    let outcome = twice();
                    // Nothing is lost: with memory again, the same handles solve.
                    FAILING.set([0; 2]);
                    assert!(outcome.is_ok() || !is_first || x.iter().all(|x| *x == 0.0));
                    solver.solve(&a, None, &case.rhs[rows.clone()], &mut x).unwrap();
                    outcome
                });
                FAILING.set([0; 2]);
                (outcome.map_err(|error| error.status()), MADE.get())
            })
        };
        let (counts, mut failures) = (run(0, [0; 2]), 0);
        for (short, first) in [0, 1].into_iter().flat_map(|short| {
            (0..counts[short].1).step_by(counts[short].1.div_ceil(60)).map(move |first| (short, first))
        }) {
            let found = run(short, [first, if first / 2 % 2 == 0 { usize::MAX } else { first + 1 }]);
            let status = found[0].0;
            assert!(
                found.iter().all(|own| own.0 == status),
                "{name}, allocation {first} of rank {short}: {found:?}"
            );
            assert!(
                matches!(status, Ok(()) | Err(Status::Memory)),
                "{name}, allocation {first} of rank {short}: {status:?}"
            );
            failures += usize::from(status.is_err());
        }
        println!("{name}: {failures} failures");
        assert!(failures >= 30, "{name}: only {failures} failures");
    }
}

#[test]
fn memory_that_runs_out_in_a_fallback_is_reported_as_that() {
    // An indefinite matrix, on which the multigrid and incomplete factors fail.
    let problem = gallery::dlm([20; 3], [End::Dirichlet; 2], Flow::Plain).unwrap();
    let mut arrays = problem.arrays().map(<[f64]>::to_vec);
    arrays[0].iter_mut().for_each(|center| *center *= 0.5);
    let a = Matrix::from_stencil([20; 3], arrays.each_ref().map(|array| &array[..]), "").unwrap();
    let solve = |failing| {
        let (mut solver, mut x) = (Solver::new("").unwrap(), vec![0.0; 8000]);
        MADE.set(0);
        FAILING.set(failing);
        let outcome = solver.solve(&a, None, &problem.rhs, &mut x);
        FAILING.set([0; 2]);
        assert!(outcome.is_ok() || x.iter().all(|x| *x == 0.0), "{failing:?}: {outcome:?}");
        (outcome.map_err(|error| error.status()), MADE.get(), solver.statistics().escalations)
    };
    let (outcome, count, escalations) = solve([0; 2]);
    assert!(outcome.is_ok() && escalations > 1);
    let count = count.min(BEFORE_FAER.get());
    let outcomes: Vec<_> =
        (0..count).step_by(count.div_ceil(12)).map(|first| solve([first, usize::MAX])).collect();
    assert!(outcomes.iter().all(|found| matches!(found.0, Ok(()) | Err(Status::Memory))), "{outcomes:?}");
    assert!(outcomes.iter().any(|found| found.0.is_err() && found.2 > 0), "{outcomes:?}");
}
