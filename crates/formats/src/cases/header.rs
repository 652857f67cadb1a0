//! Finding a table's header, and what each column means.

use super::row::{Cell, Row};
use super::{CaseReader, Remarks};
use crate::assignments::case_hint;
use crate::error::quoted;
use crate::number::{self, Notation};
use crate::text::unquote;
use twinstock_model::Parameters;
use twinstock_model::option::KEEP;

#[derive(Debug, Default)]
pub(super) struct Header {
    pub width: usize,
    pub parameters: Parameters,
    /// Each column that sets a parameter, with that parameter's index.
    pub keys: Vec<(usize, usize)>,
    pub kept: Vec<(usize, String)>,
    pub unnamed: Vec<usize>,
}

fn is_same(heading: &str, other: &str) -> bool {
    heading.to_lowercase() == unquote(other).to_lowercase()
}

fn is_kept(heading: &str, keep: &[String]) -> bool {
    ["name", "id", "note"]
        .into_iter()
        .chain(keep.iter().map(String::as_str))
        .any(|name| is_same(heading, name))
}

/// How much a row looks like a header: its known headings, and then its cells of other text.
pub(super) type Likeness = (usize, usize);

/// The first of the rows that look most like a header. Only those above the first row of
/// numbers count.
pub(super) fn find(rows: &[Row], options: &CaseReader) -> Option<(usize, Likeness)> {
    let CaseReader {
        parameters, keep, ..
    } = options;
    let is_number = |heading: &str| number::parse(heading, Notation::Points).is_ok();
    let mut best: Option<(usize, Likeness)> = None;
    for (at, row) in rows.iter().enumerate() {
        let cells: Vec<String> = row
            .cells
            .iter()
            .filter(|cell| !cell.is_blank())
            .map(Cell::text)
            .collect();
        let known = cells
            .iter()
            .filter(|cell| parameters.place(cell).is_some() || is_kept(unquote(cell), keep))
            .count();
        let likeness = (known, cells.iter().filter(|cell| !is_number(cell)).count());
        if best.is_some_and(|(_, (known, _))| known > 0) && likeness.1 < cells.len() {
            break;
        } else if best.is_none_or(|best| likeness > best.1) {
            best = Some((at, likeness));
        }
    }
    best
}

/// What the user is told of a header with rows above it.
pub(super) fn title_note(line: u64) -> String {
    format!("line {line} is read as the header, and what is above it as a title")
}

impl Header {
    pub fn read(row: &Row, options: &CaseReader, remarks: &mut Remarks) -> Result<Self, String> {
        let keep = &options.keep;
        let heading_of = |cell: &Cell| unquote(&cell.text()).to_owned();
        let headings: Vec<String> = row.cells.iter().map(heading_of).collect();
        let last_named = headings.iter().rposition(|heading| !heading.is_empty());
        let mut header = Self {
            width: last_named.map_or(0, |last| last + 1),
            parameters: options.parameters.clone(),
            ..Self::default()
        };
        for (column, heading) in headings[..header.width].iter().enumerate() {
            header.add_column(column, heading, options)?;
        }
        let is_missing = |name: &&String| !headings.iter().any(|heading| is_same(heading, name));
        if let Some(missing) = keep.iter().find(is_missing) {
            return Err(format!("there is no column {} to keep", quoted(missing)));
        }
        let indices: Vec<usize> = header.keys.iter().map(|key| key.1).collect();
        header.parameters.check_alternatives(&indices)?;
        header.remark_on(&headings, keep, remarks);
        Ok(header)
    }

    /// Enters a column as unnamed, as a key's or as kept. Any other heading is refused.
    fn add_column(
        &mut self,
        column: usize,
        heading: &str,
        options: &CaseReader,
    ) -> Result<(), String> {
        let parameters = &options.parameters;
        let repeated = |first: usize, name: &str| {
            let name = quoted(name);
            let hint = case_hint(heading, parameters);
            format!(
                "columns {} and {} are both {name}{hint}",
                first + 1,
                column + 1
            )
        };
        // Tables have kept columns of such names from before those were keys.
        let is_only_kept =
            |&index: &usize| parameters[index].is_unused && is_kept(heading, &options.keep);
        let found = parameters.find(heading);
        match found.and_then(|index| {
            if is_only_kept(&index) {
                Err(String::new())
            } else {
                Ok(index)
            }
        }) {
            _ if heading.is_empty() => self.unnamed.push(column),
            Ok(key) => match self.keys.iter().find(|other| other.1 == key) {
                Some(first) => return Err(repeated(first.0, &parameters[key].name)),
                None => self.keys.push((column, key)),
            },
            Err(_) if is_kept(heading, &options.keep) => {
                match self.kept.iter().find(|other| is_same(heading, &other.1)) {
                    Some(first) => return Err(repeated(first.0, heading)),
                    None => self.kept.push((column, heading.to_owned())),
                }
            }
            Err(_) if number::parse(heading, Notation::Points).is_ok() => {
                let cause = "the table has no header; its first row must name the keys, such as \
                    arrival_rate";
                return Err(cause.to_owned());
            }
            Err(unknown) => {
                let stop = if unknown.ends_with('?') { "" } else { "." };
                return Err(format!(
                    "column {}: {unknown}{stop} To copy the column to the results, list it in {KEEP}",
                    column + 1
                ));
            }
        }
        Ok(())
    }

    /// Tells of the headings that may not have been meant as the keys that they name.
    fn remark_on(&self, headings: &[String], keep: &[String], remarks: &mut Remarks) {
        for (_, heading) in self
            .kept
            .iter()
            .filter(|kept| self.parameters.place(&kept.1).is_some())
        {
            remarks.warnings.push(format!(
                "column {} is listed in {KEEP}, and so is only copied; to have it set \
                 the key of that name, leave it out there",
                quoted(heading)
            ));
        }
        for &(column, index) in &self.keys {
            let key = &self.parameters[index];
            let twin = self.parameters.case_twin(index);
            let is_alone = twin.is_some_and(|twin| self.keys.iter().all(|other| other.1 != twin));
            if is_alone && headings[column] == key.symbol {
                let hint = case_hint(&key.symbol, &self.parameters);
                remarks
                    .notes
                    .push(format!("column `{}` is read as `{key}`{hint}", key.symbol));
            }
            let heading = &headings[column];
            if is_kept(heading, keep) {
                remarks.warnings.push(format!(
                    "column {} is listed in {KEEP}, but it names a key, and so sets \
                     `{key}`; to only copy it, give it another heading",
                    quoted(heading)
                ));
            } else if heading.len() == 1 && *heading != key.symbol {
                remarks
                    .notes
                    .push(format!("column {} is read as `{key}`", quoted(heading)));
            }
        }
    }

    /// What a row shows in a key's column. A cell merged across several keys counts for each, but
    /// a name that spreads over them sets none.
    pub fn key_cell<'a>(&self, row: &'a Row, column: usize) -> Option<&'a Cell> {
        let is_key = |column: &usize| self.keys.iter().any(|key| key.0 == *column);
        let merged = row.merged.iter().find(|columns| columns.contains(&column));
        let first = merged.map(|columns| columns.start).filter(is_key);
        row.get(first.unwrap_or(column))
    }
}
