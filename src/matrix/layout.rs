//! How a host declares its stencil arrays: extents, ghost cells, periodic axes and the neighbours' sign.

use super::cells::{Boundary, CellMap, Cut, Target};
use super::placement::Run;
use super::{Direction, MOST_UNKNOWNS};
use crate::error::{Result, fail};
use crate::kernel::{Shape, push};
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
        let mut corner = [0; 3];
        corner[direction.axis()] = direction.edge(layout.shape);
        if layout.beyond(direction, corner) == Target::Nothing {
            continue;
        }
        for cell in layout.shape.slab(direction.axis(), direction.edge(layout.shape)) {
            let (ours, theirs) = (layout.shape.index(cell) as u32, theirs(cell) as u32);
            push(&mut map.cuts, Cut { direction, ours, theirs, target: layout.beyond(direction, cell) })?;
        }
    }
    Ok(map)
}
