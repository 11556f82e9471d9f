//! Recovering the entries of a sparse operator from its products, with no help from the host.
//!
//! A few columns suggest a structure (`sketch`). The entries of that structure come from one product for each colour of
//! its columns (`grid`, `diagonals`). A product with a random vector shows the rows that it does not explain (`check`), and
//! those are found without any assumption (`peeling`). Once the pattern is known, `colouring` gives new values.

mod check;
mod colouring;
mod diagonals;
mod grid;
mod listing;
mod peeling;
mod sketch;

pub use check::TestProduct;
pub use sketch::Sketch;

use super::Matrix;
use crate::error::{Error, Status};
use crate::kernel::{Pool, Rows, Team, collected};
use listing::Listing;
use sketch::Structure;
use std::fmt::{self, Display, Formatter};

/// A guessed structure is extended at most so often: once for each periodic axis.
const MOST_EXTENSIONS: usize = 3;

/// Why the entries were not recovered.
#[derive(Clone, Debug)]
pub enum Obstacle {
    Dense,
    Nonlinear,
    NotFinite,
    /// The allowed number of products is too small.
    Products,
    Memory(Error),
    /// The caller has ended the solve.
    Interrupted,
}

impl Obstacle {
    /// The word for it in the statistics.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Dense => "dense",
            Self::Nonlinear => "nonlinear",
            Self::NotFinite => "not-finite",
            Self::Products => "maxiter",
            Self::Memory(_) => "memory",
            Self::Interrupted => "none",
        }
    }
}

impl Display for Obstacle {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Dense => f.write_str("the operator is dense"),
            Self::Nonlinear => f.write_str("the operator is not linear enough"),
            Self::NotFinite => f.write_str("a product held NaN or infinity"),
            Self::Products => f.write_str("maxiter leaves no room for it"),
            Self::Memory(error) => error.fmt(f),
            Self::Interrupted => f.write_str("the solve was ended"),
        }
    }
}

impl From<Error> for Obstacle {
    fn from(error: Error) -> Self {
        if error.status() == Status::NotFinite { Self::NotFinite } else { Self::Memory(error) }
    }
}

pub type Probed<T = ()> = Result<T, Obstacle>;

/// An operator, and the resources for probing it.
pub trait Operator {
    /// y = A x.
    async fn apply(&mut self, x: &[f64], y: &mut [f64]) -> Probed;
    fn team(&self) -> &Team;
    /// Vectors of the operator's order.
    fn pool(&self) -> &Pool;
    /// Fails if probing may not take so many bytes.
    fn check_memory(&self, bytes: usize) -> Probed;
}

/// A stored copy of an operator.
pub struct Recovered {
    pub matrix: Matrix,
    /// None for a box, whose pattern and colours follow from its shape.
    listing: Option<Listing>,
}

impl Recovered {
    /// `test` is a product of the operator as it is now.
    pub async fn new(operator: &mut impl Operator, mut sketch: Sketch, test: &TestProduct) -> Probed<Self> {
        let n = operator.pool().vector_len();
        let (mut known, mut wrong) = (Rows::new(n), None);
        for extension in 0..=MOST_EXTENSIONS {
            let rows = match sketch.structure() {
                Structure::Grid(shape) => {
                    let mut matrix = grid::allocate(operator, shape)?;
                    grid::probe(operator, &mut matrix).await?;
                    if test.agrees_with(operator, &matrix, &[])? {
                        return Ok(Self { matrix, listing: None });
                    }
                    matrix.entries().to_rows()?
                }
                Structure::Diagonals { offsets, period } => {
                    diagonals::probe(operator, &offsets, period).await?
                }
                Structure::Irregular => break,
            };
            let wrong = wrong.insert(test.wrong_rows(operator, &rows)?);
            known = rows;
            if extension == MOST_EXTENSIONS || !sketch.extend(operator, wrong).await? {
                break;
            }
        }
        let wrong = wrong.map_or_else(|| collected(0..n as u32), Ok)?;
        let (rows, unresolved) =
            peeling::correct(operator, known, &wrong, sketch.longest_column(), test).await?;
        let (listing, matrix) = Listing::new(rows, unresolved, test.is_symmetric)?;
        Ok(Self { matrix, listing: Some(listing) })
    }

    /// Rows with too many entries to be found. The copy has only an estimate of their diagonal entries.
    pub fn unresolved(&self) -> &[u32] {
        self.listing.as_ref().map_or(&[], |listing| &listing.unresolved)
    }

    /// How many products new values cost.
    pub fn colours(&mut self) -> Probed<usize> {
        match &mut self.listing {
            Some(listing) => listing.colours(),
            None => Ok(grid::colours(&self.matrix)),
        }
    }

    /// The same, once that has been asked.
    pub fn known_colours(&self) -> usize {
        self.listing.as_ref().map_or_else(|| grid::colours(&self.matrix), Listing::known_colours)
    }

    /// Probes the known pattern for new values. Returns false if the pattern has changed; the copy is then useless.
    pub async fn refresh(&mut self, operator: &mut impl Operator, test: &TestProduct) -> Probed<bool> {
        match &mut self.listing {
            Some(listing) => listing.refresh(operator, &mut self.matrix).await?,
            None => grid::probe(operator, &mut self.matrix).await?,
        }
        test.agrees_with(operator, &self.matrix, self.unresolved())
    }

    /// Whether the operator has changed so little that the copy may still precondition it. This takes one product.
    pub async fn is_close(&self, operator: &mut impl Operator, test: &TestProduct) -> Probed<bool> {
        let is_close = test.is_close_to(operator, &self.matrix, self.unresolved())?;
        Ok(is_close && check::has_close_row_sums(operator, &self.matrix, self.unresolved()).await?)
    }

    /// The entries that the copy has room for.
    pub fn entry_count(&self) -> usize {
        self.listing.as_ref().map_or_else(|| grid::entry_count(&self.matrix), Listing::entry_count)
    }
}

impl Display for Recovered {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} entries in {} rows", self.entry_count(), self.matrix.order())?;
        if let Some([n1, n2, n3]) = self.matrix.grid() {
            write!(f, ", on a box of {n1}x{n2}x{n3} cells")?;
        }
        match self.unresolved().len() {
            0 => Ok(()),
            count => write!(f, ", but for {count} rows that have too many"),
        }
    }
}

impl Matrix {
    fn entries(&self) -> &super::Stored {
        self.stored().expect("a copy is stored")
    }
}
