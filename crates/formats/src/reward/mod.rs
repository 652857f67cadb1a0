//! Rewards and starting distributions: files that give states, or transitions, a number.

mod by_state;
mod by_transition;
mod cells;
mod columns;
mod heading;
mod initial;
pub(crate) mod labels;
mod naming;
mod npy;
mod rows;

pub use initial::{Initial, read_initial, states_in_initial};
pub use labels::Label;

use crate::error::quoted;
use crate::number::{self, Notation, NumberError};
use crate::{ChainFile, ReadError, text};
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
/// [`ChainFile::add_reward`] reads more forms, and tells of its doubts.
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

fn read_values(path: &Path, naming: &Naming) -> Result<Values, ReadError> {
    if text::extension(path) == "npy" {
        return npy::read(path, naming).map(Values::certain);
    }
    by_state::read(&Rows::read(path, naming.states, naming)?, naming)
}

/// What a file of rewards turned out to hold.
enum Found {
    States(Vec<f64>),
    Transitions(Vec<f64>),
}

/// Where a chain's reward came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    ChainFile,
    States,
    Transitions,
    /// A label, or both of the above.
    Complete,
}

impl ChainFile {
    /// Adds what a file holds to [`rewards`](Self::rewards), and any doubts to [`warnings`](Self::warnings).
    ///
    /// A `.lab` file adds the probability of each label, or only of the one that is named. Any other
    /// adds one reward, called `reward` by default. State and transition rewards of one name add up.
    pub fn add_reward(
        &mut self,
        name: Option<&str>,
        path: impl AsRef<Path>,
    ) -> Result<(), ReadError> {
        let path = path.as_ref();
        self.reward_sources
            .resize(self.rewards.len(), Source::ChainFile);
        if text::extension(path) == "lab" {
            return self.add_labels(name, path);
        }
        let name = name.unwrap_or("reward");
        let found = self.read_any_reward(path)?;
        let Some(at) = self.rewards.iter().position(|reward| reward.name == name) else {
            let (reward, source) = match found {
                Found::States(values) => (Reward::new(name, values), Source::States),
                Found::Transitions(earnings) => (
                    Reward::new(name, vec![0.0; earnings.len()]).with_transitions(&earnings),
                    Source::Transitions,
                ),
            };
            self.rewards.push(reward);
            self.reward_sources.push(source);
            return Ok(());
        };
        let earlier = &self.rewards[at].values;
        self.rewards[at] = match (self.reward_sources[at], found) {
            (Source::States, Found::Transitions(earnings)) => {
                Reward::new(name, earlier.clone()).with_transitions(&earnings)
            }
            (Source::Transitions, Found::States(values)) => {
                Reward::new(name, values).with_transitions(earlier)
            }
            (Source::ChainFile, _) => {
                let cause = format!(
                    "the chain has its own reward named {name:?}; give this one another name, as NAME=FILE"
                );
                return Err(ReadError::in_file(path, cause));
            }
            _ => {
                let cause = format!("two rewards are named {name:?}; name each, as NAME=FILE");
                return Err(ReadError::in_file(path, cause));
            }
        };
        self.reward_sources[at] = Source::Complete;
        Ok(())
    }

    fn read_any_reward(&mut self, path: &Path) -> Result<Found, ReadError> {
        let naming = Naming::of(self);
        let found = if text::extension(path) == "npy" {
            read_values(path, &naming)?
        } else {
            let rows = Rows::read(
                path,
                self.generator.as_csr().nnz() + self.listing.repeats.len(),
                &naming,
            )?;
            if by_transition::is_meant(&rows, naming.states) {
                return by_transition::read(&rows, self).map(Found::Transitions);
            }
            by_state::read(&rows, &naming)?
        };
        self.warnings.extend(found.warnings);
        self.warnings.extend(
            found
                .gaps
                .map(|doubt| format!("{}: {doubt}; the others get 0", path.display())),
        );
        Ok(Found::States(found.values))
    }

    fn add_labels(&mut self, wanted: Option<&str>, path: &Path) -> Result<(), ReadError> {
        let states = self.generator.states();
        let mut labels = labels::read(path, states, self.listing.first_state)?;
        if let Some(wanted) = wanted {
            let all: Vec<String> = labels.iter().map(|label| quoted(&label.name)).collect();
            labels.retain(|label| label.name == wanted);
            if labels.is_empty() {
                let cause = format!(
                    "there is no label {}; its labels are {}",
                    quoted(wanted),
                    all.join(", ")
                );
                return Err(ReadError::in_file(path, cause));
            }
        }
        let needed = (8 * states as u64).saturating_mul((self.rewards.len() + labels.len()) as u64);
        if needed > self.listing.memory_limit {
            let [needed, limit] = [needed, self.listing.memory_limit].map(number::bytes);
            let cause = format!(
                "the labels need {needed} of memory, and the limit is {limit}; pick one as NAME=FILE"
            );
            return Err(ReadError::in_file(path, cause).too_large());
        }
        for label in labels {
            let mut name = label.name.clone();
            while self.rewards.iter().any(|reward| reward.name == name) {
                name.insert_str(0, "label_");
            }
            self.rewards
                .push(Reward::new(name, label.indicator(states)));
            self.reward_sources.push(Source::Complete);
        }
        Ok(())
    }
}
