//! Copying a host's seven arrays into a [`Stencil`], whatever their layout.

use super::placement::{Placement, Run};
use super::{Direction, Stencil};
use crate::error::{Error, Result, fail, position};
use crate::kernel::{Entry, Real, Shape, Team, reserve};
use crate::network::Border;
use crate::options::Options;

pub const ARRAY_NAMES: [&str; 7] = ["center", "lower1", "upper1", "lower2", "upper2", "lower3", "upper3"];

const PIECE: usize = 16384;

/// What to do with a nonzero entry that points at a ghost.
#[derive(Clone, Copy, PartialEq)]
pub enum Boundary {
    Refuse,
    Ignore,
    Values,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Nothing,
    /// A ghost, by the caller's index.
    Ghost(u32),
    /// A cell that is not the next one in the box, by our index.
    Cell(u32),
    /// A cell of another process.
    Foreign,
}

/// An entry of the caller's that does not point at the next cell in the box. One that points out of the box at
/// nothing need not be listed.
pub struct Cut {
    pub direction: Direction,
    pub ours: u32,
    pub theirs: u32,
    pub target: Target,
}

/// Where the cells of a box lie in the caller's arrays.
pub struct CellMap {
    /// The box, with the caller's order of axes.
    pub shape: Shape,
    pub declared: Shape,
    sign: f64,
    boundary: Boundary,
    /// Ascending in our numbering. Cells that no run covers are holes.
    runs: Vec<Run>,
    /// By direction, then by cell.
    pub cuts: Vec<Cut>,
}

/// What a look through the caller's arrays found.
struct Survey {
    /// The mean magnitude of the centres.
    size: f64,
    zero_centers: usize,
}

impl CellMap {
    pub fn new(shape: Shape, declared: Shape, options: &Options, boundary: Boundary) -> Self {
        let sign = if options.word("neighbors") == Some("negated") { -1.0 } else { 1.0 };
        Self { shape, declared, sign, boundary, runs: Vec::new(), cuts: Vec::new() }
    }

    pub fn add_run(&mut self, run: Run) -> Result {
        run.add_to(&mut self.runs)
    }

    /// Our name for one of the caller's directions, unless its axis has extent one.
    fn ours(&self, direction: Direction) -> Option<Direction> {
        let before = self.shape.0[..direction.axis()].iter().filter(|extent| **extent > 1).count();
        (self.shape.0[direction.axis()] > 1).then(|| Direction::new(before, direction.is_upper()))
    }

    /// Whether the array for `direction` is read at all.
    pub fn needs(&self, direction: Direction) -> bool {
        self.ours(direction).is_some() || self.cuts_toward(direction).iter().any(|cut| self.reads(cut))
    }

    fn cuts_toward(&self, direction: Direction) -> &[Cut] {
        let start = self.cuts.partition_point(|cut| cut.direction < direction);
        &self.cuts[start..self.cuts.partition_point(|cut| cut.direction <= direction)]
    }

    fn reads(&self, cut: &Cut) -> bool {
        match cut.target {
            Target::Nothing => false,
            Target::Ghost(_) => self.boundary != Boundary::Ignore,
            Target::Cell(_) | Target::Foreign => true,
        }
    }

    fn is_read(&self, direction: Direction, ours: usize) -> bool {
        let cuts = self.cuts_toward(direction);
        match cuts.binary_search_by_key(&ours, |cut| cut.ours as usize) {
            Ok(at) => self.reads(&cuts[at]),
            Err(_) => direction.neighbor(self.shape, self.shape.coordinates(ours)).is_some(),
        }
    }

    /// The caller's index of one of our cells, blocked or not.
    pub fn their_index(&self, ours: usize) -> usize {
        let run = self.runs[self.runs.partition_point(|run| run.ours <= ours) - 1];
        run.theirs + ours - run.ours
    }

    /// The entries that point at other processes' cells, in the order of the cuts.
    pub fn foreign_values<T: Real>(&self, arrays: &[&[T]; 7]) -> impl Iterator<Item = f64> {
        let foreign = self.cuts.iter().filter(|cut| cut.target == Target::Foreign);
        foreign.map(|cut| self.sign * Into::<f64>::into(arrays[cut.direction.array()][cut.theirs as usize]))
    }

    pub fn place(&self, theirs: usize) -> String {
        let [i, j, k] = self.declared.coordinates(theirs).map(|coordinate| coordinate + 1);
        format!("{}, which is cell ({i}, {j}, {k}) counting from 1", position("element", theirs))
    }

    /// Checks every value that will be read, and tells `checked` of each stretch while it is in cache.
    fn survey<T: Real>(
        &self,
        team: &Team,
        arrays: &[&[T]; 7],
        mut checked: impl FnMut(Option<Direction>, Run),
    ) -> Result<Survey> {
        let mut survey = Survey { size: 0.0, zero_centers: 0 };
        let directions = Direction::ALL.into_iter().filter(|direction| self.needs(*direction));
        for direction in [None].into_iter().chain(directions.map(Some)) {
            let index = direction.map_or(0, Direction::array);
            let (name, array) = (ARRAY_NAMES[index], arrays[index]);
            if array.is_empty() && self.declared.cells() > 0 {
                fail!(Argument, "{name} is NULL or empty, but this grid needs it");
            }
            if array.len() != self.declared.cells() {
                fail!(
                    Argument,
                    "{name} has {} values, but the grid needs {}",
                    array.len(),
                    self.declared.cells()
                );
            }
            for run in
                self.runs.iter().flat_map(|run| run.pieces(if team.threads() == 1 { PIECE } else { run.len }))
            {
                let values = &array[run.theirs..][..run.len];
                let (size, has_zero) = team.survey(values);
                if direction.is_none() {
                    survey.size += size.min(f64::MAX) / self.shape.cells() as f64;
                    survey.zero_centers +=
                        if has_zero { values.iter().filter(|v| v.is_zero()).count() } else { 0 };
                }
                let is_bad = |&at: &usize| {
                    !values[at].is_finite()
                        && direction.is_none_or(|direction| self.is_read(direction, run.ours + at))
                };
                if let Some(at) = (0..if size.is_finite() { 0 } else { run.len }).find(is_bad) {
                    return Err(Error::not_finite(name, self.place(run.theirs + at), values[at].into()));
                }
                checked(direction, run);
            }
        }
        let points_at_ghost = |cut: &&Cut| {
            matches!(cut.target, Target::Ghost(_))
                && !arrays[cut.direction.array()][cut.theirs as usize].is_zero()
        };
        if self.boundary == Boundary::Refuse
            && let Some(cut) = self.cuts.iter().find(points_at_ghost)
        {
            fail!(
                Argument,
                "{} is nonzero at {}, and points at a ghost cell; add boundary=ignore to the layout to drop such \
                 entries, or boundary=values to multiply them by the ghost's x",
                ARRAY_NAMES[cut.direction.array()],
                self.place(cut.theirs as usize)
            );
        }
        Ok(survey)
    }

    /// Fills `stencil` and `placement`. Returns the size of a typical entry.
    ///
    /// An error leaves them alone, unless they are `new`: those are filled in the same pass as the checks.
    pub fn load<T: Real>(
        &self,
        arrays: &[&[T]; 7],
        stencil: &mut Stencil,
        placement: &mut Placement,
        new: bool,
        border: Option<&Border>,
    ) -> Result<f64> {
        let team = Team::for_one_job(self.shape.cells());
        let copy = |stencil: &mut Stencil, direction: Option<Direction>, run: Run| {
            let (theirs, sign, ours) = match direction.map(|direction| (direction, self.ours(direction))) {
                None => (arrays[0], 1.0, &mut stencil.center),
                Some((direction, Some(ours))) => {
                    (arrays[direction.array()], self.sign, stencil.toward_mut(ours))
                }
                Some((_, None)) => return,
            };
            team.convert(&mut ours[run.ours..][..run.len], sign, &theirs[run.theirs..][..run.len]);
        };
        let survey = self.survey(&team, arrays, |direction, run| {
            if new {
                copy(stencil, direction, run)
            }
        });
        let (used_cuts, mut blocked) = (
            self.cuts.iter().filter(|cut| self.reads(cut) && cut.target != Target::Foreign).count(),
            Vec::new(),
        );
        let survey = survey.and_then(|survey| {
            reserve(&mut blocked, survey.zero_centers)?;
            make_room(&mut stencil.wraps, used_cuts)?;
            make_room(&mut placement.known, used_cuts + 6 * survey.zero_centers)?;
            make_room(&mut placement.runs, self.runs.len() + survey.zero_centers).map(|()| survey)
        });
        let survey = Border::agree(border, survey)?;

        for direction in [None].into_iter().chain(Direction::ALL.map(Some)).filter(|_| !new) {
            self.runs.iter().for_each(|run| copy(stencil, direction, *run));
        }
        for direction in Direction::ALL {
            if let Some(ours) = self.ours(direction) {
                let values = stencil.toward_mut(ours);
                self.cuts_toward(direction).iter().for_each(|cut| values[cut.ours as usize] = 0.0);
            }
        }
        stencil.clear_outward_entries();
        self.follow_cuts(arrays, stencil, &mut placement.known);
        if survey.zero_centers > 0 {
            self.find_blocked(stencil, &mut blocked);
        }
        set_aside(&self.runs, &blocked, stencil, placement);

        // A cell that is no unknown gets a row of the identity, scaled like the rest.
        let size = if survey.size > 0.0 { survey.size } else { 1.0 };
        placement.each_gap(|gap| stencil.center[gap].fill(size));
        Ok(size)
    }

    fn follow_cuts<T: Real>(&self, arrays: &[&[T]; 7], stencil: &mut Stencil, known: &mut Vec<Entry>) {
        stencil.wraps.clear();
        known.clear();
        for cut in self.cuts.iter().filter(|cut| self.reads(cut)) {
            let value = self.sign * Into::<f64>::into(arrays[cut.direction.array()][cut.theirs as usize]);
            let entry = |column: u32| Entry { row: cut.ours as usize, column: column as usize, value };
            match cut.target {
                Target::Ghost(ghost) if value != 0.0 => known.push(entry(ghost)),
                Target::Cell(cell) if cell == cut.ours => stencil.center[cell as usize] += value,
                Target::Cell(cell) => stencil.wraps.push(entry(cell)),
                _ => {}
            }
        }
        stencil.wraps.sort_unstable_by_key(|wrap| (wrap.row, wrap.column));

        // A cell's coupling with itself may cancel most of its centre. The rounding of that must not pass for a sink.
        for cut in self.cuts.iter().filter(|cut| cut.target == Target::Cell(cut.ours)) {
            let (row, given): (_, f64) = (cut.ours as usize, arrays[0][cut.theirs as usize].into());
            let on_grid = stencil.lower.iter().chain(&stencil.upper).map(|values| values[row]);
            let others: f64 =
                on_grid.chain(stencil.wraps_in(row..row + 1).iter().map(|wrap| wrap.value)).sum();
            if (stencil.center[row] + others).abs() <= 4.0 * f64::EPSILON * given.abs() {
                stencil.center[row] = -others;
            }
        }
    }

    /// Lists the cells whose rows are all zero, as (our index, the caller's).
    fn find_blocked(&self, stencil: &Stencil, blocked: &mut Vec<(usize, usize)>) {
        for run in &self.runs {
            blocked.extend(
                (0..run.len)
                    .map(|at| (run.ours + at, run.theirs + at))
                    .filter(|cell| stencil.is_empty_row(cell.0)),
            );
        }
    }
}

fn make_room<T>(list: &mut Vec<T>, total: usize) -> Result {
    reserve(list, total.saturating_sub(list.len()))
}

/// Takes blocked cells out of the unknowns. An entry that points at one multiplies its given x.
fn set_aside(cells: &[Run], blocked: &[(usize, usize)], stencil: &mut Stencil, placement: &mut Placement) {
    let find = |ours: usize| blocked.binary_search_by_key(&ours, |cell| cell.0).ok().map(|at| blocked[at].1);
    placement.known.retain(|entry| find(entry.row).is_none());
    let mut make_known = |row, column, value: &mut f64| {
        if *value != 0.0 {
            placement.known.push(Entry { row, column, value: std::mem::take(value) });
        }
    };
    for &(ours, theirs) in blocked {
        let cell = stencil.shape.coordinates(ours);
        for direction in Direction::ALL {
            if let Some(row) = direction.neighbor(stencil.shape, cell) {
                make_known(row, theirs, &mut stencil.toward_mut(direction.opposite())[row]);
            }
        }
    }
    for wrap in &mut stencil.wraps {
        if let Some(theirs) = find(wrap.column) {
            make_known(wrap.row, theirs, &mut wrap.value);
        }
    }

    placement.runs.clear();
    let mut blocked = blocked.iter().peekable();
    for &(mut run) in cells {
        while let Some(&(ours, theirs)) = blocked.next_if(|cell| cell.0 < run.ours + run.len) {
            let before = ours - run.ours;
            placement.runs.extend((before > 0).then_some(Run { len: before, ..run }));
            run = Run { ours: ours + 1, theirs: theirs + 1, len: run.len - before - 1 };
        }
        placement.runs.extend((run.len > 0).then_some(run));
    }
}
