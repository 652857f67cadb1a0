//! The built-in families, and which file holds which.
//!
//! This is the only place that knows them by name.

mod chain_file;
mod examples;
pub(crate) mod inventory;
mod text_file;

use crate::{Error, Invalid, Problem, Solver};
use std::path::{Path, PathBuf};
use twinstock_formats::{ChainFormat, ScenarioSource};

pub use examples::Example;
pub(crate) use inventory::widest_instructions;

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
    /// A CTMC in the PRISM language, as `.prism` or `.sm`.
    Text,
}

impl FileKind {
    /// The kind that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        if ChainFormat::of(path).is_some() {
            Some(Self::Chain)
        } else if text_file::has_extension(path) {
            Some(Self::Text)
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
                "an input must be a scenario (.toml, .json), a text model (.prism, .sm) \
                 or a chain (.mtx, .tra, .drn, .csv, each also as .gz)",
            ),
            Some(FileKind::Chain) if !options.assignments.is_empty() => {
                refuse("this is a chain, which has no parameters for the option `set`")
            }
            Some(FileKind::Chain) => solver.run(|| chain_file::read(path, options, solver.limit())),
            Some(_) if has_chain_options => refuse(
                "the option `reward`, the option `transpose` and the option `discrete` \
                 are for chains, and this file holds a model",
            ),
            Some(FileKind::Text) => text_file::read(path, &options.assignments),
            Some(FileKind::Scenario) => inventory::read(path, &options.assignments),
        }
    }
}
