//! Chains in other tools' files.

mod body;
mod diagonal;
mod drn;
mod entries;
mod matrix_market;
mod plain;
mod precision;
mod tra;
mod write;

pub use write::write_chain;

use crate::lines::Lines;
use crate::{ReadError, Reward, text};
use std::path::Path;
use twinstock_generator::Generator;

/// The file formats for a chain. Each may also be gzipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainFormat {
    /// `.mtx`.
    MatrixMarket,
    /// `.tra`, as PRISM, MRMC or Storm write it.
    Transitions,
    /// Storm's `.drn`.
    Drn,
}

impl ChainFormat {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match &text::extension(path)[..] {
            "mtx" => Some(Self::MatrixMarket),
            "tra" => Some(Self::Transitions),
            "drn" => Some(Self::Drn),
            _ => None,
        }
    }
}

/// What a chain's file holds. States keep the file's order and count from 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChainFile {
    /// The chain.
    pub generator: Generator,
    /// The rewards that a `.drn` file defines.
    pub rewards: Vec<Reward>,
    /// The initial state, if the file marks exactly one.
    pub start: Option<usize>,
    /// Things to tell the user about how the file was read.
    pub warnings: Vec<String>,
}

impl ChainFile {
    fn new(generator: Generator, warnings: Vec<String>) -> Self {
        Self { generator, rewards: Vec::new(), start: None, warnings }
    }
}

/// Reads chains, streaming and on all threads.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ChainReader {
    transposed: bool,
    memory_limit: u64,
}

impl ChainReader {
    /// A reader that refuses files which need more than `memory_limit` bytes.
    pub fn new(memory_limit: u64) -> Self {
        Self { transposed: false, memory_limit }
    }

    /// Takes the file's rows as the targets of transitions and its columns as their sources.
    pub fn transposed(self) -> Self {
        Self { transposed: true, ..self }
    }

    /// Reads the file in the format that its extension names.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<ChainFile, ReadError> {
        let path = path.as_ref();
        let format = ChainFormat::of(path).ok_or_else(|| {
            ReadError::in_file(path, "a chain's file must end in .mtx, .tra or .drn, with or without .gz")
        })?;
        let mut lines = Lines::open(path)?;
        let mut file = match format {
            ChainFormat::MatrixMarket => matrix_market::read(&mut lines, self),
            ChainFormat::Transitions => tra::read(&mut lines, self),
            ChainFormat::Drn if self.transposed => {
                Err(ReadError::in_file(path, "a .drn file cannot be read transposed"))
            }
            ChainFormat::Drn => drn::read(&mut lines, self),
        }?;
        if lines.ends_abruptly {
            file.warnings
                .push(format!("{}: the last line has no line end; check that the file is not cut off", path.display()));
        }
        Ok(file)
    }

    /// Refuses a size that will not fit, before anything is allocated for it.
    fn check_size(&self, lines: &Lines, states: usize, entries: u64) -> Result<(), ReadError> {
        let needed = (states as u64).saturating_mul(48).saturating_add(entries.saturating_mul(32));
        if states > twinstock_generator::MAX_STATES {
            Err(lines.error(twinstock_generator::Error::TooManyStates { states }).too_large())
        } else if needed > self.memory_limit {
            let [needed, limit] = [needed, self.memory_limit].map(crate::number::bytes);
            Err(lines
                .error(format_args!("reading the chain needs at least {needed} of memory, and the limit is {limit}"))
                .too_large())
        } else {
            Ok(())
        }
    }
}
