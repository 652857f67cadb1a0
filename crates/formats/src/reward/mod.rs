//! Rewards and starting distributions: files that give states, or transitions, a number.

pub(crate) mod by_state;
pub(crate) mod cells;
mod columns;
mod heading;
mod initial;
pub(crate) mod labels;
pub(crate) mod naming;
mod npy;
pub(crate) mod rows;

pub use initial::{Initial, read_initial, states_in_initial};
pub use labels::Label;

use crate::number::{self, Notation, NumberError};
use crate::{ReadError, text};
use by_state::Values;
use naming::Naming;
use rows::Rows;
use std::path::Path;
use twinstock_model::RewardRates;

/// A named number for each state of a chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reward {
    /// What the output calls it.
    pub name: String,
    /// What each state earns per unit of time, by itself and by its transitions.
    pub values: Vec<f64>,
    /// The part that states earn by themselves, if transitions earn some.
    of_states: Option<Vec<f64>>,
}

impl Reward {
    /// Names a vector of state rewards.
    pub fn new(name: impl Into<String>, values: Vec<f64>) -> Self {
        Self {
            name: name.into(),
            values,
            of_states: None,
        }
    }

    /// Adds what each state earns by its transitions: the sum of their rates times their rewards.
    #[must_use]
    pub fn with_transitions(mut self, earnings: &[f64]) -> Self {
        self.of_states.get_or_insert_with(|| self.values.clone());
        self.values
            .iter_mut()
            .zip(earnings)
            .for_each(|(value, earned)| *value += earned);
        self
    }

    /// The value of each state at an instant, in which transitions have no part.
    pub fn at_instant(&self) -> &[f64] {
        self.of_states.as_deref().unwrap_or(&self.values)
    }
}

impl From<Reward> for RewardRates {
    fn from(reward: Reward) -> Self {
        Self::new(reward.values, reward.of_states)
    }
}

const MAX_REWARD: f64 = 1e100;

pub(crate) fn checked(parsed: Result<f64, NumberError>) -> Result<f64, String> {
    match parsed {
        Ok(value) if value.abs() <= MAX_REWARD => Ok(value),
        Ok(value) => Err(format!(
            "a reward is {value:e}; it must be a finite number within ±{MAX_REWARD:e}"
        )),
        Err(error) => Err(error.to_string()),
    }
}

pub(crate) fn count(field: &str) -> Option<usize> {
    field.parse().ok().or_else(|| {
        number::parse(field, Notation::Points)
            .ok()
            .filter(|value| value.fract() == 0.0 && *value >= 0.0)
            .map(|value| value as usize)
    })
}

/// Reads the state rewards of a chain with this many states.
///
/// [`ChainFile::add_reward`](crate::ChainFile::add_reward) reads more forms, and tells of its doubts.
pub fn read_reward(path: impl AsRef<Path>, states: usize) -> Result<Vec<f64>, ReadError> {
    let path = path.as_ref();
    let found = read_values(path, &Naming::numbered(states))?;
    match found.gaps {
        Some(doubt) => Err(ReadError::in_file(
            path,
            format_args!("{doubt}; list every state"),
        )),
        None => Ok(found.values),
    }
}

pub(crate) fn read_values(path: &Path, naming: &Naming) -> Result<Values, ReadError> {
    if text::extension(path) == "npy" {
        return npy::read(path, naming).map(Values::certain);
    }
    by_state::read(&Rows::read(path, naming.states, naming)?, naming)
}
