//! The extended+i interpolation (De Sterck, Falgout, Nolting & Yang, 2008), truncated.
//!
//! A fine unknown i is interpolated from C_i: the coarse unknowns on which it, or one of its strong fine neighbours k, depends
//! strongly. Each c_ik is shared out over C_i and i in proportion to k's positive couplings with them. With w_j the coupling
//! c_ij plus those shares, P_ij = w_j / (s_i + sum_j w_j). So P reproduces a constant wherever the sink s_i is zero.

use super::strength::Strength;
use crate::error::Result;
use crate::kernel::{NONE, Rows, filled, greater};
use crate::multigrid::level::Graph;
use crate::multigrid::parameters::classical::TRUNCATION;
use crate::multigrid::transfer::MOST_SOURCES;

pub struct Prolongation {
    pub rows: Rows,
    /// 1 less each row's sum, without its rounding.
    pub deficits: Vec<f64>,
}

/// `numbers` are those of the `count` coarse unknowns.
#[inline(never)]
pub fn extended(a: &impl Graph, strength: &Strength, numbers: &[u32], count: usize) -> Result<Prolongation> {
    let (Strength { strong, is_out }, n) = (strength, a.order());
    let (mut rows, mut deficits) = (Rows::with_room(n, 2 * n)?, filled(n, 0.0)?);
    rows.restart(count);
    // 1 for the members of C_i and for i, and their w_j. Both are zero between rows.
    let (mut is_source, mut w) = (filled(n, 0.0)?, filled(n, 0.0)?);
    let (mut own, mut sources) = (filled(n, 0.0)?, Vec::new());
    for i in 0..n {
        if numbers[i] != NONE {
            rows.push(numbers[i] as usize, 1.0)?;
            rows.end_row()?;
            continue;
        }
        sources.clear();
        let mut take = |j: usize| {
            if numbers[j] != NONE && std::mem::replace(&mut is_source[j], 1.0) == 0.0 {
                sources.push((j, 0.0));
            }
        };
        strong
            .of(i)
            .for_each(|k| if numbers[k] == NONE { strong.of(k).for_each(&mut take) } else { take(k) });

        let mut sink = a.sink(i);
        a.each::<false>(i, |j, value| {
            own[j] = a.unit() * value;
            w[j] += is_source[j] * own[j];
            sink += if is_out[j] && j != i { own[j] } else { 0.0 };
        });
        is_source[i] = 1.0;
        for k in strong.of(i).filter(|k| numbers[*k] == NONE) {
            let (toward, mut total) =
                (|j: usize, value: f64| is_source[j] * greater(a.unit() * value, 0.0), 0.0);
            a.each::<false>(k, |j, value| total += toward(j, value));
            let share = if total > 0.0 { own[k] / total } else { 0.0 };
            a.each::<false>(k, |j, value| w[j] += share * toward(j, value));
        }
        (is_source[i], w[i]) = (0.0, 0.0);
        for (j, weight) in &mut sources {
            (*weight, is_source[*j]) = (std::mem::take(&mut w[*j]), 0.0);
        }

        let (sink, total) = (greater(sink, 0.0), sources.iter().map(|source| source.1).sum::<f64>());
        keep_largest(&mut sources);
        let kept: f64 = sources.iter().map(|source| source.1).sum();
        deficits[i] = match (sources.is_empty(), sink > 0.0) {
            (true, _) => 1.0,
            (false, true) => sink / (sink + greater(total, 0.0)),
            (false, false) => 0.0,
        };
        for &(j, weight) in &sources {
            rows.push(numbers[j] as usize, (1.0 - deficits[i]) * weight / kept)?;
        }
        rows.end_row()?;
    }
    Ok(Prolongation { rows, deficits })
}

/// Keeps the largest few of the weights, and none that is small beside the largest.
fn keep_largest(sources: &mut Vec<(usize, f64)>) {
    let least = TRUNCATION * sources.iter().fold(0.0, |most, source| greater(most, source.1));
    sources.retain(|source| source.1 > least);
    if sources.len() > MOST_SOURCES {
        sources.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        sources.truncate(MOST_SOURCES);
    }
}
