//! Reading what the arguments name.

use crate::arguments::{InputFile, Limits, ScenarioFile};
use crate::console;
use crate::failure::{Failure, usage};
use crate::progress::{self, Activity};
use std::path::Path;
use twinstock::formats::{
    ChainFile, ChainFormat, ChainReader, Initial, ScenarioSource, Shape, read_initial,
};
use twinstock::{Error, Model, Scenario, Start, State};

#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub enum Subject {
    Scenario(Scenario),
    /// With the rewards of the command line added.
    Chain(ChainFile),
}

/// `--start` or `--initial`.
enum GivenStart {
    Single(Start<'static>),
    Spread(Vec<f64>),
}

pub struct Input {
    pub subject: Subject,
    given_start: Option<GivenStart>,
}

impl Input {
    pub fn model(&self) -> Model<'_> {
        match &self.subject {
            Subject::Scenario(scenario) => scenario.into(),
            Subject::Chain(chain) => (&chain.generator).into(),
        }
    }

    /// From the command line, or else from the file.
    pub fn start(&self) -> Option<Start<'_>> {
        match (&self.given_start, &self.subject) {
            (Some(GivenStart::Single(start)), _) => Some(*start),
            (Some(GivenStart::Spread(distribution)), _) => Some(Start::Distribution(distribution)),
            (None, Subject::Chain(chain)) => chain.start.map(Start::State),
            (None, Subject::Scenario(_)) => None,
        }
    }

    /// Refuses a file whose start is in doubt, unless the command line settles it.
    pub fn check_start_is_clear(&self) -> Result<(), Failure> {
        match &self.subject {
            Subject::Chain(chain) if self.given_start.is_none() => {
                chain.initial_state().map(drop).or_else(|error| {
                    usage(format!("{error}; give the start with --start or --initial"))
                })
            }
            _ => Ok(()),
        }
    }

    /// The name of each state, or none at all.
    pub fn state_names(&self) -> &[String] {
        if let Subject::Chain(chain) = &self.subject {
            &chain.state_names
        } else {
            &[]
        }
    }
}

fn read_scenario(path: &Path, overrides: &[String]) -> Result<Scenario, Failure> {
    let mut source = ScenarioSource::read(path)?;
    overrides
        .iter()
        .try_for_each(|assignment| source.set(assignment))?;
    Ok(source.build()?)
}

fn spread(initial: Initial) -> GivenStart {
    initial.warnings.iter().for_each(console::warn);
    GivenStart::Spread(initial.distribution)
}

impl ScenarioFile {
    pub fn read(&self) -> Result<Scenario, Failure> {
        if let Some(format) = ChainFormat::of(&self.path) {
            let kind = if format == ChainFormat::Table {
                "a table"
            } else {
                "a chain"
            };
            let path = self.path.display();
            return usage(format!(
                "{path}: this is {kind}, and the command needs a scenario (.toml or .json)"
            ));
        }
        read_scenario(&self.path, &self.set)
    }
}

impl InputFile {
    pub fn read(&self, limits: &Limits) -> Result<Input, Failure> {
        let path = self.path.display();
        let input = if ChainFormat::of(&self.path).is_some() {
            progress::begin(Activity::Reading);
            let input = self.read_chain(limits)?;
            progress::begin(Activity::Solving);
            input
        } else if !ScenarioSource::has_extension(&self.path) {
            return usage(format!(
                "{path}: an input must be a scenario (.toml, .json) or a chain (.mtx, .tra, .drn, .csv, each also as .gz)"
            ));
        } else if self.transpose || self.discrete || !self.reward.is_empty() {
            return usage(format!(
                "{path}: --reward, --transpose and --discrete are for chains, and this is a scenario"
            ));
        } else {
            let scenario = read_scenario(&self.path, &self.set)?;
            Input {
                given_start: self.scenario_start(&scenario, limits)?,
                subject: Subject::Scenario(scenario),
            }
        };
        input
            .start()
            .into_iter()
            .try_for_each(|start| input.model().check_start(start))
            .map_err(Error::from)?;
        Ok(input)
    }

    /// Every file that is read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let rewards = self
            .reward
            .iter()
            .map(|argument| Path::new(name_and_file(argument).1));
        [self.path.as_path()]
            .into_iter()
            .chain(rewards)
            .chain(self.initial.as_deref())
    }

    fn bad_start<T>(&self, text: &str, form: &str) -> Result<T, Failure> {
        usage(format!(
            "--start {text:?}: for {} the start is {form}",
            self.path.display()
        ))
    }

    fn scenario_start(
        &self,
        scenario: &Scenario,
        limits: &Limits,
    ) -> Result<Option<GivenStart>, Failure> {
        if let Some(path) = &self.initial {
            if 32 * scenario.states() as u64 > limits.memory()? {
                return usage(format!(
                    "{}: a distribution over so many states exceeds the memory limit",
                    path.display()
                ));
            }
            return Ok(Some(spread(read_initial(
                path,
                Shape::Grid(scenario.shape()),
            )?)));
        }
        let Some(text) = &self.start else {
            return Ok(None);
        };
        let numbers: Option<Vec<usize>> = text
            .trim_matches(['(', ')'])
            .split(',')
            .map(|number| number.trim().parse().ok())
            .collect();
        match numbers.as_deref() {
            Some(&[first, second, customers]) => Ok(Some(GivenStart::Single(Start::Levels(
                State::new(first, second, customers),
            )))),
            _ => self.bad_start(text, "i,k,m (stock 1, stock 2, customers), such as 0,0,4"),
        }
    }

    fn chain_start(&self, chain: &ChainFile) -> Result<Option<GivenStart>, Failure> {
        if let Some(path) = &self.initial {
            return Ok(Some(spread(chain.read_initial(path)?)));
        }
        let Some(text) = &self.start else {
            if let Some((state, file)) = chain.start.zip(chain.start_file.as_ref()) {
                console::note(format_args!(
                    "the start is state {state}, as {} says",
                    file.display()
                ));
            }
            return Ok(None);
        };
        let state = chain
            .find_state(text)
            .or_else(|| chain.find_state(text.trim_matches(['(', ')'])));
        match (state, chain.state_names.first()) {
            (Some(state), _) => Ok(Some(GivenStart::Single(Start::State(state)))),
            (None, Some(name)) => {
                self.bad_start(text, &format!("a state's name, such as {name:?}"))
            }
            (None, None) => self.bad_start(text, "a state's number, from 0"),
        }
    }

    fn read_chain(&self, limits: &Limits) -> Result<Input, Failure> {
        if !self.set.is_empty() {
            return usage(format!(
                "{}: --set is for scenarios, and this is a chain",
                self.path.display()
            ));
        }
        let mut reader = ChainReader::new(limits.memory()?);
        if self.transpose {
            reader = reader.transposed();
        }
        if self.discrete {
            reader = reader.discrete();
        }
        let mut chain = reader.read(&self.path)?;
        chain.warnings.drain(..).for_each(console::warn);
        for argument in &self.reward {
            let (name, path) = name_and_file(argument);
            if name == Some("") {
                return usage(format!(
                    "--reward {argument:?}: the name before `=` is empty"
                ));
            }
            chain.add_reward(name, path)?;
            chain.warnings.drain(..).for_each(console::warn);
        }
        Ok(Input {
            given_start: self.chain_start(&chain)?,
            subject: Subject::Chain(chain),
        })
    }
}

/// `[NAME=]FILE`, where a path may have a `=` of its own.
fn name_and_file(argument: &str) -> (Option<&str>, &str) {
    let named = argument
        .split_once('=')
        .filter(|_| !Path::new(argument).exists());
    named.map_or((None, argument), |(name, file)| (Some(name), file))
}
