//! The built-in families, and which file holds which.
//!
//! This is the only place that knows them by name.

mod chain_file;
pub(crate) mod inventory;

use crate::{Error, Invalid, Problem, Solver};
use std::path::{Path, PathBuf};
use twinstock_formats::{AtomicFile, ChainFormat, ScenarioSource};

pub(crate) use inventory::widest_instructions;

/// The text of this many states takes about 170 GB, and other tools' indices end soon after.
const MOST_EXPORTED_STATES: usize = 2_000_000_000;

/// How to read a [`Problem`] from a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// `NAME=VALUE` for each parameter that gets another value than in the file.
    pub assignments: Vec<String>,
    /// For a chain's file: each further file of rewards, with a name for its reward if it has one.
    pub rewards: Vec<(Option<String>, PathBuf)>,
    /// For a chain's file: its rows are targets, and its columns sources.
    pub transpose: bool,
    /// For a chain's file: it holds the probabilities of a discrete-time chain.
    pub discrete: bool,
}

/// The kinds of file that hold a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// The inventory model's parameters, as `.toml` or `.json`.
    Scenario,
    /// One chain's transitions, as `.mtx`, `.tra`, `.drn` or `.csv`.
    Chain,
}

impl FileKind {
    /// The kind that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        if ChainFormat::of(path).is_some() {
            Some(Self::Chain)
        } else {
            ScenarioSource::has_extension(path).then_some(Self::Scenario)
        }
    }
}

fn refuse<T>(cause: &str) -> Result<T, Error> {
    Err(Invalid::message(cause).into())
}

impl Problem {
    /// Reads the kind of file that the path's extension names, within the solver's memory limit.
    pub fn read(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        solver: &Solver,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let has_chain_options =
            options.transpose || options.discrete || !options.rewards.is_empty();
        match FileKind::of(path) {
            None => refuse(
                "an input must be a scenario (.toml, .json) or a chain \
                 (.mtx, .tra, .drn, .csv, each also as .gz)",
            ),
            Some(FileKind::Chain) if !options.assignments.is_empty() => {
                refuse("this is a chain, which has no parameters for the option `set`")
            }
            Some(FileKind::Chain) => solver.run(|| chain_file::read(path, options, solver.limit())),
            Some(_) if has_chain_options => refuse(
                "the option `reward`, the option `transpose` and the option `discrete` \
                 are for chains, and this file holds a model",
            ),
            Some(FileKind::Scenario) => inventory::read(path, &options.assignments),
        }
    }

    /// The text of an example for a new file with this name, if its extension has one.
    pub fn example(path: &Path) -> Option<String> {
        let extension = path.extension()?.to_str()?.to_lowercase();
        inventory::example(&extension)
    }

    /// Writes the generator for other tools, as `.mtx` or `.tra` with or without `.gz`.
    /// Returns the number of states.
    pub fn export(&self, path: impl AsRef<Path>, solver: &Solver) -> Result<usize, Error> {
        let path = path.as_ref();
        let format = ChainFormat::of(path);
        if !matches!(
            format,
            Some(ChainFormat::MatrixMarket | ChainFormat::Transitions)
        ) {
            let name = path.display();
            return refuse(&format!(
                "{name} must end in .mtx or .tra, with or without .gz"
            ));
        }
        let instance = solver.instantiate(self)?;
        let states = instance.states();
        if states > MOST_EXPORTED_STATES {
            return refuse(&format!(
                "the model has {states} states, and the limit for export is \
                 {MOST_EXPORTED_STATES}; make it smaller"
            ));
        }
        let mut file = AtomicFile::create(path).map_err(Error::at(path))?;
        let written = instance.backend.write_chain(path, &mut file);
        written
            .and_then(|()| file.commit())
            .map_err(Error::at(path))?;
        Ok(states)
    }
}
