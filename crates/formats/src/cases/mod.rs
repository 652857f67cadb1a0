//! Tables of cases, as people save them from a spreadsheet.
//!
//! A table is read once, checked, and spooled. So it can be gone through again in bounded memory,
//! whatever happens to the file.

// Only a workbook has some kinds of cell and of fault.
#![cfg_attr(not(feature = "workbooks"), allow(dead_code))]

mod amount;
mod delimited;
mod encoding;
mod header;
mod metered;
mod notation;
mod results;
mod review;
mod row;
mod spool;
mod workbook;

use crate::{ReadError, number};
use encoding_rs::Encoding;
pub use results::{ResultRow, read_results};
use spool::Spool;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use twinstock_model::Parameters;
use twinstock_model::option::SHEET;
use workbook::Container;

const MAX_TEXT_BYTES: u64 = 16 << 30;
const MAX_WORKBOOK_BYTES: u64 = 256 << 20;

/// The header must be among this many first rows that are not blank.
const HEADER_ROWS: usize = 50;

/// What parts a table's cells, which hints at how it writes numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Commas,
    Semicolons,
    Other,
}

/// Things to tell the user about a table.
#[derive(Debug, Default)]
struct Remarks {
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Remarks {
    /// If the table was refused, the note may say why, and so joins the error.
    fn add_note(
        &mut self,
        note: String,
        read: Result<Spool, ReadError>,
    ) -> Result<Spool, ReadError> {
        let spool = read.map_err(|error| error.with_hint(&note))?;
        self.notes.push(note);
        Ok(spool)
    }

    /// As [`add_note`](Self::add_note).
    fn add_warning(
        &mut self,
        warning: String,
        read: Result<Spool, ReadError>,
    ) -> Result<Spool, ReadError> {
        let spool = read.map_err(|error| error.with_hint(&warning))?;
        self.warnings.push(warning);
        Ok(spool)
    }
}

/// One row of a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TableRow {
    /// The cells of the kept columns.
    pub kept: Vec<String>,
    /// The index and the value of each parameter that the row sets. An empty cell sets none.
    pub values: Vec<(usize, f64)>,
    /// Why the row cannot be used, if it cannot.
    pub fault: Option<String>,
}

/// How to read a [`ParameterTable`].
///
/// ```no_run
/// use twinstock_formats::CaseReader;
///
/// # let parameters = twinstock_model::Parameters::default();
/// let table = CaseReader::new(&parameters).keep("region").sheet("winter").read("cases.xlsx")?;
/// # Ok::<(), twinstock_formats::ReadError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CaseReader {
    parameters: Parameters,
    keep: Vec<String>,
    sheet: Option<String>,
    encoding: Option<&'static Encoding>,
}

impl CaseReader {
    /// Keeps the columns `name`, `id` and `note`, and finds a workbook's sheet by its header.
    pub fn new(parameters: &Parameters) -> Self {
        Self {
            parameters: parameters.clone(),
            keep: Vec::new(),
            sheet: None,
            encoding: None,
        }
    }

    /// Keeps this column too. Any column that is not kept must name a key.
    pub fn keep(mut self, column: impl Into<String>) -> Self {
        self.keep.push(column.into());
        self
    }

    /// Reads this sheet of a workbook.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self {
            sheet: Some(name.into()),
            ..self
        }
    }

    /// Reads text in this encoding: a WHATWG label, or a Windows code page such as `cp932`.
    pub fn encoding(self, name: &str) -> Result<Self, ReadError> {
        Ok(Self {
            encoding: Some(encoding::named(name)?),
            ..self
        })
    }

    /// Reads a `.csv`, `.tsv`, `.xlsx`, `.xls` or `.ods` file. Its content says which, not its
    /// name.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<ParameterTable, ReadError> {
        let path = path.as_ref();
        let mut remarks = Remarks::default();
        let spool = match inspect(path)? {
            Some(container) => workbook::read(path, container, self, &mut remarks)?,
            None if self.sheet.is_some() => {
                return Err(ReadError::in_file(
                    path,
                    format!("this is text, which has no sheets; leave out {SHEET}"),
                ));
            }
            None => delimited::read(path, self, &mut remarks)?,
        };
        for remark in remarks.notes.iter_mut().chain(&mut remarks.warnings) {
            *remark = format!("{}: {remark}", path.display());
        }
        Ok(ParameterTable {
            path: path.to_owned(),
            spool,
            remarks,
        })
    }
}

/// Checks the file's size, and says what kind of workbook it is, if it is one.
fn inspect(path: &Path) -> Result<Option<Container>, ReadError> {
    let unreadable = |error| ReadError::unreadable(path, &error);
    let size = std::fs::metadata(path).map_err(unreadable)?.len();
    let mut magic = Vec::new();
    // A pipe can be read only once.
    if path.is_file() {
        std::fs::File::open(path)
            .and_then(|file| file.take(4).read_to_end(&mut magic))
            .map_err(unreadable)?;
    }
    let container = Container::of(&magic);
    let limit = if container.is_some() {
        MAX_WORKBOOK_BYTES
    } else {
        MAX_TEXT_BYTES
    };
    if size > limit {
        let cause = format!(
            "the file is larger than the limit of {}; split it",
            number::bytes(limit)
        );
        return Err(ReadError::in_file(path, cause).too_large());
    }
    Ok(container)
}

/// A table in which each row overrides some parameters of a family.
#[derive(Debug)]
pub struct ParameterTable {
    path: PathBuf,
    spool: Spool,
    remarks: Remarks,
}

impl ParameterTable {
    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of cases: at least one.
    pub fn rows(&self) -> u64 {
        self.spool.rows
    }

    /// The headings of the kept columns.
    pub fn kept(&self) -> impl Iterator<Item = &str> {
        self.spool.header.kept.iter().map(|column| &column.1[..])
    }

    /// The indices of the parameters that have a column.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.spool.header.keys.iter().map(|column| column.1)
    }

    /// Things to tell the user about how the table was read.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// What may have been read otherwise than it was meant, each with its mend.
    pub fn warnings(&self) -> &[String] {
        &self.remarks.warnings
    }

    /// Goes through the cases from the first.
    pub fn cases(&mut self) -> io::Result<impl Iterator<Item = io::Result<TableRow>> + Send> {
        self.spool.cases()
    }
}
