use crate::released::held;
use crate::{BatchError, Diagnostic, Method, Report, Status};
use std::io;
use std::path::{Path, PathBuf};
use twinstock_formats::ReadError;
use twinstock_formats::number::bytes;
use twinstock_model::ModelError;

/// Why there is no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Scenario(#[from] held::ScenarioError),
    #[error(transparent)]
    Chain(#[from] twinstock_generator::Error),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Batch(#[from] BatchError),
    #[error("{}; {}", excess(*needed, *limit, reached.as_deref()), mend(*fitting))]
    #[non_exhaustive]
    TooLarge {
        needed: u64,
        limit: u64,
        fitting: Option<Method>,
        /// How far the work had come, if its need was not known before.
        reached: Option<String>,
    },
    #[error("{}", non_convergence(*cause, report))]
    #[non_exhaustive]
    NotConverged {
        cause: NonConvergence,
        report: Box<Report>,
    },
    #[error(
        "the chain has {classes} closed classes, so its long run depends on where it starts; give a start (the option `start` or the option `initial`)"
    )]
    #[non_exhaustive]
    NotUnique { classes: usize },
    #[error(
        "the queue grows without bound, as it does from an arrival rate of {critical_arrival_rate} on; lower `arrival_rate`, serve faster, or limit `max_customers`"
    )]
    #[non_exhaustive]
    Unstable { critical_arrival_rate: f64 },
    #[error("the work was cancelled")]
    Cancelled,
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io { path: PathBuf, cause: io::Error },
    #[error("the system would not start threads: {0}")]
    Threads(io::Error),
    #[error(transparent)]
    Model(ModelError),
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::OutOfMemory { needed, limit } => Self::too_large(needed, limit),
            ModelError::Outgrown {
                needed,
                limit,
                reached,
                ..
            } => Self::TooLarge {
                needed,
                limit,
                fitting: None,
                reached: Some(reached),
            },
            ModelError::Generator(error) => Self::Chain(error),
            ModelError::Cancelled => Self::Cancelled,
            error => Self::Model(error),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Model(ModelError::invalid(diagnostic))
    }
}

fn non_convergence(cause: NonConvergence, report: &Report) -> String {
    if report.attempts.is_empty() {
        return format!(
            "`{}` did not converge in {} iterations: {cause}",
            report.method, report.iterations
        );
    }
    let attempts: Vec<String> = report.attempts.iter().map(ToString::to_string).collect();
    format!(
        "`auto` did not converge by any method: {}",
        attempts.join("; ")
    )
}

/// A model that grows as it is explored is stopped just past the limit.
fn excess(needed: u64, limit: u64, reached: Option<&str>) -> String {
    let [needed, limit] = [needed, limit].map(bytes);
    let word = match reached {
        _ if needed == limit => "more than",
        Some(_) => "at least",
        None => "about",
    };
    let reached = reached.map_or(String::new(), |reached| format!("; {reached}"));
    format!("this needs {word} {needed} of memory, and the limit is {limit}{reached}")
}

fn mend(fitting: Option<Method>) -> String {
    fitting.map_or(
        "raise the option `memory_limit` or make the problem smaller".to_owned(),
        |method| format!("the method `{method}` would fit"),
    )
}

impl Error {
    /// For work that needs so many bytes, beyond the limit.
    pub(crate) fn too_large(needed: u64, limit: u64) -> Self {
        Self::TooLarge {
            needed,
            limit,
            fitting: None,
            reached: None,
        }
    }

    /// Names a method that would fit, if the memory is what failed.
    pub(crate) fn unless_by(mut self, method: Option<Method>) -> Self {
        if let Self::TooLarge { fitting, .. } = &mut self {
            *fitting = method;
        }
        self
    }

    /// For a chain with so many closed classes, and no start.
    pub(crate) fn not_unique(classes: usize) -> Self {
        Self::NotUnique { classes }
    }

    /// For a queue that grows without bound from this arrival rate on.
    pub(crate) fn unstable(critical_arrival_rate: f64) -> Self {
        Self::Unstable {
            critical_arrival_rate,
        }
    }

    /// How output reports it. `None` if the system failed or the work was cancelled.
    pub fn status(&self) -> Option<Status> {
        match self {
            Self::Read(error) if error.is_too_large() => Some(Status::TooLarge),
            Self::TooLarge { .. }
            | Self::Model(ModelError::TooLarge(_))
            | Self::Chain(twinstock_generator::Error::TooManyStates { .. }) => {
                Some(Status::TooLarge)
            }
            Self::Scenario(error) if error.is_too_large() => Some(Status::TooLarge),
            Self::Read(_)
            | Self::Scenario(_)
            | Self::Model(_)
            | Self::Chain(_)
            | Self::Invalid(_)
            | Self::Batch(_) => Some(Status::Invalid),
            Self::NotConverged { .. } => Some(Status::NotConverged),
            Self::NotUnique { .. } => Some(Status::NotUnique),
            Self::Unstable { .. } => Some(Status::Unstable),
            Self::Cancelled | Self::Io { .. } | Self::Threads(_) => None,
        }
    }

    /// The place at fault, if it lies in a text model or an expression.
    pub fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Self::Model(error) => error.cause(),
            _ => None,
        }
    }

    /// For `map_err`: a failure of the system on this file.
    pub fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Io {
            path: path.to_owned(),
            cause,
        }
    }
}

/// What kept a solve from converging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum NonConvergence {
    #[error("the iterations ran out; raise the option `max_iterations` or try another method")]
    IterationLimit,
    #[error("the residual stopped falling; try another method")]
    Stalled,
    #[error("the numbers left the range of a double")]
    OutOfRange,
    #[error(
        "the residual is small, but the balance between weakly linked parts of the chain is wrong or in doubt; try `auto` or `multilevel`"
    )]
    WeakLinks,
    #[error("rounding over so many steps leaves no useful error bound; ask for an earlier time")]
    Rounding,
    #[error("Poisson's equation could not be solved accurately enough for derivatives")]
    Adjoint,
    #[error(
        "the queue was shown neither to be stable nor to grow without bound; limit `max_customers`"
    )]
    Stability,
    #[error("the answer depends on where the unlimited queue is cut; limit `max_customers`")]
    Cut,
    #[error("the error is as large as the value, so no digit of it is known")]
    NoDigit,
}

/// A request that makes no sense.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Invalid {
    #[error("unknown method {name:?}; choose from {}", Method::ALL.iter().map(|method| method.name()).collect::<Vec<_>>().join(", "))]
    UnknownMethod { name: String },
    #[error("the method `cycle` is for scenarios; for a chain use `auto`")]
    CycleOnChain,
    #[error("the method `{method}` is only for finite times; use `auto`")]
    FiniteTimeMethod { method: Method },
    #[error("the tolerance is {tolerance:?}, but must be above 0 and below 1")]
    Tolerance { tolerance: f64 },
    #[error(transparent)]
    Times(twinstock_transient::Error),
    #[error("α is {alpha:?}, but must be positive, from 1e-50 to 1e50")]
    Alpha { alpha: f64 },
    #[error("the start is state {state}, but the states are 0 to {}", states - 1)]
    StartState { state: usize, states: usize },
    #[error("the start {},{},{} is outside the model, which goes up to {},{},{}", start[0], start[1], start[2], most[0], most[1], most[2])]
    StartLevels { start: [usize; 3], most: [usize; 3] },
    #[error("a chain starts from a state number, not from stock levels")]
    LevelsOnChain,
    #[error(
        "the initial distribution must have {states} entries that are not negative and sum to 1"
    )]
    StartDistribution { states: usize },
    #[error("a reward must have {states} entries, each a finite number within ±1e200")]
    Reward { states: usize },
    #[error("rewards are for chains; a scenario has its own measures")]
    RewardsOnScenario,
    #[error(
        "{text:?} is not a requirement; write one as `stockout_probability<=0.05` or `admission_rate>=0.9`"
    )]
    Requirement { text: String },
    #[error(transparent)]
    UnknownName(held::UnknownName),
    #[error("`{key}` is varied twice; give all its values in one place")]
    VariedTwice { key: held::Key },
    #[error("that makes {count:.1e} combinations, and the limit is {limit:e}; vary fewer values")]
    TooManyCombinations { count: f64, limit: f64 },
    #[error("no combination is valid, as when each has a reorder level at or above its capacity")]
    NoValidPolicy,
    #[error("`{name}` is varied twice; give all its values in one place")]
    #[non_exhaustive]
    RepeatedAxis { name: String },
    /// A request that does not suit this model.
    #[error("{cause}")]
    #[non_exhaustive]
    Unsuitable { cause: String },
}

impl Invalid {
    pub(crate) fn message(cause: impl Into<String>) -> Self {
        Self::Unsuitable {
            cause: cause.into(),
        }
    }
}
