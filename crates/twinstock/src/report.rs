use crate::{Error, Method, Shortfall};
use std::time::Instant;
use twinstock_inventory::SimdLevel;
use twinstock_iterative::{Outcome, Status};

/// How an answer was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that ran last.
    pub method: Method,
    /// Applications of the operator, over all stages.
    pub iterations: u64,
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
}

impl Report {
    pub(crate) fn new(method: Method) -> Self {
        Self {
            method,
            iterations: 0,
            residual: None,
            threads: rayon::current_num_threads(),
            simd: SimdLevel::best().name(),
            assembly_seconds: 0.0,
            solve_seconds: 0.0,
            memory_bytes: 0,
            error_estimate: 0.0,
        }
    }

    /// Times `work`, whether it succeeds or not.
    pub(crate) fn of<T>(method: Method, work: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<(T, Self), Error> {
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

    pub(crate) fn failure(&self, cause: Shortfall) -> Error {
        Error::NotConverged { cause, report: Box::new(self.clone()) }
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
            Status::IterationLimit => self.failure(Shortfall::IterationLimit),
            Status::Breakdown => self.failure(Shortfall::OutOfRange),
            _ => self.failure(Shortfall::Stalled),
        }
    }

    fn note(&mut self, outcome: Outcome) {
        self.iterations += outcome.iterations;
        self.residual = Some(outcome.residual).filter(|residual| residual.is_finite());
        self.error_estimate = outcome.error_estimate;
    }
}
