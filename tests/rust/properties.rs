//! Random matrices and options, and damaged files, option strings and saved states.

use crate::common::*;
use crate::every_method::methods_and_sides;
use ilucg::io::SystemFile;
use ilucg::{Solver, Status};
use proptest::prelude::*;

/// From friendly to singular, banded or scattered, and of any scale.
fn random_system(random: &mut Random) -> System {
    let (n, kind) = (1 + random.below(40), random.below(8));
    let (line, spread) = (1 + random.below(6), [0.0, 0.0, 3.0, 12.0][random.below(4)]);
    let mut entries = Vec::new();
    for row in 0..n {
        for step in 0..random.below(5) {
            let column = if kind % 2 == 0 {
                random.below(n)
            } else {
                [row + 1, row + line, row.wrapping_sub(1), row.wrapping_sub(line)][step]
            };
            let value = if kind == 7 {
                -1.0
            } else {
                (random.real() - 0.7) * 10f64.powf(spread * (random.real() - 0.5))
            };
            entries.extend(
                [(row, column, value), (column, row, value)]
                    .into_iter()
                    .take(1 + usize::from(kind < 2))
                    .filter(|_| column < n),
            );
        }
        entries.extend(
            (kind != 4 || random.real() < 0.5)
                .then(|| (row, row, [6.0, 6.0, -5.0, 1.0, 1.0, 0.1, 1e-9, 2.0][kind])),
        );
    }
    let scale = |random: &mut Random| [1.0, 1.0, 1.0, 1e-140, 1e140, 1e35, 1e-300][random.below(7)];
    System { entries, b: random.vector(n) }.scaled(scale(random), scale(random))
}

/// b - A x can be checked only to the rounding in its terms.
fn rounding(system: &System, x: &[f64]) -> f64 {
    let mut terms = vec![0.0; x.len()];
    system.entries.iter().for_each(|&(row, column, value)| terms[row] += (value * x[column]).abs());
    4.0 * f64::EPSILON * norm(&terms) / norm(&system.b)
}

fn is_within(system: &System, x: &[f64], bound: f64) -> bool {
    system.residual(x) <= bound * (1.0 + 1e-9) + rounding(system, x)
}

#[test]
fn success_is_never_wrong_and_x_is_always_finite() {
    let (methods, preconds) = (methods_and_sides(), values_of("precond"));
    let extras = [
        "guess=x",
        "guess=zero",
        "history=2",
        "reduce=red-black",
        "nullspace=constant",
        "k=1",
        "k=3",
        "levels=1",
        "inner=1",
        "theta=1",
        "pivots=repair",
        "order=rcm",
        "matching=yes",
        "equilibrate=yes",
        "drop=0.3",
        "spectrum=5",
        "maxiter=3",
        "precision=double",
        "bands=5",
    ];
    let rounds = std::env::var("ILUCG_FUZZ_ROUNDS").map_or(6000, |rounds| rounds.parse().unwrap());
    let mut solved = 0;
    for seed in 0..rounds {
        let random = &mut Random(seed * 7919);
        random.real();
        let mut options = if seed % 4 == 0 {
            String::new()
        } else {
            format!(
                "{} precond={}",
                methods[random.below(methods.len())],
                preconds[random.below(preconds.len())]
            )
        };
        for _ in 0..random.below(4) {
            let longer = format!("{options} {}", extras[random.below(extras.len())]);
            options = if Solver::new(&longer).is_ok() { longer } else { options };
        }
        let (mut solver, mut system) =
            (Solver::new(&format!("maxiter=400 {options}")).unwrap(), random_system(random));
        let mut x = if seed % 3 == 0 { random.vector(system.b.len()) } else { vec![0.0; system.b.len()] };
        for _ in 0..2 {
            let before = x.clone();
            let outcome = solver.solve(&system.matrix(), None, &system.b, &mut x);
            let is_right = match outcome.as_ref().map_err(ilucg::Error::status) {
                Ok(()) => is_within(&system, &x, 1e-8),
                Err(Status::IterationLimit) => true,
                Err(status) if status.has_iterate() => {
                    x == before
                        || !system.residual(&before).is_finite()
                        || is_within(&system, &x, system.residual(&before) + rounding(&system, &before))
                }
                Err(status) => status != Status::Internal && x == before,
            };
            assert!(
                is_right && x.iter().all(|x| x.is_finite()),
                "seed {seed}, {options}: {outcome:?}, residual {:e} after {:e}",
                system.residual(&x),
                system.residual(&before)
            );
            solved += u64::from(outcome.is_ok());
            system.entries.iter_mut().for_each(|entry| entry.2 *= 1.0 + 0.01 * random.real());
        }
    }
    assert!(solved > rounds / 2, "only {solved} were solved");
}

#[test]
fn default_options_solve_whatever_is_well_conditioned() {
    for seed in 0..300 {
        // A dominant matrix, with its rows permuted and its columns scaled.
        let random = &mut Random(seed);
        let n = 2 + random.below(300);
        let (mut rows, scales): (Vec<usize>, Vec<f64>) =
            ((0..n).collect(), random.vector(n).iter().map(|power| 1e8f64.powf(*power)).collect());
        random.shuffle(&mut rows);
        let entry = |at: usize| {
            if at.is_multiple_of(4) { (at / 4, 2.0) } else { (random.below(n), random.real() - 0.5) }
        };
        let entries = (0..4 * n)
            .map(entry)
            .enumerate()
            .map(|(at, (column, value))| (rows[at / 4], column, value * scales[column]))
            .collect();
        let system = System { entries, b: Random(seed).vector(n) };
        let (outcome, x, _) = attempt(&system.matrix(), &system.b, "");
        outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        system.assert_solved(&x, 1e-8, "default options");
    }
}

const TOKENS: [&str; 22] = [
    "",
    " ",
    "\n",
    "\r",
    "0",
    "-1",
    "99999999999999999999",
    "2147483647",
    "1e400",
    "nan",
    "%",
    "(",
    ")",
    "D",
    "P",
    "é",
    "\u{feff}",
    "=",
    "'",
    "+",
    "x",
    ".",
];

/// Replaces some stretches of `bytes` by awkward tokens.
fn damage(bytes: &[u8], edits: &[(prop::sample::Index, usize, usize)]) -> Vec<u8> {
    edits.iter().fold(bytes.to_vec(), |mut bytes, (place, len, token)| {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + len), TOKENS[*token].bytes());
        bytes
    })
}

fn edits() -> impl Strategy<Value = Vec<(prop::sample::Index, usize, usize)>> {
    prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, 0..TOKENS.len()), 1..4)
}

proptest! {
    #![proptest_config(seeded(std::env::var("ILUCG_FUZZ_ROUNDS").map_or(6000, |rounds| rounds.parse().unwrap())))]

    #[test]
    fn a_damaged_file_is_read_or_refused(sample in prop::sample::select(&crate::files::SAMPLES[..]), edits in edits()) {
        match SystemFile::parse(damage(sample.as_bytes(), &edits)) {
            Ok(file) => prop_assert!(file.matrix.order() <= 100_000 && file.rhs.is_none_or(|rhs| rhs.len() == file.matrix.order())),
            Err(error) => prop_assert!(matches!(error.status(), Status::File | Status::NotFinite), "{error}"),
        }
    }

    #[test]
    fn damaged_options_are_taken_or_refused(edits in edits()) {
        let options = damage(b"method=hybrid first=iom k=2 precond=line vectors=const+linear rtol=1d-8, maxiter=50 threads=1", &edits);
        let system = System::from(&crate::every_method::mild(0.0));
        let outcome = Solver::new(&String::from_utf8_lossy(&options)).and_then(|mut solver| solver.solve(&system.matrix(), None, &system.b, &mut [0.0; 140]));
        prop_assert!(outcome.err().is_none_or(|error| error.status() == Status::Option || error.status().has_iterate()));
    }

    /// With the checksum made right again, so that the damage gets past it.
    #[test]
    fn a_forged_state_is_refused_or_harmless(word in 1..30usize, value in prop::sample::select(vec![0, 1, 2, 7, 999, 1 << 31, 1 << 62, u64::MAX, f64::MAX.to_bits()])) {
        let problem = dd([2, 2, 2]);
        let mut state = solved(&problem, "method=dlm5").save_state().unwrap();
        let end = state.len() - 8;
        state[8 * word..][..8].copy_from_slice(&value.to_le_bytes());
        let checksum = u64::from(crc32fast::hash(&state[..end]));
        state[end..].copy_from_slice(&checksum.to_le_bytes());
        let (mut solver, mut x) = (Solver::new("method=dlm5").unwrap(), [0.0; 8]);
        match solver.load_state(&state).and_then(|()| solver.solve(&problem.matrix()?, None, &problem.rhs, &mut x)) {
            Ok(()) => System::from(&problem).assert_solved(&x, 1e-8, "a forged state"),
            Err(error) => prop_assert_eq!(error.status(), Status::File),
        }
    }
}
