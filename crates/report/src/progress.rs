//! What long work tells its monitor.

use crate::Method;
use std::fmt;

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
    pub fn iterating(iterations: u64, residual: f64) -> Self {
        Self::Iterating {
            iterations,
            residual,
        }
    }

    pub fn working(share: f64) -> Self {
        Self::Working { share }
    }

    pub fn counting(done: u64, total: u64) -> Self {
        Self::Counting { done, total }
    }

    pub fn chosen(method: Method, reason: Reason) -> Self {
        Self::Chosen { method, reason }
    }

    pub fn building(states: u64) -> Self {
        Self::Building { states }
    }
}
