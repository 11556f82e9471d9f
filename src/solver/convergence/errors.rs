//! The two tests of `stop=auto`. |r| <= rtol |b| can hold while x is wrong in small rows, in a small field, or beside an offset.
//!
//! With each field of x in units of its own size, and D the largest magnitude in each row:
//!
//! 1. backward error: |D^-1 r| <= 10 rtol |D^-1 b|;
//! 2. forward error, in each field: |e| <= c rtol |x - mean(x)|, where e is the larger of M^-1 r and D^-1 r.
//!
//! With a multigrid or exact factors e is near the error, and c = 1000. Any other M misses smooth errors, the more so the more the
//! coefficients jump. Then c = min(100, 10000 / u), where u is the mean of D over its harmonic mean.
//!
//! A test that fails sets row weights w >= 1 such that |W r| <= the target implies a smaller |D^-1 r|, and the iteration goes on
//! in that norm.

use super::measures::{FieldSize, Measures};
use super::units::{KnownFields, Units};
use crate::kernel::Work;
use crate::matrix::{Fields, Stored};
use crate::method::{Space, Step};
use crate::mode::Mode;
use crate::solver::system::System;

/// The two tests allow these multiples of the tolerance. With less, well-scaled systems would take extra iterations.
const BACKWARD: f64 = 10.0;
/// The second number is for an M that sees smooth errors too.
const FORWARD: [f64; 2] = [100.0, 1000.0];
/// u counts within this range. Beyond it the bound would be near rounding.
const UNEVEN: [f64; 2] = [100.0, 1e7];
/// An estimate from the method's latest solve must pass by this factor, and a failed test aims this much lower than it needs.
const MARGIN: f64 = 10.0;
/// Beyond this u, |r| is that of a few large rows, and says nothing of how the error has fallen since that solve.
const FEW_ROWS: f64 = 1e4;
/// No bound on |D^-1 r| is set below this multiple of |x|, which is what rounding leaves.
const ROUNDING: f64 = 3.0 * f64::EPSILON;
/// An error that exceeds its bound by this factor is refined below that, and is a failure if it stays.
const LARGE_EXCESS: f64 = 100.0;
/// Once epsilon |D x| is this share of the target, rounding in b - A x could change the result of a test.
const DOUBTFUL: f64 = 0.01;

pub struct ErrorTests<'a> {
    fields: &'a mut KnownFields,
    unknowns: f64,
    /// The tolerance, relative to |b|.
    tolerance: f64,
    /// Whether b is A times a constant, once that has been asked.
    is_constant: Option<bool>,
    /// Whether this solve has found several fields.
    has_fields: bool,
    /// Whether x is the last solve's answer to the same system, so that M^-1 r has been judged already.
    pub has_passed_before: bool,
}

/// What the tests have found of an x.
struct Finding {
    /// D, in the units of b over those of the measures' x.
    sizes: Option<Work>,
    measures: Measures,
    /// The largest error of a field, over its bound.
    excess: f64,
}

impl<'a> ErrorTests<'a> {
    pub fn new(fields: &'a mut KnownFields, system: &System, rtol: f64, unknowns: usize) -> Self {
        let tolerance = rtol.max(system.stopping.floor / system.stopping.rhs_norm);
        Self {
            fields,
            unknowns: unknowns as f64,
            tolerance,
            is_constant: None,
            has_fields: false,
            has_passed_before: false,
        }
    }

    /// Whether x passes. If not, r and its norm are brought up to date with the weights that the tests have set.
    pub async fn accept(
        &mut self,
        system: &mut System<'_>,
        x: &[f64],
        r: &mut [f64],
        norm: &mut f64,
    ) -> Step<bool> {
        // New weights and compensated arithmetic may each change what the residual is taken to be.
        for _ in 0..3 {
            let Some(found) = self.examine(system, x, r).await? else { break };
            let (residual, floor) = (found.measures.residual, ROUNDING * found.measures.x.norm);
            let wanted = self.wanted(&found);
            // Below the floor the residual shows no progress, but iterative refinement still removes a large error.
            let m = &system.preconditioner;
            let refines = wanted < floor && found.excess > LARGE_EXCESS && (m.is_exact() || m.is_multigrid());
            let is_new = (refines || is_doubtful(system, &found.measures)) && system.start_compensating();
            system.stopping.is_refining = refines && system.norm.is_compensated();
            let wanted = if system.stopping.is_refining { wanted } else { wanted.max(floor) };
            match found.sizes.filter(|_| residual > wanted && wanted > 0.0) {
                Some(sizes) => system.weigh(sizes, wanted).await?,
                None if is_new => {}
                None => break,
            }
            *norm = system.residual(x, r).await?;
            if norm.is_nan() || *norm > system.stopping.target {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// By what factor an x that the iteration could not improve misses the first test, or the second against its own norm.
    pub async fn shortfall(&mut self, system: &mut System<'_>, x: &[f64], r: &[f64]) -> Step<f64> {
        let Some(Finding { measures, .. }) = self.examine(system, x, r).await? else { return Ok(0.0) };
        let forward =
            system.statistics.forward_error / (LARGE_EXCESS * FORWARD[1] * self.tolerance).max(ROUNDING);
        // Unstable incomplete factors can overestimate the error by any amount.
        let forward = if system.preconditioner.is_exact() || system.preconditioner.is_multigrid() {
            forward
        } else {
            0.0
        };
        Ok(forward.max(measures.residual / self.backward_bound(&measures)))
    }

    fn backward_bound(&self, measures: &Measures) -> f64 {
        (BACKWARD * self.tolerance * measures.rhs).max(ROUNDING * measures.x.norm)
    }

    /// c rtol. A multigrid does not see the errors of `interwoven` fields, whose units mislead its coarsening.
    fn forward_factor(&self, system: &System, measures: &Measures, interwoven: bool) -> f64 {
        let m = &system.preconditioner;
        match self.has_passed_before || m.is_exact() || m.is_multigrid() && !interwoven {
            true => self.tolerance * FORWARD[1],
            false => {
                self.tolerance * FORWARD[0] * UNEVEN[0] / measures.unevenness.clamp(UNEVEN[0], UNEVEN[1])
            }
        }
    }

    /// Whether some rows are not solved on their own scales. Only then is it worth looking for fields.
    fn is_unresolved(&self, measures: &Measures) -> bool {
        measures.componentwise > FORWARD[0] * self.tolerance
    }

    /// None if there is one field, or no sign of more.
    fn fields_of(&mut self, system: &System, measures: &Measures) -> Step<Option<&Fields>> {
        match system.operator.explicit() {
            Some(a)
                if self.has_fields || self.fields.are_interwoven_in(a) || self.is_unresolved(measures) =>
            {
                let fields = self.fields.of(a)?;
                self.has_fields = fields.count() > 1;
                Ok(self.has_fields.then_some(fields))
            }
            _ => Ok(None),
        }
    }

    /// The bound on |D^-1 r| that should satisfy both tests.
    fn wanted(&self, Finding { measures, excess, .. }: &Finding) -> f64 {
        let forward = if *excess > 1.0 { measures.residual / (MARGIN * excess) } else { f64::INFINITY };
        // One round asks for no more digits than the tolerance has, as x may still be too wrong to set a scale.
        let forward = forward.max(self.tolerance * measures.residual);
        self.backward_bound(measures).min(forward)
    }

    /// Applies both tests, and enters the errors in the statistics. None if the sizes of the rows are not known.
    async fn examine(&mut self, system: &mut System<'_>, x: &[f64], r: &[f64]) -> Step<Option<Finding>> {
        // On a grid the stored diagonal serves as D for a quick acceptance.
        let grid = system.operator.stored().and_then(Stored::stencil);
        if let Some(a) = grid.filter(|_| system.norm.weights().is_none()) {
            let diagonal = (&a.center[..], system.scaling.on_entries());
            let measures = Measures::new(system, diagonal, x, r, self.unknowns).await?;
            if measures.residual <= self.backward_bound(&measures)
                && self.fields_of(system, &measures)?.is_none()
                && self.passes_cheaply(system, &measures)
            {
                return Ok(Some(Finding { sizes: None, measures, excess: 0.0 }));
            }
        }
        let Some(sizes) = system.row_sizes()? else { return Ok(None) };
        let (measures, unknowns) =
            (Measures::new(system, (&sizes, 1.0), x, r, self.unknowns).await?, self.unknowns);
        if self.is_unresolved(&measures) {
            system.ask_for_entries().await?;
        }
        if let Some(fields) = self.fields_of(system, &measures)? {
            let interwoven = fields.are_interwoven;
            let (units, mut sizes) = (Units::new(system, fields, x, r).await?, sizes);
            let measures = units.measure(system, &mut sizes, x, r, unknowns).await?;
            let solved = solve_for_error(system, r).await?;
            let errors = units.errors(system, &sizes, r, solved.as_deref()).await?;
            let excess =
                report(system, &measures, &errors, self.forward_factor(system, &measures, interwoven));
            return Ok(Some(Finding { sizes: Some(sizes), measures, excess }));
        }
        if self.passes_cheaply(system, &measures) {
            return Ok(Some(Finding { sizes: Some(sizes), measures, excess: 0.0 }));
        }
        let error = match solve_for_error(system, r).await? {
            Some(solved) => system.dot(&solved, &solved).await?.sqrt().max(measures.residual),
            None => measures.residual,
        };
        let bound = self.forward_factor(system, &measures, false);
        let mut excess = report(system, &measures, &[(error, measures.x)], bound);
        if excess > 1.0
            && measures.x.variation < 0.1 * measures.x.norm
            && self.solution_is_constant(system, &sizes).await?
        {
            excess = error / (bound * measures.x.norm);
        }
        Ok(Some(Finding { sizes: Some(sizes), measures, excess }))
    }

    /// The second test without a further solve: |M^-1 r| / |r| is taken to be what it was in the method's latest solve.
    fn passes_cheaply(&self, system: &mut System, measures: &Measures) -> bool {
        let (error, bound) =
            (measures.estimate.max(measures.residual), self.forward_factor(system, measures, false));
        system.norm.weights().is_none()
            && measures.unevenness <= FEW_ROWS
            && system.preconditioner.estimates_errors()
            && MARGIN * measures.estimate <= bound * measures.x.variation
            && report(system, measures, &[(error, measures.x)], bound) <= 1.0
    }

    /// Whether b = c A 1. Such a solution has no variation, so its error is compared with its norm.
    async fn solution_is_constant(&mut self, system: &mut System<'_>, sizes: &[f64]) -> Step<bool> {
        if self.is_constant.is_none() {
            let [mut ones, mut image] = system.pool.take_several()?;
            ones.fill(1.0);
            system.clear_gaps(&mut ones);
            system.plain_product(false, &ones, &mut image).await?;
            let sums = system.team.sums([sizes, system.b, &image], |[size, b, image]| {
                [(b / size) * (image / size), (image / size) * (image / size)]
            });
            let c = system.summed(sums).await.map(|[along, square]| along / square)?;
            let sums = system
                .team
                .sums([sizes, system.b, &image], move |[size, b, image]| [((b - c * image) / size).powi(2)]);
            let [left] = system.summed(sums).await?;
            self.is_constant = Some(left.sqrt() <= 10.0 * ROUNDING * c.abs() * self.unknowns.sqrt());
        }
        Ok(self.is_constant == Some(true))
    }
}

/// M^-1 r, if that estimates the error. The means of floating regions are no error.
async fn solve_for_error(system: &mut System<'_>, r: &[f64]) -> Step<Option<Work>> {
    if !system.preconditioner.estimates_errors() {
        return Ok(None);
    }
    let mut error = system.pool.take()?;
    system.plain_precondition(Mode::Whole, r, &mut error).await?;
    if let Some(floating) = system.floating {
        floating.remove_means(system, &mut error).await?;
    }
    Ok(Some(error))
}

/// Enters the errors in the statistics. Returns the largest of a field's error over `bound` times its variation.
fn report(system: &mut System, measures: &Measures, errors: &[(f64, FieldSize)], bound: f64) -> f64 {
    let largest = |size: &dyn Fn(&FieldSize) -> f64| {
        errors.iter().map(|(error, x)| error / size(x)).fold(0.0, f64::max)
    };
    system.statistics.backward_error = (measures.residual / (measures.x.norm + measures.rhs)).max(0.0);
    system.statistics.forward_error = largest(&|x| x.norm).min(f64::MAX);
    largest(&|x| (bound * x.variation).max(ROUNDING * x.norm))
}

/// Whether rounding in b - A x could change the result of a test.
fn is_doubtful(system: &System, measures: &Measures) -> bool {
    f64::EPSILON * system.norm.ratio * measures.terms > DOUBTFUL * system.stopping.target
}
