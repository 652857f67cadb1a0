//! Requests that are refused.

use crate::{Method, Storage};
use std::str::FromStr;
use twinstock_inventory::{Key, UnknownName};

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
    UnknownName(UnknownName),
    #[error("`{key}` is varied twice; give all its values in one place")]
    VariedTwice { key: Key },
    #[error("that makes {count:.1e} combinations, and the limit is {limit:e}; vary fewer values")]
    TooManyCombinations { count: f64, limit: f64 },
    #[error("no combination is valid, as when each has a reorder level at or above its capacity")]
    NoValidPolicy,
    #[error("`{name}` is varied twice; give all its values in one place")]
    RepeatedAxis { name: String },
    /// A request that does not suit this model.
    #[error("{cause}")]
    #[non_exhaustive]
    Unsuitable { cause: String },
}

impl Invalid {
    /// A request that does not suit the model, for this cause.
    pub fn message(cause: impl Into<String>) -> Self {
        Self::Unsuitable {
            cause: cause.into(),
        }
    }
}

impl FromStr for Storage {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let is_meant = |storage: &Self| storage.name().eq_ignore_ascii_case(text.trim());
        let unknown = || {
            Invalid::message(format!(
                "unknown storage {text:?}; choose from auto, matrix, blocks"
            ))
        };
        Self::CHOICES
            .iter()
            .copied()
            .find(is_meant)
            .ok_or_else(unknown)
    }
}

impl FromStr for Method {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let typed = text.trim().to_lowercase().replace(['_', ' '], "-");
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name() == typed)
            .ok_or_else(|| Invalid::UnknownMethod {
                name: text.to_owned(),
            })
    }
}
