use crate::{Error, Method, NonConvergence};
use std::fmt;
use std::time::Instant;
use twinstock_formats::number::bytes;
use twinstock_iterative::{Outcome, Status};

/// How an answer was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that ran last.
    pub method: Method,
    /// Applications of the operator, over all stages.
    pub iterations: u64,
    /// The states that the vectorised cycle sweep computed, over all its sweeps. It skips those that hold next to nothing.
    pub states_swept: Option<u64>,
    /// ‖πΘ‖₁ over the largest exit rate, computed from the answer. Finite times have none.
    pub residual: Option<f64>,
    /// The threads on hand.
    pub threads: usize,
    /// The widest vector instructions on hand: `scalar`, `avx2`, `avx512` or `neon`.
    pub simd: &'static str,
    /// Time spent building sparse matrices.
    pub assembly_seconds: f64,
    /// All other time.
    pub solve_seconds: f64,
    /// The most working memory that was planned for.
    pub memory_bytes: u64,
    /// The estimated L1 error.
    pub(crate) error_estimate: f64,
    /// The methods that `auto` has given up on.
    pub(crate) attempts: Vec<Attempt>,
}

/// A method that `auto` has given up on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attempt {
    Failed {
        method: Method,
        iterations: u64,
        cause: NonConvergence,
    },
    TooLarge {
        method: Method,
        needed: u64,
    },
}

impl fmt::Display for Attempt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Failed {
                method,
                iterations,
                cause,
            } => {
                let ending = match cause {
                    NonConvergence::IterationLimit => "ran out of iterations",
                    NonConvergence::OutOfRange => "left the range of a double",
                    NonConvergence::WeakLinks => "could not rule out a wrong balance between wells",
                    NonConvergence::Stalled
                    | NonConvergence::Rounding
                    | NonConvergence::Stability
                    | NonConvergence::Cut
                    | NonConvergence::NoDigit
                    | NonConvergence::Adjoint => "stalled",
                };
                write!(out, "`{method}` {ending}")?;
                if iterations > 0 {
                    write!(out, " ({iterations} iterations)")
                } else {
                    Ok(())
                }
            }
            Self::TooLarge { method, needed } => {
                write!(out, "`{method}` would need {} of memory", bytes(needed))
            }
        }
    }
}

/// Why `auto` chose a method for a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The chain is small or narrow.
    Narrow,
    /// Every state reaches a busy one within a few sweeps.
    MixesFast,
    /// Sweeps carry probability only a short way through the chain.
    MixesSlowly,
    /// The method before it gave no answer that could be trusted.
    Fallback,
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Narrow => "the chain is narrow enough to eliminate",
            Self::MixesFast => "every state reaches a busy one within a few sweeps",
            Self::MixesSlowly => "the chain mixes slowly, or has wells",
            Self::Fallback => "the method before it gave no answer",
        })
    }
}

/// Where long work stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants describe their fields")]
pub enum Progress {
    /// An iterative solve has made so many iterations, and reached this relative residual.
    #[non_exhaustive]
    Iterating { iterations: u64, residual: f64 },
    /// This share, from 0 to 1, of a known amount of work is done.
    #[non_exhaustive]
    Working { share: f64 },
    /// So many of the cases or policies are done.
    #[non_exhaustive]
    Counting { done: u64, total: u64 },
    /// A chain's states are being put in order.
    Ordering,
    /// `auto` has chosen a method for a chain, or for a part of one.
    #[non_exhaustive]
    Chosen { method: Method, reason: Reason },
    /// The answer of a method that was chosen by hand is being checked.
    Checking,
    /// A model is being built, and so many states have been found.
    #[non_exhaustive]
    Building { states: u64 },
}

#[allow(missing_docs, reason = "each makes the variant of its name")]
impl Progress {
    pub(crate) fn iterating(iterations: u64, residual: f64) -> Self {
        Self::Iterating {
            iterations,
            residual,
        }
    }

    pub(crate) fn working(share: f64) -> Self {
        Self::Working { share }
    }

    pub(crate) fn counting(done: u64, total: u64) -> Self {
        Self::Counting { done, total }
    }

    pub(crate) fn chosen(method: Method, reason: Reason) -> Self {
        Self::Chosen { method, reason }
    }

    pub(crate) fn building(states: u64) -> Self {
        Self::Building { states }
    }
}

impl Report {
    pub(crate) fn new(method: Method) -> Self {
        Self {
            method,
            iterations: 0,
            states_swept: None,
            residual: None,
            threads: rayon::current_num_threads(),
            simd: crate::families::widest_instructions(),
            assembly_seconds: 0.0,
            solve_seconds: 0.0,
            memory_bytes: 0,
            error_estimate: 0.0,
            attempts: Vec::new(),
        }
    }

    /// Times `work`, whether it succeeds or not.
    pub(crate) fn of<T>(
        method: Method,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Self), Error> {
        let (began, mut report) = (Instant::now(), Self::new(method));
        let result = work(&mut report);
        report.solve_seconds = (began.elapsed().as_secs_f64() - report.assembly_seconds).max(0.0);
        match result {
            Ok(value) => Ok((value, report)),
            Err(Error::NotConverged { cause, .. }) => Err(report.failure(cause)),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn assembling<T>(&mut self, assemble: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let built = assemble();
        self.assembly_seconds += began.elapsed().as_secs_f64();
        built
    }

    /// Takes note of a solve that was part of this work.
    pub(crate) fn include(&mut self, part: &Self) {
        self.method = part.method;
        self.iterations += part.iterations;
        self.memory_bytes = self.memory_bytes.max(part.memory_bytes);
    }

    pub(crate) fn failure(&self, cause: NonConvergence) -> Error {
        Error::NotConverged {
            cause,
            report: Box::new(self.clone()),
        }
    }

    /// Takes note of an iterative solve, and says if it fell short.
    pub(crate) fn record(&mut self, outcome: Outcome) -> Result<(), Error> {
        if outcome.status != Status::Converged {
            return Err(self.record_failure(outcome));
        }
        self.note(outcome);
        Ok(())
    }

    pub(crate) fn record_failure(&mut self, outcome: Outcome) -> Error {
        self.note(outcome);
        match outcome.status {
            Status::Cancelled => Error::Cancelled,
            Status::IterationLimit => self.failure(NonConvergence::IterationLimit),
            Status::Breakdown => self.failure(NonConvergence::OutOfRange),
            _ => self.failure(NonConvergence::Stalled),
        }
    }

    fn note(&mut self, outcome: Outcome) {
        self.iterations += outcome.iterations;
        self.residual = Some(outcome.residual).filter(|residual| residual.is_finite());
        self.error_estimate = outcome.error_estimate;
    }
}
