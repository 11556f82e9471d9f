//! The matrix of a system: stored on a grid, stored in compressed rows, or known only by its products.

mod block_input;
mod cells;
mod coupled;
mod fields;
mod floating;
mod floating_field;
mod high_order;
mod indices;
mod layout;
mod left;
mod listed;
mod magnitudes;
mod origins;
mod part;
mod pieces;
mod placement;
pub mod probe;
mod recognize;
mod reduced;
mod regions;
mod spanning;
mod stencil;
mod stored;
mod summary;
mod table;
mod terms;
pub mod weights;

pub use block_input::{BlockStencil, check_block};
pub use cells::ARRAY_NAMES;
pub use coupled::{BLOCK_ROUNDING, check_divides, diffusivity_sums, singular_block};
pub use fields::Fields;
pub use floating::{Closure, FindLeft, Floating, NullSpace, sum_over};
pub use high_order::{WrongSigns, without_far_entries};
pub use indices::{Index, check_entry_count, check_order, compressed_names, count_entries};
pub use layout::{LAYOUT_KEYS, box_inside, declared_shape};
pub use magnitudes::Magnitudes;
pub use placement::{Placement, Run};
pub use recognize::wide_shape;
pub use reduced::Reduced;
pub use regions::Regions;
pub use stencil::{Direction, Stencil};
pub use stored::{Stored, sample};
pub use summary::Summary;
pub use terms::RowFacts;

use crate::error::{Result, fail, position};
use crate::kernel::{Pool, Real, Team, collected};
use crate::network::Border;
use cells::CellMap;
use indices::Pattern;
use listed::Listing;
use std::sync::Arc;

/// The largest order, and the most entries that a caller may list.
pub const MOST_UNKNOWNS: usize = i32::MAX as usize;

/// A caller's product: it reads its first argument and fills its second.
pub type Apply = Box<dyn Fn(&[f64], &mut [f64]) -> Result + Send + Sync>;

/// A square matrix. Its arrays are copied in, and never changed or kept.
pub struct Matrix {
    body: Body,
    placement: Placement,
    /// If the body is only this process's block.
    border: Option<Border>,
    /// The unknowns in a cell, if it was given block by block.
    block: Option<usize>,
    block_stencil: Option<BlockStencil>,
    /// The magnitude of a typical entry.
    size: f64,
    version: Version,
    pool: Pool,
}

enum Body {
    Cells(CellMap, Stored),
    Listed(Listing, Stored),
    /// Filled by probing an operator.
    Probed(Stored),
    Operator {
        plain: Apply,
        transposed: Option<Apply>,
    },
}

/// Tells one matrix's values from any other's, and from its own before an update.
#[derive(Clone, Default)]
pub struct Version {
    identity: Arc<()>,
    updates: u64,
}

impl Version {
    pub fn updates(&self) -> u64 {
        self.updates
    }

    pub fn is_of_matrix(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.identity, &other.identity)
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.is_of_matrix(other) && self.updates == other.updates
    }
}

impl Matrix {
    fn new(body: Body, order: usize) -> Self {
        let (placement, version) = (Placement::identity(order), Version::default());
        Self {
            body,
            placement,
            border: None,
            block: None,
            block_stencil: None,
            size: 1.0,
            version,
            pool: Pool::new(order),
        }
    }

    /// A five- or seven-point matrix on a box of `extents` cells, whose first axis runs fastest.
    ///
    /// `arrays` holds, per cell, that row's centre and its entries for the neighbours lower1, upper1,
    /// lower2, upper2, lower3 and upper3. Those of an axis of extent one may be empty. `layout` is empty,
    /// or options such as `neighbors=negated ghosts=1x1x1 periodic=2`.
    pub fn from_stencil<T: Real>(extents: [usize; 3], arrays: [&[T]; 7], layout: &str) -> Result<Self> {
        let stencil = Stencil::zeros(layout::squeezed(extents)?)?;
        Self::from_cells(layout::box_of_cells(extents, layout)?, stencil, arrays, None)
    }

    /// A matrix over fluid cells only. `neighbors` holds six indices for each cell, in the order of `arrays`
    /// (see [`Matrix::from_stencil`]); an index below `base` means a wall. `layout` may be `neighbors=negated`.
    pub fn from_neighbors<I: Index, T: Real>(
        neighbors: &[I],
        arrays: [&[T]; 7],
        base: i32,
        layout: &str,
    ) -> Result<Self> {
        let map = table::table_of_cells(neighbors, base, layout)?;
        let stencil = Stencil::zeros(layout::squeezed(map.shape.0)?)?;
        Self::from_cells(map, stencil, arrays, None)
    }

    fn from_cells<T: Real>(
        map: CellMap,
        stencil: Stencil,
        arrays: [&[T]; 7],
        border: Option<Border>,
    ) -> Result<Self> {
        let (declared, order) = (map.declared.cells(), stencil.shape.cells());
        let mut matrix = Self::new(Body::Cells(map, Stored::Grid(stencil)), order);
        (matrix.placement.declared, matrix.border) = (declared, border);
        matrix.update_stencil(arrays).map(|()| matrix)
    }

    /// A matrix in compressed rows, with indices counted from `base` (0 or 1).
    ///
    /// A row's entries may come in any order; repeated ones are summed.
    pub fn from_csr<I: Index, T: Real>(
        row_start: &[I],
        columns: &[I],
        values: &[T],
        base: i32,
    ) -> Result<Self> {
        Self::from_pattern(&Pattern::compressed(row_start, columns, base, false)?, values)
    }

    /// A matrix in compressed columns; see [`Matrix::from_csr`].
    pub fn from_csc<I: Index, T: Real>(
        column_start: &[I],
        rows: &[I],
        values: &[T],
        base: i32,
    ) -> Result<Self> {
        Self::from_pattern(&Pattern::compressed(column_start, rows, base, true)?, values)
    }

    /// A matrix of order `n` from its entries' coordinates; see [`Matrix::from_csr`].
    pub fn from_coo<I: Index, T: Real>(
        n: usize,
        rows: &[I],
        columns: &[I],
        values: &[T],
        base: i32,
    ) -> Result<Self> {
        Self::from_pattern(&Pattern::coordinates(n, rows, columns, base)?, values)
    }

    pub(crate) fn transposed(a: &Stored) -> Result<Self> {
        let rows = a.to_rows()?;
        let widen = |list: &[u32]| collected(list.iter().map(|index| i64::from(*index)));
        Self::from_csc(&widen(rows.pattern().0)?, &widen(rows.pattern().1)?, rows.values(), 0)
    }

    fn from_pattern<I: Index, T: Real>(pattern: &Pattern<I>, values: &[T]) -> Result<Self> {
        let (listing, stored) = Listing::arrange(pattern)?;
        let mut matrix = Self::new(Body::Listed(listing, stored), pattern.order);
        matrix.update_values(values).map(|()| matrix)
    }

    /// A matrix of order `n` known only by its products. Only some methods need `apply_transpose`.
    pub fn from_operator(n: usize, apply: Apply, apply_transpose: Option<Apply>) -> Result<Self> {
        // Under a global sum a process may own no rows.
        check_order(n.max(1))?;
        Ok(Self::new(Body::Operator { plain: apply, transposed: apply_transpose }, n))
    }

    /// New coefficients for a matrix made from a stencil or a table of neighbours, laid out as before.
    pub fn update_stencil<T: Real>(&mut self, arrays: [&[T]; 7]) -> Result {
        let arrays = if self.is_empty_box() { [&[][..]; 7] } else { arrays };
        let Body::Cells(map, Stored::Grid(stencil)) = &mut self.body else {
            fail!(Argument, "this matrix was not created from a stencil, so it cannot be updated from one");
        };
        self.size =
            map.load(&arrays, stencil, &mut self.placement, self.version.updates == 0, self.border.as_ref())?;
        self.version.updates += 1;
        if let Some(border) = &mut self.border {
            border.load(map.foreign_values(&arrays));
            let has_blocked = self.placement.unknowns() < self.placement.order;
            border.set_aside(|row| has_blocked && self.placement.their_index(row).is_none())?;
        }
        Ok(())
    }

    /// New values for a matrix made from CSR, CSC, coordinates or block compressed rows, in the order first given.
    pub fn update_values<T: Real>(&mut self, values: &[T]) -> Result {
        self.listed_entries().and_then(|_| self.load_values(values))
    }

    fn load_values<T: Real>(&mut self, values: &[T]) -> Result {
        if let Body::Listed(listing, stored) = &mut self.body {
            let team = Team::for_one_job(stored.order());
            self.size = Border::agree(self.border.as_ref(), listing.check(&team, values, stored))?;
            listing.load(&team, values, stored);
            if let Stored::Grid(stencil) = stored {
                self.placement.each_gap(|gap| stencil.center[gap].fill(self.size));
            }
            self.border.iter_mut().for_each(|border| border.load(listing.foreign_values(values)));
            self.version.updates += 1;
        }
        Ok(())
    }

    /// How many values [`Matrix::update_values`] takes.
    pub(crate) fn listed_entries(&self) -> Result<usize> {
        match &self.body {
            Body::Listed(listing, _) if self.block_stencil.is_none() => Ok(listing.entry_count()),
            _ => fail!(
                Argument,
                "this matrix was not created from CSR, CSC or coordinates, so it has no list of values"
            ),
        }
    }

    /// The length of b and x, ghost cells included.
    #[expect(clippy::misnamed_getters, reason = "to the caller, the order is that of the declared arrays")]
    pub fn order(&self) -> usize {
        self.placement.declared
    }

    /// The extents of the grid that the matrix is stored on, given or recognised, longer than one cell first.
    pub fn grid(&self) -> Option<[usize; 3]> {
        Some(self.stored()?.stencil()?.shape.0)
    }

    /// `output` = A `input`, or A' `input`. Rows of ghost and blocked cells count as zero.
    pub fn apply(&self, transpose: bool, input: &[f64], output: &mut [f64]) -> Result {
        let (team, placement) = (Team::new(1), &self.placement);
        let checked = self
            .check_length("the input", input.len())
            .and_then(|()| self.check_length("the output", output.len()));
        let is_plain = placement.is_identity() && !self.has_known_across();
        let Some([mut x, mut y]) =
            self.agree(checked.and_then(|()| (!is_plain).then(|| self.pool.take_several()).transpose()))?
        else {
            return self.product(&team, transpose, input, output);
        };
        placement.gather(&team, input, &mut x);
        self.product(&team, transpose, &x, &mut y)?;
        output.fill(0.0);
        if transpose {
            placement.known.iter().for_each(|entry| output[entry.column] += entry.value * x[entry.row]);
        } else {
            placement.add_known(1.0, input, &mut y);
            self.add_known_across(1.0, input, &mut y)?;
        }
        placement.scatter(&team, &y, output);
        Ok(())
    }

    pub(crate) fn check_length(&self, what: &str, len: usize) -> Result {
        if len != self.order() && !self.is_empty_box() {
            fail!(Argument, "{what} has length n = {len}, but the matrix has order {}", self.order());
        }
        Ok(())
    }

    /// The product in our own numbering.
    pub(crate) fn product(&self, team: &Team, transpose: bool, x: &[f64], y: &mut [f64]) -> Result {
        match &self.body {
            Body::Cells(_, stored) | Body::Listed(_, stored) | Body::Probed(stored) => match &self.border {
                Some(border) => border.product(transpose, x, y, |y| stored.product(team, transpose, x, y))?,
                None => stored.product(team, transpose, x, y),
            },
            Body::Operator { plain, .. } if !transpose => plain(x, y)?,
            Body::Operator { transposed: Some(transposed), .. } => transposed(x, y)?,
            Body::Operator { .. } => fail!(Option, "this operator was created without apply_transpose"),
        }
        Ok(())
    }

    pub(crate) fn has_transpose(&self) -> bool {
        !matches!(self.body, Body::Operator { transposed: None, .. })
    }

    /// The entries; those of its own block, if this is one process's part.
    pub(crate) fn stored(&self) -> Option<&Stored> {
        match &self.body {
            Body::Cells(_, stored) | Body::Listed(_, stored) | Body::Probed(stored) => Some(stored),
            Body::Operator { .. } => None,
        }
    }

    pub(crate) fn placement(&self) -> &Placement {
        &self.placement
    }

    /// One of our rows, in the caller's words.
    pub(crate) fn place_of(&self, row: usize) -> String {
        let theirs = self.placement.their_index(row).unwrap_or(row);
        match &self.body {
            Body::Cells(map, _) => map.place(theirs),
            _ => position("row", theirs),
        }
    }

    pub(crate) fn typical_entry(&self) -> f64 {
        self.size
    }

    pub(crate) fn version(&self) -> &Version {
        &self.version
    }
}
