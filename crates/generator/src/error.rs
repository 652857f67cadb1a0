//! The errors of assembly.

use crate::MAX_STATES;

/// Why a chain has no generator matrix.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error("the chain has no states")]
    Empty,
    #[error("the chain has {states} states, but a sparse matrix holds at most {MAX_STATES}")]
    TooManyStates { states: usize },
    #[error("state {from} has a transition to state {to}, but the chain has only {states} states")]
    TargetOutOfRange {
        from: usize,
        to: usize,
        states: usize,
    },
    #[error(
        "the rate from state {from} to state {to} is {rate}; rates must be finite and not negative"
    )]
    InvalidRate { from: usize, to: usize, rate: f64 },
    #[error("the rates out of state {state} add up to more than a double can hold")]
    ExitRateOverflow { state: usize },
    #[error("the chain gave different transitions when it was asked again")]
    NotRepeatable,
    #[error("a generator must be a square matrix in row (CSR) storage")]
    NotSquareCsr,
    #[error(
        "the diagonal entry of row {state} is {diagonal}, but the row's rates add up to {exit_rate}"
    )]
    InconsistentDiagonal {
        state: usize,
        diagonal: f64,
        exit_rate: f64,
    },
}
