//! The built-in families, and which file holds which.
//!
//! This is the only place that knows them by name.

mod chain_file;
mod examples;
pub(crate) mod inventory;
mod text_file;

use crate::{Error, Invalid, Problem, Solver};
use std::path::{Path, PathBuf};
use twinstock_formats::{ChainFormat, ScenarioSource, parse_assignment, read_text};
use twinstock_prism::Properties;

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
    /// `NAME=EXPRESSION` for each [`Problem::mean`].
    pub means: Vec<String>,
    /// A file of [`Problem::properties`], whose constants the assignments may also set.
    pub properties: Option<PathBuf>,
    /// Further properties, as text.
    pub property_texts: Vec<String>,
}

/// Generated properties run to some kilobytes.
const MOST_PROPERTY_MEBIBYTES: u64 = 4;

impl ReadOptions {
    /// Each text of properties, after what messages call it.
    fn property_sources(&self) -> Result<Vec<[String; 2]>, Error> {
        let mut texts = Vec::new();
        if let Some(path) = &self.properties {
            texts.push([
                path.display().to_string(),
                read_text(path, "file of properties", MOST_PROPERTY_MEBIBYTES)?,
            ]);
        }
        let given = self.property_texts.iter();
        texts.extend(given.map(|text| ["the option `property`".to_owned(), text.clone()]));
        Ok(texts)
    }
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
        let texts = options.property_sources()?;
        let mut properties = Properties::default();
        for [origin, text] in &texts {
            properties.add(origin, text)?;
        }
        let constants = properties.parameters();
        let is_theirs = |assignment: &&String| {
            let name = assignment.split('=').next().unwrap_or_default().trim();
            constants.iter().any(|constant| constant.0.name == name)
        };
        let (theirs, own): (Vec<_>, Vec<_>) = options.assignments.iter().partition(is_theirs);
        let own: Vec<String> = own.into_iter().cloned().collect();
        let mut problem = Self::read_model(path.as_ref(), options, &own, solver)?;
        for definition in &options.means {
            problem = problem.mean(definition)?;
        }
        problem.with_property_texts(texts)?.assigned(theirs)
    }

    /// Applies each `NAME=VALUE`.
    fn assigned<'a>(
        mut self,
        assignments: impl IntoIterator<Item = &'a String>,
    ) -> Result<Self, Error> {
        for assignment in assignments {
            let (place, value) = parse_assignment(assignment, self.parameters())?;
            let name = self.parameters()[place].name.clone();
            self = self.set(&name, value)?;
        }
        Ok(self)
    }

    fn read_model(
        path: &Path,
        options: &ReadOptions,
        assignments: &[String],
        solver: &Solver,
    ) -> Result<Self, Error> {
        let has_chain_options =
            options.transpose || options.discrete || !options.rewards.is_empty();
        match FileKind::of(path) {
            None => refuse(
                "an input must be a scenario (.toml, .json), a text model (.prism, .sm) \
                 or a chain (.mtx, .tra, .drn, .csv, each also as .gz)",
            ),
            Some(FileKind::Chain) if !assignments.is_empty() => {
                refuse("this is a chain, which has no parameters for the option `set`")
            }
            Some(FileKind::Chain) => solver.run(|| chain_file::read(path, options, solver.limit())),
            Some(_) if has_chain_options => refuse(
                "the option `reward`, the option `transpose` and the option `discrete` \
                 are for chains, and this file holds a model",
            ),
            Some(FileKind::Text) => text_file::read(path)?.assigned(assignments),
            Some(FileKind::Scenario) => inventory::read(path, assignments),
        }
    }
}
