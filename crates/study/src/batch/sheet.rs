//! From rows of CSV to the cells of a workbook.

use crate::Batch;
use csv::ByteRecord;
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;
use twinstock_formats::batch::{BatchError, Description, Sidecar};
use twinstock_formats::{SheetCell, WorkbookWriter, unguarded_text};
use twinstock_report::Error;

/// The first column after the kept ones, in a stored batch whose sidecar does not count those.
const FIRST_STORED_KEY: &str = "capacity_1";

/// Whose text a column holds.
#[derive(Clone, Copy)]
enum Column {
    /// The user's, which stays text even if it looks like a number.
    Kept,
    Ours,
}

pub(super) struct Sheet<'a> {
    path: &'a Path,
    writer: WorkbookWriter,
    columns: Vec<Column>,
    description: Description,
}

/// Refuses a number of rows that no workbook holds.
pub(super) fn check_rows(path: &Path, rows: u64) -> Result<(), BatchError> {
    let limit = WorkbookWriter::MAX_ROWS;
    check_limit(path, rows, limit, || {
        format!("{rows} cases, and a workbook holds {limit}")
    })
}

fn check_columns(path: &Path, columns: usize) -> Result<(), BatchError> {
    let limit = WorkbookWriter::MAX_COLUMNS;
    check_limit(path, columns, limit, || {
        format!("{columns} columns, and a workbook holds {limit}")
    })
}

fn check_text(path: &Path, text: &str) -> Result<(), BatchError> {
    let limit = WorkbookWriter::MAX_TEXT;
    if text.len() <= limit {
        return Ok(());
    }
    let length = text.encode_utf16().count();
    check_limit(path, length, limit, || {
        format!("{length} characters in a cell, and a workbook holds {limit}")
    })
}

fn check_limit<T: Ord>(
    path: &Path,
    size: T,
    limit: T,
    excess: impl Fn() -> String,
) -> Result<(), BatchError> {
    if size > limit {
        Err(BatchError::BeyondWorkbook {
            path: path.to_owned(),
            excess: excess(),
        })
    } else {
        Ok(())
    }
}

/// Refuses a table whose kept columns no workbook holds.
pub(super) fn check_table(path: &Path, batch: &mut Batch) -> Result<(), Error> {
    let header = batch.header();
    check_columns(path, header.len())?;
    header
        .iter()
        .try_for_each(|heading| check_text(path, heading))?;
    let Some(table) = &mut batch.table else {
        return Ok(());
    };
    let source = table.path().to_owned();
    for case in table.cases().map_err(Error::at(&source))? {
        let case = case.map_err(Error::at(&source))?;
        case.kept
            .iter()
            .try_for_each(|text| check_text(path, text))?;
    }
    Ok(())
}

fn texts(record: &ByteRecord) -> Vec<Cow<'_, str>> {
    record.iter().map(String::from_utf8_lossy).collect()
}

impl<'a> Sheet<'a> {
    pub fn new(path: &'a Path, header: &ByteRecord, sidecar: &Sidecar) -> Result<Self, Error> {
        check_columns(path, header.len())?;
        let description = sidecar.description.clone().unwrap_or_default();
        let header = texts(header);
        let before_keys = || {
            header
                .iter()
                .skip(1)
                .take_while(|&heading| heading != FIRST_STORED_KEY)
                .count()
        };
        let kept = 1..=description.kept_columns.unwrap_or_else(before_keys);
        let column = |at| {
            if kept.contains(&at) {
                Column::Kept
            } else {
                Column::Ours
            }
        };
        let columns = (0..header.len()).map(column).collect();
        let headings: Vec<&str> = header
            .iter()
            .enumerate()
            .map(|(at, heading)| description.apostrophes.original(0, at, heading))
            .collect();
        let writer = WorkbookWriter::new(path, &headings).map_err(Error::at(path))?;
        Ok(Self {
            path,
            writer,
            columns,
            description,
        })
    }

    pub fn add(&mut self, case: u64, record: &ByteRecord) -> Result<(), Error> {
        let texts = texts(record);
        let mut cells = Vec::with_capacity(texts.len());
        for (at, (text, column)) in texts.iter().zip(&self.columns).enumerate() {
            let cell = match column {
                Column::Kept => {
                    SheetCell::Text(self.description.apostrophes.original(case, at, text))
                }
                Column::Ours => match text.parse::<f64>() {
                    Ok(number) if number.is_finite() => SheetCell::Number(number),
                    _ => SheetCell::Text(unguarded_text(text)),
                },
            };
            if let SheetCell::Text(text) = cell {
                check_text(self.path, text)?;
            }
            cells.push(cell);
        }
        self.writer
            .add_row(cells.into_iter())
            .map_err(Error::at(self.path))
    }

    /// Adds the sheet of inputs, and writes the whole workbook.
    pub fn finish(self, sidecar: &Sidecar, out: impl Write + Send) -> Result<(), Error> {
        let shard = sidecar.shard.to_string();
        let mut inputs: Vec<_> = self.description.rows().collect();
        inputs.push(("cases", SheetCell::Number(sidecar.cases as f64)));
        inputs.push(("shard", SheetCell::Text(&shard)));
        inputs.push(("inputs_sha256", SheetCell::Text(&sidecar.inputs)));
        self.writer
            .finish(&inputs, out)
            .map_err(Error::at(self.path))
    }
}
