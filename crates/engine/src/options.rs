//! The options, and how they reach the numerical crates.

use crate::available_memory;
use crate::thresholds::MEAN_ERROR_FACTOR;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::{fmt, io};
use twinstock_iterative::{self as iterative, Settings};
use twinstock_report::{Error, Invalid, Method, NonConvergence, Progress, Report, Storage};
use twinstock_transient::Leaps;

type Hook<T> = Arc<dyn Fn(T) -> ControlFlow<()> + Send + Sync>;

/// One monitor, in the shape that each numerical crate takes.
#[derive(Clone)]
struct Hooks {
    any: Hook<Progress>,
    iterating: Hook<iterative::Progress>,
    working: Hook<f64>,
}

/// Any machine has this much, so small solves do not ask the system.
const ALWAYS_AVAILABLE: u64 = 16 << 20;

/// The options for every kind of solve. It is cheap to clone.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    /// The method.
    pub method: Method,
    /// How the generator is to be held.
    pub storage: Storage,
    /// The L1 error to aim at, if the caller chose one.
    pub tolerance: Option<f64>,
    /// The most applications of the operator, if the caller chose that.
    pub max_iterations: Option<u64>,
    threads: Option<(usize, Arc<OnceLock<ThreadPool>>)>,
    memory_limit: Option<u64>,
    /// What may really be used, where a resumed batch plans by an earlier and larger limit.
    pub memory_on_hand: Option<u64>,
    /// The bytes that the caller holds while work under these options runs.
    held: u64,
    hooks: Option<Hooks>,
    /// The caller's method for finite times, where `method` has become one for the long runs within a question.
    time_method: Option<Method>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method; [`Method::Auto`] by default.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The L1 error to aim at in the distribution; 1e-12 by default, and 1e-10 at finite times.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// The most applications of the operator; 100,000 by default, and 10⁹ at finite times.
    pub fn max_iterations(self, max_iterations: u64) -> Self {
        Self {
            max_iterations: Some(max_iterations),
            ..self
        }
    }

    /// Uses a pool of its own with this many threads, in place of rayon's current pool.
    /// Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some((threads.max(1), Arc::default())),
            ..self
        }
    }

    /// The most bytes to plan for; [`available_memory`] by default.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// Hears of progress, from any thread, and cancels the work by returning `Break`.
    pub fn monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        let any: Hook<Progress> = Arc::new(monitor);
        let on_iteration = Arc::clone(&any);
        let iterating = Arc::new(move |now: iterative::Progress| {
            on_iteration(Progress::iterating(now.iterations, now.residual))
        });
        let on_share = Arc::clone(&any);
        let working = Arc::new(move |share| on_share(Progress::working(share)));
        let hooks = Some(Hooks {
            any,
            iterating,
            working,
        });
        Self { hooks, ..self }
    }

    /// The same, telling nobody of its progress.
    pub fn unmonitored(&self) -> Self {
        Self {
            hooks: None,
            ..self.clone()
        }
    }

    /// The options that check an answer: `auto` with no limit on iterations, whose progress shows
    /// as checking.
    pub fn for_checking(&self) -> Self {
        let options = Self {
            method: Method::Auto,
            max_iterations: None,
            ..self.in_current_pool()
        };
        match self.hooks.clone() {
            Some(hooks) => options.monitor(move |_| (hooks.any)(Progress::Checking)),
            None => options,
        }
    }

    /// The options for a long run within a question about finite times, whose method may not find one.
    pub fn for_long_run_within(&self) -> Self {
        Self {
            method: if self.method.finds_long_run() {
                self.method
            } else {
                Method::Auto
            },
            time_method: self.time_method.or(Some(self.method)),
            ..self.clone()
        }
    }

    /// The same, without a pool of its own.
    pub fn in_current_pool(&self) -> Self {
        Self {
            threads: None,
            ..self.clone()
        }
    }

    /// The threads that work will have.
    pub fn thread_count(&self) -> usize {
        self.threads
            .as_ref()
            .map_or_else(rayon::current_num_threads, |own| own.0)
    }

    /// Checks the options and runs `work` inside the pool, where handing out tasks is cheapest.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        self.check()?;
        let Some((threads, pool)) = &self.threads else {
            return rayon::scope(|_| work());
        };
        match pool.get() {
            Some(pool) => pool.install(work),
            None => {
                let built = new_pool(*threads)?;
                pool.get_or_init(|| built).install(work)
            }
        }
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        self.tolerance
            .filter(|&tolerance| !(tolerance > 0.0 && tolerance < 1.0))
            .map_or(Ok(()), |tolerance| Err(Invalid::Tolerance { tolerance }))
    }

    /// Refuses options that cannot find a stationary distribution.
    pub fn check_long_run(&self) -> Result<(), Invalid> {
        if self.method.finds_long_run() {
            self.check()
        } else {
            Err(Invalid::FiniteTimeMethod {
                method: self.method,
            })
        }
    }

    /// False if the caller has asked for work without a matrix.
    pub fn may_assemble(&self) -> bool {
        self.storage != Storage::Blocks
    }

    /// Whether a matrix of so many bytes is allowed, and fits with the copy that its solvers make.
    pub fn can_assemble(&self, bytes: u64) -> bool {
        self.may_assemble() && self.fits(bytes.saturating_mul(2))
    }

    /// The L1 error to aim at in the long run.
    pub fn long_run_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-12)
    }

    /// The relative error of a long-run mean beyond which it gets further work.
    pub fn mean_accuracy(&self) -> f64 {
        MEAN_ERROR_FACTOR * self.long_run_tolerance().max(1e-12)
    }

    /// When steps in time may be leapt. Under `auto`, a leap must take this many steps for each product.
    pub(crate) fn leaps(&self, gain: f64) -> Leaps {
        match self.time_method.unwrap_or(self.method) {
            Method::Krylov => Leaps::Always,
            Method::Uniformization => Leaps::Never,
            _ => Leaps::Gaining(gain),
        }
    }

    /// The L1 error to aim at for finite times.
    pub fn transient_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-10)
    }

    /// The options as the iterative methods take them.
    pub fn settings(&self) -> Settings<'_> {
        let settings = Settings::default().tolerance(self.long_run_tolerance());
        let settings = self
            .max_iterations
            .map_or(settings, |most| settings.max_iterations(most));
        self.hooks
            .as_ref()
            .map_or(settings, |hooks| settings.monitor(&*hooks.iterating))
    }

    /// Whether the caller's own limit on iterations is used up, so that no other method may
    /// step in.
    pub fn is_spent(&self, report: &Report) -> bool {
        self.max_iterations
            .is_some_and(|most| report.iterations + 3 >= most)
    }

    /// The settings for a method that follows those already in the report.
    pub(crate) fn settings_after(&self, report: &Report) -> Settings<'_> {
        let settings = self.settings();
        self.max_iterations.map_or(settings, |most| {
            settings.max_iterations(most.saturating_sub(report.iterations))
        })
    }

    /// The monitor, for work that knows what share of it is done.
    pub fn share_monitor(&self) -> Option<twinstock_generator::Monitor<'_>> {
        self.hooks.as_ref().map(|hooks| &*hooks.working as _)
    }

    /// Tells the monitor, which may cancel the work.
    pub fn tell(&self, progress: Progress) -> Result<(), Error> {
        match &self.hooks {
            Some(hooks) if (hooks.any)(progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// The most bytes to plan for.
    pub fn limit(&self) -> u64 {
        self.memory_limit.unwrap_or_else(available_memory)
    }

    /// The bytes that work may take, for work that cannot tell its need in advance.
    pub fn room(&self) -> u64 {
        self.limit()
            .min(self.memory_on_hand.unwrap_or(u64::MAX))
            .saturating_sub(self.held)
    }

    /// Whether a plan of so many bytes is within the limit.
    pub fn fits(&self, bytes: u64) -> bool {
        let needed = bytes.saturating_add(self.held);
        (self.memory_limit.is_none() && needed <= ALWAYS_AVAILABLE) || needed <= self.limit()
    }

    /// Refuses a plan that needs more than the limit.
    pub fn check_memory(&self, bytes: u64) -> Result<(), Error> {
        let needed = bytes.saturating_add(self.held);
        let exceeded = if self.fits(bytes) {
            self.memory_on_hand.filter(|&limit| needed > limit)
        } else {
            Some(self.limit())
        };
        exceeded.map_or(Ok(()), |limit| Err(Error::too_large(needed, limit)))
    }

    /// Checks a plan's bytes against the limit, and notes them in the report.
    pub fn reserve(&self, needed: u64, report: &mut Report) -> Result<(), Error> {
        report.memory_bytes = report.memory_bytes.max(needed);
        self.check_memory(needed)
    }

    /// Whether the memory is short only because other work runs beside this. That is tried again alone.
    pub fn is_short_for_now(&self, error: &Error) -> bool {
        matches!(error, Error::TooLarge { limit, .. } if *limit < self.limit())
    }

    /// For work that an answer can do without: `None` if it did not fit or did not converge.
    pub fn if_possible<T>(&self, result: Result<T, Error>) -> Result<Option<T>, Error> {
        match result {
            Err(error) if self.is_short_for_now(&error) => Err(error),
            Err(Error::TooLarge { .. } | Error::NotConverged { .. }) => Ok(None),
            result => result.map(Some),
        }
    }

    /// The options for work that must fit beside `held` bytes.
    pub fn beside(&self, held: u64) -> Self {
        Self {
            held: self.held.saturating_add(held),
            ..self.clone()
        }
    }

    /// The longest GMRES restart up to `longest` that leaves some of the memory free.
    pub fn restart(&self, longest: usize, bytes: impl Fn(usize) -> u64) -> usize {
        const SHORTEST: usize = 8;
        let mut lengths = std::iter::successors(Some(longest), |length| Some(length * 2 / 3))
            .take_while(|&length| length > SHORTEST);
        lengths
            .find(|&length| self.fits(bytes(length).saturating_add(bytes(length) / 4)))
            .unwrap_or(SHORTEST)
    }

    /// The error for a failure of the direct solver.
    pub fn direct_failure(&self, error: twinstock_direct::Error, report: &Report) -> Error {
        use twinstock_direct::Error as Direct;
        match error {
            Direct::Cancelled => Error::Cancelled,
            Direct::NotUnique { classes } => Error::not_unique(classes),
            Direct::OutOfMemory { bytes } => Error::too_large(bytes, self.limit()),
            // The structure is of our own making, so only the numbers can be at fault.
            _ => report.failure(NonConvergence::OutOfRange),
        }
    }
}

/// A pool of so many threads.
pub fn new_pool(threads: usize) -> Result<ThreadPool, Error> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Threads(io::Error::other(error)))
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A `Solver` prints as its options.
        out.debug_struct("Solver")
            .field("method", &self.method)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("memory_limit", &self.memory_limit)
            .finish_non_exhaustive()
    }
}

/// The bytes in `count` vectors of doubles.
pub fn vectors(count: usize, length: usize) -> u64 {
    (8 * count as u64).saturating_mul(length as u64)
}
