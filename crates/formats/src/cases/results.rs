//! A batch's results, read back as it wrote them or as a spreadsheet saved them again.

use super::header::title_note;
use super::row::{Cell, Row};
use super::{HEADER_ROWS, delimited, inspect, workbook};
use crate::number::{self, Notation};
use crate::{ReadError, unguarded_text};
use std::path::Path;
use twinstock_model::option::RESUME;

/// One row, with a cell for each column.
pub struct ResultRow<'a> {
    row: &'a Row,
    /// `None` in a workbook, whose text is no number and has no guard against formulas.
    delimiter: Option<u8>,
}

impl ResultRow<'_> {
    /// From 1.
    pub fn line(&self) -> u64 {
        self.row.line
    }

    /// The text of a cell.
    pub fn text(&self, column: usize) -> String {
        let text = self.row.get(column).map(Cell::text).unwrap_or_default();
        if self.delimiter.is_some() {
            unguarded_text(&text).to_owned()
        } else {
            text
        }
    }

    /// Its number, if it holds one.
    pub fn number(&self, column: usize) -> Option<f64> {
        let text = match self.row.get(column)? {
            Cell::Number(value) => return Some(*value),
            Cell::Text(text) => text.trim(),
            Cell::Time(_) | Cell::Uncalculated(_) => return None,
        };
        // A batch writes no thousands marks, so a comma is a decimal one.
        let value = text
            .replace(',', ".")
            .parse()
            .or_else(|_| number::parse(text, Notation::Points));
        value.ok().filter(|value: &f64| !value.is_nan())
    }
}

/// The index and the width of the header among the first rows: the widest that has `status`.
fn find_header(rows: &[Row]) -> Option<(usize, usize)> {
    let has_status = |row: &Row| row.filled().any(|cell| cell.1.text() == "status");
    let candidates = rows.iter().enumerate().filter(|row| has_status(row.1));
    let widths = candidates.map(|(at, row)| (at, row.filled().count()));
    widths.rev().max_by_key(|found| found.1)
}

/// Calls `begin` with the header, and then `take` with what that returned and with each row.
///
/// They return the cause of an error. Titles above the header are passed over, with a note.
pub fn read_results<T>(
    path: &Path,
    begin: impl FnOnce(Vec<String>) -> Result<T, String>,
    mut take: impl FnMut(&mut T, &ResultRow) -> Result<(), String>,
) -> Result<(T, Option<String>), ReadError> {
    let read = |rows: &mut dyn Iterator<Item = Result<Row, ReadError>>, delimiter: Option<u8>| {
        let mut rows = rows.filter(|row| !row.as_ref().is_ok_and(Row::is_blank));
        let first: Vec<Row> = rows.by_ref().take(HEADER_ROWS).collect::<Result<_, _>>()?;
        let titles = find_header(&first).map_or(0, |found| found.0);
        let mut rows = first.into_iter().skip(titles).map(Ok).chain(rows);
        let row = &rows
            .next()
            .ok_or_else(|| ReadError::in_file(path, "the file is empty"))??;
        let note = (titles > 0).then(|| format!("{}: {}", path.display(), title_note(row.line)));
        let columns = row.filled().last().map_or(0, |last| last.0 + 1);
        let header = (0..columns)
            .map(|column| ResultRow { row, delimiter }.text(column))
            .collect();
        let mut state = begin(header).map_err(|cause| ReadError::in_file(path, cause))?;
        for row in rows {
            let row = &row?;
            let refuse = |cause: String| ReadError::at(path, row.line, cause);
            if row.filled().any(|cell| cell.0 >= columns) {
                return Err(refuse(format!(
                    "the row has more cells than the header's {columns}"
                )));
            } else if delimiter.is_some() && row.cells.len() < columns {
                return Err(refuse(format!("the row is cut short; if the batch was interrupted, finish it with {RESUME}").to_owned()));
            }
            take(&mut state, &ResultRow { row, delimiter }).map_err(refuse)?;
        }
        Ok((state, note))
    };
    match inspect(path)? {
        Some(container) => workbook::with_rows(path, container, "results", |rows| read(rows, None)),
        None => {
            let (mut rows, delimiter) =
                delimited::plain_rows(path, |rows| Some(find_header(rows)?.1))?;
            read(&mut rows, Some(delimiter))
        }
    }
}
