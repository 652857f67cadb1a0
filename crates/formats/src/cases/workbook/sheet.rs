//! What each kind of workbook offers.

use super::span::Span;
use crate::ReadError;
use crate::cases::metered::MAX_PIECE_BYTES;
use crate::cases::row::{Cell, Row};
use std::path::Path;
use twinstock_model::option::SHEET;

/// The spreadsheets' own limit.
pub(super) const MAX_COLUMNS: usize = 16_384;

pub(super) type Rows<'a> = Box<dyn Iterator<Item = Result<SheetRow, Unreadable>> + 'a>;

pub(super) trait Book {
    /// The sheets that hold cells.
    fn sheets(&self) -> Vec<Sheet>;

    /// A sheet's rows from the top. Empty ones may be left out.
    fn rows(&mut self, sheet: &Sheet) -> Result<Rows<'_>, Unreadable>;
}

#[derive(Clone, Debug)]
pub(super) struct Sheet {
    /// Its place in the workbook, from 0.
    pub index: usize,
    pub name: String,
    pub is_hidden: bool,
}

/// A row as a sheet stores it, with the spans that begin in it.
#[derive(Clone, Debug)]
pub(super) struct SheetRow {
    pub row: Row,
    pub spans: Vec<Span>,
    /// The memory that its cells take.
    pub bytes: usize,
}

impl SheetRow {
    pub fn new(line: u64) -> Self {
        Self {
            row: Row {
                line,
                ..Row::default()
            },
            spans: Vec::new(),
            bytes: 0,
        }
    }

    /// Refuses a row that outgrows its limits, since a few stored bytes can stand for many cells.
    pub fn put(&mut self, column: usize, cell: Cell) -> Result<(), Unreadable> {
        if cell.is_blank() {
            return Ok(());
        }
        if column >= MAX_COLUMNS {
            return Err(Unreadable::damaged("a cell lies beyond the last column"));
        }
        let cells = &mut self.row.cells;
        self.bytes += cell.bytes() + column.saturating_sub(cells.len()) * size_of::<Cell>();
        if self.bytes > MAX_PIECE_BYTES {
            return Err(Unreadable::TooLarge(
                "a row holds more than the limit of 1 MiB",
            ));
        }
        cells.resize(cells.len().max(column + 1), Cell::EMPTY);
        cells[column] = cell;
        Ok(())
    }
}

/// Why a workbook is refused.
#[derive(Debug)]
pub(super) enum Unreadable {
    Damaged(String),
    TooLarge(&'static str),
    Unsupported(&'static str),
    NoneShown,
}

impl Unreadable {
    pub const PASSWORD: Self =
        Self::Unsupported("the workbook is password-protected; save a copy without the password");

    pub fn damaged(cause: &str) -> Self {
        Self::Damaged(cause.to_owned())
    }

    pub fn in_file(self, path: &Path) -> ReadError {
        match self {
            Self::Damaged(cause) => {
                let cause: String = cause.chars().take(200).collect();
                ReadError::in_file(
                    path,
                    format_args!(
                        "cannot be read as a workbook: {cause}; save it again as .xlsx or .csv"
                    ),
                )
            }
            Self::TooLarge(cause) => ReadError::in_file(path, cause).too_large(),
            Self::NoneShown => ReadError::in_file(
                path,
                format_args!("it shows no sheet; name a hidden one with {SHEET}"),
            ),
            Self::Unsupported(cause) => ReadError::in_file(path, cause),
        }
    }
}

impl<E: std::error::Error> From<E> for Unreadable {
    fn from(error: E) -> Self {
        Self::Damaged(error.to_string())
    }
}
