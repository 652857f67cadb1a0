//! The range of each key, and what can be wrong with a set of them.

use crate::Key;
use crate::key::Domain;

pub(crate) const MAX_COUNT: f64 = 1e9;
pub(crate) const MAX_STATES: f64 = 1e13;
/// Any ratio of two such rates leaves the kernels room to scale within the range of a double.
const RATES: std::ops::RangeInclusive<f64> = 1e-50..=1e50;
const MAX_PRICE: f64 = 1e100;

/// Why parameters do not make a scenario.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ScenarioError {
    #[error("{}", missing(*key))]
    Missing { key: Key },
    #[error("`{key}` is {}, but must be {}", short(*value), allowed(*key, *value))]
    OutOfRange { key: Key, value: f64 },
    #[error("`{key}` is {level}, but must be below `{capacity_key}`, which is {capacity}")]
    ReorderLevelTooHigh {
        key: Key,
        level: u64,
        capacity_key: Key,
        capacity: u64,
    },
    #[error(
        "`demand_share_2` is {second}, but must be 1 − `demand_share_1`, which is {first}; \
         correct it or leave it out"
    )]
    SharesDisagree { first: f64, second: f64 },
    #[error(
        "the model has {states:.2e} states, and the limit is {MAX_STATES:e}; lower `{largest}`"
    )]
    TooManyStates { states: f64, largest: Key },
    #[error("`{key}` and `{rate}` say the same thing; give only one of them")]
    #[non_exhaustive]
    MeanBesideRate { key: Key, rate: Key },
    #[error(
        "this way to the waiting time needs one server and customers who never give up, so not this `{key}`"
    )]
    #[non_exhaustive]
    NoWaitingTime { key: Key },
    #[error("a `Scenario` cannot hold this `{key}`; set it on a `Problem`")]
    #[non_exhaustive]
    NeedsProblem { key: Key },
    #[error(
        "the load is so near the critical one that the queue must be followed to {room:.1e} \
         customers, and the limit is {MAX_COUNT:e}; lower `arrival_rate` or limit `max_customers`"
    )]
    #[non_exhaustive]
    QueueTooLong { room: f64 },
}

impl ScenarioError {
    /// Whether the keys are right, but the model is beyond a limit on its size.
    pub fn is_too_large(&self) -> bool {
        matches!(self, Self::TooManyStates { .. } | Self::QueueTooLong { .. })
    }

    /// The key to mend.
    pub fn key(&self) -> Key {
        match *self {
            Self::Missing { key }
            | Self::OutOfRange { key, .. }
            | Self::ReorderLevelTooHigh { key, .. }
            | Self::MeanBesideRate { key, .. }
            | Self::NoWaitingTime { key }
            | Self::NeedsProblem { key } => key,
            Self::SharesDisagree { .. } => Key::DemandShare2,
            Self::QueueTooLong { .. } => Key::MaxCustomers,
            Self::TooManyStates { largest, .. } => largest,
        }
    }
}

fn missing(key: Key) -> String {
    if Key::ALL.contains(&key) {
        format!(
            "`{key}` ({}) is missing; only costs may be left out",
            key.symbol()
        )
    } else {
        format!("`{key}` is missing here; give it in the scenario, or in every case")
    }
}

fn short(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn allowed(key: Key, value: f64) -> String {
    let least = RATES.start();
    let most = RATES.end();
    match key.domain() {
        Domain::PositiveCount => format!("a whole number from 1 to {MAX_COUNT}"),
        Domain::Count => format!("a whole number from 0 to {MAX_COUNT}"),
        Domain::PositiveRate if value <= 0.0 => "greater than 0".to_owned(),
        Domain::PositiveRate => format!("a finite number from {least:e} to {most:e}"),
        Domain::Rate | Domain::Price if value < 0.0 => "0 or more".to_owned(),
        Domain::Rate => format!("0, or a finite number from {least:e} to {most:e}"),
        Domain::Room => format!("a whole number from 1 to {MAX_COUNT}, or inf"),
        Domain::Switch => "true or false".to_owned(),
        Domain::Mean | Domain::Life if value <= 0.0 => "greater than 0".to_owned(),
        Domain::Mean => format!("a finite number from {least:e} to {most:e}"),
        Domain::Life => format!("a number from {least:e} to {most:e}, or inf"),
        Domain::Time => format!("a finite number from 0 to {most:e}"),
        Domain::Share => "from 0 to 1".to_owned(),
        Domain::Price => format!("a finite number from 0 to {MAX_PRICE:e}"),
    }
}

impl Key {
    /// Checks a value against this key's own range, whatever the other keys are.
    pub fn check(self, value: f64) -> Result<(), ScenarioError> {
        let is_allowed = match self.domain() {
            Domain::Room | Domain::Life if value == f64::INFINITY => true,
            Domain::Switch => value == 0.0 || value == 1.0,
            Domain::Time => (0.0..=*RATES.end()).contains(&value),
            Domain::PositiveCount | Domain::Room => {
                value.fract() == 0.0 && (1.0..=MAX_COUNT).contains(&value)
            }
            Domain::Count => value.fract() == 0.0 && (0.0..=MAX_COUNT).contains(&value),
            Domain::PositiveRate | Domain::Mean | Domain::Life => RATES.contains(&value),
            Domain::Rate => value == 0.0 || RATES.contains(&value),
            Domain::Share => (0.0..=1.0).contains(&value),
            Domain::Price => (0.0..=MAX_PRICE).contains(&value),
        };
        if is_allowed {
            Ok(())
        } else {
            Err(ScenarioError::OutOfRange { key: self, value })
        }
    }
}
