//! How an answer was found, and what kept a method from one.

use crate::{Method, Storage};
use std::fmt;
use std::time::Instant;
use twinstock_formats::number::bytes;
use twinstock_model::option::MAX_ITERATIONS;

/// How an answer was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that ran last.
    pub method: Method,
    /// How that held the generator.
    pub storage: Storage,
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
    pub error_estimate: f64,
    /// The methods that `auto` has given up on.
    pub attempts: Vec<Attempt>,
    /// Set if only some of the model's states were kept.
    pub truncation: Option<Truncation>,
}

/// The states that an answer rests on, where a model has too many to list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Truncation {
    /// The number that were kept.
    pub states: usize,
    /// Each unlimited variable, with the least and the greatest value kept.
    pub ranges: Vec<(String, [i64; 2])>,
    /// Whether `error` is a proven bound, or else an estimate.
    pub proven: bool,
    /// What the states that were left out may change in the worst value, as a share of it.
    pub error: f64,
}

impl Truncation {
    /// One that changes no value, until its `error` is set.
    pub fn new(states: usize, ranges: Vec<(String, [i64; 2])>) -> Self {
        Self {
            states,
            ranges,
            proven: true,
            error: 0.0,
        }
    }

    /// Takes in that of another value of the same model.
    pub fn include(&mut self, other: &Self) {
        self.states = self.states.max(other.states);
        self.proven &= other.proven;
        self.error = self.error.max(other.error);
        for ((_, ours), (_, theirs)) in self.ranges.iter_mut().zip(&other.ranges) {
            *ours = [ours[0].min(theirs[0]), ours[1].max(theirs[1])];
        }
    }
}

/// A method that `auto` has given up on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Attempt {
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

impl Report {
    /// That of work which has not begun.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            storage: Storage::Matrix,
            iterations: 0,
            states_swept: None,
            residual: None,
            threads: rayon::current_num_threads(),
            simd: twinstock_inventory::SimdLevel::best().name(),
            assembly_seconds: 0.0,
            solve_seconds: 0.0,
            memory_bytes: 0,
            error_estimate: 0.0,
            attempts: Vec::new(),
            truncation: None,
        }
    }

    /// Runs `assemble`, and counts its time as assembly.
    pub fn assembling<T>(&mut self, assemble: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let built = assemble();
        self.assembly_seconds += began.elapsed().as_secs_f64();
        built
    }

    /// Takes note of a solve that was part of this work.
    pub fn include(&mut self, part: &Self) {
        (self.method, self.storage) = (part.method, part.storage);
        self.iterations += part.iterations;
        self.memory_bytes = self.memory_bytes.max(part.memory_bytes);
    }
}

/// What kept a solve from converging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum NonConvergence {
    #[error("the iterations ran out; raise {MAX_ITERATIONS} or try another method")]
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
