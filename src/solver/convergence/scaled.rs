//! The scaled tests of `stop=auto`. With badly scaled rows, |r| <= rtol |b| can hold while x is wrong in the small rows.
//!
//! With D the diagonal matrix of the rows' sizes, these tests bound |D^-1 r|, and in some cases the error estimate |M^-1 r|.
//! One that fails sets row weights w >= 1 such that |W r| <= the target implies it, and the iteration goes on in that norm.

use crate::kernel::Work;
use crate::matrix::Stored;
use crate::method::{Space, Step};
use crate::mode::Mode;
use crate::solver::settings::Settings;
use crate::solver::system::System;

/// Always: |D^-1 r| <= `SLACK` rtol |D^-1 b|.
const SLACK: f64 = 10.0;
/// If the caller has named no tolerance: |D^-1 r| <= `RESOLVED` |x - mean(x)|, so that an offset in x hides nothing.
const RESOLVED: f64 = 1e-6;
/// Likewise, the solution of an earlier system is accepted only after |D^-1 r| has fallen by this factor.
const IMPROVEMENT: f64 = 0.01;
/// The unevenness of the rows is the mean of D over its harmonic mean. Above `UNEVEN`, or if the host has divided such rows,
/// the error estimate must pass too: |M^-1 r| <= `ERROR_SLACK` rtol |x|.
const UNEVEN: f64 = 1e3;
const ERROR_SLACK: f64 = 1e3;
/// That estimate fails if M does not resolve smooth errors. With no tolerance named, the bound on |D^-1 r| is then divided by
/// the unevenness over the first number, and at most by the second.
const WITHOUT_ESTIMATE: [f64; 2] = [10.0, 1e3];
/// No bound on |D^-1 r| is set below this multiple of |x|, which is what rounding leaves.
const ROUNDING: f64 = 3.0 * f64::EPSILON;
/// Once epsilon |D x| is this share of the target, rounding in b - A x could change the result of a test.
const DOUBTFUL: f64 = 0.01;

/// The norms of D^-1 r, D^-1 b, x, x - mean(x), and about that of |A| |x|.
struct Measures {
    residual: f64,
    rhs: f64,
    x: f64,
    variation: f64,
    terms: f64,
    unevenness: f64,
    may_hide_error: bool,
}

pub struct ScaledTests<'a> {
    settings: &'a Settings,
    unknowns: f64,
    /// The tolerance, relative to |b|.
    relative: f64,
    /// A lower target for |D^-1 r|, which the second or third test has set.
    tightened: f64,
    /// Whether b is A times a constant, once that has been asked.
    is_constant: Option<bool>,
    has_estimated_error: bool,
    /// Whether there has been an iteration with an M that does not resolve smooth errors.
    lacks_estimate: bool,
}

impl<'a> ScaledTests<'a> {
    pub fn new(settings: &'a Settings, system: &System, unknowns: usize) -> Self {
        let relative = settings.rtol.max(system.stopping.floor / system.stopping.rhs_norm);
        Self {
            settings,
            unknowns: unknowns as f64,
            relative,
            tightened: f64::INFINITY,
            is_constant: None,
            has_estimated_error: false,
            lacks_estimate: false,
        }
    }

    /// Whether a residual of this norm is so near the target that these tests may decide.
    pub fn may_decide(system: &System, norm: f64) -> bool {
        IMPROVEMENT * norm <= system.stopping.target
    }

    async fn measure(
        &self,
        system: &mut System<'_>,
        sizes: &[f64],
        unit: f64,
        x: &[f64],
        r: &[f64],
    ) -> Step<Measures> {
        // The variation is summed from one of the values of x, so that a large offset does not cancel.
        let origin = if system.is_distributed() { 0.0 } else { x[x.len() / 2] };
        let sums = system.team.sums([sizes, r, system.b, x], move |[size, r, b, x]| {
            let (size, is_counted) = ((unit * size).abs(), f64::from(x != 0.0));
            let (inverse, apart) = (1.0 / size, is_counted * (x - origin));
            let (r, b) = (r * inverse, b * inverse);
            [r * r, b * b, x * x, (size * x) * (size * x), size, inverse, is_counted, apart, apart * apart]
        });
        let own = std::array::from_fn(|at| {
            sums.get(at).copied().unwrap_or(system.preconditioner.undoes_row_scaling().into())
        });
        let [r_r, b_b, x_x, terms, size, inverse, count, apart, squares, hiding] = system.summed(own).await?;
        let (x, mean_size) = (x_x.sqrt(), size / self.unknowns);
        let unevenness = mean_size * inverse / self.unknowns;
        Ok(Measures {
            residual: r_r.sqrt(),
            rhs: b_b.sqrt(),
            x,
            variation: (squares - apart * apart / count).max(0.0).sqrt(),
            terms: terms.sqrt().max(mean_size * x),
            unevenness,
            may_hide_error: unevenness > UNEVEN || hiding > 0.0,
        })
    }

    /// Whether b = c A 1. Such a solution has no variation to resolve.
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

    /// The bound on |D^-1 r| that must be met for convergence.
    fn required(&self, found: &Measures) -> f64 {
        (SLACK * self.relative * found.rhs).max(ROUNDING * found.x)
    }

    /// The bound that the iteration aims for. With `resolves` it includes the test against the variation of x.
    fn wanted(&self, found: &Measures, resolves: bool) -> f64 {
        let resolved = if resolves { RESOLVED * found.variation } else { f64::INFINITY };
        let further = if self.lacks_estimate {
            (found.unevenness / WITHOUT_ESTIMATE[0]).clamp(1.0, WITHOUT_ESTIMATE[1])
        } else {
            1.0
        };
        (self.required(found).min(resolved) / further).min(self.tightened).max(ROUNDING * found.x)
    }

    /// Whether x passes. If not, r and its norm are brought up to date with the weights that the tests have set.
    /// `is_stale` says that x is the answer to another system.
    pub async fn accept(
        &mut self,
        system: &mut System<'_>,
        x: &[f64],
        r: &mut [f64],
        norm: &mut f64,
        is_stale: bool,
    ) -> Step<bool> {
        // New weights and compensated arithmetic may each change what the residual is taken to be.
        for round in 0..3 {
            if self.pass(system, x, r, (is_stale && round == 0).then_some(*norm)).await? {
                break;
            }
            *norm = system.residual(x, r).await?;
            if norm.is_nan() || *norm > system.stopping.target {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `stale` is the norm of r, if x is the answer to another system.
    async fn pass(
        &mut self,
        system: &mut System<'_>,
        x: &[f64],
        r: &[f64],
        stale: Option<f64>,
    ) -> Step<bool> {
        let has_default_tolerance = !self.settings.names_tolerance();
        self.lacks_estimate =
            has_default_tolerance && system.stopping.iterations > 0 && !system.resolves_smooth_errors();
        // On a grid the stored diagonal serves as D for a quick acceptance. All processes must take part in its sum.
        if let Some(a) = system.operator.explicit().filter(|_| stale.is_none()) {
            let found = match a.stored().and_then(Stored::stencil) {
                Some(a) => Some(self.measure(system, &a.center, system.scaling.on_entries(), x, r).await?),
                None if a.is_distributed() => {
                    let sizes = system.row_sizes()?.expect("all processes have their entries");
                    Some(self.measure(system, &sizes, 1.0, x, r).await?)
                }
                None => None,
            };
            if let Some(found) = found
                && found.residual <= self.wanted(&found, has_default_tolerance)
                && !found.may_hide_error
                && !found.unevenness.is_nan()
            {
                return Ok(!self.starts_compensating(system, &found));
            }
        }
        let sizes = match system.row_sizes()? {
            Some(sizes) => sizes,
            None if has_default_tolerance => even_sizes(system, x).await?,
            None => return Ok(true),
        };
        let found = self.measure(system, &sizes, 1.0, x, r).await?;
        // In a closed region, the rounding of the large rows limits how far the small rows' residual can fall.
        if stale.is_some_and(|norm| system.floating.is_none() || norm > ROUNDING * found.terms) {
            self.tightened = IMPROVEMENT * found.residual;
        }
        let has_offset = has_default_tolerance && found.variation < 0.1 * found.x;
        let resolves = has_offset && !self.solution_is_constant(system, &sizes).await?;
        let mut wanted = self.wanted(&found, resolves);
        if found.residual <= wanted
            && found.may_hide_error
            && system.is_preconditioned()
            && !self.has_estimated_error
        {
            let mut error = system.pool.take()?;
            system.plain_precondition(Mode::Whole, r, &mut error).await?;
            let excess = system.dot(&error, &error).await?.sqrt()
                / (ERROR_SLACK * self.relative * if resolves { found.variation } else { found.x });
            self.has_estimated_error = excess.is_nan() || excess <= 1.0;
            if !self.has_estimated_error {
                self.tightened = 0.1 * found.residual / excess;
                wanted = wanted.min(self.wanted(&found, false));
            }
        }
        if found.residual > wanted && wanted > 0.0 {
            system.weigh(sizes, wanted).await?;
            return Ok(false);
        }
        Ok(!self.starts_compensating(system, &found))
    }

    /// Has residuals computed in compensated arithmetic from now on, if rounding could change the result. Returns whether that is new.
    fn starts_compensating(&self, system: &mut System, found: &Measures) -> bool {
        let is_doubtful = f64::EPSILON * system.norm.ratio * found.terms > DOUBTFUL * system.stopping.target;
        let has_entries = system.operator.explicit().is_some() && system.operator.copy().is_none();
        is_doubtful && has_entries && !std::mem::replace(&mut system.norm.is_compensated, true)
    }

    /// |D^-1 r| over what it must fall to.
    pub async fn shortfall(&self, system: &mut System<'_>, x: &[f64], r: &[f64]) -> Step<f64> {
        let Some(sizes) = system.row_sizes()? else { return Ok(0.0) };
        let found = self.measure(system, &sizes, 1.0, x, r).await?;
        Ok(found.residual / self.required(&found))
    }
}

/// With no entries to round at, all rows are taken to have the size |b|/|x|.
async fn even_sizes(system: &mut System<'_>, x: &[f64]) -> Step<Work> {
    let (size, mut sizes) =
        (system.dot(system.b, system.b).await? / system.dot(x, x).await?, system.pool.take()?);
    sizes.fill(size.sqrt());
    Ok(sizes)
}
