//! Reading what the arguments name.

use crate::arguments::{InputFile, Limits, ScenarioFile};
use crate::console;
use crate::failure::{Failure, usage};
use crate::progress::{self, Activity};
use std::path::Path;
use twinstock::formats::{ChainFile, ChainFormat, ChainReader, ScenarioSource, read_reward};
use twinstock::{Error, Invalid, Model, Reward, Scenario, State};

#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub enum Input {
    Scenario {
        scenario: Scenario,
        start: Option<State>,
    },
    /// With the start and the rewards of the command line added.
    Chain(ChainFile),
}

impl Input {
    pub fn model(&self) -> Model<'_> {
        match self {
            Self::Scenario { scenario, .. } => scenario.into(),
            Self::Chain(chain) => (&chain.generator).into(),
        }
    }
}

fn read_scenario(path: &Path, overrides: &[String]) -> Result<Scenario, Failure> {
    let mut source = ScenarioSource::read(path)?;
    overrides.iter().try_for_each(|assignment| source.set(assignment))?;
    Ok(source.build()?)
}

impl ScenarioFile {
    pub fn read(&self) -> Result<Scenario, Failure> {
        if ChainFormat::of(&self.path).is_some() {
            return usage(format!(
                "{}: this is a chain, and the command needs a scenario (.toml or .json)",
                self.path.display()
            ));
        }
        read_scenario(&self.path, &self.set)
    }
}

impl InputFile {
    pub fn read(&self, limits: &Limits) -> Result<Input, Failure> {
        if ChainFormat::of(&self.path).is_some() {
            progress::begin(Activity::Reading);
            let chain = self.read_chain(limits)?;
            progress::begin(Activity::Solving);
            Ok(Input::Chain(chain))
        } else if !ScenarioSource::has_extension(&self.path) {
            usage(format!(
                "{}: an input must be a scenario (.toml, .json) or a chain (.mtx, .tra, .drn, each also as .gz)",
                self.path.display()
            ))
        } else if self.transpose || !self.reward.is_empty() {
            usage(format!("{}: --reward and --transpose are for chains, and this is a scenario", self.path.display()))
        } else {
            let scenario = read_scenario(&self.path, &self.set)?;
            let start = self
                .start_as("i,k,m (stock 1, stock 2, customers), such as 0,0,4")?
                .map(|[first, second, customers]| State::new(first, second, customers));
            if let Some(start) = start {
                Model::from(&scenario).check_start(twinstock::Start::Levels(start)).map_err(Error::from)?;
            }
            Ok(Input::Scenario { scenario, start })
        }
    }

    fn start_as<const N: usize>(&self, form: &str) -> Result<Option<[usize; N]>, Failure> {
        let Some(text) = &self.start else { return Ok(None) };
        let numbers: Option<Vec<usize>> =
            text.trim_matches(['(', ')']).split(',').map(|number| number.trim().parse().ok()).collect();
        match numbers.and_then(|numbers| numbers.try_into().ok()) {
            Some(numbers) => Ok(Some(numbers)),
            None => usage(format!("--start {text:?}: for {} the start is {form}", self.path.display())),
        }
    }

    fn read_chain(&self, limits: &Limits) -> Result<ChainFile, Failure> {
        if !self.set.is_empty() {
            return usage(format!("{}: --set is for scenarios, and this is a chain", self.path.display()));
        }
        let (start, reader) = (self.start_as("a state's number, from 0")?, ChainReader::new(limits.memory()?));
        let mut chain = if self.transpose { reader.transposed() } else { reader }.read(&self.path)?;
        chain.warnings.iter().for_each(console::warn);
        chain.start = start.map(|[state]| state).or(chain.start);
        let own = chain.rewards.len();
        for argument in &self.reward {
            // A path may have a `=` of its own.
            let (name, path) =
                argument.split_once('=').filter(|_| !Path::new(argument).exists()).unwrap_or(("reward", argument));
            match chain.rewards.iter().position(|reward| reward.name == name) {
                _ if name.is_empty() => return usage(format!("--reward {argument:?}: the name before `=` is empty")),
                Some(at) if at < own => {
                    return usage(format!(
                        "{} has its own reward named {name:?}; give this one another name, as NAME=FILE",
                        self.path.display()
                    ));
                }
                Some(_) => return usage(format!("two rewards are named {name:?}; name each, as --reward NAME=FILE")),
                None => chain.rewards.push(Reward::new(name, read_reward(path, chain.generator.states())?)),
            }
        }
        let check = |state| -> Result<(), Invalid> {
            Model::from(&chain.generator).check_start(twinstock::Start::State(state))
        };
        chain.start.into_iter().try_for_each(check).map_err(Error::from)?;
        Ok(chain)
    }
}
