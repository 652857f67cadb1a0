//! The lines of transitions that make up most of a `.mtx` or `.tra` file, parsed in parallel.

use super::ChainReader;
use super::entries::{Entry, write_in_order};
use super::plain::{PlainReader, line_ends};
use super::precision::Precision;
use crate::error::quoted;
use crate::lines::{Lines, fields};
use crate::number::{self, Notation};
use crate::reward::count;
use crate::{ReadError, text};
use rayon::prelude::*;
use twinstock_generator::{RowWriter, vector};

const BLOCK_BYTES: usize = 1 << 18;

/// What an entry from a state to itself is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loops {
    /// A matrix's diagonal, of either sign.
    Diagonal,
    Transitions,
}

pub(super) struct Dialect {
    /// The number of the first state.
    pub base: usize,
    pub states: usize,
    pub loops: Loops,
    pub symmetric: bool,
    pub transposed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Loop {
    pub state: u32,
    pub value: f64,
    pub line: u64,
}

/// What some consecutive lines hold.
#[derive(Default)]
pub(super) struct Body {
    /// The entries before those of `runs`, while all have come in order.
    pub writer: Option<RowWriter>,
    pub runs: Vec<Vec<Entry>>,
    pub loops: Vec<Loop>,
    /// The states that PRISM's rows of dashes name as initial.
    pub initial: Vec<u32>,
    pub precision: Precision,
    /// Entries as the header counts them, zeros and loops included.
    pub listed: u64,
    /// One more than the highest state named.
    pub states_seen: usize,
    lines: u64,
    /// Whether entries were seen below and above the diagonal.
    pub sides: [bool; 2],
}

impl Body {
    pub fn new() -> Self {
        Self {
            runs: vec![Vec::new()],
            ..Self::default()
        }
    }

    /// Takes one entry, whose states are numbered as in the file.
    #[inline(always)]
    pub fn add(
        &mut self,
        dialect: &Dialect,
        ends: [usize; 2],
        value: f64,
        line: u64,
    ) -> Result<(), String> {
        let [row, column] = ends.map(|end| end.wrapping_sub(dialect.base));
        let is_diagonal = row == column && dialect.loops == Loops::Diagonal;
        if row.max(column) >= dialect.states || !value.is_finite() || (value < 0.0 && !is_diagonal)
        {
            return Err(refusal(dialect, ends, value));
        }
        self.listed += 1;
        self.states_seen = self.states_seen.max(row.max(column) + 1);
        let from = if dialect.transposed { column } else { row } as u32;
        let to = if dialect.transposed { row } else { column } as u32;
        if from == to && (value != 0.0 || is_diagonal) {
            self.loops.push(Loop {
                state: from,
                value,
                line,
            });
        } else if let Some(run) = self.runs.last_mut().filter(|_| value != 0.0) {
            run.push(Entry::new(from, to, value));
            if dialect.symmetric {
                run.push(Entry::new(to, from, value));
                self.sides[usize::from(column > row)] = true;
            }
        }
        Ok(())
    }

    fn append(&mut self, mut other: Self) {
        self.runs.append(&mut other.runs);
        self.loops.extend(other.loops.iter().map(|found| Loop {
            line: self.lines + found.line,
            ..*found
        }));
        self.initial.append(&mut other.initial);
        self.precision.merge(other.precision);
        self.listed += other.listed;
        self.states_seen = self.states_seen.max(other.states_seen);
        self.lines += other.lines;
        self.sides = [0, 1].map(|side| self.sides[side] || other.sides[side]);
    }

    /// The entries off the diagonal, but for zeros.
    pub fn transitions(&self) -> u64 {
        let written = self.writer.as_ref().map_or(0, RowWriter::taken);
        self.runs
            .iter()
            .map(Vec::len)
            .fold(written, |sum, run| sum + run) as u64
    }

    /// Reads to the end of the file. The number of entries in its header is only a hint.
    pub fn read(
        lines: &mut Lines,
        dialect: &Dialect,
        announced: Option<usize>,
        reader: &ChainReader,
    ) -> Result<Self, ReadError> {
        let fits = |&entries: &usize| reader.excess(dialect.states, entries as u64).is_none();
        let (states, entries) = announced
            .filter(fits)
            .map_or((0, 0), |entries| (dialect.states, entries));
        let diagonal = if dialect.loops == Loops::Diagonal {
            states
        } else {
            0
        };
        let mut body = Self {
            writer: Some(RowWriter::with_room(states, entries)),
            loops: vector::reserved(diagonal),
            lines: lines.number,
            ..Self::default()
        };
        let batch = || vec![Vec::new(); 4 * rayon::current_num_threads()];
        let mut blocks = batch();
        let mut next_blocks = batch();
        let fill = |lines: &mut Lines, blocks: &mut [Vec<u8>]| {
            blocks
                .iter_mut()
                .try_for_each(|block| lines.next_block(block, BLOCK_BYTES))
        };
        fill(lines, &mut blocks)?;
        while !blocks[0].is_empty() {
            let parse_all = || {
                blocks
                    .par_iter()
                    .with_max_len(1)
                    .map(|block| Self::parse(block, dialect))
                    .collect::<Vec<_>>()
            };
            let write_and_fill = || {
                write_in_order(&mut body.writer, &mut body.runs);
                fill(lines, &mut next_blocks)
            };
            let (filled, parts) = rayon::join(write_and_fill, parse_all);
            for part in parts {
                let located = |(line, cause)| ReadError::at(lines.path, body.lines + line, cause);
                let part = part.map_err(located)?;
                body.append(part);
            }
            lines.number = body.lines;
            filled?;
            let entries = body.listed * (1 + u64::from(dialect.symmetric));
            reader.check_size(lines, body.states_seen, entries)?;
            std::mem::swap(&mut blocks, &mut next_blocks);
        }
        Ok(body)
    }

    fn parse(block: &[u8], dialect: &Dialect) -> Result<Self, (u64, String)> {
        let mut body = Self::new();
        let mut plain = PlainReader::new();
        let ends = line_ends(block);
        body.runs[0].reserve(ends.len());
        // With the line ends known, no line waits for the one before it to be parsed.
        let mut start = 0;
        for end in ends.into_iter().map(|end| end as usize) {
            body.lines += 1;
            let line = body.lines;
            let start = std::mem::replace(&mut start, end);
            let taken = match plain.entry(&block[start..], end - start, &mut body.precision) {
                Some((ends, value)) => body.add(dialect, ends, value, line),
                None => {
                    body.add_any_line(text::trim(&text::decode(&block[start..end])), dialect, line)
                }
            };
            taken.map_err(|cause| (line, cause))?;
        }
        Ok(body)
    }

    /// Takes an initial state, which is numbered as in the file.
    fn add_initial(&mut self, state: usize, dialect: &Dialect) -> Result<(), String> {
        let from_zero = state.wrapping_sub(dialect.base);
        if from_zero >= dialect.states {
            return Err(refusal(dialect, [state; 2], 0.0));
        }
        self.initial.push(from_zero as u32);
        self.states_seen = self.states_seen.max(from_zero + 1);
        Ok(())
    }

    /// Comments, action labels, fractions, PRISM's rows, and lines that went through a spreadsheet.
    fn add_any_line(&mut self, text: &str, dialect: &Dialect, line: u64) -> Result<(), String> {
        if is_comment(text) {
            return Ok(());
        }
        let malformed = || {
            format!(
                "expected a source, a target and a rate, but found {}; is the file cut off or \
                 damaged?",
                quoted(text)
            )
        };
        let fields = fields(text);
        if let (Loops::Transitions, ["-", state] | ["-", state, "-", ..]) =
            (dialect.loops, &fields[..])
        {
            let state = count(state).ok_or_else(malformed)?;
            return self.add_initial(state, dialect);
        }
        let mut add = |from: &str, to: &str, rate: &str| {
            let from = count(from).ok_or_else(malformed)?;
            let to = count(to).ok_or_else(malformed)?;
            self.precision.see(rate.as_bytes());
            let rate = number::parse_fraction(rate, Notation::Points);
            let rate = rate.map_err(|error| error.to_string())?;
            self.add(dialect, [from, to], rate, line)
        };
        let has_labels = dialect.loops == Loops::Transitions;
        let is_label = |field: &str| {
            has_labels
                && (field.starts_with(['_', '[', '#']) || field.starts_with(char::is_alphabetic))
        };
        let is_bare_state = |field: &str| {
            let has_count = dialect.states < twinstock_generator::MAX_STATES;
            has_labels && has_count && count(field).is_some_and(|state| state < dialect.states)
        };
        match fields[..] {
            [] => Ok(()),
            // A row with no transitions. If the line was cut, the count in the header will show it.
            [state] if is_bare_state(state) => Ok(()),
            [from, ref row @ ..]
                if has_labels && row.first().is_some_and(|first| first.contains(':')) =>
            {
                row.iter().try_for_each(|item| {
                    let mut parts = item.split(':');
                    let (rate, to) = parts.next().zip(parts.next()).ok_or_else(malformed)?;
                    add(from, to, rate)
                })
            }
            [from, to, rate] => add(from, to, rate),
            [from, to, rate, label, ..] if is_label(label) => add(from, to, rate),
            _ => Err(malformed()),
        }
    }

    /// Checks the number of entries against the header's.
    pub fn check_count(&self, lines: &Lines, announced: usize) -> Result<(), ReadError> {
        let hint = if self.listed < announced as u64 {
            "; it looks cut off"
        } else {
            ""
        };
        if [self.listed, self.listed + self.initial.len() as u64].contains(&(announced as u64)) {
            return Ok(());
        }
        Err(lines.error(format_args!(
            "the header announces {announced} entries, but the file has {}{hint}",
            self.listed
        )))
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("//")
}

#[cold]
fn refusal(dialect: &Dialect, ends: [usize; 2], value: f64) -> String {
    refusal_of(
        dialect.base..dialect.base.saturating_add(dialect.states),
        ends,
        value,
    )
}

/// `numbers` are those that states may have.
pub(super) fn refusal_of(numbers: std::ops::Range<usize>, ends: [usize; 2], value: f64) -> String {
    let [from, to] = ends;
    if let Some(end) = ends.into_iter().find(|end| !numbers.contains(end)) {
        let [first, last] = [numbers.start, numbers.end - 1];
        format!("index {end} is out of range; states run from {first} to {last}")
    } else if value < 0.0 && value.is_finite() {
        format!("the rate from {from} to {to} is negative ({value})")
    } else {
        format!("the rate from {from} to {to} is {value}; it must be a finite number")
    }
}
