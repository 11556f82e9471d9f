//! Matrix stretching (Grcar, 1990). A dense column would fill sparse factors, so it is cut into short ones whose
//! unknowns are declared equal. The leading block of the stretched matrix's inverse is A^-1.

use crate::error::Result;
use crate::kernel::{Rows, collected, filled, push};

/// The entries of a piece.
const PIECE: usize = 16;

pub fn stretched(a: Rows) -> Result<Rows> {
    let (n, mut counts) = (a.height(), filled(a.height(), 0usize)?);
    a.pattern().1.iter().for_each(|column| counts[*column as usize] += 1);
    let dense = (4 * PIECE).max(10 * a.values().len() / n);
    let extra: usize = counts.iter().filter(|count| **count > dense).map(|count| (count - 1) / PIECE).sum();
    if extra == 0 {
        return Ok(a);
    }
    // For each column: its present piece, the entries that it has had, and the largest.
    let mut pieces = collected((0..n).map(|column| (column, 0, f64::MIN_POSITIVE)))?;
    (0..n).flat_map(|i| a.row(i)).for_each(|(j, value)| pieces[j].2 = value.abs().max(pieces[j].2));
    let (mut rows, mut entries, mut equalities) = (Rows::new(n + extra), Vec::new(), Vec::new());
    for i in 0..n {
        entries.clear();
        for (j, value) in a.row(i) {
            let (piece, had, size) = &mut pieces[j];
            if counts[j] > dense && *had > 0 && *had % PIECE == 0 {
                let next = n + equalities.len();
                push(&mut equalities, [(std::mem::replace(piece, next), *size), (next, -*size)])?;
            }
            *had += 1;
            push(&mut entries, (*piece, value))?;
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        entries.iter().try_for_each(|&(j, value)| rows.push(j, value))?;
        rows.end_row()?;
    }
    for equality in equalities {
        equality.into_iter().try_for_each(|(j, value)| rows.push(j, value))?;
        rows.end_row()?;
    }
    Ok(rows)
}
