//! What holds a tuned loop to its plain reference version: at every instruction level of this machine, with and without threads.

use super::*;
use fearless_simd::Level;

/// Shapes with every remainder of a vector, extents of one, and one large enough for three threads.
pub const SHAPES: [[usize; 3]; 10] = [
    [1, 1, 1],
    [2, 3, 2],
    [4, 1, 5],
    [7, 7, 7],
    [9, 4, 1],
    [1, 6, 5],
    [16, 3, 3],
    [30, 5, 4],
    [35, 1, 1],
    [45, 41, 43],
];

pub fn teams() -> Vec<Team> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let levels = [
        best.as_avx512().map(Level::Avx512),
        best.as_avx2().map(Level::Avx2),
        best.as_sse2().map(Level::Sse2),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels = [Some(best)];
    levels
        .into_iter()
        .flatten()
        .flat_map(|level| [1, 3].map(|threads| Team::at_level(level, threads)))
        .collect()
}

/// Repeatable values in (-1, 1).
pub fn noise<T: Real>(len: usize, seed: u64) -> Buffer<T> {
    let mut values = Buffer::zeros(len).unwrap();
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    for value in values.iter_mut() {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        *value = T::rounded((state >> 11) as f64 / (1u64 << 52) as f64 - 1.0);
    }
    values
}

#[track_caller]
pub fn assert_close<T: Real>(tuned: &[T], plain: &[f64], tolerance: f64) {
    assert_eq!(tuned.len(), plain.len());
    let size = plain.iter().fold(1.0, |size, value| value.abs().max(size));
    for (index, (&tuned, plain)) in tuned.iter().zip(plain).enumerate() {
        let tuned: f64 = tuned.into();
        assert!((tuned - plain).abs() <= tolerance * size, "element {index}: {tuned} against {plain}");
    }
}

/// Checks `tuned` against `plain` for every team, and that threads change no bit.
#[track_caller]
pub fn check(plain: &[f64], tolerance: f64, tuned: impl Fn(&Team) -> Vec<f64>) {
    for pair in teams().chunks(2) {
        let (alone, together) = (tuned(&pair[0]), tuned(&pair[1]));
        assert_close(&alone, plain, tolerance);
        assert!(alone == together, "threads changed the result");
    }
}
