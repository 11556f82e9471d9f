//! The solver: one driver for every method and every way of calling, and the state that it keeps.
//!
//! A call goes from `Solver` here to `driver`, which checks it and plans the `choice`s; to `solve`, which reads from top to
//! bottom; and to `attempts`, the loop that runs methods on a `system` until `convergence` is satisfied.

mod attempts;
mod choice;
mod convergence;
mod driver;
mod gram;
mod guess;
mod iterate;
mod nullspace;
mod operator;
mod preconditioner;
mod red_black;
mod reuse;
mod reverse;
mod settings;
mod sizes;
mod solve;
mod spectrum;
mod state;
mod statistics;
mod survey;
mod system;

pub use preconditioner::Preconditioner;
pub use reverse::{Exchange, Request};
pub use settings::SOLVER_KEYS;
pub use statistics::Statistics;
pub use system::{Monitor, Sum, Test};

use crate::error::{Error, Result, Status, fail};
use crate::kernel::{Pool, Real, filled};
use crate::matrix::{Matrix, Placement, Stored, check_order};
use crate::method::Halt;
use driver::Driver;
use operator::Diagonal;
use red_black::Reduction;
use reverse::Suspended;
use settings::{Nullspace, Settings};
use solve::Outcome;
use state::Retained;
use std::task::{Context, Poll, Waker};
use survey::Survey;
use system::{Input, Operand};

/// Options, work space, and what is remembered from one solve to the next.
///
/// Keep one for each equation of a transient: it starts each step from the ones before.
pub struct Solver {
    /// Exactly one of the two is there.
    driver: Option<Box<Driver>>,
    suspended: Option<Reverse>,
    reduction: Reduction,
}

/// A reverse-communication solve, which owns the driver until it ends.
struct Reverse {
    order: usize,
    solve: Suspended<(Box<Driver>, Outcome)>,
}

impl Reverse {
    /// Whether the solve has already ended in an error.
    fn has_failed(&self) -> bool {
        let status = self.solve.finished().map(|(_, outcome)| &outcome.status);
        matches!(status, Some(Err(error)) if !error.status().has_iterate())
    }
}

/// The end of a solve, not yet written to the caller's x. This is what lets b and x be one array.
pub(crate) struct Answer(Outcome);

impl Answer {
    pub fn has_x(&self) -> bool {
        self.0.x.is_some()
    }
}

/// Runs a solve whose products are all at hand.
fn run(solve: impl Future<Output = Outcome>) -> Outcome {
    match std::pin::pin!(solve).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("only reverse communication suspends"),
    }
}

fn out_of_order() -> Error {
    Error::new(
        Status::Argument,
        "this solver is in the middle of a reverse-communication solve; finish that first",
    )
}

/// Makes w, on these rows of a closed region, 1 - v with A'v = A'1.
fn find_left(a: &Stored, rows: &mut dyn Iterator<Item = usize>, w: &mut [f64]) -> Result {
    let (transposed, mut solver) =
        (Matrix::transposed(a)?, Solver::with_overrides("stop=rhs rtol=1e-13 maxiter=500 guess=zero", "")?);
    let (mut ones, mut b, mut v) = (filled(w.len(), 0.0)?, filled(w.len(), 0.0)?, filled(w.len(), 0.0)?);
    rows.for_each(|row| ones[row] = 1.0);
    transposed.apply(false, &ones, &mut b)?;
    match solver.solve(&transposed, None, &b, &mut v) {
        Err(error) if error.status() == Status::Memory => return Err(error),
        Err(error) if error.status() == Status::IterationLimit => {}
        // The caller checks what came of it.
        _ => (0..w.len()).filter(|row| ones[*row] != 0.0).for_each(|row| w[row] = 1.0 - v[row]),
    }
    Ok(())
}

/// M, b and x.
type Arguments<'a, T> = (Option<&'a Preconditioner>, &'a [T], &'a [T]);

impl Solver {
    /// A solver with these options, such as `"method=dlm5 guess=y rtol=1e-10"`; `""` gives the defaults.
    ///
    /// The environment variable `ILUCG_OPTIONS` is read here, and overrides the options key by key.
    pub fn new(options: &str) -> Result<Self> {
        Self::with_overrides(
            options,
            &std::env::var_os("ILUCG_OPTIONS").unwrap_or_default().to_string_lossy(),
        )
    }

    /// The same, with `overrides` in place of the environment variable.
    pub fn with_overrides(options: &str, overrides: &str) -> Result<Self> {
        let settings = Settings::new(options, overrides)?;
        let team = settings.team();
        let statistics = Statistics::new(team.instruction_set());
        let (pool, hooks, plan, reuse, operator, retained) = Default::default();
        Ok(Self {
            driver: Some(Box::new(Driver {
                settings,
                latest_options: options.into(),
                team,
                pool,
                hooks,
                plan,
                reuse,
                operator,
                diagonal: None,
                retained,
                statistics,
                survey: Survey::new(find_left),
                fields: Default::default(),
                agreed: None,
            })),
            suspended: None,
            reduction: Reduction::default(),
        })
    }

    fn driver(&self) -> Result<&Driver> {
        self.driver.as_deref().ok_or_else(out_of_order)
    }

    fn driver_mut(&mut self) -> Result<&mut Driver> {
        self.driver.as_deref_mut().ok_or_else(out_of_order)
    }

    /// Changes the keys named, and no others.
    pub fn set_options(&mut self, options: &str) -> Result {
        let driver = self.driver_mut()?;
        if options == driver.latest_options || options.trim().is_empty() {
            return Ok(());
        }
        let settings = driver.settings.changed(options)?;
        let team = settings.team();
        if !team.is_like(&driver.team) {
            driver.team = team;
        }
        if (&settings.iteration, &settings.precond) != (&driver.settings.iteration, &driver.settings.precond)
        {
            driver.retained.choice = 0;
        }
        if !settings.plans_like(&driver.settings) {
            driver.plan.forget();
            driver.survey.forget();
            driver.operator.forget_inverse();
            driver.agreed = None;
        }
        driver.settings = settings;
        options.clone_into(&mut driver.latest_options);
        Ok(())
    }

    /// Sets or removes the function that watches each iteration.
    pub fn set_monitor(&mut self, monitor: Option<Monitor>) -> Result {
        self.driver_mut().map(|driver| driver.hooks.monitor = monitor)
    }

    /// The value of `rtol` that is in force.
    pub fn relative_tolerance(&self) -> Result<f64> {
        Ok(self.driver()?.settings.rtol)
    }

    /// Sets or removes a stopping test that sees x. A solve succeeds when either it or the stopping rule is met,
    /// so with `rtol=0` it alone decides.
    pub fn set_test(&mut self, test: Option<Test>) -> Result {
        self.driver_mut().map(|driver| driver.hooks.test = test)
    }

    /// Sets or removes the global sum. With one, this process holds some of the rows, and all must call alike.
    pub fn set_sum(&mut self, sum: Option<Sum>) -> Result {
        self.driver_mut().map(|driver| driver.hooks.sum = sum)
    }

    /// Sets or removes the diagonal of the operator, for solves by a callback or by reverse communication. It is copied.
    ///
    /// Until the operator's entries have been recovered, `method=auto` takes it as a preconditioner; so does `precond=jacobi`.
    pub fn set_diagonal<T: Real>(&mut self, diagonal: Option<&[T]>) -> Result {
        let driver = self.driver_mut()?;
        driver.diagonal = diagonal.map(|diagonal| Diagonal::new(&driver.team, diagonal)).transpose()?;
        Ok(())
    }

    /// Solves A x = b, starting from x. With no `m` the solver builds the preconditioner that its options name.
    ///
    /// `Ok` means that b - A x, computed afresh, met the stopping rule. After an error with a positive
    /// [`Status`] x holds a finite iterate; after a negative one it is unchanged.
    pub fn solve<T: Real>(&mut self, a: &Matrix, m: Option<&Preconditioner>, b: &[T], x: &mut [T]) -> Result {
        let answer = self.attempt(Some(a), Ok((m, b, x)));
        self.deliver(answer, a.placement(), x)
    }

    /// Ends an attempt whose arguments are bad, together with any other processes.
    pub(crate) fn refuse(&mut self, error: Error) -> Result {
        self.attempt::<f64>(None, Err(error)).0.status
    }

    /// Meets any other processes where their solve begins, to tell them that this one has no solver at hand.
    pub(crate) fn call_off(a: Option<&Matrix>, error: Error) -> Result {
        match a.and_then(Matrix::network) {
            Some(network) => network.compare(Err(error)).map(drop),
            None => Err(error),
        }
    }

    /// Solves, or if the arguments are an error, tells any other processes so.
    pub(crate) fn attempt<T: Real>(&mut self, a: Option<&Matrix>, arguments: Result<Arguments<T>>) -> Answer {
        let Some(driver) = self.driver.as_deref_mut() else {
            return Answer(Outcome { x: None, status: Self::call_off(a, out_of_order()) });
        };
        let (m, x) = arguments.as_ref().map_or((None, &[][..]), |&(m, _, x)| (m, x));
        let reduces = driver.settings.reduces;
        let input = arguments.and_then(|(m, b, x)| {
            let a = a.expect("good arguments come with a matrix");
            a.check_length("b", b.len())?;
            a.check_length("x", x.len())?;
            let (b, x) = (&b[..a.order()], &x[..a.order()]);
            m.map_or(Ok(()), |m| m.check_length(a.order()))?;
            if reduces && (m.is_some() || driver.hooks.sum.is_some() || a.is_distributed()) {
                fail!(Option, "reduce=red-black builds its own preconditioner, for the reduced matrix, and has no global sum");
            }
            if reduces && driver.settings.nullspace == Nullspace::Project {
                fail!(Option, "nullspace=project balances the whole system, and does not go with reduce=red-black");
            }
            let pool = if reduces { &mut self.reduction.pool } else { &mut driver.pool };
            pool.fit(a.placement().order);
            let input = Input::new(&driver.team, pool, a.placement(), b, x)?;
            let path = driver.settings.options.text("dump").filter(|_| a.stored().is_some());
            path.map_or(Ok(()), |path| crate::io::dump(path, a, &input.b, &input.x))?;
            Ok(input)
        });
        let input = match a.filter(|a| a.is_distributed()) {
            Some(a) => match driver.agree_on_input(a, input, x) {
                Ok(input) => Ok(input),
                Err(error) => return Answer(Outcome { x: None, status: Err(error) }),
            },
            None => {
                driver.agreed = None;
                input
            }
        };
        Answer(match (a, input) {
            (Some(a), Ok(input)) if reduces => run(self.reduction.run(driver, a, input)),
            (a, input) => run(driver.solve(
                a.map_or(Operand::Missing, Operand::Matrix),
                m.map(Preconditioner::snapshot),
                input,
            )),
        })
    }

    pub(crate) fn deliver<T: Real>(
        &self,
        Answer(outcome): Answer,
        placement: &Placement,
        x: &mut [T],
    ) -> Result {
        let Outcome { x: Some(found), status } = outcome else { return outcome.status };
        if T::as_f64(x).is_none() && found.iter().any(|value| !T::rounded(*value).is_finite()) {
            fail!(
                Divergence,
                "the solution is too large for single precision; scale the system or use double precision"
            );
        }
        placement.scatter(&self.driver()?.team, &found, x);
        status
    }

    /// Begins a solve by reverse communication, abandoning any that is under way.
    pub fn rci_start<T: Real>(&mut self, m: Option<&Preconditioner>, b: &[T], x: &[T]) -> Result {
        self.rci_open(Ok((m, b, x)))
    }

    pub(crate) fn rci_open<T: Real>(&mut self, arguments: Result<Arguments<T>>) -> Result {
        if self.suspended.is_some() {
            self.rci_close(Error::new(Status::Argument, "the solve was abandoned").into());
        }
        let mut driver = self.driver.take().ok_or_else(out_of_order)?;
        let (m, n) = arguments.as_ref().map_or((None, 0), |(m, b, _)| (*m, b.len()));
        let input = arguments.and_then(|(m, b, x)| {
            if x.len() != n {
                fail!(Argument, "b has length {n}, but x has length {}", x.len());
            }
            check_order(n.max(usize::from(driver.settings.caller_sums || driver.hooks.sum.is_some())))?;
            m.map_or(Ok(()), |m| m.check_length(n))?;
            if driver.settings.reduces {
                fail!(
                    Option,
                    "reduce=red-black needs the matrix's entries, and reverse communication has none"
                );
            }
            driver.pool.fit(n);
            Input::new(&driver.team, &driver.pool, &Placement::identity(n), b, x)?.detach(&driver.pool)
        });
        let m = m.map(Preconditioner::snapshot);
        let solve = Suspended::open(|channel| async move {
            let outcome = driver.solve(Operand::Caller(&channel), m, input).await;
            (driver, outcome)
        });
        let suspended = self.suspended.insert(Reverse { order: n, solve });
        if suspended.has_failed() { self.rci_close(Halt::Stopped).0.status } else { Ok(()) }
    }

    fn suspended(&mut self) -> Result<&mut Reverse> {
        let message = "no reverse-communication solve is under way; start one first";
        self.suspended.as_mut().ok_or_else(|| Error::new(Status::Argument, message))
    }

    /// Takes the last request as answered, and returns the next; `None` when the solve has ended.
    pub fn rci_next(&mut self) -> Result<Option<Exchange<'_>>> {
        Ok(self.suspended()?.solve.next())
    }

    /// Writes x and returns what [`Solver::solve`] would. Called early, it gives the last iterate.
    pub fn rci_finish<T: Real>(&mut self, x: &mut [T]) -> Result {
        let suspended = self.suspended()?;
        if x.len() != suspended.order && !suspended.has_failed() {
            fail!(
                Argument,
                "x has length n = {}, but the solve was started with {}",
                x.len(),
                suspended.order
            );
        }
        let answer = self.rci_close(Halt::Stopped);
        self.deliver(answer, &Placement::identity(x.len()), x)
    }

    fn rci_close(&mut self, halt: Halt) -> Answer {
        let (driver, outcome) = self.suspended.take().expect("a solve is under way").solve.close(halt);
        self.driver = Some(driver);
        Answer(outcome)
    }

    /// What the latest attempt did.
    pub fn statistics(&self) -> &Statistics {
        let solve = self.suspended.as_ref().map(|suspended| &suspended.solve);
        let driver = self.driver.as_ref().or(solve.and_then(Suspended::finished).map(|finished| &finished.0));
        driver
            .map(|driver| &driver.statistics)
            .or(solve.and_then(Suspended::statistics))
            .expect("one is there")
    }

    /// Forgets the retained state, the solver's own preconditioner and any copy of an operator. Options stay.
    pub fn reset(&mut self) -> Result {
        self.driver_mut().map(|driver| {
            (driver.retained, driver.plan, driver.reuse, driver.operator, driver.agreed) = Default::default()
        })
    }

    /// The retained state as versioned, checksummed bytes, for a restart file.
    pub fn save_state(&self) -> Result<Vec<u8>> {
        let mut bytes = filled(self.state_size()?, 0)?;
        self.write_state(&mut bytes).map(|()| bytes)
    }

    pub(crate) fn state_size(&self) -> Result<usize> {
        Ok(self.driver()?.retained.saved_size())
    }

    /// `bytes` must be `state_size` long.
    pub(crate) fn write_state(&self, bytes: &mut [u8]) -> Result {
        self.driver().map(|driver| driver.retained.save(bytes))
    }

    /// Replaces the retained state by a saved one. Options are not part of it.
    pub fn load_state(&mut self, bytes: &[u8]) -> Result {
        let driver = self.driver_mut()?;
        let (loaded, pool): (Retained, Pool) = Retained::load(bytes, &driver.pool)?;
        if let (Some(held), Some(saved)) = (driver.retained.order, loaded.order)
            && held != saved
        {
            fail!(
                File,
                "the saved state has {saved} unknowns, and this solver's system has {held}; reset the solver first"
            );
        }
        (driver.retained, driver.pool, driver.reuse, driver.agreed) =
            (loaded, pool, Default::default(), None);
        Ok(())
    }
}
