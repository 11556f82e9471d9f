//! Coefficients over fluid cells only, with a table of each cell's six neighbours: finding their box.

use super::cells::{Boundary, CellMap, Cut, Target};
use super::indices::{Index, check_base, check_order};
use super::layout::LAYOUT_KEYS;
use super::placement::Run;
use super::{Direction, MOST_UNKNOWNS};
use crate::error::{Result, fail};
use crate::kernel::{Shape, collected, filled, push};
use crate::options::Options;

/// A box with more cells than this for each fluid cell costs more than its tuned loops gain.
const MOST_DILUTION: usize = 4;
const HOLE: u32 = u32::MAX;

struct Table<'a, I> {
    neighbors: &'a [I],
    base: i64,
}

impl<I: Index> Table<'_, I> {
    fn cells(&self) -> usize {
        self.neighbors.len() / 6
    }

    fn neighbor(&self, cell: usize, direction: Direction) -> Option<usize> {
        usize::try_from(self.neighbors[6 * cell + direction.array() - 1].into().saturating_sub(self.base))
            .ok()
    }

    /// Gives each cell coordinates by walking from neighbour to neighbour. Pieces that do not touch are
    /// stacked along the last axis. Returns the box and its cell at each place, unless they do not fit one.
    fn embed(&self) -> Result<Option<(Shape, Vec<u32>)>> {
        let n = self.cells();
        let (mut places, mut is_seen) = (filled(n, [0i64; 3])?, filled(n, false)?);
        let (mut piece, mut extents) = (Vec::new(), [1, 1, 0]);
        for seed in 0..n {
            if std::mem::replace(&mut is_seen[seed], true) {
                continue;
            }
            piece.clear();
            push(&mut piece, seed)?;
            let mut next = 0;
            while let Some(&cell) = piece.get(next) {
                for direction in Direction::ALL {
                    if let Some(other) = self.neighbor(cell, direction).filter(|other| !is_seen[*other]) {
                        (is_seen[other], places[other]) = (true, places[cell]);
                        places[other][direction.axis()] += if direction.is_upper() { 1 } else { -1 };
                        push(&mut piece, other)?;
                    }
                }
                next += 1;
            }
            for axis in 0..3 {
                let least = piece.iter().map(|cell| places[*cell][axis]).min().unwrap_or(0);
                let origin = if axis == 2 { extents[2] } else { 0 };
                for &cell in &piece {
                    places[cell][axis] += origin - least;
                    extents[axis] = extents[axis].max(places[cell][axis] + 1);
                }
            }
        }
        let volume: i128 = extents.iter().map(|extent| i128::from(*extent)).product();
        if volume > n.saturating_mul(MOST_DILUTION).min(MOST_UNKNOWNS) as i128 {
            return Ok(None);
        }
        let shape = Shape(extents.map(|extent| extent as usize));
        let mut occupants = filled(shape.cells(), HOLE)?;
        let is_free = |(cell, place): (usize, &[i64; 3])| {
            std::mem::replace(&mut occupants[shape.index(place.map(|at| at as usize))], cell as u32) == HOLE
        };
        Ok(places.iter().enumerate().all(is_free).then_some((shape, occupants)))
    }
}

/// The cells of a table, six indices to a cell. An index below `base` means no neighbour.
pub fn table_of_cells<I: Index>(neighbors: &[I], base: i32, layout: &str) -> Result<CellMap> {
    let options = Options::parse(layout, &[&LAYOUT_KEYS[..1]])?;
    let table = Table { neighbors, base: check_base(base)? };
    let n = table.cells();
    check_order(n)?;
    if neighbors.len() != 6 * n {
        fail!(Argument, "neighbors has {} elements; it needs six for each cell", neighbors.len());
    }
    let last = n as i64 - 1 + table.base;
    if let Some(at) = neighbors.iter().position(|index| (*index).into() > last) {
        let (index, cell) = (neighbors[at].into(), at as i64 / 6 + table.base);
        fail!(
            Argument,
            "neighbors holds {index} for cell {cell}, but the last cell is {last}; a wall is {}",
            base - 1
        );
    }
    // Cells that fit no box are strung along one line, and most of their entries become wraps.
    let (shape, occupants) = match table.embed()? {
        Some(embedding) => embedding,
        None => (Shape([n, 1, 1]), collected(0..n as u32)?),
    };
    let occupied = || {
        occupants.iter().enumerate().filter(|(_, cell)| **cell != HOLE).map(|(at, cell)| (at, *cell as usize))
    };
    let mut map = CellMap::new(shape, Shape([n, 1, 1]), &options, Boundary::Refuse);
    let mut places = filled(n, 0)?;
    for (ours, theirs) in occupied() {
        places[theirs] = ours;
        map.add_run(Run { ours, theirs, len: 1 })?;
    }
    for direction in Direction::ALL {
        for (ours, theirs) in occupied() {
            let target = match table.neighbor(theirs, direction).map(|other| places[other]) {
                None => Target::Nothing,
                next if next == direction.neighbor(shape, shape.coordinates(ours)) => continue,
                Some(other) => Target::Cell(other as u32),
            };
            push(&mut map.cuts, Cut { direction, ours: ours as u32, theirs: theirs as u32, target })?;
        }
    }
    Ok(map)
}
