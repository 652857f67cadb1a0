//! A table's rows, checked and set aside to be gone through again.

use super::header::{self, Header};
use super::notation::Decimals;
use super::review::Review;
use super::row::{Cell, Row};
use super::{CaseReader, HEADER_ROWS, Remarks, Source, TableRow};
use crate::error::quoted;
use crate::{ReadError, text};
use std::io::{self, Seek};
use std::path::Path;
use tempfile::SpooledTempFile;

#[derive(Debug)]
pub(super) struct Spool {
    pub header: Header,
    pub rows: u64,
    /// For each row: its fault, its kept cells, and its keys' cells.
    file: SpooledTempFile,
    decimals: Decimals,
}

/// The header among a table's first rows, and its index there.
fn read_header(
    path: &Path,
    rows: &[Row],
    options: &CaseReader,
    remarks: &mut Remarks,
) -> Result<(usize, Header), ReadError> {
    let found = header::find(rows, options);
    let (at, _) = found.ok_or_else(|| ReadError::in_file(path, "the table is empty"))?;
    let line = rows[at].line;
    let header = Header::read(&rows[at], options, remarks)
        .map_err(|cause| ReadError::at(path, line, cause))?;
    if at > 0 {
        remarks.notes.push(header::title_note(line));
    }
    Ok((at, header))
}

/// Refuses a value under no heading, unless it is the row's number. `index` rows come before it.
fn check_unnamed(
    header: &Header,
    row: &Row,
    index: u64,
    numbering: &mut Numbering,
) -> Result<(), String> {
    for &column in &header.unnamed {
        if row.get(column).is_some() && !(column == 0 && numbering.takes(row, index)) {
            let number = column + 1;
            return Err(format!(
                "column {number} has a value but no heading; name it or clear it"
            ));
        }
    }
    Ok(())
}

/// The row that the spool holds as this record.
fn parse_record(record: &csv::StringRecord, header: &Header, decimals: Decimals) -> TableRow {
    let mut cells = record.iter();
    let stored_fault = cells.next().filter(|fault| !fault.is_empty());
    let mut fault = stored_fault.map(str::to_owned);
    let kept_cells = cells.by_ref().take(header.kept.len());
    let kept = kept_cells.map(str::to_owned).collect();
    let mut values = Vec::new();
    for (cell, &(_, index)) in cells.zip(&header.keys).filter(|pair| !pair.0.is_empty()) {
        let key = &header.parameters[index];
        let value = decimals.read(key, cell).unwrap_or_else(|cause| {
            fault.get_or_insert_with(|| format!("`{key}`: {cause}"));
            f64::NAN
        });
        values.push((index, value));
    }
    TableRow {
        kept,
        values,
        fault,
    }
}

impl Spool {
    pub fn fill(
        path: &Path,
        options: &CaseReader,
        source: Source,
        rows: impl Iterator<Item = Result<Row, ReadError>>,
        remarks: &mut Remarks,
    ) -> Result<Self, ReadError> {
        let mut rows = rows.filter(|row| !row.as_ref().is_ok_and(Row::is_blank));
        let mut first: Vec<Row> = rows.by_ref().take(HEADER_ROWS).collect::<Result<_, _>>()?;
        let (at, header) = read_header(path, &first, options, remarks)?;
        let header_line = first[at].line;
        let failed = |error: &dyn std::fmt::Display| {
            let cause = format!("cannot be copied to the temporary folder: {error}");
            ReadError::in_file(path, cause)
        };
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(tempfile::spooled_tempfile(1 << 20));
        let mut review = Review::below(header_line);
        let mut numbering = Numbering::default();
        let mut count = 0;
        for row in first.split_off(at + 1).into_iter().map(Ok).chain(rows) {
            let row = row?;
            if review.passes_over(&header, &row) {
                continue;
            }
            check_unnamed(&header, &row, count, &mut numbering)
                .map_err(|cause| ReadError::at(path, row.line, cause))?;
            review.see(&header, &row);
            writer
                .write_record(record(&header, &row, &mut review))
                .map_err(|error| failed(&error))?;
            count += 1;
        }
        if count == 0 {
            let cause = "there are no cases below the header";
            return Err(ReadError::at(path, header_line, cause));
        }
        if numbering.start.is_some() {
            let note = "column 1 only numbers the rows, and is passed over";
            remarks.notes.push(note.to_owned());
        }
        // A table of one column has no delimiter to tell of its origin.
        let has_delimiter = header.width > 1;
        let source = if has_delimiter { source } else { Source::Other };
        review.report(source, remarks);
        let file = writer.into_inner().map_err(|error| failed(error.error()))?;
        Ok(Self {
            header,
            rows: count,
            file,
            decimals: review.decimals(),
        })
    }

    pub fn cases(&mut self) -> io::Result<impl Iterator<Item = io::Result<TableRow>> + Send> {
        self.file.rewind()?;
        let header = &self.header;
        let decimals = self.decimals;
        let records = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(&mut self.file)
            .into_records();
        Ok(records.map(move |record| Ok(parse_record(&record?, header, decimals))))
    }
}

/// A first column without a heading, in which pandas counts the rows from 0, and R from 1.
#[derive(Default)]
struct Numbering {
    start: Option<u64>,
}

impl Numbering {
    /// Whether the row, which has `index` rows before it, carries on the count.
    fn takes(&mut self, row: &Row, index: u64) -> bool {
        let number = row
            .get(0)
            .and_then(|cell| text::unquote(&cell.text()).parse::<u64>().ok());
        if index == 0 {
            self.start = number.filter(|&number| number <= 1);
        }
        self.start
            .is_some_and(|start| number == Some(start + index))
    }
}

/// What the spool holds for a row.
fn record(header: &Header, row: &Row, review: &mut Review) -> Vec<String> {
    let mut fault = row
        .filled()
        .find(|cell| cell.0 >= header.width)
        .map(|(_, cell)| {
            format!(
                "the row has {} beyond the last column; is a decimal comma outside quotes?",
                quoted(&cell.text())
            )
        });
    let mut record = vec![String::new()];
    for &(column, _) in &header.kept {
        record.push(row.cells.get(column).map(Cell::text).unwrap_or_default());
    }
    for &(column, index) in &header.keys {
        let key = &header.parameters[index];
        let mut refuse = |cause: String| {
            fault.get_or_insert_with(|| format!("`{key}`: {cause}"));
            f64::NAN.to_string()
        };
        record.push(match header.key_cell(row, column) {
            None => String::new(),
            Some(Cell::Number(value)) => format!("{value:e}"),
            Some(Cell::Text(content)) => {
                let content = text::unquote(content);
                review.see_number(row.line, key, content);
                content.to_owned()
            }
            Some(Cell::Time(shown)) => refuse(format!(
                "{} is a date or a time, not a number; format the cell as a number and type it \
                 again",
                quoted(shown)
            )),
            Some(Cell::Uncalculated(formula)) => refuse(format!(
                "the formula {} was never calculated; open the workbook in a spreadsheet, \
                 recalculate and save it",
                quoted(formula)
            )),
        });
    }
    record[0] = fault.unwrap_or_default();
    record
}
