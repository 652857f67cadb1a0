//! A small text file as rows of cells.

use super::naming::Naming;
use super::timed::remove_times;
use crate::lines::Lines;
use crate::number::{self, Notation, NumberError};
use crate::{ReadError, text};
use std::fmt::Display;
use std::path::Path;

/// The rows that a file may have beyond one for each state or transition.
pub(super) const SPARE_ROWS: usize = 100;

/// The lines of a file that are neither blank nor comments.
pub(super) struct Rows<'a> {
    pub path: &'a Path,
    /// The comments above the first row, in lower case.
    pub comments: String,
    text: String,
    /// The number of each row's line, and where its text ends.
    ends: Vec<(u64, usize)>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    path: &'a Path,
    pub line: u64,
    pub text: &'a str,
}

/// A spreadsheet's errors start like comments.
fn is_comment(line: &str) -> bool {
    let is_error = [
        "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#NV", "#WERT!",
        "#SPILL!",
    ]
    .iter()
    .any(|error| line.starts_with(error));
    line.starts_with(['#', '%']) && !is_error || line.starts_with("sep=")
}

impl<'a> Rows<'a> {
    /// Stops reading a little after `most` rows, so that a wrong file is refused quickly.
    pub fn read(path: &'a Path, most: usize, naming: &Naming) -> Result<Self, ReadError> {
        let mut lines = Lines::open(path)?;
        let mut rows = Self {
            path,
            comments: String::new(),
            text: String::new(),
            ends: Vec::new(),
        };
        while let Some(line) = lines.next()? {
            let content = line
                .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ','));
            let row = Row {
                path,
                line: lines.number,
                text: &line,
            };
            let is_of_a_state = || match row.cells()[..] {
                [name, value] => naming.by_name(name).is_some() && is_value(value),
                _ => false,
            };
            if is_comment(content.trim_start_matches('"')) && !is_of_a_state() {
                rows.comments += &if rows.ends.is_empty() {
                    content.to_lowercase()
                } else {
                    String::new()
                };
            } else if !content.is_empty() {
                rows.text += &line;
                rows.ends.push((lines.number, rows.text.len()));
            }
            if rows.ends.len() > most.saturating_add(SPARE_ROWS) {
                // Several times are the likelier cause.
                remove_times(&mut rows, naming.space.variables())?;
                return Err(lines.error(format_args!(
                    "there are more rows than a model of {} states has room for",
                    naming.states
                )));
            }
        }
        remove_times(&mut rows, naming.space.variables())?;
        Ok(rows)
    }

    /// From the row at the index `first` on, each of which has that column.
    pub fn remove_column(&mut self, first: usize, column: usize) {
        let mut text = String::new();
        let mut ends = Vec::new();
        for (at, row) in self.from(0).enumerate() {
            if at < first {
                text += row.text;
            } else {
                let mut cells = row.cells();
                cells.remove(column);
                // Semicolons are a sign of decimal commas.
                let has_semicolons = split(row.text, |letter| letter == ';').len() > 1;
                let between = if has_semicolons { "\";\"" } else { "\",\"" };
                text.extend(["\"", &cells.join(between), "\""]);
            }
            ends.push((row.line, text.len()));
        }
        (self.text, self.ends) = (text, ends);
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, at: usize) -> Option<Row<'_>> {
        let &(line, end) = self.ends.get(at)?;
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before].1);
        Some(Row {
            path: self.path,
            line,
            text: &self.text[start..end],
        })
    }

    /// The rows from this one on.
    pub fn from(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.len()).filter_map(|at| self.get(at))
    }

    /// An error at the last row.
    pub fn error_at_end(&self, cause: impl Display) -> ReadError {
        ReadError::at(self.path, self.ends.last().map_or(1, |last| last.0), cause)
    }
}

/// The pieces of a line between the separators that stand outside quotes.
fn split(line: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut is_quoted = false;
    let separates = |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && is_separator(letter)
    };
    line.split(separates).collect()
}

impl<'a> Row<'a> {
    pub fn error(&self, cause: impl Display) -> ReadError {
        ReadError::at(self.path, self.line, cause)
    }

    pub fn warning(&self, cause: impl Display) -> String {
        self.error(cause).to_string()
    }

    /// The row without the separators of empty columns around it.
    pub fn content(&self) -> &'a str {
        self.text
            .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ','))
    }

    /// Whether its cells are parted as in a table, rather than by spaces.
    pub fn is_delimited(&self) -> bool {
        split(self.text, |letter| matches!(letter, ',' | ';')).len() > 1
    }

    /// The cells that are not empty.
    pub fn cells(&self) -> Vec<&'a str> {
        let mut pieces = split(self.text, |letter| matches!(letter, ';' | '\t'));
        if pieces.len() == 1 {
            let words = split(self.text, char::is_whitespace);
            let by_commas = split(self.text, |letter| letter == ',');
            // In `0 2,5` the comma is a decimal one, and in `very ill,2` the space is part of a name.
            let is_whole = |word: &&str| {
                word.is_empty() || word.starts_with('"') || is_value(word.trim_matches(','))
            };
            let is_spaced = by_commas.len() == 1 || words.len() > 1 && words.iter().all(is_whole);
            pieces = if is_spaced {
                words
                    .into_iter()
                    .map(|word| word.trim_matches(','))
                    .collect()
            } else {
                by_commas
            };
        }
        pieces
            .into_iter()
            .map(text::unquote)
            .filter(|cell| !cell.is_empty())
            .collect()
    }
}

/// A number, or a truth value as pandas and R write it.
pub(super) fn value(cell: &str, notation: Notation) -> Result<f64, NumberError> {
    match cell {
        "True" | "TRUE" | "true" => Ok(1.0),
        "False" | "FALSE" | "false" => Ok(0.0),
        _ => number::parse_fraction(cell, notation),
    }
}

/// Whether it is meant as a value, though it may be out of range or ambiguous.
pub(super) fn is_value(cell: &str) -> bool {
    !matches!(
        value(cell, Notation::Points),
        Err(NumberError::NotANumber(_))
    )
}
