//! What a caller chooses, and the tuned constants of each part. `docs/preconditioners.md` has what the devices gain.

#[derive(Clone, Copy)]
pub struct Parameters {
    /// One of `smoother::NAMES`.
    pub smoother: &'static str,
    pub coarsenings: Coarsenings,
    /// The share of full upwinding that central differences get, if not the usual one.
    pub upwind: Option<f64>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { smoother: "dilu", coarsenings: Coarsenings::GridsFirst, upwind: None }
    }
}

impl Parameters {
    /// The size of the levels' blocks, if they have any.
    pub fn block(self) -> Option<usize> {
        if let Coarsenings::Cells(block) = self.coarsenings { Some(block) } else { None }
    }
}

/// Less upwinding keeps the matrix nearer to the host's, but lets DILU amplify errors along a streamline. Those are longer
/// on a larger grid, so the share is 1/2 up to 10^4 unknowns and 3/4 from 10^6.
pub fn usual_upwind(order: f64) -> f64 {
    (order.log10() / 8.0).clamp(0.5, 0.75)
}

#[derive(Clone, Copy)]
pub enum Coarsenings {
    /// Those that need a structured grid, and then aggregation.
    GridsFirst,
    Aggregation,
    Classical,
    /// Aggregation of whole cells, with so many unknowns each.
    Cells(usize),
}

/// How much of a hierarchy is chosen again when the matrix has new values. The coarse matrices are always recomputed.
#[derive(Clone, Copy, PartialEq)]
pub enum Renewal {
    /// Each level keeps its kind of coarsening, and its aggregates, while they suit the new values.
    AsNeeded,
    Everything,
}

/// The scaling of the matrix into the finest level.
pub mod finest {
    /// A row is decoupled if its couplings are below this share of its diagonal, as those of a pinned or blocked cell are.
    pub const DECOUPLED: f64 = 1e-9;
    /// A row sum below this share of the diagonal is rounding, and is taken as zero.
    pub const NO_SINK: f64 = 8.0 * f64::EPSILON;
    /// DILU is unstable on a row whose couplings add up to more than this many times its diagonal. Such a matrix is upwinded.
    pub const MOST_COUPLINGS: f64 = 2.0;
    /// A decoupled row is rescaled if its diagonal differs from the others' by more than this factor.
    pub const RANGE: f64 = 1e6;
}

/// The weights that undo a row scaling.
pub mod weights {
    /// Weights that vary by less than this do not slow the cycle. Those that vary by more would overflow single precision.
    pub const RANGE: std::ops::Range<f64> = 100.0..1e14;
    /// The relative misfit of w_i c_ij = w_j c_ji that is allowed.
    pub const FIT: f64 = 0.01;
    /// Cross terms make a wide stencil slightly nonsymmetric. There this misfit is allowed, and only couplings above the
    /// share `STRONG` of the diagonal are tested.
    pub const ROUGH_FIT: f64 = 4.0;
    pub const STRONG: f64 = 0.1;
    /// With convection, weights are sought if the columns' couplings exceed their diagonals by the second share on average.
    /// An excess below the first does not count.
    pub const EXCESS: f64 = 0.2;
    pub const MOST_EXCESS: f64 = 0.005;
    /// The symmetric Gauss-Seidel sweeps that find them.
    pub const SWEEPS: usize = 6;
}

/// Gauss-Seidel on the rows that have changed since the set-up.
pub mod local_smoothing {
    /// A row is swept if its diagonal has changed by this factor, relative to the typical change.
    pub const CHANGE: f64 = 1.5;
    /// With more than one such row in so many, the sweeps would cost more than they save.
    pub const DENSEST: usize = 10;
}

pub mod dilu {
    /// This share of the dropped fill's size is added to the pivots. Without it, DILU amplifies errors that oscillate across
    /// a weakly coupled axis.
    pub const DAMPING: f64 = 0.1;
    /// The triangular solves leave out the links. As in l1-Jacobi, this multiple of their size is added to the pivot, so
    /// that the smoother still converges.
    pub const LINK_WEIGHT: f64 = 1.5;
    /// The same for couplings with other processes. They come in whole faces, which need less.
    pub const INTERFACE_WEIGHT: f64 = 1.2;
    /// In the exchange between the sweeps, a coupling counts for no more than this many times its mirror c_ji. The rest is
    /// convection, which one exchange cannot carry downstream.
    pub const MOST_OVER_MIRROR: f64 = 1.5;
    /// With negative couplings, as finite elements have, DILU can diverge. It cannot if each pivot exceeds 2/3 of its
    /// diagonal entry. A pivot is kept above this share, or above `WRONG_SIGN_WEIGHT` times those couplings if that is less.
    pub const SAFE_SHARE: f64 = 0.72;
    pub const WRONG_SIGN_WEIGHT: f64 = 50.0;
}

/// Semi-coarsening of a structured grid.
pub mod boxes {
    /// Two planes of cells are not merged if the mean strength of their couplings is below this.
    pub const WEAK: f64 = 0.35;
    /// DILU nearly solves along a cell's only strong axis. So that axis is discounted by this factor in the measure of strength.
    pub const SINGLE_AXIS: f64 = 0.6;
    /// The resistance from the middle of a merged pair to its face, over that between its two cells. Theory gives 1/2; a
    /// little less keeps the coarse correction from overshooting.
    pub const HALF_PAIR: f64 = 0.46;
    /// Levels of so few cells no longer resolve the coefficients, and overshoot more easily.
    pub const SMALL_LEVEL: usize = 100;
    pub const HALF_PAIR_IF_SMALL: f64 = 0.36;
    /// A box has quality 1 on a uniform grid. Each one below `BAD` costs about a cycle, and so does a share `MOST_POOR` below
    /// `POOR`.
    pub const BAD: f32 = 0.03;
    pub const MOST_BAD: usize = 1;
    pub const POOR: f32 = 0.2;
    pub const MOST_POOR: f64 = 0.05;
    /// A second level with more cells than this, and more than a third of the first's, is expensive.
    pub const EXPENSIVE_LEVEL: usize = 4000;
}

/// Pairwise aggregation.
pub mod aggregates {
    /// The least quality of a pair. Among k equal neighbours the quality is 2/k, so rows longer than `SHORT_ROW` get the second.
    pub const LEAST_QUALITIES: [f32; 2] = [0.18, 0.135];
    pub const SHORT_ROW: f64 = 8.0;
    /// A later neighbour must be better than an earlier one by this factor. Uniform regions then give regular boxes.
    pub const PREFERENCE: f64 = 1.3;
    /// The most groups per unknown after each pass. If more are left, the pass is repeated with a lower bound on the quality.
    pub const MOST_GROUPS: [f64; 3] = [0.8, 0.55, 0.4];
    /// A row whose sink is this share of its diagonal is left to the smoother, and joins no aggregate.
    pub const DOMINANT: f64 = 0.8;
    /// The resistance from the middle of an aggregate to its face, times its conductance from end to end.
    pub const HALF_WAY: f64 = 0.7;
    /// No coarse coupling is rescaled below this factor. Above 1/2, over-correction cannot amplify an error.
    pub const LEAST_FACTOR: f64 = 0.52;
    /// Aggregates are chosen anew if the cohesion of more than one in `DRIFTED_ONE_IN` has changed by the factor `DRIFT`.
    pub const DRIFT: f32 = 1.18;
    pub const DRIFTED_ONE_IN: usize = 500;
    /// Threads aggregate slabs of at least so many rows, on the finest level and below it. Smaller ones cost cycles.
    pub const LEAST_SLABS: [usize; 2] = [200_000, 40_000];
    /// A group stays single if its best partner's quality is below this share of its couplings with other processes.
    pub const RIVALRY: f32 = 0.9;
    /// A neighbour counts if its coupling is this share of a group's mass. A group with two or fewer lies in a chain.
    pub const NEIGHBOR: f64 = 0.005;
}

/// Aggregation of cells with several unknowns.
pub mod cells {
    /// The factor on a coarse correction. Diffusion would take nearly 2, and convection and exchange within a cell 1.
    pub const OVER_CORRECTION: f64 = 1.4;
    /// A coupling is strong if it is this share of the largest of either cell.
    pub const THETA: f64 = 0.1;
    /// The smoother carries errors downstream, so the larger of a face's two couplings counts only by this share.
    pub const CONVECTION: f64 = 0.05;
}

/// Classical coarsening.
pub mod classical {
    /// A coupling is strong if it is this share of its row's largest.
    pub const THETA: f64 = 0.4;
    /// A weight of the interpolation is dropped if it is below this share of its row's largest.
    pub const TRUNCATION: f64 = 0.2;
    /// A level that would keep more than this share of its unknowns is the last.
    pub const MOST_KEPT: f64 = 0.9;
}

/// The seven-point operator for a wider stencil.
pub mod low_order {
    /// Aggregation does better if, in the share `MOST_OBLIQUE` of the rows, a coupling across an edge or a corner exceeds
    /// the share `OBLIQUE` of the diagonal.
    pub const OBLIQUE: f64 = 0.27;
    pub const MOST_OBLIQUE: f64 = 0.25;
    /// The most that a cell's seven-point couplings may add up to, over its diagonal. Trilinear elements give 9/4. Far more
    /// means that strong couplings pass the corners of a weak cell, as along a stepped wall.
    pub const STIFFEST: f64 = 3.5;
    /// The correction is enlarged by this share of that ratio's excess over 1.
    pub const OVER_CORRECTION: f64 = 0.1;
}

/// Coarse-grid agglomeration.
pub mod agglomeration {
    /// With fewer unknowns per process, a level's messages take longer than its arithmetic.
    pub const LEAST_SHARE: usize = 500;
    /// The processes that hand their rows to one: if a level is small, and if its strong couplings cross between processes.
    pub const SMALL_GROUP: usize = 8;
    pub const COUPLED_GROUP: usize = 2;
    /// A coarse level may keep the first share of the unknowns; or only the second, if more than `MOST_HELD_BACK` of its
    /// aggregates are small because their best partner is on another process.
    pub const MOST_KEPT: [f64; 2] = [0.8, 0.3];
    pub const MOST_HELD_BACK: f64 = 0.2;
}

/// The direct solver on the coarsest level.
pub mod coarse {
    /// So many unknowns are solved directly, however they are coupled.
    pub const MOST_DENSE: usize = 48;
    /// Up to `MOST_BANDED` are, if their number times the squared bandwidth is at most `MOST_WORK`.
    pub const MOST_BANDED: usize = 160;
    pub const MOST_WORK: usize = 16_400;
}

pub mod hierarchy {
    /// The W-cycle is used only where a level has this many times fewer unknowns than the one above, which bounds its cost.
    pub const W_CYCLE_RATIO: f64 = 2.5;
    /// A coarse level with more entries per row is smoothed in multicolour order, which fills the slices better.
    pub const LONG_ROW: usize = 9;
}
