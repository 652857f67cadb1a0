//! How a run ends.

use crate::console;
use std::io;
use std::path::Path;
use twinstock::formats::ReadError;
use twinstock::{BatchError, Error, Status};

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitStatus {
    Answered = 0,
    SystemFailed = 1,
    Refused = 2,
    Unanswered = 3,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Engine(#[from] Error),
    /// Arguments that do not go together.
    #[error("{0}")]
    Usage(String),
    #[error("the output cannot be written: {0}")]
    Stdout(io::Error),
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::Engine(error.into())
    }
}

impl From<BatchError> for Failure {
    fn from(error: BatchError) -> Self {
        Self::Engine(error.into())
    }
}

pub fn usage<T>(message: impl Into<String>) -> Result<T, Failure> {
    Err(Failure::Usage(message.into()))
}

/// Tells why the input has no answer.
pub fn unanswered(input: &Path, cause: &str) -> ExitStatus {
    console::error(format_args!("{}: {cause}", input.display()));
    ExitStatus::Unanswered
}

fn status_of(error: &Error) -> ExitStatus {
    match error.status() {
        None => ExitStatus::SystemFailed,
        Some(Status::Invalid | Status::TooLarge) => ExitStatus::Refused,
        Some(_) => ExitStatus::Unanswered,
    }
}

impl Failure {
    /// Prints the message, with the input's name where it names no file of its own.
    pub fn tell(&self, input: Option<&Path>) -> ExitStatus {
        let diagnostic = match self {
            Self::Engine(error) => error.diagnostic(),
            _ => None,
        };
        match (self, input) {
            _ if diagnostic.is_some() => console::error(self),
            // A reader that has seen enough, such as `head`, needs no message.
            (Self::Stdout(error), _) if error.kind() == io::ErrorKind::BrokenPipe => {}
            (Self::Engine(Error::Read(_) | Error::Batch(_) | Error::Io { .. }), _) => {
                console::error(self)
            }
            (Self::Engine(_), Some(input)) => {
                console::error(format_args!("{}: {self}", input.display()))
            }
            _ => console::error(self),
        }
        if let Some(diagnostic) = diagnostic {
            console::quote(&diagnostic.excerpt());
        }
        match self {
            Self::Engine(error) => status_of(error),
            Self::Usage(_) => ExitStatus::Refused,
            Self::Stdout(_) => ExitStatus::SystemFailed,
        }
    }
}
