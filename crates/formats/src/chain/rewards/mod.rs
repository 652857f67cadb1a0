//! Adds the rewards and labels of other files to a chain.

mod by_transition;

use super::ChainFile;
use crate::error::quoted;
use crate::reward::naming::Naming;
use crate::reward::rows::Rows;
use crate::reward::{by_state, labels, read_values};
use crate::{ReadError, Reward, number, text};
use std::path::Path;

/// What a file of rewards turned out to hold.
enum Found {
    States(Vec<f64>),
    Transitions(Vec<f64>),
}

/// Where a chain's reward came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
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
        let naming = Naming::new(
            self.generator.states(),
            &self.state_names,
            self.first_state(),
        );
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
