//! Undoing a row scaling.
//!
//! A sum of rows is a good coarse equation only if each row is a balance of fluxes. A host that divides each row by its
//! cell's volume or by its diagonal destroys that. Weights with w_i c_ij = w_j c_ji restore it.

use crate::error::Result;
use crate::kernel::{Buffer, Entry, GridLevel, Real, Rows, Team, refill};
use crate::matrix::weights::{Limits, Seeds, search};
use crate::multigrid::level::RowSums;
use crate::multigrid::parameters::weights::{FIT, RANGE, ROUGH_FIT, STRONG};

/// Which weights the rows are given.
pub enum Weighting<'a> {
    Never,
    /// These, by the rows of the level's graph.
    Given(&'a [f64]),
    /// Those that make the matrix symmetric, if they vary much.
    IfUneven,
    /// Those in any case, from these seeds: some other process needs weights, so all must have them.
    From(&'a mut Seeds),
}

fn within(misfit: f64) -> Limits {
    Limits { misfit, range: RANGE.end }
}

/// w_i over the weight of its lower neighbour along `axis`, if the two are coupled both ways.
fn ratio<T: Real>(level: &GridLevel<T>, at: usize, axis: usize) -> Option<f64> {
    let back: f64 = level.lower[axis][at].into();
    let forth: f64 = level.upper[axis][at.checked_sub(level.padded().strides()[axis])?].into();
    (back > 0.0 && forth > 0.0).then(|| forth / back)
}

/// Whether the weights would differ by much across some one face, as at a bubble or between two blocked cells.
fn has_uneven_face<T: Real>(team: &Team, level: &GridLevel<T>) -> bool {
    let most = T::rounded(RANGE.start);
    let is_uneven = |(&forth, &back): (&T, &T)| {
        (forth > most * back) & (back > T::zero()) | (back > most * forth) & (forth > T::zero())
    };
    level.padded().strides().into_iter().enumerate().any(|(axis, stride)| {
        let faces = level.upper[axis].iter().zip(&level.lower[axis][stride..]);
        team.vectorize(
            #[inline(always)]
            || faces.fold(0, |found, face| found | u32::from(is_uneven(face))),
        ) != 0
    })
}

/// A cheap look along three lines through the grid, at how far the weights would range.
fn looks_scaled<T: Real>(level: &GridLevel<T>) -> bool {
    let range_along = |axis: usize| {
        let (mut cell, mut weight, mut least, mut most) =
            (level.shape.0.map(|extent| extent / 2), 1.0, 1.0f64, 1.0f64);
        for place in 1..level.shape.0[axis] {
            cell[axis] = place;
            weight *= ratio(level, level.padded().index(cell), axis).unwrap_or(1.0);
            (least, most) = (least.min(weight), most.max(weight));
        }
        most / least
    };
    (0..3).map(range_along).product::<f64>() > RANGE.start
}

/// The search's shortcut for a grid: each weight follows from the cell's lower neighbours. Returns the least and the largest.
/// If they do not fit, the error tells whether `search` may still succeed, because several cells had no such neighbour.
fn sweep<T: Real>(level: &GridLevel<T>, weights: &mut [T]) -> Result<(f64, f64), bool> {
    let (strides, mut least, mut most, mut seeds) = (level.padded().strides(), 1.0f64, 1.0f64, 0);
    for at in 0..weights.len() {
        let mut wanted = (0..3).filter_map(|axis| {
            Some(ratio(level, at, axis)? * Into::<f64>::into(weights[at - strides[axis]]))
        });
        let weight = wanted.next().unwrap_or_else(|| {
            seeds += usize::from(level.upper.iter().any(|upper| upper[at] > T::zero()));
            1.0
        });
        (least, most) = (least.min(weight), most.max(weight));
        if wanted.any(|other| (other / weight - 1.0).abs() > FIT) || most / least > RANGE.end {
            return Err(seeds > 1);
        }
        weights[at] = T::rounded(weight);
    }
    Ok((least, most))
}

/// The neighbours of a cell on the grid, as `search` takes them.
fn faces_of_cell<T: Real>(level: &GridLevel<T>, at: usize) -> impl Iterator<Item = (usize, f64)> {
    level.padded().strides().into_iter().enumerate().flat_map(move |(axis, stride)| {
        let above = (at + stride < level.sink.len()).then(|| ratio(level, at + stride, axis)).flatten();
        let below = ratio(level, at, axis).map(|ratio| (at - stride, 1.0 / ratio));
        below.into_iter().chain(above.map(|ratio| (at + stride, ratio)))
    })
}

/// The same for the links of a cell that are coupled both ways.
fn faces_of_links<T: Real>(links: &[Entry<T>], at: usize) -> impl Iterator<Item = (usize, f64)> {
    let in_row = move |row: usize| {
        links[links.partition_point(|link| link.row < row)..].iter().take_while(move |link| link.row == row)
    };
    in_row(at).filter_map(move |link| {
        let mirror = in_row(link.column).find(|mirror| mirror.column == at)?;
        let [forth, back]: [f64; 2] = [link.value.into(), mirror.value.into()];
        (forth > 0.0 && back > 0.0).then(|| (link.column, forth / back))
    })
}

/// Convection around a periodic axis looks like a row scaling, except on the links that close the ring.
fn fit_links<T: Real>(links: &[Entry<T>], weights: &[T]) -> bool {
    let fits = |at: usize, (other, ratio): (usize, f64)| {
        ratio * Into::<f64>::into(weights[at] / weights[other]) <= ROUGH_FIT
    };
    links.iter().all(|link| faces_of_links(links, link.row).all(|face| fits(link.row, face)))
}

/// Multiplies the level's rows by weights. Returns whether it did; `weights` then holds them.
pub fn weigh_grid<T: Real>(
    team: &Team,
    level: &mut GridLevel<T>,
    links: &mut [Entry<T>],
    weighting: Weighting,
    weights: &mut Option<Buffer<T>>,
    queue: &mut Vec<u32>,
) -> Result<bool> {
    let seeds = match weighting {
        Weighting::Given(given) => {
            level
                .inverse_pivots
                .iter_mut()
                .zip(given)
                .for_each(|(weight, given)| *weight = T::rounded(*given));
            level.is_symmetric = false;
            return apply_trial(level, links, T::one(), weights).map(|()| true);
        }
        Weighting::From(seeds) => Some(seeds),
        Weighting::IfUneven
            if !level.is_symmetric && (looks_scaled(level) || has_uneven_face(team, level)) =>
        {
            None
        }
        _ => return Ok(false),
    };
    // The pivots are not computed yet, so their array can hold a trial that most often fails at once.
    let (mut trial, is_seeded) =
        (std::mem::replace(&mut level.inverse_pivots, Buffer::zeros(0)?), seeds.is_some());
    let faces = |at| faces_of_cell(level, at).chain(faces_of_links(links, at));
    let range = match if is_seeded { Err(true) } else { sweep(level, &mut trial) } {
        Ok(range) if fit_links(links, &trial) => Ok(Some(range)),
        Err(false) => Ok(None),
        _ => search(&mut trial, queue, within(FIT), seeds, faces),
    };
    level.inverse_pivots = trial;
    let Some((least, most)) = range? else { return Ok(false) };
    let middle = T::rounded(if is_seeded { 1.0 } else { (least * most).sqrt() });
    apply_trial(level, links, middle, weights).map(|()| true)
}

/// Takes what stands in the pivots' array, over `middle`, as the weights.
fn apply_trial<T: Real>(
    level: &mut GridLevel<T>,
    links: &mut [Entry<T>],
    middle: T,
    weights: &mut Option<Buffer<T>>,
) -> Result {
    let weights = match weights {
        Some(weights) => weights,
        None => weights.insert(Buffer::zeros(level.padded().cells())?),
    };
    weights.iter_mut().zip(level.inverse_pivots.iter()).for_each(|(weight, trial)| *weight = *trial / middle);
    level.coefficients_mut().into_iter().for_each(|values| weigh(values, weights));
    links.iter_mut().for_each(|link| link.value *= weights[link.row]);
    Ok(())
}

pub fn weigh<T: Real>(values: &mut [T], weights: &[T]) {
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= *weight);
}

/// Finds such weights for compressed rows. Returns whether they fit and matter; if not, there are none.
pub fn weights_for_rows(
    a: &Rows,
    sums: &RowSums,
    weighting: Weighting,
    weights: &mut Vec<f64>,
    queue: &mut Vec<u32>,
) -> Result<bool> {
    let mut seeds = match weighting {
        Weighting::Given(given) => {
            return refill(weights, given.len(), 0.0).map(|()| weights.copy_from_slice(given)).map(|()| true);
        }
        Weighting::From(seeds) => Some(seeds),
        Weighting::IfUneven if !sums.mirrors.is_empty() => None,
        _ => return Ok(false),
    };
    let mirrors = if sums.mirrors.is_empty() { a.values() } else { &sums.mirrors };
    refill(weights, a.height(), 0.0)?;
    let faces = |i: usize, strong: f64| {
        let is_strong = move |i: usize, value: f64| -sums.scale * value / sums.diagonals[i] >= strong;
        let entries = a.row(i).zip(&mirrors[a.span(i)]);
        entries
            .filter(move |((j, forth), back)| *j != i && *forth != 0.0 && **back != 0.0)
            .filter(move |((j, forth), back)| is_strong(i, *forth) || is_strong(*j, **back))
            .map(|((j, forth), back)| (j, (forth / back).abs()))
    };
    let range =
        match search(weights, queue, within(FIT), seeds.as_deref_mut(), |i| faces(i, f64::NEG_INFINITY))? {
            None => search(weights, queue, within(ROUGH_FIT), seeds.as_deref_mut(), |i| faces(i, STRONG))?,
            exact => exact,
        };
    match range {
        Some(_) if seeds.is_some() => {}
        Some((least, most)) if most / least > RANGE.start => {
            weights.iter_mut().for_each(|weight| *weight /= (least * most).sqrt())
        }
        _ => weights.clear(),
    }
    Ok(!weights.is_empty())
}
