//! A small text file as rows, without the column of times that a transient analysis writes.

use super::cells::{Row, is_value, split, value};
use super::columns::VariableColumns;
use super::naming::Naming;
use crate::ReadError;
use crate::error::quoted;
use crate::lines::Lines;
use crate::number::Notation;
use std::fmt::Display;
use std::path::Path;
use twinstock_model::Variable;

/// The rows that a file may have beyond one for each state or transition.
const SPARE_ROWS: usize = 100;

/// The lines of a file that are neither blank nor comments.
pub(crate) struct Rows<'a> {
    pub path: &'a Path,
    /// The comments above the first row, in lower case.
    pub comments: String,
    text: String,
    /// The number of each row's line, and where its text ends.
    ends: Vec<(u64, usize)>,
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
    fn remove_column(&mut self, first: usize, column: usize) {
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

/// The column of times, or of a transform's α, if the others tell the state and its value.
fn time_column(header: Row, variables: &[Variable]) -> Option<usize> {
    let is_among = |heading: &str, names: &[&str]| names.contains(&&heading.to_lowercase()[..]);
    let mut headings = header.cells();
    let column = headings
        .iter()
        .position(|own| is_among(own, &["time", "alpha"]))?;
    headings.remove(column);
    let has_states = match variables {
        [] => headings.len() == 2 && headings.iter().any(|own| is_among(own, &["state"])),
        _ => VariableColumns::under(&headings, variables).is_some(),
    };
    has_states.then_some(column)
}

/// Takes the column away, if the rows have it and are all for one time.
fn remove_times(rows: &mut Rows, variables: &[Variable]) -> Result<(), ReadError> {
    let header = |(at, row)| Some((at, row, time_column(row, variables)?));
    let found = rows.from(0).take(SPARE_ROWS).enumerate().find_map(header);
    let Some((at, header, column)) = found else {
        return Ok(());
    };
    let headings = header.cells();
    if headings[column].eq_ignore_ascii_case("alpha") {
        return Err(header.error(
            "the file holds Laplace transforms, which are no probabilities; use a distribution at one time",
        ));
    }
    let mut first = None;
    for row in rows.from(at + 1) {
        let cells = row.cells();
        if cells.len() != headings.len() {
            return Err(row.error(format_args!("expected {} cells", headings.len())));
        }
        let cell = cells[column];
        let (time, first_cell) = *first.get_or_insert((value(cell, Notation::Points).ok(), cell));
        if cell != first_cell && (time.is_none() || time != value(cell, Notation::Points).ok()) {
            return Err(row.error(format_args!(
                "the file holds distributions at several times, such as {} and {}; keep the rows of one",
                quoted(first_cell),
                quoted(cell)
            )));
        }
    }
    rows.remove_column(at, column);
    Ok(())
}
