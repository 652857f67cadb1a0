//! The errors of a direct solve.

/// Why a direct solve gave no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error("the partition covers {covered} states, but the chain has {states}")]
    PartitionSize { covered: usize, states: usize },
    #[error(
        "the generator is not block-Hessenberg: entry {entry:?} skips a level, \
         and the earlier entry {opposite:?} skips one in the other direction"
    )]
    NotHessenberg {
        entry: (usize, usize),
        opposite: (usize, usize),
    },
    #[error("the cut has state {state}, but the chain has only {states} states")]
    CutOutOfRange { state: usize, states: usize },
    #[error("the cut misses a cycle that leads to state {state}")]
    NotACut { state: usize },
    #[error("the chain has {classes} closed classes, so its long run depends on where it starts")]
    NotUnique { classes: usize },
    #[error("the rate of loss is {rate}; it must be finite and positive")]
    InvalidLoss { rate: f64 },
    #[error("the answer turns on chances below 1e-308, which doubles cannot hold")]
    Underflow,
    #[error("the system would not provide {bytes} bytes of memory")]
    OutOfMemory { bytes: u64 },
    #[error("the solve was cancelled")]
    Cancelled,
}
