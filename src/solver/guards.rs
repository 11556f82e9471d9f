//! `stop=auto`: what must hold beside |r| <= rtol |b| for x to be right. D is the sizes of A's rows.
//!
//! A guard that fails sets weights w >= 1, such that |w r| <= the target implies it, and the iteration goes on.

use crate::kernel::Work;
use crate::matrix::Stored;
use crate::method::{Space, Step};
use crate::mode::Mode;
use crate::solver::settings::Settings;
use crate::solver::system::System;

/// |D^-1 r| <= `SLACK` rtol |D^-1 b|.
const SLACK: f64 = 10.0;
/// With no tolerance named, |D^-1 r| <= `RESOLVED` |x - its mean|, and a changed system gains `IMPROVEMENT`.
const RESOLVED: f64 = 1e-6;
const IMPROVEMENT: f64 = 0.01;
/// Where the mean of D is `UNEVEN` times its harmonic mean, or was before the rows were divided, a small residual may
/// hide a large error. There |M^-1 r| <= `ERROR_SLACK` rtol |x|, or with no tolerance named, times |x - its mean|.
const UNEVEN: f64 = 1e3;
const ERROR_SLACK: f64 = 1e3;
/// Only a multigrid or exact factors show such an error. Under any other M, with no tolerance named, D^-1 r falls further by
/// the unevenness over the first number, and at most by the second.
const BLIND: [f64; 2] = [10.0, 1e3];
/// Rounding leaves less than this in |D^-1 r|, beside |x|.
const ROUNDING: f64 = 3.0 * f64::EPSILON;
/// Rounding may tilt the verdict once epsilon |D x| is this share of the target.
const DOUBTFUL: f64 = 0.01;

/// Norms: of D^-1 r, D^-1 b, x, x less its mean, and about that of |A| |x|.
struct Measures {
    residual: f64,
    rhs: f64,
    x: f64,
    variation: f64,
    terms: f64,
    unevenness: f64,
    may_hide_error: bool,
}

pub struct Guards<'a> {
    settings: &'a Settings,
    unknowns: f64,
    /// The tolerance, relative to |b|.
    relative: f64,
    /// What |D^-1 r| is to fall to, if it can.
    wish: f64,
    /// Whether b is A times a constant, once that has been asked.
    is_constant: Option<bool>,
    has_estimated_error: bool,
    /// Whether there has been an iteration with an M that is blind to smooth errors.
    is_blind: bool,
}

impl<'a> Guards<'a> {
    pub fn new(settings: &'a Settings, system: &System, unknowns: usize) -> Self {
        let relative = settings.rtol.max(system.stopping.floor / system.stopping.rhs_norm);
        Self {
            settings,
            unknowns: unknowns as f64,
            relative,
            wish: f64::INFINITY,
            is_constant: None,
            has_estimated_error: false,
            is_blind: false,
        }
    }

    /// Whether a residual of this norm is so near the target that the guards may decide.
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
        // Counted from one of its values, an offset does not swamp the variation of x.
        let origin = if system.is_distributed() { 0.0 } else { x[x.len() / 2] };
        let sums = system.team.sums([sizes, r, system.b, x], move |[size, r, b, x]| {
            let (size, is_counted) = ((unit * size).abs(), f64::from(x != 0.0));
            let (inverse, apart) = (1.0 / size, is_counted * (x - origin));
            let (r, b) = (r * inverse, b * inverse);
            [r * r, b * b, x * x, (size * x) * (size * x), size, inverse, is_counted, apart, apart * apart]
        });
        let own = std::array::from_fn(|at| sums.get(at).copied().unwrap_or(system.hides_unevenness().into()));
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

    /// What |D^-1 r| must fall to.
    fn required(&self, found: &Measures) -> f64 {
        (SLACK * self.relative * found.rhs).max(ROUNDING * found.x)
    }

    /// What |D^-1 r| is to fall to, as far as `found` shows.
    fn wanted(&self, found: &Measures, resolves: bool) -> f64 {
        let resolved = if resolves { RESOLVED * found.variation } else { f64::INFINITY };
        let further = if self.is_blind { (found.unevenness / BLIND[0]).clamp(1.0, BLIND[1]) } else { 1.0 };
        (self.required(found).min(resolved) / further).min(self.wish).max(ROUNDING * found.x)
    }

    /// Whether x passes the guards. If not, r and its norm are brought up to date with the weights that this has set.
    /// `is_stale` says that x is the answer to another system.
    pub async fn settle(
        &mut self,
        system: &mut System<'_>,
        x: &[f64],
        r: &mut [f64],
        norm: &mut f64,
        is_stale: bool,
    ) -> Step<bool> {
        // New weights and compensated arithmetic may each change what the residual is taken to be.
        for look in 0..3 {
            if self.pass(system, x, r, (is_stale && look == 0).then_some(*norm)).await? {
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
        let is_ours = !self.settings.names_tolerance();
        self.is_blind = is_ours && system.stopping.iterations > 0 && !system.sees_smooth_errors();
        // On a grid the diagonal most often settles it. Several processes must all go the same way, grids or not.
        if let Some(a) = system.explicit().filter(|_| stale.is_none()) {
            let found = match a.stored().and_then(Stored::stencil) {
                Some(a) => Some(self.measure(system, &a.center, system.unit(), x, r).await?),
                None if a.border().is_some() => {
                    let sizes = system.row_sizes()?.expect("all processes have their entries");
                    Some(self.measure(system, &sizes, 1.0, x, r).await?)
                }
                None => None,
            };
            if let Some(found) = found
                && found.residual <= self.wanted(&found, is_ours)
                && !found.may_hide_error
                && !found.unevenness.is_nan()
            {
                return Ok(!self.doubt_arithmetic(system, &found));
            }
        }
        let sizes = match system.row_sizes()? {
            Some(sizes) => sizes,
            None if is_ours => even_sizes(system, x).await?,
            None => return Ok(true),
        };
        let found = self.measure(system, &sizes, 1.0, x, r).await?;
        // In a closed region, what rounding leaves in the large rows has to leave through the small ones.
        if stale.is_some_and(|norm| system.balance.is_none() || norm > ROUNDING * found.terms) {
            self.wish = IMPROVEMENT * found.residual;
        }
        let has_offset = is_ours && found.variation < 0.1 * found.x;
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
                self.wish = 0.1 * found.residual / excess;
                wanted = wanted.min(self.wanted(&found, false));
            }
        }
        if found.residual > wanted && wanted > 0.0 {
            system.weigh(sizes, wanted).await?;
            return Ok(false);
        }
        Ok(!self.doubt_arithmetic(system, &found))
    }

    /// Has residuals computed in compensated arithmetic from now on, if rounding could tilt the verdict.
    fn doubt_arithmetic(&self, system: &mut System, found: &Measures) -> bool {
        let is_doubtful = f64::EPSILON * system.norm_ratio * found.terms > DOUBTFUL * system.stopping.target;
        let has_entries = system.explicit().is_some() && system.copy.is_none();
        is_doubtful && has_entries && !std::mem::replace(&mut system.is_compensated, true)
    }

    /// |D^-1 r| over what it must fall to.
    pub async fn shortfall(&self, system: &mut System<'_>, x: &[f64], r: &[f64]) -> Step<f64> {
        let Some(sizes) = system.row_sizes()? else { return Ok(0.0) };
        let found = self.measure(system, &sizes, 1.0, x, r).await?;
        Ok(found.residual / self.required(&found))
    }
}

/// With no entries to look at, all rows are taken to have the size |b|/|x|.
async fn even_sizes(system: &mut System<'_>, x: &[f64]) -> Step<Work> {
    let (size, mut sizes) =
        (system.dot(system.b, system.b).await? / system.dot(x, x).await?, system.pool.take()?);
    sizes.fill(size.sqrt());
    Ok(sizes)
}
