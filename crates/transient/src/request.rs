use crate::{Leaps, Limit};

const MAX_TIME: f64 = 1e100;
const LEAST_TOLERANCE: f64 = 1e-14;

pub use twinstock_generator::Monitor;

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error("a time is {time:?}, but must be a finite number from 0 to {MAX_TIME:e}")]
    InvalidTime { time: f64 },
    #[error(
        "doubles cannot reach a tolerance of {tolerance:e}; ask for {LEAST_TOLERANCE:e} or more"
    )]
    UnreachableTolerance { tolerance: f64 },
    #[error(
        "the last time takes about {needed:.1e} steps, and the chain had not settled after {taken}"
    )]
    StepLimit { needed: f64, taken: u64 },
    #[error("the solve was cancelled")]
    Cancelled,
}

/// Whether distributions are kept, and the kind of error that their series aim at.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Distributions {
    None,
    Absolute,
    Relative,
}

/// The times wanted, and how to reach them.
#[derive(Clone, Copy)]
#[must_use]
pub struct Request<'a> {
    pub(crate) times: &'a [f64],
    pub(crate) tolerance: f64,
    pub(crate) max_steps: u64,
    pub(crate) distributions: Distributions,
    pub(crate) limit: Option<&'a Limit>,
    pub(crate) leaps: Leaps,
    pub(crate) fits: &'a (dyn Fn(u64) -> bool + Sync),
    monitor: Option<Monitor<'a>>,
}

impl<'a> Request<'a> {
    /// The times may come in any order.
    pub fn new(times: &'a [f64]) -> Self {
        Self {
            times,
            tolerance: 1e-10,
            max_steps: 1_000_000_000,
            distributions: Distributions::None,
            limit: None,
            leaps: Leaps::Never,
            fits: &|_| true,
            monitor: None,
        }
    }

    /// The L1 error to aim at; 1e-10 by default. Rounding over very many steps can give a larger bound.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most steps of uniformisation; 10⁹ by default.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// Keeps each point's distribution, at the cost of a vector a time.
    pub fn with_distributions(self) -> Self {
        Self {
            distributions: self.distributions.max(Distributions::Absolute),
            ..self
        }
    }

    /// Keeps each point's distribution, and goes on until its small entries are accurate too.
    /// Stopping at a [`Limit`] still leaves them only as accurate as that is, and the point says so.
    pub fn with_small_probabilities(self) -> Self {
        Self {
            distributions: Distributions::Relative,
            ..self
        }
    }

    /// Lets uniformisation stop once it has come to this distribution.
    pub fn limit(self, limit: &'a Limit) -> Self {
        Self {
            limit: Some(limit),
            ..self
        }
    }

    /// Lets uniformisation leap in a Krylov space, if its step [takes signs](crate::Step::takes_signs) and no small probabilities
    /// are asked for. `fits` tells whether so many more bytes do.
    pub fn leaps(self, leaps: Leaps, fits: &'a (dyn Fn(u64) -> bool + Sync)) -> Self {
        Self {
            leaps,
            fits,
            ..self
        }
    }

    /// Sets the progress and cancel hook.
    pub fn monitor(self, monitor: Monitor<'a>) -> Self {
        Self {
            monitor: Some(monitor),
            ..self
        }
    }

    /// Checks the times and the tolerance, as the solvers do first.
    pub fn check(&self) -> Result<(), Error> {
        match self
            .times
            .iter()
            .find(|time| !(0.0..=MAX_TIME).contains(*time))
        {
            Some(&time) => Err(Error::InvalidTime { time }),
            None if self.tolerance >= LEAST_TOLERANCE => Ok(()),
            None => Err(Error::UnreachableTolerance {
                tolerance: self.tolerance,
            }),
        }
    }

    /// The latest of the times.
    pub fn last_time(&self) -> f64 {
        self.times.iter().fold(0.0, |last, &time| time.max(last))
    }

    pub(crate) fn report(&self, share: f64) -> Result<(), Error> {
        if self
            .monitor
            .is_some_and(|monitor| monitor(share).is_break())
        {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}

/// The chain at one time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The time.
    pub time: f64,
    /// The mean of each reward.
    pub means: Vec<f64>,
    /// The integral of each mean from time 0.
    pub accumulated: Vec<f64>,
    /// A bound on the error of each mean.
    pub mean_bounds: Vec<f64>,
    /// A bound on the error of each integral.
    pub accumulated_bounds: Vec<f64>,
    /// A bound on the distribution's L1 error, rounding included.
    pub error_bound: f64,
    /// False if a bound leans on an estimate, such as the error of a [`Limit`].
    pub proven: bool,
    /// Whether the distribution's small entries were asked for, and are right to a relative 1e-6.
    pub has_small_probabilities: bool,
    /// The distribution, if it was asked for.
    pub distribution: Option<Vec<f64>>,
}

/// The answer to a [`Request`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Course {
    /// One point for each time, in the order asked for.
    pub points: Vec<Point>,
    /// Steps of the chain, or squarings of its matrix.
    pub steps: u64,
    /// Whether some steps were leapt. Each leap counts by its products.
    pub has_leapt: bool,
    /// Whether a value lacks digits that plain steps might find.
    pub is_blurred: bool,
}
