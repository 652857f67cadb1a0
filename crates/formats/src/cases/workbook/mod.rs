//! Rows of a workbook, from the sheet that holds its cases.

#[cfg(feature = "workbooks")]
mod formula;
mod layout;
#[cfg(feature = "workbooks")]
mod ods;
mod sheet;
mod span;
#[cfg(feature = "workbooks")]
mod stored;
#[cfg(feature = "workbooks")]
mod xls;
#[cfg(feature = "workbooks")]
mod xlsx;
#[cfg(feature = "workbooks")]
mod xml;

use super::row::{Cell, Row};
use super::spool::Spool;
use super::{CaseReader, HEADER_ROWS, Remarks, Source, header};
use crate::ReadError;
use crate::error::quoted;
use layout::OpenSpans;
use sheet::{Book, Sheet, Unreadable};
use std::path::Path;
use twinstock_model::option::{ENCODING, SHEET};

/// The kinds of file that hold a workbook.
#[derive(Clone, Copy, Debug)]
pub(super) enum Container {
    /// `.xlsx` and `.ods`.
    Zip,
    /// `.xls`, and an `.xlsx` under a password.
    Compound,
}

impl Container {
    /// From a file's first four bytes.
    pub fn of(magic: &[u8]) -> Option<Self> {
        match magic {
            b"PK\x03\x04" => Some(Self::Zip),
            b"\xd0\xcf\x11\xe0" => Some(Self::Compound),
            _ => None,
        }
    }

    #[cfg(not(feature = "workbooks"))]
    fn open(self, _: &Path) -> Result<Box<dyn Book>, Unreadable> {
        Err(Unreadable::Unsupported(
            "this is a workbook, and twinstock was built without the feature `workbooks`; save it as .csv",
        ))
    }

    #[cfg(feature = "workbooks")]
    fn open(self, path: &Path) -> Result<Box<dyn Book>, Unreadable> {
        let archive = match self {
            Self::Compound => return Ok(Box::new(xls::Xls::open(path)?)),
            Self::Zip => xml::open_archive(path)?,
        };
        if archive.index_for_name(ods::CONTENT).is_some() {
            Ok(Box::new(ods::Ods::open(archive)?))
        } else {
            Ok(Box::new(xlsx::Xlsx::open(path, archive)?))
        }
    }
}

pub(super) fn read(
    path: &Path,
    container: Container,
    options: &CaseReader,
    remarks: &mut Remarks,
) -> Result<Spool, ReadError> {
    let refuse = |cause: Unreadable| cause.in_file(path);
    let mut book = container.open(path).map_err(refuse)?;
    let sheets = book.sheets();
    let shown: Vec<&Sheet> = sheets.iter().filter(|sheet| !sheet.is_hidden).collect();
    let chosen = match &options.sheet {
        Some(name) => find_named(&sheets, name).map_err(|cause| ReadError::in_file(path, cause))?,
        None => find_table(&mut *book, &shown, options).map_err(refuse)?,
    };
    if options.encoding.is_some() {
        remarks.notes.push(
            format!("a workbook states its own encoding, so {ENCODING} is not used").to_owned(),
        );
    }
    let mut spans = OpenSpans::default();
    let rows = book
        .rows(chosen)
        .map_err(refuse)?
        .map(|row| row.and_then(|row| spans.fill(row)).map_err(refuse));
    let spool = Spool::fill(path, options, Source::Other, rows, remarks);
    if options.sheet.is_some() || sheets.len() == 1 {
        return spool;
    }
    let others = list(sheets.iter().filter(|sheet| sheet.index != chosen.index));
    let note = format!(
        "of its {} sheets, only {} is read; {SHEET} chooses another: {others}",
        sheets.len(),
        quoted(&chosen.name)
    );
    remarks.add_note(note, spool)
}

/// Hands on the rows of the sheet with this name, or else of the first that is shown.
pub(super) fn with_rows<T>(
    path: &Path,
    container: Container,
    name: &str,
    take: impl FnOnce(&mut dyn Iterator<Item = Result<Row, ReadError>>) -> Result<T, ReadError>,
) -> Result<T, ReadError> {
    let refuse = |cause: Unreadable| cause.in_file(path);
    let mut book = container.open(path).map_err(refuse)?;
    let sheets = book.sheets();
    let first_shown = |cause| sheets.iter().find(|sheet| !sheet.is_hidden).ok_or(cause);
    let chosen = find_named(&sheets, name)
        .or_else(first_shown)
        .map_err(|cause| ReadError::in_file(path, cause))?;
    let mut spans = OpenSpans::default();
    take(
        &mut book
            .rows(chosen)
            .map_err(refuse)?
            .map(|row| row.and_then(|row| spans.fill(row)).map_err(refuse)),
    )
}

fn list<'a>(mut sheets: impl Iterator<Item = &'a Sheet>) -> String {
    let describe =
        |sheet: &Sheet| quoted(&sheet.name) + if sheet.is_hidden { " (hidden)" } else { "" };
    let mut names: Vec<String> = sheets.by_ref().take(12).map(describe).collect();
    names.extend(sheets.next().map(|_| "…".to_owned()));
    names.join(", ")
}

fn find_named<'a>(sheets: &'a [Sheet], name: &str) -> Result<&'a Sheet, String> {
    let exact = sheets.iter().find(|sheet| sheet.name == name);
    let alike = || {
        sheets
            .iter()
            .find(|sheet| sheet.name.trim().to_lowercase() == name.trim().to_lowercase())
    };
    exact.or_else(alike).ok_or_else(|| {
        format!(
            "there is no sheet {}; it has {}",
            quoted(name),
            list(sheets.iter())
        )
    })
}

/// The first sheet with a table of cases. Failing that, the one whose refusal will say most.
fn find_table<'a>(
    book: &mut dyn Book,
    shown: &[&'a Sheet],
    options: &CaseReader,
) -> Result<&'a Sheet, Unreadable> {
    let mut best = *shown.first().ok_or(Unreadable::NoneShown)?;
    if shown.len() == 1 {
        return Ok(best);
    }
    let mut best_content = Content::Nothing;
    for &sheet in shown {
        let rows = book.rows(sheet)?.map(|row| row.map(|placed| placed.row));
        let filled = rows.filter(|row| !row.as_ref().is_ok_and(Row::is_blank));
        let first: Vec<Row> = filled.take(2 * HEADER_ROWS).collect::<Result<_, _>>()?;
        match Content::of(&first, options) {
            Content::Cases => return Ok(sheet),
            content if content > best_content => {
                best_content = content;
                best = sheet;
            }
            _ => {}
        }
    }
    Ok(best)
}

/// What a sheet's first rows hold, from the least like a table of cases.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Nothing,
    Text,
    /// Keys with words or nothing below them, as in a legend.
    Keys,
    Cases,
}

impl Content {
    /// A mistyped heading does not count against a sheet, or another would be solved in its place.
    fn of(rows: &[Row], options: &CaseReader) -> Self {
        let Some((at, _)) = header::find(rows, options) else {
            return Self::Nothing;
        };
        let is_key = |cell: &Cell| options.parameters.place(&cell.text()).is_some();
        let columns: Vec<usize> = rows[at]
            .filled()
            .filter(|cell| is_key(cell.1))
            .map(|cell| cell.0)
            .collect();
        if columns.is_empty() {
            return Self::Text;
        }
        let below = &rows[at + 1..];
        let cells = || {
            below
                .iter()
                .flat_map(|row| columns.iter().filter_map(|&column| row.get(column)))
        };
        let is_value = |cell: &Cell| match cell {
            Cell::Text(text) => {
                let letters = text.chars().filter(|letter| letter.is_alphabetic()).count();
                text.starts_with('#') || (letters <= 3 && !is_key(cell))
            }
            _ => true,
        };
        let sets_nothing = !below.is_empty() && cells().next().is_none();
        if sets_nothing || cells().any(is_value) {
            Self::Cases
        } else {
            Self::Keys
        }
    }
}
