//! Tables of cases, as people save them from a spreadsheet.
//!
//! A table is read once, checked, and spooled. So it can be gone through again in bounded memory,
//! whatever happens to the file.

mod delimited;
mod header;
mod workbook;

use crate::error::quoted;
use crate::number::{self, Evidence, Notation};
use crate::{ReadError, text};
use header::Header;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use tempfile::SpooledTempFile;
use twinstock_inventory::Key;

const MAX_TEXT_BYTES: u64 = 16 << 30;
const MAX_WORKBOOK_BYTES: u64 = 256 << 20;

/// The header must be among this many first rows that are not blank.
const HEADER_ROWS: usize = 50;

#[derive(Clone, Debug, PartialEq)]
enum Cell {
    Text(String),
    /// From a workbook, where no notation can be in doubt.
    Number(f64),
}

impl Cell {
    fn is_blank(&self) -> bool {
        matches!(self, Self::Text(content) if text::unquote(content).is_empty())
    }

    fn text(&self) -> String {
        match self {
            Self::Text(content) => text::trim(content).to_owned(),
            Self::Number(value) => value.to_string(),
        }
    }
}

#[derive(Clone, Debug)]
struct Row {
    line: u64,
    cells: Vec<Cell>,
}

/// One row of a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The cells of the kept columns.
    pub kept: Vec<String>,
    /// The keys that the row sets. An empty cell sets none.
    pub values: Vec<(Key, f64)>,
    /// Why the row cannot be used, if it cannot.
    pub fault: Option<String>,
}

/// A table in which each row overrides some keys of a scenario.
#[derive(Debug)]
pub struct CaseTable {
    path: PathBuf,
    header: Header,
    /// For each row: its cells beyond the header, its kept cells, and its keys' cells.
    spool: SpooledTempFile,
    rows: u64,
    notation: Notation,
    notes: Vec<String>,
}

impl CaseTable {
    /// Reads a `.csv`, `.tsv` or `.xlsx` file. The columns `name`, `id` and `note` are kept, as are
    /// those in `keep`; any other column must name a key.
    pub fn read(path: impl AsRef<Path>, keep: &[String]) -> Result<Self, ReadError> {
        let (path, mut magic, mut notes) = (path.as_ref(), Vec::new(), Vec::new());
        let size = std::fs::metadata(path).map_err(|error| ReadError::unreadable(path, &error))?.len();
        if path.is_file() {
            std::fs::File::open(path)
                .and_then(|file| file.take(4).read_to_end(&mut magic))
                .map_err(|error| ReadError::unreadable(path, &error))?;
        }
        let is_workbook = magic == b"PK\x03\x04";
        let limit = if is_workbook { MAX_WORKBOOK_BYTES } else { MAX_TEXT_BYTES };
        if size > limit {
            return Err(ReadError::in_file(
                path,
                format_args!("the file is larger than the limit of {}; split it", number::bytes(limit)),
            )
            .too_large());
        } else if magic == b"\xd0\xcf\x11\xe0" {
            return Err(ReadError::in_file(
                path,
                "this is an old .xls or a password-protected workbook; save it as a plain .xlsx or .csv",
            ));
        }
        let spool = |rows: &mut dyn Iterator<Item = Result<Row, ReadError>>| Self::spool(path, keep, rows);
        let mut table = if is_workbook {
            workbook::read(path, keep, &mut notes, spool)
        } else {
            delimited::read(path, keep, &mut notes, spool)
        }?;
        table.notes.append(&mut notes);
        table.notes.iter_mut().for_each(|note| *note = format!("{}: {note}", path.display()));
        Ok(table)
    }

    fn spool(
        path: &Path,
        keep: &[String],
        rows: &mut dyn Iterator<Item = Result<Row, ReadError>>,
    ) -> Result<Self, ReadError> {
        let mut rows = rows.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.iter().all(Cell::is_blank)));
        let mut first: Vec<Row> = rows.by_ref().take(HEADER_ROWS).collect::<Result<_, _>>()?;
        let at = header::find(&first, keep).ok_or_else(|| ReadError::in_file(path, "the table is empty"))?.0;
        let mut notes = Vec::new();
        let header =
            Header::read(&first[at], keep, &mut notes).map_err(|cause| ReadError::at(path, first[at].line, cause))?;
        if at > 0 {
            notes.push(format!("line {} is read as the header, and what is above it as a title", first[at].line));
        }
        let failed = |error: &dyn std::fmt::Display| {
            ReadError::in_file(path, format_args!("cannot be copied to the temporary folder: {error}"))
        };
        let mut spool = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(tempfile::spooled_tempfile(1 << 20));
        let (mut evidence, mut count) = (Evidence::default(), 0);
        for row in first.split_off(at + 1).into_iter().map(Ok).chain(rows) {
            let Row { line, cells } = row?;
            if let Some(&column) =
                header.unnamed.iter().find(|&&column| cells.get(column).is_some_and(|cell| !cell.is_blank()))
            {
                return Err(ReadError::at(
                    path,
                    line,
                    format_args!("column {} has a value but no heading; name it or clear it", column + 1),
                ));
            }
            let beyond =
                cells.iter().skip(header.width).find(|cell| !cell.is_blank()).map(Cell::text).unwrap_or_default();
            let kept = header.kept.iter().map(|(column, _)| cells.get(*column).map(Cell::text).unwrap_or_default());
            let values = header.keys.iter().map(|(column, _)| match cells.get(*column) {
                Some(Cell::Number(value)) => format!("{value:e}"),
                Some(Cell::Text(content)) => {
                    evidence.see(content);
                    text::unquote(content).to_owned()
                }
                None => String::new(),
            });
            spool.write_record([beyond].into_iter().chain(kept).chain(values)).map_err(|error| failed(&error))?;
            count += 1;
        }
        if count == 0 {
            return Err(ReadError::at(path, first[at].line, "there are no cases below the header"));
        }
        let spool = spool.into_inner().map_err(|error| failed(error.error()))?;
        Ok(Self { path: path.to_owned(), header, spool, rows: count, notation: evidence.notation(), notes })
    }

    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of cases: at least one.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The headings of the kept columns.
    pub fn kept(&self) -> impl Iterator<Item = &str> {
        self.header.kept.iter().map(|column| &column.1[..])
    }

    /// The keys that have a column.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.header.keys.iter().map(|column| column.1)
    }

    /// Things to tell the user about how the table was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Goes through the cases from the first.
    pub fn cases(&mut self) -> io::Result<impl Iterator<Item = io::Result<Case>> + Send> {
        self.spool.rewind()?;
        let (header, notation) = (&self.header, self.notation);
        let records = csv::ReaderBuilder::new().has_headers(false).from_reader(&mut self.spool).into_records();
        Ok(records.map(move |record| {
            let record = record?;
            let mut cells = record.iter();
            let beyond = cells.next().filter(|cell| !cell.is_empty());
            let fault = beyond.map(|cell| {
                format!("the row has {} beyond the last column; is a decimal comma outside quotes?", quoted(cell))
            });
            let mut case = Case {
                kept: cells.by_ref().take(header.kept.len()).map(str::to_owned).collect(),
                values: Vec::new(),
                fault,
            };
            for (cell, &(_, key)) in cells.zip(&header.keys).filter(|pair| !pair.0.is_empty()) {
                match number::parse_for(key, cell, notation) {
                    Ok(value) => case.values.push((key, value)),
                    Err(error) => {
                        case.values.push((key, f64::NAN));
                        case.fault.get_or_insert_with(|| format!("`{key}`: {error}"));
                    }
                }
            }
            Ok(case)
        }))
    }
}
