//! How a host declares its stencil arrays: extents, ghost cells, periodic axes and the neighbours' sign.

use super::cells::{Boundary, CellMap, Cut, Target};
use super::placement::Run;
use super::{Direction, MOST_UNKNOWNS};
use crate::error::{Result, fail};
use crate::kernel::{Shape, push};
use crate::network::Foreign;
use crate::options::{Key, Kind, Options};

pub const LAYOUT_KEYS: &[Key] = &[
    Key {
        name: "neighbors",
        kind: Kind::Word(&["plain", "negated"]),
        default: "`plain`",
        about: "`negated`: the six neighbour arrays hold minus the matrix entries, as in Patankar's convention.",
    },
    Key {
        name: "extents",
        kind: Kind::Extents,
        default: "the box and its ghosts",
        about: "The declared sizes of the arrays. b and x are laid out the same way, and n counts the whole array.",
    },
    Key {
        name: "ghosts",
        kind: Kind::Extents,
        default: "none",
        about: "Cells ahead of the box along each axis.",
    },
    Key {
        name: "periodic",
        kind: Kind::Words(&["1", "2", "3"]),
        default: "none",
        about: "Axes along which an entry that points out of the box comes in at the other end.",
    },
    Key {
        name: "boundary",
        kind: Kind::Word(&["ignore", "values"]),
        default: "an error",
        about: "A nonzero entry that points at a ghost is dropped, or multiplies the ghost's x as a boundary value.",
    },
];

/// A box of cells inside declared arrays.
struct Layout {
    shape: Shape,
    declared: Shape,
    ghosts: [usize; 3],
    periodic: [bool; 3],
    boundary: Boundary,
}

/// The number of cells in a caller's box, if it is allowed.
fn checked_cells(extents: [usize; 3]) -> Result<usize> {
    let [n1, n2, n3] = extents;
    match extents.iter().try_fold(1usize, |cells, extent| cells.checked_mul(*extent)) {
        Some(0) => fail!(Argument, "the extents are {n1} x {n2} x {n3}; each must be at least 1"),
        Some(cells) if cells <= MOST_UNKNOWNS => Ok(cells),
        _ => fail!(Argument, "{n1} x {n2} x {n3} cells are more than the limit of {MOST_UNKNOWNS}"),
    }
}

/// The box with its axes of extent one moved last, which renumbers no cell.
pub fn squeezed(mut extents: [usize; 3]) -> Result<Shape> {
    checked_cells(extents)?;
    extents.sort_by_key(|extent| *extent == 1);
    Ok(Shape(extents))
}

impl Layout {
    fn new(extents: [usize; 3], options: &Options) -> Result<Self> {
        checked_cells(extents)?;
        let ghosts = [0, 1, 2].map(|axis| options.extents("ghosts").get(axis).copied().unwrap_or(0));
        let declared = [0, 1, 2].map(|axis| {
            options.extents("extents").get(axis).copied().unwrap_or(extents[axis] + 2 * ghosts[axis])
        });
        if let Some(axis) = (0..3).find(|&axis| declared[axis] < ghosts[axis] + extents[axis]) {
            let (axis, declared, ghosts, cells) = (axis + 1, declared[axis], ghosts[axis], extents[axis]);
            fail!(
                Argument,
                "axis {axis} is declared {declared} long, too short for {ghosts} ghosts and {cells} cells"
            );
        }
        checked_cells(declared)?;
        let boundary = match options.word("boundary") {
            Some("values") if declared == extents => {
                fail!(
                    Option,
                    "boundary=values needs ghost cells to take the values from; give ghosts= and extents="
                )
            }
            Some("values") => Boundary::Values,
            Some(_) => Boundary::Ignore,
            None => Boundary::Refuse,
        };
        let periodic = ["1", "2", "3"].map(|axis| options.words("periodic").contains(&axis));
        Ok(Self { shape: Shape(extents), declared: Shape(declared), ghosts, periodic, boundary })
    }

    fn declared_cell(&self, cell: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| cell[axis] + self.ghosts[axis])
    }

    /// What the entry of a cell at the box's edge points at.
    fn beyond(&self, direction: Direction, mut cell: [usize; 3]) -> Target {
        let axis = direction.axis();
        if self.periodic[axis] {
            cell[axis] = direction.opposite().edge(self.shape);
            return Target::Cell(self.shape.index(cell) as u32);
        }
        let has_ghosts = self.ghosts[axis] > 0 || self.boundary == Boundary::Values;
        match direction.neighbor(self.declared, self.declared_cell(cell)) {
            Some(ghost) if has_ghosts => Target::Ghost(ghost as u32),
            _ => Target::Nothing,
        }
    }
}

/// The shape of the caller's arrays for this box and layout.
pub fn declared_shape(extents: [usize; 3], layout: &str) -> Result<Shape> {
    Ok(Layout::new(extents, &Options::parse(layout, &[LAYOUT_KEYS])?)?.declared)
}

/// The box inside arrays of the `declared` shape, with as many ghosts behind it as `layout` puts ahead.
pub fn box_inside(declared: [usize; 3], layout: &str) -> Result<[usize; 3]> {
    let options = Options::parse(layout, &[LAYOUT_KEYS])?;
    let ghosts = |axis: usize| options.extents("ghosts").get(axis).copied().unwrap_or(0);
    let extents = [0, 1, 2].map(|axis| declared[axis].saturating_sub(2 * ghosts(axis)));
    let layout = Layout::new(extents, &options)?;
    if let Some(axis) = (0..3).find(|axis| layout.periodic[*axis] && declared[*axis] == 1) {
        fail!(Option, "axis {} is periodic, but the arrays have no extent along it", axis + 1);
    }
    if layout.declared.0 != declared {
        let [n1, n2, n3] = declared;
        fail!(Argument, "the arrays have the shape {n1}x{n2}x{n3}, which is not what extents= says");
    }
    Ok(extents)
}

/// The cells of a box whose arrays are declared as `layout` says.
pub fn box_of_cells(extents: [usize; 3], layout: &str) -> Result<CellMap> {
    map_cells(extents, layout, |layout, direction, cell| Ok(layout.beyond(direction, cell)))
}

/// Where the processes' boxes lie in a whole grid.
pub struct Place {
    pub whole: [usize; 3],
    pub rank: usize,
    /// By rank: the first cell, and the extents.
    pub boxes: Vec<[[usize; 3]; 2]>,
}

impl Place {
    fn check(&self) -> Result {
        let ([first, cells], whole) = (self.boxes[self.rank], self.whole);
        let volume = |extents: [usize; 3]| extents.iter().map(|extent| *extent as f64).product::<f64>();
        let meets = |[other, extents]: &[[usize; 3]; 2]| {
            (0..3).all(|axis| {
                first[axis].max(other[axis])
                    < first[axis].saturating_add(cells[axis]).min(other[axis].saturating_add(extents[axis]))
            })
        };
        if !cells.contains(&0) && (0..3).any(|axis| first[axis].saturating_add(cells[axis]) > whole[axis]) {
            fail!(
                Argument,
                "{cells:?} cells from {first:?} on, counting from 0, reach out of the whole grid of {whole:?}"
            );
        }
        if let Some(other) =
            (0..self.boxes.len()).find(|other| *other != self.rank && meets(&self.boxes[*other]))
        {
            fail!(Argument, "this process's box overlaps that of rank {other}");
        }
        let covered: f64 = self.boxes.iter().map(|[_, extents]| volume(*extents)).sum();
        if covered != volume(whole) || covered == 0.0 {
            fail!(
                Argument,
                "the processes' boxes hold {covered} cells, but the whole grid has {}",
                volume(whole)
            );
        }
        Ok(())
    }

    /// The index of a cell of the whole grid in a process's box, if it lies there.
    fn index_in(&self, rank: usize, cell: [usize; 3]) -> Option<usize> {
        let [first, extents] = self.boxes[rank];
        let within = [0, 1, 2].map(|axis| cell[axis].wrapping_sub(first[axis]));
        (0..3).all(|axis| within[axis] < extents[axis]).then(|| Shape(extents).index(within))
    }
}

/// The same for this process's box, with the entries that point at others' cells.
pub fn part_of_cells(place: &Place, layout: &str) -> Result<(CellMap, Vec<Foreign>)> {
    place.check()?;
    let ([first, extents], mut foreign, mut rank) = (place.boxes[place.rank], Vec::new(), 0);
    if extents.contains(&0) {
        return Ok((
            CellMap::new(
                Shape([1; 3]),
                Shape([0, 1, 1]),
                &Options::parse(layout, &[LAYOUT_KEYS])?,
                Boundary::Ignore,
            ),
            foreign,
        ));
    }
    let map = map_cells(extents, layout, |layout, direction, cell| {
        let (axis, mut next) = (direction.axis(), [0, 1, 2].map(|axis| first[axis] + cell[axis]));
        if extents[axis] == place.whole[axis]
            || next[axis] == direction.edge(Shape(place.whole)) && !layout.periodic[axis]
        {
            return Ok(layout.beyond(direction, cell));
        }
        next[axis] =
            (next[axis] + if direction.is_upper() { 1 } else { place.whole[axis] - 1 }) % place.whole[axis];
        // The cell before was most often in the same box.
        let Some((owner, index)) = [rank]
            .into_iter()
            .chain(0..place.boxes.len())
            .find_map(|rank| Some((rank, place.index_in(rank, next)?)))
        else {
            fail!(Argument, "no process has the cell {next:?}, counting from 0");
        };
        rank = owner;
        push(
            &mut foreign,
            Foreign { row: layout.shape.index(cell) as u32, rank: rank as i32, index: index as u32 },
        )
        .map(|()| Target::Foreign)
    });
    Ok((map?, foreign))
}

/// `beyond` tells what the entry of a cell at the box's edge points at. A whole face points at nothing, or none of it.
fn map_cells(
    extents: [usize; 3],
    layout: &str,
    mut beyond: impl FnMut(&Layout, Direction, [usize; 3]) -> Result<Target>,
) -> Result<CellMap> {
    let options = Options::parse(layout, &[LAYOUT_KEYS])?;
    let layout = Layout::new(extents, &options)?;
    let mut map = CellMap::new(layout.shape, layout.declared, &options, layout.boundary);
    let theirs = |cell| layout.declared.index(layout.declared_cell(cell));
    if layout.shape == layout.declared {
        map.add_run(Run { ours: 0, theirs: 0, len: layout.shape.cells() })?;
    } else {
        for cell in layout.shape.slab(0, 0) {
            map.add_run(Run { ours: layout.shape.index(cell), theirs: theirs(cell), len: extents[0] })?;
        }
    }
    for direction in Direction::ALL {
        for cell in layout.shape.slab(direction.axis(), direction.edge(layout.shape)) {
            let (ours, theirs) = (layout.shape.index(cell) as u32, theirs(cell) as u32);
            match beyond(&layout, direction, cell)? {
                Target::Nothing => break,
                target => push(&mut map.cuts, Cut { direction, ours, theirs, target })?,
            }
        }
    }
    Ok(map)
}
