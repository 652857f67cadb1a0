//! Why there is no answer.

use crate::{Invalid, Method, NonConvergence, Report, Status, Storage};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;
use twinstock_formats::ReadError;
use twinstock_formats::batch::BatchError;
use twinstock_formats::number::bytes;
use twinstock_inventory::ScenarioError;
use twinstock_iterative::{Outcome, Status as Ended};
use twinstock_model::ModelError;
use twinstock_model::option::{INITIAL, MEMORY_LIMIT, START};
use twinstock_prism::Diagnostic;

/// Why there is no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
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
        "the chain has {classes} closed classes, so its long run depends on where it starts; give a start ({START} or {INITIAL})"
    )]
    #[non_exhaustive]
    NotUnique { classes: usize },
    #[error(
        "the queue grows without bound, as it does from an arrival rate of {critical_arrival_rate} on; lower `arrival_rate`, serve faster, or limit `max_customers`"
    )]
    #[non_exhaustive]
    Unstable { critical_arrival_rate: f64 },
    /// A text model's unlimited variable keeps it from having an answer. It is `unstable` if that was shown.
    #[error("`{variable}` {cause}")]
    #[non_exhaustive]
    Unlimited {
        variable: String,
        cause: String,
        status: Status,
    },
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
        format!("raise {MEMORY_LIMIT} or make the problem smaller").to_owned(),
        |method| format!("the method `{method}` would fit"),
    )
}

impl Error {
    /// For work that needs so many bytes, beyond the limit.
    pub fn too_large(needed: u64, limit: u64) -> Self {
        Self::TooLarge {
            needed,
            limit,
            fitting: None,
            reached: None,
        }
    }

    /// Names a method that would fit, if the memory is what failed.
    pub fn unless_by(mut self, method: Option<Method>) -> Self {
        if let Self::TooLarge { fitting, .. } = &mut self {
            *fitting = method;
        }
        self
    }

    /// For a chain with so many closed classes, and no start.
    pub fn not_unique(classes: usize) -> Self {
        Self::NotUnique { classes }
    }

    /// For a queue that grows without bound from this arrival rate on.
    pub fn unstable(critical_arrival_rate: f64) -> Self {
        Self::Unstable {
            critical_arrival_rate,
        }
    }

    /// For an unlimited variable. The `cause` follows its name.
    pub fn unlimited(variable: &str, cause: impl Into<String>, status: Status) -> Self {
        Self::Unlimited {
            variable: variable.to_owned(),
            cause: cause.into(),
            status,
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
            Self::Unlimited { status, .. } => Some(*status),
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

impl Report {
    /// Times `work`, whether it succeeds or not.
    pub fn of<T>(
        method: Method,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Self), Error> {
        let (began, mut report) = (Instant::now(), Self::new(method));
        let result = work(&mut report);
        if report.method == Method::Cycle {
            report.storage = Storage::Kernel;
        }
        report.solve_seconds = (began.elapsed().as_secs_f64() - report.assembly_seconds).max(0.0);
        match result {
            Ok(value) => Ok((value, report)),
            Err(Error::NotConverged { cause, .. }) => Err(report.failure(cause)),
            Err(error) => Err(error),
        }
    }

    /// The error of work that did not converge, with this report.
    pub fn failure(&self, cause: NonConvergence) -> Error {
        Error::NotConverged {
            cause,
            report: Box::new(self.clone()),
        }
    }

    /// Takes note of an iterative solve, and says if it fell short.
    pub fn record(&mut self, outcome: Outcome) -> Result<(), Error> {
        if outcome.status != Ended::Converged {
            return Err(self.record_failure(outcome));
        }
        self.note(outcome);
        Ok(())
    }

    /// Takes note of an iterative solve that fell short, and returns its error.
    pub fn record_failure(&mut self, outcome: Outcome) -> Error {
        self.note(outcome);
        match outcome.status {
            Ended::Cancelled => Error::Cancelled,
            Ended::IterationLimit => self.failure(NonConvergence::IterationLimit),
            Ended::Breakdown => self.failure(NonConvergence::OutOfRange),
            _ => self.failure(NonConvergence::Stalled),
        }
    }

    fn note(&mut self, outcome: Outcome) {
        self.iterations += outcome.iterations;
        self.residual = Some(outcome.residual).filter(|residual| residual.is_finite());
        self.error_estimate = outcome.error_estimate;
    }
}
