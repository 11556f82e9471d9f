//! Probing a matrix with few diagonals.
//!
//! If their offsets are distinct modulo p, no row has two entries in columns that are a multiple of p apart. The p vectors
//! that are 1 on every p-th unknown then give all entries.

use super::{Obstacle, Operator, Probed, listing};
use crate::kernel::{Buffer, Rows};

/// The nonzero entries at these `offsets`, which ascend.
pub async fn probe(operator: &mut impl Operator, offsets: &[isize], period: usize) -> Probed<Rows> {
    let n = operator.pool().vector_len();
    let entries = n.saturating_mul(offsets.len().min(n));
    operator
        .check_memory(listing::bytes(entries).saturating_add(size_of::<f64>() * n.saturating_mul(period)))?;
    let (mut comb, mut images) = (operator.pool().take()?, Buffer::many(period, n)?);
    for (first, image) in images.iter_mut().enumerate() {
        comb.fill(0.0);
        comb[first..].iter_mut().step_by(period).for_each(|tooth| *tooth = 1.0);
        operator.apply(&comb, image).await?;
    }

    let mut rows = Rows::with_room(n, entries)?;
    let shifts: Vec<usize> =
        offsets.iter().map(|offset| offset.rem_euclid(period as isize) as usize).collect();
    for (row, phase) in (0..n).zip((0..period).cycle()) {
        for (offset, shift) in offsets.iter().zip(&shifts) {
            let Some(column) = row.checked_add_signed(*offset).filter(|column| *column < n) else { continue };
            match images[if phase + shift < period { phase + shift } else { phase + shift - period }][row] {
                0.0 => {}
                value if value.is_finite() => rows.push(column, value)?,
                _ => return Err(Obstacle::NotFinite),
            }
        }
        rows.end_row()?;
    }
    Ok(rows)
}
