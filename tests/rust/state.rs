//! The retained y, and saving and loading the retained state.

use crate::common::*;
use crate::diffusion::Diffusion;
use ilucg::{Solver, Status, gallery};

fn step(solver: &mut Solver, cells: [usize; 3], step: u32, x: &mut [f64]) -> usize {
    let problem = gallery::bubble(cells, 0.001 * f64::from(step)).unwrap();
    solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, x).unwrap();
    System::from(&problem).assert_solved(x, 1e-8, "a step");
    solver.statistics().iterations
}

#[test]
fn with_the_retained_y_an_unchanged_system_takes_no_iteration() {
    for problem in [dd([7; 3]), gallery::bubble([15, 15, 30], 0.0).unwrap()] {
        for variant in 4..=6 {
            let mut solver = solved(&problem, &format!("method=dlm{variant} guess=y"));
            let first = solver.statistics().iterations;
            let again = |solver: &mut Solver| {
                let mut x = vec![7.0; problem.rhs.len()];
                solver.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut x).unwrap();
                System::from(&problem).assert_solved(&x, 1e-8, "again");
                solver.statistics().iterations
            };
            assert_eq!([again(&mut solver), again(&mut solver)], [0, 0]);
            solver.reset().unwrap();
            assert_eq!(again(&mut solver), first);
        }
    }
}

#[test]
fn the_retained_y_starts_the_next_step() {
    // Mean iterations a step of variant 5 on this transient: 127 from zero, 121 from x and 139 from y.
    for (guess, expected) in [("zero", 127.0), ("x", 121.0), ("y", 139.0)] {
        let (mut solver, mut x) =
            (Solver::new(&format!("method=dlm5 guess={guess}")).unwrap(), vec![0.0; 2000]);
        let total: usize = (0..11).map(|at| step(&mut solver, [10, 10, 20], at, &mut x)).skip(1).sum();
        assert_near(total as f64 / 10.0, expected, 0.05);
    }
}

#[test]
fn a_resumed_run_gives_the_same_bits() {
    for options in ["", "method=dlm5 guess=y", "method=dlm4", "method=gmres precond=ilu history=3"] {
        let options = format!("{options} refresh=always");
        let (mut unbroken, mut x) = (Solver::new(&options).unwrap(), vec![0.0; 480]);
        for at in 0..14 {
            let (mut resumed, mut resumed_x) = (Solver::new(&options).unwrap(), x.clone());
            resumed.load_state(&unbroken.save_state().unwrap()).unwrap();
            assert_eq!(
                step(&mut resumed, [6, 8, 10], at, &mut resumed_x),
                step(&mut unbroken, [6, 8, 10], at, &mut x)
            );
            assert!(
                resumed_x == x && resumed.save_state().unwrap() == unbroken.save_state().unwrap(),
                "{options}"
            );
        }
    }
}

#[test]
fn a_damaged_state_is_refused_and_changes_nothing() {
    let mut solver = solved(&dd([2, 2, 3]), "method=dlm5");
    let state = solver.save_state().unwrap();
    for len in 0..state.len() {
        assert_fails(solver.load_state(&state[..len]), Status::File, "cut short");
        let mut altered = state.clone();
        altered[len] ^= 0x10;
        assert_fails(solver.load_state(&altered), Status::File, "saved");
    }
    assert_fails(solver.load_state(&[&state[..], &[0; 8]].concat()), Status::File, "padded");
    let other = solved(&dd([2, 2, 4]), "method=dlm5").save_state().unwrap();
    assert_fails(solver.load_state(&other), Status::File, "16 unknowns");
    assert_eq!(solver.save_state().unwrap(), state);

    let (mut fresh, problem) = (Solver::new("").unwrap(), dd([2, 2, 3]));
    fresh.load_state(&other).unwrap();
    assert_fails(
        fresh.solve(&problem.matrix().unwrap(), None, &problem.rhs, &mut [0.0; 12]),
        Status::File,
        "16 unknowns",
    );
    assert_eq!(fresh.save_state().unwrap(), other);
}

/// Each sample in `tests/compat/` was saved by a release after eight steps on 4 x 4 x 6 cells, with these options.
const SAMPLES: [(&str, &str); 5] = [
    ("state-4-energies.bin", "method=cg precond=ilu history=8"),
    ("state-3-history.bin", "precond=ilu"),
    ("state-2-history.bin", ""),
    ("state-1-history.bin", ""),
    ("state-1-y.bin", "method=dlm5 guess=y"),
];

/// CG has steps of its own, with a symmetric matrix.
fn sample_step(solver: &mut Solver, options: &str, at: u32, x: &mut [f64]) -> usize {
    if !options.contains("method=cg") {
        return step(solver, [4, 4, 6], at, x);
    }
    let mut model = Diffusion::new([4, 4, 6], |cell, _| 2.0 + (cell as f64 + 0.01 * f64::from(at)).sin());
    (0..16).for_each(|cell| model.tie(cell, 2.0, cell as f64));
    solver.solve(&model.stencil(), None, &model.b, x).unwrap();
    model.system().assert_solved(x, 1e-8, "a symmetric step");
    solver.statistics().iterations
}

fn sample_path(name: &str) -> String {
    format!("{}/tests/compat/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
#[ignore = "it writes the samples that are missing, for a new format"]
fn write_the_samples() {
    for (name, options) in
        SAMPLES.into_iter().filter(|sample| !std::fs::exists(sample_path(sample.0)).unwrap())
    {
        let (mut solver, mut x) = (Solver::new(options).unwrap(), vec![0.0; 96]);
        (0..8).for_each(|at| _ = sample_step(&mut solver, options, at, &mut x));
        std::fs::write(sample_path(name), solver.save_state().unwrap()).unwrap();
    }
}

/// All words of a saved state but its version, size, checksum and unused words, as `docs/state.md` lays them out.
fn contents(bytes: &[u8]) -> Vec<u64> {
    let mut words: Vec<u64> = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect();
    let values = words.split_off([12, 14, 48, 50][words[1] as usize - 1]);
    words.resize(50, 0);
    [&words[3..14], &words[48..], &values[..values.len() - 1]].concat()
}

#[test]
fn what_a_release_saved_loads_whole() {
    for (name, options) in SAMPLES {
        let (mut solver, bytes) = (Solver::new(options).unwrap(), std::fs::read(sample_path(name)).unwrap());
        solver.load_state(&bytes).unwrap();
        assert!(contents(&solver.save_state().unwrap()) == contents(&bytes), "{name}");
        // The least error in the energy norm may have a little more residual than the solution that was saved.
        let most = usize::from(options.contains("method=cg"));
        assert!(sample_step(&mut solver, options, 7, &mut [0.0; 96]) <= most, "{name}");
    }
}
