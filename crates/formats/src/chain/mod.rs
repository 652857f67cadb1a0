//! Chains in other tools' files.

mod body;
mod diagonal;
mod drn;
mod entries;
pub mod explicit;
mod matrix_market;
mod memory;
mod plain;
mod precision;
mod rewards;
mod start;
mod table;
mod tra;
mod write;

pub use memory::CompressedRows;
pub use write::write_chain;

use crate::lines::Lines;
use crate::{Label, ReadError, Reward, text};
use body::Body;
use entries::Entry;
use rewards::Source;
use std::path::{Path, PathBuf};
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
    /// A square table in `.csv` or `.tsv`.
    Table,
}

impl ChainFormat {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match &text::extension(path)[..] {
            "mtx" => Some(Self::MatrixMarket),
            "tra" => Some(Self::Transitions),
            "drn" => Some(Self::Drn),
            "csv" | "tsv" => Some(Self::Table),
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
    /// The rewards that a `.drn` file defines, and those added since.
    pub rewards: Vec<Reward>,
    /// The labels in a `.drn` file, or in the `.lab` file beside a `.tra`.
    pub labels: Vec<Label>,
    /// The initial state, if the file marks exactly one.
    /// See also [`initial_state`](Self::initial_state).
    pub start: Option<usize>,
    /// The `.lab` file that gave the start.
    pub start_file: Option<PathBuf>,
    /// The name of each state, or none at all.
    pub state_names: Vec<String>,
    /// Things to tell the user about how the file was read.
    pub warnings: Vec<String>,
    start_fault: Option<ReadError>,
    reward_sources: Vec<Source>,
    pub(crate) listing: Listing,
}

/// What the files that go with a chain need to know of its own, beyond the generator.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    /// The number of the first state.
    pub first_state: usize,
    pub is_transposed: bool,
    /// The self-loops, and the entries that the generator has added up, sorted by source and
    /// target.
    pub repeats: Vec<Entry>,
    pub memory_limit: u64,
}

impl ChainFile {
    /// Takes the transitions out of `body`.
    fn assemble(
        path: &Path,
        body: &mut Body,
        states: usize,
        reader: &ChainReader,
    ) -> Result<Self, ReadError> {
        let runs = std::mem::take(&mut body.runs);
        let (generator, repeats) = entries::assemble(path, body.writer.take(), runs, states)?;
        Ok(Self::new(generator, repeats, body, reader))
    }

    fn new(
        generator: Generator,
        mut repeats: Vec<Entry>,
        body: &Body,
        reader: &ChainReader,
    ) -> Self {
        let loops = body.loops.iter().filter(|entry| entry.value > 0.0);
        repeats.extend(loops.map(|entry| Entry::new(entry.state, entry.state, entry.value)));
        repeats.sort_by_key(|entry| [entry.from, entry.to]);
        Self {
            generator,
            rewards: Vec::new(),
            labels: Vec::new(),
            start: None,
            start_file: None,
            state_names: Vec::new(),
            warnings: Vec::new(),
            start_fault: None,
            reward_sources: Vec::new(),
            listing: Listing {
                first_state: 0,
                is_transposed: reader.transposed,
                repeats,
                memory_limit: reader.memory_limit,
            },
        }
    }

    /// The states that lead back to themselves, in rising order, each with that rate.
    pub fn self_loops(&self) -> Vec<(u32, f64)> {
        let loops = self
            .listing
            .repeats
            .iter()
            .filter(|entry| entry.from == entry.to);
        loops.map(|entry| (entry.from, entry.rate)).collect()
    }

    /// The rates that the file lists from one state to another, or to itself.
    pub(crate) fn listed_rates(&self, from: usize, to: usize) -> Vec<f64> {
        let ends = [from as u32, to as u32];
        let repeats = &self.listing.repeats;
        let first = repeats.partition_point(|entry| [entry.from, entry.to] < ends);
        let alike = repeats[first..]
            .iter()
            .take_while(|entry| [entry.from, entry.to] == ends);
        let mut rates: Vec<f64> = alike.map(|entry| entry.rate).collect();
        if rates.is_empty() && from != to {
            let (targets, values) = self.generator.row(from);
            rates.extend(targets.binary_search(&ends[1]).map(|at| values[at]));
        }
        rates
    }

    /// The number that the file gives its first state: 1 for MRMC, and otherwise 0.
    pub fn first_state(&self) -> usize {
        self.listing.first_state
    }
}

/// Reads chains, streaming and on all threads.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ChainReader {
    transposed: bool,
    is_discrete: bool,
    memory_limit: u64,
}

impl ChainReader {
    /// A reader that refuses files which need more than `memory_limit` bytes.
    pub fn new(memory_limit: u64) -> Self {
        Self {
            transposed: false,
            is_discrete: false,
            memory_limit,
        }
    }

    /// Takes the file's rows as the targets of transitions and its columns as their sources.
    pub fn transposed(self) -> Self {
        Self {
            transposed: true,
            ..self
        }
    }

    /// Takes the entries as the probabilities P of a discrete-time chain. The generator is then
    /// P − I, which has the same long run, and the same mean passage times in steps.
    pub fn discrete(self) -> Self {
        Self {
            is_discrete: true,
            ..self
        }
    }

    /// Reads the file in the format that its extension names.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<ChainFile, ReadError> {
        let path = path.as_ref();
        let format = ChainFormat::of(path).ok_or_else(|| {
            ReadError::in_file(
                path,
                "a chain's file must end in .mtx, .tra, .drn or .csv, with or without .gz",
            )
        })?;
        let mut lines = Lines::open(path)?;
        let mut file = match format {
            ChainFormat::MatrixMarket => matrix_market::read(&mut lines, self),
            ChainFormat::Transitions => tra::read(&mut lines, self),
            ChainFormat::Drn if self.transposed => Err(ReadError::in_file(
                path,
                "a .drn file cannot be read transposed",
            )),
            ChainFormat::Table => table::read(&mut lines, self),
            ChainFormat::Drn => drn::read(&mut lines, self),
        }?;
        if lines.ends_abruptly {
            file.warnings.push(format!(
                "{}: the last line has no line end; check that the file is not cut off",
                path.display()
            ));
        }
        Ok(file)
    }

    /// Refuses a size that will not fit, before anything is allocated for it.
    fn check_size(&self, lines: &Lines, states: usize, entries: u64) -> Result<(), ReadError> {
        self.excess(states, entries)
            .map_or(Ok(()), |cause| Err(lines.error(cause).too_large()))
    }

    fn excess(&self, states: usize, entries: u64) -> Option<String> {
        let needed = (states as u64)
            .saturating_mul(48)
            .saturating_add(entries.saturating_mul(32));
        if states > twinstock_generator::MAX_STATES {
            Some(twinstock_generator::Error::TooManyStates { states }.to_string())
        } else if needed > self.memory_limit {
            let [needed, limit] = [needed, self.memory_limit].map(crate::number::bytes);
            Some(format!(
                "reading the chain needs at least {needed} of memory, and the limit is {limit}"
            ))
        } else {
            None
        }
    }
}
