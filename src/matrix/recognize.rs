//! Recognising a grid in a list of entries.

use super::indices::{Index, Pattern};
use super::sample;
use crate::kernel::{Rows, Shape};

/// A grid has at most this many distances from the diagonal: a neighbour's and a wrap's for each axis.
const MOST_DISTANCES: usize = 6;

/// Whether a neighbour or a wrap in this box lies so far from the diagonal.
pub fn has_distance(shape: Shape, distance: usize) -> bool {
    let [_, line, plane] = shape.strides();
    [1, line, plane, line - 1, plane - line, shape.cells() - plane].contains(&distance)
}

/// The box whose neighbours account for most entries, if one accounts for every distance from the diagonal.
pub fn grid_shape<I: Index>(pattern: &Pattern<I>, is_sampled: bool) -> Option<Shape> {
    let n = pattern.order;
    let mut distances = [0; MOST_DISTANCES + 1];
    let (mut counts, mut found, mut too_many) = ([0usize; MOST_DISTANCES + 1], 1, false);
    let count = |_, row: usize, column| {
        let distance = row.abs_diff(column);
        match distances.iter().position(|known| *known == distance) {
            Some(at) => counts[at] += 1,
            None if found <= MOST_DISTANCES => {
                (distances[found], counts[found], found) = (distance, 1, found + 1)
            }
            None => too_many = true,
        }
    };
    if is_sampled {
        pattern.some(count)
    } else {
        pattern.each(count)
    }
    if too_many {
        return None;
    }
    let tally = || distances.into_iter().zip(counts).take(found).skip(1);
    let strides = || tally().map(|(distance, _)| distance).filter(|distance| *distance > 1).chain([n]);
    let candidates = strides().flat_map(|line| strides().map(move |plane| (line, plane)));
    let (line, plane) = candidates
        .filter(|&(line, plane)| plane % line == 0 && n.is_multiple_of(plane) && (plane > line || plane == n))
        .filter(|&(line, plane)| {
            tally().all(|(distance, _)| has_distance(Shape([line, plane / line, n / plane]), distance))
        })
        .max_by_key(|&(line, plane)| {
            tally()
                .filter(|(distance, _)| [1, line, plane].contains(distance))
                .map(|(_, count)| count)
                .sum::<usize>()
        })?;
    Some(Shape([line, plane / line, n / plane]))
}

/// A box in which some rows of `a` reach no further than the cells that touch their own, as with 9, 19 or 27 points.
/// Each of its axes has one cell, or at least three.
pub fn wide_shape(a: &Rows) -> Option<Shape> {
    let n = a.height();
    let entries = || sample(n, 24).flat_map(|row| a.row(row).map(move |(column, _)| [row, column]));
    let distances = || entries().map(|[row, column]| row.abs_diff(column)).filter(|distance| *distance > 1);
    let (least, most) = (distances().min()?, distances().max()?);
    let fits = |shape: &Shape| {
        let touch = |[own, other]: [[usize; 3]; 2]| (0..3).all(|axis| own[axis].abs_diff(other[axis]) <= 1);
        shape.cells() == n
            && shape.0[1] >= 3
            && shape.0[2] != 2
            && entries().all(|ends| touch(ends.map(|index| shape.coordinates(index))))
    };
    let shapes = |line: usize| {
        let lines = [n / line, most / line - usize::from(most > line), most / line, most / line + 1];
        lines.map(|lines| Shape([line, lines, n / (line * lines).max(1)]))
    };
    [least + 1, least].into_iter().filter(|line| *line >= 3).flat_map(shapes).find(fits)
}
